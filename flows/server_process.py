"""The process of a Prefect server. Its arguments are a listening socket's descriptor, and its kind."""

import gc
import os
import socket
import sqlite3
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any


def _leave_with_parent() -> None:
    """Standard input closes when the command that started this server ends, however it ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


def _copied(source: Path, target: Path) -> bool:
    """Copy a database, if it is there and sound, and the target can be written."""
    partial = target.with_suffix(f".{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as database:
            if database.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
                return False
            database.execute("VACUUM INTO ?", [str(partial)])
        partial.replace(target)
    except (OSError, sqlite3.Error):
        with suppress(OSError):
            partial.unlink()
        return False
    return True


def _start_from_a_blank(app: Any) -> None:
    """Prefect takes seconds to build its database, so the first temporary server keeps a blank one."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    blank = cache / "mrpop" / f"prefect-{version('prefect')}.db"
    database, lifespan = Path(os.environ["PREFECT_HOME"], "prefect.db"), app.router.lifespan_context

    @asynccontextmanager
    async def keeping(started: Any) -> AsyncIterator[None]:
        async with lifespan(started):
            _copied(database, blank)
            yield

    if not _copied(blank, database):
        app.router.lifespan_context = keeping


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()

    gc.disable()  # importing makes little garbage, and searching for it is slow
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=sys.argv[2] == "temporary", final=True)
    if sys.argv[2] == "temporary":
        _start_from_a_blank(app)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="critical", timeout_keep_alive=600, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
