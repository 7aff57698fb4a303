"""A model against measured seasons, with all inputs and with some withheld (Zhang et al. 2017)."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from paddyflux.analyses.calibration_sites import site_ids, site_interval
from paddyflux.analyses.measured_days import MeasuredDays, pooled_scores
from paddyflux.analyses.measured_seasons import (
    FEWEST_CASES,
    estimate,
    require_measurements,
    usable_cases,
)
from paddyflux.analyses.scores import score, score_treatments
from paddyflux.analyses.treatment_kinds import effects_by_kind, kinds_report
from paddyflux.arrays import Doubles
from paddyflux.core.notes import Notes
from paddyflux.core.rows import Rows
from paddyflux.engine.withheld import withheld_rows
from paddyflux.errors import InputError, warn
from paddyflux.models.availability import SCENARIOS, WITHHELD, Availability
from paddyflux.models.base import Model
from paddyflux.models.registry import ModelChoice, chosen_model
from paddyflux.preparation.cases.cases import Cases
from paddyflux.preparation.cases.columns import MappingSource
from paddyflux.preparation.cases.site_file import (
    SiteSource,
    is_site_file,
    read_site_file,
    require_no_options,
)
from paddyflux.preparation.cases.table import InputStore, read_cases
from paddyflux.preparation.cases.weather import Weather, WeatherSettings
from paddyflux.readers.table import TableSource
from paddyflux.uncertainty.groups import Ids
from paddyflux.uncertainty.level_factors import doubt_of_independence, doubt_of_places

FORMAT_VERSION = 1
ENOUGH_CASES = 30
_IN_KG_HA = ("mean_measured", "mean_estimated", "rmse", "estimated_kg_ha", "measured_kg_ha")
_WITH_INTERVAL = ("bias", "residual")


def validate(
    cases: TableSource | SiteSource,
    weather: Weather = None,
    model: ModelChoice | None = None,
    *,
    mapping: MappingSource = None,
    weather_options: WeatherSettings = None,
    inputs: InputStore = None,
    measured_days: TableSource | None = None,
) -> xr.Dataset:
    """Score a model against measured seasons, with all its inputs and with some withheld.

    The three models of Zhang et al. (2017) go through that paper's seven scenarios. Any other
    goes through the four of CH4MOD, as far as it reads the inputs that those withhold.

    Parameters
    ----------
    cases : path, DataFrame or Dataset
        A table as for `site`, with `measured` emissions: kg CH₄/ha, unless the header, a `units`
        attribute or a column `measured_unit` says otherwise, as in "g CH4-C/m2". Seasons with one
        `site`, or with `lat` and `lon` within 25 km, count as one site. Or a site file, whose cases
        have `measured_kg_ha`.
    weather, model, mapping, weather_options, inputs
        As for `site`.
    measured_days : path or DataFrame, optional
        As for `site`. A case without a measured total gets that of its readings, joined by
        straight lines, and is estimated over the same days.

    Returns
    -------
    Dataset
        The scores by `scenario`. `bias` and `residual` are shares of the mean measurement. Their
        95 % limits, `bias_low` to `residual_high`, come from leaving out each of the `sites`,
        since one site's seasons are not independent. `estimated_kg_ha` is by scenario and `case`,
        NaN where a model cannot run a case. The attribute `scenario` names the one in which
        `model` has all its inputs. In that one, `effect_nse` and `effect_slope` score the effects
        of each `treatment_kind`, and measured days are scored as by `site`.

    Examples
    --------
    >>> import pandas as pd
    >>> seasons = pd.DataFrame({"site": list("ABCDE"), "measured": [90, 120, 60, 150, 80]})
    >>> seasons = seasons.assign(transplant_day=121, season_days=110, water_pattern=4)
    >>> result = paddyflux.validate(seasons, model="ipcc2019")
    >>> round(float(result["bias"].sel(scenario="S0")), 2)
    0.6
    """
    if is_site_file(cases):
        require_no_options(cases, mapping, weather_options, inputs)
        trial = _site_file_trial(
            *read_site_file(cases, weather, chosen_model(model, Notes())), measured_days
        )
    else:
        fields = read_cases(cases, weather, mapping, weather_options, inputs)
        trial = _table_trial(fields, chosen_model(model, fields.rows.notes), measured_days)
    result = _scored(trial)
    if (count := int(result["cases"].sel(scenario=result.attrs["scenario"]))) < ENOUGH_CASES:
        warn(f"With only {count} cases, the bias and the residual deviation are rough.")
    return result


@dataclass(frozen=True)
class _Trial:
    """Measured cases, and their estimates by scenario. The first is `model` with all its inputs."""

    model: Model
    rows: Rows
    names: list[str]
    experiments: list[str]
    sites: Ids
    measured: Doubles
    days: MeasuredDays | None
    scenarios: dict[str, Availability]
    estimates: dict[str, Doubles]
    assumed: list[str]


def _table_trial(fields: Cases, model: ModelChoice, measured_days: TableSource | None) -> _Trial:
    days = None
    if measured_days is not None:
        days = MeasuredDays(measured_days, fields.rows, fields.names)
        measured, window = days.completing(fields.measured, fields.window)
        fields = replace(fields, measured=measured, window=window)
    require_measurements(fields)
    chosen = fields.model(model)
    scenarios = _scenarios(chosen, fields)
    models, estimates = [], {}
    for name in dict.fromkeys([chosen.name, *(scenario.model for scenario in scenarios.values())]):
        try:
            adapter = chosen if name == chosen.name else fields.model(name)
            usable = usable_cases(fields, adapter)
        except InputError as error:
            if name == chosen.name:
                raise
            warn(f"The scenarios of {name} are left out. {error}")
            continue
        models.append(adapter)
        for label, scenario in scenarios.items():
            if scenario.model == name:
                rows = withheld_rows(fields.rows.take(usable), scenario.withheld, scenario.regime)
                estimates[label] = np.full(len(usable), np.nan)
                estimates[label][usable] = estimate(adapter, rows, fields.window[usable])

    sites = _sites(fields)
    assumed = fields.assumed_for(*models)
    assumed += [f"{each.name}: {line}" for each in models for line in fields.assumed_by(each)]
    for doubt in (
        doubt_of_places(fields.rows, chosen, None),
        doubt_of_independence(fields.rows, chosen),
    ):
        if doubt:
            warn(doubt)
            assumed.append(doubt)
    described = fields.rows, fields.names, fields.experiments, sites, fields.measured
    return _Trial(chosen, *described, days, scenarios, estimates, assumed)


def _site_file_trial(model: Model, rows: Rows, measured_days: TableSource | None) -> _Trial:
    """A site file's inputs cannot be withheld, so there is one scenario."""
    names, measured, window = (
        rows["name"].tolist(),
        rows["measured"],
        np.full((len(rows), 2), np.nan),
    )
    days = None
    if measured_days is not None:
        days = MeasuredDays(measured_days, rows, names)
        measured, window = days.completing(measured, window)
    for row in np.flatnonzero(np.isnan(measured))[:1]:
        raise InputError(
            f"{rows.place(row)} has no measurement. Give it measured_kg_ha, or readings in "
            "`measured_days=`."
        )
    if len(rows) < FEWEST_CASES:
        raise InputError(
            f"{rows.notes.title}: too few cases, {len(rows)}. A bias and a deviation need "
            f"{FEWEST_CASES} or more. `site` scores the days of single seasons."
        )
    label = next(iter(WITHHELD))
    scenarios = {label: Availability(model.name, (), np.nan, np.nan, np.nan)}
    estimates = {label: estimate(model, rows, window)}
    described = rows, names, rows["experiment"].tolist(), np.zeros(len(rows), np.int64), measured
    return _Trial(model, *described, days, scenarios, estimates, list(rows.notes.assumptions))


def _scored(trial: _Trial) -> xr.Dataset:
    estimates, first = trial.estimates, next(iter(trial.estimates))
    labels = [label for label in trial.scenarios if label in estimates]
    records = [_record(trial.scenarios[label], estimates[label], trial) for label in labels]
    result = xr.Dataset(
        {name: ("scenario", [record[name] for record in records]) for name in records[0]},
        coords={"scenario": labels, "case": trial.names},
        attrs={"model": trial.model.name, "scenario": first, "assumed": trial.assumed},
    )
    result["estimated_kg_ha"] = ("scenario", "case"), [estimates[label] for label in labels]
    result["measured_kg_ha"] = "case", trial.measured
    result["experiment"] = "case", trial.experiments
    result["site"] = "case", trial.sites + 1
    for variable in result.data_vars.values():
        if variable.dtype.kind in "fi":
            variable.attrs["units"] = "kg ha-1" if variable.name in _IN_KG_HA else "1"
    result.update(effects_by_kind(estimates[first], trial.measured, trial.experiments, trial.rows))
    if trial.days:
        rows = trial.model.with_context(trial.rows)
        trial.model.check(rows)
        result.update(trial.days.beside(trial.model.daily_series(rows), trial.model.name))
    return result


def model_error(result: xr.Dataset) -> dict[str, Any]:
    """What `validate -o` writes and `run --model-error` reads."""
    names = [name for name, array in result.data_vars.items() if array.dims == ("scenario",)]
    scenarios = result[names].to_dataframe().to_dict("index")
    for figures in scenarios.values():
        figures["withheld"] = figures["withheld"].split()
        for name in _WITH_INTERVAL:
            figures[f"{name}_ci95"] = [figures.pop(f"{name}_low"), figures.pop(f"{name}_high")]
    with_all_inputs = {
        name: figure
        for name, figure in scenarios[result.attrs["scenario"]].items()
        if name not in ("withheld", "published_bias", "published_residual")
    }
    return {
        "format_version": FORMAT_VERSION,
        **with_all_inputs,
        "scenarios": scenarios,
        "treatment_kinds": kinds_report(result),
        "daily": pooled_scores(result),
        "assumed": result.attrs["assumed"],
    }


def _scenarios(model: Model, fields: Cases) -> dict[str, Availability]:
    """A scenario that would withhold nothing new from the model is left out."""
    if any(scenario.model == model.name for scenario in SCENARIOS.values()):
        return SCENARIOS
    read = {name for name in model.reads(fields.rows) if name in fields.rows}
    if "residue" in read:
        read.add("organic_matter")
    labels: dict[tuple[str, ...], str] = {}
    for label, withheld in WITHHELD.items():
        labels.setdefault(tuple(name for name in withheld if name in read), label)
    return {
        label: Availability(model.name, withheld, np.nan, np.nan, np.nan)
        for withheld, label in labels.items()
    }


def _sites(fields: Cases) -> Ids:
    columns = fields.columns
    labels = columns.table.text("site", default="")
    lat, lon = columns.numbers["lat"], columns.numbers["lon"]
    if (unplaced := (labels == "") & np.isnan(lat + lon)).any():
        words = "not given, nor lat and lon, so each is a site by itself, which narrows intervals"
        columns.note("site", words, unplaced, about=None)
    return site_ids(labels.tolist(), lat, lon)


def _record(scenario: Availability, estimated: Doubles, trial: _Trial) -> dict[str, Any]:
    ran = ~np.isnan(estimated)
    estimated, measured, sites = estimated[ran], trial.measured[ran], trial.sites[ran]
    # A case that names no experiment is compared with no other.
    experiments = [trial.experiments[row] or row for row in np.flatnonzero(ran)]
    effects = asdict(score_treatments(estimated, measured, experiments))
    return {
        "model": scenario.model,
        "withheld": " ".join(scenario.withheld),
        **asdict(score(estimated, measured)),
        **{f"treatment_{name}": value for name, value in effects.items()},
        **_intervals(estimated, measured, sites),
        "published_bias": scenario.bias,
        "published_residual": scenario.residual,
    }


def _intervals(estimated: Doubles, measured: Doubles, sites: Ids) -> dict[str, float]:
    """NaN where the sites are too few to give one."""

    def log_ratio(kept: np.ndarray) -> float:
        return np.log(estimated[kept].sum() / measured[kept].sum())

    def log_residual(kept: np.ndarray) -> float:
        return np.log(np.std((estimated - measured)[kept]) / measured[kept].mean())

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        bias_low, bias_high = np.exp(site_interval(log_ratio, sites)) - 1
        residual_low, residual_high = np.exp(site_interval(log_residual, sites))
    return {
        "sites": np.unique(sites).size,
        "bias_low": bias_low,
        "bias_high": bias_high,
        "residual_low": residual_low,
        "residual_high": residual_high,
    }
