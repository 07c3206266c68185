"""What the forecast adds to the fitted terms."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mrpop
from mrpop.core.ages import bands
from mrpop.core.dataset import Dataset
from mrpop.engine.indicators import life_expectancy
from mrpop.forecast.doubt import doubt
from mrpop.forecast.future import correlation
from mrpop.forecast.local import departure
from mrpop.forecast.paths import Path, continuation
from mrpop.forecast.rates import default_forecast
from mrpop.forecast.rules import RULES, followed, mortality_limit
from mrpop.forecast.shares import extrapolation
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import Component
from mrpop.models.terms.axes import Periods
from tests.countries import ANY_PROJECT, quick_project
from tests.ladder import summed


def test_overdispersion_goes_on_into_the_future():
    random, expected = np.random.default_rng(1), np.full((20, 300), 50.0)
    observed = 4.0 * random.poisson(expected / 4)
    component = Component("mortality", SimpleNamespace(base_year=19, upper=None), ANY_PROJECT)
    future = departure(observed, expected, Periods(np.arange(20.0)), component).draw(200, random)
    counts = random.poisson(50 * np.exp(np.stack([future[year] for year in range(len(component.years))], 1)))
    assert np.diff(counts, axis=1).var() / 2 == pytest.approx(4 * 50, rel=0.2)


@pytest.mark.slow
def test_far_ahead_the_sexes_keep_together_and_mothers_keep_their_ages(fitted):
    future = mrpop.forecast_rates(fitted.dataset, fitted.fits, fitted.project.projecting(horizon=80))
    first, *_, last = future.rates(np.arange(200))
    female, male = life_expectancy(last.mortality[:, 0], bands(90, 1)).T
    assert np.mean(male > female) <= 0.01 and np.corrcoef(female, male)[0, 1] > 0.7
    before, after = (
        rates.fertility[:, 0] @ np.arange(91.0) / rates.fertility[:, 0].sum(-1) for rates in (first, last)
    )
    assert np.abs(after - before).max() < 6


@pytest.mark.slow
def test_a_wild_history_neither_trebles_fertility_nor_abolishes_old_age(fitted):
    def first_and_last(name, **settings):
        fit = fitted.fits[name]
        wild = {key: 4 * fit.posterior[key] for key in ("time_trend", "time_by_age_trend")}
        project = quick_project(2024, horizon=50, constants=settings)
        source = default_forecast(
            replace(fit, posterior=fit.posterior.assign(wild)), Component(name, fitted.dataset, project)
        )
        paths = source.draw(np.arange(300), np.random.default_rng(1), {})
        return paths[0].mean(axis=1), paths[49].mean(axis=1)

    def highest(**settings):
        before, after = first_and_last("fertility", **settings)
        expectancy = life_expectancy(first_and_last("mortality", **settings)[1], bands(90, 1))
        return np.quantile(after.sum(axis=(1, 2)) / before.sum(axis=(1, 2)), 0.99), expectancy.max()

    growth, expectancy = highest()
    assert 1.3 < growth < 2.2 and 92 < expectancy < 102
    growth, expectancy = highest(fertility_limit=100, mortality_limit=100)
    assert growth > 2.5 and expectancy > 110


@pytest.mark.slow
def test_a_local_change_in_moves_is_counted_once():
    ages = [str(group) for group in bands(90, 5)]
    cells = pd.MultiIndex.from_product([["A", "B"], ages, ["Female", "Male"], range(2004, 2025)])
    population = cells.to_frame(index=False, name=["region", "age", "sex", "year"]).assign(count=20_000)
    moves = population.rename(columns={"region": "origin"}).query("year > 2004").assign(count=400.0)
    moves["destination"] = moves["origin"].map({"A": "B", "B": "A"})
    planted = (moves["age"] == "30-34") & (moves["year"] > 2018)
    moves.loc[planted, "count"] += np.where(moves.loc[planted, "origin"] == "A", 100, -100)
    project = quick_project(2024)
    dataset = mrpop.prepare_dataset(
        mrpop.from_frames({"population": population, "internal_migration": moves}), project
    )
    source = default_forecast(
        fit_model("internal_migration", dataset, project), Component("internal_migration", dataset, project)
    )
    push, corridor, pull = source.draw(np.arange(200), np.random.default_rng(1))
    flows = np.einsum("nosa,nod,ndsa->noda", push[0] * dataset.base, corridor[:, 0], pull[0])[..., 30:35].sum(
        -1
    )
    assert np.median(flows[:, 0, 1] - flows[:, 1, 0]) == pytest.approx(400, rel=0.2)


@pytest.mark.slow
def test_shares_are_pulled_as_far_as_the_project_says(fitted):
    def shares(weight):
        project = fitted.project.projecting(horizon=10, draws=100, extrapolation=weight)
        totals = (
            mrpop.project_population(fitted.dataset, fitted.fits, project)
            .population[:, -1]
            .sum(["sex", "age"])
        )
        return np.log(totals / totals.sum("region")).values[:, :3]

    project = fitted.project.projecting(horizon=10)
    wanted = np.log(extrapolation(fitted.dataset, project)[-1, :3])
    central = mrpop.forecast_rates(fitted.dataset, fitted.fits, project).central_path(
        np.arange(2025.0, 2035)
    )[0][-1]
    halfway = (wanted - np.log(central.sum(axis=(1, 2)) / central.sum())[:3]) / 2
    np.testing.assert_allclose(
        np.median(shares(0.5) - shares(0), axis=0), halfway, atol=0.2 * np.abs(halfway).max()
    )


@pytest.mark.slow
def test_a_history_that_looks_calm_buys_no_narrow_interval(fitted):
    fit = fitted.fits["immigration"]

    def spread(calm):
        posterior = fit.posterior.assign(
            {name: fit.posterior[name] * calm for name in ("time_innovation", "time_trend")}
        )
        source = default_forecast(
            replace(fit, posterior=posterior), Component("immigration", fitted.dataset, fitted.project)
        )
        return np.log(source.draw(np.arange(300), np.random.default_rng(1), {})[4].sum(axis=(1, 2, 3))).std()

    assert spread(0.01) > 0.15


def wild_path(fitted, name, **constants):
    """Fifty years of a model whose every time term has wandered far, before any rule."""
    fit = fitted.fits[name]
    fit = replace(
        fit,
        posterior=fit.posterior.assign(
            {key: 8 * fit.posterior[key] for key in fit.posterior if key.endswith(("_trend", "_innovation"))}
        ),
    )
    component = Component(name, fitted.dataset, quick_project(2024, horizon=50, constants=constants))
    return continuation(
        Path(component, fit, np.arange(100), component.years, {}), np.random.default_rng(1), {}
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "term", "limit"),
    [
        ("fertility", "time", 0.69),
        ("mortality", "time_by_sex", 0.1),
        ("immigration", "time_by_sex", 0.1),
        ("internal_migration", "time_by_sex", 0.1),
    ],
)
def test_no_draw_passes_a_limit(fitted, name, term, limit):
    path = wild_path(fitted, name, settling_speed=0)
    assert np.abs(followed(path, RULES[name]).change(term)).max() <= limit < np.abs(path.change(term)).max()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "limit"), [("fertility", 0.8), ("emigration", 0.5)])
def test_a_changing_profile_keeps_its_total_and_stays_within_its_limit(fitted, name, limit):
    path = wild_path(fitted, name)
    ruled, shares = followed(path, RULES[name]), path.fit.model.terms["time_by_age"].shares
    np.testing.assert_allclose(np.exp(ruled.effects["time_by_age"]) @ shares, 1)
    spans = [np.ptp(each.change("time_by_age"), axis=-1).max() for each in (ruled, path)]
    assert spans[0] <= 2 * limit < spans[1]


@pytest.mark.slow
def test_fertility_settles_from_above_faster_than_it_recovers_from_below(fitted):
    def tfr(**constants):
        component = Component("fertility", fitted.dataset, quick_project(2024, constants=constants))
        rates = default_forecast(fitted.fits["fertility"], component).expected(np.array([2024.0, 2029, 3024]))
        return np.log(rates.mean(axis=1).sum(axis=(1, 2)))

    own = tfr(settling_speed=0)
    low, high = (tfr(settling_level=level) - own for level in (0.7, 3))
    assert (low[1], high[1]) == pytest.approx((-5 * 0.015, 5 * 0.01), rel=0.02)
    assert np.exp(own[0] + np.array([low[2], high[2]])) == pytest.approx([0.7, 3], rel=0.1)


@pytest.mark.slow
def test_immigration_grows_with_the_country_and_then_levels_off(fitted):
    path = wild_path(fitted, "immigration")
    people = fitted.dataset.population
    growing = np.exp(0.02 * (people["year"] - 2024)) * people.isel(year=-1, drop=True)
    path = replace(
        path, component=replace(path.component, dataset=replace(fitted.dataset, population=growing))
    )
    added = (followed(path, RULES["immigration"]).effects["time"] - path.effects["time"])[0, :, 0]
    assert (added[0], added[-1]) == pytest.approx((0.02 * 0.5, 0.02 * 8), rel=0.01)


def test_one_odd_year_does_not_steer_the_trend_of_a_share():
    years = np.arange(2010, 2025)
    sizes = 1e5 * np.exp(
        np.outer(years - 2010, [0.01, 0]) + 1e-3 * np.random.default_rng(1).normal(size=(15, 2))
    )

    def growth(sizes):
        labels = {"year": years, "region": ["A", "B"], "sex": ["Female"], "age": ["0+"]}
        shares = extrapolation(
            Dataset(xr.DataArray(sizes[..., None, None], labels), {}, None, None, ()), ANY_PROJECT
        )
        return shares[-1, 0] / sizes[-1, 0] * sizes[-1].sum() - 1

    assert growth(sizes) == pytest.approx(5 * 0.0047 * 0.9, rel=0.15)
    assert growth(sizes * np.where(years[:, None] > 2021, [0.8, 1], 1)) == pytest.approx(
        growth(sizes), rel=0.25
    )


@pytest.mark.slow
def test_immigration_and_emigration_move_together_as_far_as_they_did(fitted):
    past = xr.DataArray(
        np.random.default_rng(1).normal(size=(3, 16, 1)), {"period": range(16)}, ("draw", "period", "column")
    )
    assert correlation(past, -past, "time", ANY_PROJECT.constants) == pytest.approx(-15 / 20)
    future = replace(
        mrpop.forecast_rates(fitted.dataset, fitted.fits, fitted.project), correlations={"time": -0.8}
    )
    rates = next(future.rates(np.arange(200)))
    inward, outward = (np.log(flow.sum(axis=(1, 2, 3))) for flow in (rates.immigration, rates.emigration))
    assert np.corrcoef(inward, outward)[0, 1] < -0.5


def test_only_what_was_inferred_is_doubted():
    tables = mrpop.simulate_country(regions=2, years=3, size=0.1).tables
    given = {name: tables[name] for name in ("population", "births")} | {
        "deaths": summed(tables["deaths"], "region")
    }
    doubts = doubt(mrpop.prepare_dataset(mrpop.from_frames(given), ANY_PROJECT), ANY_PROJECT.constants)
    assert list(doubts) == ["mortality"]
    factors = doubts["mortality"].draw(2000, np.random.default_rng(1))[:, 0, 0]
    assert np.log(factors[:, 30]).std() == pytest.approx(0.1, rel=0.25)
    np.testing.assert_allclose(factors[:, ::10] @ doubts["mortality"].events, 1)  # the total was given


def test_mortality_has_a_limit_at_ages_beyond_the_standard_life_table():
    model = SimpleNamespace(ages=bands(115, 1))
    path = SimpleNamespace(
        fit=SimpleNamespace(model=model), change=lambda _: -5.0, plus=lambda _, added: added - 10
    )
    change = mortality_limit(path, ANY_PROJECT.constants)[:116]
    assert change[[0, 70, 90, 100]] == pytest.approx([-3, -1.5, -0.75, -0.3], rel=0.01)
    assert (change[110:] > -0.2).all() and (change[110:] < 0).all()
