import hashlib
import shutil

import pytest
from mrpop.flows.cli import main

from mrpop import InputError, load_project, read_tables, reproduce_release
from mrpop.audit.inputs import archive, archived_settings, as_of, input_files, own_code
from mrpop.release.manifest import Origin, seal, write_manifest

ROWS = "region,age,sex,year,count\nA,0+,Female,{0},1\nA,0+,Male,{0},2\n"
PROJECT = """\
data: tables
geography: {{path: lookup.csv}}
tables:
  population: {{path: "years/*/people.csv"}}
  deaths: {{files: [../deaths.csv, {far}/deaths.csv]}}
checks: {{suites: [{{path: suite.json}}]}}
projection: {{base_year: 2020}}
scenarios: {{Official: {{constraint: {{path: national.csv}}}}}}
own_models: {{mine: {{component: fertility, jags: mine.jags, forecast: "rate[year]"}}}}
backtest: {{specifications: {{short: {{models: {{mortality: {{since: 2010}}}}}}}}}}
"""


@pytest.fixture
def contents(tmp_path):
    files = {
        "project/tables/years/2019/people.csv": ROWS.format(2019),
        "project/tables/years/2020/people.csv": ROWS.format(2020),
        "project/deaths.csv": ROWS.format(2017),
        "far/deaths.csv": ROWS.format(2018),
        "project/tables/lookup.csv": "from,to\nA,B\n",
        "project/tables/national.csv": "year,count\n2021,3\n",
        "project/suite.json": "{}",
        "project/mine.jags": "model {}",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "made").mkdir()
    seal(tmp_path / "made", {"draws": 100})
    (tmp_path / "project/mrpop.yaml").write_text(PROJECT.format(far=tmp_path / "far"))
    return {hashlib.sha256(text.encode()).hexdigest() for text in files.values()}


def test_the_archive_holds_every_input_and_stands_alone(contents, tmp_path):
    project = load_project(tmp_path / "project")
    tables, records = read_tables(project), archive(tmp_path / "made", project, input_files(project))
    assert {record["sha256"] for record in records} == contents
    for folder in ("project", "far"):
        shutil.rmtree(tmp_path / folder)
    again = archived_settings((tmp_path / "made").rename(tmp_path / "moved"))
    assert {file.sha256 for file in input_files(again)} == contents
    assert all(table.frame.equals(tables[name].frame) for name, table in read_tables(again).items())
    assert again.backtest.specifications["short"].models.model_fields_set == {"mortality"}


def test_the_archive_names_its_code_and_reaches_nothing_outside_itself(contents, tmp_path):
    project, made = load_project(tmp_path / "project"), tmp_path / "made"
    archive(made, project, input_files(project))
    [code] = own_code(made, allowed=True)
    assert (made / code).read_text() == "model {}"
    with pytest.raises(InputError, match=f"would run the code in {code}"):
        own_code(made, allowed=False)
    settings = (made / "inputs/settings.json").read_text()
    for inside in (code.removeprefix("inputs/"), "data/lookup.csv"):
        for outside in ("data/../../../project/deaths.csv", str(tmp_path / "project/deaths.csv")):
            (made / "inputs/settings.json").write_text(settings.replace(inside, outside))
            with pytest.raises(InputError, match="outside its archive"):
                archived_settings(made)


def test_an_archives_code_is_not_run_unasked(contents, tmp_path, capsys):
    project, made = load_project(tmp_path / "project"), tmp_path / "sealed"
    archive(made, project, input_files(project))
    write_manifest(made, "release", project, Origin(), passed=True)
    assert main(["reproduce", str(made)]) == 2 and "--run-code" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"mine\.jags"):
        reproduce_release(made)


def test_earlier_data_go_with_the_present_assumptions(contents, tmp_path):
    project = load_project(tmp_path / "project")
    population = read_tables(project)["population"]
    archive(tmp_path / "made", project, input_files(project))
    (project.data / "years/2020/people.csv").write_text(ROWS.format(2021))
    (project.data / "national.csv").write_text("year,count\n2021,4\n")
    earlier = as_of(project, tmp_path / "made")
    assert read_tables(earlier)["population"] == population != read_tables(project)["population"]
    assert (earlier.data / earlier.scenarios["Official"].constraint.path).read_text().endswith("4\n")


def test_an_input_that_changes_during_a_run_is_not_archived(contents, tmp_path):
    project = load_project(tmp_path / "project")
    files = input_files(project)
    (tmp_path / "far/deaths.csv").write_text("revised")
    with pytest.raises(InputError, match="changed during the run"):
        archive(tmp_path / "made", project, files)
