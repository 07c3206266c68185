import numpy as np
import pytest
from scipy import stats

from mrpop.backtest.scores import crps, interval_score, scores


def test_crps_of_a_normal_forecast_has_its_known_value():
    draws, actual = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None], np.array([0.7])
    known = actual * (2 * stats.norm.cdf(actual) - 1) + 2 * stats.norm.pdf(actual) - 1 / np.sqrt(np.pi)
    assert crps(draws, actual) == pytest.approx(known, abs=1e-4)


def test_interval_score_by_hand():
    assert interval_score(np.array(10), np.array(20), np.array([15, 23, 9]), 80).tolist() == [10, 40, 20]


def test_scores_by_hand():
    result = scores(np.arange(101.0)[:, None] + [0, 100], np.array([20.0, 160.0]))
    assert (result["bias"], result["absolute_error"]) == (10, 20)
    assert result["relative_error"] == pytest.approx(40 / 180)
    assert result["mean_relative_error"] == pytest.approx((30 / 20 + 10 / 160) / 2)
    assert (result["coverage_50"], result["coverage_80"]) == (0.5, 1)
    assert result["relative_width_80"] == pytest.approx((80 / 50 + 80 / 150) / 2)


def test_a_point_forecast_has_no_coverage():
    result = scores(np.array([[3.0]]), np.array([5.0]))
    assert np.isnan(result["coverage_80"])
    assert result["crps"] == 2
