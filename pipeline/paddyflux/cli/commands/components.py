"""`paddyflux components`."""

from typing import Annotated

import typer

from paddyflux.cli.records import Year, print_records, records
from paddyflux.cli.run_options import Result
from paddyflux.cli.shared import Json, Overwrite, command, print_json
from paddyflux.cli.side_files import PICTURES, Plot, require_outputs, write_figure

_BY_SEASON = {
    "season": ("season", ""),
    "bias": ("Ub", ".4f"),
    "residual": ("Uv", ".4f"),
    "residual_least": ("least Uv", ".4f"),
    "residual_most": ("most Uv", ".4f"),
    "data": ("Ud", ".4f"),
    "total": ("σT²", ".4f"),
    "sigma_tg": ("σT, Tg", ".3f"),
}
_CURVE = {
    "distance_km": ("distance, km", "g"),
    "step": ("step", ".4f"),
    "exponential": ("exponential", ".4f"),
}


@command("components", "Uncertainty studies", "result.zarr --plot distance.png")
def components_command(
    result: Result,
    distance_km: Annotated[
        list[float] | None, typer.Option(help="A correlation distance of the curve. Repeatable.")
    ] = None,
    year: Year = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """The parts of the variance by season, and the residuals' part over correlation distance."""
    require_outputs(overwrite, {"--plot": (plot, PICTURES)})
    from paddyflux.analyses.components import components, plot_components

    parts = components(result, distance_km, year=year)
    if plot:
        write_figure(plot_components(parts), plot, overwrite)
    seasons = records(parts.drop_dims(["decay", "distance_km"]), "season_scope")
    by_decay = parts["residual_curve"].isel(season_scope=0, drop=True).to_dataset("decay")
    curve = records(by_decay, "distance_km")
    if json:
        print_json({"variance_tg2": seasons, "residual_curve_tg2": curve})
        return
    print_records("Variance, Tg²", seasons, _BY_SEASON)
    print_records("Uv of the total, Tg²", curve, _CURVE)
