"""What a scenario can do to rows: change a number, the weather, or the class of a category."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.core.quantities import QUANTITIES, WHOLE_DAYS
from paddyflux.core.rows import Rows
from paddyflux.core.water import IPCC_CLASSES, NEAREST_PATTERNS, DatedRegime, Regime
from paddyflux.models.organic_matter import DECAY_SOURCES, RESIDUE_SOURCES, with_residue_following


@dataclass(frozen=True)
class Line:
    """value × scale + shift, kept within limits. To set a value is to scale by zero."""

    scale: float
    shift: float
    within: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, values: Any) -> Any:
        return np.clip(values * self.scale + self.shift, *self.within)


@dataclass(frozen=True)
class NumberEdit:
    """Moves a number, and with it the deviation and bounds of its draws."""

    name: str
    line: Line
    # What stands for an input that the store lacks.
    default: float = 0

    def __call__(self, rows: Rows) -> Rows:
        before = rows.get(self.name, self.default).astype(np.float64)
        after = self.line(before)
        values = {self.name: np.rint(after).astype(np.int64) if self.name in WHOLE_DAYS else after}
        if self.name not in rows.spreads:
            return rows.changed(values)
        spread, possible = rows.spreads[self.name], QUANTITIES[self.name]
        ends = self.line(np.array([spread.lower, spread.upper]))
        lower, upper = np.clip(ends, possible.lowest, possible.highest).tolist()
        values[f"{self.name}_sd"] = rows[f"{self.name}_sd"] * self.line.scale
        spreads = {**rows.spreads, self.name: replace(spread, lower=lower, upper=upper)}
        return replace(rows.changed(values), spreads=spreads)


@dataclass(frozen=True)
class Warming:
    kelvin: float
    name: str = "temperature"

    def __call__(self, rows: Rows) -> Rows:
        offset = rows.get("temperature_offset", 0) + self.kelvin
        return rows.changed({"temperature_offset": offset.astype(np.float32)})


@dataclass(frozen=True)
class WeatherEdit:
    name: str
    line: Line

    def __call__(self, rows: Rows) -> Rows:
        points, index = np.unique(rows["weather_index"], return_inverse=True)
        weather = {name: record[points] for name, record in rows.weather.items()}
        weather[self.name] = self.line(weather[self.name]).astype(np.float32)
        return replace(rows.changed({"weather_index": index}), weather=weather)


@dataclass(frozen=True)
class ClassEdit:
    """Turns the classes in `only`, or else all of them, into `target`."""

    name: str
    target: str
    only: frozenset[str] | None = None
    # The target's definition, if it is one of the scenario file's own water regimes.
    regime: DatedRegime | None = None

    def __call__(self, rows: Rows) -> Rows:
        rows = self._with_target(rows)
        classes, shares = rows.classes[self.name], rows[self.name]
        becomes = np.where(self._turned(rows), classes.index(self.target), np.arange(len(classes)))
        if not rows.is_drawn(self.name):
            moved = np.zeros_like(shares)
            np.add.at(moved, (np.arange(len(rows))[:, None], becomes), shares)
            return rows.changed({self.name: moved})
        # The shares stay, so that each draw starts from the class that it has in the baseline.
        key = f"{self.name}_becomes"
        if key in rows:
            earlier = rows[key].astype(np.intp)
            becomes[:, : earlier.shape[1]] = np.take_along_axis(becomes, earlier, axis=1)
        return rows.changed({key: becomes.astype(np.int8)})

    def takes(self, regime: Regime) -> bool:
        """Whether it turns a water regime. A dated one has the class that it is written as."""
        return self.only is None or self._names(regime) or regime.ipcc_class in self.only

    def _names(self, regime: Regime) -> bool:
        pattern = NEAREST_PATTERNS.get(regime.name, regime.pattern)
        return bool({regime.name, str(pattern)} & (self.only or set()))

    def _turned(self, rows: Rows) -> NDArray[np.bool_]:
        """(rows, classes): those that `only` names.

        A water pattern takes in the class that it comes nearest to, and an IPCC class every regime
        that is of that class in the row's season.
        """
        classes = rows.classes[self.name]
        if self.only is None:
            return np.ones((len(rows), len(classes)), bool)
        turned = np.tile([name in self.only for name in classes], (len(rows), 1))
        if self.name == "water_pattern":
            turned |= [self._names(regime) for regime in rows.regimes]
            turned |= np.array([name in self.only for name in IPCC_CLASSES])[rows.ipcc_classes()]
        return turned

    def _with_target(self, rows: Rows) -> Rows:
        classes = rows.classes.get(self.name, ())
        if self.target in classes:
            return rows
        shares = np.ones((len(rows), 1), np.float32)
        if classes:
            shares = np.column_stack([rows[self.name], 0 * shares])
        notes = rows.notes
        if self.regime is not None:
            dated = {**notes.dated_regimes, self.target: self.regime}
            notes = notes.model_copy(update={"dated_regimes": dated})
        extended = {**rows.classes, self.name: (*classes, self.target)}
        return replace(rows.changed({self.name: shares}), classes=extended, notes=notes)


Edit = NumberEdit | Warming | WeatherEdit | ClassEdit


def edited(rows: Rows, edit: Edit, used: NDArray[np.bool_]) -> Rows:
    """The rows after an edit, with the residue that follows from it in those that are `used`."""
    after = edit(rows)
    if edit.name not in ("residue", *RESIDUE_SOURCES, *DECAY_SOURCES):
        return after
    return with_residue_following(rows, after, used)
