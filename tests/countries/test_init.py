"""`init` with a country, from the global data to the prepared store."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import paddyflux
from paddyflux import InputError
from paddyflux.core.notes import Notes
from paddyflux.preparation.countries import folder, practice
from paddyflux.preparation.countries.calendars import days_in_field

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.PaddyfluxWarning")
MANUAL = Path(__file__).parents[2] / "docs" / "countries.md"


class Started:
    def __init__(self, where, data, country, years=None):
        self.path, *_ = paddyflux.init(where, country=country, years=years, data=data)
        self.data = data
        self.recipe = tomllib.loads(self.path.read_text(encoding="utf-8"))
        self.assumptions = " ".join(self.recipe["assumptions"])
        self.statistics = pd.read_csv(where / "statistics.csv")
        self.practice = pd.read_csv(where / "practice.csv")

    def prepare(self, **options):
        return paddyflux.prepare(self.path, data=self.data, **options)


@pytest.fixture
def start(tmp_path, global_data):
    return lambda country, years=None: Started(tmp_path, global_data, country, years)


@pytest.fixture(scope="module")
def aland(tmp_path_factory, global_data):
    return Started(tmp_path_factory.mktemp("aland"), global_data, "aaa", "2010-2012")


def by_region(store):
    area = store["area"].sum([dim for dim in store["area"].dims if dim != "cell"])
    return dict(zip(store["region"].values, np.bincount(store["cell_region"], area), strict=True))


def test_the_map_is_scaled_to_each_years_area_and_yield(aland):
    store = aland.prepare()
    area = store["area"].sum(["season", "cell"])
    assert area.values == pytest.approx([8000, 0, 10000])
    grain = (store["area"] * store["yield"]).sum(["season", "cell"])
    assert (grain / area).sel(year=[2010, 2012]).values == pytest.approx(3000, rel=1e-3)
    # West has 3000 of 4000 ha with its pixel off the coast, and none of the neighbour's.
    assert by_region(store) == pytest.approx({"West": 13500, "East": 4500})
    rows = aland.statistics.query("season == 'main'").set_index(["region", "year"])
    assert rows["yield_kg_ha"]["East", 2010] == 2 * rows["yield_kg_ha"]["West", 2010]
    assert rows["area_relative_sd"]["East"][[2010, 2012]].tolist() == [0.05, 0.2]


def test_seasons_and_water_keep_the_national_shares(aland):
    rows = aland.statistics.query("year == 2010").merge(aland.practice)
    shares = rows.groupby("season")["area_ha"].sum() / 8000
    # 23,649 of the 72,005 irrigated kha in Huke are in the dry season.
    second = 0.4 * 23649 / 72005
    assert shares.to_dict() == pytest.approx({"main": 0.9 - second, "second": second, "third": 0.1})
    irrigated = rows[practice.IRRIGATED_CLASSES].sum(axis=1)
    assert np.average(irrigated, weights=rows["area_ha"]) == pytest.approx(0.4, abs=1e-3)
    assert irrigated[rows["season"] == "second"].values == pytest.approx(1, abs=1e-3)


def test_every_input_is_a_marked_default_and_only_ch4mod_is_calibrated(aland):
    assert Notes.of(aland.prepare()).defaults.keys() == aland.recipe["inputs"].keys()
    assert aland.recipe["models"] == {
        "ch4mod": {"calibration": "general"},
        "ipcc2019": {"ipcc_region": "South Asia"},
    }


@pytest.mark.parametrize("model", ["ch4mod", "ipcc2019"])
def test_the_recipe_runs(aland, client, model):
    options = {"draws": 16, "correlation": "independent", "scheduler": client}
    figures = paddyflux.summary(paddyflux.run(aland.prepare(), model=model, **options))
    assert 30 < 1e9 * figures["raw_emission_tg"] / figures["area_ha"] < 400
    assert (figures["calibration"] is not None) == (model == "ch4mod")


def test_a_dry_country_without_a_calendar(start):
    bland = start("Bland")
    (row,) = bland.practice.to_dict("records")
    assert row["calendar"] == "borrowed from Aland"
    assert sum(row[name] for name in practice.IRRIGATED_CLASSES) == pytest.approx(1, abs=1e-3)
    assert "For want of a calendar, Bland" in bland.assumptions
    assert "100 % of the rice gets under 400 mm" in bland.assumptions


def test_a_southern_country_across_180(start):
    store = start("FJI").prepare()
    hectares = dict(zip(store["lon"].values, store["area"].values.ravel(), strict=True))
    assert hectares == pytest.approx({179.5: 30, -179.5: 10})
    assert (store["transplant_day"] > 300).all()


def test_a_country_with_no_rice_on_the_map(start):
    isle = start("ISL")
    assert by_region(isle.prepare()) == pytest.approx({"Isle": 50})
    assert "spread evenly" in isle.assumptions


def test_a_former_state_is_apportioned(start):
    russia = start("RUS", [1991, 1992])
    assert russia.statistics["area_ha"].tolist() == [750, 300]
    assert "For 1991, the rice of Russia is a part of that of the USSR" in russia.assumptions


@pytest.mark.parametrize("resolution", [None, 2])
def test_the_world_has_every_hectare_once(start, resolution):
    world = start("world", "1991,2010")
    store = world.prepare(resolution=resolution)
    assert by_region(store.sel(year=2010)) == pytest.approx(
        {"Aland": 8000, "Bland": 9000, "Fiji": 40, "Isle": 50, "Kazakhstan": 100, "Russia": 200}
    )
    assert store["area"].sel(year=1991).sum() == pytest.approx(8000)
    assert "FAOSTAT lacks some years for Bland, Fiji, Isle" in world.assumptions
    if resolution is None:
        # South Asia, and the five countries that share the guess for the rest of the world.
        assert len(np.unique(store["water_pattern_group"])) == 2


def test_the_manuals_gridded_calendar_replaces_the_default(start, tmp_path):
    aland = start("AAA", 2010)
    place = {"lat": np.arange(19.25, 23, 0.5), "lon": np.arange(79.25, 85, 0.5)}
    ones = xr.DataArray(np.ones((8, 12)), place)
    for crop, planting, maturity in [("ri1_rf", 170, 290), ("ri2_ir", 350, 100)]:
        days = {"planting_day": planting, "maturity_day": maturity}
        grids = {name: (day * ones).where(ones["lon"] < 83) for name, day in days.items()}
        grids = {name: grid.assign_attrs(units="day of year") for name, grid in grids.items()}
        xr.Dataset(grids).to_netcdf(tmp_path / f"{crop}_ggcmi_crop_calendar_phase3_v1.01.nc4")
    blocks = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (swap,) = (block for block in blocks if "ggcmi" in block)
    text = aland.path.read_text(encoding="utf-8")
    first, after = text.index("[inputs.transplant_day]"), text.index("[inputs.water_pattern]")
    aland.path.write_text(text[:first] + swap + text[after:], encoding="utf-8")
    store = aland.prepare()
    assert (store["transplant_day"].T == [170, 350, 105]).all()
    assert (store["season_days"].T == [121, 116, 102]).all()
    assert "transplant_day" not in Notes.of(store).defaults


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--country", "FIJ"], r"nearest are FJI \(Fiji\)"),
        (["--country", "Kazakstan"], r"nearest are KAZ"),
        (["--country", "NOR"], r"Norway \(NOR\) has no rice"),
        (["--country", "AAA", "--years", "2011"], "no rice in 2011.*1991, 2010, 2012"),
        (["--country", "AAA", "--years", "2010-2014"], "no statistics.*2013-2014.*--years"),
        (["--country", "world", "--years", "2030"], "no statistics.*2030"),
        (["--country", "AAA", "--years", "2012-2010"], "no year or span"),
        (["--years", "2010"], "go with --country"),
    ],
)
def test_what_cannot_be_started_says_why(cli, tmp_path, global_data, options, message):
    outcome = cli("init", tmp_path / "new", "--data", global_data, *options)
    assert outcome.status == 2
    assert re.search(message, outcome.stderr)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("file", [folder.FAOSTAT, folder.HARVESTED, folder.RAIN, folder.PROVINCES])
def test_a_damaged_or_missing_file_is_named(tmp_path, global_data, file):
    data = shutil.copytree(global_data, tmp_path / "data")
    (data / file.name).write_text("<html>Not found</html>")
    with pytest.raises(InputError, match=f"{file.name}: .* It should hold"):
        paddyflux.init(tmp_path / "new", country="AAA", data=data)
    (data / file.name).unlink()
    with pytest.raises(InputError, match=f"lacks {file.name}"):
        paddyflux.init(tmp_path / "new", country="AAA", data=data)


def test_an_edited_table_is_not_overwritten(tmp_path, global_data):
    (tmp_path / "practice.csv").write_text("mine")
    with pytest.raises(InputError, match=r"practice\.csv exists"):
        paddyflux.init(tmp_path, country="AAA", data=global_data)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_manual_lists_the_folders_files():
    files = (*folder.FILES, *folder.OPTIONAL_FILES)
    assert all(file.name in MANUAL.read_text(encoding="utf-8") for file in files)


@given(st.lists(st.tuples(st.floats(0.01, 9), st.floats(0, 1)), min_size=1), st.floats(0, 3))
def test_sharing_out_keeps_the_total_as_far_as_there_is_room(pairs, total):
    weights, room = np.array(pairs).T
    parts = practice.shared_out(total, weights, room)
    assert ((parts >= -1e-12) & (parts <= room)).all()
    assert parts.sum() == pytest.approx(min(total, room.sum()), abs=1e-9)


@pytest.mark.parametrize(
    ("span", "days"), [(60, 90), (100, 100), (130, 112), (150, 120), (200, 140)]
)
def test_a_long_calendar_loses_its_nursery(span, days):
    assert days_in_field(300, (300 + span) % 365, "South Asia") == days


def test_the_real_world_of_2010(shared_data, tmp_path):
    world = Started(tmp_path, shared_data / "world", "world", 2010)
    hectares = world.statistics.groupby("region")["area_ha"].sum()
    assert hectares.sum() == pytest.approx(160.83e6, abs=5e3)
    assert hectares[["China", "Bangladesh"]].values == pytest.approx([29_873_400, 11_529_000])
    assert hectares[["Sudan", "South Sudan"]].sum() == pytest.approx(6400)
