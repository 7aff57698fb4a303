"""What a calibration leaves: a field's interval, the reach of shared errors, and the response."""

import numpy as np
from scipy.special import stdtrit

from paddyflux.analyses.calibration_sites import SiteVariances, renumbered, student_quantile
from paddyflux.analyses.scores import treatment_effects
from paddyflux.arrays import Doubles
from paddyflux.core.sphere import distances_km
from paddyflux.uncertainty.calibration import Interval, Response
from paddyflux.uncertainty.groups import Ids

# From a lognormal (0) over a gamma (1/3) to a normal (1).
_POWERS = (0, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 1)
# Over a plane, this exponential correlates as much as the default does: a step at 150 km.
_DEFAULT_KM = 100
_DISTANCES_KM = (25, 50, 75, 100, 150, 200, 300, 400, 600, 800)
_REGIONAL_SHARES = (0.25, 0.5, 1)
_FEWEST_SITES_FOR_DISTANCE, _MOST_SITES_FOR_DISTANCE = 15, 500
# Twice the gain in log likelihood that is significant at 10 %.
_SIGNIFICANT_GAIN = 2.71
_FEWEST_SITES_FOR_RESPONSE = 3


def field_ratio_interval(ratio: Doubles, sites: Ids) -> Interval:
    """Where a new season's measured ÷ calibrated falls, from such ratios at held-out sites.

    Student's interval on the power of the ratios that is least skewed, since their lower tail is
    often heavier than a lognormal's. Each site weighs the same, as a new one would.
    """
    sites = renumbered(sites)
    count = sites.max() + 1
    weight = 1 / np.bincount(sites)[sites]
    weight = weight / weight.sum()
    powers = [power for power in _POWERS if power or ratio.min() > 0]
    moments = {power: _moments(_transformed(ratio, power), weight) for power in powers}
    power = min(moments, key=lambda power: abs(moments[power][2]))
    mean, sigma, _ = moments[power]
    half_width = stdtrit(max(count - 1, 1), 0.975) * sigma
    limits = np.array([mean - half_width, mean + half_width])
    low, high = np.exp(limits) if power == 0 else _transformed(limits, 1 / power)
    return float(max(low, min(ratio.min(), 0))), float(high)


def correlation_distance(variances: SiteVariances, lat: Doubles, lon: Doubles) -> float | None:
    """The d of exp(−distance ÷ d) between the sites' shared errors, by restricted likelihood.

    Sites may also have an error that no neighbour shares. A regional share s with the distance
    d ÷ √s gives a large total the same variance, so each d stands for the likeliest such pair.
    None if the sites are too few, or do not speak clearly against the default.
    """
    usable = np.flatnonzero(~np.isnan(lat + lon) & (variances.ratio > 0))
    usable = usable[:_MOST_SITES_FOR_DISTANCE]
    if usable.size < _FEWEST_SITES_FOR_DISTANCE or variances.between < 1e-6:
        return None
    apart = distances_km(lat[usable], lon[usable], lat[usable], lon[usable])
    log_ratio = np.log(variances.ratio[usable])
    # The small constant keeps the matrix regular.
    noise = np.diag(variances.noise[usable] / variances.between + 1e-6)

    def deviance(km: float, share: float) -> float:
        # An error shared across most of the sites is one of level, which the factor stands for.
        if km / np.sqrt(share) > max(apart.mean() / 2, _DEFAULT_KM):
            return np.inf
        regional = share * np.exp(-apart * np.sqrt(share) / km)
        return _deviance(log_ratio, regional + (1 - share) * np.eye(usable.size) + noise)

    deviances = [min(deviance(km, share) for share in _REGIONAL_SHARES) for km in _DISTANCES_KM]
    if deviances[_DISTANCES_KM.index(_DEFAULT_KM)] - min(deviances) < _SIGNIFICANT_GAIN:
        return None
    return float(_DISTANCES_KM[np.argmin(deviances)])


def fit_response(
    measured: Doubles, calibrated: Doubles, experiments: Ids, sites: Ids
) -> Response | None:
    """The slope of measured on calibrated treatment effects, with the jackknife's interval by site.

    None if fewer than three sites have experiments whose treatments the model tells apart, or if
    they could not tell the model's response from none.
    """
    of_model = np.nan_to_num(treatment_effects(calibrated, experiments))
    of_field = np.nan_to_num(treatment_effects(measured, experiments))
    of_model[np.abs(of_model) < 1e-6 * np.abs(calibrated)] = 0
    products, squares = np.bincount(sites, of_model * of_field), np.bincount(sites, of_model**2)
    products, squares = products[squares > 0], squares[squares > 0]
    if len(squares) < _FEWEST_SITES_FOR_RESPONSE:
        return None
    slope = products.sum() / squares.sum()
    shifts = (products.sum() - products) / (squares.sum() - squares) - slope
    sigma = np.sqrt((1 - 1 / len(shifts)) * (shifts @ shifts))
    half_width = student_quantile(squares / squares.sum()) * sigma
    if half_width > 1:
        return None
    return Response(
        slope=slope,
        ci95=(slope - half_width, slope + half_width),
        experiments=np.unique(experiments[of_model != 0]).size,
    )


def _transformed(values: Doubles, power: float) -> Doubles:
    return np.log(values) if power == 0 else np.sign(values) * np.abs(values) ** power


def _moments(values: Doubles, weight: Doubles) -> tuple[float, float, float]:
    """Mean, deviation and skewness."""
    mean = float(weight @ values)
    sigma = float(np.sqrt(weight @ (values - mean) ** 2))
    skewness = float(weight @ ((values - mean) / sigma) ** 3) if sigma else 0.0
    return mean, sigma, skewness


def _deviance(values: Doubles, shape: Doubles) -> float:
    """−2 × the restricted log likelihood, for an unknown mean and a covariance of this shape."""
    solved_ones, solved = np.linalg.solve(shape, np.column_stack([np.ones(len(values)), values])).T
    precision = solved_ones.sum()
    squares = values @ solved - solved.sum() ** 2 / precision
    return (len(values) - 1) * np.log(squares) + np.linalg.slogdet(shape)[1] + np.log(precision)
