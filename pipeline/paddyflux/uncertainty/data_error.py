"""Ud = Σij σi Cij σj (Zhang et al. 2014, eq. 1), exactly, in time linear in the rows.

With Z_T the 0/1 matrix from rows to the joint groups of the inputs T, C = Σ a_T Z_T Z_Tᵀ, and so
Ud = Σ a_T ‖Z_Tᵀ σ‖². Whatever the a_T leave of Cii = 1 is an error that no two rows share.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.groups import joined, joint_groups
from paddyflux.uncertainty.terms import Terms

UNSHARED = "unshared"


@dataclass(frozen=True, eq=False)
class DataError:
    variance: NDArray[np.float64]
    # Two ways to split the whole total's Ud. A term of several inputs is shared equally among
    # them (their Shapley values); a region takes its rows' covariance with the total.
    by_input: dict[str, float]
    by_region: NDArray[np.float64]


def data_error(terms: Terms, correlation: Correlation) -> DataError:
    """Ud for each scope, with the error of an uncertain area added in quadrature."""
    scopes, stratum = terms.scope_matrix(), terms.stratum
    weights = correlation.weights()
    variance = (1 - correlation.values[-1]) * terms.by_scope(terms.sigma**2)
    by_region = variance[0, 1:].copy()
    by_input = dict.fromkeys(correlation.inputs, 0.0)
    if abs(1 - correlation.values[-1]) > 1e-12 and variance[0, 0]:
        by_input[UNSHARED] = variance[0, 0]

    def add_block(weight: float, sigma: NDArray, ids: NDArray, owners: list[str]) -> None:
        size = (scopes.shape[1], ids.max(initial=0) + 1)
        sums = sparse.csr_array((sigma, (stratum, ids)), shape=size)
        squares = weight * (scopes @ sums).power(2).sum(axis=1).reshape(variance.shape)
        variance[:] += squares
        by_region[:] += weight * (sums @ sums.sum(axis=0)).reshape(terms.shape).sum(axis=0)
        for name in owners:
            by_input[name] = by_input.get(name, 0.0) + squares[0, 0] / len(owners)

    for subset, ids in joint_groups([terms.groups[name] for name in correlation.inputs]):
        if abs(weights[subset]) > 1e-14:
            add_block(weights[subset], terms.sigma, ids, correlation.shared(subset))
    if terms.area_error is not None:
        add_block(1.0, terms.area_error[0], joined(terms.area_error[1]), ["area"])
    return DataError(np.maximum(variance, 0), by_input, by_region)


def independent_variance(terms: Terms) -> NDArray[np.float64]:
    """What Ud would be if no two rows shared an error."""
    area = 0 if terms.area_error is None else terms.area_error[0]
    return terms.by_scope(terms.sigma**2 + area**2)
