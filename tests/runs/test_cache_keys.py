import sys
from pathlib import Path

import pandas as pd
import pytest

import mrpop
from mrpop.audit.inputs import input_files
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import model_names
from mrpop.read.project_file import load_settings
from mrpop.runs import cache_keys
from mrpop.runs.cache_keys import (
    check_key,
    fingerprint,
    fit_key,
    fitting_files,
    load_key,
    projection_key,
    with_code,
)
from mrpop.synthetic import write_country
from tests.countries import quick_project

ALL = {"fertility", "mortality", "immigration", "emigration", "internal_migration"}


@pytest.fixture(scope="module")
def country():
    return mrpop.simulate_country(regions=2, years=4, open_age=70, size=0.1)


@pytest.fixture
def project(country, tmp_path):
    return write_country(country, tmp_path)


@pytest.fixture(scope="module")
def dataset(country):
    return mrpop.prepare_dataset(
        mrpop.from_frames(country.tables), mrpop.Project(projection={"base_year": 2024})
    )


def keys(project, dataset, *overrides):
    settings = load_settings(project, overrides=overrides)
    files = input_files(settings)
    fits = {name: fit_key(name, dataset, settings, files) for name in model_names(dataset)}
    return fits | {"load": load_key(settings, files), "release": fingerprint(settings, files, "code")}


def changed(before, after):
    return {name for name in before if before[name] != after[name]}


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("title=Other words", set()),
        ("models.mortality.rationale=Other words", set()),
        ("projection.horizon=7", set()),
        ("projection.closed=true", {"load"}),
        ("publication.threshold=0", set()),
        ("scenarios.Low={changes: [{components: fertility, factor: 0.8}]}", set()),
        ("models.mortality.since=2022", {"mortality"}),
        ("judgement.shock_years=[{components: emigration, years: 2022}]", {"load", "emigration"}),
        ("projection.seed=2", ALL),
        ("sampling.draws=50", ALL),
        ("checks.severity.absent_year=error", {"load"}),
    ],
)
def test_a_setting_reaches_only_what_it_affects(project, dataset, override, expected):
    assert changed(keys(project, dataset), keys(project, dataset, override)) == expected | {"release"}


def test_a_setting_that_declares_nothing_reaches_every_stage(dataset):
    class Later(mrpop.Project):
        novelty: int = 1

    def every_key(novelty):
        project = Later(projection={"base_year": 2024}, novelty=novelty)
        projection = projection_key("principal", "data", "fits", project, ())
        return {
            load_key(project, ()),
            fit_key("fertility", dataset, project, ()),
            projection,
            check_key("", project, ()),
        }

    assert not every_key(1) & every_key(2)


@pytest.mark.parametrize(
    ("override", "is_used"),
    [
        ("publication.threshold=5", True),
        ("projection.seed=2", True),
        ("outputs.areas.Empty=[]", True),
        ("publication.office=Statistics", False),
        ("scenarios.Other={}", False),
        ("models.fertility.rationale=Words", False),
    ],
)
def test_what_the_principal_projection_depends_on(project, override, is_used):
    one, other = (load_settings(project, overrides=overrides) for overrides in ([], [override]))
    assert (
        len({projection_key("principal", "data", "fits", each, ()) for each in (one, other)}) == 1 + is_used
    )


def test_where_and_when_a_project_runs_changes_nothing(project, country, dataset, tmp_path):
    moved = write_country(country, tmp_path / "moved")
    assert keys(project, dataset) == keys(moved, dataset, "operations.timezone=Europe/Rome")


def test_revising_deaths_reaches_only_mortality(project, dataset):
    before, deaths = keys(project, dataset), pd.read_csv(project.with_name("deaths.csv"))
    deaths.loc[deaths["count"].idxmax(), "count"] += 1
    deaths.to_csv(project.with_name("deaths.csv"), index=False)
    settings = mrpop.load_project(project)
    revised = mrpop.prepare_dataset(mrpop.read_tables(settings), settings)
    assert changed(before, keys(project, revised)) == {"load", "mortality", "release"}


def test_an_own_model_depends_on_its_file_and_the_horizon(project, dataset):
    own = "own_models.mine={component: fertility, jags: mine.jags, forecast: 'rate[year]'}"
    using = (own, "models.fertility.specification=mine")
    project.with_name("mine.jags").write_text("model {}")
    before = keys(project, dataset, *using)
    assert changed(before, keys(project, dataset, *using, "projection.horizon=7")) == {"fertility", "release"}
    project.with_name("mine.jags").write_text("model { }")
    assert changed(before, keys(project, dataset, *using)) == {"fertility", "release"}


def test_a_scenario_that_states_a_default_is_another_release(project, dataset):
    shared = "models.fertility.specification=published"
    silent = keys(project, dataset, shared, "scenarios.Other={}")
    stated = keys(project, dataset, shared, "scenarios.Other.models.fertility.specification=default")
    assert changed(silent, stated) == {"release"}


def test_only_fitting_code_is_in_the_key_of_a_fit(project, dataset, monkeypatch):
    def coded():
        return {name: with_code(key) for name, key in keys(project, dataset).items()}

    before, computer = coded(), cache_keys.computer()
    monkeypatch.setattr(cache_keys, "computer", lambda: computer | {"code": "edited"})
    assert changed(before, after := coded()) == {"load", "release"}
    monkeypatch.setattr(cache_keys, "_fitting_code", lambda: "edited")
    assert changed(after, coded()) == ALL
    names = {path.name for path in fitting_files()}
    assert {"hamiltonian.py", "specifications.py"} <= names and not {"rules.py", "step.py"} & names


def test_a_fit_runs_no_code_that_its_key_leaves_out(dataset):
    marked = {"breaks": [{"year": 2023, "components": sorted(ALL), "rationale": "A new register."}]}
    project, ran = (
        quick_project(2024, sampling={"tune": 10, "draws": 10, "attempts": 1}, judgement=marked),
        set(),
    )
    sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename))
    try:
        for name in model_names(dataset):
            fit_model(name, dataset, project)
    finally:
        sys.setprofile(None)
    ours = {path for path in map(Path, ran) if path.is_relative_to(Path(mrpop.__file__).parent)}
    assert len(ours) > 10 and ours <= set(fitting_files())
