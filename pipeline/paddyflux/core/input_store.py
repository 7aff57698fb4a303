"""The input store: its checks, and writing it. docs/architecture.md lays out its variables."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux import limits
from paddyflux.core import season_shares
from paddyflux.core.quantities import CATEGORIES, QUANTITIES, WEATHER, require_possible
from paddyflux.core.rows import Rows
from paddyflux.errors import InputError
from paddyflux.storage import stores
from paddyflux.storage.location import Location, PathOrUrl
from paddyflux.storage.traces import with_codes, without_copies
from paddyflux.storage.workspace import claimed, require_replaceable

_SHARES = (*CATEGORIES, "water_pattern_mix")
# Writes the lazy variables of a store in which they are only declared.
Fill = Callable[[Location], None]
_SAMPLED_STRETCHES, _CELLS_PER_STRETCH = 8, 32


def companions(name: str) -> list[str]:
    """The variables that may describe an input further, and go if it is replaced."""
    parts = ("_sd", "_group", "_sample_size", "_status")
    return [name + part for part in parts]


def chunk_cells(cells: int) -> int:
    """Cells per stored chunk: enough chunks to share out, few enough to be cheap to read."""
    return int(np.clip(2 ** np.ceil(np.log2(max(cells, 1) / 32)), 1024, 16384))


def sample_cells(store: xr.Dataset) -> NDArray[np.intp]:
    """Some cells with rice from all over the store, in stretches, so that few chunks are read."""
    has_rice = store.variables["area"] != 0
    has_rice = has_rice.any([dim for dim in has_rice.dims if dim != "cell"])
    cells = np.flatnonzero(has_rice.compute(scheduler="sync").values)
    if not cells.size:
        raise InputError("The input store has no cell with rice.")
    stretches = np.array_split(cells, _SAMPLED_STRETCHES)
    return np.concatenate([stretch[:_CELLS_PER_STRETCH] for stretch in stretches])


def require_layout(store: xr.Dataset) -> None:
    """Refuse a dataset that is not laid out as an input store. Reads no large array."""
    needed = ["year", "season", "region", "area", "cell_region"]
    if any(name in store for name in WEATHER):
        needed += ["weather_index", "year_start", "transplant_day", "season_days"]
    for name in QUANTITIES:
        if f"{name}_group" in store:
            needed += [name, f"{name}_sd"]
    for name in _SHARES:
        if f"{name}_sample_size" in store:
            needed += [name, f"{name}_group"]
    if season_shares.GROUP in store:
        needed.append(season_shares.SD)
    needed += [f"{name}_class" for name in CATEGORIES if name in store]
    if missing := [name for name in needed if name not in store.variables]:
        raise InputError(f"The input store lacks {', '.join(missing)}. Make it with `prepare`.")
    if "cell" not in store["area"].dims or store.sizes["cell"] == 0:
        raise InputError("The input store has no cell with rice.")
    for dim, limit in [
        ("cell", limits.MAX_CELLS),
        ("year", limits.MAX_YEARS),
        ("season", limits.MAX_SEASONS),
        ("region", limits.MAX_REGIONS),
    ]:
        limits.require_at_most(f"The number of {dim}s", store.sizes[dim], limit)


def require_valid(rows: Rows) -> None:
    """Refuse rows with a missing or impossible value."""
    if not ((rows["cell_region"] >= 0) & (rows["cell_region"] < len(rows.regions))).all():
        raise InputError("The store's cell_region points outside its regions. Prepare again.")
    for name in rows.values.keys() & QUANTITIES.keys():
        require_possible(name, rows[name], rows.place)
    for name in rows.spreads:
        deviation = rows[f"{name}_sd"]
        _require(rows, np.isfinite(deviation) & (deviation >= 0), f"{name}_sd must be 0 or more")
    for name in (name for name in _SHARES if name in rows):
        whole = (rows[name] >= 0).all(axis=1) & (np.abs(rows[name].sum(axis=1) - 1) < 1e-3)
        _require(rows, whole, f"the shares of {name} must add up to 1")
        size = rows.get(f"{name}_sample_size", 1)
        _require(rows, np.isfinite(size) & (size > 0), f"{name}_sample_size must be above 0")
    sd, largest = rows.get(season_shares.SD, 0), season_shares.LARGEST_SD
    _require(rows, (sd >= 0) & (sd <= largest), f"{season_shares.SD} must be from 0 to {largest}")
    if "temperature_offset" in rows:
        offset = np.abs(rows["temperature_offset"])
        _require(rows, offset < 60, "temperature_offset must be within 60 K")
    for name, record in rows.weather.items():

        def place(position: int, days: int = record.shape[1]) -> str:
            row = int(np.argmax(rows["weather_index"] == position // days))
            return f"{rows.place(row)}, day {position % days + 1} of the weather"

        require_possible(name, record, place)


def write_inputs(store: xr.Dataset, location: Location, fill: Fill | None = None) -> None:
    """Write an input dataset, lazy or not, to a place that nobody reads yet."""
    require_layout(store)
    chunks = {"cell": chunk_cells(store.sizes["cell"]), "weather_point": 1024}
    attrs = {name: value for name, value in store.attrs.items() if name != "fingerprint"}
    content = with_codes(without_copies(store)).copy()
    content.attrs = attrs | stores.identity("inputs", complete=False)
    stores.write_arrays(content, location, chunks, compute=fill is None)
    if fill is not None:
        fill(location)
    stores.mark_complete(location, {"fingerprint": stores.fingerprint(location)})


def save_inputs(
    store: xr.Dataset, output: PathOrUrl, overwrite: bool = False, fill: Fill | None = None
) -> xr.Dataset:
    """Store an input dataset whole or not at all, and return it opened from there."""
    target = Location.of(output)
    with claimed(target) as workspace:
        require_replaceable(target, "inputs", overwrite)
        workspace.store.remove()
        try:
            write_inputs(store, workspace.store, fill)
        except BaseException:
            workspace.clear()
            raise
        workspace.publish()
    return stores.open_store(target.url, "inputs")


def _require(rows: Rows, holds: np.ndarray, rule: str) -> None:
    if not holds.all():
        raise InputError(f"{rows.place(int(np.argmin(holds)))}: {rule}.")
