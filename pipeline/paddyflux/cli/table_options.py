"""The options of the commands that read a table, and of those that read a table of cases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from paddyflux.cli.shared import MODEL_NAMES
from paddyflux.errors import InputError

if TYPE_CHECKING:
    from paddyflux.readers.table_options import TableOptions

_SETTINGS = "sheet=2, encoding=gb18030, decimal=',', date_order=dmy, units.NAME=UNIT, keep.NAME=A,B"

Cases = Annotated[
    Path, typer.Argument(metavar="CASES", help="A table with a row per field and season.")
]
Weather = Annotated[
    Path | None,
    typer.Option(help="Daily or monthly weather. 365 or 366 bare numbers are a year's °C."),
]
ModelName = Annotated[
    str | None,
    typer.Option("--model", help=f"{MODEL_NAMES} Default: that of --inputs, or ch4mod."),
]
MappingFile = Annotated[
    Path | None,
    typer.Option(help="A TOML file: the table's headers, assumed inputs and models' settings."),
]
InputStore = Annotated[
    str | None,
    typer.Option(
        "--inputs",
        metavar="STORE",
        help="An input store, from which cases take what they lack at their lat and lon.",
    ),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="NAME=HEADER", help="The table's header for a column. Repeatable."
    ),
]
TableOption = Annotated[
    list[str] | None,
    typer.Option(
        "--table-option",
        metavar="KEY=VALUE",
        help=f"How to read the table, such as `{_SETTINGS}`. Repeatable.",
    ),
]
WeatherOption = Annotated[
    list[str] | None,
    typer.Option(
        "--weather-option",
        metavar="KEY=VALUE",
        help="How to read the weather, such as `station=Sapporo, dndc_type=2, "
        "columns.temperature=HEADER, units.temperature=K`. Repeatable.",
    ),
]


def table_options(columns: list[str] | None, settings: list[str] | None = None) -> "TableOptions":
    """What --column and --table-option say."""
    from paddyflux.core.settings import validate
    from paddyflux.readers.table_options import TableOptions

    content = parse_settings(settings, "--table-option")
    for name, header in parse_settings(columns, "--column").items():
        content.setdefault("columns", {})[name] = header
    return validate(content, TableOptions, "--table-option")


def parse_settings(settings: list[str] | None, flag: str) -> dict[str, Any]:
    """KEY=VALUE pairs as the mapping that a recipe would hold. Dots in a key nest."""
    content: dict[str, Any] = {}
    for setting in settings or ():
        path, equals, value = setting.partition("=")
        if not (equals and path.strip() and value):
            raise InputError(f"{flag} {setting!r}: write a name, an equals sign and a value.")
        keys = path.strip().split(".", 2 if path.startswith("rename.") else 1)
        holder = content
        for key in keys[:-1]:
            holder = holder.setdefault(key, {})
            if not isinstance(holder, dict):
                raise InputError(f"{flag} {setting!r}: {key} already has a value.")
        if keys[0] in ("keep", "drop", "missing", "headers") and isinstance(
            holder.get(keys[-1], []), list
        ):
            holder.setdefault(keys[-1], []).extend(value.split(","))
        elif keys[-1] in holder:
            raise InputError(f"{flag} {setting!r}: {path} is given twice. Give it once.")
        else:
            holder[keys[-1]] = value
    return content
