"""How each file of the folder is made, and how to tell that it can be used."""

import shutil
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from paddyflux.errors import InputError, unknown
from paddyflux.preparation.countries import folder as data
from paddyflux.preparation.countries.folder import DataFile, DataFolder
from paddyflux.preparation.fetching import climate, faostat_bulk, members, sources, spam
from paddyflux.preparation.fetching.sources import Download, Producer
from paddyflux.readers.grids.axes import DEGREES
from paddyflux.readers.grids.grid import GridOptions, open_grid
from paddyflux.readers.polygon_files import read_features

_NUMBERS = {
    data.FAOSTAT: ("Area Code (M49)", "Year", "Value"),
    data.IRRIGATED_BY_COUNTRY: data.IRRIGATED_BY_COUNTRY.fields[1:],
    data.CALENDARS: ("Plant.median", "Harvest.median", "lat.avg", "lon.avg"),
    data.RICE_ATLAS: ("Start", "Peak", "End", "Seasonal_area"),
}
_LAYERS = {data.TEMPERATURE: 12, data.RAIN: 12}


@dataclass(frozen=True)
class Step:
    file: DataFile
    producer: Producer
    downloads: tuple[Download, ...]
    # Takes the path of each download, and then the target, beside which it may unpack.
    convert: Callable[..., object]
    # Other files of the folder that it reads.
    needs: tuple[DataFile, ...] = ()


class UnfinishedFolder(DataFolder):
    """Reads files as a recipe will, while others are still absent."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def fault(self, file: DataFile, what: str) -> InputError:
        return InputError(f"{what}; it should hold {file.content}")


def plan(folder: Path, climate_source: str) -> list[Step]:
    """A step comes after those that it needs."""
    climates = {
        "itur": [
            Step(data.TEMPERATURE, sources.ITU, (), climate.write_itu_temperature),
            Step(data.RAIN, sources.ITU, (), climate.write_itu_rain),
        ],
        "noaa": [
            _step(
                data.TEMPERATURE,
                climate.write_noaa_temperature,
                *(sources.NOAA_HIGHS, sources.NOAA_LOWS),
            ),
            _step(data.RAIN, climate.write_noaa_rain, sources.NOAA_RAIN),
        ],
    }
    if climate_source not in climates:
        raise unknown("source", climate_source, climates, "`climate=`")
    return [
        _step(data.COUNTRIES, shutil.copyfile, sources.COUNTRIES),
        _step(data.PROVINCES, _write_provinces, sources.PROVINCES),
        _step(data.HARVESTED, spam.write_harvested, sources.HARVESTED),
        _step(data.IRRIGATED, spam.write_irrigated, sources.HARVESTED),
        Step(
            data.IRRIGATED_BY_COUNTRY,
            sources.SPAM,
            (sources.HARVESTED,),
            partial(spam.write_irrigated_by_country, UnfinishedFolder(folder)),
            needs=(data.COUNTRIES, data.PROVINCES),
        ),
        _step(data.YIELD, spam.write_yield, sources.YIELD),
        _step(data.FAOSTAT, faostat_bulk.write_rice, sources.FAOSTAT),
        _step(data.CALENDARS, shutil.copyfile, sources.CALENDARS),
        _step(data.RICE_ATLAS, shutil.copyfile, sources.RICE_ATLAS),
        _step(data.SOIL, shutil.copyfile, sources.SOIL),
        *climates[climate_source],
    ]


def require_usable(file: DataFile, path: Path) -> None:
    folder = UnfinishedFolder(path.parent)
    if path.suffix in (".tif", ".nc"):
        for variable in file.fields or (None,):
            with closing(open_grid([path], GridOptions(variable=variable))) as grid:
                if len(grid.steps) != _LAYERS.get(file, 1):
                    raise folder.fault(file, f"it has {len(grid.steps)} layers")
                values = grid.read(np.arange(len(grid.steps)), slice(None), slice(None))
            if np.isnan(values).all():
                raise folder.fault(file, "it has no values")
    elif path.suffix in (".csv", ".txt"):
        table = folder.table(file, _NUMBERS.get(file, ()))
        if table.empty or (file == data.CALENDARS and not table["Crop"].eq("Rice").any()):
            raise folder.fault(file, "it has no row of rice")
    elif folder.features(file, with_shapes=False).empty:
        raise folder.fault(file, "it has no features")


def _step(file: DataFile, convert: Callable[..., object], *downloads: Download) -> Step:
    return Step(file, downloads[0].producer, downloads, convert)


def _write_provinces(archive: Path, target: Path) -> None:
    name = Path(sources.PROVINCES.name).with_suffix(".shp").name
    shapefile = members.unpack(archive, name, target.parent, (".shx", ".dbf", ".prj", ".cpg"))
    features = read_features(shapefile, layer=None, encoding=None)
    if absent := [field for field in data.PROVINCES.fields if field not in features]:
        raise InputError(f"it has no field {', '.join(absent)}")
    features = features[[*data.PROVINCES.fields, "geometry"]].to_crs(DEGREES)
    features.to_file(target, layer=data.PROVINCES.layer, driver="GPKG")
