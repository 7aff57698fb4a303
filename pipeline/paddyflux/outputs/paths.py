"""Where an output file goes."""

import os
from pathlib import Path

from paddyflux.errors import InputError


def local_file(path: str | os.PathLike[str]) -> Path:
    """Stores may be URLs, but these files may not. As a path, one would make a folder `s3:`."""
    scheme, is_url, _ = os.fspath(path).partition("://")
    if is_url:
        raise InputError(f"The output must be a local path, not a {scheme}:// address.")
    return Path(path).expanduser()
