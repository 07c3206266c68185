import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import psutil
import pytest
from mrpop.flows import serve
from mrpop.flows.cli import main

import mrpop


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "office-server"])
def test_listening_beyond_loopback_needs_a_password(host, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(serve, "start_server", lambda *_, **__: pytest.fail("it tried to listen"))
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv(serve.PASSWORD, "user:")
    (tmp_path / "mrpop.yaml").write_text("projection: {base_year: 2020}")
    assert main(["serve", str(tmp_path), "--host", host]) == 2
    assert "needs authentication" in capsys.readouterr().err
    monkeypatch.setenv(serve.PASSWORD, "user:password")
    serve.require_authentication(host)


def test_a_secret_is_made_unless_one_is_given_and_only_its_user_can_read_it(tmp_path, monkeypatch):
    monkeypatch.setenv(serve.PASSWORD, "")
    (file := tmp_path / "secret").write_text("mrpop:known")
    file.chmod(0o644)
    first, second = serve.secret_for(tmp_path), serve.secret_for(tmp_path)
    assert first != second == file.read_text().strip() and len(second) > 40
    assert file.stat().st_mode & 0o777 == 0o600
    monkeypatch.setenv(serve.PASSWORD, "user:password")
    assert serve.secret_for(tmp_path) == "user:password" and not file.exists()


@pytest.fixture
def webhook():
    """A stand-in on loopback for an office's chat: its address, and what it has been sent."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", received
        server.shutdown()


def eventually(look, seconds=600):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(1)
    return found


class Patient(httpx.Client):
    """While its database is busy, Prefect answers 503. Its own client then asks again, and so does this."""

    def send(self, request, **options):
        for pause in (1, 2, 4, 8):
            if (response := super().send(request, **options)).status_code != 503:
                return response
            time.sleep(pause)
        return super().send(request, **options)


@pytest.mark.slow
def test_a_schedule_fires_a_release_and_a_rerun_completes(released, tmp_path, webhook):
    project = shutil.copytree(released, tmp_path / "project") / "mrpop.yaml"
    operations = "{schedule: '* * * * * */5', timezone: Pacific/Auckland, notify: custom-webhook/office}"
    project.write_text(project.read_text() + f"operations: {operations}\n")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"PREFECT_WORKER_QUERY_SECONDS": "2"}
    command = [Path(sys.executable).with_name("mrpop"), "serve", project, "--port", "0"]
    with (tmp_path / "errors").open("w") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment)
    try:
        address = process.stdout.readline().removeprefix("Prefect: ").strip()
        assert address.startswith("http://127.0.0.1:"), (tmp_path / "errors").read_text()
        with Patient(base_url=f"{address}/api", trust_env=False, timeout=120) as api:
            assert api.post("/deployments/filter").status_code == 401
            api.auth = tuple(
                (project.with_name("warehouse.prefect") / "secret").read_text().strip().split(":")
            )
            exercise(api, project, *webhook)
        family = psutil.Process(process.pid).children(recursive=True)
    finally:
        process.send_signal(signal.SIGTERM)
        printed, _ = process.communicate(timeout=120)
    assert process.returncode == 0 and printed.endswith("Stopped.\n")
    assert (tmp_path / "errors").read_text() == ""
    left = psutil.wait_procs(family, timeout=10)[1]
    assert all(member.status() == psutil.STATUS_ZOMBIE for member in left)


def exercise(api, project, hook, received):
    def post(path, **body):
        return api.post(path, json=body).raise_for_status().json()

    def ended(run):
        state = api.get(f"/flow_runs/{run['id']}").json()["state"]
        return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

    def rerun(**parameters):
        asked = {"by": "analyst", "reason": "A trial"} | parameters
        return post(f"/deployments/{deployments['rerun']['id']}/create_flow_run", parameters=asked)

    deployments = {each["name"]: each for each in post("/deployments/filter")}
    assert set(deployments) == {"scheduled-release", "rerun", "backtest", "crosscheck"}
    assert deployments["scheduled-release"]["schedules"][0]["schedule"]["timezone"] == "Pacific/Auckland"
    begun = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    [scheduled] = eventually(lambda: post("/flow_runs/filter", flow_runs=begun))
    api.post(f"/deployments/{deployments['scheduled-release']['id']}/pause_deployment").raise_for_status()
    assert scheduled["auto_scheduled"] and eventually(lambda: ended(scheduled))["type"] == "COMPLETED"
    artifacts = post("/artifacts/filter", flow_runs={"id": {"any_": [scheduled["id"]]}})
    assert {artifact["key"] for artifact in artifacts} == {"validation", "convergence", "headline-figures"}

    with pytest.raises(httpx.HTTPStatusError):
        rerun(horizon="soon")
    shorter = rerun(horizon=2)
    assert eventually(lambda: ended(shorter))["type"] == "COMPLETED"
    first, second = (mrpop.verify_release(path) for path in sorted(project.parent.glob("releases/*")))
    assert first.passed and second.passed and "scheduled-release" in first.manifest["run"]["trigger"]
    assert (second.manifest["run"]["by"], second.manifest["settings"]["projection"]["horizon"]) == (
        "analyst",
        2,
    )

    kind = api.get("/block_types/slug/custom-webhook").json()["id"]
    schema = post("/block_schemas/filter", block_schemas={"block_type_id": {"any_": [kind]}})[0]["id"]
    block = {"name": "office", "url": hook, "json_data": {"subject": "{{subject}}"}}
    post("/block_documents/", name="office", data=block, block_schema_id=schema, block_type_id=kind)
    bad = rerun(overrides=["tables.deaths.path=absent.csv"])
    state = eventually(lambda: ended(bad))
    assert state["type"] == "FAILED" and "absent.csv" in state["message"]
    assert eventually(lambda: received, 60) == [{"subject": "An mrpop run failed"}]
    tasks = eventually(lambda: post("/task_runs/filter", flow_runs={"id": {"any_": [bad["id"]]}}), 60)
    assert max(task["run_count"] for task in tasks) <= 1
