"""The inventory from measurements alone, against Zhang et al. (2017)."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paddyflux.analyses.gamma_fit import fit_gamma
from paddyflux.analyses.measurements import measurements
from paddyflux.errors import InputError, PaddyfluxWarning

# Mean, deviation and gamma interval, kg CH₄ ha⁻¹.
PAPER = {
    "continuously_flooded": (531.6, 512.6, 16.8, 1900.8),
    "single_drainage": (251.6, 231.1, 10.4, 863.4),
    "multiple_drainage": (224.1, 207.5, 8.9, 774.2),
}
SIZES = (100, 50, 200)


@pytest.fixture
def seasons():
    """Skewed samples with exactly the paper's means and deviations."""
    parts = []
    for size, (name, (mean, sd, *_)) in zip(SIZES, PAPER.items(), strict=True):
        scores = stats.zscore(stats.expon.ppf((np.arange(size) + 0.5) / size), ddof=1)
        parts.append(pd.DataFrame({"water": name, "ch4": mean + sd * scores}))
    return pd.concat(parts)


def test_the_papers_figures(cli, tmp_path, seasons):
    seasons.to_csv(path := tmp_path / "seasons.csv", index=False)
    command = ("measurements", path, "--area-ha", 28.85e6)
    found = cli(*command, "--json", "--plot", tmp_path / "pp.png").json
    overall = found["regimes"]["all"]
    assert overall["mean"] == pytest.approx(260.4, abs=0.06)
    assert found["emission_tg"] == pytest.approx(7.51, abs=0.005)
    for name, (_, _, low, high) in PAPER.items():
        own = found["regimes"][name]
        assert (own["gamma_low"], own["gamma_high"]) == pytest.approx((low, high), abs=0.3)
    effective = 1 / (0.1**2 / 100 + 0.2**2 / 50 + 0.7**2 / 200)
    assert overall["effective_cases"] == pytest.approx(effective)
    reach = stats.t.ppf(0.975, effective - 1) * overall["sd"] / effective**0.5 * 0.02885
    assert found["ci95_tg"] == pytest.approx([7.511 - reach, 7.511 + reach], abs=1e-3)
    assert (tmp_path / "pp.png").exists()
    assert "7.51 Tg" in cli(*command).stdout


def test_weights_act_as_repeats():
    values, repeats = np.arange(1.0, 41) ** 2, np.arange(40, 0, -1)
    weighted, repeated = fit_gamma(values, repeats), fit_gamma(values.repeat(repeats))
    for name in ("mean", "empirical_low", "empirical_high"):
        assert getattr(weighted, name) == pytest.approx(getattr(repeated, name))


def test_the_fit_recovers_a_gamma_and_tells_it_from_another_shape():
    probabilities = (np.arange(5000) + 0.5) / 5000
    fit = fit_gamma(stats.gamma.ppf(probabilities, 2, scale=50))
    assert (fit.shape, fit.scale) == pytest.approx((2, 50), rel=0.005)
    assert fit.pp_gap < 0.002 < 0.05 < fit_gamma(probabilities).pp_gap


def test_a_regime_without_a_share_is_left_out_aloud(seasons):
    with pytest.warns(PaddyfluxWarning, match="left out 250 cases"):
        result = measurements(seasons, 1e6, {"continuously_flooded": 1})
    assert result["emission_tg"] == pytest.approx(0.5316)


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ({"single_drainage": 0.5}, "add up to 0.5"),
        ({"single": 1}, "single_drainage"),
        ({"single_drainage": 0.5, "deep_water": 0.5}, "too few cases of deep_water"),
    ],
)
def test_unusable_shares_are_refused(seasons, shares, message):
    with pytest.raises(InputError, match=message):
        measurements(seasons, 1e6, shares)
