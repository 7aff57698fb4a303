"""Seasons and their dates where RiceAtlas has none, from the calendars of Sacks et al. (2010)."""

import geopandas as gpd
import numpy as np
import pandas as pd

from paddyflux.core.names import key
from paddyflux.core.sphere import MEAN_RADIUS_KM, unit_vectors
from paddyflux.models.ipcc.defaults import REFINEMENT_2019
from paddyflux.preparation.countries.folder import CALENDARS, DataFolder
from paddyflux.preparation.countries.mapped_rice import locate
from paddyflux.preparation.countries.places import codes_by_name

SEASONS = MAIN, SECOND, THIRD = "main", "second", "third"
# By Sacks's qualifier. The few others repeat one of these seasons under another practice.
_SEASON_OF = {
    "": MAIN,
    **dict.fromkeys(["2", "2.exclude", "irrigated", "irrigated 1"], SECOND),
    **dict.fromkeys(["3", "Summer-autumn"], THIRD),
}
_NATION, _DISTRICT = "N", "C"
_DISTRICT_REACH_KM = 400
_NURSERY_DAYS = 30
YEAR_DAYS = 365
_OFFSHORE_DEGREES = 2


def read_calendars(
    folder: DataFolder, countries: pd.DataFrame, features: gpd.GeoDataFrame
) -> pd.DataFrame:
    """Rows of country, place, level, season, planting, harvest (days of the year), lat and lon."""
    numbers = {"Plant.median": "planting", "Harvest.median": "harvest"}
    numbers |= {"lat.avg": "lat", "lon.avg": "lon"}
    table = folder.table(CALENDARS, tuple(numbers))
    table = table.rename(columns={**numbers, "Location": "place", "Level": "level"})
    table["season"] = table["Qualifier"].fillna("").map(_SEASON_OF)
    table = table[table["Crop"] == "Rice"].dropna(subset=["season", "planting", "harvest"])
    for axis in ("lat", "lon"):
        for within in ("place", "Nation.code"):
            table[axis] = table[axis].fillna(table.groupby(within)[axis].transform("mean"))
    table = table.dropna(subset=["lat", "lon"])
    if not (table["season"] == MAIN).any():
        raise folder.fault(CALENDARS, "it has no calendar of rice")
    # The name comes first, because the middle of a bent country's rice may lie abroad.
    names = table["place"].str.replace(r" *\(.*", "", regex=True).map(key)
    feature = locate(features, table["lon"].to_numpy(), table["lat"].to_numpy(), _OFFSHORE_DEGREES)
    located = features["country"].array.take(feature, allow_fill=True)
    table["country"] = names.map(codes_by_name(countries)).fillna(pd.Series(located, table.index))
    table["country"] = table.groupby("Nation.code")["country"].transform(
        lambda codes: next(iter(codes.mode()), "")
    )
    return table[["country", "place", "level", "season", *numbers.values()]]


def seasons_of(
    provinces: pd.DataFrame, calendars: pd.DataFrame, countries: pd.DataFrame, dry_season: set[str]
) -> pd.DataFrame:
    """By country, name and season: transplant_day, harvest_day, calendar (its source in words).

    `dry_season` are the countries that are known to have a second crop.
    """
    everywhere = calendars.to_dict("records")
    position = unit_vectors(calendars["lat"], calendars["lon"])
    rows = []
    for (country, name), province in zip(provinces.index, provinces.itertuples(), strict=True):
        cosine = position @ unit_vectors(province.lat, province.lon)[0]
        km = MEAN_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))
        by_distance = [(km[row], everywhere[row]) for row in np.argsort(km, kind="stable")]
        chosen = _chosen(by_distance, country, province.lat, country in dry_season)
        for season, calendar in chosen.items():
            days = days_in_field(
                calendar["planting"], calendar["harvest"], countries.at[country, "ipcc_region"]
            )
            harvest = (round(calendar["harvest"]) - 1) % YEAR_DAYS + 1
            transplanting = (harvest - days) % YEAR_DAYS + 1
            is_borrowed = calendar["country"] != country
            source = f"borrowed from {calendar['place']}" if is_borrowed else calendar["place"]
            rows.append((country, name, season, transplanting, harvest, source))
    columns = ["country", "name", "season", "transplant_day", "harvest_day", "calendar"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:3])


def _chosen(
    by_distance: list[tuple[float, dict]], country: str, lat: float, has_dry_season: bool
) -> dict[str, dict]:
    """A province's calendar for each of its seasons."""
    domestic = [(km, row) for km, row in by_distance if row["country"] == country]
    main = next((row for _, row in domestic if row["season"] == MAIN), None)
    if main is None:
        foreign = [row for _, row in by_distance if row["season"] == MAIN]
        main = next((row for row in foreign if (row["lat"] < 0) == (lat < 0)), foreign[0])
    chosen = {MAIN: main}
    for km, row in domestic:
        is_same_place = (row["place"], row["level"]) == (main["place"], main["level"])
        is_in_reach = row["level"] != _DISTRICT or km <= _DISTRICT_REACH_KM
        if row["level"] == _NATION or (is_same_place and is_in_reach):
            chosen.setdefault(row["season"], row)
    if has_dry_season and not any(row["season"] == SECOND for _, row in domestic):
        later = {day: main[day] + YEAR_DAYS // 2 for day in ("planting", "harvest")}
        chosen[SECOND] = main | later | {"place": f"{main['place']}, half a year on"}
    return chosen


def days_in_field(planting: float, harvest: float, ipcc_region: str) -> int:
    """From transplanting to harvest.

    Sacks's planting is often the sowing of the nursery. So a span that is longer than the IPCC's
    usual period loses up to a month, and it is then kept within the IPCC's range.
    """
    usual = REFINEMENT_2019.days[ipcc_region]
    span = (harvest - planting) % YEAR_DAYS
    days = max(min(span, usual.value), span - _NURSERY_DAYS)
    return round(min(max(days, usual.low), usual.high))
