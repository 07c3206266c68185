import numpy as np
import pytest

from mrpop.fit.first_guesses import mean_log_ratio


@pytest.mark.parametrize("level", [1, 1000])
@pytest.mark.parametrize("spread", [0.3, 1.5])
def test_the_typical_corridor_is_found_though_many_are_empty(level, spread):
    random = np.random.default_rng(1)
    expected = level * random.lognormal(0, 1, 20_000)
    counts = random.poisson(expected * random.lognormal(-(spread**2) / 2, spread, len(expected)))
    assert mean_log_ratio(counts, expected) == pytest.approx(-(spread**2) / 2, abs=0.07)
