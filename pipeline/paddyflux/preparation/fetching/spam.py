"""SPAM's archives of all crops, as the folder's maps of rice and its table of irrigation."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine

from paddyflux.arrays import Doubles
from paddyflux.core.sphere import M2_PER_HECTARE, pixel_areas
from paddyflux.errors import InputError, warn
from paddyflux.preparation.countries import places
from paddyflux.preparation.countries.folder import DataFolder
from paddyflux.preparation.countries.mapped_rice import locate
from paddyflux.preparation.fetching import members
from paddyflux.readers.grids.axes import DEGREES, Axis, is_lonlat
from paddyflux.readers.grids.grid import GridOptions, open_grid

_YEAR = 2010
_NODATA = -1
_PIXELS_PER_DEGREE = 12
_REACH_DEGREES = 0.5
# SPAM rounds each map to 0.1 ha.
_SUM_TOLERANCE = 0.005
_NOTABLE_SHARE = 0.01


@dataclass(frozen=True)
class _Map:
    # North to south, with NaN for nodata.
    values: Doubles
    transform: Affine

    def centres(self, row: np.ndarray, column: np.ndarray) -> tuple[Doubles, Doubles]:
        place = self.transform
        return place.c + (column + 0.5) * place.a, place.f + (row + 0.5) * place.e


def write_harvested(archive: Path, target: Path) -> None:
    total = _read(archive, "H_RICE_A", target.parent)
    _write(target, np.nan_to_num(total.values), total.transform, "harvested area of rice, ha")


def write_yield(archive: Path, target: Path) -> None:
    yields = _read(archive, "Y_RICE_A", target.parent)
    values = np.nan_to_num(yields.values, nan=_NODATA)
    _write(target, values, yields.transform, "yield of rice, kg/ha", _NODATA)


def write_irrigated(archive: Path, target: Path) -> None:
    """Harvested area, which is what a recipe divides. Two crops a year can make it exceed 1."""
    irrigated, _ = _irrigated_and_rainfed(archive, target.parent)
    row, column = np.nonzero(irrigated.values > 0)
    step = irrigated.transform.a, -irrigated.transform.e
    ground_ha = pixel_areas(*irrigated.centres(row, column), *step, DEGREES) / M2_PER_HECTARE
    shares = np.zeros(irrigated.values.shape)
    shares[row, column] = irrigated.values[row, column] / ground_ha
    _write(target, shares, irrigated.transform, "irrigated harvested ha of rice per ha of pixel")


def write_irrigated_by_country(folder: DataFolder, archive: Path, target: Path) -> None:
    """A pixel goes to the country that a recipe gives it to."""
    irrigated, rainfed = _irrigated_and_rainfed(archive, target.parent)
    row, column = np.nonzero((irrigated.values > 0) | (rainfed.values > 0))
    maps = {"area_irrigated_Mha": irrigated, "area_rainfed_Mha": rainfed}
    pixels = pd.DataFrame({name: each.values[row, column] / 1e6 for name, each in maps.items()})
    provinces = places.read_provinces(folder, places.read_countries(folder))
    province = locate(provinces, *irrigated.centres(row, column), _REACH_DEGREES)
    pixels["iso3"] = provinces["country"].array.take(province, allow_fill=True)
    table = pixels.groupby("iso3").sum()
    if table.empty:
        raise InputError("none of its rice lies in a country")
    if (unplaced := 1 - table.sum().sum() / pixels[list(maps)].sum().sum()) > _NOTABLE_SHARE:
        warn(f"{unplaced:.0%} of SPAM's rice lies in no country, and is not in {target.name}.")
    table.insert(0, "year", _YEAR)
    table.to_csv(target, float_format="%.8g")


def _irrigated_and_rainfed(archive: Path, scratch: Path) -> tuple[_Map, _Map]:
    total, irrigated, rainfed = (_read(archive, f"H_RICE_{part}", scratch) for part in "AIR")
    if len({(each.values.shape, each.transform) for each in (total, irrigated, rainfed)}) > 1:
        raise InputError("its maps of all, irrigated and rainfed rice have different grids")
    whole, parts = np.nansum(total.values), np.nansum(irrigated.values) + np.nansum(rainfed.values)
    if abs(parts - whole) > _SUM_TOLERANCE * whole:
        raise InputError(f"its irrigated and rainfed rice make {parts:,.0f} ha of {whole:,.0f}")
    return irrigated, rainfed


def _read(archive: Path, layer: str, scratch: Path) -> _Map:
    path = members.unpack(archive, f"spam2010V2r0_global_{layer}.tif", scratch)
    with closing(open_grid([path], GridOptions(nodata=(_NODATA,)))) as grid:
        if len(grid.steps) != 1 or not is_lonlat(grid.crs):
            raise InputError(f"{path.name} is not one map in degrees")
        values = grid.read(np.zeros(1, np.intp), slice(None), slice(None))[0, ::-1]
    if (values < 0).any() or np.isinf(values).any():
        raise InputError(f"{path.name} runs from {np.nanmin(values):g} to {np.nanmax(values):g}")
    if layer.endswith("_A") and not (values > 0).any():
        raise InputError(f"{path.name} has no rice")
    (west, east), (south, north) = _ends(grid.x), _ends(grid.y)
    width, height = (east - west) / len(grid.x), (north - south) / len(grid.y)
    return _Map(values, Affine(width, 0, west, 0, -height, north))


def _ends(axis: Axis) -> Doubles:
    """Some copies give the step as 0.083333, and so drift off the 5′ lattice."""
    ends = axis.edges[[0, -1]] * _PIXELS_PER_DEGREE
    is_on_lattice = np.allclose(ends, ends.round(), rtol=0, atol=0.05)
    return (ends.round() if is_on_lattice else ends) / _PIXELS_PER_DEGREE


def _write(
    target: Path, values: Doubles, transform: Affine, content: str, nodata: float | None = None
) -> None:
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1}
    place = {"crs": "EPSG:4326", "transform": transform}
    storage = {"dtype": "float32", "nodata": nodata, "compress": "deflate", "tiled": True}
    with rasterio.open(target, "w", driver="GTiff", **size, **place, **storage) as raster:
        raster.write(values.astype(np.float32), 1)
        raster.update_tags(source=f"SPAM 2010 v2r0: {content}")
