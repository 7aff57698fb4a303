"""`paddyflux aggregate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from paddyflux.cli.run_options import Decay, DistanceKm
from paddyflux.cli.shared import Json, command, print_json, print_table
from paddyflux.cli.table_options import Column, TableOption, table_options

if TYPE_CHECKING:
    import xarray as xr


@command("aggregate", "Uncertainty studies", "cells.csv --bias -0.071 --residual 0.738")
def aggregate_command(
    cells: Annotated[
        Path,
        typer.Argument(
            help="Table of emission and sigma; optionally lat, lon, season, region, INPUT_group."
        ),
    ],
    correlation: Annotated[
        str, typer.Option(help="zhang2014, sensitivity, independent, or a table file.")
    ] = "zhang2014",
    bias: Annotated[float, typer.Option(help="The model's relative bias, rb.")] = 0,
    residual: Annotated[float, typer.Option(help="Its relative residual, rv.")] = 0,
    distance_km: DistanceKm = 150,
    decay: Decay = "step",
    column: Column = None,
    table_option: TableOption = None,
    json: Json = False,
) -> None:
    """The uncertainty of a total, from any model's results per cell."""
    from paddyflux.analyses.cell_table import aggregate

    totals = aggregate(
        cells,
        correlation=correlation,
        bias=bias,
        residual=residual,
        distance_km=distance_km,
        decay=decay,
        options=table_options(column, table_option),
    )
    seasons, regions = (
        {str(name): _figures(line.isel({dim: k})) for k, name in enumerate(line[dim].values) if k}
        for dim, line in [
            ("season_scope", totals.isel(region_scope=0)),
            ("region_scope", totals.isel(season_scope=0)),
        ]
    )
    whole = _figures(totals.isel(season_scope=0, region_scope=0))
    i_ds, i_r = float(totals["i_ds"]), float(totals["i_r"])
    if json:
        print_json({**whole, "i_ds": i_ds, "i_r": i_r, "seasons": seasons, "regions": regions})
        return
    header = ["", "emission", "σ", "95 % low", "high", "Ub", "Uv", "Ud", "σd if independent"]
    rows = [
        [
            name,
            *(
                f"{x:.4g}"
                for x in (
                    own["emission"],
                    own["sigma"],
                    *own["ci95"],
                    *own["variance"].values(),
                    own["independent_sigma"],
                )
            ),
        ]
        for name, own in [*seasons.items(), *regions.items(), ("total", whole)]
    ]
    print_table(f"{totals.attrs['cells']:,} cells, in the table's unit", header, rows)
    print(f"Data scarcity: I_ds = {i_ds:.3f}, I_R = {i_r:.1f}")


def _figures(scope: "xr.Dataset") -> dict[str, Any]:
    return {
        "emission": float(scope["emission"]),
        "sigma": float(scope["sigma"]),
        "ci95": [float(scope["low"]), float(scope["high"])],
        "variance": {
            name: float(scope[f"variance_{name}"]) for name in ("bias", "residual", "data")
        },
        "independent_sigma": float(scope["independent_sigma"]),
    }
