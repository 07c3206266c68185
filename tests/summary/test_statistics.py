import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mrpop.summary.statistics import describe

counts = st.floats(-1e9, 1e9)


@given(st.lists(counts, min_size=2, max_size=50))
def test_statistics_agree_with_numpy(draws):
    expected = [np.mean(draws), *np.percentile(draws, [2.5, 10, 25, 50, 75, 90, 97.5])]
    np.testing.assert_allclose(describe(np.array(draws)), expected, atol=1e-4)


@given(counts, st.integers(2, 1000))
def test_equal_draws_give_exactly_their_value(value, draws):
    assert (describe(np.full(draws, value)) == value).all()


def test_one_undefined_draw_makes_only_its_own_row_undefined():
    statistics = describe(np.array([[1, np.nan, 3], [1, np.inf, 3], [1, 2, 3]]))
    assert np.isnan(statistics[:2]).all()
    assert np.isfinite(statistics[2]).all()
