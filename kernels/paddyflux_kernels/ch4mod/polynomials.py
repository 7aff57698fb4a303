"""float32 polynomials that stand in for exp and for the root's implicit equation.

A library call cannot work on a vector of draws. Each function is interpolated at
Chebyshev points over all the arguments that the model can reach.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from paddyflux_kernels.ch4mod import plant, soil
from paddyflux_kernels.ch4mod.vector import filled, multiply_add
from paddyflux_kernels.jit import inline

MAX_YIELD_KG_HA = 100_000.0

Fit = tuple[np.float32, tuple[np.float32, ...]]


def _fit(function: Callable[[Any], Any], low: float, high: float, degree: int) -> Fit:
    """The range's middle, and coefficients about it, highest power first. `degree` is even."""
    middle, half = (high + low) / 2, (high - low) / 2
    series = chebyshev.chebinterpolate(lambda x: function(middle + half * x), degree)
    coefficients = chebyshev.cheb2poly(series) / half ** np.arange(degree + 1)
    return np.float32(middle), tuple(coefficients[::-1].astype(np.float32))


def _shoot_per_root(shoot_fourth_root: np.ndarray) -> np.ndarray:
    shoot = shoot_fourth_root**4
    root = np.zeros_like(shoot)
    for _ in range(30):
        root = plant.ROOT_COEFFICIENT * (root + shoot) ** plant.ROOT_EXPONENT
    return shoot / root


# DayCent's drained soil goes 50 mV beyond this range. The fit still holds there, to 3 × 10⁻⁵.
_REDOX_FOURTH_ROOT = _fit(
    lambda redox: np.exp(-1.7 * (1 - redox / soil.FULL_PRODUCTION_MV) / 4),
    soil.FULL_PRODUCTION_MV,
    soil.OXIDISED_MV,
    degree=6,
)
# The smallest shoot is the seedling of the longest season, 2.86 g m⁻².
_SHOOT_PER_ROOT = _fit(
    _shoot_per_root, 2.8**0.25, plant.max_shoot(MAX_YIELD_KG_HA / 10) ** 0.25, degree=14
)


@inline()
def _evaluate(fit: Fit, argument: Any) -> Any:
    middle, coefficients = fit
    x = argument - middle
    # Horner's rule in x² for the odd and the even terms: two short chains, which run side by side.
    square, even, odd = x * x, filled(coefficients[0]), filled(coefficients[1])
    for power in range(2, len(coefficients) - 1, 2):
        even = multiply_add(even, square, coefficients[power])
        odd = multiply_add(odd, square, coefficients[power + 1])
    return multiply_add(odd, x, multiply_add(even, square, coefficients[-1]))


@inline()
def redox_index(limiting_mv: Any) -> Any:
    """`soil.redox_index`, for an Eh that is not below that of full production."""
    fourth_root = _evaluate(_REDOX_FOURTH_ROOT, limiting_mv)
    square_root = fourth_root * fourth_root
    return square_root * square_root


@inline()
def shoot_per_root(shoot_fourth_root: Any) -> Any:
    """W/R for the converged `plant.root_mass`, from W^0.25."""
    return _evaluate(_SHOOT_PER_ROOT, shoot_fourth_root)
