"""Water classes that a model does not simulate, but runs as a flooded field times a ratio.

A drained class has no dates to simulate, so CH4MOD takes the ratio that paired trials measured.
For rainfed, deep-water and upland rice, the models that were built on irrigated paddies take the
IPCC's factor (SFw; 2019 Refinement, vol. 4, table 5.12). That is our assumption, and has not been
tested against measurements. Upland rice is never flooded, and its factor is exactly 0.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.core.rows import Rows, labels
from paddyflux.core.water import IPCC_CLASSES
from paddyflux.models.base import Batch, Model
from paddyflux.models.ipcc.defaults import REFINEMENT_2019, Default, log_sigma

FACTOR = "water_factor"
# A season's emission over that of a continuously flooded field in the same trial: the geometric
# mean over 14 and 44 studies, with its 95 % interval. examples/validation/drainage.py makes them.
MEASURED_RATIOS = {
    "single_drainage": Default(0.62, 0.49, 0.78),
    "multiple_drainage": Default(0.49, 0.42, 0.57),
}
_FACTORS = {**REFINEMENT_2019.water, **MEASURED_RATIOS}


def measured_changes(before: Sequence[str], after: Sequence[str]) -> NDArray[np.float64]:
    """(3, fields): emission after a change of class over that before, and its lowest and highest.

    A class's range spans the trials' interval and the IPCC's. Those of two drained classes are
    taken as independent. It is NaN where the trials say nothing: between two flooded fields, and
    for rice that is not irrigated.
    """
    terms = {"continuously_flooded": (0.0, 0.0, 0.0)}
    for name, measured in MEASURED_RATIOS.items():
        default = REFINEMENT_2019.water[name]
        low, high = np.log([min(measured.low, default.low), max(measured.high, default.high)])
        terms[name] = np.log(measured.value), (high + low) / 2, (high - low) / 2
    old, new = (
        np.transpose([terms.get(name, (np.nan,) * 3) for name in names])
        for names in (before, after)
    )
    middle, reach = new[1] - old[1], np.hypot(new[2], old[2])
    return np.where(reach > 0, np.exp([new[0] - old[0], middle - reach, middle + reach]), np.nan)


@dataclass(frozen=True)
class BorrowedFactors:
    """The classes that one model scales, each with its emission over that of `reference`."""

    model: str
    reference: str
    ratios: Mapping[str, float]

    @classmethod
    def of(cls, model: str, reference: str, covered: Iterable[str]) -> "BorrowedFactors":
        """The model's result stands for `reference`, and it has its own way with `covered`."""
        scaled = [str(name) for name in IPCC_CLASSES if name not in {reference, *covered}]
        ratios = {name: _FACTORS[name].value / _FACTORS[reference].value for name in scaled}
        return cls(model, reference, ratios)

    def apply_to(self, inputs: xr.Dataset) -> bool:
        if "water_pattern" not in inputs:
            return False
        return bool(self.ratios.keys() & {*labels(inputs, "water_pattern_class")})

    def factors_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        return (FACTOR,) if self.apply_to(inputs) else ()

    def assumptions_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        if not self.apply_to(inputs):
            return ()
        present = labels(inputs, "water_pattern_class")
        return (*self._measured_in_words(present), *self._assumed_in_words(present))

    def measured_in(self, rows: Rows) -> tuple[str, ...]:
        """The sentence on the measured ratios, if any of the rows takes one."""
        return self._measured_in_words(_classes_in_use(rows))

    def doubts(self, rows: Rows) -> dict[str, str]:
        if not self._assumed_in_words(_classes_in_use(rows)):
            return {}
        return {FACTOR: self._assumed_in_words(rows.classes["water_pattern"])[0]}

    def scaled(self, flux: NDArray[np.floating], batch: Batch) -> NDArray[np.floating]:
        """(rows, draws) flux times each draw's factor, whose error all rows of a class share."""
        rows = batch.rows
        names = rows.classes.get("water_pattern", ())
        if not self.ratios.keys() & {*names}:
            return flux
        regime, scaled = batch.classes("water_pattern"), flux.copy()
        follows_class = ~rows.has_own_schedule()
        for position, name in enumerate(names):
            if name not in self.ratios:
                continue
            chosen = regime == position
            if (used := np.flatnonzero(chosen.any(axis=1) & follows_class)).size:
                sigma = log_sigma(_FACTORS[name].low, _FACTORS[name].high)
                some = replace(batch, rows=rows.take(used))
                error = some.lognormal(FACTOR, IPCC_CLASSES.index(name), sigma)
                scaled[used] *= np.where(chosen[used], self.ratios[name] * error, 1)
        return scaled

    def _measured_in_words(self, present: Iterable[str]) -> tuple[str, ...]:
        if not (ratios := self._listed(name for name in present if name in MEASURED_RATIOS)):
            return ()
        return (
            f"A water class has no dates, so {self.model} runs drained rice as flooded, and "
            f"multiplies the result by the ratio measured in paired field trials: {ratios}.",
        )

    def _assumed_in_words(self, present: Iterable[str]) -> tuple[str, ...]:
        if not (ratios := self._listed(name for name in present if name not in MEASURED_RATIOS)):
            return ()
        return (
            f"Assumed, and not tested against measurements: {self.model} has no treatment of its "
            f"own for some water classes, so it runs them as {self.reference.replace('_', ' ')} "
            f"rice and multiplies the result by the IPCC's 2019 factor relative to that: {ratios}.",
        )

    def _listed(self, names: Iterable[str]) -> str:
        return ", ".join(f"{name} {self.ratios[name]:.2g}" for name in names if name in self.ratios)


def _classes_in_use(rows: Rows) -> list[str]:
    if "water_pattern" not in rows:
        return []
    is_used = rows["water_pattern"][~rows.has_own_schedule()].any(axis=0)
    return np.array(rows.classes["water_pattern"])[is_used].tolist()


class IrrigatedModel(Model):
    """A model of irrigated paddies, which covers other rice by its `borrowed` factors."""

    borrowed: BorrowedFactors

    def doubts(self, rows: Rows) -> Mapping[str, str]:
        return self.borrowed.doubts(rows)

    def factors_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        return self.borrowed.factors_on(inputs)

    def assumptions_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        return (*self.assumptions, *self.borrowed.assumptions_on(inputs))
