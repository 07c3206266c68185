"""The process of a Prefect server. Its arguments are a listening socket's descriptor, and its kind."""

import gc
import os
import socket
import sys
import threading


def _leave_with_parent() -> None:
    """Standard input closes when the command that started this server ends, however it ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()

    gc.disable()  # starting makes little garbage, and searching for it is slow
    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(
        create_app(ephemeral=sys.argv[2] == "temporary", final=True),
        log_level="critical",
        timeout_keep_alive=600,
        timeout_graceful_shutdown=3,
    )
    gc.freeze()
    gc.enable()
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
