"""Kill a run of a tiny synthetic project at each stage, and then start two runs at once.

Each run resumes from the one killed before it, and is killed one stage later.

python benchmarks/interruptions.py
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import mrpop
from mrpop.audit.agreement import IDENTICAL, compare_numbers
from mrpop.runs.products import make
from mrpop.runs.request import Request
from mrpop.warehouse import retrieve, store

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.countries import tiny_project

STAGES = ("Load and validate", "Store in the warehouse", "Fit fertility", "Project", "Write the release")


def start(project: Path, out: str) -> psutil.Popen:
    command = [Path(sys.executable).with_name("mrpop"), "run", project, "--out", project.parent / out]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def kill_at(stage: str, project: Path, finished: set[str]) -> None:
    """`finished` has the fits that earlier runs completed, and gains this one's."""
    process, home = start(project, "killed"), project.parent
    for line in process.stderr:
        label, _, status = line.partition(": ")
        assert not (label in finished and status.startswith("started")), f"{label} was repeated"
        if label.startswith("Fit") and status.startswith("done"):
            finished.add(label)
        if label == stage:
            break
    while stage == STAGES[-1] and not any(home.glob(".mrpop-partial-*/*/tables/*")):
        time.sleep(0.01)
    family = process.children(recursive=True)
    os.kill(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL and not (home / "killed").exists()
    left = psutil.wait_procs(family, timeout=20)[1]
    assert all(member.status() == psutil.STATUS_ZOMBIE for member in left), left

    settings = mrpop.load_project(project)
    tables = mrpop.read_tables(settings)
    if settings.warehouse.exists():
        assert retrieve(settings.warehouse, store(settings.warehouse, tables)) == tables
    print(f"Killed at {stage}: no release, no process left, warehouse intact; {len(finished)} fits kept.")


def terminate_while_fitting(project: Path) -> None:
    process = start(project, "terminated")
    next(line for line in process.stderr if line.startswith("Fit"))
    process.terminate()
    said = process.communicate(timeout=15)[1]
    assert process.returncode == 130 and "done after" not in said and "Traceback" not in said, said
    print("SIGTERM stopped a run without waiting for its fits.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        terminate_while_fitting(tiny_project(Path(scratch, "terminated")))
        project, finished = tiny_project(Path(scratch, "broken")), set()
        for stage in STAGES:
            kill_at(stage, project, finished)
        both = {out: start(project, out) for out in ("one", "other")}
        said = "".join(process.communicate()[1] for process in both.values())
        assert [process.returncode for process in both.values()] == [0, 0], said
        assert not any(f"{label}: started" in said for label in finished)
        assert not (left := list(project.parent.glob(".mrpop-*"))), left
        print(f"Two runs at once both finished{', and one waited' if 'waiting' in said else ''}.")
        unbroken = make("release", Request(tiny_project(Path(scratch, "unbroken")))).folder
        for out in both:
            assert mrpop.verify_release(project.parent / out).passed
            assert set(compare_numbers(unbroken, project.parent / out, 100).values()) == {IDENTICAL}
        print("Their tables and draws are identical to those of an unbroken run.")


if __name__ == "__main__":
    main()
