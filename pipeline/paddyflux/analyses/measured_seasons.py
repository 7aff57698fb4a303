"""Measured seasons beside a model's estimates of them: what validation and calibration rest on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.rows import Rows
from paddyflux.core.water import IPCC_CLASSES
from paddyflux.engine.simulation import Simulator
from paddyflux.errors import InputError, warn
from paddyflux.models.base import Batch, Model
from paddyflux.models.registry import ModelChoice, chosen_model
from paddyflux.preparation.cases.cases import Cases
from paddyflux.preparation.cases.columns import MappingSource
from paddyflux.preparation.cases.measured import require_measured
from paddyflux.preparation.cases.table import InputStore, read_cases
from paddyflux.preparation.cases.weather import Weather, WeatherSettings
from paddyflux.readers.table import TableSource

FEWEST_CASES = 5


@dataclass(frozen=True)
class MeasuredSeasons:
    """One entry for each case that the model can run."""

    model: Model
    rows: Rows
    measured: Doubles  # kg CH₄ ha⁻¹
    estimated: Doubles  # the same, over the days that were measured
    names: list[str]
    sites: list[str]  # "" where the table names none
    lat: Doubles  # NaN where unknown
    lon: Doubles
    studies: list[str]  # "" where the table names none
    experiments: list[str]  # the same
    water_classes: list[str]  # the IPCC's; "" unless all cases have one
    assumed: list[str]
    source: str


def measured_seasons(
    cases: TableSource,
    weather: Weather = None,
    model: ModelChoice | None = None,
    *,
    mapping: MappingSource = None,
    weather_options: WeatherSettings = None,
    inputs: InputStore = None,
) -> MeasuredSeasons:
    """The arguments are those of `validate`."""
    fields = read_cases(cases, weather, mapping, weather_options, inputs)
    require_measured(fields.columns, fields.measured)
    adapter = fields.model(chosen_model(model, fields.rows.notes))
    # A level by place has the public seasons too, so a single one more is of use.
    if adapter.responses is None:
        _require_enough(fields)
    usable = usable_cases(fields, adapter)
    rows, columns = fields.rows.take(usable), fields.columns
    water_classes = [""] * len(rows)
    if "water_pattern" in rows:
        water_classes = [IPCC_CLASSES[position] for position in rows.main_water_class()]
    return MeasuredSeasons(
        model=adapter,
        rows=rows,
        measured=fields.measured[usable],
        estimated=estimate(adapter, rows, fields.window[usable]),
        names=np.array(fields.names)[usable].tolist(),
        sites=columns.table.text("site", default="")[usable].tolist(),
        lat=columns.numbers["lat"][usable],
        lon=columns.numbers["lon"][usable],
        studies=columns.table.text("study", default="")[usable].tolist(),
        experiments=np.array(fields.experiments)[usable].tolist(),
        water_classes=water_classes,
        assumed=[*fields.assumed_for(adapter), *fields.assumed_by(adapter)],
        source=columns.table.source,
    )


def estimate(model: Model, rows: Rows, window: Doubles | None = None) -> Doubles:
    """kg CH₄ ha⁻¹ of each row: over its season, or from the first to the last day of `window`."""
    simulator = Simulator(model)
    rows, days = simulator.prepared(rows), rows["season_days"]
    simulator.doubts.update(model.doubts(rows))
    day = np.arange(days.max())
    flux, by_day = np.empty(len(rows)), 1.0 * (day < days[:, None])
    for start in range(0, len(rows), model.block_rows):
        block = slice(start, start + model.block_rows)
        batch = Batch(rows.take(block), undrawn=model.factors)
        fluxes = simulator.fluxes(batch, daily=window is not None)
        flux[block] = fluxes.raw_methane[:, 0]
        if fluxes.daily is not None:
            by_day[block, : fluxes.daily.shape[1]] = fluxes.daily[:, : day.size]
    for doubt in simulator.doubts.values():
        warn(doubt)
    if window is None:
        return flux
    unmeasured = (day < window[:, :1]) | (day > window[:, 1:])
    totals = by_day.sum(axis=1)
    return flux * (1 - np.sum(by_day * unmeasured, axis=1) / np.where(totals == 0, 1, totals))


def require_measurements(fields: Cases) -> None:
    require_measured(fields.columns, fields.measured)
    _require_enough(fields)


def _require_enough(fields: Cases) -> None:
    if len(fields.rows) < FEWEST_CASES:
        raise InputError(
            f"{fields.columns.table.source}: too few cases, {len(fields.rows)}. A bias and a "
            f"deviation need {FEWEST_CASES} or more. `site` sets single seasons beside their "
            "simulation."
        )


def usable_cases(fields: Cases, model: Model) -> NDArray[np.bool_]:
    """The cases that the model accepts. The others are reported and left out."""
    usable = np.ones(len(fields.rows), bool)
    if (first_refusal := _refusal(model, fields.rows)) is None:
        return usable
    for row in range(len(usable)):
        usable[row] = _refusal(model, fields.rows.take(slice(row, row + 1))) is None
    report = f"{model.name} cannot run {np.sum(~usable)} of the {len(usable)} cases"
    if usable.sum() < FEWEST_CASES:
        raise InputError(f"{report}, which leaves too few. The first: {first_refusal}")
    warn(f"{report}, so its scores leave them out. The first: {first_refusal}")
    return usable


def _refusal(model: Model, rows: Rows) -> str | None:
    try:
        model.check(model.with_context(rows))
    except InputError as error:
        return str(error)
    return None
