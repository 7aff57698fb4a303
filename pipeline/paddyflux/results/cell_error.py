"""The data error of a cell's whole year, from those of its seasons."""

import itertools

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.core import season_shares
from paddyflux.results.schema import correlation_of, in_window


def cell_data_sigma(
    result: xr.Dataset, year_index: int, cells: slice = slice(None)
) -> NDArray[np.float64]:
    """Per cell, in kg: √(Σij σi Cij σj) over its seasons, with the run's own C."""

    def read(name: str) -> np.ndarray:
        return in_window(result, name, cells, year_index)

    correlation = correlation_of(result)
    sigma = np.nan_to_num(read("flux_sd")) * read("area").astype(float)
    pairs = list(itertools.combinations(range(len(sigma)), 2))
    groups = [read(f"{name}_group") for name in correlation.inputs] if pairs else []
    variance = (sigma**2).sum(axis=0)
    for one, other in pairs:
        shared = sum((ids[one] == ids[other]).astype(int) << bit for bit, ids in enumerate(groups))
        variance += 2 * correlation.values[shared] * sigma[one] * sigma[other]
    if "area_group" in result:
        sigma = read("area_sd") * np.nan_to_num(read("flux")).astype(float)
        ids = read("area_group")
        variance += (sigma**2).sum(axis=0)
        for one, other in pairs:
            variance += 2 * (ids[one] == ids[other]) * sigma[one] * sigma[other]
    if season_shares.GROUP in result:
        moved = (read(season_shares.SHIFT) * read("emission").astype(float)).sum(axis=1)
        variance += (moved**2).sum(axis=0)
    return np.sqrt(variance)
