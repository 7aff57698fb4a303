"""Each province's seasons, with their shares and dates, from RiceAtlas.

Laborte et al. (2017), Scientific Data 4, 170074. A *crop* here is one season of one of its units,
which are districts, provinces or whole countries.
"""

import numpy as np
import pandas as pd

from paddyflux.core.names import key
from paddyflux.core.sphere import unit_vectors
from paddyflux.models.ipcc.defaults import REFINEMENT_2019
from paddyflux.preparation.countries.calendars import SEASONS, YEAR_DAYS
from paddyflux.preparation.countries.folder import RICE_ATLAS, DataFolder, shipped_table
from paddyflux.preparation.countries.places import codes_by_name
from paddyflux.preparation.countries.province_names import matched

# Both are assumed. A smaller season would add a row to each cell of its province, and little else.
NURSERY_DAYS = 20
LEAST_SHARE = 0.01
_LEVELS = ["Region", "sub_region"]
_DAYS = ("Start", "Peak", "End")
_RADIANS_PER_DAY = 2 * np.pi / YEAR_DAYS
# The region and season of RiceAtlas that date each season of India's statistics. RiceAtlas has no
# winter rice in Bihar, which takes that of Jharkhand, once a part of it.
_DATES_OF_INDIAN_SEASONS = {
    ("West Bengal", "Winter"): ("West Bengal", "Aman"),
    ("West Bengal", "Summer"): ("West Bengal", "Boro"),
    ("West Bengal", "Autumn"): ("West Bengal", "Aus"),
    ("Bihar", "Winter"): ("Jharkhand", "Kharif"),
    ("Bihar", "Summer"): ("Bihar", "Summer"),
    ("Bihar", "Autumn"): ("Bihar", "Kharif"),
}
# The two seasons of these are assumed to have each other's areas. Three regions of Myanmar list the
# dry season first and give it 87 % of the rice, which the others give to the monsoon. Indonesia has
# 65 % in the dry season, against 27 % in Huke and Huke, and most where it irrigates least.
_SWAPPED = "country == 'IDN' or (country == 'MMR' and Region in ['Magway', 'Mandalay', 'Sagaing'])"
_SWAPPED_IN_WORDS = "the areas of RiceAtlas's two seasons were swapped, which is assumed."
# By country: what was corrected.
REMARKS = {
    "IND": "West Bengal and Bihar have the season shares of India's statistics for 2009-2011.",
    "MMR": f"In Magway, Mandalay and Sagaing, {_SWAPPED_IN_WORDS}",
    "IDN": f"In Indonesia, {_SWAPPED_IN_WORDS}",
}


def read_crops(folder: DataFolder, countries: pd.DataFrame) -> pd.DataFrame:
    """Returns the crops that have an area and dates, as published.

    The columns are country, Region, sub_region, number (1 to 3 in its unit), local_name, ha,
    transplant_day and days (in the field).
    """
    table = folder.table(RICE_ATLAS, (*_DAYS, "Seasonal_area"))
    table = table.fillna(dict.fromkeys(table.columns.difference([*_DAYS, "Seasonal_area"]), ""))
    # North Korea has no code.
    named = table["Country"].map(key).map(codes_by_name(countries))
    table["country"] = table["ISO"].where(table["ISO"].isin(countries.index), named)
    table["day"] = _peak_day(*(table[name] for name in _DAYS))
    table[["stage", "number"]] = table["Pheno_stage"].str.extract(r"^(plant|harv)_st([123])$")
    # The same objectid occurs in several countries.
    identity = ["country", "objectid", *_LEVELS, "number"]
    planted, harvested = (
        table[table["stage"] == stage].dropna(subset=["country", "day"])
        for stage in ("plant", "harv")
    )
    if planted.duplicated(identity).any() or harvested.duplicated(identity).any():
        raise folder.fault(RICE_ATLAS, "it lists a season of one place twice")
    crops = planted.merge(harvested[[*identity, "day"]], on=identity, suffixes=("", "_of_harvest"))
    if len(crops) < max(len(planted), len(harvested)):
        raise folder.fault(RICE_ATLAS, "a season has only one of planting and harvest")
    crops = crops[crops["Seasonal_area"] > 0]
    if crops.empty:
        raise folder.fault(RICE_ATLAS, "it has no season with an area and dates")
    regions = crops["country"].map(countries["ipcc_region"])
    is_sowing = crops["Method"].str.contains("sow|seed", case=False)
    dates = map(time_in_field, crops["day"], crops["day_of_harvest"], is_sowing, regions)
    crops[["transplant_day", "days"]] = list(dates)
    crops = crops.rename(columns={"Season": "local_name", "Seasonal_area": "ha"})
    return crops[["country", *_LEVELS, "number", "local_name", "ha", "transplant_day", "days"]]


def _peak_day(start: pd.Series, peak: pd.Series, end: pd.Series) -> pd.Series:
    """Returns the peak or, if that is no day of a year, the middle of its window. 0 is no date."""
    middle = (start + (end - start) % YEAR_DAYS // 2).where((start > 0) & (end > 0))
    return peak.where(peak.between(1, YEAR_DAYS + 1), middle)


def time_in_field(
    planting: float, harvest: float, is_sowing: bool, ipcc_region: str
) -> tuple[int, int]:
    """Returns the day of transplanting, and the days from then to harvest with both included.

    A date of sowing moves on by up to 20 days, while the crop is longer than the IPCC's usual
    period. Some such dates are really those of transplanting, and their crops are short already.
    Any other date moves only while the crop is longer than the IPCC's range. A crop that is then
    still too long ends early. In South Asia, sowing on day 150 for a harvest on day 300 gives
    (170, 131).
    """
    period = REFINEMENT_2019.days[ipcc_region]
    days = (harvest - planting) % YEAR_DAYS + 1
    nursery = min(max(days - (period.value if is_sowing else period.high), 0), NURSERY_DAYS)
    return round(planting + nursery - 1) % YEAR_DAYS + 1, round(min(days - nursery, period.high))


def corrected(crops: pd.DataFrame) -> pd.DataFrame:
    """Returns the crops with the areas that lie on the wrong seasons put right."""
    crops = crops.copy()
    swapped = crops.query(_SWAPPED)
    by_unit = swapped.groupby(["country", *_LEVELS])["ha"]
    crops.loc[swapped.index, "ha"] = by_unit.transform(lambda ha: ha.to_numpy()[::-1])

    india = crops[crops["country"] == "IND"]
    dated = dict(iter(india.groupby(["Region", "local_name"])))
    for state, official in shipped_table("india_seasons.csv").groupby("state"):
        sources = [_DATES_OF_INDIAN_SEASONS[state, season] for season in official["season"]]
        if not dated.keys() >= set(sources):
            continue
        is_replaced = (crops["country"] == "IND") & (crops["Region"] == state)
        hectares = crops.loc[is_replaced, "ha"].sum() * official["share"]
        seasons = [
            dated[source].assign(
                Region=state,
                number=season,
                local_name=season,
                ha=ha * dated[source]["ha"] / dated[source]["ha"].sum(),
            )
            for season, source, ha in zip(official["season"], sources, hectares, strict=True)
        ]
        crops = pd.concat([crops[~is_replaced], *seasons], ignore_index=True)
    return crops


def seasons_of(crops: pd.DataFrame, provinces: pd.DataFrame, all_names: pd.Index) -> pd.DataFrame:
    """Returns one country's seasons, by country, name (of the province) and season.

    `provinces` are those with rice, and `all_names` include the others. The columns are share (of
    the country's area), transplant_day, harvest_day, local_name, calendar (the source in words)
    and is_matched (whether RiceAtlas has the province itself).
    """
    place = max(
        (crops[level].map(matched(crops[level], all_names)) for level in _LEVELS),
        key=lambda names: crops["ha"][names.notna()].sum(),
    )
    # Where each name means one season all over the country, the numbers may still differ.
    names = crops["local_name"].str.casefold()
    has_national_names = names.nunique() == crops["number"].nunique() > 1
    crops = crops.assign(crop=names if has_national_names else crops["number"])
    national = _pooled(crops)
    own = {name: _pooled(rows) for name, rows in crops.groupby(place)}

    provinces_by_name = provinces.droplevel("country")
    known = provinces_by_name[provinces_by_name.index.isin(own)]
    # A few matched provinces say less about the rest than the whole country does.
    has_neighbours = crops["ha"][place.isin(known.index)].sum() >= crops["ha"].sum() / 2
    rows = []
    for (country, name), province in zip(provinces.index, provinces.itertuples(), strict=True):
        if name in own:
            pooled, source = own[name], "RiceAtlas"
        elif has_neighbours:
            middle = unit_vectors(province.lat, province.lon)[0]
            nearest = known.index[np.argmax(unit_vectors(known["lat"], known["lon"]) @ middle)]
            pooled, source = own[nearest], f"RiceAtlas for {nearest}"
        else:
            pooled, source = national, "RiceAtlas for the whole country"
        labels = _season_labels(national if has_national_names else pooled)
        kept = {crop: row for crop, row in pooled.items() if row["part"] >= LEAST_SHARE}
        for crop, row in kept.items():
            rows.append(
                {
                    "country": country,
                    "name": name,
                    "season": labels[crop],
                    "share": province.share * row["part"] / sum(r["part"] for r in kept.values()),
                    "transplant_day": row["transplant_day"],
                    "harvest_day": (row["transplant_day"] + row["days"] - 2) % YEAR_DAYS + 1,
                    "calendar": source,
                    "local_name": row["local_name"],
                    "is_matched": name in own,
                }
            )
    return pd.DataFrame(rows).set_index(["country", "name", "season"])


def _pooled(crops: pd.DataFrame) -> dict[str, dict]:
    """Returns each crop's part of these units' area, its mean dates, and its commonest name."""
    pooled = {}
    hectares, days, names = (crops[name].to_numpy() for name in ("ha", "days", "local_name"))
    turns = np.exp(1j * _RADIANS_PER_DAY * crops["transplant_day"].to_numpy())
    for crop in sorted(set(crops["crop"])):
        ha = hectares * (crops["crop"].to_numpy() == crop)
        pooled[crop] = {
            "part": ha.sum() / hectares.sum(),
            "transplant_day": (round(np.angle(ha @ turns) / _RADIANS_PER_DAY) - 1) % YEAR_DAYS + 1,
            "days": round(np.average(days, weights=ha)),
            "local_name": max(sorted(set(names)), key=lambda name: ha[names == name].sum()),
        }
    return pooled


def _season_labels(pooled: dict[str, dict]) -> dict[str, str]:
    """Calls the largest crop main, and the one that is planted furthest from it second."""
    main = max(pooled, key=lambda crop: pooled[crop]["part"])

    def nearness(crop: str) -> float:
        apart = pooled[crop]["transplant_day"] - pooled[main]["transplant_day"]
        return np.cos(_RADIANS_PER_DAY * apart)

    others = sorted((crop for crop in pooled if crop != main), key=nearness)
    return dict(zip([main, *others], SEASONS, strict=False))
