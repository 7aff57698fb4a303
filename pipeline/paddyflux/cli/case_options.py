"""The options of the commands that read a table of cases."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from paddyflux.outputs.printable import printable

Cases = Annotated[
    Path, typer.Argument(metavar="CASES", help="A table with a row per field and season.")
]
Weather = Annotated[
    Path | None,
    typer.Option(help="Daily or monthly weather. 365 or 366 bare numbers are a year's °C."),
]
ModelName = Annotated[
    str,
    typer.Option("--model", help="ch4mod, neue1990, kern1997, ipcc2006, ipcc2019 or dndc-rice."),
]
MappingFile = Annotated[
    Path | None,
    typer.Option(help="A TOML file: the table's headers, assumed inputs and models' settings."),
]


def print_assumed(assumed: Iterable[str]) -> None:
    """No control character of a user's text reaches the terminal."""
    for position, line in enumerate(assumed):
        print("" if position else "Assumed:\n", "  - ", printable(line), sep="")
