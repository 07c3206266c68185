import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mrpop
from mrpop.backtest.trials import plan_backtest
from mrpop.runs.scenarios import refits_needed
from mrpop.settings.judgement import Judgement
from tests.judgement.judged import judged, national, run

pytestmark = pytest.mark.slow


def change(components, factor, **more):
    return {"changes": [{"components": components, "factor": factor, **more}]}


@pytest.fixture(scope="module")
def projections(fitted):
    capital, students = fitted.dataset.regions[:2]
    scenarios = {
        "empty": {},
        "fertile": change("fertility", 1.02),
        "closed": change(["immigration", "emigration"], 0),
        "corridor": change("internal_migration", 2, origins=capital, destinations=students),
        "pandemic": change("mortality", 1.5, first_year=2026, last_year=2026, probability=0.25),
        "gradual": change("fertility", 1.4, interval=[1.2, 1.5], phase_in=4),
    }
    return run(fitted, scenarios=scenarios)


def test_an_empty_scenario_equals_the_principal_exactly(projections):
    for part in ("population", "components", "indicators"):
        xr.testing.assert_identical(
            getattr(projections["empty"], part), getattr(projections["principal"], part)
        )


def test_a_small_difference_is_not_lost_in_chance(projections):
    """Reshuffled chance would give the tiny region fewer births in about four draws in ten."""
    more = (projections["fertile"].components - projections["principal"].components).sel(year=2025)
    assert (more["births"] >= 0).all() and (more["immigration"] == 0).all()
    births = national(projections["principal"], "births", 2025)
    np.testing.assert_allclose(more["births"].sum("region") / births, 0.02, atol=0.0005)


def test_a_closed_border_and_a_busier_corridor(projections):
    assert not projections["closed"].components[["immigration", "emigration"]].to_array().any()
    more = (
        (projections["corridor"].components - projections["principal"].components).sel(year=2025).mean("draw")
    )
    assert float(more["internal_out"][0]) == pytest.approx(float(more["internal_in"][1]), rel=0.03)
    assert abs(more["internal_in"][2]) < 0.05 * more["internal_in"][1]


def test_a_shock_comes_in_its_year_and_with_its_probability(projections):
    ratios = (projections["pandemic"].components["deaths"].sum("region")) / projections[
        "principal"
    ].components["deaths"].sum("region")
    assert (ratios.sel(year=2025) == 1).all() and (ratios.sel(year=2027) <= 1).all()
    assert (ratios.sel(year=2026) > 1.4).mean() == 0.25 and (ratios.sel(year=2026) == 1).mean() == 0.75


def test_an_uncertain_factor_is_phased_in(projections):
    ratios = (projections["gradual"].indicators / projections["principal"].indicators)["tfr"].isel(region=0)
    np.testing.assert_allclose(ratios.median("draw"), [1.1, 1.2, 1.3, 1.4, 1.4, 1.4], atol=0.002)
    np.testing.assert_allclose(ratios[:, -1].quantile([0.1, 0.9], method="hazen"), [1.2, 1.5], atol=0.002)


def test_differences_are_formed_in_each_draw(projections):
    principal, closed = projections["principal"], projections["closed"]
    summary = mrpop.summarise(principal, [projections["empty"], closed])
    assert summary.scenarios == ("principal", "empty", "closed")
    alone = mrpop.summarise(principal).population
    pd.testing.assert_frame_equal(summary.population[: len(alone)], alone)
    differences = summary.extra["differences"]
    assert not differences.query("scenario == 'empty'").loc[:, "mean":].any(axis=None)
    row = differences.query("scenario == 'closed' and region == 'Total' and quantity == 'population'").iloc[
        -1
    ]
    gap = (closed.population - principal.population).sel(year=2030).sum(["region", "sex", "age"])
    np.testing.assert_allclose(row[["p10", "p90"]].astype(float), gap.quantile([0.1, 0.9]))
    assert row["chance_higher"] == (gap > 0).mean()


def test_only_a_changed_model_is_fitted_again(fitted):
    shock = {"shock_years": [{"components": "mortality", "years": 2020}]}
    scenarios = {
        "empty": {},
        "fertile": change("fertility", 1.1),
        "reworded": {"models": {"fertility": {"priors": {"time_noise": {"median": 0.1, "rationale": "b"}}}}},
        "pandemic": shock,
        "pandemic again": shock | change("fertility", 1.1),
        "recent": {"models": {"fertility": {"since": 2016}}},
    }
    models = {"fertility": {"priors": {"time_noise": {"median": 0.1, "rationale": "a"}}}}
    needed = refits_needed(fitted.dataset, judged(scenarios=scenarios, models=models))
    assert list(needed) == [("pandemic", "mortality"), ("recent", "fertility")]
    assert needed["recent", "fertility"].constants.fertility_time_noise == 0.1


def test_a_scenario_with_its_own_model_shares_the_rest(fitted):
    scenarios = {"recent": {"models": {"fertility": {"since": 2018}}}}
    principal, recent = run(fitted, draws=10, horizon=2, scenarios=scenarios).values()
    assert [fit.model for fit in recent.diagnostics] == ["fertility (recent)"]
    assert not recent.indicators["tfr"].equals(principal.indicators["tfr"])
    assert recent.components["immigration"].equals(principal.components["immigration"])


def test_a_backtest_takes_no_judgement_about_the_future(fitted):
    past = {"shock_years": [{"components": "mortality", "years": [2016, 2022]}]}
    future = change("fertility", 2) | {
        "targets": [{"quantity": "tfr", "year": 2030, "median": 3}],
        "known": [{"component": "births", "year": 2025, "count": 5}],
        "constraint": {"path": "national.csv"},
    }
    project = judged(judgement=past | future, scenarios={"empty": {}}, backtest={"base_years": [2019]})
    (trial,) = plan_backtest(mrpop.from_frames(fitted.country.tables), project).trials
    assert trial.specifications["default"].judgement == Judgement.model_validate(past)
    assert not trial.specifications["default"].scenarios
