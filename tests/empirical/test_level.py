"""The level by place: its posterior, its draws, and its fit."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from benchmarks import level_coverage
from paddyflux.analyses.level_fit import StudySeasons, fit_level, within_study_responses
from paddyflux.core.draws import Draws
from paddyflux.core.sphere import distances_km
from paddyflux.models import empirical
from paddyflux.uncertainty.calibration_file import models_with_general, required_general
from paddyflux.uncertainty.level import Level, Posterior, Scatter, Study
from paddyflux.uncertainty.level_draws import (
    LevelOnLattice,
    boxes_of,
    centres_of,
    knots_among,
    nearest_knots,
)

PUBLIC = required_general("empirical").level
SCATTER = Scatter(range_km=800, weight=1, field=0.7, site=0.5, study=0.4)


def made_up_level(seed, sites=8):
    random = np.random.default_rng(seed)
    lat, lon = random.uniform(5, 30, sites), random.uniform(90, 120, sites)
    studies = [
        Study(
            name=f"{site} {number}",
            site=site,
            lat=lat[site],
            lon=lon[site],
            level=np.exp(random.normal(5, 1)),
            seasons=random.integers(1, 9),
        )
        for site in range(sites)
        for number in range(random.integers(1, 4))
    ]
    return Level(studies=studies, scatters=[SCATTER], season=0.6)


def textbook_kriging(level, lat, lon):
    """Ordinary kriging with a Lagrange multiplier, on the studies as they are."""
    y, x, site, seasons, values = np.transpose(
        [(s.lat, s.lon, s.site, s.seasons, np.log(s.level)) for s in level.studies]
    )

    def field(*places):
        return SCATTER.field**2 * np.exp(-distances_km(*places) / SCATTER.range_km)

    among = field(y, x, y, x) + SCATTER.site**2 * (site[:, None] == site)
    among += np.diag(SCATTER.study**2 + level.season**2 / seasons)
    system = np.block([[among, np.ones((len(y), 1))], [np.ones((1, len(y))), 0]])
    right = np.vstack([field(y, x, lat, lon), np.ones(len(lat))])
    weights = np.linalg.solve(system, right)
    return values @ weights[:-1], field(lat, lon, lat, lon) - weights.T @ right, weights[:-1].T


@given(st.integers(0, 1000))
def test_the_posterior_is_that_of_ordinary_kriging(seed):
    level, lat, lon = made_up_level(seed), np.array([10.0, 11, 25, -40]), np.array([100.0] * 4)
    mean, covariance, weights = textbook_kriging(level, lat, lon)
    posterior = Posterior(level)
    np.testing.assert_allclose(posterior.moments(lat, lon), [mean, np.diag(covariance)], atol=3e-3)
    np.testing.assert_allclose(posterior.covariance(lat, lon), covariance, atol=3e-3)
    np.testing.assert_allclose(posterior.study_weights(lat, lon), weights, atol=3e-3)


def test_leaving_out_a_site_in_closed_form_is_leaving_it_out():
    level = made_up_level(1)
    others = level.model_copy(update={"studies": [s for s in level.studies if s.site != 0]})
    left_out = level.studies[0]
    expected = Posterior(others).moments(np.array([left_out.lat]), np.array([left_out.lon]))
    found = [each[:1] for each in Posterior(level).without_each_site]
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_far_from_all_sites_the_level_is_the_worlds_with_its_whole_spread():
    # The South Pacific, a place that is not known, and Nanjing.
    mean, variance = Posterior(PUBLIC).moments(
        np.array([-60, np.nan, 32]), np.array([-140, 0, 119])
    )
    assert mean[0] == pytest.approx(mean[1], abs=0.1)
    assert variance[1] > PUBLIC.deviation("field") ** 2 > 5 * variance[2]


@pytest.mark.parametrize(
    ("south", "west", "side"), [(21, 88, 4), (22, 105, 14), (-12, 15, 20), (-19, 177, 5)]
)
def test_the_draws_give_a_total_the_sigma_of_the_dense_posterior(south, west, side):
    random = np.random.default_rng(0)
    lat, lon = south + side * random.random(900), west + side * random.random(900)
    boxes, area = boxes_of(lat, lon), random.lognormal(0, 1, 900)
    level = PUBLIC.model_copy(update={"responses": None})
    lattice = LevelOnLattice(level, knots_among(boxes))
    emission = area * lattice.moments(boxes)[0]
    errors = lattice.errors(Draws(0, 0, 8192))[0][nearest_knots(lattice.knots, boxes)]
    totals = emission @ np.exp(errors)

    dense = Posterior(level)
    exact = area * dense.mean_level(lat, lon)
    sigma = np.sqrt(exact @ np.expm1(dense.covariance(lat, lon) + level.shared_variance) @ exact)
    assert totals.mean() == pytest.approx(exact.sum(), rel=0.01)
    assert totals.std() == pytest.approx(sigma, rel=0.05)


def test_a_draw_does_not_depend_on_its_batch():
    lattice = LevelOnLattice(PUBLIC, knots_among(boxes_of([10, 12, 30], [100, 104, 110])))
    for whole, part in zip(
        lattice.errors(Draws(3, 0, 64)), lattice.errors(Draws(3, 40, 7)), strict=True
    ):
        np.testing.assert_allclose(part, whole[:, 40:47], atol=1e-6)


@given(st.floats(-90, 90), st.floats(-180, 360))
def test_a_place_lies_in_its_box(lat, lon):
    assert distances_km([lat], [lon], *centres_of(boxes_of([lat], [lon]))).item() < 20


def test_responses_are_those_of_a_poisson_fit_with_a_level_for_each_study():
    random, study = np.random.default_rng(0), np.repeat(np.arange(12), 5)
    terms, offset = random.integers(0, 2, (60, 2)).astype(float), random.normal(0, 0.1, 60)
    measured = np.exp(random.normal(4, 1, 12)[study] + terms @ [-0.5, 0.3]) * random.gamma(
        3, size=60
    )
    measured[7] = 0
    share = measured / np.bincount(study, measured)[study]

    def loss(unknown):
        log_mean = terms @ unknown[:2] + offset + unknown[2:][study]
        return np.sum(np.exp(log_mean) - share * log_mean)

    expected = minimize(loss, np.zeros(14), tol=1e-10).x[:2]
    found = within_study_responses(measured, terms, offset, study)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_fit_finds_a_known_scatter_and_keeps_the_arithmetic_mean():
    random, sites = np.random.default_rng(2), 300
    lat, lon = random.uniform(-40, 40, sites), random.uniform(0, 140, sites)
    field = np.linalg.cholesky(np.exp(-distances_km(lat, lon, lat, lon) / 1000))
    of_site = 5 + 0.7 * field @ random.normal(size=sites) + 0.4 * random.normal(size=sites)
    study = np.repeat(np.arange(2 * sites), 4)
    site = study // 2
    log_level = of_site[site] + 0.6 * random.normal(size=2 * sites)[study]
    measured = np.exp(log_level + random.normal(-0.125, 0.5, study.size))
    where = site, lat[site], lon[site], np.zeros((study.size, 0))
    level = fit_level(StudySeasons(measured, np.ones(study.size), study.astype(str), *where))
    found = [level.deviation(term) for term in ("field", "site", "study")]
    np.testing.assert_allclose([*found, level.season], [0.7, 0.4, 0.6, 0.5], atol=0.12)
    assert level.mean_ratio == pytest.approx(np.exp((0.4**2 + 0.6**2) / 2), rel=0.1)


def test_the_interval_holds_a_simulated_countrys_total():
    table = level_coverage.coverage(8)
    assert table["cover"].mean() > 0.87
    assert (np.diff(table["high / low"].loc["far from all"]) < 0).all()


def test_each_general_calibration_meets_its_aims_on_held_out_sites():
    assert models_with_general() == ["ch4mod", "empirical", "ipcc2006", "ipcc2019"]
    for model in models_with_general():
        held_out = required_general(model).held_out
        assert abs(held_out.bias) < 0.1 and 0.92 <= held_out.coverage95 <= 0.97


def test_what_is_shipped_is_what_the_script_fits(shared_data, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "validation")
    script = importlib.import_module("general")
    fit, level = script.fitted(script.read_public(shared_data))
    shipped = empirical.Fit.model_validate_json(empirical.FIT_FILE.read_text(encoding="utf-8"))
    assert fit.values == pytest.approx(shipped.values, abs=1e-3)
    places = np.array([30.0, 10, 25]), np.array([115.0, 106, 80])
    found, expected = (Posterior(each).mean_level(*places) for each in (level, PUBLIC))
    np.testing.assert_allclose(found, expected, rtol=0.01)
