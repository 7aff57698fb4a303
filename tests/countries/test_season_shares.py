"""The error of season shares, against figures worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import paddyflux
from paddyflux import InputError
from paddyflux.results.cell_error import cell_data_sigma

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.PaddyfluxWarning")

STRATA = pd.DataFrame(
    [
        ("North", "wet", 600, 100),
        ("North", "dry", 400, 200),
        ("South", "wet", 500, 100),
        ("South", "dry", 250, 200),
        ("South", "late", 250, 150),
    ],
    columns=["region", "season", "area_ha", "days"],
)
# By pair of seasons, the kg that one deviation moves in North and South: A p p σ × the fluxes' gap.
MOVED = 0.25 * np.array([[240 * 100, 125 * 100], [0, 125 * 50], [0, 62.5 * 50]])


def flux(inputs):
    return inputs["season_days"]


def prepared(strata=STRATA, by=("region",), **changes):
    shares = {"relative_sd": 0.25, "group": "nation"} | changes
    return paddyflux.prepare(
        {
            "cells": {"table": "strata", "by": list(by)},
            "tables": {"strata": strata},
            "inputs": {
                "area": {"column": "area_ha", "season_shares": shares},
                "season_days": {"column": "days"},
            },
        }
    )


def run(inputs, model=flux):
    return paddyflux.run(inputs, model=model, draws=1024, bias=0, residual=0)


@pytest.fixture(scope="module")
def result():
    return run(prepared())


def test_the_variance_and_the_draws_have_the_moved_areas_error(result):
    sigma = np.sqrt(result["variance_data"]).isel(year=0)
    assert sigma[0, 0] == pytest.approx(np.linalg.norm(MOVED.sum(axis=1)), rel=1e-4)
    assert sigma[0, 1:].values == pytest.approx(np.linalg.norm(MOVED, axis=0), rel=1e-4)
    assert sigma.sel(season_scope="dry", region_scope="North") == pytest.approx(60 * 200, rel=1e-4)
    assert result["joint_sigma"][0].values == pytest.approx(sigma.values, rel=0.05)
    assert cell_data_sigma(result, 0) == pytest.approx(sigma[0, 1:].values, rel=1e-4)
    assert result["emission_sd"].sel(season="dry")[0, 0] == pytest.approx(60 * 200, rel=1e-4)
    assert result["source"].values.tolist() == ["season_shares"]


def test_regions_with_their_own_errors_add_in_quadrature():
    variance = run(prepared(group="region"))["variance_data"][0, 0, 0]
    assert variance == pytest.approx((MOVED**2).sum(), rel=1e-4)


def test_every_draw_keeps_the_years_area_and_no_season_is_negative():
    inputs = prepared(relative_sd=0.5)
    hectares = run(inputs, lambda inputs: np.ones(inputs.shape))["draw_emission"]
    assert hectares.sum("season").values == pytest.approx(1000, rel=1e-5)
    assert hectares.min() >= 0 and hectares.sel(season="wet").std("draw").min() > 50


def test_a_season_selected_from_the_result_keeps_its_error(result):
    whole = result["total_sigma"].sel(season_scope="dry", region_scope="all").item()
    assert paddyflux.summary(result.sel(season=["dry"]))["sigma_tg"] == pytest.approx(whole / 1e9)


def test_priorities_tell_what_better_shares_would_leave(result):
    sigma = 1e9 * paddyflux.priorities(result)["sigma_tg"].sel(input="season_shares")
    assert sigma.values == pytest.approx([np.linalg.norm(MOVED)] * 2 + [0], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relative_sd": 0.6}, "relative_sd"),
        ({"group": ["region", "season"]}, "differs between the seasons"),
        ({"by": ()}, "no cell has rice in two seasons"),
    ],
)
def test_an_error_that_cannot_work_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        prepared(**options)


def test_a_first_recipe_draws_the_shares_if_it_has_several_seasons(tmp_path, global_data):
    for code, is_drawn in [("AAA", True), ("BBB", False)]:
        recipe, *_ = paddyflux.init(tmp_path / code, country=code, years=2010, data=global_data)
        assert ("season_shares_group" in paddyflux.prepare(recipe, data=global_data)) == is_drawn
