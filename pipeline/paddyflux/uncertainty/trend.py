"""The linear trend of a series of totals, and its uncertainty."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri


@dataclass(frozen=True)
class Trend:
    """In the unit of the totals, per year."""

    slope: float
    sigma: float

    @property
    def interval(self) -> tuple[float, float]:
        """95 %, normal: unlike a total, a trend has either sign."""
        half = float(ndtri(0.975)) * self.sigma
        return self.slope - half, self.slope + half


def linear_trend(
    years: NDArray[np.integer],
    totals: NDArray[np.float64],
    draws: NDArray[np.float64],
    relative_bias: float,
    residual_variance: NDArray[np.float64],
    lasting_residuals: bool = False,
) -> Trend:
    """The least-squares slope, which is a weighted sum of the years' totals.

    `draws` is (years, draws). An input keeps its draw from year to year unless its data group
    differs, so lasting errors mostly cancel. The bias scales the slope. The model's residuals are
    either independent between years, the cautious end, or fully correlated.
    """
    centred = years - years.mean()
    weights = centred / (centred @ centred)
    slope = float(weights @ totals)
    data = (weights @ draws).var(ddof=1) if draws.shape[1] > 1 else 0.0
    terms = weights * np.sqrt(residual_variance)
    residual = terms.sum() ** 2 if lasting_residuals else terms @ terms
    variance = data + (relative_bias * slope) ** 2 + residual
    return Trend(slope, float(np.sqrt(variance)))
