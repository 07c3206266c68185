"""Shock years, series breaks and priors, on a synthetic country whose undisturbed tables are known."""

from dataclasses import replace

import numpy as np
import pytest

import mrpop
from mrpop.forecast.future import births_by_sex
from mrpop.models.default.kind import default_model
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import Component
from mrpop.models.terms.priors import LogNormal
from tests.countries import quick_project

pytestmark = pytest.mark.slow


def forecast_deaths(fitted, factor=lambda year: 1, **sections):
    """Draws of the log deaths that the rates of ten years ahead would give the base population, when each
    past year's deaths are multiplied by a `factor`."""
    project = quick_project(2024, horizon=10, projection={"adjustment": "none"}, **sections)
    deaths = fitted.country.tables["deaths"]
    tables = fitted.country.tables | {"deaths": deaths.assign(count=deaths["count"] * factor(deaths["year"]))}
    fit = fit_model("mortality", mrpop.prepare_dataset(mrpop.from_frames(tables), project), project)
    *_, last = mrpop.forecast_rates(fitted.dataset, fitted.fits | {"mortality": fit}, project).rates(
        np.arange(300)
    )
    return np.log((last.mortality * fitted.dataset.population.values[-1]).sum(axis=(1, 2, 3)))


@pytest.fixture(scope="module")
def undisturbed(fitted):
    return forecast_deaths(fitted)


def distortion(draws, undisturbed):
    """The shift of the median, and the ratio of standard deviations."""
    return np.median(draws) - np.median(undisturbed), draws.std() / undisturbed.std()


def test_marking_a_pandemic_restores_the_mortality_trend(fitted, undisturbed):
    def pandemic(year):
        return np.where(year == 2023, 1.4, 1)

    shock = {"shock_years": [{"components": "mortality", "years": 2023}]}
    unmarked = distortion(forecast_deaths(fitted, pandemic), undisturbed)
    marked = distortion(forecast_deaths(fitted, pandemic, judgement=shock), undisturbed)
    print(unmarked, marked)
    assert unmarked[0] > 0.02 and unmarked[1] > 1.4
    assert abs(marked[0]) < 0.015 and marked[1] == pytest.approx(1, abs=0.2)


def test_a_break_keeps_a_change_of_definition_out_of_the_variance(fitted, undisturbed):
    def undercount(year):
        return np.where(year < 2019, 0.7, 1)

    step = {"breaks": [{"components": "mortality", "year": 2019}]}
    unmarked = distortion(forecast_deaths(fitted, undercount), undisturbed)
    marked = distortion(forecast_deaths(fitted, undercount, judgement=step), undisturbed)
    print(unmarked, marked)
    # The step also takes up that year's true change, so the trend is restored only to within the
    # forecast's own standard deviation.
    assert unmarked[1] > 2.5
    assert abs(marked[0]) < undisturbed.std() and marked[1] == pytest.approx(1, abs=0.3)


def test_a_shock_year_is_named_as_its_table_labels_it(fitted):
    shock = {"components": ["fertility", "internal_migration"], "years": 2018}
    project = quick_project(
        2024, judgement={"shock_years": [shock]}, tables={"births": {"year_label": "start"}}
    )
    dataset = mrpop.prepare_dataset(mrpop.from_frames(fitted.country.tables), project)
    for model, missing in (("fertility", 2019), ("internal_migration", 2018)):
        ends = default_model(Component(model, dataset, project)).periods.ends
        assert set(np.arange(ends[0], 2025)) - set(ends) == {missing}


def test_a_regional_shock_frees_its_flows_each_way(fitted):
    shock = {"components": "internal_migration", "years": 2014, "regions": "Minuscula"}
    project = quick_project(2024, judgement={"shock_years": [shock]})
    model, effects = (
        default_model(Component("internal_migration", fitted.dataset, project)),
        fitted.fits["internal_migration"].mean_effects(),
    )
    shocked = model.factors(effects | {"disturbance": model.terms["disturbance"].effect(np.ones((2, 1)))})[1]
    expected = np.ones_like(shocked)
    expected[1, 3] = expected[1, :, 3] = np.e
    np.testing.assert_allclose(
        shocked, expected * fitted.fits["internal_migration"].model.factors(effects)[1]
    )


def test_a_stated_drift_steers_the_mortality_trend(fitted, undisturbed):
    priors = {
        "time_drift": {"value": -0.06},
        "time_trend": {"median": 1e-4, "spread": 0.01},
        "time_memory": {"median": 1000, "spread": 0.01},
    }
    model = fitted.fits["mortality"]
    past = model.mean_effects()["time"][:, 0]
    own = np.polyfit(model.model.periods.ends, past, 1)[0]
    stated = forecast_deaths(
        fitted, models={"mortality": {"priors": priors}}, constants={"mortality_limit": 100}
    )
    assert distortion(stated, undisturbed)[0] == pytest.approx(10 * (-0.06 - own), abs=0.1)


def test_every_other_kind_of_prior_can_be_named(fitted):
    priors = {
        "corridor_total_noise": {"median": 0.3},
        "time_momentum": {"value": 0.5},
        "regional_pattern_length": {"value": 3},
    }
    sex_ratio = {"sex_ratio": {"median": 1.15, "spread": 0.01}}
    project = quick_project(
        2024, models={"internal_migration": {"priors": priors}, "fertility": {"priors": sex_ratio}}
    )
    model, default = (
        default_model(Component("internal_migration", fitted.dataset, project)),
        fitted.fits["internal_migration"].model,
    )
    assert model.noise == LogNormal(0.3, 0.7)
    assert model.terms["time"].prior.momentum == 0.5
    rough, smooth = (
        np.square(np.diff(each.terms["turnover_by_age"].columns, axis=0)).sum() for each in (model, default)
    )
    assert rough > smooth
    girls, boys = births_by_sex(replace(fitted.dataset, births_by_sex=None), project)
    shares = np.random.default_rng(1).beta(boys, girls, 20_000)
    assert np.median(shares / (1 - shares)) == pytest.approx(1.15, rel=1e-3)
    assert np.log(shares / (1 - shares)).std() == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize("name", ["emigration", "internal_migration"])
def test_the_other_terms_can_cancel_each_disturbance_exactly(fitted, name):
    judgement = {
        "shock_years": [{"components": name, "years": 2014, "regions": "Minuscula"}],
        "breaks": [{"components": name, "year": 2020}],
    }
    model = default_model(Component(name, fitted.dataset, quick_project(2024, judgement=judgement)))
    sizes = np.random.default_rng(1).normal(size=model.terms["disturbance"].information.shape)
    plain = fitted.fits[name].mean_effects() | {"disturbance": 0 * model.terms["disturbance"].effect(sizes)}
    moved = plain | {"disturbance": model.terms["disturbance"].effect(sizes)}
    for key, term in model.terms.items():
        if term.mimicry is not None:
            moved[key] = plain[key] - (term.effect(term.mimicry @ sizes[:, 0]) - term.offset)
    rates = model.rates if name == "emigration" else lambda effects: model.factors(effects)[1]
    np.testing.assert_allclose(rates(moved), rates(plain))
