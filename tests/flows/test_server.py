import os
import socket
import subprocess
import sys

import pytest
from mrpop.flows import server_process
from mrpop.flows.server import start_server

from mrpop import InputError

FLOW = """
import errno, os, httpx
from mrpop.flows.server import prefect_server

with prefect_server():
    from prefect import flow
    from mrpop.flows.tasks import stage

    assert httpx.post(os.environ["PREFECT_API_URL"] + "/artifacts/filter", timeout=300).status_code == 401
    faults = [OSError(errno.EIO, "the drive dropped out")]

    def work(say):
        if faults:
            raise faults.pop()
        return "done at the second attempt"

    print(flow(lambda: stage("Work", work, None), name="trial")())
"""


@pytest.mark.slow
def test_a_flow_retries_on_a_temporary_server_that_ignores_the_office_s_prefect_settings(tmp_path):
    database = f"sqlite+aiosqlite:///{tmp_path}/office.db"
    (tmp_path / "profiles.toml").write_text(
        'active = "office"\n[profiles.office]\nPREFECT_API_URL = "ours"\n'
    )
    (tmp_path / ".env").write_text(f"PREFECT_SERVER_DATABASE_CONNECTION_URL={database}\n")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | {
        "PREFECT_HOME": str(tmp_path),
        "PREFECT_SERVER_API_AUTH_STRING": "user:password",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
    }
    done = subprocess.run(
        [sys.executable, "-c", FLOW],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.stdout == "done at the second attempt\n", done.stderr
    assert done.stderr == "Your Prefect profile names ours. To use it, export PREFECT_API_URL.\n"
    assert not (tmp_path / "office.db").exists()


def test_prefect_migrates_one_database_for_all_temporary_servers(tmp_path, monkeypatch):
    def migrate(*_, **__):
        (tmp_path / "first" / "prefect.db").write_text("migrated")

    monkeypatch.setattr(server_process, "user_cache_path", lambda name: tmp_path / name)
    for home, run in (("first", migrate), ("second", None)):
        monkeypatch.setattr(subprocess, "run", run)
        (tmp_path / home).mkdir()
        server_process.create_database(tmp_path / home)
    assert (tmp_path / "second" / "prefect.db").read_text() == "migrated"


def test_a_taken_port_is_refused_if_it_was_asked_for_and_otherwise_passed_over():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}: cannot listen here: .*in use"):
            start_server("lasting", "127.0.0.1", port)
        listening, address = server_process.listen("127.0.0.1", [port, 0])
    with listening:
        assert address == f"http://127.0.0.1:{listening.getsockname()[1]}" != f"http://127.0.0.1:{port}"
