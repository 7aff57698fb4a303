"""`calibrate` on made-up campaigns whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration_coverage import DESIGNS, coverage
from paddyflux.analyses.calibration import calibrate
from paddyflux.analyses.calibration_sites import ratio_interval, site_ids, site_variances
from paddyflux.analyses.site import site
from paddyflux.errors import InputError, PaddyfluxWarning
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_wording import evidence

FIELD = {"transplant_day": 121, "season_days": 110, "yield": 6000, "temperature": 25}
QUICK_DNDC = {"parameters": {"spin_up_years": 1}}


def five_per_percent_of_sand(x):
    return 5 * x["sand"]


def campaign(sites=20, seasons=6, flooded=0.5, drained=0.5, between=0.3, within=0.2, seed=0):
    random = np.random.default_rng(seed)
    site = np.repeat(np.arange(sites), seasons)
    is_flooded = random.random(site.size) < 0.5
    sand = random.uniform(20, 60, site.size)
    error = random.lognormal(-(between**2) / 2, between, sites)[site]
    error *= random.lognormal(-(within**2) / 2, within, site.size)
    columns = {
        "site": [f"site {number}" for number in site],
        "lat": 20 + site // 5,
        "lon": 100 + site % 5,
        "sand": sand,
        "water_pattern": np.where(is_flooded, 4, 2),
        "measured": 5 * sand * np.where(is_flooded, flooded, drained) * error,
    }
    return pd.DataFrame(FIELD | columns)


def fitted(cases):
    return calibrate(cases, model=five_per_percent_of_sand)


def record(result):
    return Calibration.model_validate_json(result.attrs["calibration"])


def test_the_factor_is_a_ratio_of_sums():
    cases = campaign()
    result = fitted(cases)
    assert result["factor"] == pytest.approx(cases["measured"].sum() / (5 * cases["sand"].sum()))
    assert result["factor_low"] < 0.5 < result["factor_high"]
    assert not record(result).class_factors
    assert record(result).response.ci95[0] < 1 < record(result).response.ci95[1]


def test_repeating_a_site_s_seasons_hardly_narrows_the_interval():
    cases = campaign()
    once, often = fitted(cases), fitted(pd.concat([cases] * 9))
    assert often["factor_high"] == pytest.approx(once["factor_high"].item(), rel=0.01)


def test_a_held_out_site_has_no_say_in_its_own_prediction():
    cases = campaign(flooded=0.4, drained=0.6)
    is_first = cases["site"] == "site 0"
    changed = cases.assign(measured=cases["measured"] * np.where(is_first, 3, 1))
    before, after = fitted(cases), fitted(changed)
    for name in ("held_out_kg_ha", "held_out_ci95_kg_ha"):
        np.testing.assert_allclose(after[name][:6], before[name][:6])
        assert not np.allclose(after[name][6:], before[name][6:])


def test_water_classes_that_clearly_differ_get_factors_that_keep_the_sum():
    cases = campaign(flooded=0.4, drained=1.2)
    factors = fitted(cases)["class_factor"].to_series()
    assert factors["multiple_drainage"] / factors["continuously_flooded"] == pytest.approx(3, 0.15)
    by_case = cases["water_pattern"].map({4: "continuously_flooded", 2: "multiple_drainage"})
    assert by_case.map(factors) @ (5 * cases["sand"]) == pytest.approx(cases["measured"].sum())


def test_a_model_that_is_exact_but_for_a_factor_has_no_error_left():
    result = fitted(campaign(between=0, within=0))
    assert [result["factor_low"], result["factor_high"]] == pytest.approx([0.5, 0.5])
    assert result["held_out_coverage95"] == 1
    assert result["held_out_nse"] == pytest.approx(1)


def test_the_variance_is_split_into_its_known_parts():
    cases = campaign(sites=2000, between=0.4, within=0.3)
    sites = pd.factorize(cases["site"])[0]
    parts = site_variances(cases["measured"].values, 2.5 * cases["sand"].values, sites)
    assert parts.between == pytest.approx(np.expm1(0.4**2), rel=0.1)
    assert parts.within == pytest.approx(np.exp(0.4**2) * np.expm1(0.3**2), rel=0.1)


def test_sites_of_one_season_and_equal_estimates_give_student_s_interval():
    measured = np.array([80.0, 100, 120] * 5)
    low, high = ratio_interval(measured, np.full(15, 100.0), np.arange(15))
    half_width = 2.145 * measured.std(ddof=1) / np.sqrt(15) / 100
    assert np.log([low, high]) == pytest.approx([-half_width, half_width], rel=0.01)


def test_places_within_25_km_or_of_one_name_are_one_site():
    lat = np.array([30, 30.2, 30.5, np.nan, np.nan, np.nan])
    ids = site_ids(["a", "b", "c", "C", "", ""], lat, lat * 0 + 110)
    assert ids.tolist() == [0, 0, 1, 1, 2, 3]


def test_errors_shared_over_a_region_lengthen_the_distance():
    cases = campaign(sites=40, between=0.02)
    cases["measured"] *= np.exp(0.25 * (cases["lat"] - 23.5))
    residuals = record(fitted(cases)).residuals
    assert residuals.distance_is_estimated
    assert residuals.distance_km > 100


def test_too_few_sites_are_refused_or_warned_of():
    with pytest.raises(InputError, match="too few sites, 4"):
        fitted(campaign(sites=4, seasons=50))
    with pytest.raises(InputError, match="too few sites, 1"):
        fitted(campaign().assign(lat=30, lon=110))
    with pytest.warns(PaddyfluxWarning, match="only 8 sites"):
        fitted(campaign(sites=8))


def test_cases_must_say_where_they_are():
    with pytest.raises(InputError, match="which seasons share a site"):
        fitted(campaign().drop(columns=["site", "lat", "lon"]))
    assert fitted(campaign().drop(columns="site")).sizes["site"] == 20


@pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")
def test_a_dominant_site_is_named_and_widens_the_interval():
    cases = campaign()
    first = cases[cases["site"] == "site 0"]
    lopsided = fitted(pd.concat([cases, *[first.assign(measured=2 * first["measured"])] * 30]))
    notes = " ".join(record(lopsided).notes)
    assert "One site dominates: site 0 has 186 of the 300" in notes
    assert "With equal weight for each site" in notes
    assert lopsided["factor_low"] < 0.55


def test_zeros_and_uptake_count_as_they_stand():
    cases = campaign()
    cases.loc[::10, "measured"], cases.loc[1::20, "measured"] = 0, -4
    with pytest.warns(PaddyfluxWarning, match="zero or negative"):
        result = fitted(cases)
    assert result["factor"] == pytest.approx(cases["measured"].sum() / (5 * cases["sand"].sum()))
    assert "12 measurements of 0 and 6 below 0" in " ".join(record(result).notes)
    assert result["held_out_coverage95"] > 0.9
    with pytest.raises(InputError, match="above 0"):
        fitted(cases.assign(measured=-1.0))


@pytest.mark.parametrize(("column", "mark"), [("measured_unit", "kg {}/ha"), ("gas", "{}")])
def test_methane_and_its_carbon_may_be_mixed_if_each_row_says_which(column, mark):
    cases = campaign()
    is_carbon = cases.index % 2 == 0
    mixed = cases.assign(
        measured=cases["measured"] * np.where(is_carbon, 12.011 / 16.043, 1),
        **{column: np.where(is_carbon, mark.format("CH4-C"), mark.format("CH4"))},
    )
    assert fitted(mixed)["factor"] == pytest.approx(fitted(cases)["factor"].item(), rel=2e-3)


def test_a_site_in_another_unit_is_pointed_out():
    cases = campaign()
    cases.loc[cases["site"] == "site 3", "measured"] /= 1000
    with pytest.warns(PaddyfluxWarning, match="At site 3, .* Check the unit"):
        fitted(cases)
    cases.loc[cases["site"] != "site 4", "measured"] /= 10_000
    with pytest.raises(InputError, match=r"disagree too much .* site 4 has 100%"):
        fitted(cases)


def test_the_command_writes_what_it_prints(cli, tmp_path):
    campaign().to_csv(tmp_path / "cases.csv", index=False)
    file, plot, table = (tmp_path / name for name in ("fit.json", "fit.png", "fit.csv"))
    outputs = "-o", file, "--plot", plot, "--estimates", table
    printed = cli("calibrate", tmp_path / "cases.csv", *outputs, "--json").json
    assert printed == json.loads(file.read_text())
    assert (printed["format"], printed["model"], printed["sites"]) == (2, "ch4mod", 20)
    seasons = pd.read_csv(table)
    bias = seasons["held_out_kg_ha"].sum() / seasons["measured_kg_ha"].sum() - 1
    assert printed["held_out"]["bias"] == pytest.approx(bias, abs=1e-5)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "the plain mean" in cli("calibrate", tmp_path / "cases.csv").stdout
    assert cli("calibrate", tmp_path / "cases.csv", "-o", file).status == 2


def test_intervals_cover_the_truth_of_simulated_campaigns():
    figures = coverage(DESIGNS["skewed"], sites=(10, 16), repeats=80)
    for name in ("factor", "total", "field"):
        assert 0.9 <= figures[f"{name} cover"] < 1
    assert figures["factor width"] < 1.5
    assert figures["total width"] < 1.5


def test_the_evidence_says_what_factors_by_class_do_to_totals_and_scenarios():
    by_class = " ".join(evidence(record(fitted(campaign(flooded=0.4, drained=1.2)))))
    assert "a total moves by another ratio" in by_class and "changes the water" in by_class
    assert "another ratio" not in " ".join(evidence(record(fitted(campaign()))))


@pytest.mark.filterwarnings("ignore:With only 5 sites")
def test_dndc_rice_is_calibrated_on_its_dated_seasons():
    days = pd.date_range("2012-01-01", "2012-12-31", name="date")
    temperature = 15 - 11 * np.cos(2 * np.pi * (days.day_of_year - 20) / 366)
    weather = pd.DataFrame({"temperature": temperature, "precipitation": 3.0}, index=days)
    field = {"transplant_day": "2012-05-02", "harvest_day": "2012-09-12", "lon": 140}
    field |= {"clay": 25, "soil_carbon": 1.8, "reducible_iron": 120, "nitrogen": 90}
    water = ["flooded +0"] * 3 + ["drained 06-24; flooded 07-10"] * 2
    cases = pd.DataFrame(field | {"lat": range(32, 37), "water_stages": water})
    options = {"model": "dndc-rice", "mapping": {"settings": {"dndc-rice": QUICK_DNDC}}}
    raw = site(cases, weather, **options)["ch4_kg_ha"].values
    assert raw[3:].max() < 0.9 * raw[:3].min()

    measured = raw * [1.8, 2.2, 2, 1.9, 2.1]
    fit = calibrate(cases.assign(measured=measured), weather, **options)
    np.testing.assert_allclose(fit["estimated_kg_ha"], raw, rtol=1e-5)
    calibrated = site(cases, weather, calibration=fit, **options)
    assert calibrated["ch4_kg_ha"].sum() == pytest.approx(measured.sum(), rel=1e-5)
    np.testing.assert_allclose(calibrated["raw_ch4_kg_ha"], raw, rtol=1e-5)
    # The calibration's settings serve where none are given, and others are refused.
    unsaid = site(cases, weather, model="dndc-rice", calibration=fit)
    np.testing.assert_allclose(unsaid["ch4_kg_ha"], calibrated["ch4_kg_ha"])
    other = {"settings": {"dndc-rice": {"parameters": {"spin_up_years": 2}}}}
    with pytest.raises(InputError, match="spin_up_years = 1"):
        site(cases, weather, model="dndc-rice", mapping=other, calibration=fit)
