import numpy as np
import pytest
import xarray as xr

from mrpop.core.schedules import standard_migration
from mrpop.engine.step import Rates, move_rates, step
from mrpop.forecast.net.pattern import Pattern, Replacement, pattern
from mrpop.forecast.net.pool import leakage, pool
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


def test_arrivals_do_not_grow_with_a_regions_own_cohort():
    past = np.full((3, 2, 91), 100.0)
    found = Replacement(past, np.full(past.shape, 0.1), np.array([0, 0, 1]))
    grown = past * np.array([2, 1, 3])[:, None, None] * np.linspace(1, 2, 91)
    assert found.rates(grown) == pytest.approx(0, abs=1e-12)

    people = past.copy()
    people[0, 0, 20], people[1, 0, 20] = 150, 50
    people[0, 0, 60], people[1, 0, 60] = 50, 150
    gained = found.rates(people) * people
    assert gained[:, 0, 20] == pytest.approx([-5, 5, 0]) and gained[:, 0, 40] == pytest.approx(0)


def test_a_regions_age_pattern_lasts_and_the_nations_fades():
    of_region, of_nation = (Pattern(*means, *np.zeros((4, 1)), CONSTANTS) for means in ([0, 1], [1, 0]))
    assert of_region.mean(0) == of_region.mean(49) == 1
    assert of_nation.mean(0) > 0.9 and of_nation.mean(49) < 0.05


@pytest.mark.parametrize("has_jump", [[False, True], [True, True]])
def test_a_jump_hides_a_periods_ages_only_if_there_is_another(has_jump):
    cells, people = ("period", "region", "sex", "age"), np.full((2, 2, 2, 91), 1e5)
    count = np.zeros_like(people)
    count[1, :, :, 18:22] = np.array([1e3, -1e3])[:, None, None]
    variables = {"count": (cells, count), "exposure": (cells, people), "length": ("period", [5.0, 5])}
    variables["has_jump"] = (cells[:2], np.transpose([has_jump, has_jump]))
    found = pattern(xr.Dataset(variables, {"period": [2015.0, 2020]}), False, True, CONSTANTS)
    assert (found.mean(0)[0, 0, 20] > 0.005) == all(has_jump)


def test_a_small_regions_errors_make_up_for_what_leaks_back_to_the_pool():
    sizes, error = np.array([3e3, 1e6, 1e6]), 0.002
    start = sizes[:, None, None] * np.ones((3, 2, 91)) / 182
    nothing, schedule = np.zeros((1, *start.shape)), standard_migration(90)
    still = Rates(nothing[:, :, 0], np.ones(1), nothing, nothing, nothing, nothing, np.zeros((1, 1)), nothing)
    people, central = start[None], start[None]
    for factors in leakage(start, 10, CONSTANTS):
        reference, net = central[0] + 1e-6, nothing.copy()
        net[0, 0] = factors[0] * error * sizes[0] * schedule / (reference[0] * schedule).sum()
        people = step(people, pool(still, "net_internal", net, reference, CONSTANTS))[0]
        central = step(central, pool(still, "net_internal", nothing, reference, CONSTANTS))[0]
    assert (people - central)[0, 0].sum() == pytest.approx(10 * error * sizes[0], rel=0.15)
