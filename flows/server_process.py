"""The process of a Prefect server. Its arguments are a listening socket's descriptor, and its kind."""

import gc
import os
import socket
import sys
import threading
from pathlib import Path


def _leave_with_parent() -> None:
    """Standard input closes when the command that started this server ends, however it ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


def create_tables(file: Path) -> None:
    """A temporary database has no past, and Prefect's migrations would take seconds to give it these."""
    from prefect.server.database.orm_models import Base
    from sqlalchemy import URL, create_engine
    from sqlalchemy.schema import CreateIndex, CreateTable

    engine = create_engine(URL.create("sqlite", database=str(file)))
    with engine.begin() as database:
        database.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in Base.metadata.tables.values():
            database.execute(CreateTable(table))
            for index in table.indexes:
                database.execute(CreateIndex(index, if_not_exists=True))
    engine.dispose()


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()

    gc.disable()  # importing makes little garbage, and searching for it is slow
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=sys.argv[2] == "temporary", final=True)
    if sys.argv[2] == "temporary":
        create_tables(Path(os.environ["PREFECT_HOME"], "prefect.db"))
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="critical", timeout_keep_alive=600, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
