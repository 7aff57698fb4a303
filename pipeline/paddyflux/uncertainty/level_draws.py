"""The level in a run: its mean in each box of a lattice, and its error in each draw.

The mean is worked out for the box of 0.25° that holds a cell. The error is drawn at *knots*, which
are some of those boxes, and a cell takes that of the nearest knot. Both depend only on where the
run's cells are, so they are the same for any chunks, and for every year.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import cKDTree

from paddyflux.arrays import Doubles
from paddyflux.core.draws import Draws
from paddyflux.core.sphere import MEAN_RADIUS_KM, unit_vectors
from paddyflux.uncertainty.groups import Ids
from paddyflux.uncertainty.level import Level, Posterior
from paddyflux_kernels.sampling.sobol import DIMENSIONS

# The box of rice whose place is not known.
NOWHERE = -1
_BOXES_PER_DEGREE = 4
_COLUMNS = 360 * _BOXES_PER_DEGREE
_MOST_KNOTS = 2048
_NEAR_ENOUGH_KM = 40
_BOXES_AT_ONCE = 4096
# Keeps the covariance regular. It adds an error of 0.01 % at each knot.
_JITTER = 1e-8


def boxes_of(lat: ArrayLike, lon: ArrayLike) -> Ids:
    """The number of the box that holds each place, or NOWHERE for NaN."""
    row = np.minimum((np.asarray(lat, float) + 90) * _BOXES_PER_DEGREE, _COLUMNS / 2 - 1) // 1
    column = (np.asarray(lon, float) + 180) * _BOXES_PER_DEGREE // 1 % _COLUMNS
    return np.nan_to_num(row * _COLUMNS + column, nan=NOWHERE).astype(np.int64)


def centres_of(boxes: ArrayLike) -> tuple[Doubles, Doubles]:
    """Latitude and longitude, which are NaN for NOWHERE."""
    row, column = np.divmod(np.where(np.equal(boxes, NOWHERE), np.nan, boxes), _COLUMNS)
    return (row + 0.5) / _BOXES_PER_DEGREE - 90, (column + 0.5) / _BOXES_PER_DEGREE - 180


def knots_among(boxes: Ids) -> tuple[int, ...]:
    """Add the box that lies farthest from all knots, until every box is near one."""
    boxes = np.unique(boxes)
    x, y, z = _whole_km(boxes).T.copy()
    squares = np.full(boxes.size, np.iinfo(np.int32).max, np.int32)
    knots: list[int] = []
    while len(knots) < _MOST_KNOTS and squares[new := squares.argmax()] > _NEAR_ENOUGH_KM**2:
        knots.append(int(boxes[new]))
        np.minimum(squares, (x - x[new]) ** 2 + (y - y[new]) ** 2 + (z - z[new]) ** 2, out=squares)
    return tuple(sorted(knots))


def nearest_knots(knots: Sequence[int], boxes: Ids) -> Ids:
    """For each box, a position in `knots`."""
    distinct, of_box = np.unique(boxes, return_inverse=True)
    return cKDTree(_whole_km(np.array(knots))).query(_whole_km(distinct))[1][of_box]


def _whole_km(boxes: Ids) -> NDArray[np.int32]:
    """Positions in space. Whole numbers settle ties alike on every processor."""
    return np.rint(MEAN_RADIUS_KM * np.nan_to_num(unit_vectors(*centres_of(boxes)))).astype("i4")


class LevelOnLattice:
    """A level's posterior, with the knots of one run."""

    def __init__(self, level: Level, knots: tuple[int, ...]) -> None:
        self.level, self.knots, self.posterior = level, knots, Posterior(level)
        self._drawn = lru_cache(maxsize=16)(self._draw)

    @classmethod
    def of(cls, level: Level, knots: tuple[int, ...] = ()) -> "LevelOnLattice":
        """Made once in each process, since its basis takes a moment."""
        return _on_lattice(level.model_dump_json(), knots)

    def moments(self, boxes: Ids) -> tuple[Doubles, Doubles]:
        """The expected level in each box, and the variance of its logarithm."""
        distinct, of_box = np.unique(boxes, return_inverse=True)
        mean, variance = np.empty((2, distinct.size))
        for start in range(0, distinct.size, _BOXES_AT_ONCE):
            some = slice(start, start + _BOXES_AT_ONCE)
            mean[some], variance[some] = self.posterior.moments(*centres_of(distinct[some]))
        return self.level.mean_ratio * np.exp(mean + variance / 2)[of_box], variance[of_box]

    def errors(self, draws: Draws) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The error of ln level as (knots, draws), and the responses' as (responses, draws)."""
        return self._drawn(draws.seed, draws.first, draws.count)

    @cached_property
    def covariance(self) -> Doubles:
        """(knots, knots) of ln level, with the responses at their fitted values."""
        return self.posterior.covariance(*centres_of(self.knots)) + self.level.shared_variance

    @cached_property
    def response_slopes(self) -> Doubles:
        """(knots, responses): how far ln level moves with each response.

        If drained fields emit more than was fitted, the studies of drained fields imply a lower
        level. So rice that is grown as the nearby studies were owes little to the responses' error.
        """
        names = self.level.responses.values if self.level.responses else {}
        slopes = [[study.slopes.get(name, 0.0) for name in names] for study in self.level.studies]
        return -self.posterior.study_weights(*centres_of(self.knots)) @ np.array(slopes)

    @cached_property
    def _basis(self) -> tuple[Doubles, Doubles]:
        """A vector b and a triangle L with b bᵀ + L Lᵀ = the covariance.

        b carries the whole error of the mean over knots, so that one stratified random number
        settles most of a total's error, and a few hundred draws give steady limits.
        """
        covariance = self.covariance
        of_mean = covariance.mean(axis=1) / np.sqrt(covariance.mean())
        rest = covariance - np.outer(of_mean, of_mean) + _JITTER * np.eye(len(covariance))
        return of_mean, np.linalg.cholesky(rest)

    def _draw(self, seed: int, first: int, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
        draws, responses = Draws(seed, first, count), self.level.responses
        leading = draws.normal("level", np.arange(DIMENSIONS)).astype(float)
        shifts = np.zeros((0, count))
        if responses is not None:
            shifts = np.linalg.cholesky(responses.covariance) @ leading[1:][: len(responses.values)]
        of_mean, triangle = self._basis
        others = draws.normal("level", DIMENSIONS + np.arange(len(self.knots))).astype(float)
        errors = np.outer(of_mean, leading[0]) + triangle @ others + self.response_slopes @ shifts
        # The expected level holds exp(variance/2) already.
        errors -= np.diag(self.covariance)[:, None] / 2
        return errors.astype(np.float32), shifts.astype(np.float32)


@lru_cache(maxsize=4)
def _on_lattice(level: str, knots: tuple[int, ...]) -> LevelOnLattice:
    return LevelOnLattice(Level.model_validate_json(level), knots)
