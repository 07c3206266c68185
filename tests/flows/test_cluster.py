"""Releases on a real Dask scheduler, with two workers in processes of their own."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client

from mrpop.audit.agreement import IDENTICAL, compare_numbers
from mrpop.runs.products import make
from mrpop.runs.request import Request
from mrpop.synthetic import write_provinces

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent
SETTINGS = [
    "projection.draws=3000",
    "operations.chunk_draws=1",
    "scenarios.Low={targets: [{quantity: tfr, year: 2027, median: 1.3}]}",
    "backtest={in_release: true, base_years: [2022], horizon: 2}",
]


@pytest.fixture
def cluster(tmp_path):
    """A client, and each worker's process by its name."""
    file, quiet = tmp_path / "scheduler.json", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        command = [BIN / "dask", *arguments, *local, "--scheduler-file", file]
        return subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"DO_NOT_TRACK": "1"}, **quiet)

    scheduler = start("scheduler", "--port", "0")
    workers = {name: start("worker", "--no-nanny", "--nthreads", "1", "--name", name) for name in "ab"}
    try:
        with Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
    finally:
        for process in (scheduler, *workers.values()):
            process.kill()
            process.wait()


def busy_with(client, task):
    """The name of a worker that has been given such a task, if any."""
    names = {address: info["name"] for address, info in client.scheduler_info()["workers"].items()}
    return next((names[worker] for worker, keys in client.processing().items() if task in str(keys)), None)


@pytest.mark.usefixtures("no_pdf")
def test_a_cluster_gives_the_local_tables_even_if_a_worker_is_killed(released, cluster, tmp_path):
    (client, workers), project = cluster, shutil.copytree(released, tmp_path / "project")
    local = make("release", Request(project, tmp_path / "local", overrides=SETTINGS)).folder

    options = [part for setting in SETTINGS for part in ("--set", setting)]
    options += ["--no-cache", "--dask", client.scheduler.address, "--out", (far := tmp_path / "far")]
    run = subprocess.Popen([BIN / "mrpop", "run", project, *options], stderr=subprocess.PIPE, text=True)

    def tasks_done():
        return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    while min(before := tasks_done()) == 0 or not (name := busy_with(client, "chunk_of_draws")):
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.05)
    workers[name].kill()
    said = run.communicate(timeout=900)[1]
    assert run.returncode == 0 and "Traceback" not in said and "Warning" not in said, said
    [by_the_survivor] = tasks_done()
    assert by_the_survivor + max(before) >= 2 * 3 + 6 + 2  # the fits, the pilot's chunks and the scenarios

    assert set(compare_numbers(local, far, 3000).values()) == {IDENTICAL}
    here, there = ((folder / "tables/backtest.csv").read_text() for folder in (local, far))
    assert here == there and here.count("\n") > 5
    stages = json.loads((far / "manifest.json").read_text())["run"]["stages"]
    assert set(stages.values()) == {"computed"}


@pytest.mark.usefixtures("no_pdf")
def test_areas_in_parents_are_the_same_on_one_core_and_on_a_cluster(cluster, tmp_path):
    project = write_provinces([3, 2], tmp_path / "project", years=8, open_age=80)
    settings = ["projection.draws=500", "projection.horizon=3"]
    local = make(
        "release", Request(project, tmp_path / "local", overrides=[*settings, "operations.workers=1"])
    )
    options = [part for setting in settings for part in ("--set", setting)]
    options += ["--no-cache", "--dask", cluster[0].scheduler.address, "--out", tmp_path / "far"]
    subprocess.run([BIN / "mrpop", "run", project, *options], check=True, capture_output=True)
    verdicts = compare_numbers(local.folder, tmp_path / "far", 500)
    assert "tables/custom_population.csv" in verdicts and set(verdicts.values()) == {IDENTICAL}


def test_a_scheduler_that_does_not_answer_is_explained(monkeypatch):
    from mrpop.flows import cluster

    monkeypatch.setattr(cluster, "PATIENCE", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(cluster.InputError, match="no Dask scheduler"), cluster.on_cluster(address, None):
            pytest.fail("it connected")
