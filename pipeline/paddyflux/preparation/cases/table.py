"""From a table of single fields to rows that any model can run."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.calendar import NOMINAL_YEAR
from paddyflux.core.notes import Notes
from paddyflux.core.quantities import CATEGORIES, NUMBERS
from paddyflux.core.rows import rows_of_cases
from paddyflux.core.season_weather import YEAR_START
from paddyflux.core.water import (
    BUILT_IN,
    CLASS_MATTERS,
    IPCC_CLASSES,
    assumed_in_classing,
    ipcc_classes_of,
)
from paddyflux.engine.given_inputs import read_inputs
from paddyflux.errors import InputError, warn
from paddyflux.models.organic_matter import SHORTLY_BEFORE_DAYS
from paddyflux.preparation.cases import organic_matter as case_organic_matter
from paddyflux.preparation.cases.calendar import Calendar, read_calendar, read_schedules
from paddyflux.preparation.cases.cases import CaseRows, Cases
from paddyflux.preparation.cases.columns import (
    EXPERIMENT,
    WINDOW,
    CaseColumns,
    MappingSource,
    read_mapping,
)
from paddyflux.preparation.cases.from_store import StoreRows, match_store
from paddyflux.preparation.cases.measured import read_measured
from paddyflux.preparation.cases.weather import Weather, WeatherSettings, read_weather
from paddyflux.readers.table import Table, TableSource
from paddyflux.storage.location import PathOrUrl

InputStore = xr.Dataset | PathOrUrl | None
_CLASS_IF_EMPTY = {"preseason": "aggregate", "drainage_class": "moderate"}


def read_cases(
    source: TableSource,
    weather: Weather = None,
    mapping: MappingSource = None,
    weather_settings: WeatherSettings = None,
    inputs: InputStore = None,
) -> Cases:
    """What a case lacks comes from the mapping, else from the store `inputs`, else by a rule."""
    source, weather = _split_off_weather(source, weather)
    columns = CaseColumns(source, read_mapping(mapping))
    table, numbers = columns.table, columns.numbers
    measured, names = read_measured(columns), _names(table)
    stored = None if inputs is None else match_store(columns, read_inputs(inputs))
    if stored:
        stored.fill(columns)
    seasons = read_calendar(columns)
    folder = Path(source).parent if isinstance(source, str | Path) else Path()
    days = read_weather(columns, seasons, names, folder, weather, weather_settings, stored)
    columns.assume("variety", 1.0, "1")
    case_organic_matter.assume_defaults(columns, seasons.season_days)
    regimes, schedules = read_water(columns, seasons, stored)

    values = {name: numbers[name] for name in (*NUMBERS, "lat", "lon") if name in numbers} | {
        "transplant_day": seasons.transplant_day,
        "season_days": seasons.season_days,
        "fallow_days": numbers["fallow_days"].astype(np.int64),
        "year": np.where(seasons.year == 0, NOMINAL_YEAR, seasons.year),
        "weather_index": days.index,
        "year_start": np.full(len(table), YEAR_START),
    }
    classes = _other_classes(columns, stored)
    if all(regimes):
        classes["water_pattern"] = regimes
    rows = rows_of_cases(values, classes, days.records, _notes(columns, stored))
    if stored:
        rows = stored.placed(rows)
    rows = rows.changed(case_organic_matter.residue(columns, rows))

    lacking = {name: np.isnan(array) for name, array in rows.values.items()}
    lacking["water_pattern"] = np.array(regimes) == ""
    lacking = {name: lacks for name, lacks in lacking.items() if lacks.any()}
    whole = {name: array for name, array in rows.values.items() if name not in lacking}
    whole |= {f"{name}_if_known": rows[name] for name in ("lat", "lon") if name in lacking}
    if schedules.any():
        whole["water_schedule"] = schedules
    for name, case in days.incomplete.items():
        lacking[name] = np.arange(len(table)) == case
        words = f"is missing on days that {table.where(case)} needs, so no case uses it"
        columns.note(name, words, np.ones(len(table), bool))
    return Cases(
        rows=replace(CaseRows(**vars(rows), table=table), values=whole),
        columns=columns,
        names=names,
        water=["dated" if dated else name for dated, name in zip(schedules, regimes, strict=True)],
        experiments=_joined(table, EXPERIMENT),
        measured=measured,
        window=_window(table, seasons),
        lacking=lacking,
    )


def read_water(
    columns: CaseColumns, seasons: Calendar, stored: StoreRows | None = None
) -> tuple[list[str], NDArray[np.object_]]:
    """Each case's regime, or "", and its schedule. Dated water is classed by its season."""
    regimes = list(columns.table.choices("water_pattern", list(BUILT_IN), default=""))
    schedules = read_schedules(columns.table, seasons)
    if columns.table.has("reirrigate_cm"):
        warn(
            f"{columns.table.where(None, 'reirrigate_cm')} is not used: a table cannot set the "
            "depth of its intermittent stages. A site file of dndc-rice can."
        )
    unknown = (np.array(regimes) == "") & ~schedules.astype(bool)
    if stored and "water_pattern" in stored.rows and unknown.any():
        columns.note("water_pattern", "the commonest in the input store's cell", unknown)
        known, commonest = stored.rows.regimes, stored.commonest("water_pattern")
        for case in np.flatnonzero(unknown):
            regime = known[commonest[case]]
            regimes[case], schedules[case] = regime.name, regime.schedule
    cases_by_assumption = defaultdict(list)
    for case in np.flatnonzero(schedules):
        stages = schedules[case].stages(seasons.transplant_day[case], seasons.season_days[case])
        regimes[case] = IPCC_CLASSES[ipcc_classes_of(stages)[0]]
        for assumed, applies in assumed_in_classing(stages).items():
            if applies[0]:
                cases_by_assumption[assumed].append(int(case))
    for assumed, (first, *others) in cases_by_assumption.items():
        more = f" So it is in {len(others)} more row(s)." if others else ""
        warn(f"{columns.table.where(first)}: the field {assumed}. {CLASS_MATTERS}{more}")
    return regimes, schedules


def _split_off_weather(source: Any, weather: Weather) -> tuple[TableSource, Weather]:
    """A Dataset of cases may hold their weather too, along `time`."""
    if not (isinstance(source, xr.Dataset) and "time" in source.dims and len(source.dims) > 1):
        return source, weather
    if weather is not None:
        raise InputError("The cases hold weather along `time`. Drop it, or leave out `weather=`.")
    daily = [name for name, array in source.data_vars.items() if "time" in array.dims]
    return source.drop_dims("time"), source[daily].reset_coords(drop=True)


def _notes(columns: CaseColumns, stored: StoreRows | None) -> Notes:
    """The inventory's rule for residue and its models' settings, under those of the mapping."""
    inventory = stored.rows.notes if stored else Notes()
    settings = dict(inventory.model_settings)
    for model, changes in columns.mapping.settings.items():
        settings[model] = settings.get(model, {}) | changes
    rule = inventory.organic_matter_rule
    return Notes(model=inventory.model, model_settings=settings, organic_matter_rule=rule)


def _other_classes(columns: CaseColumns, stored: StoreRows | None) -> dict[str, list[str]]:
    classes = {}
    for name, default in _CLASS_IF_EMPTY.items():
        chosen = columns.table.choices(name, CATEGORIES[name], default="")
        if stored and name in stored.rows and not all(chosen):
            columns.note(name, "the commonest in the input store's cell", chosen == "")
            commonest = np.array(stored.rows.classes[name])[stored.commonest(name)]
            chosen = np.where(chosen == "", commonest, chosen)
        if any(chosen):
            classes[name] = [label or default for label in chosen]
    return classes | {"straw_timing": _straw_timing(columns, stored)}


def _straw_timing(columns: CaseColumns, stored: StoreRows | None) -> list[str]:
    """As stated; else it follows from `straw_days`, the input store or the length of the fallow."""
    numbers, table = columns.numbers, columns.table
    stated = table.choices("straw_timing", CATEGORIES["straw_timing"], default="")
    days = np.where(numbers["straw"] > 0, numbers["straw_days"], numbers["fallow_days"])
    timing = np.where(days < SHORTLY_BEFORE_DAYS, "before_planting", "after_harvest")
    if stored and "straw_timing" in stored.rows:
        commonest = np.array(stored.rows.classes["straw_timing"])[stored.commonest("straw_timing")]
        timing = np.where(numbers["straw"] > 0, timing, commonest)
    else:
        undated = (stated == "") & (numbers["straw_returned"] > 0) & (numbers["straw"] == 0)
        if (early := undated & (timing == "after_harvest")).any():
            columns.note("straw_timing", "after_harvest, so the straw decays in the fallow", early)
    table.refuse(
        (numbers["straw"] > 0) & (stated != "") & (stated != timing),
        "straw_timing",
        f"disagrees with straw_days, which is 0 if blank. Under {SHORTLY_BEFORE_DAYS} days is "
        "before_planting. Give straw_days alone.",
    )
    return np.where(stated == "", timing, stated).tolist()


def _window(table: Table, seasons: Calendar) -> Doubles:
    first, last = (seasons.offsets(table, name) for name in WINDOW)
    # Without its year, a start shortly before transplanting was taken for one a year later.
    first = np.where(np.isnan(table.years_of(WINDOW[0])) & (first >= seasons.season_days), 0, first)
    table.refuse(first >= seasons.season_days, WINDOW[0], "is after the harvest.")
    table.refuse(
        last < np.fmax(first, 0),
        WINDOW[1],
        "is before the start of the measurements or the season.",
    )
    return np.stack([first, last], axis=1)


def _joined(table: Table, columns: Iterable[str]) -> list[str]:
    by_case = zip(*(table.text(name, default="") for name in columns), strict=True)
    return [" ".join(filter(None, parts)) for parts in by_case]


def _names(table: Table) -> list[str]:
    """The `case` column, else site and treatment; numbered where those do not tell cases apart."""
    names = _joined(table, ["case"])
    if not table.has("case") and (table.has("site") or table.has("treatment")):
        names = _joined(table, [*EXPERIMENT, "treatment"])
    if all(names) and len(set(names)) == len(names):
        return names
    return [f"{number} {name}".strip() for number, name in enumerate(names, 1)]
