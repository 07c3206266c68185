import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.backtest.baselines import cohort_change, constant_rates, linear_totals
from mrpop.backtest.comparison import fits_needed
from mrpop.backtest.targets import outcomes, score_targets, total_targets
from mrpop.backtest.trials import plan_backtest
from mrpop.projection.whole import simulate
from tests.countries import quick_project


@pytest.fixture(scope="module")
def frames():
    return mrpop.simulate_country(regions=3, years=15).tables


def base_years(frames, **backtest):
    plan = plan_backtest(mrpop.from_frames(frames), quick_project(2024, backtest=backtest))
    return [trial.dataset.base_year for trial in plan.trials], plan


def test_default_base_years_follow_the_shortest_table(frames):
    assert base_years(frames)[0] == [2014, 2019]
    years, plan = base_years(frames | {"deaths": frames["deaths"].query("year > 2015")})
    assert years == [2019]
    assert "2014" in str(plan.findings[0])
    assert base_years(frames | {"deaths": frames["deaths"].query("year > 2019")})[0] == [2022]


def test_a_base_year_with_no_future_is_refused(frames):
    with pytest.raises(mrpop.InputError, match="Choose from 2010 to 2023"):
        base_years(frames, base_years=[2024])


def test_specifications_refit_only_what_they_change(frames):
    named = {"calm": {"chance": False}, "recent": {"models": {"fertility": {"since": 2015}}}}
    trial = base_years(frames, base_years=[2019], specifications=named)[1].trials[0]
    assert [key for key in fits_needed(trial) if key[0] != "default"] == [("recent", "fertility")]
    assert not trial.specifications["calm"].projection.chance


def test_baselines_and_outcomes_against_pandas(frames):
    project = quick_project(2024, draws=2, projection={"chance": False})
    dataset = mrpop.prepare_dataset(mrpop.from_frames(frames), project)
    totals = frames["population"].query("region == 'Capitalia'").groupby("year")["count"].sum()
    line = linear_totals(dataset, 5).sel(region="Capitalia", year=2029).item()
    assert line == pytest.approx(totals[2024] + (totals[2024] - totals[2014]) / 2)

    first_year = simulate(dataset, constant_rates(dataset, project), project).components.isel(draw=0, year=0)
    recent = frames["immigration"].query("year > 2019 and region == 'Capitalia'")["count"].sum() / 5
    assert first_year["immigration"].sel(region="Capitalia") == pytest.approx(recent)
    arrivals = frames["internal_migration"].query("destination == 'Scholaria'").groupby("year")["count"].sum()
    assert first_year["internal_in"].sel(region="Scholaria") == pytest.approx(
        arrivals.iloc[-5:].mean(), rel=0.1
    )
    np.testing.assert_array_equal(outcomes(dataset)["internal_in"].sel(region="Scholaria"), arrivals)


@pytest.mark.slow
def test_intervals_are_calibrated_on_simulated_countries():
    """A small version of benchmarks/ladder.py. The limits allow for so few countries."""
    scores = []
    for seed in range(101, 105):
        tables = mrpop.from_frames(mrpop.simulate_country(regions=4, years=13, seed=seed).tables)
        project = quick_project(2024, draws=200, backtest={"base_years": [2019]})
        scores.append(mrpop.run_backtest(tables, project).scores)
    means = pd.concat(scores).groupby(["method", "target"]).mean()
    assert 0.72 < means.loc[("default", "cell"), "coverage_80"] < 0.88
    assert 0.90 < means.loc[("default", "cell"), "coverage_95"] < 0.99
    assert 0.60 < means.loc[("default", "regional_total"), "coverage_80"] < 0.97
    assert means.loc[("default", "cell"), "crps"] < means.loc[("constant_rates", "cell"), "crps"]


def test_a_rival_is_scored_from_its_own_base_year(frames, tmp_path):
    totals = (
        frames["population"].query("year > 2020").groupby(["region", "year"], as_index=False)["count"].sum()
    )
    totals.assign(count=1.02 * totals["count"]).to_csv(tmp_path / "rival.csv", index=False)
    rivals = {"Ours": {"path": tmp_path / "rival.csv", "base_year": 2020}}
    years, plan = base_years(frames, rivals=rivals)
    scores = score_targets(
        "Ours", [total_targets(plan.trials[0].rivals["Ours"])], outcomes(plan.outcome), 2020
    )[0]
    assert years == [2020] and list(scores.query("target == 'regional_total'")["horizon"]) == [1, 2, 3, 4]
    assert scores.query("target == 'regional_total'")["mean_relative_error"].to_numpy() == pytest.approx(0.02)
    totals.iloc[1:].to_csv(tmp_path / "rival.csv", index=False)
    with pytest.raises(mrpop.InputError, match=r"no usable figure for .* in 2021"):
        base_years(frames, rivals=rivals)


def test_cohort_change_by_hand(frames):
    dataset = base_years(frames, base_years=[2019])[1].trials[0].dataset
    before, now = (dataset.population.sel(year=year).values[0, 0] for year in (2014, 2019))
    then, aged, next_up = before[70:75].sum(), now[75:80].sum(), now[70:75].sum()
    assert aged < then
    assert cohort_change(dataset, 5).sel(age="75-79")[0, 0, 0, 0] == pytest.approx(next_up * aged / then)
