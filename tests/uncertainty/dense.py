"""The double sums written out, with no shortcut: the reference for the sparse forms."""

import numpy as np
import pyproj


def correlation_matrix(groups, table):
    """Cij = c(the inputs that rows i and j share), and Cii = 1."""
    subset = sum(
        (np.equal.outer(groups[name], groups[name])).astype(int) << bit
        for bit, name in enumerate(table.inputs)
        if name in groups
    )
    matrix = table.values[subset]
    np.fill_diagonal(matrix, 1)
    return matrix


def distances_km(lat, lon):
    sphere = pyproj.Geod(a=6371008.8, b=6371008.8)
    (lat1, lat2), (lon1, lon2) = np.meshgrid(lat, lat), np.meshgrid(lon, lon)
    return sphere.inv(lon1, lat1, lon2, lat2)[2] / 1000


def residual_matrix(distances, distance_km, decay):
    return distances <= distance_km if decay == "step" else np.exp(-distances / distance_km)
