"""A Prefect server for the length of one command."""

import atexit
import os
import secrets
import socket
import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from mrpop.core.findings import input_error
from mrpop.machine.processes import start_module
from mrpop.machine.temporary import temporary_folder

QUIET_AND_OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
    "PYTHONWARNINGS": "ignore::UserWarning:multiprocessing.resource_tracker",
}
LOOPBACK = "127.0.0.1"
USUAL_PORT = 4200
PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
CREDENTIALS = (PASSWORD, "PREFECT_API_AUTH_STRING")
"""What a server asks for, and what its clients give."""
TEMPORARY = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_API_REQUEST_TIMEOUT": "300",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
    "PREFECT_UI_ENABLED": "false",
}
THRIFTY = {"MALLOC_ARENA_MAX": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
"""Each chain runs in a new thread. Without these, a worker would keep each one's freed memory."""


@contextmanager
def prefect_server() -> Iterator[Callable[[], None]]:
    """Use the server at `PREFECT_API_URL`, or else a temporary one on loopback that keeps no records.

    Prefect reads its settings as it is imported, so import flows only inside this block. It gives a
    function to stop a temporary server at once, if there will be no flow after all.
    """
    if office := office_server():
        go_offline()
        require_answer(office)
        yield lambda: None
        return

    # An office's settings, such as its password and its database, are not meant for this server.
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    go_offline()
    # Prefect sends its last events as Python exits, just before this hook, and they need the server.
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    home = until_exit.enter_context(temporary_folder("prefect"))
    reach_directly(LOOPBACK)
    os.environ.update(TEMPORARY, PREFECT_HOME=str(home))
    ask_for(new_secret())
    server, origin = start_server("temporary", LOOPBACK, 0, home)
    until_exit.enter_context(server)
    until_exit.callback(server.kill)
    os.environ["PREFECT_API_URL"] = f"{origin}/api"
    try:
        yield until_exit.close
    finally:
        for name in ("PREFECT_API_URL", *CREDENTIALS):
            del os.environ[name]


def office_server() -> str | None:
    """The address in `PREFECT_API_URL`. One that is only in a Prefect profile is pointed out, and not used:
    it may be of a server that is down, or of one that must not be sent the findings."""
    if address := os.environ.get("PREFECT_API_URL"):
        return address
    home = os.environ.get("PREFECT_HOME", "~/.prefect")
    with suppress(OSError, ValueError, LookupError, TypeError, RuntimeError):
        file = Path(os.environ.get("PREFECT_PROFILES_PATH") or Path(home, "profiles.toml")).expanduser()
        stated = tomllib.loads(file.read_text(encoding="utf-8"))
        address = stated["profiles"][os.environ.get("PREFECT_PROFILE") or stated["active"]]["PREFECT_API_URL"]
        print(f"Your Prefect profile names {address}. To use it, export PREFECT_API_URL.", file=sys.stderr)
    return None


def new_secret() -> str:
    return f"mrpop:{secrets.token_urlsafe(32)}"


def ask_for(secret: str) -> None:
    """Whoever reaches a server can read its findings and run code as its user, so each has a secret."""
    os.environ.update(dict.fromkeys(CREDENTIALS, secret))


def go_offline() -> None:
    """Turn off Prefect's usage reporting and its noise, here and in every process started from here."""
    os.environ.update(QUIET_AND_OFFLINE)
    for name, value in THRIFTY.items():
        os.environ.setdefault(name, value)


def reach_directly(host: str) -> None:
    """Keep an office's proxy out of the way to a server on this machine."""
    direct = ",".join(filter(None, [os.environ.get("no_proxy"), os.environ.get("NO_PROXY"), host]))
    os.environ.update(no_proxy=direct, NO_PROXY=direct)


def start_server(
    kind: Literal["temporary", "lasting"], host: str, port: int | None, folder: Path | None = None
) -> tuple[subprocess.Popen[bytes], str]:
    """A server and its address. Requests queue until it is ready, so it starts while the caller imports.

    With no `port` it takes Prefect's usual one, or any if that is taken. It outlives a Ctrl-C long enough
    to record the interruption. It reads any `.env` or `prefect.toml` in `folder`, by default the current one.
    """
    ports = (USUAL_PORT, 0) if port is None else (port,)
    server = start_module(
        f"{__package__}.server_process", kind, host, *map(str, ports), stdout=subprocess.PIPE, cwd=folder
    )
    assert server.stdout
    if not (answer := server.stdout.readline().decode().strip()).startswith("http://"):
        server.communicate()
        problem, remedy = f"cannot listen here: {answer or 'the server stopped'}.", "Check --host and --port."
        raise input_error("prefect_server", f"{host}, port {ports[0]}", problem, remedy)
    return server, answer


def answers_here(address: str) -> bool:
    """Make this process, a worker of a cluster, as quiet as the others; and see that a Prefect server
    on loopback is on its own machine."""
    go_offline()
    reach_directly(LOOPBACK)
    url = urlsplit(address)
    if url.hostname != LOOPBACK:
        return True  # an office's server may lie behind a proxy, which Prefect itself deals with
    try:
        socket.create_connection((LOOPBACK, url.port or 80), timeout=10).close()
    except OSError:
        return False
    return True


def require_answer(address: str) -> None:
    from prefect import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    with get_client(sync_client=True) as client:
        if problem := client.api_healthcheck():
            raise input_error(
                "prefect_server",
                "PREFECT_API_URL",
                f"no Prefect server answers at {address} ({problem}).",
                "Start it, or unset the variable to let mrpop run its own.",
            )
        try:
            client.hello()  # unlike the health check, this needs any password
        except PrefectHTTPStatusError as error:
            if error.response.status_code in (401, 403):
                refusal = f"the server at {address} refuses this user ({error.response.reason_phrase})."
                remedy = "Set PREFECT_API_AUTH_STRING to its `user:password`, or PREFECT_API_KEY to your key."
                raise input_error("prefect_server", "PREFECT_API_URL", refusal, remedy) from None
