"""A gamma distribution fitted by moments to a weighted sample, and how well it fits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc

from paddyflux.uncertainty.gamma import gamma_interval, gamma_parameters


@dataclass(frozen=True)
class GammaFit:
    cases: int
    effective_cases: float  # Kish's (Σw)² ÷ Σw²
    mean: float
    sd: float
    shape: float
    scale: float
    gamma_low: float  # the fitted distribution's central 95 %
    gamma_high: float
    empirical_low: float  # the sample's
    empirical_high: float
    pp_gap: float  # the P-P plot's largest distance from its diagonal


def fit_gamma(values: ArrayLike, weights: ArrayLike | None = None) -> GammaFit:
    """With equal weights, `sd` is the usual sample deviation."""
    values, shares = _sorted_shares(values, weights)
    effective = 1 / np.sum(shares**2)
    mean = shares @ values
    sd = np.sqrt(shares @ (values - mean) ** 2 * effective / (effective - 1))
    shape, scale = map(float, gamma_parameters(mean, sd))
    gamma_low, gamma_high = map(float, gamma_interval(mean, sd))
    low, high = np.quantile(values, [0.025, 0.975], weights=shares, method="inverted_cdf")
    observed, fitted = pp_points(values, shares, shape, scale)
    return GammaFit(
        cases=len(values),
        effective_cases=float(effective),
        mean=float(mean),
        sd=float(sd),
        shape=shape,
        scale=scale,
        gamma_low=gamma_low,
        gamma_high=gamma_high,
        empirical_low=float(low),
        empirical_high=float(high),
        pp_gap=float(np.abs(observed - fitted).max()),
    )


def pp_points(
    values: ArrayLike, weights: ArrayLike | None, shape: float, scale: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The sample's cumulative probability, at the middle of each step, and the gamma's."""
    values, shares = _sorted_shares(values, weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        return shares.cumsum() - shares / 2, gammainc(shape, np.maximum(values, 0) / scale)


def _sorted_shares(
    values: ArrayLike, weights: ArrayLike | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    values = np.asarray(values, float)
    weights = np.ones(len(values)) if weights is None else np.asarray(weights, float)
    order = values.argsort(kind="stable")
    return values[order], weights[order] / weights.sum()
