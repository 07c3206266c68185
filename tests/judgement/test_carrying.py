"""National constraints and known counts: what they may not distort, and how the rates go on after them."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.assumptions.future import OnePath
from mrpop.backtest.baselines import constant_rates
from mrpop.bulletin.main_points import headlines
from mrpop.bulletin.report_tables import report_tables
from mrpop.core.ages import bands
from mrpop.engine.step import step
from mrpop.judgement.plan import plan
from mrpop.judgement.steering import Steering
from mrpop.release.contents import Contents
from mrpop.release.numbers import people as in_words
from tests.bulletin.made_up import make_dataset
from tests.judgement.planned import planned, projections

DATASET = make_dataset(("North", "South", "East"), bands(80, 1))
EVENTS = ["births", "deaths", "immigration", "emigration"]
NATIONAL = "constraint: {path: national.csv}"
OTHERWISE = (
    "{components: fertility, factor: 1.15}, {components: mortality, factor: 0.9}, "
    "{components: immigration, factor: 1.3}"
)


def project(folder, text, horizon=8, **files):
    return projections(planned(folder, text, draws=4, horizon=horizon, **files), DATASET)


def events(projection):
    return projection.components[EVENTS].sum("region").mean("draw").to_dataframe()


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """Another's national projection, whole: from its base year to beyond ours, with totals and components."""
    [made] = project(tmp_path_factory.mktemp("office"), f"judgement: {{changes: [{OTHERWISE}]}}", horizon=10)
    people = made.population.sum("region").mean("draw").to_dataframe("count").reset_index()
    totals = people.groupby("year", as_index=False)["count"].sum().assign(sex="Total", age="Total")
    flows = events(made).assign(
        net_migration=lambda flows: flows.pop("immigration") - flows.pop("emigration")
    )
    flows = flows.drop(columns=["immigration", "emigration"], errors="ignore").reindex(totals["year"])
    flows = flows.reset_index().melt("year", var_name="component", value_name="count")
    parts = {"people": people, "totals": totals, "flows": flows.assign(sex="Total", age="Total")}
    return made, {
        name: part.assign(component=part.get("component", "population")) for name, part in parts.items()
    }


@pytest.mark.parametrize("parts", [["people"], ["totals", "flows"], ["people", "totals", "flows"]], ids=str)
def test_the_rates_carry_on_from_where_a_constraint_leaves_them(tmp_path, office, parts):
    made, tables = office
    national = pd.concat([tables[name] for name in parts]).to_csv(index=False)
    [found] = project(
        tmp_path, "judgement: {constraint: {path: national.csv, last_year: 2024}}", national=national
    )
    totals = [
        each.population.sum(["region", "sex", "age"]).sel(year=range(2021, 2029)) for each in (found, made)
    ]
    np.testing.assert_allclose(totals[0][:, :4], np.tile(totals[1].mean("draw")[:4], (4, 1)), rtol=1e-6)
    assert totals[0][:, 4].std() > 10
    assert (events(found).pct_change() - events(made).pct_change()).loc[2025].abs().max() < 0.02
    np.testing.assert_allclose(events(found)["births"], events(made)["births"][:8], rtol=0.02)


def test_variants_part_from_the_constraints_end_and_still_meet_their_targets(tmp_path, office):
    variants = ", ".join(
        f"{name}: {{targets: [{{quantity: tfr, year: 2028, median: {tfr}}}]}}"
        for name, tfr in (("low", 1.7), ("high", 2.4))
    )
    text = f"judgement: {{constraint: {{path: national.csv, last_year: 2023}}}}\nscenarios: {{{variants}}}"
    principal, low, high = (
        each.indicators["tfr"].sel(region="Total").mean("draw").to_series()
        for each in project(tmp_path, text, national=office[1]["people"].to_csv(index=False))
    )
    assert ((low < principal) & (principal < high)).loc[2025:].all()
    assert max(abs(each[2024] / each[2023] - 1) for each in (principal, low, high)) < 0.05
    assert [low[2028], high[2028]] == pytest.approx([1.7, 2.4])


def test_infants_follow_from_known_births_and_no_migrants_replace_them(tmp_path, office):
    made, tables = office
    births = 0.85 * events(made)["births"][2021]
    known = f"known: [{{component: births, year: 2021, count: {births}}}]"
    [found] = project(
        tmp_path, f"judgement: {{{NATIONAL}, {known}}}", 3, national=tables["people"].to_csv(index=False)
    )
    ours, theirs = (each.population.sum(["region", "sex"]).mean("draw").values[1:4] for each in (found, made))
    np.testing.assert_allclose(events(found)["births"][2021], births, rtol=1e-6)
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3] * (1 - 0.15 * np.eye(3)), rtol=0.01)
    np.testing.assert_allclose(ours[:, 3:], theirs[:, 3:], rtol=1e-5)


def test_births_that_cannot_give_the_same_files_infants_are_refused(tmp_path, office):
    _, tables = office
    births = tables["flows"].query("component == 'births'").eval("count = count * 0.85")
    with pytest.raises(mrpop.InputError, match="births in the year to 2021 cannot give"):
        project(
            tmp_path,
            f"judgement: {{{NATIONAL}}}",
            national=pd.concat([tables["people"], births]).to_csv(index=False),
        )


def test_a_known_count_fades_out_of_the_rates(tmp_path):
    [free] = project(tmp_path, "", 1)
    births = 1.2 * events(free)["births"][2021]
    [found] = project(
        tmp_path, f"judgement: {{known: [{{component: births, year: 2021, count: {births}}}]}}", 12
    )
    excess = found.indicators["tfr"].sel(region="Total").mean("draw").values / float(
        free.indicators["tfr"][0, 0, -1]
    )
    np.testing.assert_allclose(excess[[0, 1, 5, 10]], [1.2, 1.195, 1.095, 1], atol=0.012)


def test_the_applied_rates_give_the_same_year_again(tmp_path, office):
    base = DATASET.base.sum(axis=(1, 2))
    text = f"""judgement:
  {NATIONAL}
  known: [{{component: net_internal, year: 2021, by_region: {{North: {0.01 * base[0]}}}}}]
  limits: [{{region: East, at_most: {{2021: {base[2]}}}}}]"""
    settings = planned(tmp_path, text, draws=2, national=office[1]["people"].to_csv(index=False))
    steer, draws = Steering(plan(DATASET, settings, "principal"), {}, DATASET.base, 2021), np.arange(2)
    people, rates = np.array([DATASET.base] * 2), next(constant_rates(DATASET, settings).rates(draws))
    rates = replace(rates, adjustment=np.full(people.shape, 0.01))
    applied, end, change = steer(people, rates, None, draws, 0)
    np.testing.assert_allclose(step(people, applied)[0].sum(axis=(2, 3)), end.sum(axis=(2, 3)), rtol=5e-4)
    assert np.abs(change["redirected"]).max() > 0.003 * base[2]
    np.testing.assert_allclose(change["adjustment"], 0, atol=1e-6)


def test_the_headline_says_that_the_total_is_given(tmp_path, office):
    national = office[1]["totals"].to_csv(index=False)
    for last_year, said in (
        (2030, "no interval here shows"),
        (2021, "If it holds that far"),
    ):
        text = f"judgement: {{constraint: {{path: national.csv, last_year: {last_year}}}}}"
        settings = planned(tmp_path, text, draws=4, horizon=2, national=national)
        [found] = projections(settings, DATASET)
        second = headlines(Contents(settings, DATASET, mrpop.summarise(found), found))[1]
        assert second.startswith("The national total is given") and said in second
        assert ("chance" in second) == (last_year == 2021)


def test_a_correction_to_the_base_is_no_part_of_the_first_years_change(tmp_path):
    held = constant_rates(DATASET, planned(tmp_path, "")).years[0]
    gap = np.array([-0.02, 0.01, 0])[:, None, None] * np.ones_like(DATASET.base)
    future = OnePath([replace(held, adjustment=gap, correction=gap), held])
    settings = planned(tmp_path, "", draws=4, horizon=2)
    with patch("mrpop.runs.scenarios.forecast_rates", lambda *_: future):
        found = mrpop.project_population(DATASET, {}, settings)
    contents = Contents(settings, DATASET, mrpop.summarise(found), found)
    correction = contents.series("base_correction", "North")["mean"][2021]
    assert correction == pytest.approx(-0.02 * DATASET.base[0].sum(), rel=0.02)
    assert contents.annual_mean("adjustment", "North") == pytest.approx(0, abs=1e-6)
    assert np.ptp(contents.series("annual_growth", "North")["mean"]) < 0.002
    assert report_tables(contents)["correction"].rows[0][2] == in_words(correction, signed=True)
