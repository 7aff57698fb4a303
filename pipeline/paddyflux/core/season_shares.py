"""The error of the seasons' shares, which moves area between the seasons of a cell.

For each pair of seasons s and t, a cell with the area A and the shares p moves A pₛ pₜ σ u from t
to s. u is uniform with the mean 0 and the deviation 1, and is drawn once for each pair and data
group. So the cell's area is the same in every draw, each season keeps its mean, and the variance
of any total is a sum of squares. With two seasons, σ is the relative error of their ratio.
"""

from itertools import combinations

import numpy as np
import xarray as xr
from numpy.typing import NDArray

NAME = "season_shares"
SD, GROUP = f"{NAME}_sd", f"{NAME}_group"
# Of a row and a pair of seasons: the relative change of the row's area when u is 1.
SHIFT = "season_shift"
# u reaches √3, so that no season's area falls below 0 up to here.
LARGEST_SD = 0.5
# Cells with the same shares must get the same shifts despite rounding, to be simulated as one.
_STEP = 2.0**-18


def pair_count(store: xr.Dataset) -> int:
    """Returns the number of pairs of seasons between which area moves: 0 if the shares are sure."""
    seasons = store.sizes["season"]
    return seasons * (seasons - 1) // 2 if GROUP in store else 0


def shifts(
    areas: NDArray[np.floating], season: NDArray[np.intp], sd: NDArray[np.floating]
) -> NDArray[np.float32]:
    """Returns SHIFT as (rows, pairs), from the (rows, seasons) areas of each row's cell and year.

    With 60 and 40 ha and σ = 0.25, the two seasons get +0.1 and −0.15, which is 6 ha each way.
    """
    shares = np.round(areas / areas.sum(axis=1, keepdims=True, dtype=np.float64) / _STEP) * _STEP
    by_pair = [
        (season == one) * shares[:, other] - (season == other) * shares[:, one]
        for one, other in combinations(range(areas.shape[1]), 2)
    ]
    return (sd[:, None] * np.column_stack(by_pair)).astype(np.float32)
