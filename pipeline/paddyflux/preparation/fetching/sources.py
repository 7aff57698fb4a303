"""Who publishes the global data, where, and on what terms."""

from dataclasses import dataclass

UNTRIED = (
    "The producers' addresses are untried: they come from public code and notes, and this command "
    "was tested only with made-up files on a local server. Confirm each licence with its producer."
)


@dataclass(frozen=True)
class Producer:
    name: str
    licence: str
    citation: str
    page: str


@dataclass(frozen=True)
class Download:
    # As the producer calls it. It has this name in a mirror too.
    name: str
    producer: Producer
    # Tried in turn.
    addresses: tuple[str, ...]
    # Approximate. docs/fetch.md says where each size is from.
    megabytes: float
    # Only where one has been published.
    sha256: str | None = None


_PHENORICE_FOLDER = "ed5fe32b0d8610f706dfc70e0a39f72792ff1285/inst/ExtData/"

SPAM = Producer(
    "SPAM 2010 v2.0",
    "CC BY 4.0, as others report it; mapspam.info has also stated CC BY-NC 3.0",
    "International Food Policy Research Institute (2019). Global Spatially-Disaggregated Crop "
    "Production Statistics Data for 2010 Version 2.0. doi:10.7910/DVN/PRFF8V. Described by Yu et "
    "al. (2020), Earth System Science Data 12, 3545-3572.",
    "https://doi.org/10.7910/DVN/PRFF8V",
)
FAO = Producer(
    "FAOSTAT",
    "FAO's Statistical Database Terms of Use: CC BY 4.0 (recalled); an earlier edition has "
    "CC BY-NC-SA 3.0 IGO",
    "FAO. FAOSTAT: Crops and livestock products. Add the date of the download.",
    "https://www.fao.org/faostat/en/#data/QCL",
)
SACKS = Producer(
    "Crop Calendar Dataset",
    "None is known to be stated; cite the paper",
    "Sacks, Deryng, Foley and Ramankutty (2010). Crop planting dates: an analysis of global "
    "patterns. Global Ecology and Biogeography 19, 607-620. doi:10.1111/j.1466-8238.2010.00551.x",
    "https://sage.nelson.wisc.edu/data-and-models/datasets/crop-calendar-dataset/",
)
IRRI = Producer(
    "RiceAtlas",
    "Not confirmed: see doi:10.7910/DVN/JE6R2R. The table is the copy in phenoriceR, under GPL-3",
    "Laborte et al. (2017). RiceAtlas, a spatial database of global rice calendars and production. "
    "Scientific Data 4, 170074. As reshaped by L. Busetto for the R package phenoriceR.",
    "https://github.com/lbusett/phenoriceR/tree/" + _PHENORICE_FOLDER,
)
ISIMIP = Producer(
    "ISIMIP3 soil",
    "Not confirmed: see its page, and the terms of the Harmonized World Soil Database",
    "Volkholz and Müller (2020). ISIMIP3 soil input data (v1.0). doi:10.48364/ISIMIP.942125. From "
    "the Harmonized World Soil Database 1.2 (FAO, IIASA, ISRIC, ISSCAS and JRC, 2012).",
    "https://doi.org/10.48364/ISIMIP.942125",
)
NATURAL_EARTH = Producer(
    "Natural Earth 5.1.1",
    "Public domain (recalled)",
    "Natural Earth, 1:10m cultural vectors, version 5.1.1.",
    "https://www.naturalearthdata.com/",
)
ITU = Producer(
    "ITU-R climate maps",
    "The package itur is under the MIT licence; the maps are the ITU's, on terms not confirmed",
    "Recommendations ITU-R P.1510-1 (temperature) and P.837-7 (rain), as shipped by del Portillo "
    "(2017), ITU-Rpy.",
    "https://github.com/inigodelportillo/ITU-Rpy/",
)
NOAA = Producer(
    "NOAA CPC",
    "Public domain, as a work of the US government (recalled)",
    "CPC Global Unified Temperature and Gauge-Based Analysis of Daily Precipitation, means of "
    "1991-2020. NOAA Physical Sciences Laboratory, Boulder, Colorado.",
    "https://psl.noaa.gov/data/gridded/",
)

_SPAM = "https://s3.amazonaws.com/{bucket}/2010/v2.0/geotiff/{name}"
_DATAVERSE = "https://dataverse.harvard.edu/api/access/datafile/"
_NATURAL_EARTH = "https://naturalearth.s3.amazonaws.com/5.1.1/10m_cultural/"
_NOAA = "https://downloads.psl.noaa.gov/Datasets/"


def _published(
    producer: Producer, base: str, name: str, megabytes: float, sha256: str | None = None
) -> Download:
    return Download(name, producer, (base + name,), megabytes, sha256)


def _spam(name: str, dataverse_id: int, megabytes: float, sha256: str | None = None) -> Download:
    """The older bucket, `mapspam`, is reported to be dead, and so comes last."""
    current, older = (_SPAM.format(bucket=each, name=name) for each in ("mapspam-data", "mapspam"))
    return Download(name, SPAM, (current, f"{_DATAVERSE}{dataverse_id}", older), megabytes, sha256)


HARVESTED = _spam(
    "spam2010v2r0_global_harv_area.geotiff.zip",
    dataverse_id=3985008,
    megabytes=150,
    sha256="3fc0d52e075cad00dfc857ca033d54e44326fd4c57ae8da7bc14f9f0ba3f3dc6",
)
YIELD = _spam("spam2010v2r0_global_yield.geotiff.zip", dataverse_id=3985012, megabytes=180)
FAOSTAT = _published(
    FAO,
    "https://bulks-faostat.fao.org/production/",
    "Production_Crops_Livestock_E_All_Data_(Normalized).zip",
    megabytes=34,
)
CALENDARS = _published(
    SACKS,
    "https://sage-public-files.s3.amazonaws.com/crop-calendar-dataset/",
    "All_data_with_climate.csv",
    megabytes=1.2,
)
RICE_ATLAS = _published(
    IRRI,
    "https://raw.githubusercontent.com/lbusett/phenoriceR/" + _PHENORICE_FOLDER,
    "NormalizedDB.txt",
    megabytes=1.1,
    sha256="4cdc4fcb9fc0c0206950c7dc4d884c111c86ee2164c0d89ada3e2ad9dd25e020",
)
SOIL = _published(
    ISIMIP,
    "https://files.isimip.org/ISIMIP3a/InputData/geo_conditions/soil/",
    "hwsd_soil_data_on_cropland.nc",
    megabytes=0.7,
)
COUNTRIES = _published(
    NATURAL_EARTH,
    _NATURAL_EARTH,
    "ne_10m_admin_0_countries_deu.zip",
    megabytes=4.9,
    sha256="125fc4b1f425926b8bd22dce23af6f9f873543c2fe330915ccbe0aa7fa21ff82",
)
PROVINCES = _published(
    NATURAL_EARTH,
    _NATURAL_EARTH,
    "ne_10m_admin_1_states_provinces.zip",
    megabytes=15,
    sha256="efc59726337323058f9446210adc96673179cd344e053666ee3d28cb58ba2b05",
)
NOAA_HIGHS = _published(
    NOAA, _NOAA + "cpc_global_temp/", "tmax.day.ltm.1991-2020.nc", megabytes=260
)
NOAA_LOWS = _published(NOAA, _NOAA + "cpc_global_temp/", "tmin.day.ltm.1991-2020.nc", megabytes=260)
NOAA_RAIN = _published(
    NOAA, _NOAA + "cpc_global_precip/", "precip.day.ltm.1991-2020.nc", megabytes=540
)
