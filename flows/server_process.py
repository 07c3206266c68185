"""The process of a Prefect server. It prints one line: its address, or why it cannot listen."""

import errno
import gc
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from mrpop.machine.processes import when_parent_ends
from mrpop.machine.temporary import temporary_folder


def listen(host: str, ports: Sequence[int]) -> tuple[socket.socket, str]:
    """A socket on the first of the ports that is free, and the address at which this machine reaches it."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listening = socket.create_server((host, ports[0]), family=family)
    except OSError as error:
        if ports[1:] and error.errno == errno.EADDRINUSE:
            return listen(host, ports[1:])
        raise
    bound, port = listening.getsockname()[:2]
    near = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(bound, bound)
    return listening, f"http://{f'[{near}]' if ':' in near else near}:{port}"


def create_database(home: Path) -> None:
    """Prefect's migrations take seconds, so an empty database is kept for each of its versions."""
    database = home / "prefect.db"
    kept = user_cache_path("mrpop") / f"prefect-{version('prefect')}.db"
    if kept.exists():
        shutil.copyfile(kept, database)
        return
    migrate = [sys.executable, "-P", "-m", "prefect", "server", "database", "upgrade", "--yes"]
    subprocess.run(migrate, check=True)
    with suppress(OSError):  # a cache that cannot be written costs only time
        kept.parent.mkdir(parents=True, exist_ok=True)
        with temporary_folder("database", kept.parent) as scratch:
            Path(shutil.copy(database, scratch)).replace(kept)


def main(kind: str, host: str, *ports: str) -> None:
    when_parent_ends(lambda: os._exit(0))
    try:
        listening, origin = listen(host, list(map(int, ports)))
    except (OSError, OverflowError) as error:
        sys.stdout.buffer.write(str(error).encode())
        return
    print(origin, flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = origin  # or any page in a browser could start runs
    if kind == "lasting":
        os.environ["PREFECT_API_URL"] = f"{origin}/api"

    gc.disable()  # importing makes little garbage, and searching for it is slow
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=kind == "temporary", final=True)
    if kind == "temporary":
        create_database(Path(os.environ["PREFECT_HOME"]))
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="critical", timeout_keep_alive=600, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listening])


if __name__ == "__main__":
    main(*sys.argv[1:])
