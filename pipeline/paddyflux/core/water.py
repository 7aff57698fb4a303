"""Water regimes: the five numbered patterns, the IPCC's classes, and water that is dated.

Every way to write dated water becomes a `WaterSchedule`. Its `stages` says what happens on each
day of a season, and `ipcc_classes_of` classes that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from paddyflux.core.calendar import day_of_year
from paddyflux.errors import InputError, warn

IpccClass = Literal[
    "continuously_flooded",
    "single_drainage",
    "multiple_drainage",
    "regular_rainfed",
    "drought_prone",
    "deep_water",
    "upland",
    "irrigated",
    "rainfed",
]
IPCC_CLASSES: tuple[IpccClass, ...] = get_args(IpccClass)
IRRIGATED = (*IPCC_CLASSES[:3], "irrigated")
# The finer classes that each of the IPCC's two aggregate classes stands for.
MEMBERS = {
    "irrigated": ("continuously_flooded", "single_drainage", "multiple_drainage"),
    "rainfed": ("regular_rainfed", "drought_prone", "deep_water"),
}
# The first three classes are those of no, one and more drainages.
_MANY_DRAINAGES = 2
UPLAND = IPCC_CLASSES.index("upland")

# Assumed. At Ryugasaki, three drainages of 3 to 5 days cut methane by 42 % (Fumoto 2017).
LEAST_DRAINAGE_DAYS = 3
# Assumed: the shares of a season under water below which a field is upland, or much drained.
UPLAND_BELOW, MUCH_DRAINED_BELOW = 0.1, 0.5
TOO_SHORT = f"has a drainage of under {LEAST_DRAINAGE_DAYS} days, which is assumed not to count"
CLASS_MATTERS = "That sets its IPCC class; a model that follows the dates still does so."

UNSTATED, FLOODED, DRAINED, INTERMITTENT = range(4)
STAGES = {"flooded": FLOODED, "drained": DRAINED, "intermittent": INTERMITTENT}

Days = NDArray[np.integer]


@dataclass(frozen=True)
class Spell:
    """A stage that starts on a date, "MM-DD", or some days after transplanting (or before it)."""

    stage: int
    start: str | int
    days: int | None = None  # None lasts until the harvest

    def span(self, transplant_day: Days) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Its first day, and the day after its last, from 0 at transplanting."""
        if isinstance(self.start, str):
            first = (day_of_year(self.start) - transplant_day.astype(np.int64)) % 365
        else:
            first = np.full(transplant_day.shape, self.start)
        return first, np.full_like(first, 366) if self.days is None else first + self.days


@dataclass(frozen=True)
class WaterSchedule:
    """Flooded from transplanting on, but for the spells and the last days before harvest.

    A later spell lies over an earlier one.
    """

    spells: tuple[Spell, ...] = ()
    final_drainage_days: int = 0
    # For a model with a water level: a drained spell is watered again this far below the surface.
    reirrigate_cm: float | None = None

    def stages(
        self, transplant_day: ArrayLike, season_days: ArrayLike, before: int = 0
    ) -> NDArray[np.int8]:
        """(rows, before + longest season): each day's stage, from `before` days ahead of it.

        It is UNSTATED after the harvest, and before transplanting where no spell says otherwise.
        """
        transplanting, length = np.atleast_1d(transplant_day), np.atleast_1d(season_days)[:, None]
        day = np.arange(-before, length.max(initial=0))
        stages = np.tile(np.where(day < 0, UNSTATED, FLOODED).astype(np.int8), (len(length), 1))
        for spell in self.spells:
            first, end = spell.span(transplanting[:, None])
            stages[(day >= first) & (day < end)] = spell.stage
        stages[day >= length - self.final_drainage_days] = DRAINED
        stages[day >= length] = UNSTATED
        return stages

    def ipcc_classes(self, transplant_day: Days, season_days: Days) -> NDArray[np.int8]:
        """For each season, a position in IPCC_CLASSES."""
        stages, which = self.distinct_stages(transplant_day, season_days)
        return ipcc_classes_of(stages)[which]

    def distinct_stages(
        self, transplant_day: Days, season_days: Days
    ) -> tuple[NDArray[np.int8], NDArray[np.intp]]:
        """`stages` for each distinct calendar, and which of those each season has."""
        calendars, which = np.unique(
            1000 * transplant_day.astype(np.int64) + season_days.astype(np.int64),
            return_inverse=True,
        )
        return self.stages(*np.divmod(calendars, 1000)), which

    @property
    def has_dates(self) -> bool:
        return any(isinstance(spell.start, str) for spell in self.spells)


def ipcc_classes_of(stages: NDArray[np.int8]) -> NDArray[np.int8]:
    """Positions in IPCC_CLASSES for (rows, days from transplanting on) of stages.

    A drainage counts if it is long enough, and the field is flooded before it and again after it,
    since the IPCC's classes leave out the drainage that ends a season. Intermittent irrigation is
    multiple drainage. So is a field that is mostly dry, and one that is hardly ever wet is upland.
    """
    classes, wet_share = _classes_by_drainages(stages, LEAST_DRAINAGE_DAYS), _wet_share(stages)
    classes[wet_share < MUCH_DRAINED_BELOW] = _MANY_DRAINAGES
    classes[wet_share < UPLAND_BELOW] = UPLAND
    return classes


def assumed_in_classing(stages: NDArray[np.int8]) -> dict[str, NDArray[np.bool_]]:
    """Each of our assumptions in `ipcc_classes_of`, in words, and the rows whose class it sets."""
    classes, counted = ipcc_classes_of(stages), _classes_by_drainages(stages, LEAST_DRAINAGE_DAYS)
    is_upland = classes == UPLAND
    dry = "is wet for under {:.0%} of the season, so it is assumed to be {}"
    return {
        TOO_SHORT: classes < _classes_by_drainages(stages, 1),
        dry.format(MUCH_DRAINED_BELOW, "multiple_drainage"): (counted < classes) & ~is_upland,
        dry.format(UPLAND_BELOW, "upland"): is_upland,
    }


def _classes_by_drainages(stages: NDArray[np.int8], least_days: int) -> NDArray[np.int8]:
    """The number of drainages that last `least_days` or more, up to that of multiple drainage."""
    day, flooded = np.arange(stages.shape[1]), stages == FLOODED
    last_flooded = np.maximum.accumulate(np.where(flooded, day, -1), axis=1)[:, :-1]
    ends_one = flooded[:, 1:] & (last_flooded >= 0) & (day[:-1] - last_flooded >= least_days)
    classes = np.minimum(ends_one.sum(axis=1), _MANY_DRAINAGES)
    classes[(stages == INTERMITTENT).sum(axis=1) >= least_days] = _MANY_DRAINAGES
    return classes.astype(np.int8)


def _wet_share(stages: NDArray[np.int8]) -> NDArray[np.float64]:
    """The share of each season's days that are flooded or intermittently irrigated."""
    wet = np.isin(stages, (FLOODED, INTERMITTENT)).sum(axis=1)
    return wet / np.maximum((stages != UNSTATED).sum(axis=1), 1)


def warn_of_missed_drainage(
    name: str,
    schedule: WaterSchedule,
    transplant_day: Days,
    season_days: Days,
    hectares: NDArray[np.floating],
    place: str,
) -> None:
    """Say on how many hectares a regime is not classed as it is written. The arrays broadcast."""
    has_rice = hectares > 0
    transplant_day, season_days, hectares = (
        array[has_rice] for array in np.broadcast_arrays(transplant_day, season_days, hectares)
    )
    stages, which = schedule.distinct_stages(transplant_day, season_days)
    for assumed, affected in assumed_in_classing(stages).items():
        if area := hectares[affected[which]].sum():
            warn(f"{place}: on {area:,.0f} ha, {name!r} {assumed}. {CLASS_MATTERS}")
    last_flooded = season_days.astype(np.int64) - schedule.final_drainage_days - 1
    for spell in schedule.spells:
        first, end = spell.span(transplant_day)
        outside = first >= season_days
        faults = {
            "is outside the season": outside,
            "runs into the drainage before harvest": ~outside & (end > last_flooded),
            "comes before the first flooding": (first == 0) & (end <= last_flooded),
        }
        for fault, affected in faults.items():
            if missed := np.nansum(hectares * affected):
                warn(
                    f"{place}: the drainage of {name!r} that starts at {spell.start} {fault} on "
                    f"{missed:,.0f} ha, so it does not count as a drainage there. Limit the regime "
                    "by season or region, or give its start in days after transplanting."
                )


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Drainage(_Record):
    """A drained spell. It starts on a date, "MM-DD", or a number of days after transplanting."""

    start: str | int
    days: int = Field(ge=1, le=366)

    @model_validator(mode="after")
    def _start_is_a_day(self) -> Self:
        if isinstance(self.start, int):
            if not 0 <= self.start <= 365:
                raise ValueError(
                    f"start {self.start} must be from 0 to 365 days after transplanting"
                )
            return self
        try:
            day_of_year(self.start)
        except ValueError:
            raise ValueError(f'start {self.start!r} is not a date such as "06-24"') from None
        return self


class DatedRegime(_Record):
    """A schedule as recipes, scenario files and stores write it."""

    drainages: tuple[Drainage, ...] = ()
    final_drainage_days: int = Field(15, ge=0, le=366)
    reirrigate_cm: float | None = Field(None, ge=1, le=50)

    def warn_if_too_short(self, name: str, place: str) -> None:
        """For inputs without a calendar, where a regime has the class that it is written as."""
        if any(drainage.days < LEAST_DRAINAGE_DAYS for drainage in self.drainages):
            warn(f"{place}: {name!r} {TOO_SHORT}.")

    @property
    def schedule(self) -> WaterSchedule:
        spells = (Spell(DRAINED, drainage.start, drainage.days) for drainage in self.drainages)
        return WaterSchedule(tuple(spells), self.final_drainage_days, self.reirrigate_cm)

    def require_apart(self, transplant_day: Days, season_days: Days) -> None:
        """Refuse drainages that overlap within one of these seasons."""
        for one, other in combinations(self.schedule.spells, 2):
            firsts, ends = zip(one.span(transplant_day), other.span(transplant_day), strict=True)
            if (np.maximum(*firsts) < np.minimum(np.minimum(*ends), season_days)).any():
                raise InputError(
                    f"The drainages that start at {one.start}, {other.start} overlap. Join or "
                    "move them."
                )


class Regime(_Record):
    """One class of water_pattern. Without `pattern` or `dated`, it is a class alone."""

    name: str
    # For a dated regime, the class as it is written. `Rows.ipcc_classes` has the class that it
    # turns out to be in each season.
    ipcc_class: IpccClass
    pattern: int | None = None
    dated: DatedRegime | None = None

    @property
    def schedule(self) -> WaterSchedule | None:
        return self.dated.schedule if self.dated else None


def _built_in(name: str, ipcc_class: IpccClass, pattern: int | None = None) -> tuple[str, Regime]:
    return name, Regime(name=name, ipcc_class=ipcc_class, pattern=pattern)


# The patterns are those of Huang et al. (2004). Their IPCC classes are our assumption, and so is
# which of them comes nearest to each drained class.
NEAREST_PATTERNS = {"single_drainage": 3, "multiple_drainage": 2}
BUILT_IN = dict(
    [
        _built_in("1", "multiple_drainage", 1),
        _built_in("2", "multiple_drainage", 2),
        _built_in("3", "single_drainage", 3),
        _built_in("4", "continuously_flooded", 4),
        _built_in("5", "multiple_drainage", 5),
        _built_in("continuously_flooded", "continuously_flooded", 4),
        _built_in("single_drainage", "single_drainage"),
        _built_in("multiple_drainage", "multiple_drainage"),
        _built_in("regular_rainfed", "regular_rainfed"),
        _built_in("drought_prone", "drought_prone"),
        _built_in("deep_water", "deep_water"),
        _built_in("upland", "upland"),
        _built_in("irrigated", "irrigated"),
        _built_in("rainfed", "rainfed"),
    ]
)


def known_regimes(dated: Mapping[str, DatedRegime]) -> dict[str, Regime]:
    """The built-in regimes and the user's own, by name."""
    if taken := sorted(dated.keys() & BUILT_IN.keys()):
        raise InputError(f"The water regime {taken[0]!r} is built in. Give yours another name.")
    regimes = dict(BUILT_IN)
    for name, written in dated.items():
        counted = sum(drainage.days >= LEAST_DRAINAGE_DAYS for drainage in written.drainages)
        as_written = IPCC_CLASSES[min(counted, _MANY_DRAINAGES)]
        regimes[name] = Regime(name=name, ipcc_class=as_written, dated=written)
    return regimes
