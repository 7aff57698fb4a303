"""Variations on the made-up input store."""

import numpy as np
import shapely

AWKWARD = ("<script>alert(1)</script>", "=1+1", "$x^$", "湖南省")


def with_outlines(inputs):
    """Each region gets the hull of its cells."""
    points = shapely.points(inputs["lon"], inputs["lat"])
    hulls = shapely.convex_hull(shapely.multipoints(points, indices=inputs["cell_region"].values))
    wkt = shapely.to_wkt(shapely.buffer(hulls, 0.25, quad_segs=1))
    return inputs.assign(region_outline=("region", wkt))


def without_grid(inputs):
    plain = inputs.drop_vars(["y", "x", "spatial_ref"])
    return plain.assign_coords(cell=np.arange(inputs.sizes["cell"]))


def total_kg(result, year=-1):
    return float(result["total_emission"][year, 0, 0])
