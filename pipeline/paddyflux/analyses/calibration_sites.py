"""Sites as the unit of evidence: which seasons share one, and intervals from leaving each out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from paddyflux.arrays import Doubles
from paddyflux.core.names import key
from paddyflux.core.sphere import MEAN_RADIUS_KM, unit_vectors
from paddyflux.uncertainty.calibration import Interval
from paddyflux.uncertainty.groups import Ids
from paddyflux.uncertainty.level import SAME_SITE_KM

# More sites than this are left out in groups, which bounds the work.
MOST_FOLDS = 200
_MOST_RAISED = 1.25
_UNDEFINED = (np.nan, np.nan)


def site_ids(labels: Sequence[str], lat: Doubles, lon: Doubles) -> Ids:
    """Ids from 0, equal for seasons that have one label or lie within 25 km of each other.

    A season with neither a label nor coordinates is a site by itself.
    """
    count = len(labels)
    names = np.array([key(label) for label in labels], object)
    named = np.flatnonzero(names != "")
    links = [np.column_stack([named, named[_first_alike(names[named])]])]
    located = np.flatnonzero(~np.isnan(lat) & ~np.isnan(lon))
    first_at_place = located[_first_alike(lat[located] + 1j * lon[located])]
    links.append(np.column_stack([located, first_at_place]))
    places = np.unique(first_at_place)
    tree = cKDTree(unit_vectors(lat[places], lon[places]))
    links.append(places[tree.query_pairs(SAME_SITE_KM / MEAN_RADIUS_KM, output_type="ndarray")])
    pairs = np.concatenate(links)
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return renumbered(connected_components(graph, directed=False)[1])


def renumbered(ids: NDArray) -> Ids:
    """From 0 on, in the order of first appearance."""
    return pd.factorize(ids)[0].astype(np.int64)


def folds(sites: Ids) -> list[NDArray[np.bool_]]:
    """The seasons to leave out in turn: a whole site each time."""
    fold = renumbered(sites) % MOST_FOLDS
    return [fold == number for number in range(fold.max() + 1)]


@dataclass(frozen=True, eq=False)
class SiteVariances:
    """Of measured ÷ calibrated estimate: a part that a site's seasons share, and the rest."""

    between: float
    within: float
    # By site: Σ measured ÷ Σ calibrated, and the variance that `within` alone gives it.
    ratio: Doubles
    noise: Doubles


def site_variances(measured: Doubles, calibrated: Doubles, sites: Ids) -> SiteVariances:
    """By moments. Seasons weigh the same, but less where a small estimate makes a ratio erratic."""
    totals = np.bincount(sites, calibrated)
    has_total = totals > 0
    divisor = np.where(has_total, totals, np.inf)
    ratio = np.where(has_total, np.bincount(sites, measured) / divisor, 1)
    squares = np.bincount(sites, calibrated**2)
    concentration = squares / divisor**2

    # What Σ (measured − ratio × calibrated)² would be for a variance of 1.
    cubes = np.bincount(sites, calibrated**3)
    expected = np.sum(squares - 2 * cubes / divisor + squares * concentration)
    scatter = np.sum((measured - ratio[sites] * calibrated) ** 2)
    within = scatter / expected if expected > 1e-9 * squares.sum() else 0.0

    seasons = np.bincount(sites)
    means = np.where(has_total, totals / seasons, 0)
    weight = seasons * np.minimum(means / np.median(means[has_total]), 1) ** 2
    weight /= weight.sum()
    noise = within * concentration
    spread = weight @ (ratio - weight @ ratio) ** 2 - (weight * (1 - weight)) @ noise
    between = spread / (1 - weight @ weight) if weight.max() < 1 else 0.0
    return SiteVariances(float(max(between, 0)), float(within), ratio, noise)


def ratio_interval(numerator: Doubles, denominator: Doubles, sites: Ids) -> Interval:
    """The 95 % interval of Σ numerator ÷ Σ denominator. NaN if fewer than two sites support it."""
    sigma, degrees = ratio_error(numerator, denominator, sites)
    return log_interval(numerator.sum() / (denominator.sum() or np.nan), sigma, degrees)


def log_interval(value: float, log_sigma: float, degrees: float) -> Interval:
    """Student's 95 % interval on a logarithmic scale."""
    spread = np.exp(stdtrit(degrees, 0.975) * log_sigma)
    return float(value / spread), float(value * spread)


def ratio_error(numerator: Doubles, denominator: Doubles, sites: Ids) -> tuple[float, float]:
    """The deviation of ln(Σ numerator ÷ Σ denominator), and its degrees of freedom.

    It is the jackknife's, leaving out one site at a time. That understates the error of a site with
    much of the weight, since the ratio follows such a site. So it is raised toward what the scatter
    of all sites implies for these weights, but by a quarter at most, since one small site with a
    wild ratio can make that scatter.
    """
    sites = renumbered(sites)
    above, below = np.bincount(sites, numerator), np.bincount(sites, denominator)
    if np.count_nonzero(below > 0) < 2 or above.sum() <= 0 or below.sum() <= 0:
        return _UNDEFINED
    ratio, weight = above.sum() / below.sum(), below / below.sum()
    without = (above.sum() - above) / (below.sum() - below) / ratio
    # The logarithm is undefined where one site holds all that was measured.
    shifts = np.log(without, where=without > 0, out=without - 1)
    jackknife = np.sqrt((1 - 1 / len(weight)) * (shifts @ shifts))

    emits = below > 0
    scatter = weight[emits] @ (above[emits] / below[emits] / ratio - 1) ** 2
    concentration = weight @ weight
    implied = np.sqrt(scatter * concentration / max(1 - concentration, 1e-9))
    return float(np.clip(implied, jackknife, _MOST_RAISED * jackknife)), degrees_of_freedom(weight)


def site_interval(statistic: Callable[[NDArray[np.bool_]], float], sites: Ids) -> Interval:
    """The jackknife's 95 % interval of `statistic(kept)`, where `kept` marks the seasons to use.

    It is symmetric, so pass the logarithm of a figure that cannot be negative.
    """
    left_out = folds(sites)
    if len(left_out) < 2:
        return _UNDEFINED
    whole = statistic(np.ones(len(sites), bool))
    shifts = np.array([statistic(~fold) for fold in left_out]) - whole
    sigma = np.sqrt((1 - 1 / len(shifts)) * (shifts @ shifts))
    half_width = student_quantile(np.bincount(renumbered(sites)) / len(sites)) * sigma
    return float(whole - half_width), float(whole + half_width)


def student_quantile(weight: Doubles) -> float:
    """Student's 97.5 % point for sites with these shares of the weight."""
    return float(stdtrit(degrees_of_freedom(weight), 0.975))


def degrees_of_freedom(weight: Doubles) -> float:
    """One less than the number of sites that have these shares of the weight.

    Unequal sites count as halfway between their number and Kish's effective number, 1 ÷ Σ w².
    benchmarks/calibration_coverage.py checks the coverage that this gives.
    """
    sites = float(np.count_nonzero(weight) + 1 / (weight @ weight)) / 2
    return max(sites - 1, 1.0)


def _first_alike(values: NDArray) -> NDArray[np.intp]:
    """For each value, the position at which it first occurs."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return first[inverse]
