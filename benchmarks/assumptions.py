"""Stated assumptions against known answers.

python benchmarks/assumptions.py aargau FOLDER...    projects written by the Aargau script
python benchmarks/assumptions.py again PROJECT...    each project's own assumptions, stated again
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import mrpop
from mrpop.core.results import ASSUMED_RATES
from mrpop.release.table_files import write_tables
from mrpop.settings.judgement import Judgement

OPEN_BAND = 17


def aargau(folder: Path, scratch: Path) -> str:
    """The largest errors against the office's `expected.csv`, and the times."""
    run_trial, project = mrpop.run_trial, mrpop.load_project(folder)
    start = time.perf_counter()
    tables = run_trial(project.model_copy(update={"warehouse": scratch / "trial.duckdb"})).tables
    middle = time.perf_counter()
    command = [
        Path(sys.executable).with_name("mrpop"),
        "run",
        folder,
        "--no-cache",
        "--out",
        scratch / "release",
    ]
    subprocess.run(command, check=True, capture_output=True)
    times = f"{middle - start:.2f} s from Python, {time.perf_counter() - middle:.1f} s by the command"

    expected = pd.read_csv(folder / "expected.csv").replace({"sex": {"F": "Female", "M": "Male"}})
    groups = ["group"] * ("group" in expected)
    both = expected.merge(
        tables["groups" if groups else "population"], on=["region", *groups, "sex", "age", "year"]
    )
    both["band"] = (both["age"].str.rstrip("+").astype(int) // 5).clip(upper=OPEN_BAND)
    sums = (both.groupby([*groups, *keys])[["count", "p50"]].sum() for keys in (["year"], ["year", "band"]))
    totals, bands = ((each["p50"] / each["count"] - 1).abs().max() for each in sums)
    return f"totals {totals:.4%}, five-year age groups {bands:.3%}; {times}"


def again(folder: Path, scratch: Path) -> str:
    """How far one path from a release's assumptions lies from its regional medians, ten years on."""
    project = mrpop.load_project(folder).projecting(horizon=10)
    project = project.model_copy(update={"warehouse": scratch / "trial.duckdb", "scenarios": {}})
    first = mrpop.run_trial(project).tables
    write_tables(scratch / "tables", first, project.title)
    stated = {
        path.stem: {
            "path": path,
            "where": {"scenario": "principal"},
            "measure": "rates" if path.stem in ASSUMED_RATES else "counts",
        }
        for path in (scratch / "assumptions").glob("*.csv")
    }
    project = project.projecting(deterministic=True, last_census=None)
    second = mrpop.run_trial(project.model_copy(update={"judgement": Judgement(assumptions=stated)})).tables
    was, now = (
        tables["population"]
        .query("sex == 'Total' and age == 'Total' and year == year.max()")["p50"]
        .to_numpy()
        for tables in (first, second)
    )
    return f"at most {abs(now / was - 1).max():.2%}, from {', '.join(sorted(stated))}"


MEASURES = {"aargau": aargau, "again": again}

if __name__ == "__main__":
    for name in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"{name}: {MEASURES[sys.argv[1]](Path(name), Path(scratch))}", flush=True)
