"""Figures and names as a reader sees them, alike in the report and in the plots."""

import math
from dataclasses import dataclass, replace
from typing import Self

import xarray as xr

from paddyflux.core.notes import Notes

_MASSES = (("Tg", 1e9), ("Gg", 1e6), ("t", 1e3), ("kg", 1.0))
_INPUTS = {
    "organic_matter": "Manure",
    "sand": "Sand content",
    "water_pattern": "Water management",
    "area": "Harvested area",
    "ph": "Soil pH",
    "tmax": "Maximum temperature",
    "tmin": "Minimum temperature",
    "unshared": "Errors that no two cells share",
}
ILLUSTRATIVE = "Illustrative:"


@dataclass(frozen=True)
class Unit:
    """A unit of mass in which some amount reads well, and the decimals that it deserves."""

    name: str
    kg: float
    decimals: int

    @classmethod
    def suiting(cls, kg: float, digits: int = 3) -> Self:
        name, size = next((unit for unit in _MASSES if abs(kg) >= unit[1]), _MASSES[-1])
        return cls(name, size, decimals_for(kg / size, digits))

    @classmethod
    def for_parts(cls, largest_kg: float) -> Self:
        """One step down from the largest part's own unit, so that small parts keep some digits."""
        unit = cls.suiting(largest_kg / 10)
        return cls(unit.name, unit.kg, decimals_for(largest_kg / unit.kg, 4))

    def showing(self, kg: float) -> Self:
        """The same unit, with more decimals where this amount would have under two digits."""
        return replace(self, decimals=max(self.decimals, decimals_for(kg / self.kg, 2)))

    def text(self, kg: float, signed: bool = False) -> str:
        return number(kg / self.kg, self.decimals, signed)

    def span(self, low: float, high: float, signed: bool = False) -> str:
        return f"{self.text(low, signed)} to {self.text(high, signed)}"


def decimals_for(value: float, digits: int = 3) -> int:
    if not value or not math.isfinite(value):
        return 0
    return min(6, max(0, digits - 1 - math.floor(math.log10(abs(value)))))


def number(value: float, decimals: int = 0, signed: bool = False) -> str:
    """With a real minus sign, and a dash for what is undefined."""
    if not math.isfinite(value):
        return "–"
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def significant(value: float) -> str:
    """Three significant digits at least, never with an exponent."""
    return number(value, decimals_for(value))


def share(part: float, whole: float, decimals: int = 0) -> str:
    if not whole:
        return "–"
    percent, least = 100 * part / whole, 10.0**-decimals
    text = f"<{least:.{decimals}f}" if 0 < percent < least / 2 else number(percent, decimals)
    return f"{text}\N{NARROW NO-BREAK SPACE}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"one {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def input_label(name: str) -> str:
    words = name.replace("_", " ")
    return _INPUTS.get(name, words[:1].upper() + words[1:])


def status_words(statuses: str) -> str:
    """From "not_published preliminary", of a total whose area has these among its statuses."""
    return "some area " + ", ".join(status.replace("_", " ") for status in statuses.split())


def caveats(result: xr.Dataset) -> list[str]:
    """The assumptions that nobody may miss, which stand on every map and above the total."""
    illustrative = [text for text in Notes.of(result).assumptions if text.startswith(ILLUSTRATIVE)]
    return [*illustrative, *selection_in_words(result)]


def selection_in_words(result: xr.Dataset) -> list[str]:
    """A sentence if the result is a selection from a run's, and none if it is whole."""
    return [result.attrs["selection"]] if "selection" in result.attrs else []
