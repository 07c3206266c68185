"""Regional limits, met by redirecting migration."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.backtest.baselines import constant_rates
from mrpop.forecast.net.pool import pool
from mrpop.judgement.plan import plan
from mrpop.judgement.redirection import meet_limits
from mrpop.runs.scenarios import require_judgement
from tests.countries import ANY_PROJECT, assert_accounts_balance
from tests.judgement.planned import BASE, DATASET, HEADSHIP, planned, projections, summary

HOMES = (
    "outputs: {areas: {Upper: [North, East]}, derived: {homes: {path: rates.csv, interval: [0.98, 1.02]}}}"
)


def limited(folder, *limits, more=""):
    """A project with these limits, and a scenario `free` without them."""
    judgement = f"judgement: {{limits: [{', '.join(limits)}], {more}}}"
    return planned(folder, f"{HOMES}\n{judgement}\nscenarios: {{free: {{without: limits}}}}", rates=HEADSHIP)


def ceiling(region, share=1.0, year=2021, kind="at_most"):
    people = BASE[["North", "East"] if region == "Upper" else [region]].sum()
    return f"{{region: {region}, {kind}: {{{year}: {people * share}}}}}"


def totals(projection):
    return projection.population.sum(["sex", "age"])


def test_no_draw_exceeds_a_limit_and_the_accounts_hold(tmp_path):
    special = "special_populations: [{regions: North, ages: 20-24, share: 0.5}]"
    limits = ceiling("North"), ceiling("South", 0.99), ceiling("Upper", 0.9, 2026)
    principal, free = projections(limited(tmp_path, *limits, more=special))
    people = totals(principal).sel(year=slice(2021, None))
    assert (people.sel(region="North") <= BASE["North"]).all()
    assert (people.sel(region="South") <= 0.99 * BASE["South"]).all()
    upper = people.sel(region=["North", "East"]).sum("region") / BASE[["North", "East"]].sum()
    np.testing.assert_allclose(upper, np.broadcast_to(np.linspace(1, 0.9, 7)[1:], upper.shape), rtol=1e-9)
    assert principal.population.min() >= 0
    found = mrpop.summarise(principal, [free])
    assert_accounts_balance(found.accounts)

    # In the first year people only change places. What follows is the work of other regions' rates.
    ours, theirs = (each.population.sel(year=2021).sum("region") for each in (principal, free))
    np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    moved = found.extra["redirected"].query("year == 2021").set_index("region")["mean"]
    gap = (totals(principal) - totals(free)).sel(year=2021).mean("draw").to_series()
    np.testing.assert_allclose(moved[gap.index], gap, atol=1e-6)
    assert moved["West"] > 0


def test_a_limit_that_never_binds_changes_no_number(tmp_path):
    principal, free = projections(limited(tmp_path, ceiling("North", 2, 2026)))
    for name in ("population", "components", "indicators"):
        assert getattr(principal, name).equals(getattr(free, name))
    assert not mrpop.summarise(principal).extra["limits"]["probability_so_far"].any()


def test_a_limit_binds_in_just_the_draws_that_would_exceed_it(tmp_path):
    free = totals(projections(limited(tmp_path))[0]).sel(region="North", year=2021).values
    found = summary(limited(tmp_path, f"{{region: North, at_most: {{2021: {np.quantile(free, 0.75)}}}}}"))
    assert found.extra["limits"].set_index("year")["probability"][2021] == 0.25
    accounts = found.accounts.query("year == 2021 and region == 'North' and scenario == 'principal'")
    below = free < np.quantile(free, 0.75)
    np.testing.assert_allclose(accounts["population_end"][below], free[below], rtol=1e-14)


def test_planned_dwellings_are_filled_in_every_draw_until_the_plan_ends(tmp_path):
    start = summary(limited(tmp_path)).draws.values("homes", regions="East", year=2020)[0]
    plan = f"{{region: East, quantity: homes, vacant: 0.2, planned: {{2024: {1.5 * start}}}}}"
    found = summary(limited(tmp_path, plan, ceiling("North")))
    for year, share in ((2022, 1.1), (2024, 1.2)):
        np.testing.assert_allclose(
            found.draws.values("homes", regions="East", year=year), share * start, 1e-6
        )
    assert found.draws.values("homes", regions="East", year=2025).std() > 1
    assert found.extra["limits"].query("kind == 'planned'")["year"].max() == 2024
    assert_accounts_balance(found.accounts)


def test_the_tighter_of_two_ceilings_on_a_region_is_the_one_that_binds(tmp_path):
    homes = summary(limited(tmp_path)).draws.values("homes", regions="North", year=2020)[0]
    loose = f"{{region: North, quantity: homes, at_most: {{2021: {homes}}}}}"
    table = summary(limited(tmp_path, loose, ceiling("North", 0.85))).extra["limits"].query("year == 2021")
    assert table["probability"].tolist() == [0, 1]


def test_a_plan_may_run_right_up_to_a_ceiling(tmp_path):
    limits = ceiling("North", 1.05), ceiling("North", 1.05, kind="planned")
    people = totals(projections(limited(tmp_path, *limits))[0]).sel(region="North")
    np.testing.assert_allclose(people.sel(year=2021), 1.05 * BASE["North"], rtol=1e-9)
    assert (people <= 1.05 * BASE["North"]).all()


def test_people_go_where_the_region_already_exchanges_them(tmp_path):
    corridor = np.array([[0, 3, 1, 0], [1, 0, 5, 5], [1, 5, 0, 5], [0, 5, 5, 0.0]]) / 100
    people = np.full((1, 4, 2, 81), 10.0)
    rates = replace(
        constant_rates(DATASET, ANY_PROJECT).years[0],
        push=people / 10,
        pull=people / 10,
        corridor=corridor[None],
    )
    limits = plan(DATASET, limited(tmp_path, ceiling("North")), "principal").limits
    limits.courses[0].figures[:] = 1620 - 60
    flows = {name: np.full((1, 4), 40.0) for name in ("internal_in", "internal_out")}
    end, change = meet_limits(limits, people, None, flows, rates, np.arange(1), 0)
    # North exchanges 3 + 1 with South for every 1 + 1 with East, and none with West.
    np.testing.assert_allclose((end - people).sum(axis=(2, 3)), [[-60, 40, 20, 0]], atol=1e-6)
    assert (change["internal_in"][0, 0], change["internal_out"][0, 0]) == pytest.approx((20, 80))


def test_a_small_region_can_treble_or_lose_half_its_people(tmp_path):
    scale = pd.Series([1, 1, 200 / BASE["East"], 200 / BASE["West"]], BASE.index).to_xarray()
    small = replace(
        DATASET, population=DATASET.population * scale.assign_coords(region=DATASET.population["region"])
    )
    limits = "{region: East, planned: {2022: 600}}", "{region: West, at_most: {2021: 100}}"
    project = limited(tmp_path, *limits)
    with patch("tests.judgement.planned.constant_rates", lambda *_: constant_rates(DATASET, project)):
        principal, _ = projections(project, small)
    np.testing.assert_allclose(
        totals(principal).sel(year=2022, region=["East", "West"]), [[600, 100]] * 20, 1e-9
    )
    assert principal.population.min() >= 0
    assert_accounts_balance(mrpop.summarise(principal).accounts)


def test_limits_hold_where_migration_goes_through_a_pool(tmp_path):
    held, net = (
        constant_rates(DATASET, ANY_PROJECT.projecting(horizon=6)),
        np.array([0.01, -0.01, 0, 0.002])[:, None, None] + 0 * DATASET.base,
    )

    def rates(draws):
        by_draw = np.broadcast_to(net, (len(draws), *net.shape))
        return (
            pool(one, "net_migration", by_draw, DATASET.base, ANY_PROJECT.constants)
            for one in held.rates(draws)
        )

    project = limited(tmp_path, ceiling("North"), ceiling("South", 1.1, 2026, "planned"))
    with patch("tests.judgement.planned.constant_rates", lambda *_: SimpleNamespace(rates=rates)):
        principal, free = projections(project)
    assert (totals(free).sel(region="North", year=2026) > BASE["North"]).all()
    assert (totals(principal).sel(region="North") <= BASE["North"]).all()
    np.testing.assert_allclose(totals(principal).sel(region="South", year=2026), 1.1 * BASE["South"])
    assert principal.population.min() >= 0
    assert_accounts_balance(mrpop.summarise(principal).accounts)


def test_a_national_constraint_holds_beside_a_limit(tmp_path):
    (tmp_path / "national.csv").write_text(f"year,count\n2021,{BASE.sum() * 1.02}\n")
    principal, _ = projections(limited(tmp_path, ceiling("North"), more="constraint: {path: national.csv}"))
    people = totals(principal).sel(year=2021)
    np.testing.assert_allclose(people.sum("region"), BASE.sum() * 1.02, rtol=1e-6)
    assert (people.sel(region="North") <= BASE["North"]).all()


def test_a_scenario_replaces_the_principals_limit_on_the_same_region(tmp_path):
    text = f"judgement: {{limits: [{ceiling('North', 0.9)}]}}\n"
    text += f"scenarios: {{more: {{limits: [{ceiling('North', 0.95)}]}}}}"
    _, more = projections(planned(tmp_path, text))
    np.testing.assert_allclose(totals(more).sel(region="North", year=2021), 0.95 * BASE["North"])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (["{region: Nroth, at_most: {2030: 5}}"], "item 1: there is no region 'Nroth'"),
        (["{region: North, quantity: home, at_most: {2030: 5}}"], "Did you mean 'homes'"),
        (["{region: North}"], "needs either `at_most` or `planned`"),
        (["{region: Total, at_most: {2030: 5}}"], "covers the whole country"),
        ([ceiling("North", year=2020)], "not after the base year"),
        ([ceiling("North", 0.001)], "no migration can give"),
        (["{region: North, planned: {2030: 1e9}}"], "no migration can give 1,000,000,000 in 2030"),
        ([ceiling("North"), ceiling("North", 1.1, kind="planned")], "item 1: its .* contradicts .*item 2"),
        (
            [ceiling("North"), ceiling("East"), ceiling("Upper", 1.1, kind="planned")],
            "item 3: .* contradicts",
        ),
        ([ceiling(region, kind="planned") for region in ("Upper", "South", "West")], "one region free"),
        ([ceiling(region, 0.9) for region in BASE.index], "one region free"),
    ],
)
def test_limits_that_cannot_be_met_are_refused_before_fitting(tmp_path, limits, message):
    with pytest.raises(mrpop.InputError, match=message):
        require_judgement(DATASET, limited(tmp_path, *limits))


@pytest.mark.parametrize(
    ("limits", "more"),
    [
        ([ceiling(region, 0.98) for region in BASE.index], ""),
        ([ceiling("North", 0.9)], "changes: [{components: internal_migration, factor: 0}]"),
    ],
)
def test_a_limit_that_only_the_draws_can_show_to_be_impossible_stops_the_run(tmp_path, limits, more):
    with pytest.raises(
        mrpop.InputError, match=r"limits, item .*no migration between regions can meet it in 2021"
    ):
        projections(limited(tmp_path, *limits, more=more))
