import numpy as np
import pytest
from scipy import stats

from mrpop.projection.variates import gamma, poisson

SIZE = 100_000


@pytest.mark.parametrize("shape", [0.05, 0.7, 1, 3.5, 4000])
def test_gamma_has_the_gamma_distribution(shape):
    variates = gamma(np.full(SIZE, shape), np.random.default_rng(1))
    assert stats.kstest(variates, stats.gamma(shape).cdf).pvalue > 0.001
    assert abs(np.corrcoef(variates[1:], variates[:-1])[0, 1]) < 0.015


@pytest.mark.parametrize("mean", [0.01, 2.5, 14.9, 15.1, 60, 20_000])
def test_poisson_is_the_exact_quantile_almost_always(mean):
    counts = poisson(np.full(SIZE // 10, mean), np.random.default_rng(1))
    exact = stats.poisson(mean).ppf(stats.norm.cdf(np.random.default_rng(1).standard_normal(SIZE // 10)))
    assert np.mean(counts != exact) < 0.001


@pytest.mark.parametrize("draw", [gamma, poisson])
def test_changing_some_cells_leaves_the_luck_of_the_rest(draw):
    expected = np.geomspace(0.01, 1000, 500)
    changed = np.where(np.arange(500) % 2, expected, 0)
    first, second = np.random.default_rng(1), np.random.default_rng(1)
    before, after = draw(expected, first), draw(changed, second)
    assert (before[1::2] == after[1::2]).all() and not after[::2].any()
    assert first.random() == second.random()
