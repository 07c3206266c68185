import numpy as np
import pytest

from mrpop.areas.departures import Observed, departure
from mrpop.core.ages import bands
from mrpop.core.arrays import sum_by
from mrpop.settings.constants import Constants


def estimated(levels, people, parents, seed=0):
    """From five years of events at a rate of 0.01 times each area's level."""
    exposure = np.broadcast_to(people[:, None, None] / 8, (5, len(people), 2, 4))
    count = np.random.default_rng(seed).poisson(0.01 * levels[:, None, None] * exposure)
    past = Observed(np.arange(2020.0, 2025), bands(15, 5), count.astype(float), exposure)
    return departure(past, parents, 15, Constants(), drift=0.02)


def test_levels_are_recovered_with_honest_errors_and_better_than_raw_ratios():
    random, parents = np.random.default_rng(1), np.arange(900) % 3
    levels, people = random.gamma(25, 1 / 25, 900), random.choice([100.0, 1000, 50_000], 900)
    found = estimated(levels * (1 + parents), people, parents)
    relative = levels * (sum_by(people, parents) / sum_by(levels * people, parents))[parents]
    errors = np.log(found.factor.mean(axis=(1, 2)) / relative)
    assert np.std(errors[people == 50_000]) < 0.03
    assert np.std(errors[people == 100]) < 0.22  # five events alone would give 0.45
    assert np.mean(np.abs(errors) < 1.28 * found.error) == pytest.approx(0.8, abs=0.06)


def test_a_campus_keeps_its_own_level_and_an_empty_area_takes_its_parents():
    levels, people = np.append([0.1, 1], np.ones(50)), np.append([2000.0, 0], np.full(50, 2000.0))
    found = estimated(levels, people, np.zeros(52, int)).factor.mean(axis=(1, 2))
    assert found[0] < 0.2 and found[1] == pytest.approx(1) and found[2:].std() < 0.07  # chance alone is 0.1


def test_no_draw_of_the_levels_changes_a_parents_events():
    parents = np.array([0, 0, 1, 0, 2, 2])
    found = estimated(np.ones(6), np.arange(1, 7) * 100.0, parents)
    levels = next(found.levels(10, np.random.default_rng(0)))
    assert sum_by(levels * found.events, parents, 1) == pytest.approx(np.ones((10, 3)))
    assert levels[:, 0].std() > 0.02 and levels[:, 2] == pytest.approx(1)
