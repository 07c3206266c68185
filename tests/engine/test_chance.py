import numpy as np

from mrpop.core.ages import bands, membership
from mrpop.engine.chance import uneven_split


def test_an_uneven_split_keeps_each_group_and_scatters_its_ages():
    member = membership(bands(10, 5), 10)
    smooth = np.array([[[0.0] * 5 + [10_000.0] * 5 + [300.0]]])
    draws = uneven_split(smooth, member, 0.04, 4000, np.random.default_rng(1))
    np.testing.assert_allclose(draws @ member, np.broadcast_to(smooth @ member, (4000, 1, 1, 3)))
    np.testing.assert_allclose(draws.mean(axis=0), smooth, rtol=0.003)
    np.testing.assert_allclose(draws[..., 5:10].std(axis=0), 1e4 * np.sqrt(0.8 * (0.04**2 + 1e-4)), rtol=0.05)
