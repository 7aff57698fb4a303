"""The model `empirical`, and the level by place of other models, as a user meets them."""

import json

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import paddyflux
from paddyflux import InputError, PaddyfluxWarning
from paddyflux.core.notes import Notes
from paddyflux.results.schema import settings_of
from paddyflux.uncertainty.level_draws import LevelOnLattice
from tests.empirical.conftest import FIELD, MADAGASCAR, strata
from tests.stores import small_inputs

NANJING, DELHI = {"lat": 32.0, "lon": 118.8}, {"lat": 28.6, "lon": 77.2}


def fluxes(model="empirical", calibration=None, **columns):
    cases = pd.DataFrame(FIELD | MADAGASCAR | {"yield": 6000} | columns)
    return paddyflux.site(cases, model=model, calibration=calibration)["ch4_kg_ha"].values


def ratios(**columns):
    """To the first case."""
    found = fluxes(**columns)
    return found[1:] / found[0]


def test_drainage_lies_within_what_paired_trials_give():
    """Their means over studies are 0.62 (0.49 to 0.78) and 0.49 (0.42 to 0.57)."""
    classes = ["continuously_flooded", "single_drainage", "multiple_drainage", "upland"]
    single, multiple, upland = ratios(water_pattern=classes)
    assert 0.49 < single < 0.78 and 0.42 < multiple < 0.57 and upland == 0


def test_what_is_borrowed_has_the_ipccs_ratios_and_leaves_an_unknown_class_at_the_fit():
    kinds = ["rainfed", "regular_rainfed", "drought_prone", "deep_water"]
    expected = np.array([0.54, 0.16, 0.06]) / 0.45
    np.testing.assert_allclose(ratios(water_pattern=kinds), expected, rtol=1e-5)
    before = ["aggregate", "flooded", "long_dry"]
    np.testing.assert_allclose(ratios(preseason=before), np.array([2.41, 0.89]) / 1.22, rtol=1e-5)
    assert fluxes(preseason=["aggregate"]) == pytest.approx(fluxes(sand=[30]))
    assert ratios(season_days=[100, 144]) == pytest.approx(1.2)


def test_amendments_count_by_their_nitrogen_however_they_are_given():
    """6 t of straw hold 36 kg, as do 2.4 t of dry manure. The spec's trial gave 1.4 for that."""
    (straw,) = ratios(straw=[0, 6000])
    assert straw == pytest.approx(1.4, abs=0.05)
    assert ratios(organic_matter=[0, 2400]) == pytest.approx(straw)
    assert ratios(straw_short=[0, 6]) == pytest.approx(straw)
    assert ratios(farmyard_manure=[0, 9.6]) == pytest.approx(straw)
    assert ratios(**{"yield": [3000, 9000]}) == pytest.approx(1)


@pytest.mark.parametrize("model", ["empirical", "ipcc2019"])
def test_the_level_goes_by_place(model):
    places = {name: [NANJING[name], DELHI[name]] for name in NANJING}
    nanjing, delhi = fluxes(model, "general", **places)
    assert nanjing > 3 * delhi


def test_general_does_not_count_the_ipccs_region_a_second_time():
    cases = pd.DataFrame(FIELD | DELHI, index=[0])
    options = {"model": "ipcc2019", "calibration": "general"}
    regional = {"settings": {"ipcc2019": {"ipcc_region": "South Asia"}}}
    world, south_asia = (paddyflux.site(cases, mapping=m, **options) for m in (None, regional))
    assert south_asia["raw_ch4_kg_ha"] == pytest.approx(world["raw_ch4_kg_ha"] * 0.85 / 1.19)
    assert south_asia["ch4_kg_ha"] == pytest.approx(world["ch4_kg_ha"])


def test_a_fields_interval_is_wider_far_from_the_sites():
    cases = pd.DataFrame(FIELD | {name: [NANJING[name], MADAGASCAR[name]] for name in NANJING})
    result = paddyflux.site(cases, model="empirical")
    low, high = result["ci95_kg_ha"].values.T
    assert (low < result["ch4_kg_ha"]).all() and (result["ch4_kg_ha"] < high).all()
    assert high[1] / low[1] > 1.5 * high[0] / low[0]


def test_the_recipe_names_the_model_and_an_argument_wins(inputs, tmp_path, cli):
    assert Notes.of(inputs).model == "empirical"
    result = paddyflux.run(inputs, draws=128)
    assert settings_of(result).model == "empirical"
    cases = pd.DataFrame(FIELD | MADAGASCAR, index=[0])
    of_field = paddyflux.site(cases, inputs=inputs)["ch4_kg_ha"].item()
    assert result["flux"].values.ravel()[0] == pytest.approx(of_field, rel=1e-6)
    assert paddyflux.summary(paddyflux.run(inputs, model="ipcc2019"))["model"] == "ipcc2019"
    strata({"region": ["A"], "area": 1000, **MADAGASCAR, **FIELD}, tmp_path / "inputs.zarr")
    printed = cli("run", tmp_path / "inputs.zarr", "-o", tmp_path / "out.zarr", "--json").json
    assert printed["emission_tg"] == pytest.approx(1000 * of_field / 1e9)
    assert printed["raw_emission_tg"] == pytest.approx(printed["emission_tg"])
    with pytest.raises(InputError, match=r"unknown model 'emprical'.*empirical"):
        strata({"region": ["A"], "area": 1}, model="emprical")


def test_each_error_counts_once(inputs):
    result = paddyflux.run(inputs, draws=1024)
    figures = paddyflux.summary(result)
    assert not result["emission_sd"].any() and figures["variance_tg2"]["data"] == 0
    # Three strata, each a site by itself.
    emission = result["emission"].values / 1e9
    residual = figures["model_error"]["residual"]
    assert figures["variance_tg2"]["residual"] == pytest.approx(np.sum((residual * emission) ** 2))
    assert figures["ci95_tg"] == figures["joint"]["ci95_tg"]
    assert figures["calibration"]["nearby"]["sites"] == 0
    with pytest.raises(InputError, match="empirical brings its own model error"):
        paddyflux.run(inputs, bias=0.1)


def test_every_stated_error_is_drawn():
    spread = {"relative_sd": 0.5, "distribution": "lognormal", "group": "nation"}
    table = {"region": ["A"], "area": 1000, **MADAGASCAR, **FIELD}
    table |= {"yield": 5000, "straw_returned": 0.3, "organic_matter": 900}
    for name in ("straw_returned", "yield", "organic_matter"):
        result = paddyflux.run(strata(table, inputs={name: spread}), draws=256)
        assert 0.01 < (result["emission_sd"] / result["emission"]).item() < 0.1, name


def test_draws_are_the_same_for_any_chunks_and_every_year(client):
    store = small_inputs(40, years=(2019, 2020))
    store["area"][1] = 2 * store["area"][0]
    options = {"model": "empirical", "draws": 128, "scheduler": client}
    whole, cut = (paddyflux.run(store, chunk_cells=cells, **options) for cells in (40, 7))
    np.testing.assert_allclose(cut["draw_factored"], whole["draw_factored"], rtol=1e-5)
    np.testing.assert_allclose(whole["draw_factored"][1], 2 * whole["draw_factored"][0], rtol=1e-5)
    alone = paddyflux.run(store.sel(year=[2020]), **options)
    np.testing.assert_allclose(alone["draw_factored"][0], whole["draw_factored"][1], rtol=1e-5)


def test_a_result_holds_what_gives_the_variance_of_any_of_its_parts():
    result = paddyflux.run(small_inputs(40), model="empirical", draws=8192, water="mix")
    for part in (result, result.sel(region=["North"])):
        part = paddyflux.results.reading.open_result(part)
        settings = settings_of(part)
        lattice = LevelOnLattice(settings.calibration.level, settings.level_knots)
        emission = part["knot_emission"].values[0]
        slopes = part["response_slope"].sum(["year", "season", "region"]).values
        slopes = slopes + emission @ lattice.response_slopes
        variance = emission @ np.expm1(lattice.covariance) @ emission
        variance += slopes @ settings.calibration.level.responses.covariance @ slopes
        assert emission.sum() == pytest.approx(float(part["total_emission"][0, 0, 0]), rel=1e-6)
        assert float(part["variance_bias"][0, 0, 0]) ** 0.5 == pytest.approx(
            variance**0.5, rel=0.05
        )


def test_rice_without_coordinates_takes_a_place_from_the_settings_or_the_worlds_level():
    table = {"region": ["A"], "area": 1000, **FIELD}
    with pytest.warns(PaddyfluxWarning, match=r"world's level.*\[models.empirical\]"):
        anywhere = paddyflux.summary(paddyflux.run(strata(table)))
    with pytest.warns(PaddyfluxWarning, match="28.6° N 77.2° E"):
        result = paddyflux.run(strata(table, models={"empirical": DELHI}))
    placed = paddyflux.run(strata(table | DELHI))
    assert paddyflux.summary(result)["ci95_tg"] == pytest.approx(
        paddyflux.summary(placed)["ci95_tg"]
    )
    assert "no coordinates" in result.attrs["assumptions"]
    low, high = paddyflux.summary(placed)["ci95_tg"]
    assert anywhere["ci95_tg"][1] / anywhere["ci95_tg"][0] > 2 * high / low
    with pytest.warns(PaddyfluxWarning, match="lat and lon of empirical have no effect"):
        paddyflux.run(strata(table | NANJING), model_settings=DELHI)


def test_a_case_without_coordinates_does_not_cost_the_others_theirs():
    with pytest.warns(PaddyfluxWarning, match="1 of the 2 cases have no coordinates"):
        found = fluxes(lat=[DELHI["lat"], None], lon=[DELHI["lon"], None])
    assert found[0] == pytest.approx(fluxes(lat=[DELHI["lat"]], lon=[DELHI["lon"]])[0])


def test_a_scenario_has_the_error_of_its_response_and_straw_is_warned_of(inputs):
    drained = {"input": "water_pattern", "from": "continuously_flooded", "set": "multiple_drainage"}
    flooded = inputs.sel(region=["A"]).assign(straw_short=0.0)
    straw = {"input": "straw_short", "set": 6}
    scenarios = [{"name": "drained", "change": drained}, {"name": "straw", "change": straw}]
    with pytest.warns(PaddyfluxWarning, match="'straw'.*mix its kinds and timings"):
        result = paddyflux.compare(flooded, {"scenario": scenarios}, monthly=True)
    changes = paddyflux.scenario_changes(result).isel(year=0, season_scope=0, region_scope=0)
    responses = settings_of(result).calibration.level.responses
    position = list(responses.values).index("multiple_drainage")
    sigma = responses.covariance[position][position] ** 0.5
    limits = responses.values["multiple_drainage"] + sigma * np.array([-1.96, 0, 1.96])
    found = [changes[f"change_percent{end}"].values[0] for end in ("_low", "", "_high")]
    np.testing.assert_allclose(found, 100 * np.expm1(limits), atol=0.3)
    assert "response to a change, which is in the draws" in changes.attrs["interval"]
    np.testing.assert_allclose(result["monthly_emission"].sum("month"), result["emission"])


def test_an_aggregate_class_in_from_says_what_it_leaves():
    inputs = strata({"region": ["A"], "area": 900, **MADAGASCAR, "water_pattern": "drought_prone"})
    change = {"input": "water_pattern", "from": "rainfed", "set": "continuously_flooded"}
    with pytest.warns(PaddyfluxWarning) as caught:
        paddyflux.compare(inputs, {"scenario": {"name": "wet", "change": change}}, draws=128)
    (said,) = (str(each.message) for each in caught if "900 ha" in str(each.message))
    change["from"] = json.loads(said.partition("from = ")[2].rstrip("."))
    with pytest.warns(PaddyfluxWarning, match="floods them"):
        result = paddyflux.compare(inputs, {"scenario": {"name": "wet", "change": change}})
    assert result["scenario_emission"].sum() > 5 * result["emission"].sum()


@pytest.mark.filterwarnings("ignore::paddyflux.PaddyfluxWarning")
def test_resolutions_give_the_data_error_alone():
    store = small_inputs(20)
    table = paddyflux.resolutions(store, ["grid"], model="empirical", draws=128)
    of_data = paddyflux.summary(paddyflux.run(store, model="empirical", draws=128))["variance_tg2"]
    assert table["sigma_tg"].values.ravel()[0] == pytest.approx(of_data["data"] ** 0.5)


def test_more_sites_would_narrow_a_country_that_has_none(inputs):
    result = paddyflux.run(inputs)
    advice = paddyflux.priorities(result)
    assert advice["sites_sigma_tg"][0] == pytest.approx(paddyflux.summary(result)["sigma_tg"])
    assert (np.diff(advice["sites_sigma_tg"]) < 0).all()
    assert advice["sites_sigma_tg"][1] < 0.7 * advice["sites_sigma_tg"][0]


def test_build_gives_the_documents_with_tier_1_beside_it(tmp_path):
    recipe = paddyflux.init(tmp_path / "mine")[0]
    recipe.write_text(
        'model = "empirical"\n' + recipe.read_text(encoding="utf-8"), encoding="utf-8"
    )
    result = paddyflux.build(recipe, tmp_path / "out", draws=128)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ('id="sites"', "Plain Tier 1", "km of this rice"))
    assert "alibrated" not in page
    text = " ".join(each.text for each in docx.Document(tmp_path / "out/methods.docx").paragraphs)
    assert "learned by place" in text and "km of this rice" in text
    book = openpyxl.load_workbook(tmp_path / "out" / "submission.xlsx", data_only=True)
    kt = paddyflux.summary(result)["emission_tg"] * 1000
    cells = [cell for sheet in book if "3.C" in sheet.title for row in sheet.values for cell in row]
    assert pytest.approx(kt, rel=1e-6) in [cell for cell in cells if isinstance(cell, float)]
    assert json.loads(result.attrs["settings"])["model"] == "empirical"
