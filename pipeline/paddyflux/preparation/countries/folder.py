"""The folder of global data: the one list of its files, and of what is read from each."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from paddyflux.errors import InputError, PaddyfluxError


@dataclass(frozen=True)
class DataFile:
    name: str
    content: str
    # The columns of a table, the fields of polygons, or the variables of a NetCDF file.
    fields: tuple[str, ...] = ()
    layer: str | None = None
    separator: str = ","


HARVESTED = DataFile("spam2010_rice_harvested_ha.tif", "harvested ha of rice in each pixel")
YIELD = DataFile("spam2010_rice_yield_kg_ha.tif", "yield of rice, kg/ha")
IRRIGATED = DataFile(
    "spam2010_rice_irrigated_physical_fraction.tif", "irrigated rice as a share of the pixel"
)
IRRIGATED_BY_COUNTRY = DataFile(
    "spam_rice_irrigated_rainfed_by_country.csv",
    "harvested Mha of irrigated and rainfed rice",
    ("iso3", "year", "area_irrigated_Mha", "area_rainfed_Mha"),
)
FAOSTAT = DataFile(
    "faostat_qcl_rice_1961_2021.csv",
    'rice only: the elements "Area harvested" in ha and "Production" in t, for any years',
    ("Area Code (M49)", "Area", "Element", "Year", "Value", "Flag"),
)
CALENDARS = DataFile(
    "sacks2010_All_data_with_climate.csv",
    "crop calendars, as published",
    (
        *("Location", "Level", "Nation.code", "Crop", "Qualifier"),
        *("Plant.median", "Harvest.median", "lat.avg", "lon.avg"),
    ),
)
TEMPERATURE = DataFile("itu_temperature_monthly.nc", "°C on month, lat and lon", ("tas",))
RAIN = DataFile("itu_rain_monthly.nc", "mm a month on month, lat and lon", ("pr",))
SOIL = DataFile(
    "HWSD_soil_data_on_cropland_v2.3.nc",
    "topsoil of cropland, as published",
    ("sand", "clay", "oc"),
)
COUNTRIES = DataFile(
    "ne_10m_admin_0_countries_deu.zip",
    "the names and codes of countries; their shapes are not used",
    ("ADM0_A3", "ISO_A3_EH", "ISO_N3_EH", "NAME_LONG", "ADMIN", "SUBREGION"),
)
PROVINCES = DataFile(
    "world_map.gpkg", "provinces, in degrees", ("adm0_a3", "gu_a3", "name"), "states_provinces"
)
RICE_ATLAS = DataFile(
    "riceatlas_normalized.txt",
    "the seasons of RiceAtlas, as in the table NormalizedDB.txt of phenoriceR",
    (
        *("objectid", "ISO", "Country", "Region", "sub_region", "Method", "Season"),
        *("Pheno_stage", "Start", "Peak", "End", "Seasonal_area"),
    ),
    separator=";",
)
# A folder from an earlier release lacks these, and still works.
OPTIONAL_FILES = (RICE_ATLAS,)
FILES = (
    *(HARVESTED, YIELD, IRRIGATED, IRRIGATED_BY_COUNTRY, FAOSTAT, CALENDARS),
    *(TEMPERATURE, RAIN, SOIL, COUNTRIES, PROVINCES),
)
_REMEDY = "`paddyflux fetch` builds the folder, and docs/countries.md lists its files."


def shipped_table(name: str) -> pd.DataFrame:
    """Returns one of the small tables that come with the package, by its first column."""
    with (files(__package__) / "data" / name).open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#", index_col=0)


class DataFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if not self.path.is_dir():
            raise InputError(f"The data folder {path} does not exist. Correct `data=`. {_REMEDY}")
        if absent := [file.name for file in FILES if not self.has(file)]:
            raise InputError(f"{path} lacks {', '.join(absent)}. {_REMEDY}")

    def has(self, file: DataFile) -> bool:
        return (self.path / file.name).is_file()

    @contextmanager
    def reading(self, file: DataFile) -> Iterator[Path]:
        """Yields the file's path, and names it in whatever goes wrong with it."""
        try:
            yield self.path / file.name
        except PaddyfluxError:
            raise
        except (OSError, ValueError, LookupError, RuntimeError) as error:
            cause = str(error).partition("\n")[0].partition(". ")[0]
            raise self.fault(file, f"it cannot be read ({cause})") from None

    def fault(self, file: DataFile, what: str) -> InputError:
        return InputError(
            f"{self.path / file.name}: {what}. It should hold {file.content}. {_REMEDY}"
        )

    def table(self, file: DataFile, numbers: tuple[str, ...]) -> pd.DataFrame:
        """The file's fields: `numbers` as floats, and the rest as text."""
        with self.reading(file) as path:
            # Only ASCII is compared, so this reads Sacks's Latin-1 and FAOSTAT's UTF-8 alike.
            table = pd.read_csv(
                path,
                sep=file.separator,
                dtype=str,
                usecols=file.fields.__contains__,
                encoding_errors="replace",
            )
            self._require_fields(file, table)
            for column in numbers:
                # FAOSTAT's bulk files put an apostrophe before a code.
                table[column] = table[column].str.lstrip("'").astype(np.float64)
        return table

    def features(self, file: DataFile, with_shapes: bool) -> gpd.GeoDataFrame:
        with self.reading(file) as path:
            features = pyogrio.read_dataframe(
                path, layer=file.layer, columns=file.fields, read_geometry=with_shapes
            )
        self._require_fields(file, features)
        return features

    def _require_fields(self, file: DataFile, table: pd.DataFrame) -> None:
        if absent := [field for field in file.fields if field not in table]:
            raise self.fault(file, f"it has no column {', '.join(absent)}")
