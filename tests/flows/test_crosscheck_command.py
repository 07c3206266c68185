import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from mrpop.synthetic import simulate_country, write_country
from tests.countries import QUICK


def crosscheck(project, **environment):
    command = [
        Path(sys.executable).with_name("mrpop"),
        "crosscheck",
        project,
        "--out",
        project.parent / "out",
    ]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


@pytest.fixture
def project(tmp_path):
    return write_country(simulate_country(regions=3, years=6, open_age=70), tmp_path)


def test_without_r_the_command_says_what_to_install(project, tmp_path):
    result = crosscheck(project, PATH=str(tmp_path), R_HOME="")
    assert result.returncode == 2 and "r-cran-rjags" in result.stderr and "Traceback" not in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_disagreement_exits_with_code_3(r, project, tmp_path):
    (tmp_path / "flat.R").write_text("flat <- function(horizon) matrix(0.5, 200, horizon)")
    settings = yaml.safe_load(project.read_text())
    for table in ("immigration", "emigration"):
        del settings["tables"][table]
    flat = {"script": "flat.R", "function": "flat", "data": {"horizon": "horizon"}, "forecast": "rate[year]"}
    settings |= {
        "sampling": QUICK,
        "operations": {"workers": 1},
        "models": {"internal_migration": {"specification": "published"}},
        "own_models": {"flat": flat | {"component": "fertility"}},
        "crosscheck": {"own_models": ["flat"], "periods": 3, "ages": 2, "iterations": 400},
    }
    project.write_text(yaml.safe_dump(settings))
    result = crosscheck(project)
    assert result.returncode == 3, result.stderr
    assert "flat: DISAGREES" in result.stdout
    agrees = pd.read_csv(tmp_path / "out" / "crosscheck.csv").groupby("model")["agrees"].all()
    assert agrees[["fertility", "mortality", "var_births", "var_deaths"]].all() and not agrees["flat"]
