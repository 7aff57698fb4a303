"""Σij Ei Ej ρ(dij) over great-circle distance, in time linear in the rows.

Rows much closer together than the correlation distance are merged at their centre of emission,
which bounds the number of neighbours whatever the resolution. A few thousand places or fewer are
never merged, so their sum is exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from paddyflux.uncertainty.groups import joined
from paddyflux.uncertainty.terms import Terms

Decay = Literal["step", "exponential"]
Doubles = NDArray[np.float64]

EARTH_RADIUS_KM = 6371.0088
_NEVER_MERGED = 4000
_BINS_PER_DISTANCE = {"step": 32, "exponential": 10}
# An exponential is cut off where 0.05 % of its integral over the plane is left.
_REACH = {"step": 1, "exponential": 10}
_TILE = 128
# Two unit vectors of one place may differ by rounding.
_SAME_PLACE = 1e-15


@dataclass(frozen=True, eq=False)
class PairSums:
    by_scope: Doubles
    # Each region's rows paired with all rows; these add up to the whole.
    by_region: Doubles


@dataclass(frozen=True, eq=False)
class _Places:
    position: Doubles
    emission: Doubles
    region: NDArray[Any]
    # The mean distance, in radians, between two of the rows that a place stands for.
    width: Doubles


def pair_sums(terms: Terms, distance_km: float, decay: Decay = "step") -> PairSums:
    """ρ is 1 up to the distance and 0 beyond, or exp(−d/distance).

    Without coordinates, only the seasons of one cell are correlated.
    """
    if terms.lat is None or terms.lon is None:
        ids = joined(terms.cell)
        emission, region = _merged_emission(terms, ids)
        anywhere = at_home = emission
    else:
        angle = distance_km / EARTH_RADIUS_KM
        decay = decay if angle > 0 else "step"
        places = _places(terms, angle / _BINS_PER_DISTANCE[decay])
        emission, region = places.emission, places.region
        anywhere, at_home = _neighbour_sums(places, angle, decay)

    def by_region(neighbours: Doubles) -> Doubles:
        products = [emission.sum(1) * neighbours.sum(1), *(emission * neighbours).T]
        return np.array([np.bincount(region, each, terms.shape[1]) for each in products])

    with_all = by_region(anywhere)
    return PairSums(np.column_stack([with_all.sum(1), by_region(at_home)]), with_all[0])


def _unit_vectors(lat: NDArray[Any], lon: NDArray[Any]) -> Doubles:
    lat, lon = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _merged_emission(terms: Terms, ids: NDArray[Any]) -> tuple[Doubles, NDArray[Any]]:
    """(places, seasons) emission, and each place's region."""
    count, seasons = ids.max(initial=-1) + 1, terms.shape[0]
    region = np.zeros(count, np.int64)
    region[ids] = terms.region
    emission = np.bincount(ids * seasons + terms.season, terms.emission, count * seasons)
    return emission.reshape(count, seasons), region


def _places(terms: Terms, bin_size: float) -> _Places:
    assert terms.lat is not None and terms.lon is not None
    position = _unit_vectors(terms.lat, terms.lon)
    ids = joined(terms.region, terms.lat, terms.lon)
    if ids.max(initial=0) >= _NEVER_MERGED and bin_size > 0:
        # A small country with a long correlation distance would shrink to a handful of bins.
        bin_size = min(bin_size, np.ptp(position, axis=0).max() / 64)
        ids = joined(terms.region, *np.floor(position / bin_size).astype(np.int64).T)
    emission, region = _merged_emission(terms, ids)
    weight = np.abs(terms.emission) + np.finfo(np.float32).tiny
    weight /= np.bincount(ids, weight)[ids]
    mean = sparse.csr_array((weight, (ids, np.arange(ids.size))), shape=(len(region), ids.size))
    centre = mean @ position
    position -= centre[ids]
    # In a square, the mean distance of two points is 0.9 of their root mean square distance.
    width = 0.9 * np.sqrt(2 * (mean @ np.einsum("ij,ij->i", position, position)))
    return _Places(centre / np.linalg.norm(centre, axis=1, keepdims=True), emission, region, width)


def _neighbour_sums(places: _Places, angle: float, decay: Decay) -> tuple[Doubles, Doubles]:
    """Σj ρij Ej for each place and season: over all places, and over those of its own region."""
    anywhere, at_home = np.zeros((2, *places.emission.shape))
    if not len(anywhere):
        return anywhere, at_home
    reach = 2 * np.sin(min(angle * _REACH[decay], np.pi) / 2)
    tree = cKDTree(places.position, leafsize=_TILE)
    for tile in _leaves(tree.tree):
        own = places.position[tile]
        centre = own.mean(axis=0)
        radius = np.linalg.norm(own - centre, axis=1).max() + reach + 1e-7
        near = np.array(tree.query_ball_point(centre, radius, return_sorted=False))
        if len(anywhere) <= _NEVER_MERGED:
            near = np.arange(len(anywhere))
        rho = _correlation(own @ places.position[near].T, angle, decay)
        emission = places.emission[near].astype(rho.dtype)
        anywhere[tile] = rho @ emission
        for region in np.unique(places.region[tile]):
            inside = places.region[tile] == region
            at_home[tile[inside]] = rho[inside] @ (
                emission * (places.region[near] == region)[:, None]
            )
    if decay == "exponential":
        overcounted = places.emission * -np.expm1(-places.width / angle)[:, None]
        return anywhere - overcounted, at_home - overcounted
    return anywhere, at_home


def _correlation(cosine: Doubles, angle: float, decay: Decay) -> NDArray[np.floating]:
    if decay == "step":
        threshold = np.cos(min(angle, np.pi)) - _SAME_PLACE
        return np.greater_equal(cosine, threshold, out=cosine, casting="unsafe")
    half_chord = np.sqrt(np.clip((1 - _SAME_PLACE - cosine).astype(np.float32) / 2, 0, 1))
    return np.exp(np.arcsin(half_chord) * np.float32(-2 / angle))


def _leaves(node: Any) -> Iterator[NDArray[np.intp]]:
    if node.lesser is None:
        yield node.indices
    else:
        yield from _leaves(node.lesser)
        yield from _leaves(node.greater)
