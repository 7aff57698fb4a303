"""Seasons from RiceAtlas, and the water and fallow that go with them."""

import shutil

import numpy as np
import pandas as pd
import pytest

import paddyflux
from paddyflux import InputError
from paddyflux.preparation.countries import folder, practice, rice_atlas
from paddyflux.preparation.countries.mapped_rice import MONTHLY_RAIN
from paddyflux.preparation.countries.province_names import matched
from paddyflux.preparation.countries.survey import survey

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.PaddyfluxWarning")

# objectid, ISO, Country, Region, sub_region, Method: each season's name, planting, harvest and ha
UNITS = {
    (1, "AAA", "Aland", "Wést", "Hills", "planting"): [
        ("Wet", 180, 300, 400),
        ("Dry", 355, 100, 100),
    ],
    (2, "AAA", "Aland", "Wést", "Plain", "planting"): [
        ("Dry", 10, 120, 100),
        ("Wet", 200, 320, 400),
        ("Spare", 100, 200, 2),
    ],
    (1, "", "Bland", "", "", "sowing"): [("Main", 120, 280, 50)],
}


def atlas_table():
    rows = []
    for unit, seasons in UNITS.items():
        for number, (name, planting, harvest, ha) in enumerate(
            [*seasons, *[("", 0, 0, 0)] * 2][:3]
        ):
            for stage, day in [("plant", planting), ("harv", harvest)]:
                rows.append((*unit, name, f"{stage}_st{number + 1}", day, day, day, ha))
    return pd.DataFrame(rows, columns=folder.RICE_ATLAS.fields)


@pytest.fixture
def start(tmp_path, global_data):
    """Returns a function that gives a country's recipe and tables from a made-up RiceAtlas."""
    data = shutil.copytree(global_data, tmp_path / "data")

    def start(country, atlas=None):
        atlas = atlas_table() if atlas is None else atlas
        atlas.to_csv(data / folder.RICE_ATLAS.name, sep=";", index=False, encoding="latin-1")
        recipe, *tables = paddyflux.init(tmp_path / country, country=country, years=2010, data=data)
        rows = pd.read_csv(tables[0]).merge(pd.read_csv(tables[1]))
        return recipe, rows.set_index(["region", "season"])

    return start


def test_districts_are_pooled_and_lend_their_seasons_to_the_next_province(start, tmp_path):
    recipe, rows = start("AAA")
    assert rows["area_ha"].to_dict() == pytest.approx(
        {("West", "main"): 4800, ("West", "second"): 1200}
        | {("East", "main"): 1600, ("East", "second"): 400}
    )
    dates = rows.loc["West", ["local_name", "transplant_day", "harvest_day", "fallow_days"]]
    assert dates.loc["main"].tolist() == ["Wet", 190, 310, 245]
    assert dates.loc["second"].tolist() == ["Dry", 365, 110, 55]
    assert rows["calendar"][:, "main"].to_dict() == {
        "West": "RiceAtlas",
        "East": "RiceAtlas for West",
    }
    assert "Provinces with 75 % of the rice were found" in recipe.read_text(encoding="utf-8")
    store = paddyflux.prepare(recipe, data=tmp_path / "data")
    assert store["fallow_days"].values.tolist() == [245, 55]


def test_a_country_without_provinces_or_a_code_has_its_own_figures(start):
    row = start("BBB")[1].iloc[0]
    assert row["calendar"] == "RiceAtlas for the whole country"
    assert (row["transplant_day"], row["harvest_day"]) == (140, 280)


def test_the_rules_stand_in_for_a_missing_country_or_file(start, tmp_path, global_data):
    assert "RiceAtlas lacks Fiji" in start("FJI")[0].read_text(encoding="utf-8")
    recipe, *_ = paddyflux.init(tmp_path / "old", country="AAA", years=2010, data=global_data)
    assert "lacks riceatlas_normalized.txt" in recipe.read_text(encoding="utf-8")


@pytest.mark.parametrize("peak", [0, 388])
def test_an_impossible_peak_is_the_middle_of_its_window(start, peak):
    atlas = atlas_table()
    is_sowing = (atlas["Country"] == "Bland") & (atlas["Pheno_stage"] == "plant_st1")
    atlas.loc[is_sowing, ["Start", "Peak", "End"]] = 110, peak, 140
    assert start("BBB", atlas)[1]["transplant_day"].item() == 145


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda atlas: atlas.drop(columns="Peak"), "no column Peak"),
        (lambda atlas: atlas.assign(Peak="May"), "cannot be read"),
        (lambda atlas: atlas.assign(Seasonal_area=0), "no season with an area"),
        (lambda atlas: pd.concat([atlas, atlas]), "twice"),
        (lambda atlas: atlas.iloc[:-5], "only one of planting and harvest"),
    ],
)
def test_a_damaged_atlas_is_refused(start, damage, message):
    with pytest.raises(InputError, match=f"riceatlas_normalized.txt: .*{message}"):
        start("AAA", damage(atlas_table()))


@pytest.mark.parametrize(
    ("days", "is_sowing", "later", "in_field"),
    [
        (92, True, 0, 92),
        (120, True, 8, 112),
        (150, True, 20, 130),
        (135, False, 0, 135),
        (150, False, 10, 140),
        (200, False, 20, 140),
    ],
)
def test_planting_moves_by_20_days_at_most(days, is_sowing, later, in_field):
    # South Asia's usual period is 112 days, and its range ends at 140.
    dates = rice_atlas.time_in_field(300, (299 + days) % 365, is_sowing, "South Asia")
    assert dates == (300 + later, in_field)


def test_names_are_matched_through_their_spellings():
    right = {
        "Jeollanam-do": "South Jeolla",
        "Jeollabuk-do": "North Jeolla",
        "K?\ufffdmp??ng Thum": "Kâmpóng Thum",
        "K?\ufffdmp??ng Cham": "Kâmpóng Cham",
        "Dong Thap": "Ðong Tháp",
        "Hanoi|Ha Noi City": "Ha Noi",
        "Oriental Mindoro": "Mindoro Oriental",
        "Bago East": "Bago",
        "Bago West": "Bago",
        "West Bengal": "West Bengal",
    }
    provinces = {*right.values(), "Hà Tĩnh", "Mindoro Occidental", "Bengal"}
    assert matched([*right, "Ha Tay", ""], provinces) == right


def crops(**seasons):
    """Each keyword is a season of one province: its share, transplanting and harvest."""
    index = pd.MultiIndex.from_product([["AAA"], ["West"], seasons])
    table = pd.DataFrame(seasons.values(), index, ["share", "transplant_day", "harvest_day"])
    return table.rename_axis(["country", "name", "season"])


def test_a_crop_follows_one_that_can_share_its_fields():
    hunan = crops(early=(0.33, 110, 200), late=(0.36, 201, 295), single=(0.31, 131, 260))
    fallow = practice.fallow_days(hunan)["AAA", "West"]
    assert fallow.to_dict() == {"early": 180, "late": 1, "single": 236}


def test_a_crop_that_starts_in_the_monsoon_is_not_of_the_dry_season():
    rain = [[10, 20, 40, 100, 250, 400, 400, 350, 300, 150, 20, 10]]
    seasons = crops(aus=(0.1, 130, 230), aman=(0.5, 230, 350), boro=(0.4, 20, 120))
    province = pd.DataFrame(rain, seasons.index.droplevel("season")[:1], MONTHLY_RAIN)
    assert practice.in_dry_season(seasons, province).tolist() == [False, False, True]
    assert not practice.in_dry_season(seasons[2:], province).any()


def test_scant_rain_has_the_first_claim_on_irrigation():
    rice = pd.DataFrame(
        {"share": [0.2, 0.8], "dry": [0.5, 0], "scant": [1, 0], "irrigated": [0.01, 0.9]}
    )
    assert practice._irrigated_area(rice, 0.5) == pytest.approx([0.2, 0.3])
    assert practice._irrigated_area(rice, 0.15) == pytest.approx([0.15, 0])
    assert practice._irrigated_area(rice, 0) == pytest.approx([0.1, 0])


@pytest.fixture(scope="module")
def world(shared_data):
    seasons = survey(folder.DataFolder(shared_data / "world"), "world", (2010,)).seasons
    return seasons.assign(irrigated=seasons[practice.IRRIGATED_CLASSES].sum(axis=1)).sort_index()


def share_in_field(seasons, day):
    start = seasons["transplant_day"]
    is_in_field = (day - start) % 365 <= (seasons["harvest_day"] - start) % 365
    return np.average(is_in_field, weights=seasons["share"])


def test_every_real_country_has_whole_shares_and_usual_seasons(world):
    assert world["share"].groupby("country").sum().values == pytest.approx(1)
    days = (world["harvest_day"] - world["transplant_day"]) % 365 + 1
    assert days.between(60, 165).all() and (days + world["fallow_days"] <= 366).all()
    assert world["irrigated"][world["is_dry"]].values == pytest.approx(1)
    for code in ("KHM", "KOR", "IND", "VNM"):
        assert world.loc[code].query("is_matched")["share"].sum() > 0.95


@pytest.mark.parametrize(
    ("place", "day", "least"),
    [
        (("VNM", "An Giang"), 150, 0.5),
        (("THA",), 190, 0.75),
        (("MMR", "Sagaing"), 240, 0.8),
        (("IDN",), 15, 0.5),
        (("IND", "Bihar"), 270, 0.8),
    ],
)
def test_real_rice_is_in_the_field_in_the_rains(world, place, day, least):
    assert share_in_field(world.loc[place], day) > least


def test_japan_transplants_in_may(world):
    japan = world.loc["JPN"]
    assert japan["share"][japan["transplant_day"].between(121, 151)].sum() > 0.6


@pytest.mark.parametrize("hectares", [(3085.9, 2436.0, 1967.5), (3082.2, 2806.9, 1901.3)])
def test_viet_nams_shares_are_near_its_offices_for_2010_and_2016(world, hectares):
    shares = world.loc["VNM"].groupby("local_name")["share"].sum()[["Spring", "Autumn", "Winter"]]
    assert shares.values == pytest.approx(np.divide(hectares, sum(hectares)), abs=0.05)


def test_west_bengals_boro_is_a_quarter_and_punjab_is_irrigated(world):
    bengal = world.loc["IND", "West Bengal"]
    # India's statistics for 2015, which is not among the years that the shares are from.
    assert share_in_field(bengal, 45) == pytest.approx(1311 / 5524, abs=0.03)
    for state in ("Punjab", "Haryana"):
        assert world.loc[("IND", state), "irrigated"].min() > 0.95
