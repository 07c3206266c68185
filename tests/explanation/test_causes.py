"""The causes add up, agree with the other tables, and find what was planted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.explanation.words import main_causes
from mrpop.models.kinds import fit_model
from tests.countries import quick_project
from tests.judgement.planned import DATASET, planned, summary
from tests.ladder import rung

KEYS = ["scenario", "region", "component"]


def parts_of(found):
    return (
        found.extra["explained"]
        .astype(dict.fromkeys(KEYS, str))
        .pivot(index=KEYS, columns="part", values="value")
    )


def assert_consistent(found, base_year):
    parts, history = parts_of(found), found.extra["history"]
    components = pd.concat([found.components, found.extra.get("custom_components")]).astype(
        dict.fromkeys(KEYS, str)
    )
    components = components[
        (components["year"] <= base_year + 5) & (components["component"] != "base_correction")
    ]
    future = components.groupby(KEYS)["mean"].mean()
    past = history[history["year"] > base_year - 5].groupby(KEYS[1:])["value"].mean()
    assert set(parts.index) == set(future.index)
    np.testing.assert_allclose(parts["future"], future[parts.index], atol=1e-6)
    np.testing.assert_allclose(parts["past"], past[parts.index.droplevel("scenario")], atol=1e-6)
    causes = parts.drop(columns=["past", "future"]).sum(axis=1)
    np.testing.assert_allclose(causes, parts["future"] - parts["past"], atol=1e-6)


def main_cause(found, region, component, scenario="principal"):
    own = parts_of(found).loc[scenario, region, component].dropna()
    causes = own.drop(["past", "future"]) / (own["future"] - own["past"])
    assert causes.max() > 0.5
    return causes.idxmax()


def test_the_past_is_the_inputs(tmp_path):
    history = (
        summary(planned(tmp_path, "", draws=2)).extra["history"].set_index(["component", "region", "year"])
    )
    births = DATASET.events["births"].count.sum(["sex", "age"])
    assert history.loc["births", "South", 2013].tolist() == [births.sel(region="South", period=2013), "given"]
    moves = DATASET.internal_migration.corridors.sel(period=2020)
    net = moves.sel(destination="East").sum() - moves.sel(origin="East").sum()
    assert history["value"]["net_internal", "East", 2020] == pytest.approx(net)
    parts = history["value"].unstack("component").loc["North", 2020]
    growth = DATASET.population.sel(region="North").sum(["sex", "age"]).diff("year")[-1]
    assert parts[
        ["natural_change", "net_international", "net_internal", "adjustment"]
    ].sum() == pytest.approx(growth)


def test_each_judgement_is_found_by_name_and_at_its_size(tmp_path):
    text = """
judgement:
  assumptions: {emigration: {path: leavers.csv, measure: counts}}
  changes: [{components: fertility, factor: 1.5, regions: North, probability: 0.5}]
  targets: [{quantity: net_migration, regions: South, year: 2022, median: 40000}]
scenarios:
  flu: {known: [{component: deaths, year: 2021, by_region: {West: 60000}}]}
  full: {limits: [{region: East, planned: {2025: 650000}}]}
outputs: {areas: {Coast: [East, West]}}"""
    found = summary(planned(tmp_path, text, draws=20, leavers="region,value\nWest,100\n"))
    assert_consistent(found, 2020)
    assert main_cause(found, "West", "emigration") == "assumed emigration (judgement.assumptions.emigration)"
    change = "stated change to fertility in North (judgement.changes, item 1)"
    assert main_cause(found, "North", "births") == change
    births = parts_of(found).loc["principal", "North", "births"]
    assert births[change] == pytest.approx(births["future"] / 5, rel=0.01)
    assert main_cause(found, "West", "deaths", "flu").startswith("known deaths of 2021 in West")
    assert main_cause(found, "Coast", "net_internal", "full").startswith("plan for population in East")
    assert (
        "is the target for net migration in South, which adds"
        in main_causes(found.extra["explained"])["South"]
    )


@pytest.mark.parametrize("name", ["net migration", "totals without ages", "population alone"])
def test_the_causes_add_up_with_incomplete_tables(tmp_path, name):
    tables = mrpop.simulate_country(regions=3, years=10, open_age=70, seed=1).tables
    dataset = mrpop.prepare_dataset(mrpop.from_frames(rung(tables, name)), quick_project(2020))
    found = summary(planned(tmp_path, "", draws=2, horizon=3), dataset)
    assert_consistent(found, 2020)
    sources = set(found.extra["history"].query("component == 'births'")["source"])
    assert sources == {"inferred" if name == "population alone" else "given"}


def with_people(fitted, factor):
    people = fitted.dataset.population
    return replace(fitted.dataset, population=people * factor(people)), fitted.fits


def with_events(fitted, model, table, factor):
    events = fitted.dataset.events[table]
    events = replace(events, count=(events.count * factor(events.count)).round())
    dataset = replace(fitted.dataset, events={**fitted.dataset.events, table: events})
    return dataset, fitted.fits | {model: fit_model(model, dataset, fitted.project)}


def here(array):
    return array["region"] == array["region"].values[0]


def born(people):
    return people["year"] - people["age"].copy(data=np.arange(people.sizes["age"]))


PLANTED = {
    "age structure": (
        "births",
        lambda fitted: with_people(
            fitted, lambda cells: 1 + 6 * here(cells) * born(cells).isin(range(2002, 2008))
        ),
    ),
    "population size": (
        "deaths",
        lambda fitted: with_people(fitted, lambda cells: 1 + 0.6 * here(cells) * (cells["year"] == 2024)),
    ),
    "national trend": (
        "births",
        lambda fitted: with_events(
            fitted, "fertility", "births", lambda cells: 0.9 ** (cells["period"] - 2019).clip(0)
        ),
    ),
    "return to long-run level": (
        "immigration",
        lambda fitted: with_events(
            fitted,
            "immigration",
            "immigration",
            lambda cells: 1 + 3 * (cells["region"] == "Minuscula") * cells["period"].isin([2021, 2022]),
        ),
    ),
    "regional trend": (
        "births",
        lambda fitted: with_events(
            fitted,
            "fertility",
            "births",
            lambda cells: (
                1 + 0.6 * (cells["region"] == cells["region"].values[2]) * (cells["period"] - 2021).clip(0)
            ),
        ),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", PLANTED)
def test_a_planted_cause_is_named_first(fitted, cause):
    component, plant = PLANTED[cause]
    dataset, fits = plant(fitted)
    project = quick_project(2024, draws=40, projection={"adjustment": "none"})
    found = mrpop.summarise(mrpop.project_population(dataset, fits, project))
    assert_consistent(found, 2024)
    region = dataset.regions[{"return to long-run level": 3, "regional trend": 2}.get(cause, 0)]
    assert main_cause(found, region, component) == cause
