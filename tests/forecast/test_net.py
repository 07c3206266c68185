import numpy as np
import pytest
import xarray as xr

from mrpop.core.schedules import standard_migration
from mrpop.engine.step import Rates, move_rates
from mrpop.forecast.net.pattern import Pattern, pattern
from mrpop.forecast.net.pool import pool
from tests.countries import ANY_PROJECT

CONSTANTS = ANY_PROJECT.constants


@pytest.mark.parametrize("sizes", [(1e3, 1e3, 1e3), (1e6, 10.0), (5e4,) * 7])
def test_the_pool_gives_exactly_the_net_rates(sizes):
    random = np.random.default_rng(1)
    people = np.array(sizes)[:, None, None] * random.uniform(0.5, 1.5, (len(sizes), 2, 91))
    wanted = random.normal(0, 0.05, (3, *people.shape)) * standard_migration(90)
    nothing = 0 * wanted
    rates = Rates(nothing[:, :, 0], np.ones(3), nothing, nothing, nothing, nothing, np.zeros((1, 1)), nothing)
    rates = pool(rates, "net_migration", wanted, people, CONSTANTS)
    moves = np.einsum("nosa,od,ndsa->nodsa", rates.push * people, 1 - np.eye(len(sizes)), rates.pull)
    np.testing.assert_allclose(moves.sum(axis=2), people * move_rates(rates.push, rates.corridor, rates.pull))
    gained = moves.sum(axis=1) - moves.sum(axis=2) + rates.immigration - rates.emigration * people
    np.testing.assert_allclose(gained, wanted * people, atol=1e-6)
    assert min(rates.push.min(), rates.pull.min(), rates.immigration.min(), rates.emigration.min()) > 0


def test_the_ages_of_a_small_regions_migrants_are_less_certain_and_have_heavy_tails():
    cells = ("period", "region", "sex", "age")
    people = np.ones((10, 3, 2, 91)) * np.array([1e3, 1e5, 1e5])[:, None, None]
    by_age = xr.Dataset(
        {"count": (cells, 0 * people), "exposure": (cells, people), "length": ("period", np.ones(10))},
        {"period": np.arange(2001.0, 2011)},
    )
    by_age["has_jump"] = (cells[:2], np.zeros((10, 3), bool))
    errors = next(
        pattern(by_age, False, True, CONSTANTS).draw(20_000, np.random.default_rng(1), np.ones((1, 3)))
    )[:, :, 0, 4]
    small, large, _ = errors.std(axis=0)
    assert small > 2 * large
    assert np.mean(np.abs(errors[:, 1]) > 3 * large) > 0.005  # a normal's share is 0.0027


def test_the_age_pattern_of_a_wave_fades_with_it():
    found = Pattern(*np.zeros((5, 1)), np.array([0.12, 0.002]), CONSTANTS)
    assert found.kept(np.array([0.12, 0.002])) == pytest.approx(1)
    wave, ordinary = found.kept(np.zeros(2))
    assert wave < 0.15 and ordinary > 0.98
