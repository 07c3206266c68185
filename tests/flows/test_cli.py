import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mrpop.flows import commands
from mrpop.flows.cli import main

from mrpop import open_draws
from mrpop.synthetic import simulate_country, write_country
from tests.countries import assert_accounts_balance

ROOT = Path(__file__).parents[2]


def mrpop(*arguments):
    command = [Path(sys.executable).with_name("mrpop"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, timeout=1200, check=False)
    assert "Traceback" not in result.stderr, result.stderr
    return result


@pytest.fixture(scope="module")
def country():
    return simulate_country(regions=2, years=9, size=0.2, open_age=60)


@pytest.fixture
def project(country, tmp_path):
    return write_country(country, tmp_path / "input")


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """The folder of a project whose tables are in its warehouse."""
    project = write_country(
        simulate_country(regions=2, years=3, open_age=60), tmp_path_factory.mktemp("input")
    )
    assert main(["check", str(project)]) == 0
    return project.parent


def edit(path, change):
    path.write_text(change(path.read_text()))


FAULTS = {
    "missing file": ("deaths.csv", None, "deaths.csv"),
    "missing column": ("deaths.csv", lambda text: text.replace("count", "n", 1), "count"),
    "duplicate row": ("deaths.csv", lambda text: text + text.splitlines()[1] + "\n", "deaths.csv, row"),
    "negative count": ("births.csv", lambda text: text.rsplit(",", 1)[0] + ",-3\n", "-3"),
    "unknown region": ("emigration.csv", lambda text: text.replace("Capitalia", "Capitolia", 1), "Capitolia"),
    "misspelt setting": ("mrpop.yaml", lambda text: text.replace("horizon", "horizn"), "horizon"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_input_is_explained_and_leaves_the_warehouse(checked, tmp_path, fault, capsys):
    project = shutil.copytree(checked, tmp_path / "input") / "mrpop.yaml"
    warehouse = project.with_name("warehouse.duckdb")
    before = warehouse.read_bytes()
    file, change, expected = FAULTS[fault]
    edit(project.with_name(file), change) if change else project.with_name(file).unlink()
    assert main(["check", str(project)]) == 2
    message = capsys.readouterr().err
    assert file in message and expected in message
    assert warehouse.read_bytes() == before


@pytest.mark.slow
def test_the_flow_reports_errors_together_and_writes_nothing(project, tmp_path):
    for fault in ("duplicate row", "negative count", "unknown region"):
        edit(project.with_name(FAULTS[fault][0]), FAULTS[fault][1])
    result = mrpop("run", project, "--out", tmp_path / "release")
    assert result.returncode == 2
    assert all(name in result.stderr for name in ("deaths.csv", "births.csv", "emigration.csv"))
    assert not (tmp_path / "release").exists() and not project.with_name("warehouse.duckdb").exists()


def test_the_demo_never_overwrites(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runs = []
    monkeypatch.setattr(commands, "run", lambda *paths: runs.append(paths) or 0)
    assert [main(["demo", "--regions", "2"]) for _ in range(2)] == [0, 0]
    assert runs[1] == (Path("demo-2/input/mrpop.yaml"), Path("demo-2/release"))
    assert main(["demo", "--out", "demo"]) == 2
    assert "not empty" in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    program = "import sys, mrpop.flows.cli; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"pymc", "prefect", "great_expectations", "pandas"} & set(modules.split())


def test_the_libraries_announce_nothing_on_their_first_import_of_the_day(tmp_path):
    command, first = [sys.executable, "-c", "import mrpop, pymc"], {"XDG_CACHE_HOME": str(tmp_path)}
    assert not subprocess.run(command, env=os.environ | first, capture_output=True, check=True).stderr


@pytest.mark.slow
def test_a_release_that_cannot_converge_is_written_as_failed_with_its_backtest(project, tmp_path):
    settings = "sampling: {chains: 2, tune: 40, draws: 20, attempts: 2}\nbacktest: {in_release: true}\n"
    settings += "operations: {workers: 1}\n"
    edit(project, lambda text: text.replace("draws: 1000", "draws: 40") + settings)
    result = mrpop("run", project, "--out", tmp_path / "release")
    assert result.returncode == 3
    assert "FAILED" in result.stdout and "Warning: projection.draws" in result.stdout
    assert json.loads((tmp_path / "release/manifest.json").read_text())["status"] == "failed"
    assert "Past accuracy" in (tmp_path / "release/report.html").read_text()

    assert mrpop("backtest", project, "--out", tmp_path / "backtest").returncode == 3
    scores = pd.read_csv(tmp_path / "backtest/backtest.csv")
    assert set(scores["method"]) == {"default", "constant_rates", "linear_extrapolation"}
    pd.testing.assert_frame_equal(
        scores, pd.read_csv(tmp_path / "release/tables/backtest.csv"), check_exact=True
    )


@pytest.mark.slow
def test_the_new_zealand_example(real_data, tmp_path):
    project = tmp_path / "mrpop.yaml"
    project.write_text((ROOT / "examples/new-zealand/mrpop.yaml").read_text())
    result = mrpop("run", project, "--data", real_data / "new_zealand", "--out", tmp_path / "release")
    assert result.returncode == 0
    assert "Warning" not in result.stderr
    assert len(pd.read_csv(tmp_path / "release/tables/diagnostics.csv")) == 5
    accounts = pd.read_parquet(tmp_path / "release/draws/accounts.parquet")
    assert_accounts_balance(accounts)

    first_year = accounts.query("year == 2017").groupby("draw").sum(numeric_only=True).median()
    for name, tolerance in {"births": 0.05, "deaths": 0.05, "immigration": 0.12, "emigration": 0.12}.items():
        last = pd.read_csv(real_data / "new_zealand" / f"{name}.csv").query("year == 2016")["count"].sum()
        assert first_year[name] == pytest.approx(last, rel=tolerance)

    population = pd.read_csv(tmp_path / "release/tables/population.csv")
    given = pd.read_csv(real_data / "new_zealand/population.csv").merge(population)
    assert len(given) == 16 * 2 * 19 and (given["p50"] == given["count"]).all()
    draws = open_draws(tmp_path / "release")
    female, male = (draws.values(f"life_expectancy_{sex}") for sex in ("female", "male"))
    assert np.mean(male > female) <= 0.01 and np.corrcoef(female, male)[0, 1] >= 0.7
    sex_ratio = draws.values(ages="25-44", sex="Male") / draws.values(ages="25-44", sex="Female")
    assert np.ptp(np.quantile(sex_ratio, [0.025, 0.975])) <= 0.25
    assert draws.values("adjustment", year=2017).std() < 9000

    otago = population.query("region == 'Otago Region' and sex == 'Total' and year == 2041").set_index("age")[
        "p50"
    ]
    assert otago["20-24"] > 1.2 * max(otago["10-14"], otago["30-34"])
