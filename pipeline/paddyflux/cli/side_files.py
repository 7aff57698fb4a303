"""The tables and pictures that a command writes beside what it prints."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from paddyflux.errors import InputError
from paddyflux.storage.files import require_writable, whole_file

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")
TABLES = (".csv",)

Plot = Annotated[Path | None, typer.Option(help="Draw the result: a .png, .svg or .pdf file.")]


def require_outputs(
    overwrite: bool, files: Mapping[str, tuple[Path | None, tuple[str, ...]]]
) -> None:
    """Before the work: each flag's file has one of its extensions, and may be written."""
    taken: dict[Path, str] = {}
    for flag, (path, extensions) in files.items():
        if path is None:
            continue
        if path.suffix.lower() not in extensions:
            raise InputError(f"{flag} {path}: the name must end in {' or '.join(extensions)}.")
        if (other := taken.setdefault(path.resolve(), flag)) != flag:
            raise InputError(f"{other} and {flag} both name {path}. Give each its own file.")
        require_writable(path, overwrite)


def write_figure(figure: "Figure", path: Path, overwrite: bool) -> None:
    with whole_file(path, overwrite) as scratch:
        figure.savefig(scratch, dpi=130)


def write_csv(frame: "pd.DataFrame", path: Path, overwrite: bool) -> None:
    from paddyflux.outputs.csv_files import save_csv

    with whole_file(path, overwrite) as scratch:
        save_csv(frame, scratch, digits=7)
