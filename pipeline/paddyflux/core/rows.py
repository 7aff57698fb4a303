"""Rows: the cell-seasons that have rice, as flat arrays in memory. Models run on these."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from paddyflux.core import season_shares
from paddyflux.core.calendar import NOMINAL_YEAR
from paddyflux.core.notes import Notes
from paddyflux.core.quantities import CATEGORIES, QUANTITIES, TEMPERATURES, WEATHER
from paddyflux.core.season_weather import cut_records
from paddyflux.core.water import (
    IPCC_CLASSES,
    Regime,
    WaterSchedule,
    known_regimes,
    warn_of_missed_drainage,
)
from paddyflux.errors import InputError, unknown, warn

ROW_DIMS = ("year", "season", "cell")
DISTRIBUTIONS = ("normal", "lognormal", "uniform")


@dataclass(frozen=True)
class Spread:
    """How a number is drawn about its mean. Draws beyond a bound take the bound."""

    distribution: str
    lower: float
    upper: float


@dataclass(frozen=True)
class Rows:
    """`values` holds the store's variables by name, one entry per row along the first axis.

    A category is (rows, classes) shares. Besides the variables there are `year` (the calendar
    year), `year_index`, `season_index`, `cell_index` and `year_start`. Single fields may have
    `water_schedule`: for each row, a WaterSchedule that replaces its regime, or None. Where the
    seasons' shares are uncertain there is `season_shift`, as in `season_shares`.
    """

    values: Mapping[str, NDArray[Any]]
    seasons: tuple[str, ...] = ("rice",)
    regions: tuple[str, ...] = ("all",)
    classes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    spreads: Mapping[str, Spread] = field(default_factory=dict)
    weather: Mapping[str, NDArray[np.float32]] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    # The labels of each other partition, to which `division_<name>` points.
    divisions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values["area"])

    def __contains__(self, name: str) -> bool:
        return name in self.values or name in self.weather

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def get(self, name: str, default: float) -> NDArray[Any]:
        return self.values[name] if name in self.values else np.full(len(self), default)

    def take(self, which: slice | NDArray[Any]) -> Self:
        return replace(self, values={name: array[which] for name, array in self.values.items()})

    def changed(self, values: Mapping[str, NDArray[Any]]) -> Self:
        return replace(self, values={**self.values, **values})

    def places(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Latitude and longitude, NaN where they are not known.

        Single fields have `lat` and `lon` only if all have them, and otherwise `lat_if_known`.
        """
        lat, lon = (
            self[name] if name in self else self.get(f"{name}_if_known", np.nan)
            for name in ("lat", "lon")
        )
        return lat, lon

    def is_drawn(self, name: str) -> bool:
        return f"{name}_group" in self.values

    @property
    def regimes(self) -> tuple[Regime, ...]:
        """The water regimes, in the order of water_pattern's classes."""
        known = known_regimes(self.notes.dated_regimes)
        for name in self.classes["water_pattern"]:
            if name not in known:
                raise unknown("water regime", name, known)
        return tuple(known[name] for name in self.classes["water_pattern"])

    def schedule(self, row: int, position: int) -> WaterSchedule | None:
        """The dated water of a row under one of `regimes`, if it has any."""
        if "water_schedule" in self and self["water_schedule"][row] is not None:
            return self["water_schedule"][row]
        return self.regimes[position].schedule

    def has_own_schedule(self) -> NDArray[np.bool_]:
        schedules = self.values.get("water_schedule")
        if schedules is None:
            return np.zeros(len(self), bool)
        return np.array([schedule is not None for schedule in schedules], bool)

    def ipcc_classes(self) -> NDArray[np.int8]:
        """(rows, regimes): positions in IPCC_CLASSES, by what happens inside each row's season."""
        regimes = self.regimes
        as_written = [IPCC_CLASSES.index(regime.ipcc_class) for regime in regimes]
        classes = np.tile(np.array(as_written, np.int8), (len(self), 1))
        for position, regime in enumerate(regimes):
            if regime.dated and can_place(regime.dated.schedule, self):
                calendar = self.get("transplant_day", 1), self["season_days"]
                regime.dated.require_apart(*calendar)
                classes[:, position] = regime.dated.schedule.ipcc_classes(*calendar)
        return classes

    def main_water_class(self) -> NDArray[np.intp]:
        """The position in IPCC_CLASSES of the regime that has each row's largest share."""
        regime = self["water_pattern"].argmax(axis=1)
        return self.ipcc_classes()[np.arange(len(self)), regime].astype(np.intp)

    def series(self, name: str, first: ArrayLike = 0, days: int | None = None) -> NDArray[Any]:
        """(rows, days) of float32 weather, from `first` days after transplanting on.

        `days` defaults to the longest season.
        """
        record = self.weather[name]
        if days is None:
            days = int(self["season_days"].max(initial=0))
        start = self["year_start"].astype(np.int64) + self["transplant_day"] - 1 + first
        series = cut_records(record, self["weather_index"], start, days)
        if name in TEMPERATURES and "temperature_offset" in self.values:
            series += self["temperature_offset"][:, None]
        return series

    def distinct_seasons(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """`distinct_rows` by weather and calendar. A row with its own water schedule is alone."""
        names = ("weather_index", "year_start", "transplant_day", "season_days")
        alone = self.has_own_schedule() * np.arange(1, len(self) + 1)
        offset = self.get("temperature_offset", 0)
        return distinct_rows(*(self[name] for name in names), offset, alone)

    def place(self, row: int) -> str:
        """A row, in words, for messages."""
        words = f"{self.regions[self['cell_region'][row]]}, "
        words += f"season {self.seasons[self['season_index'][row]]}"
        if "lat" in self.values:
            return f"{words}, at {self['lat'][row]:.3f}° N {self['lon'][row]:.3f}° E"
        return f"{words}, cell {self['cell_index'][row] + 1}"


def distinct_rows(*columns: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One row for each combination of values in the columns, and which of those each row equals."""
    # Most columns are the same all through a block, and need no sorting.
    varying = [column for column in columns if (column != column[:1]).any()]
    order = np.lexsort(varying or columns[:1])
    is_new = np.arange(order.size) == 0
    for column in varying:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    of_row = np.empty_like(order)
    of_row[order] = np.cumsum(is_new) - 1
    return order[is_new], of_row


def warn_of_missed_drainages(store: xr.Dataset) -> None:
    """Warn where a store's dated regimes do not drain inside the season as they are written."""
    if "water_pattern" not in store:
        return
    for name, written in Notes.of(store).dated_regimes.items():
        if name not in labels(store, "water_pattern_class"):
            continue
        if not can_place(written.schedule, store):
            written.warn_if_too_short(name, "The inputs")
            if written.drainages:
                warn(
                    f"Without transplant_day and season_days, every drainage of {name!r} is taken "
                    "to fall inside the season. Give both to have that checked."
                )
            continue
        hectares = store["area"] * store["water_pattern"].sel(water_pattern_class=name)
        calendar = store.get("transplant_day", xr.DataArray(1)), store["season_days"]
        arrays = xr.broadcast(*calendar, hectares, store["season"])[:3]
        transplanting, days, area = (array.compute(scheduler="threads").values for array in arrays)
        area = area / arrays[0].sizes.get("year", 1)
        warn_of_missed_drainage(name, written.schedule, transplanting, days, area, "The inputs")


def can_place(schedule: WaterSchedule, inputs: Rows | xr.Dataset) -> bool:
    """Whether the inputs have the calendar that it takes to lay the schedule over a season."""
    return "season_days" in inputs and ("transplant_day" in inputs or not schedule.has_dates)


def labels(store: xr.Dataset, name: str) -> tuple[str, ...]:
    return tuple(str(label) for label in store[name].values)


def read_rows(store: xr.Dataset, cells: slice | NDArray[np.integer] = slice(None)) -> Rows:
    """Load the rows of some cells, cell by cell, with only the weather that they use."""
    names = [str(name) for name, array in store.variables.items() if _is_row_variable(name, array)]
    part = {name: store.variables[name].isel(cell=cells, missing_dims="ignore") for name in names}
    loaded = xr.Dataset(part).compute().variables
    area = loaded["area"].set_dims({d: loaded["area"].sizes.get(d, 1) for d in ROW_DIMS}).values
    area = np.broadcast_to(area, (store.sizes["year"], store.sizes["season"], area.shape[-1]))
    # A missing area counts as a row, so that it is refused rather than dropped.
    cell, year, season = np.nonzero(area.transpose(2, 0, 1) != 0)
    position = {"year": year, "season": season, "cell": cell}

    values = {name: _gather(loaded[name], position) for name in names}
    all_cells = range(store.sizes["cell"])
    chosen = np.asarray(all_cells[cells]) if isinstance(cells, slice) else cells
    values |= {
        "year": store["year"].values[year],
        "year_index": year,
        "season_index": season,
        "cell_index": chosen[cell].astype(np.int64),
    }
    if season_shares.pair_count(store):
        by_season, sd = area[year, :, cell], values[season_shares.SD]
        values[season_shares.SHIFT] = season_shares.shifts(by_season, season, sd)
    weather = {}
    if present := [name for name in WEATHER if name in store]:
        points, values["weather_index"] = np.unique(values["weather_index"], return_inverse=True)
        if points.size and not 0 <= points[0] <= points[-1] < store.sizes["weather_point"]:
            raise InputError("The store's weather_index points outside its weather. Prepare again.")
        for name in present:
            record = store.variables[name].transpose("weather_point", "time")[points]
            weather[name] = record.values.astype(np.float32, copy=False)
    return Rows(
        values=values,
        seasons=labels(store, "season"),
        regions=labels(store, "region"),
        classes={name: labels(store, f"{name}_class") for name in CATEGORIES if name in store},
        spreads={name: _spread(name, store[name]) for name in QUANTITIES if f"{name}_sd" in store},
        weather=weather,
        notes=Notes.of(store),
        divisions={
            name.removeprefix("division_").removesuffix("_label"): labels(store, name)
            for name in map(str, store.variables)
            if name.startswith("division_") and name.endswith("_label") and name not in names
        },
    )


def rows_of_cases(
    values: Mapping[str, ArrayLike],
    classes: Mapping[str, list[str]] | None = None,
    weather: Mapping[str, ArrayLike] | None = None,
    notes: Notes | None = None,
) -> Rows:
    """Rows of single fields with no uncertain input.

    `classes` gives each case's class of a category by name. `weather` is (cases, days), from
    1 January of the year of transplanting on.
    """
    arrays = {name: np.asarray(array) for name, array in values.items()}
    count = len(next(iter(arrays.values())))
    zeros, order = np.zeros(count, np.int64), np.arange(count)
    arrays = {
        **dict.fromkeys(["year_index", "season_index", "cell_region", "year_start"], zeros),
        "area": np.ones(count),
        "year": zeros + NOMINAL_YEAR,
        "cell_index": order,
        "weather_index": order,
        **arrays,
    }
    names = {}
    for category, chosen in (classes or {}).items():
        names[category] = CATEGORIES[category] or tuple(dict.fromkeys(chosen))
        arrays[category] = (np.array(chosen)[:, None] == np.array(names[category])).astype("f4")
    records = {name: np.asarray(record, np.float32) for name, record in (weather or {}).items()}
    return Rows(arrays, classes=names, weather=records, notes=notes or Notes())


def _is_row_variable(name: object, array: xr.Variable) -> bool:
    dims = [str(dim) for dim in array.dims if not str(dim).endswith("_class")]
    is_label = name in (*ROW_DIMS, "spatial_ref") or str(name).endswith("_class")
    is_label = is_label and name not in CATEGORIES
    return not is_label and set(dims) <= set(ROW_DIMS) and array.dtype.kind in "fiub"


def _gather(array: xr.Variable, position: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
    dims = [dim for dim in ROW_DIMS if dim in array.dims]
    ordered = array.transpose(*dims, ...).values
    if not dims:
        return np.repeat(ordered[None], len(position["cell"]), axis=0)
    return ordered[tuple(position[dim] for dim in dims)]


def _spread(name: str, mean: xr.DataArray) -> Spread:
    distribution = mean.attrs.get("distribution", "normal")
    if distribution not in DISTRIBUTIONS:
        raise unknown("distribution", distribution, DISTRIBUTIONS, name)
    return Spread(
        distribution,
        float(mean.attrs.get("lower", QUANTITIES[name].lowest)),
        float(mean.attrs.get("upper", QUANTITIES[name].highest)),
    )
