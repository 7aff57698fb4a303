"""The command that fits a model to measured seasons."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from paddyflux.cli.printer import TEXT, Columns, print_json, print_list, print_table
from paddyflux.cli.shared import Json, Overwrite, command
from paddyflux.cli.side_files import (
    PICTURES,
    TABLES,
    Plot,
    require_outputs,
    write_csv,
    write_figure,
)
from paddyflux.cli.table_options import (
    Cases,
    Column,
    InputStore,
    MappingFile,
    ModelName,
    TableOption,
    Weather,
    WeatherOption,
    parse_settings,
    table_options,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from paddyflux.uncertainty.calibration import Calibration

_SCORES: Columns = {
    "Estimate": TEXT,
    "Bias": "+z.1%",
    "NSE": "z.2f",
    "Inside the 95 % interval": ".1%",
}


@command("calibrate", "Fields", "seasons.csv --inputs inputs.zarr -o calibration.json")
def calibrate_command(
    cases: Cases,
    weather: Weather = None,
    model: ModelName = None,
    mapping: MappingFile = None,
    inputs: InputStore = None,
    replaces: Annotated[
        list[str] | None,
        typer.Option(metavar="STUDY", help="For empirical: a public study in CASES, or nearby."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write a .json file, for `run --calibration`."),
    ] = None,
    estimates: Annotated[
        Path | None, typer.Option(help="Write each case's held-out estimate to a .csv file.")
    ] = None,
    plot: Plot = None,
    column: Column = None,
    table_option: TableOption = None,
    weather_option: WeatherOption = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Correct a model's mean by measured seasons, and test that on held-out sites.

    The table is that of `validate`. Each case also has a `site`, or `lat` and `lon`, or best both.
    It takes 5 sites or more. For `empirical` the seasons join the public ones, so one site is
    enough, and each needs `lat` and `lon`.
    """
    files = {"--output": (output, (".json",)), "--estimates": (estimates, TABLES)}
    require_outputs(overwrite, files | {"--plot": (plot, PICTURES)})
    from paddyflux.analyses.calibration import calibrate
    from paddyflux.preparation.cases.columns import read_mapping
    from paddyflux.uncertainty.calibration import Calibration

    result = calibrate(
        cases,
        weather,
        model,
        mapping=read_mapping(mapping, table_options(column, table_option)),
        weather_options=parse_settings(weather_option, "--weather-option"),
        inputs=inputs,
        replaces=replaces or (),
        output=output,
        overwrite=overwrite,
    )
    if estimates:
        write_csv(_by_case(result), estimates, overwrite)
    if plot:
        from paddyflux.outputs.plots.calibration import plot_calibration

        write_figure(plot_calibration(result), plot, overwrite)
    calibration = Calibration.model_validate_json(result.attrs["calibration"])
    if json:
        print_json(calibration.model_dump(mode="json"))
        return
    _print_calibration(calibration)
    if output:
        print(f"Wrote {output}. Give it to run, compare or site with --calibration.")


def _by_case(result: "xr.Dataset") -> "pd.DataFrame":
    names = ["case_site", "measured_kg_ha", "estimated_kg_ha", "held_out_kg_ha"]
    by_case = result[names].to_dataframe().rename(columns={"case_site": "site"})
    by_case[["held_out_low_kg_ha", "held_out_high_kg_ha"]] = result["held_out_ci95_kg_ha"].values
    return by_case.reset_index()


def _print_calibration(calibration: "Calibration") -> None:
    from paddyflux.uncertainty.calibration_wording import evidence

    held_out = calibration.held_out
    scores = [
        ("uncalibrated", held_out.raw_bias, held_out.raw_nse, None),
        ("calibrated", held_out.bias, held_out.nse, held_out.coverage95),
        ("the plain mean of the other sites", None, held_out.nse_of_mean, None),
    ]
    print_table(f"{calibration.model} on held-out sites", _SCORES, scores)
    print_list("Calibration", [*evidence(calibration), *_details(calibration)])
    print_list("Note", calibration.notes)
    print_list("Assumed", calibration.assumed)


def _details(calibration: "Calibration") -> list[str]:
    if calibration.level is not None:
        low, high = calibration.factor_ci95
        return [
            f"Your seasons emit {1 / (1 + calibration.held_out.raw_bias):.2f} times the mean that "
            f"the public ones imply, and the level at your sites becomes {calibration.factor:.2f} "
            f"times theirs (95 %: {low:.2f} to {high:.2f}).",
            "The two differ because a few sites move the level only part of the way, and because "
            "emissions are skewed: most sites lie below the mean, so one at the mean raises it.",
        ]
    residuals = calibration.residuals
    origin = "estimated" if residuals.distance_is_estimated else "assumed"
    details = [
        f"With equal weight for each site, the factor is {calibration.factor_sites_equal:.2f}.",
        f"Measured ÷ calibrated deviates by {residuals.between_sites:.2f} between sites, "
        f"correlated over {residuals.distance_km:g} km ({origin}), and by "
        f"{residuals.within_sites:.2f} within a site.",
    ]
    if calibration.line_slope is not None:
        details.append(
            f"A line of measured on estimated has the slope {calibration.line_slope:z.2f}. The "
            "further that is below the factor, the less the model explains."
        )
    return details
