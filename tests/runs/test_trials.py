import shutil

import pandas as pd
import pytest

import mrpop
from mrpop.runs.changes import Changes
from mrpop.runs.request import Request
from mrpop.runs.run import CACHED, COMPUTED

FEWER = {"changes": [{"components": ["fertility"], "factor": 0.5}]}
SCENARIOS = {"Fewer births": FEWER, "Other": {"changes": [{"components": ["mortality"], "factor": 2}]}}


@pytest.fixture
def project(released, tmp_path):
    return shutil.copytree(released, tmp_path / "project")


def contents_of(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.parent.suffix != ".cache")
    return {path: path.read_bytes() for path in files}


def test_a_trial_has_the_numbers_of_the_release_from_its_cache_and_writes_nothing(project):
    before = contents_of(project)
    trial = mrpop.run_trial(project)
    assert set(trial.stages.values()) == {CACHED} and trial.passed
    assert contents_of(project) == before
    released = pd.read_csv(project / "first/tables/population.csv")
    assert trial.population["p90"].to_numpy() == pytest.approx(released["p90"].to_numpy(), abs=0.01)


def test_only_the_chosen_scenario_is_projected(project):
    trial = mrpop.run_trial(project, scenarios=SCENARIOS, only="Fewer births")
    assert [name for name, how in trial.stages.items() if how == COMPUTED] == ["Project Fewer births"]
    births = trial.components.query("component == 'births' and region == 'Total' and year == 2025")
    principal, fewer = births["mean"]
    assert fewer == pytest.approx(principal / 2, rel=0.02)
    with pytest.raises(mrpop.InputError, match=r"only: .*no scenario 'Fewer birth'.*'Fewer births'"):
        mrpop.run_trial(project, scenarios=SCENARIOS, only="Fewer birth")


def test_the_command_keeps_only_the_chosen_scenarios(project):
    stated = [f"scenarios={SCENARIOS}"]
    kept = {
        name: list(Request(project, overrides=stated, scenarios=[name]).settings().scenarios)
        for name in ("Other", "principal")
    }
    assert kept == {"Other": ["Other"], "principal": []}


def test_a_data_frame_stands_for_its_file(project):
    deaths = pd.read_csv(project / "deaths.csv")
    trial = mrpop.run_trial(project, tables={"deaths": deaths.set_index(["region", "age"])})
    assert {how for name, how in trial.stages.items() if name.startswith("Fit")} == {CACHED}
    pd.testing.assert_frame_equal(trial.population, mrpop.run_trial(project).population)

    deaths.loc[2, "count"] = -1
    with pytest.raises(mrpop.InputError, match=r"^the data frame tables.deaths, row 3: .*-1"):
        mrpop.run_trial(project, tables={"deaths": deaths})


def test_changes_are_merged_and_checked_like_a_project_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    births = {"path": "births.xlsx", "sheet": "2", "year_label": "start"}
    project = mrpop.Project(
        tables={"births": births}, projection={"base_year": 2020, "horizon": 7, "seed": 5}
    )
    frame = pd.DataFrame({"age": [0, "1+", None], "count": [1, 2, 3]})
    changes = {"projection": {"base_year": 2021.0, "seed": None}, "tables": {"births": frame}}
    changed = Changes(changes).applied_to(project)
    assert changed.projection == mrpop.Project(projection={"base_year": 2021, "horizon": 7}).projection
    assert (changed.tables.births.sheet, changed.tables.births.year_label) == (None, "start")
    assert pd.read_parquet(changed.tables.births.path)["age"].fillna("none").tolist() == ["0", "1+", "none"]
    assert not changed.warehouse.is_relative_to(tmp_path)
    with pytest.raises(mrpop.InputError, match=r"`projection.horizn` is not a setting.*horizon"):
        mrpop.run_trial(project, projection={"horizn": 3})
