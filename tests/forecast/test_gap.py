from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mrpop
from mrpop.core.dataset import Dataset
from mrpop.forecast.gap import gap
from tests.countries import ANY_PROJECT


def gap_of(population, net, carried=True):
    labels = {"year": range(2004, 2025), "region": list("ABCDEFGH"), "sex": ["Female", "Male"]}
    dataset = Dataset(
        xr.DataArray(population, labels | {"age": [*map(str, range(30)), "30+"]}), {}, None, None, ()
    )
    return gap(dataset, (population, net), ANY_PROJECT.projecting(adjustment="carry" if carried else "widen"))


def accounts(growth):
    """Twenty years of eight regions with 1,000 births a year, no other events, and unexplained growth."""
    population = [np.full((8, 2, 31), 1000.0)]
    for _ in range(20):
        aged = np.roll(population[-1], 1, axis=-1)
        aged[..., -1] += aged[..., 0]
        aged[..., 0] = 1000
        population.append(aged * np.exp(growth)[:, None, None])
    net = np.zeros((20, 8, 2, 32))
    net[..., 0] = 1000
    return np.array(population), net


def drawn_years(found, draws):
    growth = found.draw(draws, np.random.default_rng(1))
    return np.stack([growth(year)[0] for year in range(len(found.mean))], axis=1)


def test_accounts_that_balance_need_no_adjustment():
    assert gap_of(*accounts(np.zeros(8))) is None


def test_a_lasting_gap_is_carried_and_fades_or_only_widens():
    growth = np.linspace(-0.004, 0.008, 8)
    carried, widened = (
        drawn_years(gap_of(*accounts(growth), carried), 2000).mean(axis=(3, 4)) for carried in (True, False)
    )
    np.testing.assert_allclose(carried[:, 0].mean(axis=0), growth, atol=0.0015)
    assert carried[:, -1, -1].mean() < carried[:, 0, -1].mean()
    np.testing.assert_allclose(widened.mean(axis=0), 0, atol=2e-4)
    assert widened.std(axis=0) == pytest.approx(carried.std(axis=0))
    assert widened.std(axis=0).min() > 2e-4


def test_one_odd_period_in_a_small_region_stays_there():
    def drawn(jump):
        population, net = accounts(np.full(8, 0.001))
        sizes = np.array([100, 30, 10, 10, 3, 3, 1, 0.1])[:, None, None]
        population, net = population * sizes, net * sizes
        population[12:, -1] *= jump
        net[12:, -1] *= jump
        growth = drawn_years(gap_of(population, net), 2000)[:, 0]
        return growth.mean(axis=(2, 3)).std(axis=0)

    calm, odd = drawn(1.0), drawn(1.4)
    assert odd[-1] > 3 * calm[-1] and odd[0] < 1.5 * calm[0]


def test_regional_gaps_add_nothing_to_the_nation():
    found = gap_of(*accounts(np.linspace(-0.01, 0.01, 8)))
    regional = replace(found, parts={name: part for name, part in found.parts.items() if "regional" in name})
    people = drawn_years(regional, 50) * found.people
    assert np.abs(people.sum(axis=(2, 3, 4))).max() < 1e-6 < np.abs(people).max()


@pytest.mark.slow
def test_the_base_population_is_less_certain_the_older_the_census(fitted):
    def first_year(**settings):
        project = fitted.project.projecting(draws=100, horizon=2, **settings)
        projection = mrpop.project_population(fitted.dataset, fitted.fits, project)
        assert (projection.population[:, 0] == fitted.dataset.population[-1]).all()
        return projection.components["adjustment"].values[:, 0, 0].std() / fitted.dataset.base[0].sum()

    assert first_year() == 0 < 2 * first_year(last_census=2022) < first_year(last_census=2014) < 0.03
