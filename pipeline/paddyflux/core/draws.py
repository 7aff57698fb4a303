"""Draws of the uncertain inputs: a pure function of seed, input, data group and draw number."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtri

from paddyflux.core import season_shares
from paddyflux.core.rows import Rows, distinct_rows
from paddyflux_kernels.sampling.sobol import DIMENSIONS
from paddyflux_kernels.sampling.streams import normals, uniforms

Floats = NDArray[np.float32]
# (kinds, draws) classes, and the kind of each row.
ClassTable = tuple[NDArray[np.int8], NDArray[np.intp]]
# Each class of each group has a random stream of its own. A class is one byte.
_STREAMS_PER_GROUP = 8 * DIMENSIONS
# From here on a beta distribution is normal, with a skewness under 0.02, and its quantiles slow.
_NORMAL_ALPHA = 1e4


def has_drawn_shares(rows: Rows, name: str) -> bool:
    """Whether a category is a mix of areas whose shares differ from draw to draw."""
    return rows.is_drawn(name) and f"{name}_sample_size" in rows


def has_drawn_area(rows: Rows) -> bool:
    """Whether the rows' areas differ from draw to draw, as a whole or between their seasons."""
    return rows.is_drawn("area") or _has_drawn_seasons(rows)


def _has_drawn_seasons(rows: Rows) -> bool:
    return rows.is_drawn(season_shares.NAME) and season_shares.SHIFT in rows


@dataclass(frozen=True)
class Draws:
    """`count` draws from number `first` on. An input named in `streams` takes another stream."""

    seed: int = 0
    first: int = 0
    count: int = 1
    streams: Mapping[str, int] = field(default_factory=dict)
    # By category: the rows that it was last drawn for, and their table.
    _classes: dict[str, tuple[Rows, ClassTable]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def uniform(self, name: str, groups: NDArray[Any]) -> Floats:
        """(rows, count) values between 0 and 1, equal where the rows' groups are."""
        return self._by_group(uniforms, name, groups)

    def normal(self, name: str, groups: NDArray[Any]) -> Floats:
        """The standard normal quantiles of `uniform`."""
        return self._by_group(normals, name, groups)

    def numbers(self, rows: Rows, name: str) -> Floats:
        """(rows, count) values of a numeric input, in its internal unit."""
        mean = rows[name].astype(np.float32)[:, None]
        if not rows.is_drawn(name):
            return np.repeat(mean, self.count, axis=1)
        groups, spread = rows[f"{name}_group"], rows.spreads[name]
        deviation = rows[f"{name}_sd"].astype(np.float32)[:, None]
        if spread.distribution == "uniform":
            values = mean + deviation * 12**0.5 * (self.uniform(name, groups) - 0.5)
        elif spread.distribution == "lognormal":
            log_variance = np.log1p((deviation / np.maximum(mean, 1e-12)) ** 2)
            values = mean * np.exp(log_variance**0.5 * self.normal(name, groups) - log_variance / 2)
        else:
            values = self.normal(name, groups)
            values *= deviation
            values += mean
        return np.clip(values, spread.lower, spread.upper, out=values)

    def areas(self, rows: Rows) -> Floats:
        """(rows, count) hectares, with the errors of the area and of the seasons' shares."""
        areas = self.numbers(rows, "area")
        if _has_drawn_seasons(rows):
            groups, shifts = rows[season_shares.GROUP], rows[season_shares.SHIFT]
            distinct, of_row = distinct_rows(groups, *shifts.T)
            ratios = np.ones((distinct.size, self.count), np.float32)
            for pair, shift in enumerate(shifts[distinct].T):
                uniform = self.uniform(f"{season_shares.NAME}/{pair}", groups[distinct])
                ratios += shift[:, None] * 12**0.5 * (uniform - 0.5)
            areas *= ratios[of_row]
        return areas

    def classes(self, rows: Rows, name: str) -> NDArray[np.int8]:
        """(rows, count) positions in `rows.classes[name]`."""
        table, of_row = self.class_table(rows, name)
        return table[of_row]

    def class_table(self, rows: Rows, name: str) -> ClassTable:
        """`classes`, once for all the rows that have the same shares and data group."""
        if name not in self._classes or self._classes[name][0] is not rows:
            self._classes[name] = rows, self._draw_classes(rows, name)
        return self._classes[name][1]

    def _draw_classes(self, rows: Rows, name: str) -> ClassTable:
        if not rows.is_drawn(name):
            present, of_row = np.unique(rows[name].argmax(axis=1), return_inverse=True)
            return np.repeat(present.astype(np.int8)[:, None], self.count, axis=1), of_row
        groups = rows[f"{name}_group"]
        distinct, of_row = distinct_rows(groups, *rows[name].T)
        uniform = self.uniform(name, groups[distinct])
        edges = rows[name][distinct].cumsum(axis=1, dtype=np.float64)
        edges = (edges / edges[:, -1:]).astype(np.float32)
        chosen = np.zeros(uniform.shape, np.int8)
        for edge in edges.T[:-1]:
            chosen += (uniform > edge[:, None]).view(np.int8)
        return chosen, of_row

    def shares(self, rows: Rows, name: str) -> NDArray[np.float64]:
        """(rows, classes, count) shares from a Dirichlet distribution with α = n × their means.

        n is the survey's effective sample size, and a share p has the variance p (1 − p) ÷ (n + 1).
        """
        means = rows[name] / rows[name].sum(axis=1, keepdims=True, dtype=np.float64)
        alphas = means * rows[f"{name}_sample_size"][:, None]
        groups, key = rows[f"{name}_group"], self._key(name)
        distinct, of_row = distinct_rows(groups, *alphas.T)
        drawn = [
            _dirichlet(key, int(groups[row]), tuple(alphas[row].tolist()), self.first, self.count)
            for row in distinct
        ]
        return np.array(drawn)[of_row]

    def _by_group(self, draw: Callable[..., Floats], name: str, groups: NDArray[Any]) -> Floats:
        distinct, of_row = np.unique(groups, return_inverse=True)
        return draw(self._key(name), distinct.astype(np.int64), self.first, self.count)[of_row]

    def _key(self, name: str) -> np.uint64:
        text = f"{self.seed}/{self.streams.get(name, 0)}/{name}"
        return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()))


# A group spans many blocks of rows, and beta quantiles are slow.
@lru_cache(maxsize=256)
def _dirichlet(
    key: np.uint64, group: int, alpha: tuple[float, ...], first: int, count: int
) -> NDArray[np.float64]:
    """(classes, count). Each class takes a beta-distributed part of what the earlier ones left.

    Unlike a ratio of gamma variates, this does not underflow where α is tiny.
    """
    uniform = uniforms(key, group * _STREAMS_PER_GROUP + np.arange(len(alpha)), first, count)
    shares, left = np.zeros((len(alpha), count)), np.ones(count)
    *earlier, last = np.flatnonzero(alpha)
    for position in earlier:
        later = sum(alpha[position + 1 :])
        part = _beta_quantile(alpha[position], later, uniform[position].astype(np.float64))
        shares[position] = left * part
        left = left - shares[position]
    shares[last] = left
    return shares


def _beta_quantile(a: float, b: float, uniform: NDArray[np.float64]) -> NDArray[np.float64]:
    if min(a, b) < _NORMAL_ALPHA:
        return betaincinv(a, b, uniform)
    mean = a / (a + b)
    return mean + np.sqrt(mean * (1 - mean) / (a + b + 1)) * ndtri(uniform)
