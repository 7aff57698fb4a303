"""A calibration's file, its draws, and the advice on further sites."""

import json

import numpy as np
import pytest

from paddyflux.analyses.priorities import priorities
from paddyflux.core.draws import Draws
from paddyflux.core.rows import rows_of_cases
from paddyflux.engine.inventory import run
from paddyflux.errors import InputError
from paddyflux.models.base import Batch
from paddyflux.models.registry import create_model
from paddyflux.uncertainty.calibration_factors import beyond_reach, drawn_factors, factor_sets
from paddyflux.uncertainty.calibration_file import calibration_for, write_calibration
from tests.calibration.records import BY_CLASS, made_up_calibration
from tests.stores import small_inputs


def test_a_file_serves_only_its_model_and_settings(tmp_path):
    path, calibration = tmp_path / "fit.json", made_up_calibration("ipcc2019")
    write_calibration(calibration, path)
    for settings in ({}, {"count_stubble": False}, {"draw_factors": False}):
        assert calibration_for(path, create_model("ipcc2019", settings)) == calibration
    with pytest.raises(InputError, match="made for ipcc2019, not ch4mod"):
        calibration_for(path, create_model("ch4mod"))
    with pytest.raises(InputError, match=r"baseline\.value = 2"):
        calibration_for(path, create_model("ipcc2019", {"baseline": 2}))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 3}, "format 3"), ({"factor": 5}, "inside"), ({"correlation": []}, "rows")],
)
def test_a_later_or_damaged_file_is_refused(tmp_path, change, message):
    path = tmp_path / "fit.json"
    path.write_text(json.dumps(made_up_calibration().model_dump() | change))
    with pytest.raises(InputError, match=message):
        calibration_for(path, create_model("ch4mod"))


def test_general_allows_a_method_s_own_defaults_but_no_tier_2_factor():
    regional = {"local": [{"regions": ["a"], "ipcc_region": "South Asia"}]}
    assert calibration_for("general", create_model("ipcc2019", regional)).kind == "general"
    with pytest.raises(InputError, match="baseline"):
        calibration_for("general", create_model("ipcc2019", {"local": [{"baseline": 2}]}))
    with pytest.raises(InputError, match="no general calibration for neue1990"):
        calibration_for("general", create_model("neue1990"))


def test_drawn_factors_have_their_intervals_and_correlations_however_they_are_batched():
    calibration = made_up_calibration(**BY_CLASS)
    sets = factor_sets(calibration, Draws(seed=3, count=4096))
    limits = [factor.ci95 for factor in calibration.factors]
    np.testing.assert_allclose(np.quantile(sets, [0.025, 0.975], axis=1).T, limits, rtol=0.01)
    np.testing.assert_allclose(np.corrcoef(np.log(sets)), BY_CLASS["correlation"], atol=0.02)
    np.testing.assert_allclose(factor_sets(calibration, Draws(3, 100, 7)), sets[:, 100:107])


def test_beyond_reach_the_error_widens_to_the_general_one_and_keeps_its_mean():
    reach = {"places": [(30, 110)], "sand": (10, 50), "water_classes": ["continuously_flooded"]}
    calibration = made_up_calibration(reach=reach | {"log_sigma_beyond": 0.6})
    values = {"lat": [31, 40, 31, 31], "lon": [110] * 4, "sand": [30, 30, 80, 30]}
    rows = rows_of_cases(values, {"water_pattern": ["4", "4", "4", "2"]})
    batch = Batch(rows, Draws(count=4096))
    reasons = beyond_reach(calibration, batch)
    for row, reason in enumerate(["distance", "sand", "water_class"], 1):
        assert np.flatnonzero(reasons[reason][:, 0]).tolist() == [row]
    factors = drawn_factors(calibration, batch)
    np.testing.assert_allclose(np.log(factors).std(axis=1), [0.114, 0.6, 0.6, 0.6], atol=0.01)
    np.testing.assert_allclose(factors.mean(axis=1), factors[0].mean(), rtol=0.01)


def test_more_sites_narrow_a_calibrated_total_as_a_larger_campaign_would(client):
    def advice(**changes):
        calibration = made_up_calibration(**changes)
        return priorities(run(small_inputs(), draws=256, calibration=calibration, scheduler=client))

    present = advice()
    first = present.sel(more_sites=0)
    assert [first["sites_low_tg"], first["sites_high_tg"]] == pytest.approx(present.ci95_tg)
    assert present["source_share"].sum() == pytest.approx(1)
    assert present["region_share"].sum() == pytest.approx(1)
    # Twice the sites, and Student's 2.023 in place of 2.093.
    spread = 1.25 ** (2.023 / 2.093 / 2**0.5)
    doubled = advice(sites=40, factor_ci95=(0.5 / spread, 0.5 * spread))
    foretold = present["sites_sigma_tg"].sel(more_sites=20)
    assert foretold == pytest.approx(doubled.attrs["sigma_tg"], rel=0.01)


def test_without_a_calibration_the_advice_starts_from_the_general_one(small_result):
    advice = priorities(small_result)
    assert (np.diff(advice["sites_sigma_tg"]) < 0).all()
    assert advice["sites_far_share"].values[[0, -1]].tolist() == pytest.approx([1, 0])
    assert set(advice["site_region"].values) <= set(small_result["region"].values)
    assert "on trust" in advice.attrs["sites_assumed"][-1]
