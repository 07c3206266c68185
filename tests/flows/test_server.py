import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from mrpop.flows.server import QUIET_AND_OFFLINE
from mrpop.flows.server_process import create_tables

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


def test_a_temporary_database_has_the_columns_and_keys_that_prefects_migrations_give(tmp_path):
    migrate = [sys.executable, "-m", "prefect", "server", "database", "upgrade", "--yes"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    subprocess.run(migrate, env=environment | QUIET_AND_OFFLINE | {"PREFECT_HOME": tmp_path}, check=True)
    create_tables(tmp_path / "ours.db")

    def read(name, query):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            return set(database.execute(query))

    columns = "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'"
    keys = """SELECT t.name,
        (SELECT group_concat(name) FROM (SELECT name FROM pragma_index_info(i.name) ORDER BY 1))
        FROM sqlite_schema t, pragma_index_list(t.name) i WHERE i."unique" AND t.type = 'table'"""
    for query in (columns, keys):
        ours, theirs = read("ours.db", query), read("prefect.db", query)
        assert len(ours) > 40
        assert ours <= theirs
    assert ours == {key for key in theirs if key[0] in dict(ours)}
