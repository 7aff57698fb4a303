"""Set what a scenario's change of water does in the model beside what field trials measured.

The result cannot show that, since a scenario may change other inputs too. So the model runs once
more, on a sample of the fields, with the water alone changed and every input at its mean.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.rows import Rows, read_rows
from paddyflux.core.water import IPCC_CLASSES
from paddyflux.engine.scenarios import Mitigation
from paddyflux.engine.simulation import PureRows, Simulator
from paddyflux.errors import warn
from paddyflux.models.base import Batch
from paddyflux.models.coverage import measured_changes

_SAMPLED_CELLS = 32


def warn_of_unlikely_cut(
    scenario: Mitigation, store: xr.Dataset, hectares: Doubles, simulator: Simulator
) -> None:
    """`hectares` is, by cell, the irrigated rice whose water the scenario may change."""
    if not hectares.any():
        return
    rows, weight = _sample(store, hectares, simulator)
    sums = np.zeros(5)
    for part in scenario.water_alone().parts(rows):
        if part.rows is None:
            continue
        ratios = measured_changes(_classes(rows), _classes(part.rows))
        is_changed = _regimes(rows) != _regimes(part.rows)
        used = np.flatnonzero(is_changed & (part.weight > 0) & ~np.isnan(ratios[0]))
        if used.size:
            baseline = Batch(rows.take(used))
            changed = replace(baseline, rows=part.rows.take(used), baseline=baseline)
            before, after = (simulator.fluxes(each).gases[0][:, 0] for each in (baseline, changed))
            sums += np.array([before, after, *(before * ratios[:, used])]) @ (
                weight[used] * part.weight[used]
            )
    if sums[0] <= 0:
        return
    modelled, measured, low, high = sums[1:] / sums[0] - 1
    if not low <= modelled <= high:
        warn(
            f"Scenario {scenario.name!r}: on the irrigated rice whose water it changes, "
            f"{simulator.model.name} changes methane by about {modelled:+z.0%} through the water "
            f"alone. Paired field trials give {measured:+z.0%} for the same IPCC classes, and they "
            f"and the IPCC's ranges allow {low:+z.0%} to {high:+z.0%}. So the saving is "
            f"probably too {'large' if modelled < low else 'small'}, unless your own measurements "
            "bear it out."
        )


def _sample(store: xr.Dataset, hectares: Doubles, simulator: Simulator) -> tuple[Rows, Doubles]:
    """Rows of one class each, from cells picked in proportion to `hectares`, and their weights."""
    steps = (np.arange(_SAMPLED_CELLS) + 0.5) / _SAMPLED_CELLS * hectares.sum()
    cells, picks = np.unique(np.searchsorted(np.cumsum(hectares), steps), return_counts=True)
    rows = read_rows(store, cells)
    at_means = {name: array for name, array in rows.values.items() if not name.endswith("_group")}
    pure = PureRows.of(simulator.prepared(replace(rows, values=at_means)), simulator.model)
    of_cell = (picks / hectares[cells])[np.searchsorted(cells, pure.rows["cell_index"])]
    return pure.rows, of_cell * pure.rows["area"] * pure.share


def _regimes(rows: Rows) -> NDArray[np.intp]:
    return rows["water_pattern"].argmax(axis=1)


def _classes(rows: Rows) -> list[str]:
    return [IPCC_CLASSES[position] for position in rows.main_water_class()]
