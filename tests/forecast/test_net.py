import numpy as np
import pytest
import xarray as xr

from mrpop.core.schedules import standard_migration
from mrpop.engine.step import Rates, move_rates
from mrpop.forecast.net.pattern import Pattern, pattern
from mrpop.forecast.net.pool import pool
from mrpop.forecast.net.rates import boom, net_continuation, widening
from mrpop.models.net.kind import NetFit
from mrpop.models.net.model import PARAMETERS, autocovariance, net_model
from mrpop.models.terms.specifications import specification_of
from tests.countries import ANY_PROJECT

CONSTANTS, INTERNAL = ANY_PROJECT.constants, specification_of("net_internal", ANY_PROJECT)
MEDIANS = {name: INTERNAL.prior(f"regional_{name}").median for name in PARAMETERS}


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
    errors = pattern(by_age, False, True, CONSTANTS).errors(20_000, 1, np.random.default_rng(1))[
        :, 0, :, 0, 4
    ]
    small, large, _ = errors.std(axis=0)
    assert small > 2 * large
    assert np.mean(np.abs(errors[:, 1]) > 3 * large) > 0.005  # a normal's share is 0.0027


def totals_of(rates, people, length=1):
    ends = 2000.0 + length * np.arange(len(rates))
    cells = ("period", "region")
    variables = {"usual": (cells, rates * people), "exposure": (cells, people + 0 * rates)}
    return xr.Dataset(variables | {"length": ("period", np.full(len(ends), float(length)))}, {"period": ends})


def continued(totals, random):
    """Ten years on, with the parameters at their priors' medians."""
    values = xr.Dataset({f"regional_{name}": ("draw", [median]) for name, median in MEDIANS.items()})
    fit, years = (
        NetFit(net_model(totals, INTERNAL), values, None),
        totals["period"].values[-1] + np.arange(1.0, 11),
    )
    return net_continuation(fit, "regional", np.arange(200), years, random)


def test_a_boom_soon_passes_and_steady_growth_goes_on():
    rates = np.tile([0.0, 0.01, -0.01, 0.0], (20, 1))
    rates[-2:, 0], rates[-2:, 3] = 0.08, -0.08
    path = continued(totals_of(rates, 2e5), None)
    plain, ruled = path.rates[0], boom(path, CONSTANTS).rates[0]
    assert plain[4, 0] > 0.03 and 0 < ruled[4, 0] < 0.01 and ruled[0, 0] > 0.03
    np.testing.assert_allclose(ruled[:, 1:3], plain[:, 1:3])


def test_widening_leaves_the_centre_where_it_was():
    path = continued(totals_of(np.tile([0.01, -0.01], (20, 1)), 2e5), np.random.default_rng(1))
    wider = widening(path, CONSTANTS)
    np.testing.assert_allclose(wider.rates.std(axis=0), 1.2 * path.rates.std(axis=0))
    np.testing.assert_allclose(wider.rates.mean(axis=0), path.rates.mean(axis=0), atol=1e-4)


@pytest.mark.parametrize("length", [1, 5])
def test_forecasts_from_known_parameters_hold_their_share_of_the_futures(length):
    random, regions, people, years = np.random.default_rng(2), 1500, 2e5, np.arange(30.0)
    root = np.linalg.cholesky(autocovariance(MEDIANS, np.abs(years[:, None] - years)))
    scale = np.sqrt(8 / random.chisquare(8, regions))
    paths = root @ random.normal(size=(30, regions)) * scale
    seen = paths[:20] + np.sqrt(0.05 / people) * random.normal(size=(20, regions)) * scale
    totals = totals_of(seen.reshape(-1, length, regions).mean(axis=1), people, length)
    drawn = continued(totals, random).rates.sum(axis=1)
    low, high = np.quantile(drawn, [0.1, 0.9], axis=0)
    assert np.mean((low < paths[20:].sum(axis=0)) & (paths[20:].sum(axis=0) < high)) == pytest.approx(
        0.8, abs=0.04
    )


def test_the_age_pattern_of_a_wave_fades_with_it():
    found = Pattern(*np.zeros((4, 1)), np.array([0.12, 0.002]), CONSTANTS)
    assert found.kept(np.array([0.12, 0.002])) == pytest.approx(1)
    wave, ordinary = found.kept(np.zeros(2))
    assert wave < 0.15 and ordinary > 0.98
