"""Commands on single fields and measured seasons."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from paddyflux.cli.printer import TEXT, Columns, json_text, print_json, print_list, print_table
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
from paddyflux.errors import InputError
from paddyflux.storage.files import whole_file

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_COLUMNS = 6  # a wider table is turned on its side
_SCORES: Columns = {
    "Scenario": TEXT,
    "cases": ("n", ".0f"),
    "bias": ("rb", "z.2f"),
    "residual": ("rv", "z.2f"),
    "rmse": ("RMSE", ".0f"),
    "r": "z.2f",
    "nse": ("NSE", "z.2f"),
    "treatment_nse": ("NSE of Y", "z.2f"),
    "treatment_slope": ("k", "z.2f"),
}
_BY_SITE: Columns = {
    "Scenario": TEXT,
    "sites": ("Sites", ".0f"),
    "bias_ci95": ("rb", "z.2f"),
    "residual_ci95": ("rv", "z.2f"),
}
_PUBLISHED: Columns = {
    "Scenario": TEXT,
    "model": ("Model", TEXT),
    "Withheld": TEXT,
    "published_bias": ("rb", "z.3f"),
    "published_residual": ("rv", "z.3f"),
}
_REGIMES: Columns = {
    "Regime": TEXT,
    "share": ("Share", ".2f"),
    "cases": ("n", "g"),
    "mean": ("Mean", ".1f"),
    "sd": ("SD", ".1f"),
    "95 % of cases": ".0f",
    "95 % of gamma": ".0f",
    "pp_gap": ("P-P gap", "z.2f"),
}
_KINDS: Columns = {
    "Treatment": TEXT,
    "experiments": ("Experiments", ".0f"),
    "cases": ("n", ".0f"),
    "nse": ("NSE of Y", "z.2f"),
    "slope": ("k", "z.2f"),
}
_DAILY: Columns = {
    "Quantity": TEXT,
    "unit": ("Unit", TEXT),
    "days": ("Days", ".0f"),
    "mean_error": ("Mean error", "z.3g"),
    "rmse": ("RMSE", ".3g"),
    "r": "z.2f",
    "nse": ("NSE", "z.2f"),
}

MeasuredDays = Annotated[
    Path | None,
    typer.Option(help="Chamber or daily readings, or a FLUXNET file, to draw and score."),
]


@command("site", "Fields", "cases.csv --weather temperature.txt --daily daily.csv")
def site_command(
    cases: Cases,
    weather: Weather = None,
    model: ModelName = None,
    daily: Annotated[
        Path | None, typer.Option(help="Write the daily series to a .csv file.")
    ] = None,
    budget: Annotated[
        Path | None, typer.Option(help="Write dndc-rice's budgets to a .csv file.")
    ] = None,
    plot: Plot = None,
    mapping: MappingFile = None,
    column: Column = None,
    table_option: TableOption = None,
    weather_option: WeatherOption = None,
    inputs: InputStore = None,
    calibration: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="What `calibrate` wrote, or `general` or `none`."),
    ] = None,
    measured_days: MeasuredDays = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Simulate single fields.

    For CH4MOD a case has yield, sand, water_pattern (or dated water_stages), transplant_day and
    harvest_day, or GrainYield, SoilSand, WaterRegime, StartDay and EndDay, with OMN, OMS and VI.
    For dndc-rice, CASES may be a TOML site file.
    """
    files = {"--daily": (daily, TABLES), "--budget": (budget, TABLES), "--plot": (plot, PICTURES)}
    require_outputs(overwrite, files)
    from paddyflux.analyses.site import site
    from paddyflux.preparation.cases.columns import read_mapping

    result = site(
        cases,
        weather,
        model,
        mapping=read_mapping(mapping, table_options(column, table_option)),
        weather_options=parse_settings(weather_option, "--weather-option"),
        inputs=inputs,
        calibration=calibration,
        measured_days=measured_days,
    )
    model = str(result.attrs["model"])
    wanted = ((daily, "day", "--daily"), (budget, "budget_term", "--budget"))
    tables = {path: _along(result, dim, flag, model) for path, dim, flag in wanted if path}
    for path, frame in tables.items():
        write_csv(frame, path, overwrite)
    if plot:
        from paddyflux.outputs.plots.sites import plot_site

        write_figure(plot_site(result), plot, overwrite)

    names = [name for name, array in result.data_vars.items() if array.dims == ("case",)]
    by_case = result[names].to_dataframe().reset_index()
    if "ci95_kg_ha" in result:
        by_case.insert(2, "ci95_kg_ha", result["ci95_kg_ha"].values.tolist())
    assumed, interval = list(result.attrs.get("assumed", ())), result.attrs.get("interval")
    if json:
        records = by_case.to_dict("records")
        print_json({"model": model, "cases": records, "interval": interval, "assumed": assumed})
        return
    _print_cases(model, by_case)
    print_list("ci95_kg_ha, for one new measured season, rests on", [interval] if interval else [])
    print_list("Assumed", assumed)


def _print_cases(title: str, by_case: "pd.DataFrame") -> None:
    header, rows = list(by_case.columns), by_case.to_numpy(object).tolist()
    if len(header) > max(_MOST_COLUMNS, len(rows) + 1):
        header, *rows = zip(header, *rows, strict=True)  # type: ignore[assignment]
    columns = {str(k): (name, _case_figure if k else TEXT) for k, name in enumerate(header)}
    print_table(title, columns, rows)


def _case_figure(value: float) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"


def _along(result: "xr.Dataset", dim: str, flag: str, model: str) -> "pd.DataFrame":
    """The variables by case and `dim`, a row for each pair that has a value."""
    names = [name for name, array in result.data_vars.items() if set(array.dims) == {"case", dim}]
    if not names:
        raise InputError(f"{model} gives nothing for {flag}. Leave it out, or use another model.")
    frame = result[names].to_dataframe(["case", dim]).dropna(how="all", subset=names)
    return frame.reset_index()


@command("validate", "Fields", "seasons.csv --weather weather.csv -o error.json --plot fit.png")
def validate_command(
    cases: Cases,
    weather: Weather = None,
    model: ModelName = None,
    mapping: MappingFile = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the scores as .json, for `run --model-error`."),
    ] = None,
    estimates: Annotated[
        Path | None, typer.Option(help="Write each case's estimates to a .csv file.")
    ] = None,
    plot: Plot = None,
    column: Column = None,
    table_option: TableOption = None,
    weather_option: WeatherOption = None,
    inputs: InputStore = None,
    measured_days: MeasuredDays = None,
    daily_plot: Annotated[
        Path | None, typer.Option(help="Draw the measured days over the simulation.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Score a model against measured seasons, with all its inputs and with some withheld.

    The table is that of `site`, with a column `measured` (kg CH4/ha, unless its header has a unit,
    such as g CH4-C/m2).
    """
    files = {"--output": (output, (".json",)), "--estimates": (estimates, TABLES)}
    pictures = {"--plot": (plot, PICTURES), "--daily-plot": (daily_plot, PICTURES)}
    require_outputs(overwrite, files | pictures)
    if daily_plot and not measured_days:
        raise InputError("--daily-plot draws the readings of --measured-days. Give that too.")
    from paddyflux.analyses.validation import model_error, validate
    from paddyflux.preparation.cases.columns import read_mapping

    result = validate(
        cases,
        weather,
        model,
        mapping=read_mapping(mapping, table_options(column, table_option)),
        weather_options=parse_settings(weather_option, "--weather-option"),
        inputs=inputs,
        measured_days=measured_days,
    )
    report = model_error(result)
    if output:
        with whole_file(output, overwrite) as scratch:
            scratch.write_text(json_text(report) + "\n", encoding="utf-8")
    if estimates:
        by_case = result[["experiment", "measured_kg_ha"]].to_dataframe()
        by_case = by_case.join(result["estimated_kg_ha"].to_pandas().T)
        by_case["site"] = result["site"].values
        write_csv(by_case.reset_index(), estimates, overwrite)
    if plot:
        from paddyflux.outputs.plots.studies import plot_validation

        write_figure(plot_validation(result), plot, overwrite)
    if daily_plot:
        from paddyflux.outputs.plots.sites import plot_site

        write_figure(plot_site(result), daily_plot, overwrite)
    (print_json if json else _print_report)(report)


def _print_report(report: dict[str, Any]) -> None:
    rows = [
        scores | {"Scenario": label, "Withheld": ", ".join(scores["withheld"]) or "nothing"}
        for label, scores in report["scenarios"].items()
    ]
    mean = report["mean_measured"]
    print_table(f"Scores against a mean measurement of {mean:.1f} kg CH₄/ha", _SCORES, rows)
    if report["sites"] > 1:
        print_table("95 % intervals, from leaving out each site in turn", _BY_SITE, rows)
    if math.isnan(rows[0]["published_bias"]):
        print_table("Scenarios", {"Scenario": TEXT, "Withheld": TEXT}, rows)
    else:
        print_table("Scenarios, with the errors that Zhang et al. (2017) found", _PUBLISHED, rows)
    if kinds := report["treatment_kinds"]:
        by_kind = [scores | {"Treatment": kind} for kind, scores in kinds.items()]
        print_table("Treatment effects Y by kind", _KINDS, by_kind)
    if daily := report["daily"]:
        by_quantity = [scores | {"Quantity": quantity} for quantity, scores in daily.items()]
        print_table("Measured days", _DAILY, by_quantity)
    print(
        f"{report['model']}: bias {report['bias']:.3f}, residual {report['residual']:.3f}. "
        f"Treatment effects Y compare {report['treatment_cases']} cases in "
        f"{report['treatment_experiments']} experiment(s)."
    )
    print_list("Assumed", report["assumed"])


@command("measurements", "Fields", "seasons.csv --area-ha 28.85e6 --plot pp.png")
def measurements_command(
    cases: Cases,
    area_ha: Annotated[float, typer.Option(help="The harvested area, ha.")],
    share: Annotated[
        list[str] | None,
        typer.Option(
            metavar="REGIME=SHARE",
            help="An IPCC water class's share of the area. Repeatable. Default: China's, "
            "`continuously_flooded=0.1`, `single_drainage=0.2`, `multiple_drainage=0.7`.",
        ),
    ] = None,
    plot: Plot = None,
    mapping: MappingFile = None,
    column: Column = None,
    table_option: TableOption = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """An inventory from measured seasons alone. The table has `measured` and `water_pattern`."""
    require_outputs(overwrite, {"--plot": (plot, PICTURES)})
    try:
        shares = {name: float(text) for name, text in parse_settings(share, "--share").items()}
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"--share {share}: write each as in single_drainage=0.2.") from None
    from paddyflux.analyses.measurements import measurements
    from paddyflux.preparation.cases.columns import read_mapping

    fitted = read_mapping(mapping, table_options(column, table_option))
    result = measurements(cases, area_ha, shares or None, mapping=fitted)
    if plot:
        from paddyflux.outputs.plots.studies import plot_measurements

        write_figure(plot_measurements(result), plot, overwrite)
    regimes = result.drop_dims(["case", "bound"]).drop_vars(["emission_tg", "sigma_tg"])
    by_regime = regimes.to_dataframe().to_dict("index")
    total = {name: result[name].values for name in ("emission_tg", "sigma_tg", "ci95_tg")}
    if json:
        print_json(total | {"regimes": by_regime} | result.attrs)
        return
    rows = [
        {
            **fit,
            "Regime": name,
            "95 % of cases": (fit["empirical_low"], fit["empirical_high"]),
            "95 % of gamma": (fit["gamma_low"], fit["gamma_high"]),
        }
        for name, fit in by_regime.items()
    ]
    print_table("Measured seasons, kg CH₄/ha", _REGIMES, rows)
    low, high = total["ci95_tg"]
    print(
        f"Total: {total['emission_tg']:.3g} Tg CH4 on {area_ha:,.0f} ha, 95 % interval {low:.3g} "
        f"to {high:.3g}, from {by_regime['all']['effective_cases']:.0f} effective cases.\n"
        "The interval holds only if the measured fields are a random sample of each regime."
    )
    print_list("Assumed", result.attrs["assumed"])
