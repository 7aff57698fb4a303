"""The result store while a run writes it: declared first, filled by workers, then completed."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from paddyflux.core import season_shares
from paddyflux.core.rows import ROW_DIMS
from paddyflux.engine.job import Job
from paddyflux.errors import InputError
from paddyflux.results.schema import LAYOUT, cell_windows, described, in_window
from paddyflux.storage import stores
from paddyflux.storage.direct import read_directly
from paddyflux.storage.location import Location

_COORDS = ("year", "season", "region", "region_code", "cell", "y", "x", "spatial_ref", "lat", "lon")
_KEPT = ("cell_region", "region_outline", "area_status")
_KEPT_IF_MONTHLY = ("transplant_day", "season_days")


def declare(job: Job, store: xr.Dataset, inputs: Sequence[str]) -> None:
    """Create the arrays that workers fill, so that each stored chunk has one task as its writer."""
    by_row = ["area", "flux", "flux_sd", "emission", "emission_sd"]
    by_row += [f"{name}_group" for name in inputs]
    if "area_group" in store:
        by_row += ["area_sd", "area_group"]
    if job.settings.calibration:
        by_row += ["raw_emission", "far_share"]
    layout: dict[str, tuple[str, ...]] = dict.fromkeys(by_row, ROW_DIMS)
    if job.settings.monthly:
        layout["monthly_emission"] = ("year", "season", "month", "cell")
    if job.scenarios:
        layout["scenario_emission"] = ("scenario", *ROW_DIMS)
    if pairs := season_shares.pair_count(store):
        layout |= {season_shares.GROUP: ROW_DIMS, season_shares.SHIFT: LAYOUT[season_shares.SHIFT]}
    sizes = {**store.sizes, "season_pair": pairs, "month": 12, "scenario": len(job.scenarios)}
    # The total of a table of strata must be that of a spreadsheet, to its last digits.
    floats = (
        np.float64 if job.settings.exact and "spatial_ref" not in store.variables else np.float32
    )
    variables: dict[str, Any] = {}
    for name, dims in layout.items():
        dtype = np.int32 if name.endswith("_group") else floats
        empty = dask.array.empty([sizes[dim] for dim in dims], dtype=dtype, chunks=-1)
        variables[name] = described(name, dims, empty)
        if "spatial_ref" in store.variables:
            variables[name].attrs["grid_mapping"] = "spatial_ref"
        if "lat" in store.variables:
            variables[name].attrs["coordinates"] = "lat lon"
    copied = _copied_by_workers(job, store)
    coords: dict[str, Any] = {}
    for name in copied:
        source = store.variables[name]
        empty = dask.array.empty(source.shape, dtype=source.dtype, chunks=-1)
        (coords if name in _COORDS else variables)[name] = (source.dims, empty, source.attrs)
    attrs = stores.identity("results", complete=False)
    declared = xr.Dataset(variables, xr.Coordinates(coords, indexes={}), attrs)
    chunks = {"cell": job.chunk_cells}
    by_piece = {name: {"cell": cell_windows(job.cells)[0].stop} for name in copied}
    stores.write_arrays(declared, job.workspace.store, chunks, compute=False, other_chunks=by_piece)


def unfinished(job: Job) -> xr.Dataset:
    """The declared result, opened lazily and once in each process."""
    return _opened(job.workspace.store, job.run_id)


@lru_cache(maxsize=4)
def _opened(location: Location, run_id: str) -> xr.Dataset:
    return read_directly(stores.open_unfinished(location), location)


def cell_variables(job: Job) -> xr.Dataset:
    """What the chunks' tasks write, opened lazily."""
    stored = unfinished(job).variables
    copied = (*_KEPT, *_KEPT_IF_MONTHLY)
    return xr.Dataset(
        {n: v for n, v in stored.items() if set(ROW_DIMS) <= set(v.dims) and n not in copied}
    )


def copy_cells(job: Job, window: slice) -> None:
    """Copy a piece of what the result keeps of its inputs."""
    if stores.stored_attrs(job.inputs).get("fingerprint") != job.fingerprint:
        raise InputError(
            f"{job.inputs} was replaced during the run. Start again with `overwrite=True`."
        )
    store = _opened(job.inputs, job.run_id)
    arrays = {name: in_window(store, name, window) for name in _copied_by_workers(job, store)}
    stores.write_cells(job.workspace.store, window, arrays)


def left_to_the_client(job: Job, store: xr.Dataset) -> xr.Dataset:
    """What the result keeps of its inputs, but for that which `copy_cells` writes."""
    names = [name for name in _copied(job, store) if name not in _copied_by_workers(job, store)]
    return xr.Dataset(
        {name: store.variables[name] for name in names if name not in _COORDS},
        {name: store.variables[name] for name in names if name in _COORDS},
    )


def _copied(job: Job, store: xr.Dataset) -> list[str]:
    names = (*_COORDS, *_KEPT, *(_KEPT_IF_MONTHLY if job.settings.monthly else ()))
    return [name for name in names if name in store.variables]


def _copied_by_workers(job: Job, store: xr.Dataset) -> list[str]:
    if len(cell_windows(job.cells)) == 1:
        return []
    return [name for name in _copied(job, store) if store.variables[name].dims[-1:] == ("cell",)]


def complete(job: Job, rest: xr.Dataset, attrs: dict[str, str]) -> None:
    """Add the labels and totals to the workers' arrays, and mark the result as whole."""
    chunks = {"cell": 2**18, "draw": 1024, "region": 256}
    stores.complete_with(job.workspace.store, rest.drop_attrs(deep=False), chunks, attrs)
