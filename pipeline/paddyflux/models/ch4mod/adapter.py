"""From rows to the arguments of CH4MOD's kernels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from paddyflux.core.rows import Rows, distinct_rows
from paddyflux.core.settings import Section, validate
from paddyflux.core.water import NEAREST_PATTERNS, IpccClass
from paddyflux.errors import InputError, warn
from paddyflux.models.availability import SCENARIOS
from paddyflux.models.base import Batch, Simulated
from paddyflux.models.ch4mod.days import simulate_days
from paddyflux.models.coverage import FACTOR, BorrowedFactors, IrrigatedModel, measured_changes
from paddyflux_kernels.ch4mod import block, water

CONTINUOUS_FLOODING = 4
# What gives the figures of paddyflux 0.1.0, and so keeps the meaning of a calibration fitted then.
FIRST_RELEASE_SETTINGS: dict[str, Any] = {"drained_classes": "patterns"}
# The numeric inputs that `kernel_inputs` reads.
_NUMBERS = ("yield", "sand", "variety", "organic_matter", "residue_easy", "residue_structural")


class Settings(Section):
    patterns: dict[IpccClass, Annotated[int, Field(ge=1, le=5)]] = Field(default_factory=dict)
    """The water pattern that stands for an IPCC class, such as {deep_water = 4}, unscaled."""
    drained_classes: Literal["measured", "patterns"] = "measured"
    """Single and multiple drainage: flooded times the measured ratio, or patterns 3 and 2."""
    dated_redox: Literal["ch4mod", "daycent"] = "ch4mod"
    """Whose equations the redox potential follows where the water is dated."""


class Ch4mod(IrrigatedModel):
    name = "ch4mod"
    needs = (
        "yield",
        "sand",
        "water_pattern",
        "temperature",
        "transplant_day",
        "season_days",
        "residue_easy",
        "residue_structural",
    )
    inputs = ("yield", "organic_matter", "sand", "water_pattern", "variety")
    factors = (FACTOR,)
    first_release_settings = FIRST_RELEASE_SETTINGS
    dated_water = True
    block_rows = 256
    method = (
        "Emissions are estimated with CH4MOD (Huang et al. 1998, 2004), a semi-empirical model "
        "that follows methane production and emission day by day from air temperature, grain "
        "yield, soil sand content, organic matter and the water regime.",
    )
    error = SCENARIOS["M-S0"].error

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # For each class that is not scaled, the pattern that it runs as.
        self.stand_ins = {str(name): pattern for name, pattern in settings.patterns.items()}
        if settings.drained_classes == "patterns":
            self.stand_ins = NEAREST_PATTERNS | self.stand_ins
        self.borrowed = BorrowedFactors.of("CH4MOD", "continuously_flooded", self.stand_ins)
        self.assumptions = tuple(
            f"CH4MOD runs the water class {name} as its pattern {pattern}."
            for name, pattern in self.stand_ins.items()
        )
        if settings.dated_redox == "daycent":
            self.assumptions += ("Under dated water, Eh follows DayCent's equations.",)

    def check(self, rows: Rows) -> None:
        days = rows["season_days"]
        if (outside := np.flatnonzero((days < water.MIN_DAYS) | (days > water.MAX_DAYS))).size:
            raise InputError(
                f"{rows.place(int(outside[0]))}: the season lasts {days[outside[0]]} days, but "
                f"CH4MOD's growth curve holds for {water.MIN_DAYS} to {water.MAX_DAYS}. Check the "
                "days of transplanting and harvest."
            )
        self._schedules(rows)  # Refuses an unknown regime, and drainages that overlap.

    def simulate(self, batch: Batch, daily: bool = False) -> Simulated:
        rows = batch.rows
        first, season = rows.distinct_seasons()
        temperature = rows.take(first).series("temperature")
        of_row: NDArray[np.intp] | slice = slice(None)
        fields = batch
        if len(first) < len(rows):
            distinct, kind = self._distinct_fields(rows, season)
            if len(distinct) < len(rows):
                fields = replace(batch, rows=rows.take(distinct))
                season, of_row = season[distinct], kind
        by_day = np.empty((len(season), temperature.shape[1])) if daily else None
        days, inputs = fields.rows["season_days"], self.kernel_inputs(fields)
        flux = block.simulate(temperature, days, **inputs, daily=by_day, weather_of_row=season)
        return Simulated(
            self.borrowed.scaled(flux[of_row], batch), None if by_day is None else by_day[of_row]
        )

    def _distinct_fields(
        self, rows: Rows, season: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """`distinct_rows` by all that the kernel is given. Several classes may share a pattern."""
        names = (f"{name}{part}" for name in _NUMBERS for part in ("", "_sd", "_group"))
        columns = [rows[name] for name in names if name in rows]
        if rows.is_drawn("water_pattern"):
            columns += [rows["water_pattern_group"], *rows["water_pattern"].T]
        if "water_pattern_becomes" in rows:
            columns += [*rows["water_pattern_becomes"].T, rows["water_pattern"].argmax(axis=1)]
        elif not rows.is_drawn("water_pattern"):
            columns.append(self._schedules(rows)[0][rows["water_pattern"].argmax(axis=1)])
        return distinct_rows(season, *columns)

    def daily_series(self, rows: Rows) -> xr.Dataset:
        batch = Batch(rows)
        scale = self.borrowed.scaled(np.ones((len(rows), 1)), batch)
        inputs = self.kernel_inputs(batch)
        series = simulate_days(rows, inputs, scale[:, 0])
        if rows.has_own_schedule().any():
            self._warn_of_deep_cuts(rows, inputs, series["ch4_kg_ha"].values)
        return series

    def _warn_of_deep_cuts(
        self, rows: Rows, inputs: Mapping[str, Any], flux: NDArray[np.floating]
    ) -> None:
        """Name a field whose dated drainage cuts more than its class does in trials."""
        unchanged = {**inputs, "pattern": CONTINUOUS_FLOODING}
        flooded = block.simulate(rows.series("temperature"), rows["season_days"], **unchanged)[:, 0]
        classes = [rows.regimes[k].ipcc_class for k in rows["water_pattern"].argmax(axis=1)]
        measured, low, _ = measured_changes(["continuously_flooded"] * len(rows), classes)
        if not (deep := np.flatnonzero(rows.has_own_schedule() & (flux < low * flooded))).size:
            return
        row = int(deep[0])
        cut = 1 - flux[row] / flooded[row]
        more = f" So it is in {deep.size - 1} more row(s)." if deep.size > 1 else ""
        other = ', or try the setting dated_redox = "daycent"'
        warn(
            f"{rows.place(row)}: its dated water cuts methane by {cut:.0%} in CH4MOD, "
            f"where {classes[row]} cuts {1 - measured[row]:.0%} in paired field trials. "
            "For their mean, give the class in place of the dates"
            f"{other if self.settings.dated_redox == 'ch4mod' else ''}.{more}"
        )

    def kernel_inputs(self, batch: Batch) -> dict[str, Any]:
        """The arguments of `block.simulate` that describe crop, soil and water."""
        rows, numbers = batch.rows, batch.compact_numbers
        easy, structural = numbers("residue_easy"), numbers("residue_structural")
        if "organic_matter" in rows:
            manure = numbers("organic_matter")
            easy_share = rows.notes.organic_matter_rule.manure_easy_share
            easy, structural = easy + easy_share * manure, structural + (1 - easy_share) * manure
        patterns, schedules = self._schedules(rows)
        regimes, of_row = batch.class_table("water_pattern")
        pattern = patterns.take(regimes)[of_row]
        if (has_schedule := rows.has_own_schedule()).any():
            pattern[has_schedule] = water.FIRST_DATED + len(schedules)
            schedules.append(_stages_of_fields(rows))
        if self.settings.dated_redox == "daycent":
            schedules = [water.with_daycent_redox(stages) for stages in schedules]
        return {
            "grain_yield": numbers("yield"),
            "easy": easy,
            "structural": structural,
            "sand": numbers("sand"),
            "variety": numbers("variety") if "variety" in rows else np.ones((len(rows), 1)),
            "pattern": pattern,
            "stages": np.stack(schedules, axis=1) if schedules else None,
        }

    def _schedules(self, rows: Rows) -> tuple[NDArray[np.int16], list[NDArray[np.int8]]]:
        """The kernel's pattern for each regime, and the (rows, days) stages of the dated ones."""
        patterns: list[int] = []
        schedules: list[NDArray[np.int8]] = []
        for regime in rows.regimes:
            if regime.dated is None:
                unless_named = regime.pattern or CONTINUOUS_FLOODING
                patterns.append(self.stand_ins.get(regime.name, unless_named))
            else:
                patterns.append(water.FIRST_DATED + len(schedules))
                calendar = rows["transplant_day"], rows["season_days"]
                regime.dated.require_apart(*calendar)
                schedules.append(regime.dated.schedule.stages(*calendar))
        return np.array(patterns, np.int16), schedules


def _stages_of_fields(rows: Rows) -> NDArray[np.int8]:
    """(rows, days) from the rows' own schedules. The kernel numbers the stages as core does."""
    days = rows["season_days"]
    stages = np.zeros((len(rows), days.max()), np.int8)
    for row in np.flatnonzero(rows.has_own_schedule()):
        schedule = rows["water_schedule"][row]
        stages[row, : days[row]] = schedule.stages(rows["transplant_day"][row], days[row])[0]
    return stages


def create(settings: Mapping[str, Any]) -> Ch4mod:
    return Ch4mod(validate(settings, Settings, "The settings of ch4mod"))
