"""How well estimates match measurements (Zhang et al. 2017; Fumoto 2017)."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paddyflux.arrays import Doubles


@dataclass(frozen=True)
class Scores:
    """With Δ = estimate − measurement. A figure that the cases leave undefined is NaN."""

    cases: int
    mean_measured: float
    mean_estimated: float
    bias: float  # rb: mean Δ ÷ mean measurement
    residual: float  # rv: the population deviation of Δ ÷ mean measurement
    rmse: float
    r: float  # Pearson's
    nse: float  # Nash–Sutcliffe efficiency


@dataclass(frozen=True)
class TreatmentScores:
    """Of the treatment effect Y: a season's emission less the mean of its experiment."""

    experiments: int
    cases: int
    nse: float
    slope: float  # k in Y_estimated = k Y_measured; under 1, the model responds too little


def score(estimated: ArrayLike, measured: ArrayLike) -> Scores:
    estimated, measured = np.asarray(estimated, float), np.asarray(measured, float)
    difference = estimated - measured
    covariance = np.mean(_centred(estimated) * _centred(measured))
    return Scores(
        cases=len(measured),
        mean_measured=float(measured.mean()),
        mean_estimated=float(estimated.mean()),
        bias=_ratio(difference.mean(), measured.mean()),
        residual=_ratio(difference.std(), measured.mean()),
        rmse=float(np.sqrt(np.mean(difference**2))),
        r=_ratio(covariance, _centred(estimated).std() * _centred(measured).std()),
        nse=efficiency(estimated, measured),
    )


def efficiency(estimated: Doubles, measured: Doubles) -> float:
    """NSE = 1 − Σ(estimate − measurement)² ÷ Σ(measurement − its mean)²."""
    return 1 - _ratio(np.sum((estimated - measured) ** 2), np.sum(_centred(measured) ** 2))


def treatment_effects(values: ArrayLike, experiments: Iterable[Hashable]) -> Doubles:
    """Y for each case. NaN for one that is alone in its experiment (a site in one season)."""
    positions: dict[Hashable, int] = {}
    group = np.array([positions.setdefault(name, len(positions)) for name in experiments], int)
    sizes, values = np.bincount(group), np.asarray(values, float)
    effects = values - (np.bincount(group, values) / sizes)[group]
    return np.where(sizes[group] > 1, effects, np.nan)


def score_treatments(
    estimated: ArrayLike, measured: ArrayLike, experiments: Iterable[Hashable]
) -> TreatmentScores:
    """NSE of Y, and k = Σ Y_estimated Y_measured ÷ Σ Y_measured²."""
    names = list(experiments)
    of_model, of_field = treatment_effects(estimated, names), treatment_effects(measured, names)
    compared = ~np.isnan(of_field)
    if not compared.any():
        return TreatmentScores(0, 0, np.nan, np.nan)
    of_model, of_field = of_model[compared], of_field[compared]
    return TreatmentScores(
        experiments=len({name for name, kept in zip(names, compared, strict=True) if kept}),
        cases=int(compared.sum()),
        nse=efficiency(of_model, of_field),
        slope=_ratio(of_model @ of_field, of_field @ of_field),
    )


def _centred(values: Doubles) -> Doubles:
    """Exactly zero for equal values, whose mean may be off in its last bit."""
    return values - values.mean() if np.ptp(values) else np.zeros_like(values)


def _ratio(numerator: Any, denominator: Any) -> float:
    return float(numerator / denominator) if denominator else np.nan
