"""`paddyflux cell-errors`."""

from pathlib import Path
from typing import Annotated

import typer

from paddyflux.cli.records import Year, print_records, records
from paddyflux.cli.run_options import Result
from paddyflux.cli.shared import Json, Overwrite, command, print_json
from paddyflux.cli.side_files import (
    PICTURES,
    TABLES,
    Plot,
    require_outputs,
    write_csv,
    write_figure,
)

_RANGES = {
    "quantity": ("", ""),
    **{name: (name, ".3f") for name in ("least", "p05", "median", "p95", "most")},
}
_FITS = {
    "season": ("season", ""),
    "cases": ("rows", ",.0f"),
    "mean": ("mean", ".1f"),
    "sd": ("σ", ".1f"),
    "shape": ("shape", ".2f"),
    "scale": ("scale", ".1f"),
    "gamma_low": ("gamma 2.5 %", ".1f"),
    "gamma_high": ("97.5 %", ".1f"),
    "pp_gap": ("P-P gap", ".3f"),
}


@command("cell-errors", "Uncertainty studies", "result.zarr --plot cells.png -o cells.csv")
def cell_errors_command(
    result: Result,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write each cell and season to a .csv.")
    ] = None,
    year: Year = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Each cell's relative error and the model's share of it, and gamma fits of the fluxes."""
    require_outputs(overwrite, {"--output": (output, TABLES), "--plot": (plot, PICTURES)})
    from paddyflux.analyses.cell_errors import cell_errors, cell_rows, plot_cell_errors

    cells = cell_errors(result, year=year)
    rows = cell_rows(cells)
    if output:
        write_csv(rows, output, overwrite)
    if plot:
        write_figure(plot_cell_errors(cells), plot, overwrite)
    ranges = [
        dict(zip(_RANGES, [name, *rows[name].quantile([0, 0.05, 0.5, 0.95, 1])], strict=True))
        for name in ("flux_kg_ha", "relative_error", "model_share")
    ]
    fits = records(cells["gamma"].reset_coords(drop=True).to_dataset("statistic"), "season_scope")
    if json:
        print_json({"ranges": ranges, "gamma": fits})
        return
    print_records("Over all cells and seasons", ranges, _RANGES)
    print_records("Fluxes weighted by area, kg CH₄/ha", fits, _FITS)
