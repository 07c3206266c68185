"""Time trials against the command, on an idle machine. It exits with 1 if a target is missed.

python benchmarks/trials.py new-zealand DATA      a changed scenario, against reruns with the same change
python benchmarks/trials.py deterministic FOLDER  a project that fits nothing, with no cache

A trial is timed after its imports, which a notebook pays once.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import great_expectations  # noqa: F401
import xarray
from release import MRPOP, measure

from mrpop import run_trial

EXAMPLE = Path(__file__).parents[1] / "examples/new-zealand/scenarios.yaml"
SCENARIO = "Low fertility"


def timed_trial(project: Path, **settings: object) -> float:
    started, used = time.perf_counter(), time.process_time()
    trial = run_trial(project, **settings)
    seconds = time.perf_counter() - started
    computed = [name for name, how in trial.stages.items() if how == "computed"]
    print(f"Trial: {seconds:.2f} s, {time.process_time() - used:.2f} CPU s; computed {computed}", flush=True)
    return seconds


def timed_command(title: str, *arguments: object) -> float:
    measured = measure([MRPOP, "run", *arguments], dict(os.environ))
    print(f"{title}: {measured}", measured.by_stage(), sep="\n", flush=True)
    return measured.seconds


def new_zealand(data: Path, folder: Path) -> bool:
    """At most a quarter of a full rerun, which computes every stage. The share of a rerun that finds all but
    that scenario in the cache is printed too."""
    project = Path(shutil.copy(EXAMPLE, folder))
    change = f"scenarios.{SCENARIO}.changes.0.factor=0.7"
    timed_command("First run, which may compile", project, "--data", data)
    cached = timed_command("Rerun from the cache", project, "--data", data, "--set", change)
    full = timed_command("Full rerun", project, "--data", data, "--set", change, "--no-cache")
    changes = [{"components": ["fertility"], "factor": 0.75, "phase_in": 15}]
    trial = timed_trial(project, data=data, scenarios={SCENARIO: {"changes": changes}}, only=SCENARIO)
    print(f"That is {trial / full:.0%} of the full rerun, and {trial / cached:.0%} of the other.")
    return trial <= full / 4


def deterministic(source: Path, folder: Path) -> bool:
    """Under 1 s as a trial, and under 15 s by the command."""
    project = shutil.copytree(source, folder / "project")
    trial = timed_trial(project, cache=False)
    return timed_command("Command", project, "--no-cache") < 15 and trial < 1


if __name__ == "__main__":
    xarray.DataArray([0])  # its first use imports Dask, if that is installed
    parts = {"new-zealand": new_zealand, "deterministic": deterministic}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not parts[options.part](options.folder.resolve(), Path(scratch)))
