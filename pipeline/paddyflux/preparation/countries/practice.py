"""Water regimes, fallow, straw and manure by season: the rules of docs/countries.md."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.notes import OrganicMatterRule
from paddyflux.core.water import MEMBERS
from paddyflux.models.organic_matter import crop_residue
from paddyflux.preparation.countries.calendars import MAIN, SECOND, THIRD, YEAR_DAYS
from paddyflux.preparation.countries.folder import IRRIGATED_BY_COUNTRY, DataFolder, shipped_table
from paddyflux.preparation.countries.mapped_rice import CROP_MONTHS, MONTHLY_RAIN, wettest_months
from paddyflux.preparation.countries.places import REST_OF_WORLD

IRRIGATED_CLASSES = [*MEMBERS["irrigated"]]
LOWLAND_CLASSES = ["regular_rainfed", "drought_prone"]
RAINFED_CLASSES = [*LOWLAND_CLASSES, "deep_water", "upland"]
WATER_CLASSES = [*IRRIGATED_CLASSES, *RAINFED_CLASSES]
# All of these are assumed.
THIRD_CROP_SHARE = 0.1
MANURE_NITROGEN_SHARE = 0.015
SAMPLE_SIZES = 2, 10
_DRY_SEASON_RAIN_RATIO = 0.5
_EARLY_DAYS = 60
_OVERLAP_DAYS = 15
_MAP_YEAR = 2010
_RECENT_YEARS = 10


@cache
def ecosystems() -> pd.DataFrame:
    """Huke and Huke's areas by country, in 1000 ha."""
    table = shipped_table("huke1997.csv").drop(columns="country")
    return table.assign(irrigated=table["irrigated_wet_season"] + table["irrigated_dry_season"])


@cache
def world_regions() -> pd.DataFrame:
    """Cao et al.'s figures by region. The rest of the world is the world less their four."""
    names = {"continuous": "continuously_flooded", "rainfed_regular": "regular_rainfed"}
    table = shipped_table("cao2026.csv").rename(columns=names).astype(float)
    area = table.pop("harvested_Mha")
    amounts = table.mul(area, axis=0)
    rest = amounts.loc["World"] - amounts.drop("World").sum()
    # The rounding of the percentages leaves deep water a little below zero.
    table.loc[REST_OF_WORLD] = rest.clip(lower=0) / (area["World"] - area.drop("World").sum())
    return table


def with_dry_season() -> set[str]:
    return set(ecosystems().query("irrigated_dry_season > 0").index)


def read_irrigated_shares(folder: DataFolder) -> pd.Series:
    """By country: SPAM's irrigated share of the harvested area, in the map's year if it has one."""
    table = folder.table(IRRIGATED_BY_COUNTRY, IRRIGATED_BY_COUNTRY.fields[1:]).fillna(0)
    total = table["area_irrigated_Mha"] + table["area_rainfed_Mha"]
    table = table.assign(
        share=table["area_irrigated_Mha"] / total, years_off=abs(table["year"] - _MAP_YEAR)
    )
    if not table["share"].dropna().between(0, 1).all():
        raise folder.fault(IRRIGATED_BY_COUNTRY, "it has negative areas")
    return table.sort_values("years_off").groupby("iso3")["share"].first().dropna()


def shared_out(total: float, weights: Doubles, room: Doubles) -> Doubles:
    """Parts in proportion to the weights, none above its room. What overflows goes to the rest."""
    parts, is_open = np.zeros(len(weights)), (weights > 0) & (room > 0)
    while is_open.any():
        left = total - parts[~is_open].sum()
        parts[is_open] = left * weights[is_open] / weights[is_open].sum()
        if not (is_full := parts > room).any():
            break
        parts[is_full] = room[is_full]
        is_open &= ~is_full
    return parts


def regional_irrigated_share(region: str) -> float:
    return world_regions().loc[region, IRRIGATED_CLASSES].sum() / 100


def with_assumed_shares(
    code: str, provinces: pd.DataFrame, seasons: pd.DataFrame, irrigated: float
) -> pd.DataFrame:
    """Returns one country's seasons from Sacks, who gives no areas, with `share` and `is_dry`."""
    area = provinces["share"].to_numpy()
    watered = _irrigated_area(provinces, irrigated)
    has = seasons["calendar"].unstack("season").notna()
    has = has.reindex(index=provinces.index, columns=[SECOND, THIRD], fill_value=False)
    third = THIRD_CROP_SHARE * area * has[THIRD].to_numpy()
    # A second crop is irrigated, and grows on the fields of the main one.
    room = np.minimum(watered, (area - third) / 2)
    total = _dry_season_share(code) * watered.sum()
    second = shared_out(total, watered * has[SECOND].to_numpy(), room)
    shares = pd.DataFrame({MAIN: area - second - third, SECOND: second, THIRD: third}, has.index)
    table = seasons.join(shares.rename_axis(columns="season").stack().rename("share"))
    return table.assign(is_dry=table.index.get_level_values("season") == SECOND).query("share > 0")


def in_dry_season(seasons: pd.DataFrame, provinces: pd.DataFrame) -> NDArray[np.bool_]:
    """Tells whether each crop gets under half the rain of its province's wettest months.

    That must hold for its first two months as well, since a crop that starts in the monsoon can
    ripen on stored water. A province's wettest crop never counts, so that a doubtful date does not
    irrigate all its rice.
    """
    rain = provinces.loc[seasons.index.droplevel("season"), MONTHLY_RAIN].to_numpy()
    day = np.arange(YEAR_DAYS)
    age = (day + 1 - seasons["transplant_day"].to_numpy()[:, None]) % YEAR_DAYS
    whole, early = (
        np.average(rain[:, day * 12 // YEAR_DAYS], axis=1, weights=age < days)
        for days in (_days(seasons)[:, None], _EARLY_DAYS)
    )
    wettest_crop = pd.Series(whole, seasons.index).groupby(["country", "name"]).transform("max")
    limit = _DRY_SEASON_RAIN_RATIO * wettest_months(rain.T) / CROP_MONTHS
    return (np.maximum(whole, early) < limit) & (whole < wettest_crop.to_numpy())


def with_water(
    code: str, region: str, provinces: pd.DataFrame, seasons: pd.DataFrame, irrigated: float
) -> pd.DataFrame:
    """Returns one country's seasons with their water classes and the sample size of those."""
    crops = provinces.loc[seasons.index.droplevel("season")].set_axis(seasons.index)
    crops["share"] = seasons["share"]
    # What the dry season takes of a province's irrigated land on the map, the others cannot have.
    taken = (seasons["share"] * seasons["is_dry"]).groupby(["country", "name"]).transform("sum")
    whole = seasons["share"].groupby(["country", "name"]).transform("sum")
    mapped = _irrigated_area(provinces, irrigated) / provinces["share"]
    left = mapped.loc[seasons.index.droplevel("season")].to_numpy() * whole - taken
    crops["irrigated"] = (left / (whole - taken)).clip(0, 1).fillna(0)
    crops.loc[seasons["is_dry"], ["dry", "scant"]] = 1.0
    watered = np.clip(_irrigated_area(crops, irrigated) / crops["share"].to_numpy(), 0, 1)
    classes = np.c_[
        np.outer(watered, _mix(region, IRRIGATED_CLASSES)),
        np.outer(1 - watered, _rainfed_mix(code, region)),
    ]
    table = seasons.join(pd.DataFrame(classes, seasons.index, WATER_CLASSES))
    return table.assign(sample_size=_sample_size(code, irrigated))


def _irrigated_area(rice: pd.DataFrame, national: float) -> Doubles:
    """Returns each row's irrigated rice, as a share of the country's area.

    All that is too dry for rainfed rice is irrigated. What that leaves of the national share goes
    first to the rice with scant rain, and then as on the map.
    """
    area, dry, scant = (rice[name].to_numpy() for name in ("share", "dry", "scant"))
    watered, between, wet = area * dry, area * (scant - dry), area * (1 - scant)
    # The small constant lets a province take what the map's irrigated land has no room for.
    likelihood = rice["irrigated"].to_numpy() + 1e-6
    for room in (between, wet):
        watered = watered + shared_out(max(national - watered.sum(), 0), room * likelihood, room)
    return watered


def fallow_days(seasons: pd.DataFrame) -> pd.Series:
    """Returns the days from the last harvest of rice on each crop's fields to its transplanting.

    That harvest is the latest among the province's crops that fit into one year with it, and are
    large enough to cover half of its fields. A crop without such a partner follows itself.
    """
    crops = seasons[["share", "transplant_day"]].assign(days=_days(seasons)).reset_index()
    pairs = crops.merge(crops, on=["country", "name"], suffixes=("", "_before"))
    ahead = (pairs["transplant_day"] - pairs["transplant_day_before"] - 1) % YEAR_DAYS + 1
    pairs["gap"] = ahead - (pairs["days_before"] - 1)
    gap_after = YEAR_DAYS - ahead - (pairs["days"] - 1)
    # The dates are the middles of windows, so crops of one field may seem to overlap a little.
    fits = (np.minimum(pairs["gap"], gap_after) >= -_OVERLAP_DAYS) & (
        pairs["share_before"] >= pairs["share"] / 2
    )
    pairs = pairs[fits | (pairs["season"] == pairs["season_before"])]
    return pairs.groupby(list(seasons.index.names))["gap"].min().clip(lower=0)


def _days(seasons: pd.DataFrame) -> NDArray[np.int64]:
    return ((seasons["harvest_day"] - seasons["transplant_day"]) % YEAR_DAYS + 1).to_numpy()


def _dry_season_share(code: str) -> float:
    """Of the irrigated area. A country that Huke and Huke lack takes that of all theirs."""
    areas = ecosystems().loc[code] if code in ecosystems().index else ecosystems().sum()
    return areas["irrigated_dry_season"] / areas["irrigated"]


def _mix(region: str, classes: list[str]) -> Doubles:
    """The classes' shares among themselves; those of the world where the region has none."""
    shares = world_regions().loc[region, classes].to_numpy(float)
    return shares / shares.sum() if shares.any() else _mix("World", classes)


def _rainfed_mix(code: str, region: str) -> Doubles:
    if code in ecosystems().index:
        areas = ecosystems().loc[code]
        lowland = (areas["rainfed_0_30cm"] + areas["rainfed_30_100cm"]) * _mix(
            region, LOWLAND_CLASSES
        )
        if (shares := np.r_[lowland, areas["flood_prone"], areas["upland"]]).any():
            return shares / shares.sum()
    return _mix(region, RAINFED_CLASSES)


def _sample_size(code: str, irrigated: float) -> int:
    """Smaller where SPAM and Huke disagree on the irrigated share: their gap is one deviation."""
    fewest, most = SAMPLE_SIZES
    if code not in ecosystems().index:
        return most
    other = ecosystems().at[code, "irrigated"] / ecosystems().at[code, "total"]
    middle, gap = (irrigated + other) / 2, max(abs(irrigated - other), 1e-3)
    return round(min(max(max(middle * (1 - middle), 0.1) / gap**2 - 1, fewest), most))


def straw_and_manure(statistics: pd.DataFrame, countries: pd.DataFrame) -> pd.DataFrame:
    """By world region: the share of straw that gives Cao et al.'s mass, and dry manure in kg/ha."""
    latest = statistics.groupby("country")["year"].transform("max")
    recent = statistics[statistics["year"] > latest - _RECENT_YEARS].dropna(subset="production_t")
    regions = recent["country"].map(countries["world_region"])
    sums = recent.groupby(regions)[["production_t", "area_ha"]].sum().query("production_t > 0")
    grain = (1000 * sums["production_t"] / sums["area_ha"]).to_numpy()
    rule = OrganicMatterRule.model_validate({})
    (_, stubble), (_, all_straw) = (crop_residue(grain, np.array(s), rule) for s in (0, 1))
    figures = world_regions().loc[sums.index]
    returned = 1000 * figures["straw_left_t_dm_ha"] / (all_straw - stubble)
    manure = figures["manure_kg_n_ha"] / MANURE_NITROGEN_SHARE
    return pd.DataFrame(
        {"straw_returned": returned.clip(upper=1).round(2), "manure_kg_ha": manure.round(-1)}
    )
