import numpy as np
import pytest
from scipy import stats

from mrpop.engine.variates import gamma, normals, poisson

SIZE = 100_000


@pytest.mark.parametrize("shape", [0.2, 0.7, 1, 3.5, 4000, 1e7])
def test_gamma_is_close_to_the_gamma_distribution(shape):
    variates = gamma(np.full(SIZE, shape), np.random.default_rng(1))
    assert stats.kstest(variates, stats.gamma(shape).cdf).statistic < 0.01
    assert variates.mean() == pytest.approx(shape, abs=4 * (shape / SIZE) ** 0.5)
    assert variates.var() == pytest.approx(shape, rel=0.05)
    assert abs(np.corrcoef(variates[1:], variates[:-1])[0, 1]) < 0.015


def test_normals_are_independent_between_cells_and_calls():
    random = np.random.default_rng(1)
    series = np.array([normals((SIZE,), random) for _ in range(12)])
    assert stats.kstest(series.ravel(), "norm").pvalue > 0.001
    shifted = np.vstack([np.roll(series, lag, axis=1) for lag in (0, 1, 202)])
    for each in (shifted, shifted**2):
        assert np.abs(np.corrcoef(each) - np.eye(len(each))).max() < 4.5 / SIZE**0.5


@pytest.mark.parametrize("mean", [0.01, 2.5, 14.9, 15.1, 60, 20_000])
def test_poisson_is_the_exact_quantile_almost_always(mean):
    counts = poisson(np.full(SIZE // 10, mean), np.random.default_rng(1))
    exact = stats.poisson(mean).ppf(np.random.default_rng(1).random(SIZE // 10))
    assert np.mean(counts != exact) < 0.001


@pytest.mark.parametrize("draw", [gamma, poisson])
def test_changing_some_cells_leaves_the_luck_of_the_rest(draw):
    expected = np.geomspace(0.01, 1000, 500)
    changed = np.where(np.arange(500) % 2, expected, 0)
    first, second = np.random.default_rng(1), np.random.default_rng(1)
    before, after = draw(expected, first), draw(changed, second)
    assert (before[1::2] == after[1::2]).all() and not after[::2].any()
    assert first.random() == second.random()


@pytest.mark.parametrize("shape", [1e-4, 0.05])
def test_gamma_keeps_the_rare_events_of_a_small_shape(shape):
    variates = gamma(np.full(100 * SIZE, shape), np.random.default_rng(1))
    for least in (1e-20, 1e-6, 0.1):
        expected = variates.size * stats.gamma(shape).sf(least)
        assert np.sum(variates > least) == pytest.approx(expected, abs=4 * expected**0.5 + 0.01 * expected)
