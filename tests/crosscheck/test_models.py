"""mrpop against JAGS and R. The subsets hold suppressed and missing counts."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.bulletin.write import write_contents
from mrpop.crosscheck import programs
from mrpop.crosscheck.comparison import compare_values
from mrpop.crosscheck.components import component_twin
from mrpop.crosscheck.programs import check_twin
from mrpop.crosscheck.project import run_check
from mrpop.crosscheck.subset import subset
from mrpop.crosscheck.var import check_crude_rates, check_var
from mrpop.models.series.var import fit_var
from mrpop.release.contents import Contents
from tests.countries import quick_project

SMALL = {"regions": 3, "periods": 5, "ages": 3, "iterations": 1500}


@pytest.fixture(scope="module")
def dataset():
    frames = mrpop.simulate_country(regions=6, years=9, seed=5, open_age=70).tables
    return mrpop.prepare_dataset(mrpop.from_frames(frames), quick_project(2024))


@pytest.fixture(autouse=True)
def _one_run(monkeypatch):
    monkeypatch.setattr(programs, "WANTED_EFFECTIVE", 0)


def prepared(dataset, component, specification):
    """With the smallest tenth of an event table's subset suppressed, and one of its counts missing."""
    sampling = {"chains": 2, "tune": 250, "draws": 500, "attempts": 1}
    models = {component: {"specification": specification}}
    project = quick_project(2024, models=models, sampling=sampling, crosscheck=SMALL)
    events = {}
    for name, table in dataset.events.items():
        table = subset(table, project.crosscheck)
        limit = int(table.count.quantile(0.1)) + 1
        count = table.count.where(table.count >= limit)
        count[-2, 0, 0, 1] = np.nan
        events[name] = replace(table, count=count, suppressed=table.count < limit, suppressed_below=limit)
    return component_twin(component, replace(dataset, events=events), project), project


@pytest.mark.slow
@pytest.mark.parametrize(
    ("component", "specification"),
    [
        ("mortality", "default"),
        ("internal_migration", "default"),
        ("fertility", "published"),
        ("mortality", "published"),
        ("emigration", "published"),
        ("internal_migration", "published"),
    ],
)
def test_jags_agrees(r, dataset, component, specification):
    rows = check_twin(*prepared(dataset, component, specification)).rows
    assert rows["agrees"].all(), rows[~rows["agrees"]]
    assert rows["quantity"].str.startswith("spread of forecast[").any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("specification", "right", "wrong", "affected"),
    [
        ("default", "time_innovation^2 / (1 -", "4 * time_innovation^2 / (1 -", "time_innovation"),
        ("published", "dnorm(0, 1.0E-4) T(0, )", "dnorm(0, 1.0E-3) T(0, )", "log_spread"),
    ],
)
def test_an_altered_model_is_caught(r, dataset, specification, right, wrong, affected):
    check, project = prepared(dataset, "mortality", specification)
    assert right in check.program.statements
    altered = replace(check.program, statements=check.program.statements.replace(right, wrong))
    rows = check_twin(replace(check, program=altered), project).rows
    assert rows.loc[~rows["agrees"], "quantity"].str.contains(affected).any()


def test_vars_of_crude_rates_agree_with_r_and_say_with_what(r, dataset):
    check = check_crude_rates(replace(dataset, events={"births": dataset.events["births"]}))
    engine = "vars" if r.vars else "lm"
    assert check.passed and set(check.rows["engine"]) == {engine} and f"R's `{engine}`" in check.notes[0]


def test_an_altered_var_is_caught(r):
    series = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 2)).cumsum(axis=0), columns=["a", "b"])
    var = fit_var(series, lags=2, deterministic="both")
    assert check_var("walks", var).passed
    assert not check_var("walks", replace(var, coefficients=var.coefficients + 1e-4)).passed


def test_flows_known_only_by_their_totals_get_a_table_with_those_margins(dataset):
    settings = quick_project(2024, crosscheck={"regions": 6, "periods": 9, "ages": 2}).crosscheck
    given, estimated = (
        subset(replace(dataset.internal_migration, cells=cells), settings)
        for cells in (dataset.internal_migration.cells, None)
    )
    np.testing.assert_allclose(estimated.departures, given.departures, atol=2.5)


@pytest.mark.slow
@pytest.mark.usefixtures("no_pdf")
def test_a_disagreement_fails_a_release(fitted, tmp_path):
    converged = replace(fitted.projection, diagnostics=())
    contents = Contents(
        project=fitted.project,
        dataset=fitted.dataset,
        summary=mrpop.summarise(converged),
        projection=converged,
        crosscheck=compare_values("var_births", {"slope": 1.0}, {"slope": 1.1}, "lm"),
    )
    release = write_contents(tmp_path / "out", contents)
    manifest = json.loads((release.folder / "manifest.json").read_text())
    assert not release.passed and "R disagree" in release.failure
    assert manifest["status"] == "failed" and "tables/crosscheck.csv" in manifest["outputs"]
    assert "FAILED its cross-check" in release.report.read_text()


@pytest.mark.slow
def test_a_component_with_a_series_is_checked_on_fewer_years_than_the_series_needs(r, dataset):
    few = {"regions": 2, "periods": 3, "ages": 2, "iterations": 200}
    project = quick_project(2024, models={"immigration": {"series": {}}}, crosscheck=few)
    checked = run_check(("component", "immigration"), dataset, project)
    assert len(checked.rows) and "autoregression" in checked.notes[-1]
