"""A Prefect server for the length of one command."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

QUIET_AND_OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


@contextmanager
def prefect_server() -> Iterator[None]:
    """Use the server at `PREFECT_API_URL`, or else a temporary one on loopback that leaves nothing behind.

    Prefect reads its settings as it is imported, so import flows only inside this block.
    """
    os.environ.update(QUIET_AND_OFFLINE)
    if os.environ.get("PREFECT_API_URL"):
        _require_answer(os.environ["PREFECT_API_URL"])
        yield
        return

    with tempfile.TemporaryDirectory(prefix="mrpop-prefect-", ignore_cleanup_errors=True) as home:
        direct = ",".join(filter(None, [os.environ.get("no_proxy"), os.environ.get("NO_PROXY"), "127.0.0.1"]))
        os.environ.update(
            PREFECT_HOME=home,
            PREFECT_LOGGING_TO_API_ENABLED="false",
            PREFECT_SERVER_ALLOW_EPHEMERAL_MODE="true",
            PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="180",
            no_proxy=direct,
            NO_PROXY=direct,
        )
        from prefect.events.worker import EventsWorker
        from prefect.server.api.server import SubprocessASGIServer

        try:
            yield
        finally:
            # Events still on their way to a server that has gone would each print a traceback.
            EventsWorker.drain_all(timeout=10)
            server = SubprocessASGIServer()
            if server.server_process is not None:
                server.server_process.kill()
            server.stop()


def _require_answer(address: str) -> None:
    from prefect import get_client

    from mrpop.findings import input_error

    with get_client(sync_client=True) as client:
        if problem := client.api_healthcheck():
            raise input_error(
                "prefect_server",
                "PREFECT_API_URL",
                f"no Prefect server answers at {address} ({problem}).",
                "Start it, or unset the variable to let mrpop run its own.",
            )
