"""The archives of what releases stored. Never regenerate one: add another when a format changes.

Where an archive has a `written-by.py`, that is the script with which the release wrote it.
"""

import json
import zipfile
from pathlib import Path


def unpacked(name, folder):
    with zipfile.ZipFile(Path(__file__).with_name(f"{name}.zip")) as archive:
        archive.extractall(folder)
    return folder


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def files_in(folder):
    """The content of every file, by its path."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
