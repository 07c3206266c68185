import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

LIKE_WINDOWS = Path(__file__).with_name("like_windows")
PROGRAM = """
import pkgutil, sys
from importlib import import_module
from mrpop.flows.cli import main
from mrpop.machine import processes

assert not hasattr(processes.os, "killpg")
scenarios = "scenarios={Ōtākou: {changes: [{components: [fertility], factor: 0.9}]}, Other: {}}"
assert main(["run", ".", "--out", "Ōtākou", "--set", scenarios, "--scenario", "Ōtākou", "--by", "maker"]) == 0
assert main(["approve", "Ōtākou", "--by", "checker", "--same-login"]) == 0
assert main(["verify", "Ōtākou"]) == 0
for package in map(import_module, ("mrpop", "mrpop.flows")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if module.name not in ("mrpop.r.worker", "mrpop.flows.cluster"):  # they need extras
            import_module(module.name)
"""


@pytest.mark.slow
def test_a_project_runs_without_what_only_unix_has(released, tmp_path):
    project = shutil.copytree(released, tmp_path / "project")
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=project,
        env=os.environ | {"PYTHONPATH": str(LIKE_WINDOWS)},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0 and "Ōtākou" in done.stdout, done.stderr
    scenarios = pd.read_csv(project / "Ōtākou/tables/population.csv")["scenario"]
    assert list(scenarios.unique()) == ["principal", "Ōtākou"]
