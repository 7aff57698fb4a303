"""Labelled figures as JSON and as tables."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from paddyflux.cli.shared import print_table

if TYPE_CHECKING:
    import xarray as xr

Year = Annotated[int | None, typer.Option(help="The year to look at. Default: the latest.")]


def records(figures: "xr.Dataset", *dims: str) -> list[dict[str, Any]]:
    """One mapping for each combination of the dimensions' labels, the first changing slowest."""
    frame = figures.to_dataframe(list(dims)).reset_index()
    frame = frame.rename(columns={"season_scope": "season"})
    found = [{str(name): value for name, value in row.items()} for row in frame.to_dict("records")]
    for row in found:
        if "low_tg" in row:
            row["ci95_tg"] = [row.pop("low_tg"), row.pop("high_tg")]
    return found


def print_records(
    title: str, rows: list[dict[str, Any]], columns: Mapping[str, tuple[str, str]]
) -> None:
    """`columns` gives each key's heading and format. Labels have no format, and come first."""

    formats = {key: _enough_decimals(key, spec, rows) for key, (_, spec) in columns.items()}

    def cell(value: Any, spec: str) -> str:
        if isinstance(value, list):
            return " to ".join(cell(end, spec) for end in value)
        return format(value, spec) if value == value else "–"

    body = [[cell(row[key], spec) for key, spec in formats.items()] for row in rows]
    labels = sum(not spec for _, spec in columns.values())
    print_table(title, [heading for heading, _ in columns.values()], body, labels)


def _enough_decimals(key: str, spec: str, rows: list[dict[str, Any]]) -> str:
    """Fixed decimals that suit China would show a small country as zeros."""
    import numpy as np

    if not (fixed := re.fullmatch(r"\.([2-9])f", spec)):
        return spec
    sizes = np.abs(np.array([row[key] for row in rows], float))
    largest = sizes.max(initial=0, where=np.isfinite(sizes))
    if not 0 < largest < 0.1:
        return spec
    return (
        f".{max(int(fixed[1]), 2 - math.floor(math.log10(largest)))}f" if largest > 1e-6 else ".2e"
    )
