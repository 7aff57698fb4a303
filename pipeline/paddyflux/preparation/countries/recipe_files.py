"""A survey as the files of a recipe: its text, its tables, its provinces and the world's map."""

import json
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import rasterio

from paddyflux.core.quantities import NUMBERS
from paddyflux.preparation.countries import folder, practice, rice_atlas
from paddyflux.preparation.countries.faostat import in_words
from paddyflux.preparation.countries.mapped_rice import LEAST_RAIN_MM
from paddyflux.preparation.countries.survey import Survey

# Assumed, by whether FAOSTAT flags the area as an official figure.
_AREA_ERROR = {True: 0.05, False: 0.2}
_KEYS = ["country", "name"]

Writer = Callable[[Path], object]


def writers(survey: Survey) -> dict[str, Writer]:
    """By file name, the recipe first."""
    by_name: dict[str, Writer] = {
        "recipe.toml": lambda path: path.write_text(_recipe(survey), encoding="utf-8"),
        "statistics.csv": lambda path: _statistics(survey).to_csv(path, index=False),
        "practice.csv": lambda path: _practice(survey).to_csv(path, index=False),
        "provinces.gpkg": partial(_write_provinces, survey),
    }
    if survey.is_world:
        by_name["yields.csv"] = lambda path: _world_yields(survey).to_csv(path, index=False)
        by_name["rice_by_season.tif"] = partial(_write_season_map, survey)
    return by_name


def _labels(survey: Survey, table: pd.DataFrame) -> pd.Series:
    """Names such as Punjab and Western recur between countries."""
    return table["name"] + " (" + table["country"] + ")" if survey.is_world else table["name"]


def _national(survey: Survey) -> pd.DataFrame:
    """Every country in every year. One without a row has no rice, as the recipe says."""
    index = pd.MultiIndex.from_product([survey.countries.index, survey.years])
    table = survey.statistics.set_index(["country", "year"]).reindex(index)
    table = table.rename_axis(["country", "year"]).reset_index()
    table["area_ha"] = table["area_ha"].fillna(0)
    table["area_relative_sd"] = table["is_official"].eq(True).map(_AREA_ERROR)
    table["yield_kg_ha"] = 1000 * table["production_t"] / table["area_ha"].where(lambda ha: ha > 0)
    return table


def _yields(table: pd.DataFrame) -> pd.Series:
    possible = NUMBERS["yield"].lowest, NUMBERS["yield"].highest
    return (table["yield_kg_ha"] * table["relative_yield"]).clip(*possible).round().astype("Int64")


def _statistics(survey: Survey) -> pd.DataFrame:
    shares = survey.seasons["share"].reset_index()
    if survey.is_world:
        shares = shares.groupby(["country", "season"], as_index=False)["share"].sum()
        shares["name"] = shares["country"].map(survey.countries["name"])
    table = shares.merge(_national(survey), on="country")
    # Rounded by digits, as FAOSTAT has countries with one hectare.
    table["area_ha"] = [float(f"{ha:.8g}") for ha in table["area_ha"] * table["share"]]
    columns = ["region", "season", "year", "area_ha", "area_relative_sd"]
    if not survey.is_world:
        table["yield_kg_ha"] = _yields(table.join(survey.provinces["relative_yield"], on=_KEYS))
        columns.append("yield_kg_ha")
    return table.rename(columns={"name": "region"})[columns]


def _world_yields(survey: Survey) -> pd.DataFrame:
    national = _national(survey)
    # A coarse cell on a border may take its yield from a neighbour that has no rice that year.
    usual = national.groupby("country")["yield_kg_ha"].transform("mean")
    national["yield_kg_ha"] = national["yield_kg_ha"].fillna(usual)
    table = survey.provinces["relative_yield"].reset_index().merge(national, on="country")
    return pd.DataFrame(
        {"province": _labels(survey, table), "year": table["year"], "yield_kg_ha": _yields(table)}
    )


def _practice(survey: Survey) -> pd.DataFrame:
    table = survey.seasons.drop(columns=["is_dry", "in_atlas", "is_matched"]).reset_index()
    if survey.is_world:
        # A coarse cell may hold a neighbour's second crop, so each province has every season.
        largest = table.loc[table.groupby(_KEYS)["share"].idxmax()]
        stand_ins = [largest.assign(season=season) for season in survey.season_names]
        table = pd.concat([table, *stand_ins]).drop_duplicates([*_KEYS, "season"])
    table = table.sort_values([*_KEYS, "season"], ignore_index=True)
    table.insert(0, "province" if survey.is_world else "region", _labels(survey, table))
    table[practice.WATER_CLASSES] = table[practice.WATER_CLASSES].round(4)
    return table.drop(columns=[*_KEYS, "share"])


def _write_provinces(survey: Survey, path: Path) -> None:
    has_rice = survey.shapes.index.isin(survey.provinces.index)
    shapes = survey.shapes.reset_index()
    shapes = shapes.assign(
        name=_labels(survey, shapes),
        country_name=shapes["country"].map(survey.countries["name"]),
        has_rice=np.where(has_rice, "yes", "no"),
    )
    shapes.to_file(path, layer="provinces", driver="GPKG")


def _write_season_map(survey: Survey, path: Path) -> None:
    """SPAM's hectares, divided among the seasons as those of their province are."""
    pixels, shares = survey.rice.pixels, survey.seasons["share"].unstack("season", fill_value=0)
    shares = pixels[_KEYS].join(shares.div(shares.sum(axis=1), axis=0), on=_KEYS)
    height, width = pixels["row"].max() + 1, pixels["column"].max() + 1
    size = {"height": height, "width": width, "count": len(survey.season_names)}
    place = {"crs": "EPSG:4326", "transform": survey.rice.transform}
    storage = {"dtype": "float32", "compress": "deflate", "tiled": True, "interleave": "band"}
    with rasterio.open(path, "w", driver="GTiff", **size, **place, **storage) as raster:
        for band, season in enumerate(survey.season_names, start=1):
            layer = np.zeros((height, width), np.float32)
            layer[pixels["row"], pixels["column"]] = pixels["ha"] * shares[season]
            raster.write(layer, band)
            raster.set_band_description(band, season)


def _recipe(survey: Survey) -> str:
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["toml"] = partial(json.dumps, ensure_ascii=False)
    template = (files(__package__) / "data" / "recipe.toml.jinja").read_text(encoding="utf-8")
    countries, span = survey.countries, in_words(survey.years)
    is_one_span = len(survey.years) > 1 and "," not in span
    return environment.from_string(template).render(
        world=survey.is_world,
        name="the world" if survey.is_world else countries["name"].iloc[0],
        span=span,
        years=span if is_one_span else survey.years,
        seasons=survey.season_names,
        files=folder,
        is_mapped=survey.provinces["is_mapped"].any(),
        practice=practice,
        remarks=[*_season_remarks(survey), *_remarks(survey)],
        has_several_crops=survey.seasons.index.droplevel("season").has_duplicates,
        calendars=_calendar_source(survey),
        world_region=countries["world_region"].iloc[0],
        by_ipcc_region=countries.groupby("ipcc_region")["name"].agg(list).to_dict(),
    )


def _calendar_source(survey: Survey) -> str:
    in_atlas = survey.seasons["in_atlas"]
    if not in_atlas.any():
        return "Assumed from the calendars of Sacks et al. (2010)"
    others = "" if in_atlas.all() else ", or else assumed from Sacks et al. (2010)"
    return f"RiceAtlas (Laborte et al. 2017){others}"


def _season_remarks(survey: Survey) -> list[str]:
    """Returns sentences on where the seasons' shares and dates are from."""
    seasons, remarks = survey.seasons, []
    codes = seasons.index.get_level_values("country")
    if seasons["in_atlas"].any():
        hectares = seasons["share"] * codes.map(
            survey.statistics.groupby("country")["area_ha"].sum()
        )
        percent = round(100 * np.average(seasons["is_matched"], weights=hectares))
        rest = " The others take the nearest such province's, or the whole country's."
        remarks.append(
            f"Season shares and dates are RiceAtlas's, with up to {rice_atlas.NURSERY_DAYS} days "
            f"added to a date of sowing. Provinces with {percent} % of the rice were found in it "
            f"by name.{rest if percent < 100 else ''}"
        )
        found = codes[seasons["is_matched"]]
        remarks += [remark for code, remark in rice_atlas.REMARKS.items() if code in found]
    if not survey.has_atlas_file:
        remarks.append(
            f"The data folder lacks {folder.RICE_ATLAS.name}, so the seasons are crude. For those "
            "of RiceAtlas, run `paddyflux fetch` on the folder, and then `paddyflux init` again."
        )
    if lacking := sorted(set(codes[~seasons["in_atlas"]])):
        names = ", ".join(survey.countries.loc[lacking, "name"])
        start = f"RiceAtlas lacks {names}. There, season" if survey.has_atlas_file else "Season"
        remarks.append(
            f"{start} shares are assumed: a second crop takes the dry season's part of the "
            "irrigated area (Huke and Huke 1997), and a third crop "
            f"{100 * practice.THIRD_CROP_SHARE:.0f} %, where the calendars have one. The dates are "
            "the nearest of Sacks et al. (2010), less up to 30 days in the nursery."
        )
    return remarks


def _remarks(survey: Survey) -> list[str]:
    """What had to be assumed for these countries in particular."""
    statistics, seasons, provinces = survey.statistics, survey.seasons, survey.provinces

    def names(codes: Any) -> str:
        return ", ".join(survey.countries.loc[sorted(set(codes)), "name"])

    def countries_where(holds: pd.Series) -> str:
        return names(holds.index[holds].get_level_values("country"))

    remarks = [
        f"For {in_words(rows['year'])}, the rice of {names(rows['country'])} is a part of that of "
        f"{state}, as large as in the first five years after it."
        for state, rows in statistics[statistics["former_state"] != ""].groupby("former_state")
    ]
    years_known = statistics.groupby("country").size()
    if gaps := names(years_known.index[years_known < len(survey.years)]):
        remarks.append(f"FAOSTAT lacks some years for {gaps}. They count as years without rice.")
    if unmapped := countries_where(~provinces["is_mapped"]):
        remarks.append(f"SPAM has no rice in {unmapped}, so it is spread evenly over the land.")
    if borrowers := countries_where(seasons["calendar"].str.startswith("borrowed")):
        remarks.append(f"For want of a calendar, {borrowers} took that of the nearest country.")
    dry = (provinces["share"] * provinces["dry"]).groupby("country").sum()
    dry_share = np.average(dry, weights=statistics.groupby("country")["area_ha"].sum())
    if dry_share >= 0.005:
        remarks.append(
            f"{100 * dry_share:.0f} % of the rice gets under {LEAST_RAIN_MM} mm of rain in the "
            "four wettest warm months, and is taken as irrigated whatever SPAM says."
        )
    if seasons["is_dry"].any():
        remarks.append("A crop of the dry season is taken as irrigated whatever SPAM says.")
    if disputed := countries_where(seasons["sample_size"] < practice.SAMPLE_SIZES[1]):
        remarks.append(
            f"SPAM and Huke disagree on how much rice is irrigated in {disputed}. SPAM is used, "
            "with a wider uncertainty."
        )
    return remarks
