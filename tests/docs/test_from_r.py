"""The guide for R, run as it is written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

GUIDE = Path(__file__).parents[2] / "docs" / "from-r.md"
AFTERWARDS = """
write.csv(nation, "nation.csv")
stopifnot(trial$passed, is.character(trial$population$age), length(lost) == 100, median(lost) > 0)
deaths$region <- factor(deaths$region)
deaths$region[3] <- NA
deaths$count[5] <- NA
refusal <- tryCatch(run_trial("project", tables = list(deaths = deaths)), error = conditionMessage)
stopifnot(grepl("data frame tables.deaths, row 3", refusal), !grepl("2147|'NA'", refusal))
"""


@pytest.mark.slow
def test_the_guide_runs_and_gives_the_numbers_of_the_release(released, tmp_path):
    probe = ["Rscript", "-e", "library(reticulate)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R and reticulate are needed.")
    shutil.copytree(released, tmp_path / "project")
    code = re.findall(r"^```r\n(.*?)^```", GUIDE.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    (tmp_path / "guide.R").write_text("".join(code) + AFTERWARDS, encoding="utf-8")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        ["Rscript", "guide.R"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Whole country" in done.stdout and (tmp_path / "fans.svg").read_text().count("<image") == 4
    table = pd.read_csv(released / "first/tables/population.csv").query("region == sex == age == 'Total'")
    assert pd.read_csv(tmp_path / "nation.csv")["p90"].tolist() == pytest.approx(table["p90"].tolist(), abs=1)
