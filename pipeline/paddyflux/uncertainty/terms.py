"""The terms of a total: what the aggregation needs to know of each row."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Terms:
    """One entry per row. `sigma` is the data error, in the unit of `emission`.

    Totals are wanted for each *scope*: an array (1 + seasons, 1 + regions), "all" first.
    """

    emission: NDArray[np.float64]
    sigma: NDArray[np.float64]
    groups: Mapping[str, NDArray[Any]]
    season: NDArray[np.integer]
    region: NDArray[np.integer]
    cell: NDArray[np.integer]
    shape: tuple[int, int] = (1, 1)
    lat: NDArray[np.floating] | None = None
    lon: NDArray[np.floating] | None = None
    # The error that an uncertain area adds, with its data group. Empty if the area is certain.
    area_error: tuple[NDArray[np.float64], NDArray[Any]] | None = field(default=None)
    # The same for uncertain season shares, as (pairs of seasons, rows). It has a sign, since one
    # season gains what another loses.
    season_error: tuple[NDArray[np.float64], NDArray[Any]] | None = field(default=None)
    # Whatever else is known of each row, such as its area.
    others: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def stratum(self) -> NDArray[np.int64]:
        return self.season.astype(np.int64) * self.shape[1] + self.region

    def by_scope(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """The sum of a value per row, for each scope."""
        sums = np.bincount(self.stratum, values, self.shape[0] * self.shape[1])
        return with_margins(sums.reshape(self.shape))

    def by_season(self, ids: NDArray[np.int64], values: NDArray[Any]) -> NDArray[np.float64]:
        """(ids, seasons): the sum of a value per row."""
        count, seasons = ids.max(initial=-1) + 1, self.shape[0]
        sums = np.bincount(ids * seasons + self.season, values, count * seasons)
        return sums.reshape(count, seasons).astype(np.float64, copy=False)


@lru_cache(maxsize=4)
def scope_matrix(shape: tuple[int, int]) -> sparse.csr_array:
    """(scopes, strata): 1 where the scope holds the season and region."""
    seasons, regions = (sparse.vstack([np.ones((1, n)), sparse.eye_array(n)]) for n in shape)
    return sparse.csr_array(sparse.kron(seasons, regions))


def scope_labels(kind: str, names: Iterable[str]) -> list[str]:
    """The whole, then its seasons or regions. Only the whole is "all", so that `sel` finds it."""
    return ["all", *(f"all ({kind})" if name == "all" else name for name in names)]


def with_margins(strata: NDArray[Any]) -> NDArray[np.float64]:
    """From (seasons, regions, …) to scopes, by putting the sums first."""
    for axis in (0, 1):
        strata = np.concatenate([strata.sum(axis, keepdims=True), strata], axis)
    return strata.astype(np.float64, copy=False)
