"""Inputs as if they were unknown (Zhang et al. 2017), for an inventory or for single fields.

A withheld number takes its mean, and withheld water is the one `regime`. Nothing follows from a
withheld input, since whoever lacks it has only the mean of what would follow.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from paddyflux.core.input_store import companions
from paddyflux.core.quantities import RESIDUE_POOLS
from paddyflux.core.rows import Rows
from paddyflux.models.availability import WITHHELD_WATER

_WATER = "water_pattern"
_ORGANIC_MATTER = (
    *("organic_matter", "residue", *RESIDUE_POOLS, "straw_returned"),
    *("added_straw", "added_straw_share", "added_straw_days"),
    *("straw_short", "straw_long", "compost", "farmyard_manure", "green_manure"),
)


def withheld_rows(rows: Rows, names: Iterable[str], regime: str = WITHHELD_WATER) -> Rows:
    numbers, water, dropped = _plan(names, rows)
    values = {name: array for name, array in rows.values.items() if name not in dropped}
    values |= {n: np.full(len(rows), np.average(rows[n], weights=rows["area"])) for n in numbers}
    spreads = {name: spread for name, spread in rows.spreads.items() if name not in numbers}
    classes = dict(rows.classes)
    if water:
        values[_WATER], classes[_WATER] = np.ones((len(rows), 1), np.float32), (regime,)
    return replace(rows, values=values, classes=classes, spreads=spreads)


def withheld_store(
    store: xr.Dataset, names: Iterable[str], regime: str = WITHHELD_WATER
) -> xr.Dataset:
    numbers, water, dropped = _plan(names, store)
    store = store.drop_vars(dropped, errors="ignore")
    for name in numbers:
        values, area = xr.broadcast(store[name], store["area"].astype(float))
        mean = (values * area).where(area > 0).sum() / area.sum()
        store = store.assign({name: float(mean.compute(scheduler="threads"))})
    if water:
        one_class = xr.DataArray([1.0], {f"{_WATER}_class": [regime]})
        store = store.drop_dims(f"{_WATER}_class").assign({_WATER: one_class})
    return store


def _plan(names: Iterable[str], present: Rows | xr.Dataset) -> tuple[list[str], bool, list[str]]:
    """The numbers that take their mean, whether the water is withheld, and what goes with them."""
    affected = [
        each
        for name in names
        for each in (_ORGANIC_MATTER if name == "organic_matter" else (name,))
        if each in present
    ]
    dropped = [companion for name in affected for companion in companions(name)]
    if water := _WATER in affected:
        dropped += ["water_schedule", f"{_WATER}_mix", *companions(f"{_WATER}_mix")]
    return [name for name in affected if name != _WATER], water, dropped
