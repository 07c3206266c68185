import itertools
from dataclasses import replace

import numpy as np
import pytest

from mrpop.core.results import COMPONENTS
from mrpop.summary.tables import summarise
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments

STATISTICS = ["mean", "p2.5", "p10", "p25", "p50", "p75", "p90", "p97.5"]


@pytest.fixture(scope="module")
def dataset():
    dataset = make_dataset(regions=("South", "North", "East"))
    return replace(dataset, population=dataset.population + 0.1)


@pytest.fixture(scope="module")
def projection(dataset):
    return make_projection(dataset, adjustment=0.001)


@pytest.fixture(scope="module")
def summary(projection):
    return summarise(projection)


def assert_describes(table, draws, **labels):
    rows = table[(table[list(labels)] == list(labels.values())).all(axis=1)]
    expected = [np.mean(draws), *np.percentile(draws, [2.5, 10, 25, 50, 75, 90, 97.5])]
    np.testing.assert_allclose(rows[STATISTICS], [expected], rtol=1e-10, atol=1e-9)


def test_columns_are_those_of_the_contract(summary):
    assert list(summary.population) == ["scenario", "region", "sex", "age", "year", *STATISTICS]
    assert list(summary.components) == ["scenario", "region", "component", "year", *STATISTICS]
    assert list(summary.indicators) == ["scenario", "region", "indicator", "year", *STATISTICS]
    assert (
        ",".join(summary.diagnostics) == "model,max_rhat,min_ess_bulk,min_ess_tail,divergences,draws,seconds"
    )
    assert ",".join(summary.accounts) == (
        "scenario,draw,region,year,population_start,births,deaths,immigration,emigration,"
        "internal_in,internal_out,adjustment,population_end"
    )
    assert set(summary.population["scenario"]) == {"principal"}
    assert len(summary.population) == 4 * 3 * 20 * 7
    assert list(summary.indicators["region"].unique()) == ["South", "North", "East", "Total"]


@pytest.mark.parametrize(
    "cell", list(itertools.product(["North", "Total"], ["Male", "Total"], ["90+", "Total"]))
)
def test_every_margin_describes_summed_draws(projection, summary, cell):
    labels = dict(zip(["region", "sex", "age"], cell, strict=True))
    people = projection.population.sel({name: label for name, label in labels.items() if label != "Total"})
    draws = people.sel(year=2024).values.reshape(40, -1).sum(axis=1)
    assert_describes(summary.population, draws, year=2024, **labels)


def test_areas_and_custom_ages_describe_summed_draws(dataset, projection):
    outputs = {"areas": {"Coast": ["South", "East"]}, "age_groups": {"Young": "5-14", "0-4": "0-4"}}
    table = release_arguments(dataset, projection, outputs=outputs)["summary"].extra["custom_population"]
    people = projection.population.sel(year=2024)
    places = {"North": ["North"], "Coast": ["South", "East"], "Total": ["South", "North", "East"]}
    ages = {"Young": ["5-9", "10-14"], "0-4": ["0-4"], "90+": ["90+"], "Total": people["age"].values}
    for place, age in [*itertools.product(places, ["Young", "0-4"]), ("Coast", "90+"), ("Coast", "Total")]:
        draws = people.sel(region=places[place], age=ages[age]).sum(["region", "age"])
        assert_describes(table, draws.sel(sex="Male").values, region=place, sex="Male", age=age, year=2024)
        assert_describes(table, draws.sum("sex").values, region=place, sex="Total", age=age, year=2024)


def test_every_statistic_of_the_base_year_is_the_input(dataset, summary):
    base = summary.population.query("year == 2020")
    assert (base[STATISTICS].nunique(axis=1) == 1).all()
    cells = base.query("region != 'Total' and sex != 'Total' and age != 'Total'")
    assert (cells["mean"] == dataset.population.values[-1].ravel()).all()


def test_net_components_are_formed_in_each_draw(projection, summary):
    flows = projection.components.sel(year=2026)
    for name, draws in {
        "adjustment": flows["adjustment"],
        "natural_change": flows["births"] - flows["deaths"],
        "net_international": flows["immigration"] - flows["emigration"],
        "net_internal": flows["internal_in"] - flows["internal_out"],
    }.items():
        assert_describes(summary.components, draws.values[:, 1], component=name, region="North", year=2026)
        assert_describes(summary.components, draws.values.sum(1), component=name, region="Total", year=2026)


def test_indicators_are_formed_in_each_draw(projection, summary):
    people = projection.population.values.sum(axis=(2, 3))
    for name, draws in {
        "tfr": projection.indicators["tfr"].values[:, -1, -1],
        "share_65_plus": people[:, -1, 13:].sum(1) / people[:, -1].sum(1),
        "annual_growth": people[:, -1].sum(1) / people[:, -2].sum(1) - 1,
        "median_age": [
            np.interp(0.5, ages.cumsum() / ages.sum(), range(5, 100, 5)) for ages in people[:, -1]
        ],
    }.items():
        assert_describes(summary.indicators, draws, indicator=name, region="Total", year=2026)


def test_accounts_hold_each_draw_region_and_year(projection, summary):
    accounts = summary.accounts.set_index(["draw", "region", "year"], drop=True)
    assert accounts.index.is_unique
    assert len(accounts) == 40 * 3 * 6
    change = accounts[list(COMPONENTS)] @ [1, -1, 1, -1, 1, -1, 1]
    np.testing.assert_allclose(accounts["population_start"] + change, accounts["population_end"], atol=1e-6)
    expected = projection.population[7].sel(region="East", year=2023).sum().item()
    assert accounts.loc[(7, "East", 2023), "population_end"] == pytest.approx(expected)
