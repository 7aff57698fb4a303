"""Run a model on a block of rows: mixes of areas, a calibration, scenarios and months."""

import functools
import operator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from paddyflux.arrays import Doubles
from paddyflux.core.calendar import NOMINAL_YEAR, dates_of
from paddyflux.core.draws import Draws, has_drawn_shares
from paddyflux.core.quantities import CATEGORIES
from paddyflux.core.rows import Rows
from paddyflux.engine.job import Scenario
from paddyflux.errors import InputError
from paddyflux.models.base import Batch, Model
from paddyflux.models.nitrous_oxide import direct_n2o
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_factors import drawn_factors, fixed_factors
from paddyflux.uncertainty.level_draws import LevelOnLattice
from paddyflux.uncertainty.level_factors import level_errors, with_levels


@dataclass(frozen=True, eq=False)
class PureRows:
    """Rows split so that each has one class of every category that is a mix of areas."""

    rows: Rows
    unsplit: Rows
    # For each pure row: the unsplit row that it is part of, and its mean share of that.
    parent: NDArray[np.intp]
    share: Doubles
    # The categories whose shares of the area differ from draw to draw.
    uncertain: tuple[str, ...]

    @classmethod
    def of(cls, unsplit: Rows, model: Model) -> Self:
        rows, parent, share = unsplit, np.arange(len(unsplit)), np.ones(len(unsplit))
        relevant = [n for n in CATEGORIES if n in rows and n in (*model.inputs, "water_pattern")]
        uncertain = tuple(name for name in relevant if has_drawn_shares(rows, name))
        groups = [f"{name}_group" for name in uncertain]
        rows = replace(rows, values={n: v for n, v in rows.values.items() if n not in groups})
        for name in relevant:
            if not rows.is_drawn(name):
                shares = rows[name] / rows[name].sum(axis=1, keepdims=True, dtype=np.float64)
                row, chosen = np.nonzero(shares)
                parent, share = parent[row], share[row] * shares[row, chosen]
                rows = rows.take(row).changed({name: np.eye(shares.shape[1], dtype="f4")[chosen]})
        return cls(rows, unsplit, parent, share, uncertain)

    def area_ratios(self, draws: Draws) -> Doubles | None:
        """(rows, draws): each pure row's area over its mean. None if that is always 1."""
        if not self.uncertain:
            return None
        return functools.reduce(operator.mul, (self._ratios(draws, n) for n in self.uncertain))

    def _ratios(self, draws: Draws, name: str) -> Doubles:
        chosen, shares = self.rows[name].argmax(axis=1), self.unsplit[name].astype(np.float64)
        mean = shares[self.parent, chosen] / shares.sum(axis=1)[self.parent]
        ratios = draws.shares(self.unsplit, name)[self.parent, chosen]
        ratios /= mean[:, None]
        return ratios

    def merged(self, values: NDArray[Any]) -> Doubles:
        """From values per ha of the pure rows to their mean over each unsplit row."""
        if len(self.unsplit) == len(self.rows):
            return values.astype(np.float64, copy=False)
        return sparse.csr_array((self.share, (self.parent, np.arange(self.parent.size)))) @ values


@dataclass(frozen=True, eq=False)
class Fluxes:
    # Each (rows, draws) in kg ha⁻¹: CH₄, then the model's other gases. With a calibration the CH₄
    # is calibrated, and comes once more at the end with the error of each draw's factors.
    gases: list[Doubles]
    raw_methane: Doubles
    daily: NDArray[np.floating] | None


@dataclass(frozen=True, eq=False)
class Simulator:
    model: Model
    calibration: Calibration | None = None
    # Those of a level by place. Without them its error is not drawn.
    knots: tuple[int, ...] = ()
    # By kind, the first doubt that the model has raised.
    doubts: dict[str, str] = field(default_factory=dict)

    def prepared(self, rows: Rows) -> Rows:
        """The rows with their context and their levels, ready to be cut into blocks."""
        in_context = self.model.with_context(rows) if len(rows) else rows
        return with_levels(in_context, self.model, self.calibration, self.knots)

    def fluxes(self, batch: Batch, daily: bool = False) -> Fluxes:
        """Where there is a level by place, the batch's rows must be `prepared`."""
        model, calibration = self.model, self.calibration
        if calibration is not None:
            batch = replace(batch, undrawn=model.level_factors)
        simulated = model.simulate(batch, daily)
        self.doubts.update({**simulated.doubts, **self.doubts})
        other_gases = dict(simulated.other_gases)
        if model.borrows_n2o:
            other_gases["n2o"] = direct_n2o(batch, model.draws_default_factors)
        by_gas = [simulated.flux, *(other_gases[gas] for gas in model.other_gases)]
        for flux in by_gas:
            if not np.isfinite(flux).all():
                place = batch.rows.place(int(np.argmin(np.isfinite(flux).all(axis=1))))
                raise InputError(f"{model.name} gave no finite flux for {place}. Check its inputs.")
        raw, *others = (flux.astype(np.float64) for flux in by_gas)
        if model.responses is not None:
            raw *= batch.rows["own_level"][:, None]
        if calibration is None:
            return Fluxes([raw, *others], raw, simulated.daily)
        methane = raw * fixed_factors(calibration, batch) if calibration.corrects_model else raw
        if calibration.level is None:
            drawn = raw * drawn_factors(calibration, batch)
        else:
            drawn = methane * level_errors(self._lattice, model, batch) if self.knots else methane
        return Fluxes([methane, *others, drawn], raw, simulated.daily)

    @functools.cached_property
    def _lattice(self) -> LevelOnLattice:
        assert self.calibration is not None and self.calibration.level is not None
        return LevelOnLattice.of(self.calibration.level, self.knots)

    def scenario_fluxes(
        self, scenario: Scenario, baseline: Batch, unchanged: list[Doubles]
    ) -> tuple[list[Doubles], Doubles]:
        """Each gas per ha of the baseline's area, on the baseline's draws; and the area's ratio."""
        gases = [np.zeros_like(flux) for flux in unchanged]
        area_ratio = np.zeros(len(baseline.rows))
        for part in scenario.parts(baseline.rows):
            area_ratio += part.weight
            used = np.flatnonzero(part.weight)
            if part.rows is None or not used.size:
                of_part = [flux[used] for flux in unchanged]
            else:
                before = replace(baseline, rows=baseline.rows.take(used))
                after = replace(baseline, rows=part.rows.take(used), baseline=before)
                of_part = self.fluxes(after).gases
            for total, flux in zip(gases, of_part, strict=True):
                total[used] += part.weight[used, None] * flux
        return gases, area_ratio


def monthly_shares(rows: Rows, daily: NDArray[np.floating] | None) -> Doubles:
    """(rows, 12): how a season's emission falls on the calendar months."""
    day = np.arange(rows["season_days"].max())
    in_season = day < rows["season_days"][:, None]
    weight = in_season.astype(np.float64)
    if daily is not None:
        emitted = np.maximum(daily[:, : day.size], 0) * weight
        weight = np.where(emitted.any(axis=1, keepdims=True), emitted, weight)
    year = rows["year"] if rows.notes.weather == "dated" else NOMINAL_YEAR
    if rows.notes.weather == "dated" and rows.notes.year_of == "harvest":
        year = year - (rows["transplant_day"] + rows["season_days"] - 1 > 365)
    month = dates_of(year, rows["transplant_day"], day.size).astype("M8[M]").astype(np.int64) % 12
    slot = month + 12 * np.arange(len(rows))[:, None]
    months = np.bincount(slot.ravel(), weight.ravel(), 12 * len(rows)).reshape(-1, 12)
    return months / months.sum(axis=1, keepdims=True)
