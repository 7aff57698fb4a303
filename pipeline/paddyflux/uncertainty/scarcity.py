"""The two indicators of data scarcity of Zhang et al. (2014)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.groups import joined, joint_groups


def data_scarcity(groups: Mapping[str, NDArray[Any]], correlation: Correlation) -> float:
    """I_ds (eq. 2): the mean of the non-zero off-diagonal Cij, or 0 if there is none."""
    pairs = np.zeros(correlation.values.size, np.int64)
    for subset, ids in joint_groups([groups[name] for name in correlation.inputs]):
        sizes = np.bincount(ids)
        pairs[subset] = sizes @ (sizes - 1)
    # From the pairs that share at least a subset to those that share just that.
    exactly = pairs.reshape((2,) * len(correlation.inputs))
    for axis in range(exactly.ndim):
        exactly = -np.diff(exactly, axis=axis, append=0)
    counted = exactly.ravel() * (correlation.values != 0)
    return float(counted @ correlation.values / counted.sum()) if counted.sum() else 0.0


def redundancy(cells: int, groups: Mapping[str, NDArray[Any]], inputs: int) -> float:
    """I_R (eq. 3): cells ÷ the geometric mean of each input's number of groups.

    Of the `inputs` in all, those that are not in `groups` have a datum for every cell.
    """
    ratios = [cells / min(cells, joined(group).max() + 1) for group in groups.values()]
    return float(np.prod(ratios) ** (1 / max(inputs, 1)))
