"""The process of a temporary Prefect server. Its argument is the descriptor of a listening socket."""

import os
import socket
import sys
import threading


def _leave_with_parent() -> None:
    """Standard input closes when the command that started this server ends, however it ends."""
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(
        create_app(ephemeral=True, final=True), log_level="critical", timeout_keep_alive=600
    )
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
