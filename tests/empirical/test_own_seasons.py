"""`calibrate` for empirical: a user's seasons among the public ones."""

import json

import numpy as np
import pandas as pd
import pytest

import paddyflux
from paddyflux import InputError, PaddyfluxWarning
from paddyflux.uncertainty.calibration_file import required_general
from tests.empirical.conftest import FIELD, MADAGASCAR, strata

PUBLIC = required_general("empirical").level


def seasons(sites, measured=60.0, scatter=0.0, each=3):
    """Sites 55 km apart or more, over Madagascar."""
    random, site = np.random.default_rng(sites), np.repeat(np.arange(sites), each)
    places = {"lat": -19.1 + 0.5 * (site // 10 - site.max() // 20), "lon": 47.1 + 0.6 * (site % 10)}
    flux = measured * random.lognormal(0, scatter, sites)[site]
    return pd.DataFrame(FIELD | places | {"site": site, "measured": flux})


def total(inputs, calibration=None):
    figures = paddyflux.summary(paddyflux.run(inputs, calibration=calibration))
    return figures["emission_tg"], figures["ci95_tg"][1] / figures["ci95_tg"][0], figures


def test_one_season_counts_and_more_sites_narrow_the_interval(inputs):
    tables = seasons(1, each=1), seasons(5), seasons(20)
    fits = [None, *(paddyflux.calibrate(table, model="empirical") for table in tables)]
    emissions, widths, figures = zip(*(total(inputs, fit) for fit in fits), strict=True)
    assert (np.diff(emissions) < 0).all() and (np.diff(widths) < 0).all()
    assert figures[1]["raw_emission_tg"] == pytest.approx(emissions[0])
    assert figures[1]["calibration"]["factor"] == pytest.approx(emissions[1] / emissions[0])
    own = [each["calibration"]["nearby"]["own_weight"] for each in figures]
    assert own[0] == 0 and 0.2 < own[1] < 0.6 and own[3] > 0.85


@pytest.mark.filterwarnings("ignore::paddyflux.PaddyfluxWarning")
@pytest.mark.parametrize("scatter", [0, 1.1])
def test_many_sites_converge_on_their_own_ratio_of_sums(scatter):
    table = seasons(150, scatter=scatter)
    fit = paddyflux.calibrate(table, model="empirical")
    calibrated = paddyflux.site(table, model="empirical", calibration=fit)["ch4_kg_ha"]
    assert float(calibrated.sum()) == pytest.approx(table["measured"].sum(), rel=0.06)


def test_a_public_study_nearby_is_named_and_can_be_replaced(cli, tmp_path):
    study = next(each for each in PUBLIC.studies if each.lat < -30)
    table = pd.DataFrame(FIELD | {"lat": study.lat, "lon": study.lon, "measured": [200, 240]})
    table.to_csv(path := tmp_path / "seasons.csv", index=False)
    warned = cli("calibrate", path, "--model", "empirical")
    assert "count twice" in warned.stderr and study.name in " ".join(warned.stderr.split())
    options = ["--model", "empirical", "--replaces", study.name, "-o", tmp_path / "fit.json"]
    replaced = cli("calibrate", path, *options, "--plot", tmp_path / "fit.png")
    assert replaced.status == 0 and "count twice" not in replaced.stderr
    stored = json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))
    names = [each["name"] for each in stored["level"]["studies"]]
    assert study.name not in names and len(names) == len(PUBLIC.studies)
    with pytest.raises(InputError, match="unknown public study 'Nobody 1999'"):
        paddyflux.calibrate(table, model="empirical", replaces="Nobody 1999")
    with pytest.raises(InputError, match="cannot be the same"):
        paddyflux.calibrate(seasons(1), model="empirical", replaces=study.name)
    every = paddyflux.calibrate(table, model="empirical", replaces="nearby").attrs["calibration"]
    assert [each["name"] for each in json.loads(every)["level"]["studies"]] == names
    with pytest.raises(InputError, match="your seasons alone"):
        paddyflux.calibrate(seasons(6), model="ipcc2019", replaces=study.name)


def test_the_model_is_that_of_the_inputs_and_a_recipe_can_name_the_file(inputs, tmp_path):
    path = tmp_path / "fit.json"
    fit = paddyflux.calibrate(seasons(2), inputs=inputs, output=path)
    assert fit.attrs["model"] == "empirical"
    table = {"region": ["A"], "area": 1000, **FIELD, **MADAGASCAR}
    named = strata(table, models={"empirical": {"calibration": str(path)}})
    assert total(named)[0] == pytest.approx(total(strata(table), fit)[0])
    assert total(named, "none")[0] == pytest.approx(total(strata(table))[0])


def test_strata_without_coordinates_are_placed_at_the_users_sites():
    fit, table = paddyflux.calibrate(seasons(1), model="empirical"), {"region": ["A"], "area": 1}
    with pytest.warns(PaddyfluxWarning, match="most central of your own sites"):
        found = total(strata(table | FIELD), fit)[0]
    assert found == pytest.approx(total(strata(table | FIELD | MADAGASCAR), fit)[0])


def test_seasons_that_cannot_give_a_level():
    with pytest.raises(InputError, match="needs its lat and lon"):
        paddyflux.calibrate(seasons(2).drop(columns=["lat", "lon"]), model="empirical")
    with pytest.raises(InputError, match="needs flooded seasons"):
        paddyflux.calibrate(seasons(2).assign(water_pattern="upland"), model="empirical")
    table = seasons(3, each=1).assign(measured=[90, -2, 4])
    table.loc[2, "water_pattern"] = "upland"
    with pytest.warns(PaddyfluxWarning) as caught:
        paddyflux.calibrate(table, model="empirical")
    said = " ".join(str(each.message) for each in caught)
    assert "hundredth" in said and "upland" in said


def test_a_season_in_deep_water_counts_as_rainfed():
    table = seasons(1, measured=160)
    with pytest.warns(PaddyfluxWarning, match="count as rainfed"):
        deep = paddyflux.calibrate(table.assign(water_pattern="deep_water"), model="empirical")
    rainfed = paddyflux.calibrate(table.assign(water_pattern="rainfed"), model="empirical")
    assert float(deep["factor"]) == pytest.approx(float(rainfed["factor"]), rel=1e-4)


def test_slips_of_unit_and_place_are_noticed(inputs):
    with pytest.warns(PaddyfluxWarning, match="Check the unit"):
        paddyflux.calibrate(seasons(2, measured=25), model="empirical")
    with pytest.raises(InputError, match="km from where an earlier row has it"):
        paddyflux.calibrate(seasons(1).assign(lat=[-19.1, 19.1, -19.1]), model="empirical")
    swapped = seasons(2).rename(columns={"lat": "lon", "lon": "lat"})
    with pytest.warns(PaddyfluxWarning, match="2 of your 2 measured sites lie far"):
        total(inputs, paddyflux.calibrate(swapped, model="empirical"))


def test_a_study_is_one_however_it_is_spelt():
    one, spelt = (
        paddyflux.calibrate(seasons(1).assign(study=names), model="empirical")["factor"]
        for names in (["Trial 1"] * 3, ["Trial 1", "Trial\u00a01", "trial 1"])
    )
    assert float(spelt) == pytest.approx(float(one))


def test_a_file_of_another_model_is_named_before_what_that_model_lacks():
    with pytest.raises(InputError, match='Give `model="empirical"`'):
        paddyflux.site(seasons(1), calibration=paddyflux.calibrate(seasons(1), model="empirical"))


def test_validating_on_a_public_site_is_no_independent_test():
    study = PUBLIC.studies[0]
    table = seasons(30, scatter=0.5, each=1).assign(lat=study.lat, lon=study.lon)
    with pytest.warns(PaddyfluxWarning, match="30 of the 30 cases.*no independent test"):
        paddyflux.validate(table, model="empirical")
