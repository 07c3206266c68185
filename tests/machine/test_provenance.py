import json
import platform
import subprocess
import sys

import pytest

from mrpop.machine import provenance
from mrpop.runs import record
from mrpop.runs.products import other_platform
from mrpop.runs.run import Executor, Run
from mrpop.settings.project import Project


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the kernel that it asks for is of that processor")
def test_another_blas_kernel_is_another_platform():
    code = "import json; from mrpop.machine.provenance import machine; print(json.dumps(machine()))"
    other = json.loads(
        subprocess.check_output([sys.executable, "-c", code], env={"OPENBLAS_CORETYPE": "Nehalem"})
    )
    assert [name for name, value in provenance.machine().items() if other[name] != value] == ["blas"]


def test_a_mac_is_known_by_its_version_and_processor(monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "mac_ver", lambda: ("15.1", ("", "", ""), "arm64"))
    monkeypatch.setattr(platform, "libc_ver", lambda: ("", ""))
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: "Apple M2\n")
    found = provenance.machine.__wrapped__()
    assert (found["system"], found["processor"]) == ("Darwin 15.1", "Apple M2")


def test_the_work_of_other_machines_is_recorded_and_not_taken_for_this_ones(tmp_path):
    local, remote = Run((), tmp_path, Executor()), Run((), tmp_path, Executor(elsewhere={"another kind"}))
    remote.keep("key", "result")
    assert (local.recall("Stage", "key"), remote.recall("Stage", "key")) == (None, "result")

    def differences(run):
        machine = record.platform(run, Project(projection={"base_year": 2020}))
        manifest = {"code": provenance.code(), "versions": provenance.versions(), "machine": machine}
        return other_platform(manifest, provenance.machine())

    assert (differences(local), differences(remote)) == ((), ("workers was another kind, and is none",))
