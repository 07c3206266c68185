"""`mrpop serve`: a Prefect server, the project's deployments, and a worker for them."""

import ipaddress
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml

from mrpop.core.findings import input_error
from mrpop.machine.locks import locked
from mrpop.machine.processes import kill_with_descendants, start_module
from mrpop.read.project_file import load_settings
from mrpop.settings.operations import OperationSettings

from .server import (
    LOOPBACK,
    PASSWORD,
    ask_for,
    go_offline,
    new_secret,
    office_server,
    reach_directly,
    require_answer,
    start_server,
)
from .worker_process import GRACE_SECONDS

SECRET_FILE = "secret"


def serve(project: Path, data: Path | None = None, host: str | None = None, port: int | None = None) -> int:
    settings, office = load_settings(project, data), office_server()
    if office and (host or port is not None):
        problem = "it names the server to use, so mrpop starts none."
        raise input_error(
            "prefect_server", "PREFECT_API_URL", problem, "Unset it, or drop --host and --port."
        )
    require_authentication(host or LOOPBACK)
    go_offline()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        processes, home = {}, settings.warehouse.with_name(f"{settings.warehouse.stem}.prefect")
        if not office:
            processes["server"] = stack.enter_context(_own_server(home, host or LOOPBACK, port))
        address = os.environ["PREFECT_API_URL"]
        deployments = planned(project, data, settings.operations)
        require_answer(address)
        pool = _register(deployments)
        processes["worker"] = stack.enter_context(_worker(pool))

        print(f"Prefect: {address.removesuffix('/api')}")
        if not office and (home / SECRET_FILE).exists():
            print(f"It asks for the secret in {home / SECRET_FILE}, which only you can read.")
        for deployment in deployments:
            times = [
                f"{each.schedule.cron} ({each.schedule.timezone})" for each in deployment.schedules or ()
            ]
            print(f"  {deployment.full_name}", *times, sep="  ")
        print("Serving. Press Ctrl-C to stop.", flush=True)
        while not (ended := [name for name, process in processes.items() if process.poll() is not None]):
            time.sleep(0.5)
        raise input_error(
            "prefect_server", f"Prefect's {ended[0]}", "it stopped.", "Run `mrpop serve` again."
        )
    print("Stopped.")
    return 0


def require_authentication(host: str) -> None:
    """Whoever reaches the server can run code as this user, so beyond loopback the office sets the secret."""
    try:
        local = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = False
    user, _, password = os.environ.get(PASSWORD, "").partition(":")
    if not local and not (user and password):
        problem = "other machines could reach this address, so the server needs authentication."
        remedy = f"Set {PASSWORD} to `user:password`, or leave out --host."
        raise input_error("authentication", f"--host {host}", problem, remedy)
    if os.environ.get(PASSWORD, "").strip().endswith(":") and not password.strip():
        remedy = "Set it to `user:password`, or unset it to have a secret made."
        raise input_error("authentication", PASSWORD, "its password is empty.", remedy)


def planned(project: Path, data: Path | None, operations: OperationSettings) -> list[Any]:
    """The deployments of `prefect.yaml`, for one project."""
    from prefect.deployments.runner import RunnerDeployment

    suffix = f"-{operations.name}" if operations.name else ""
    parameters = {"project": str(project.resolve()), "data": data and str(data.resolve())}
    return [
        RunnerDeployment.from_entrypoint(
            entry["entrypoint"],
            name=entry["name"] + suffix,
            schedules=[_schedule(stated, operations) for stated in entry.get("schedules", ())] or None,
            parameters=parameters,
            work_pool_name=entry["work_pool"]["name"] + suffix,
            # Naming the command keeps Prefect from looking for dependencies to install.
            job_variables={"command": shlex.join([sys.executable, "-P", "-m", "prefect.engine"])},
        )
        for entry in yaml.safe_load((files(__package__) / "prefect.yaml").read_bytes())["deployments"]
    ]


def _schedule(stated: dict[str, str], operations: OperationSettings) -> Any:
    from prefect.schedules import Cron

    try:
        return Cron(operations.schedule or stated["cron"], timezone=operations.timezone, slug=stated["slug"])
    except ValueError:
        problem = f"{operations.schedule!r} is not a cron line."
        remedy = "Give minute, hour, day, month and weekday, as in `0 6 * * 1` for Mondays at 06:00."
        raise input_error("bad_setting", "operations.schedule", problem, remedy) from None


def _register(deployments: list[Any]) -> str:
    """Create or update the deployments and their work pool, and give its name."""
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.exceptions import ObjectAlreadyExists, PrefectHTTPStatusError
    from prefect.workers.process import ProcessWorker

    pool, template = deployments[0].work_pool_name, ProcessWorker.get_default_base_job_template()
    try:
        with get_client(sync_client=True) as client, suppress(ObjectAlreadyExists):
            client.create_work_pool(WorkPoolCreate(name=pool, type="process", base_job_template=template))
    except PrefectHTTPStatusError as error:
        problem = f"the server would not create the work pool ({error.response.reason_phrase})."
        raise input_error("prefect_server", "PREFECT_API_URL", problem, "Check your credentials.") from None
    for deployment in deployments:
        deployment.apply()
    return str(pool)


def secret_for(home: Path) -> str:
    """The office's own, or else a new one, in a file that no other user can read."""
    (home / SECRET_FILE).unlink(missing_ok=True)
    if stated := os.environ.get(PASSWORD, "").strip():
        return stated
    secret = new_secret()
    with open(home / SECRET_FILE, "x", encoding="ascii", opener=partial(os.open, mode=0o600)) as file:
        file.write(secret + "\n")
    return secret


@contextmanager
def _own_server(home: Path, host: str, port: int | None) -> Iterator[subprocess.Popen[bytes]]:
    """A server that keeps its history of runs in `home`."""

    def refuse() -> None:
        raise input_error("prefect_server", home, "this project is already being served.", "Stop that first.")

    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(home / "lock", refuse):
        os.environ.update(
            PREFECT_HOME=str(home), PREFECT_UI_API_URL="/api", PREFECT_UI_STATIC_DIRECTORY=str(home / "ui")
        )
        os.environ.setdefault("PREFECT_API_REQUEST_TIMEOUT", "300")
        ask_for(secret_for(home))
        server, origin = start_server("lasting", host, port)
        reach_directly(str(urlsplit(origin).hostname))
        os.environ["PREFECT_API_URL"] = f"{origin}/api"
        try:
            yield server
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(GRACE_SECONDS)
            server.kill()
            server.communicate()


@contextmanager
def _worker(pool: str) -> Iterator[subprocess.Popen[bytes]]:
    """It stops before the server does, since it can hang without one."""
    worker = start_module(f"{__package__}.worker_process", pool)
    try:
        yield worker
    finally:
        try:
            worker.communicate(timeout=2 * GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            kill_with_descendants(worker)
