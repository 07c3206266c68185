"""Small areas, projected from their parents."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.audit.public import write_public
from mrpop.core.arrays import sum_by
from mrpop.core.parents import as_modelled
from mrpop.engine.step import step
from tests.countries import assert_accounts_balance

pytestmark = pytest.mark.slow


def changed(project, **sections):
    return mrpop.Project(**project.model_dump(exclude_unset=True) | sections)


@pytest.fixture(scope="module")
def projection(nested, nested_fits):
    return mrpop.project_population(nested.dataset, nested_fits, nested.project)


def totals(projection, year):
    return projection.population.sel(year=year).sum(["sex", "age"]).median("draw").to_series()


def test_the_models_are_fitted_to_the_parents(nested, nested_fits):
    assert set(nested_fits) == {"fertility", "mortality", "immigration", "emigration", "net_internal"}
    assert nested.dataset.upper.regions == ("Province 1", "Province 2", "2: Pensionia (parent)")
    deaths = nested.frames["deaths"].query("region.str.startswith('2: ') and year == 2024")["count"].sum()
    assert nested.dataset.upper.events["deaths"].count[-1, 1:].sum() == deaths


@pytest.mark.parametrize(("seed", "first"), [(0, 0), (1, 7), (2, 499)])
def test_areas_together_follow_their_parents_own_projection_in_every_draw(nested, nested_fits, seed, first):
    dataset, project = nested.dataset, nested.project.projecting(seed=seed)
    draws, index = 2 * first + np.arange(4), dataset.parent_index
    upper = mrpop.forecast_rates(dataset.upper, nested_fits, as_modelled(dataset, project)[1])
    areas, parents = dataset.base, sum_by(dataset.base, index)
    future = mrpop.forecast_rates(dataset, nested_fits, project)
    for own, above in zip(future.rates(draws), upper.rates(draws), strict=True):
        (areas, events), (parents, wanted) = step(areas, own), step(parents, above)
        assert areas.min() >= 0
        for name in ("births", "deaths", "immigration", "emigration"):
            assert sum_by(events[name], index, 1) == pytest.approx(wanted[name], rel=0.05)
    assert sum_by(areas, index, 1).sum(axis=(2, 3)) == pytest.approx(parents.sum(axis=(2, 3)), rel=0.01)


def test_real_small_areas_stay_what_they_are(projection):
    end = totals(projection, 2034)
    assert end["Ghost"] < 1 and 15 < end["Hamlet"] < 80
    assert 2400 < end["Newtown"] < 8000
    inmates = projection.population.sel(
        year=2034, region="Prison", sex="Male", age=["20-24", "25-29", "30-34"]
    )
    assert inmates.median("draw").values == pytest.approx(300, rel=0.35)
    assert inmates.sum("age").median() > 0.95 * end["Prison"]


@pytest.mark.usefixtures("no_pdf")
def test_a_release_adds_up_and_balances_at_both_levels_and_hides_what_it_must(nested, nested_fits, tmp_path):
    project = changed(nested.project, publication={"threshold": 5}).projecting(horizon=2)
    made = mrpop.project_population(nested.dataset, nested_fits, project)
    summary = mrpop.summarise(made)
    assert_accounts_balance(summary.accounts)
    given = {"project": project, "dataset": nested.dataset, "projection": made, "summary": summary}
    release = mrpop.write_release(tmp_path / "release", **given).folder
    parents = pd.read_csv(project.data / "parents.csv", index_col="region")["parent"]
    for name, keys in (("population", ["sex", "age", "year"]), ("components", ["component", "year"])):
        own, above = (pd.read_csv(release / f"tables/{prefix}{name}.csv") for prefix in ("", "custom_"))
        sums = own.groupby([own["region"].map(parents), *keys])["mean"].sum()
        above = above.set_index(["region", *keys])["mean"]
        assert above.to_numpy() == pytest.approx(sums[above.index].to_numpy(), rel=1e-5, abs=1e-3)

    write_public(release, tmp_path / "public")
    own, above = (
        pd.read_csv(tmp_path / f"public/tables/{prefix}population.csv").query("year == 2024")
        for prefix in ("", "custom_")
    )
    hidden = own["p50"].isna().groupby([own["region"].map(parents), own["sex"], own["age"]]).sum()
    shown = above.dropna(subset="p50").set_index(["region", "sex", "age"]).index
    assert hidden[shown].any() and (hidden[shown] != 1).all() and own["p50"].min() >= 5


@pytest.mark.parametrize("place", ["1: Scholaria", "Province 1"])
def test_judgement_applies_to_an_area_or_to_a_parent(nested, nested_fits, place):
    known = [{"component": "births", "regions": [place], "year": 2025, "count": 500}]
    project = changed(nested.project, judgement={"known": known}).projecting(horizon=1, draws=4)
    births = mrpop.project_population(nested.dataset, nested_fits, project).components["births"]
    areas = list(nested.dataset.parents.get(place, [place]))
    assert births.sel(region=areas).sum("region").values == pytest.approx(500, rel=1e-5)


def test_the_numbers_do_not_depend_on_the_cores(nested, nested_fits, projection):
    alone = changed(nested.project, operations={"workers": 1, "chunk_draws": 2})
    assert mrpop.project_population(nested.dataset, nested_fits, alone).population.equals(
        projection.population
    )


def test_an_areas_shock_year_is_left_out_of_its_departure(nested, nested_fits):
    deaths, area = nested.dataset.events["deaths"], nested.dataset.regions.index("1: Scholaria")
    count = deaths.count.copy()
    count[-1, area] *= 4
    dataset = replace(
        nested.dataset, events={**nested.dataset.events, "deaths": replace(deaths, count=count)}
    )
    marks = [{"components": "mortality", "years": 2024, "regions": ["1: Scholaria"]}]
    usual, shocked, marked = (
        mrpop.forecast_rates(data, nested_fits, project.projecting(horizon=1))
        .areas.departures["mortality"]
        .factor[area, :, 75:]
        .mean()
        for data, project in (
            (nested.dataset, nested.project),
            (dataset, nested.project),
            (dataset, changed(nested.project, judgement={"shock_years": marks})),
        )
    )
    assert shocked > 1.2 * usual and marked == pytest.approx(usual, rel=0.05)
