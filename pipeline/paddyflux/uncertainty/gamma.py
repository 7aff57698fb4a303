"""The gamma distribution fitted by moments, which both Zhang papers use for their intervals."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv


def gamma_parameters(
    mean: ArrayLike, sigma: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Shape mean²/σ² and scale σ²/mean (Zhang et al. 2014, section 2.2.3)."""
    mean, sigma = np.asarray(mean, float), np.asarray(sigma, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (mean / sigma) ** 2, sigma**2 / mean


def gamma_interval(
    mean: ArrayLike, sigma: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The 95 % interval, in the unit of the mean. (6.43, 1.53) gives 3.79 to 9.77."""
    shape, scale = gamma_parameters(mean, sigma)
    certain = np.asarray(sigma) == 0
    with np.errstate(invalid="ignore"):
        low, high = (np.where(certain, mean, gammaincinv(shape, p) * scale) for p in (0.025, 0.975))
    return low, high
