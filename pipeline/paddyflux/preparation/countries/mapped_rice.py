"""SPAM's rice and the climate, summed up by province."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from affine import Affine

from paddyflux.arrays import Doubles
from paddyflux.core.sphere import M2_PER_HECTARE, pixel_areas, unit_vectors
from paddyflux.preparation.countries import folder as data
from paddyflux.preparation.countries.folder import DataFile, DataFolder
from paddyflux.readers.grids.axes import DEGREES

# A pixel whose centre lies this near to a coast belongs to it.
_REACH_DEGREES = 0.5
# SPAM has yields of up to 76 t/ha, which come from dividing by tiny areas.
_CREDIBLE_YIELD_KG_HA = 200, 15_000
# Assumed: with less rain in so many months of this warmth, rice must be irrigated, or is the first
# to be if its country irrigates any.
LEAST_RAIN_MM, SCANT_RAIN_MM = 400, 700
CROP_MONTHS = 4
_WARM_ENOUGH_C = 15
MONTHLY_RAIN = [f"rain_{month}" for month in range(1, 13)]
_CLIMATE = ["dry", "scant", *MONTHLY_RAIN]


@dataclass(frozen=True)
class RiceMap:
    # Of each pixel with rice: row, column, lon, lat, ha, country and name (of its province).
    pixels: pd.DataFrame
    transform: Affine


def read_map(folder: DataFolder, features: gpd.GeoDataFrame, codes: list[str]) -> RiceMap:
    """The rice of these countries. `features` are all provinces, so that none takes another's."""
    with folder.reading(data.HARVESTED) as path, rasterio.open(path, driver="GTiff") as raster:
        hectares, transform = raster.read(1, masked=True).filled(0), raster.transform
    row, column = np.nonzero(hectares > 0)
    lon, lat = transform.c + (column + 0.5) * transform.a, transform.f + (row + 0.5) * transform.e
    pixels = pd.DataFrame({"row": row, "column": column, "lon": lon, "lat": lat})
    pixels["ha"] = hectares[row, column].astype(np.float64)
    west, south, east, north = features[features["country"].isin(codes)].total_bounds
    pixels = pixels[
        pixels["lon"].between(west - _REACH_DEGREES, east + _REACH_DEGREES)
        & pixels["lat"].between(south - _REACH_DEGREES, north + _REACH_DEGREES)
    ]
    feature = locate(features, pixels["lon"].to_numpy(), pixels["lat"].to_numpy(), _REACH_DEGREES)
    pixels, feature = pixels[feature >= 0], feature[feature >= 0]
    pixels = pixels.assign(**{name: features[name].array[feature] for name in ("country", "name")})
    return RiceMap(pixels[pixels["country"].isin(codes)], transform)


def locate(features: gpd.GeoDataFrame, lon: Doubles, lat: Doubles, reach: float) -> np.ndarray:
    """The first feature that holds each point, else the nearest within `reach` degrees, or -1."""
    points, shapes = shapely.points(lon, lat), features.geometry.to_numpy()
    feature = np.full(len(points), -1)
    holder, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    feature[point[::-1]] = holder[::-1]
    outside = np.flatnonzero(feature < 0)
    point, nearest = shapely.STRtree(shapes).query_nearest(
        points[outside], max_distance=reach, all_matches=False
    )
    feature[outside[point]] = nearest
    return feature


def by_province(folder: DataFolder, rice: RiceMap, shapes: gpd.GeoDataFrame) -> pd.DataFrame:
    """The provinces with rice, by country and name. A country without any is one province.

    share: its part of the country's rice. relative_yield: its yield over the country's.
    irrigated: physical ha under irrigation, per harvested ha. lat, lon: the middle of its rice.
    dry, scant: the shares of its rice that rain alone could not water, and could not or barely.
    MONTHLY_RAIN: mm on its rice.
    """
    pixels = rice.pixels
    lon, lat, hectares = (pixels[name].to_numpy() for name in ("lon", "lat", "ha"))
    yields = _sampled(folder, data.YIELD, lon, lat)
    is_credible = (yields >= _CREDIBLE_YIELD_KG_HA[0]) & (yields <= _CREDIBLE_YIELD_KG_HA[1])
    ground = pixel_areas(lon, lat, rice.transform.a, -rice.transform.e, DEGREES) / M2_PER_HECTARE
    amounts = pixels[["country", "name", "ha"]].assign(
        **{name: hectares * values for name, values in _climate(folder, lon, lat).items()},
        credible_ha=hectares * is_credible,
        grain_kg=np.where(is_credible, hectares * yields, 0),
        irrigated_ha=np.maximum(np.nan_to_num(_sampled(folder, data.IRRIGATED, lon, lat)), 0)
        * ground,
        **dict(zip("xyz", unit_vectors(lat, lon).T * hectares, strict=True)),
    )
    sums = amounts.groupby(["country", "name"]).sum()
    nation = sums.groupby("country").transform("sum")
    yield_ratio = (sums["grain_kg"] / sums["credible_ha"]) / (
        nation["grain_kg"] / nation["credible_ha"]
    )
    mapped = pd.DataFrame(
        {
            "share": sums["ha"] / nation["ha"],
            "relative_yield": yield_ratio.fillna(1),
            "irrigated": sums["irrigated_ha"] / sums["ha"],
            **{name: sums[name] / sums["ha"] for name in _CLIMATE},
            # A mean on the sphere, since a province may lie across 180°.
            "lon": np.degrees(np.arctan2(sums["y"], sums["x"])),
            "lat": np.degrees(np.arctan2(sums["z"], np.hypot(sums["x"], sums["y"]))),
            "is_mapped": True,
        }
    )
    provinces = pd.concat([mapped, _unmapped(folder, shapes, mapped)]).sort_index()
    mean_yield = (provinces["share"] * provinces["relative_yield"]).groupby("country").sum()
    provinces["relative_yield"] = provinces["relative_yield"].div(mean_yield, level="country")
    return provinces


def _unmapped(folder: DataFolder, shapes: gpd.GeoDataFrame, mapped: pd.DataFrame) -> pd.DataFrame:
    bare = shapes[~shapes.index.get_level_values("country").isin(mapped.index.unique("country"))]
    lon, lat = shapely.get_coordinates(shapely.point_on_surface(bare.geometry.to_numpy())).T
    figures = {"share": 1.0, "relative_yield": 1.0, "irrigated": 0.0, "is_mapped": False}
    climate = _climate(folder, lon, lat)
    return pd.DataFrame({**figures, **climate, "lon": lon, "lat": lat}, index=bare.index)


def _sampled(folder: DataFolder, file: DataFile, lon: Doubles, lat: Doubles) -> Doubles:
    """By position, because the rasters' steps differ in their last digits."""
    if not lon.size:
        return lon
    with folder.reading(file) as path, rasterio.open(path, driver="GTiff") as raster:
        row = np.floor((lat - raster.transform.f) / raster.transform.e).astype(int)
        column = np.floor((lon - raster.transform.c) / raster.transform.a).astype(int)
        if ((row < 0) | (row >= raster.height) | (column < 0) | (column >= raster.width)).any():
            raise folder.fault(file, f"it does not cover all the rice of {data.HARVESTED.name}")
        window = (row.min(), row.max() + 1), (column.min(), column.max() + 1)
        box = raster.read(1, window=window, masked=True)
    return box[row - row.min(), column - column.min()].astype(np.float64).filled(np.nan)


def _climate(folder: DataFolder, lon: Doubles, lat: Doubles) -> dict[str, Doubles]:
    """Returns each month's rain, and 1 where the warm months' is too little for a crop or scant."""
    if not lon.size:
        return dict.fromkeys(_CLIMATE, lon)
    rain, temperature = (_normals(folder, file, lon, lat) for file in (data.RAIN, data.TEMPERATURE))
    most = wettest_months(np.where(temperature < _WARM_ENOUGH_C, 0, rain))
    values = np.vstack([most < LEAST_RAIN_MM, most < SCANT_RAIN_MM, rain], dtype=np.float64)
    return dict(zip(_CLIMATE, values, strict=True))


def wettest_months(rain: Doubles) -> Doubles:
    """Returns the most rain that a run of CROP_MONTHS gets, from mm by (month, place)."""
    return np.max(sum(np.roll(rain, month, axis=0) for month in range(CROP_MONTHS)), axis=0)


def _normals(folder: DataFolder, file: DataFile, lon: Doubles, lat: Doubles) -> Doubles:
    """(month, place)"""
    with folder.reading(file) as path, xr.open_dataset(path) as dataset:
        normals = dataset[file.fields[0]].transpose("month", "lat", "lon")
        lon = lon % 360 if normals["lon"].max() > 181 else lon
        row = normals.indexes["lat"].get_indexer(lat, method="nearest")
        column = normals.indexes["lon"].get_indexer(lon, method="nearest")
        box = normals[:, row.min() : row.max() + 1, column.min() : column.max() + 1].to_numpy()
    return box[:, row - row.min(), column - column.min()]
