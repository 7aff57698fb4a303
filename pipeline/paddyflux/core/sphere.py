"""The shape of the Earth: a sphere for distances, and the WGS 84 ellipsoid for areas."""

import numpy as np
import pyproj
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from paddyflux.arrays import Doubles

# Of the GRS 80 ellipsoid (Moritz 2000): its mean radius, and that of the sphere with its area.
MEAN_RADIUS_KM = 6371.0088
EQUAL_AREA_RADIUS_KM = 6371.0072
M2_PER_HECTARE = 1e4

_ELLIPSOID = pyproj.Geod(ellps="WGS84")


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> Doubles:
    """(points, 3) positions on a sphere of radius 1, from degrees."""
    phi, lam = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    across = np.cos(phi)
    return np.column_stack([across * np.cos(lam), across * np.sin(lam), np.sin(phi)])


def distances_km(
    lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike
) -> Doubles:
    """(places, other places), along the great circle."""
    chords = cdist(unit_vectors(lat, lon), unit_vectors(other_lat, other_lon))
    return 2 * MEAN_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def pixel_areas(
    x: ArrayLike, y: ArrayLike, width: ArrayLike, height: ArrayLike, crs: pyproj.CRS
) -> Doubles:
    """m² of ground in pixels, from their centres and sizes in the units of `crs`. All broadcast."""
    x, y, width, height = (np.asarray(part, float) for part in (x, y, width, height))
    if crs.is_geographic:
        belt = _area_from_equator(y + height / 2) - _area_from_equator(y - height / 2)
        areas = belt * width / 360
        return np.broadcast_to(areas, np.broadcast(x, areas).shape)
    x, y = np.broadcast_arrays(x, y)
    return width * height * _ground_per_map_area(x, y, crs)


def _area_from_equator(latitude: Doubles) -> Doubles:
    """m² between the equator and a parallel: π a² q, with q of the authalic latitude."""
    sine, e = np.sin(np.radians(np.clip(latitude, -90, 90))), np.sqrt(_ELLIPSOID.es)
    q = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
    return np.pi * _ELLIPSOID.a**2 * q


def _ground_per_map_area(x: Doubles, y: Doubles, crs: pyproj.CRS) -> Doubles:
    """m² of ground per square unit of the map.

    It is measured, because PROJ's own areal scale takes Web Mercator's sphere for the Earth.
    """
    to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    step = 1 / crs.axis_info[0].unit_conversion_factor
    lon, lat = to_degrees.transform(np.stack([x, x + step, x]), np.stack([y, y, y + step]))
    azimuth, metres = _ELLIPSOID.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[::2]
    sine = np.abs(np.sin(np.radians(azimuth[0] - azimuth[1])))
    return metres[0] * metres[1] * sine / step**2
