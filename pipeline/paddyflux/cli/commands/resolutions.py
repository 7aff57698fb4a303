"""`paddyflux resolutions`."""

from typing import Annotated, Any

import typer

from paddyflux.cli.records import Year, print_records, records
from paddyflux.cli.run_options import Store, with_run_options
from paddyflux.cli.shared import Json, command, print_json

_COLUMNS = {
    "season": ("season", ""),
    "partition": ("cells are", ""),
    "cells": ("cells", ","),
    "emission_tg": ("CH₄, Tg", ".3f"),
    "sigma_tg": ("σ", ".3f"),
    "ci95_tg": ("95 % interval", ".2f"),
    "i_ds": ("I_ds", ".3f"),
    "i_r": ("I_R", ".1f"),
    "independent_sigma_tg": ("σ if independent", ".3f"),
}
_UNUSED = (
    "monthly",
    "model_error",
    "bias",
    "residual",
    "distance_km",
    "decay",
    "resume",
    "overwrite",
)


@command("resolutions", "Uncertainty studies", "china.zarr --correlation zhang2014")
@with_run_options(without=_UNUSED)
def resolutions_command(
    store: Store,
    by: Annotated[
        list[str] | None,
        typer.Option(help="`grid`, `region` or a division. Repeatable. Default: all of them."),
    ] = None,
    draws: Annotated[int, typer.Option(help="Monte Carlo draws.")] = 500,
    year: Year = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Compare the inventory on the grid and on coarser divisions, as Zhang et al. (2014) did."""
    from paddyflux.analyses.resolutions import resolutions

    figures = resolutions(store, by, draws=draws, year=year, **options)
    rows = records(figures, "season_scope", "partition")
    if json:
        print_json({"draws": draws, "resolutions": rows})
    else:
        print_records("Data error alone, with all five inputs drawn", rows, _COLUMNS)
