import errno
import fcntl
import subprocess
import sys

import pytest

from mrpop.core.findings import InputError
from mrpop.machine.temporary import LOCK, temporary_folder
from mrpop.runs.run import Executor, started
from mrpop.settings.project import Project

HOLD = """
import sys
from mrpop.machine.temporary import temporary_folder
with temporary_folder("trial") as folder:
    (folder / "draws").touch()
    print(folder, flush=True)
    sys.stdin.read()
"""


def test_only_the_folder_of_a_killed_run_is_removed(tmp_path):
    def sweep():
        with temporary_folder("next", tmp_path):
            pass
        return {path.name for path in tmp_path.iterdir()}

    others = {"mrpop-notes", "mrpop-clone"}
    for name in others:
        (tmp_path / name).mkdir()
    (tmp_path / "mrpop-clone" / LOCK).write_text("someone's own")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD], env={"TMPDIR": tmp_path}, **pipes) as run:
        run.stdout.readline()
        assert len(sweep() - others) == 1 and len(list(tmp_path.rglob("draws"))) == 1
        run.kill()
    assert sweep() == others


def test_without_locks_a_run_is_refused_and_no_folder_is_taken_for_abandoned(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    project = Project(projection={"base_year": 2020}, warehouse=tmp_path / "warehouse.duckdb")
    with pytest.raises(InputError, match=r"cache/lock: .*No locks available"), started(project, Executor()):
        pytest.fail("it ran unguarded")
    with temporary_folder("first", tmp_path) as first:
        monkeypatch.undo()
        with temporary_folder("second", tmp_path):
            assert first.exists()
