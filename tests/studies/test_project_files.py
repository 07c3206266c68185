import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from mrpop.flows.cli import main

import mrpop
from mrpop.studies.counts import counts_of
from mrpop.studies.inquiry import Inquiry
from mrpop.warehouse import retrieve
from tests.studies.made_up import EXAMPLES, long, regional_accounts, study_of

REAL = {
    "italy": "italy",
    "barcelona": "barcelona",
    "poland-germany": "poland_germany",
    "england": "uk_regions",
}


@pytest.fixture
def folder(tmp_path):
    frames = regional_accounts(years=12)
    for name, rows in frames.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    tables = "".join(f"  {name}: {{path: {name}.csv}}\n" for name in frames)
    text = f"title: <b>A trial</b>\ntables:\n{tables}study:\n  specifications: {{draws: 200}}\n"
    (tmp_path / "mrpop.yaml").write_text(text, encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize("example", REAL)
def test_the_examples_pass_their_checks(example, real_data):
    study = mrpop.load_study(EXAMPLES / example, real_data / REAL[example])
    findings = mrpop.validate_study(mrpop.read_study_tables(study), study)
    assert {finding.check for finding in findings if finding.severity == "warning"} <= {"explosive_var"}


def test_check_stores_tables_that_have_no_age_or_sex(folder):
    assert main(["check", str(folder)]) == 0
    stored = retrieve(folder / "warehouse.duckdb", {"population": 1})["population"]
    assert stored == mrpop.read_study_tables(mrpop.load_study(folder))["population"]


def test_check_refuses_a_repeated_row(folder, capsys):
    rows = pd.read_csv(folder / "births.csv")
    pd.concat([rows, rows[:1]]).to_csv(folder / "births.csv", index=False)
    assert main(["check", str(folder)]) == 2
    assert "births.csv, rows 2 and 38: East in 2001 is given more than once" in capsys.readouterr().err
    assert not (folder / "warehouse.duckdb").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "study: {flows: {horizn: 5}}",
            "line 1: `study.flows.horizn` is not a setting. Did you mean 'horizon'",
        ),
        ("study: {flows: {}, series: {}}", "needs exactly one of"),
        ("study: {flows: {}}\nprojection: {base_year: 2020}", "line 2: `projection` is not a setting"),
    ],
)
def test_mistakes_in_the_project_file_are_explained(tmp_path, text, message):
    (tmp_path / "mrpop.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(mrpop.InputError, match=message):
        mrpop.load_study(tmp_path)


def test_a_study_cannot_be_backtested(folder, capsys):
    assert main(["backtest", str(folder)]) == 2
    assert "this is a study" in capsys.readouterr().err


def test_unknown_regions_are_shared_out_and_sexes_added_up():
    rows = long([10, 20, 30, 60, 3, 9], region=["A", "B", "Not stated"], sex=["Female", "Male"], year=[2020])
    for sex, expected in ((None, [33, 99]), ("Female", [10.75, 32.25])):
        study = study_of(series={}, sex=sex, top={"regions": {"unknown": "Not stated"}})
        counts = counts_of(
            Inquiry(mrpop.read_study_tables(study, {"immigration": rows}), study), "immigration"
        )
        assert counts.values.values[0] == pytest.approx(expected)


@pytest.mark.slow
def test_run_writes_a_report_with_its_manifest(folder):
    command = [Path(sys.executable).with_name("mrpop"), "run", folder, "--out", folder / "out"]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    manifest = json.loads((folder / "out" / "manifest.json").read_bytes())
    assert (manifest["kind"], manifest["status"]) == ("study", "passed")
    assert (
        manifest["inputs"]["births"]["sha256"]
        == mrpop.read_study_tables(mrpop.load_study(folder))["births"].sha256
    )
    assert {"report.pdf", "tables/population.csv", "tables/coefficients.csv"} <= set(manifest["outputs"])
    assert mrpop.verify_release(folder / "out").passed and mrpop.reproduce_release(folder / "out").identical
    assert "&lt;b&gt;A trial" in (folder / "out" / "report.html").read_text(encoding="utf-8")
