"""The process of a Prefect server. Its arguments are a listening socket's descriptor, and its kind."""

import gc
import os
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from mrpop.machine.temporary import temporary_folder


def _leave_with_parent() -> None:
    """Standard input closes when the command that started this server ends, however it ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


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


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()

    gc.disable()  # importing makes little garbage, and searching for it is slow
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=sys.argv[2] == "temporary", final=True)
    if sys.argv[2] == "temporary":
        create_database(Path(os.environ["PREFECT_HOME"]))
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="critical", timeout_keep_alive=600, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
