"""All that the global data say about some countries, gathered for their recipe."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from paddyflux.errors import InputError
from paddyflux.preparation.countries import (
    calendars,
    faostat,
    mapped_rice,
    places,
    practice,
    rice_atlas,
)
from paddyflux.preparation.countries.folder import RICE_ATLAS, DataFolder


@dataclass(frozen=True)
class Survey:
    is_world: bool
    # By ISO code, as in `places.read_countries`.
    countries: pd.DataFrame
    # By country and year, as in `faostat.read_statistics`.
    statistics: pd.DataFrame
    # By country and name: every province's shape, and the figures of those with rice.
    shapes: gpd.GeoDataFrame
    provinces: pd.DataFrame
    # By country, name and season: share of the country's area, dates, water, straw and manure.
    # `in_atlas` says whether RiceAtlas has the country, and `is_matched` the province.
    seasons: pd.DataFrame
    rice: mapped_rice.RiceMap
    has_atlas_file: bool

    @cached_property
    def years(self) -> list[int]:
        return sorted(map(int, self.statistics["year"].unique()))

    @cached_property
    def season_names(self) -> list[str]:
        return [name for name in calendars.SEASONS if name in self.seasons.index.unique("season")]


def survey(folder: DataFolder, country: str, years: tuple[int, ...]) -> Survey:
    countries = places.read_countries(folder)
    everyone = faostat.read_statistics(folder, countries)
    growers = pd.Index(everyone.loc[everyone["area_ha"] > 0, "country"].unique())
    code = places.find_country(country, countries, growers)
    features = places.read_provinces(folder, countries)
    on_the_map = pd.Index(features["country"].dropna().unique())
    if code == places.WORLD:
        statistics = faostat.of_world(everyone, on_the_map, years)
    else:
        statistics = faostat.of_country(everyone, code, countries.at[code, "name"], years)
        if code not in on_the_map:
            raise InputError(f"The map has no province of {code}. Leave out `country=`.")
    codes = list(statistics["country"].unique())

    rice = mapped_rice.read_map(folder, features, codes)
    shapes = _shapes(features[features["country"].isin(codes)], rice, countries)
    provinces = mapped_rice.by_province(folder, rice, shapes)
    seasons = _seasons(folder, countries, features, provinces, shapes)
    seasons = seasons.join(practice.straw_and_manure(everyone, countries), on="world_region")
    is_world, has_atlas = code == places.WORLD, folder.has(RICE_ATLAS)
    return Survey(
        is_world, countries.loc[codes], statistics, shapes, provinces, seasons, rice, has_atlas
    )


def _seasons(
    folder: DataFolder,
    countries: pd.DataFrame,
    features: gpd.GeoDataFrame,
    provinces: pd.DataFrame,
    shapes: gpd.GeoDataFrame,
) -> pd.DataFrame:
    """Returns RiceAtlas's seasons, or else assumed ones, with their water and fallow."""
    atlas = {}
    if folder.has(RICE_ATLAS):
        crops = rice_atlas.corrected(rice_atlas.read_crops(folder, countries))
        atlas = dict(iter(crops.groupby("country")))
    published = calendars.read_calendars(folder, countries, features)
    irrigated_shares = practice.read_irrigated_shares(folder)
    tables = []
    for code in provinces.index.unique("country"):
        own, region = provinces.loc[[code]], countries.at[code, "world_region"]
        irrigated = irrigated_shares.get(code, practice.regional_irrigated_share(region))
        if code in atlas:
            table = rice_atlas.seasons_of(atlas[code], own, shapes.loc[code].index)
            table["is_dry"] = practice.in_dry_season(table, own)
        else:
            table = calendars.seasons_of(own, published, countries, practice.with_dry_season())
            table = practice.with_assumed_shares(code, own, table, irrigated)
            table["is_matched"] = False
        table = practice.with_water(code, region, own, table, irrigated)
        tables.append(table.assign(world_region=region, in_atlas=code in atlas))
    seasons = pd.concat(tables)
    seasons.insert(
        seasons.columns.get_loc("calendar"), "fallow_days", practice.fallow_days(seasons)
    )
    return seasons


def _shapes(
    features: gpd.GeoDataFrame, rice: mapped_rice.RiceMap, countries: pd.DataFrame
) -> gpd.GeoDataFrame:
    """A country with no rice on the map is one province, as nothing tells its parts apart."""
    is_mapped = features["country"].isin(rice.pixels["country"].unique())
    names = features["name"].where(is_mapped, features["country"].map(countries["name"]))
    return places.joined(features.assign(name=names))
