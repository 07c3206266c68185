"""Absent is not zero, and a region's break is no migration: slips in a synthetic country's tables."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mrpop
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import TABLES, model_names
from mrpop.prepare.population import population_of
from mrpop.prepare.scope import in_scope
from mrpop.validation.plausibility import check_plausibility
from tests.baselines.forecasts import country
from tests.countries import quick_project
from tests.ladder import net, sides, summed
from tests.prepare.small_country import said

CLEAN = country(regions=4, years=8, open_age=90, seed=6)
FIRST, SECOND = "Capitalia", "Pensionia"
CLEAN_NET = net(*([side] for side in sides(CLEAN)), "region", "sex", "age")


def project(**sections):
    return mrpop.Project(projection={"base_year": 2024}, **sections)


def refusals(frames, **sections):
    """Of the checks on contents alone, which saves running the suites on every row."""
    stated = project(**sections)
    tables, _ = in_scope(mrpop.from_frames(frames, stated), stated)
    found = check_plausibility(tables, population_of(tables["population"], stated), stated)
    return [finding for finding in found if finding.severity == "error"]


def times(frame, rows, factor):
    return frame.assign(count=frame["count"].mask(frame.eval(rows), (factor * frame["count"]).round()))


def slipped(name, frame, rows, how="deleted"):
    changed = frame.query(f"not ({rows})") if how == "deleted" else times(frame, rows, 0)
    return {"population": CLEAN["population"], name: changed}


@pytest.mark.parametrize("how", ["deleted", "zeroed"])
@pytest.mark.parametrize(
    ("name", "rows", "block"),
    [
        ("deaths", "age in ['85-89', '90+']", "ages 85+"),
        ("deaths", "sex == 'Male'", "Male"),
        ("deaths", f"region == '{FIRST}' and year == 2024", f"{FIRST} in 2024"),
        ("deaths", "sex == 'Female' and age == '90+'", "Female, ages 90+"),
        ("births", f"region == '{SECOND}'", SECOND),
        ("births", "age == '15-19'", "ages 0-19"),
        ("internal_migration", f"origin == '{FIRST}' and destination == '{SECOND}'", f"destination {SECOND}"),
        ("net_internal", f"region == '{FIRST}' and year == 2020", f"{FIRST} in 2020"),
    ],
)
def test_an_empty_block_is_refused_by_name(name, rows, block, how):
    [refusal] = refusals(slipped(name, CLEAN.get(name, CLEAN_NET), rows, how))
    assert refusal.check == "empty_block" and f"{block}, where" in refusal.problem and name in refusal.place


def test_blocks_of_a_coarse_table_of_rates_and_of_the_population():
    totals = summed(CLEAN["births"], "region")
    assert "2021, where" in said(refusals(slipped("births", totals, "year == 2021", "zeroed")), "empty_block")
    rates = totals.assign(count=0.012)
    found = refusals(
        slipped("births", rates, f"region == '{FIRST}'"), tables={"births": {"measure": "rates"}}
    )
    assert f"{FIRST}, where" in said(found, "empty_block")
    people = times(CLEAN["population"], f"region == '{FIRST}' and age == '0-4' and year == 2024", 0)
    assert f"{FIRST}, ages 0-4 in 2024" in said(refusals({"population": people}), "empty_block")


def test_a_region_may_not_lack_the_stayers_that_others_have():
    stayers = CLEAN["population"].query("year > 2017").rename(columns={"region": "origin"})
    moves = pd.concat([CLEAN["internal_migration"], stayers.assign(destination=stayers["origin"])])
    frames = slipped("internal_migration", moves, f"origin == '{FIRST}' and destination == origin")
    found = refusals(frames, tables={"internal_migration": {"measure": "transitions"}})
    assert f"stayers for origin {FIRST}" in said(found, "empty_block")


@pytest.mark.parametrize("absent", ["zero", "missing"])
def test_a_stated_meaning_binds_absent_rows_but_not_written_zeros(absent):
    rows, tables = f"region == '{FIRST}' and year == 2020", {"deaths": {"absent": absent}}
    assert not refusals(slipped("deaths", CLEAN["deaths"], rows), tables=tables)
    assert refusals(slipped("deaths", CLEAN["deaths"], rows, "zeroed"), tables=tables)


def test_absent_years_and_the_zeros_of_a_tiny_country_pass():
    assert not refusals(slipped("deaths", CLEAN["deaths"], "year in [2020, 2024]"))
    tiny = mrpop.simulate_country(regions=4, years=8, size=0.002).tables
    assert not refusals(
        {name: rows.query("count > 0") for name, rows in tiny.items()} | {"population": tiny["population"]}
    )


@st.composite
def blocks(draw):
    """A table, and the labels that a block has on one to three of its axes."""
    name = draw(st.sampled_from([name for name in CLEAN if name != "population"]))
    axes = [column for column in CLEAN[name] if column != "count"]
    block = {}
    for axis in draw(st.lists(st.sampled_from(axes), min_size=1, max_size=3, unique=True)):
        labels = CLEAN[name][axis].unique().tolist()
        labels.sort(key=lambda label: int(label.split("-")[0].rstrip("+")) if axis == "age" else label)
        first = draw(st.integers(0, len(labels) - 1))
        block[axis] = labels[first : first + (draw(st.integers(1, 3)) if axis in ("age", "year") else 1)]
    return name, block


def central_forecast(frames, fits):
    """The people [region, sex, 15 years of age] ten years on. Models that `fits` lacks are fitted."""
    stated = quick_project(2024, horizon=10, projection={"adjustment": "none", "extrapolation": 0})
    dataset = mrpop.prepare_dataset(mrpop.from_frames(frames), stated)
    fits = {name: fits.get(name) or fit_model(name, dataset, stated) for name in model_names(dataset)}
    people = mrpop.forecast_rates(dataset, fits, stated).central_path(np.arange(2025.0, 2035))[0][-1]
    return np.add.reduceat(people, np.arange(0, 90, 15), axis=-1), fits


@cache
def clean_forecast():
    return central_forecast(CLEAN, {})


@pytest.mark.slow
@settings(max_examples=25, phases=[Phase.generate])
@given(blocks(), st.sampled_from(["deleted", "zeroed"]))
def test_a_random_block_is_refused_by_name_or_leaves_the_forecast_close(table_and_block, how):
    """Close is within a few per cent, or within chance where people are few."""
    name, block = table_and_block
    rows = " and ".join(f"{axis} in {labels}" for axis, labels in block.items())
    frames = slipped(name, CLEAN[name], rows, how)
    if found := refusals(frames):
        assert found[0].check == "empty_block" and name in found[0].place
        for axis, labels in block.items():
            assert ("ages" if axis == "age" else str(labels[0])) in said(found, "empty_block")
        return
    clean, fits = clean_forecast()
    others = {model: fit for model, fit in fits.items() if TABLES.get(model, model) != name}
    people = central_forecast(CLEAN | frames, others)[0]
    for axes, share in (((1, 2), 0.015), ((), 0.04)):  # regional totals, and cells
        found, expected = people.sum(axes), clean.sum(axes)
        assert (np.abs(found - expected) < share * expected + 2 * np.sqrt(expected)).all()


@pytest.mark.parametrize(
    ("years", "factor"),
    [("== 2024", 0.5), ("== 2024", 2), ("== 2020", 0), (">= 2020", 0.85), ("== 2016", 0.5)],
)
def test_a_break_in_one_region_is_refused_by_name(years, factor):
    found = refusals(
        {"population": times(CLEAN["population"], f"region == '{SECOND}' and year {years}", factor)}
    )
    assert found and all(each.check == "series_break" and each.problem.startswith(SECOND) for each in found)


def test_an_incomplete_year_of_deaths_is_refused_unless_it_is_marked():
    frames = {"population": CLEAN["population"], "deaths": times(CLEAN["deaths"], "year == 2024", 0.5)}
    [refusal] = refusals(frames)
    assert refusal.check == "series_break" and "Total" in refusal.problem and "in 2024" in refusal.problem
    assert not refusals(frames, judgement={"shock_years": [{"components": "mortality", "years": 2024}]})


@pytest.mark.parametrize("year", [2020, 2024])
def test_a_stated_break_leaves_the_rates_of_every_region_as_they_were(year):
    def inferred(people, **regions):
        tables, stated = mrpop.from_frames({"population": people}), project(regions=regions)
        mrpop.validate(tables, stated)
        dataset = mrpop.prepare_dataset(tables, stated)
        deaths, moves = dataset.events["deaths"], dataset.net["net_migration"].totals
        rates = deaths.count.sum(["period", "sex", "age"]) / deaths.exposure.sum(["period", "sex", "age"])
        return rates, moves["count"] / moves["exposure"]

    halved = times(CLEAN["population"], f"region == '{SECOND}' and year >= {year}", 0.5)
    always = times(CLEAN["population"], f"region == '{SECOND}'", 0.5)
    (deaths, moves), clean = inferred(halved, breaks={SECOND: [year]}), inferred(always)
    np.testing.assert_allclose(deaths, clean[0], rtol=0.005)
    np.testing.assert_allclose(moves.drop_sel(region=SECOND), clean[1].drop_sel(region=SECOND), atol=1e-4)
    np.testing.assert_allclose(moves.mean("period"), clean[1].mean("period"), atol=0.003)


def test_events_before_a_stated_break_are_rescaled_and_those_across_it_unknown():
    halved = times(CLEAN["population"], f"region == '{SECOND}' and year >= 2022", 0.5)
    stated = project(regions={"breaks": {SECOND: [2022]}})
    dataset = mrpop.prepare_dataset(mrpop.from_frames(CLEAN | {"population": halved}), stated)
    deaths = dataset.events["deaths"].count.sum(["sex", "age"], skipna=False).to_pandas()
    shares = deaths / summed(CLEAN["deaths"], "region").pivot(index="year", columns="region", values="count")
    assert shares.loc[2021:2023, SECOND].tolist() == pytest.approx([0.5, np.nan, 1], abs=0.01, nan_ok=True)
    assert (shares[FIRST] == 1).all() and SECOND in said(dataset.findings, "break_spliced")


def test_a_break_must_be_at_a_region_and_date_of_the_population():
    stated = project(regions={"breaks": {f"{FIRST}x": [2020], SECOND: [1990]}})
    with pytest.raises(mrpop.InputError, match=f"(?s)Did you mean '{FIRST}'.*1990 is not one of"):
        mrpop.validate(mrpop.from_frames({"population": CLEAN["population"]}), stated)
