"""A scenario as the engine runs it: fields are cut into pieces by the changes that they adopt."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from paddyflux import limits
from paddyflux.core.rows import Rows
from paddyflux.engine.job import Part
from paddyflux.engine.scenario_edits import Edit, edited


@dataclass(frozen=True, eq=False)
class Selection:
    """The values that some row variables must have, such as {"cell_region": [3, 4]}."""

    allowed: Mapping[str, list[int]]

    def of(self, rows: Rows) -> NDArray[np.bool_]:
        chosen = np.ones(len(rows), bool)
        for name, values in self.allowed.items():
            chosen &= np.isin(rows[name], values)
        return chosen


@dataclass(frozen=True, eq=False)
class Change:
    """Of the selected area, each edit takes its share and the rest stays as it is."""

    where: Selection
    edits: tuple[tuple[float, Edit], ...]


@dataclass(frozen=True, eq=False)
class AreaChange:
    where: Selection
    # For each of the store's years.
    factor: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Mitigation:
    """`adoption` of the selected area takes up the whole scenario.

    Within that, changes apply in order, and their own shares are independent of one another.
    """

    name: str
    where: Selection
    adoption: float
    changes: tuple[Change, ...]
    area_changes: tuple[AreaChange, ...]
    description: dict[str, Any]

    def describe(self) -> dict[str, Any]:
        return self.description

    def water_alone(self) -> Self:
        """The scenario without its changes to any other input."""
        changes = tuple(each for each in self.changes if each.edits[0][1].name == "water_pattern")
        return replace(self, changes=changes, area_changes=())

    def parts(self, rows: Rows) -> list[Part]:
        adopting = self.adoption * self.where.of(rows)
        unchanged = 1.0 - adopting
        for change in self.area_changes:
            factor = change.factor[rows["year_index"]]
            adopting = adopting * np.where(change.where.of(rows), factor, 1)
        pieces = [Part(adopting)]
        for each in self.changes:
            if (chosen := each.where.of(rows)).any():
                pieces = [cut for piece in pieces for cut in _cut(piece, each, chosen, rows)]
                limits.require_at_most(
                    "Pieces of one field, from changes that overlap and are adopted in part",
                    np.count_nonzero([piece.weight for piece in pieces], axis=0).max(),
                    limits.MAX_SCENARIO_PIECES,
                    "Give the adoption once, for the whole scenario.",
                )
        unchanged = sum((piece.weight for piece in pieces if piece.rows is None), unchanged)
        return [Part(unchanged), *(piece for piece in pieces if piece.rows is not None)]


def _cut(piece: Part, change: Change, chosen: NDArray[np.bool_], rows: Rows) -> Iterator[Part]:
    taken = sum(share for share, _ in change.edits)
    rest = piece.weight * np.where(chosen, round(1 - taken, 12), 1)
    if rest.any():
        yield Part(rest, piece.rows)
    for share, edit in change.edits:
        weight = piece.weight * chosen * share
        if weight.any():
            yield Part(weight, edited(rows if piece.rows is None else piece.rows, edit, weight > 0))
