"""σT² = Ub + Uv + Ud, and the interval of a total (Zhang et al. 2017, eq. 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from paddyflux.uncertainty.gamma import gamma_interval
from paddyflux.uncertainty.neighbours import Decay, pair_sums
from paddyflux.uncertainty.terms import Terms

Doubles = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Totals:
    """Arrays over the scopes."""

    emission: Doubles
    bias: Doubles
    residual: Doubles
    data: Doubles

    @property
    def sigma(self) -> Doubles:
        return np.sqrt(self.bias + self.residual + self.data)

    @property
    def interval(self) -> tuple[Doubles, Doubles]:
        return gamma_interval(self.emission, self.sigma)


def bias_variance(emission: Doubles, relative_bias: float) -> Doubles:
    """Ub = (rb Σ Ei)²: a bias is common to all rows."""
    return (relative_bias * emission) ** 2


def residual_variance(
    terms: Terms, relative_residual: float, distance_km: float, decay: Decay
) -> Doubles:
    """Uv = rv² Σij Ei Ej ρ(dij), for each scope."""
    if relative_residual == 0:
        return np.zeros(np.add(terms.shape, 1))
    return relative_residual**2 * pair_sums(terms, distance_km, decay).by_scope
