"""Rice keeps its hectares and its place across 180°, in any CRS."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from paddyflux import prepare
from paddyflux.core.notes import Notes
from paddyflux.core.sphere import pixel_areas
from paddyflux.readers import antimeridian
from tests.prepare.country import RICE, by_region

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")

GEOD = pyproj.Geod(ellps="WGS84")
SOUTH, NORTH = -18, -16
# Degrees from -180, from 0 and round the islands; maps whose edge is 180° and maps across it.
RASTERS = ["-180", "0", "regional", "EPSG:3832", "EPSG:32760", "EPSG:3857", "ESRI:54009"]
OUTLINES = ["cut", "past 180", "before -180", "jumping", "EPSG:3832", "EPSG:3460", "EPSG:3857"]


def ground_ha(west, east):
    outline = shapely.segmentize(shapely.box(west, SOUTH, east, NORTH), 0.01)
    return abs(GEOD.geometry_area_perimeter(outline)[0]) / 1e4


def projection(crs):
    return pyproj.Transformer.from_crs(4326, crs, always_xy=True, force_over=crs == "EPSG:3857")


def raster(form, value_at, unit):
    """`value_at` takes longitudes from 0 to 360."""
    if ":" not in form:
        west, east = {"-180": (-180, 180), "0": (0, 360), "regional": (175, 185)}[form]
        x, y = np.arange(west + 0.125, east, 0.25), np.arange(-19.875, -14, 0.25)
        lon, crs = np.tile(x, (len(y), 1)), "EPSG:4326"
    else:
        corners = np.meshgrid([176, 179.99, 180.01, 184], [-19, -15])
        corner_x, corner_y = projection(form).transform(*corners)
        x, y = (np.arange(edge.min(), edge.max(), 8000) for edge in (corner_x, corner_y))
        lon, crs = projection(form).transform(*np.meshgrid(x, y), direction="INVERSE")[0], form
    is_near = np.abs(np.nan_to_num(lon, posinf=0) % 360 - 180) < 5
    values = np.where(is_near, value_at(np.where(is_near, lon, 0) % 360), np.nan)
    return xr.DataArray(values, {"y": y, "x": x}, attrs={"units": unit, "crs": crs})


def regions(form, west, east):
    shape, crs = shapely.box(west, SOUTH, east, NORTH), 4326
    if form == "cut":
        shape = shapely.box(west, SOUTH, 180, NORTH) | shapely.box(-180, SOUTH, east - 360, NORTH)
    elif form == "before -180":
        shape = shapely.box(west - 360, SOUTH, east - 360, NORTH)
    elif form == "jumping":
        shape = shapely.box(west, SOUTH, east - 360, NORTH)
    elif ":" in form:
        dense, forward = shapely.segmentize(shape, 0.1), projection(form).transform
        shape, crs = shapely.transform(dense, lambda xy: np.column_stack(forward(*xy.T))), form
    return {"file": gpd.GeoDataFrame({"name": ["F"]}, geometry=[shape], crs=crs), "key": "name"}


def require_in_place(store, west, east):
    lon, area = store["lon"].values, store["area"].values.ravel()
    assert (np.abs(lon) <= 180).all()
    assert np.average(lon % 360, weights=area) == pytest.approx((west + east) / 2, abs=0.05)
    assert west - 0.3 < (lon % 360).min() < (lon % 360).max() < east + 0.3
    outline = shapely.from_wkt(store["region_outline"].item())
    assert outline.area == pytest.approx((east - west) * (NORTH - SOUTH), 0.01)
    assert shapely.box(-180.01, -90, 180.01, 90).contains(outline)


@settings(max_examples=15, phases=[Phase.generate])
@given(
    forms=st.tuples(st.sampled_from(RASTERS), st.sampled_from(RASTERS), st.sampled_from(OUTLINES)),
    west=st.sampled_from([178, 179.5]),
    east=st.sampled_from([180.75, 182]),
    resolution=st.sampled_from([None, 0.25, 0.07]),
)
def test_a_map_of_rice_and_a_map_of_soil(forms, west, east, resolution):
    area = raster(forms[0], lambda lon: 10 + 0 * lon, "percent")
    sand = raster(forms[1], lambda lon: 40 + 5 * (lon - 180), "percent")
    inputs = {"area": {"raster": area}, "sand": {"raster": sand, "fill": "nearest"}}
    recipe = {"regions": regions(forms[2], west, east), "inputs": inputs}
    store = prepare(recipe, resolution=resolution)
    # Unless the border runs between pixels, those on it are in or out as a whole.
    tolerance = 0.06 if ":" in forms[0] or resolution == 0.07 else 1e-5
    assert by_region(store)["F"] == pytest.approx(ground_ha(west, east) / 10, tolerance)
    require_in_place(store, west, east)
    np.testing.assert_allclose(store["sand"], 40 + 5 * (store["lon"] % 360 - 180), atol=0.9)
    assert Notes.of(store).filled_ha.get("sand", 0) < 0.03 * by_region(store)["F"]

    step = abs(float(area["x"][1] - area["x"][0]))
    sizes = pixel_areas(area["x"], area["y"].values[:, None], step, step, pyproj.CRS(area.crs))
    in_source = np.nansum(area.values / 100 * sizes) / 1e4
    left_out = sum(Notes.of(store).excluded_ha.values())
    assert by_region(store)["F"] + left_out == pytest.approx(in_source, 1e-5)


@pytest.mark.parametrize("form", OUTLINES)
def test_statistics_spread_evenly(form):
    recipe = {"regions": regions(form, 179, 182), "inputs": {"area": {"value": 5000}}}
    store = prepare(recipe, resolution=0.25)
    assert store.sizes["cell"] == 12 * 8
    assert by_region(store)["F"] == pytest.approx(5000)
    require_in_place(store, 179, 182)


def test_rice_far_away_or_declared_invalid_is_accounted_for(country):
    country.tif("rice.tif", np.tile(RICE, (1, 3)), "ha")
    store = country.prepare({"area": {"raster": "rice.tif", "valid": [0, 1500]}})
    assert sorted(Notes.of(store).excluded_ha.values()) == [1600, 2 * RICE.sum()]
    assert store["area"].sum() == RICE.sum() - 1600


@pytest.mark.parametrize("edge", [180, 179])
def test_a_box_round_the_world_does_not_cross(edge):
    assert not antimeridian.unwrapped(np.array([shapely.box(-edge, -60, edge, 60)]))[1].any()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32760", "EPSG:6933"])
def test_a_pixel_has_its_area_on_the_ellipsoid(crs):
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = forward.transform(178, -40)
    size = 0.05 if crs == "EPSG:4326" else 5000
    pixel = shapely.segmentize(shapely.Point(x, y).buffer(size / 2, cap_style="square"), size / 20)
    corners = forward.transform(*shapely.get_coordinates(pixel).T, direction="INVERSE")
    expected = abs(GEOD.polygon_area_perimeter(*corners)[0])
    assert pixel_areas(x, y, size, size, pyproj.CRS(crs)) == pytest.approx(expected, 1e-5)


def test_the_balance_of_a_raster_for_each_year_is_their_mean(country):
    country.tif("rice.tif", np.tile(RICE, (1, 3)), "ha")
    by_year = {year: {"raster": "rice.tif", "scale": year - 2019} for year in (2020, 2021, 2022)}
    store = country.prepare({"area": {"by": "year", "values": by_year}}, years=[2020, 2021])
    balance = Notes.of(store).area_balance
    assert (balance.source_ha, balance.kept_ha) == pytest.approx(RICE.sum() * np.r_[4.5, 1.5])
    assert balance.unexplained_ha == pytest.approx(0, abs=0.01)
