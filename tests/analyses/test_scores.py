import numpy as np
import pytest
from scipy.stats import pearsonr

from paddyflux.analyses.scores import score, score_treatments


def test_scores_by_hand():
    estimated, measured = [12, 18, 36, 42], [10, 20, 30, 40]  # Δ = 2, −2, 6, 2
    scores = score(estimated, measured)
    assert scores.bias == pytest.approx(2 / 25)
    assert scores.residual == pytest.approx(8**0.5 / 25)
    assert scores.rmse == pytest.approx(12**0.5)
    assert scores.nse == pytest.approx(1 - 48 / 500)
    assert scores.r == pytest.approx(pearsonr(estimated, measured).statistic)


def test_a_constant_estimate_has_no_correlation():
    assert np.isnan(score([0.1, 0.1, 0.1], [1, 2, 4]).r)


def test_treatment_effects_ignore_each_experiments_level_and_lone_cases():
    measured, estimated = [10, 30, 100, 140, 7], [55, 65, 10, 30, 900]
    effects = score_treatments(estimated, measured, "aabbc")
    assert (effects.experiments, effects.cases) == (2, 4)
    assert (effects.slope, effects.nse) == pytest.approx((0.5, 0.75))
    assert np.isnan(score_treatments([1, 2], [1, 2], "ab").slope)
