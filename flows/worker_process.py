"""The process of a Prefect worker, which leads a process group. Its argument is the work pool."""

import asyncio
import os
import signal
import sys
import threading
import time

GRACE_SECONDS = 10
"""For a run in progress to tell the server that it was stopped."""


def _leave_with_parent() -> None:
    """Standard input closes when `mrpop serve` ends, however it ends. Runs in progress go too."""
    while os.read(0, 1):
        pass
    os.killpg(0, signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os.killpg(0, signal.SIGKILL)


async def _work(pool: str) -> None:
    from prefect.workers.process import ProcessWorker

    working = asyncio.ensure_future(ProcessWorker(pool, limit=1).start(printer=lambda *_: None))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, working.cancel)
    await asyncio.wait([working])
    if not working.cancelled() and (error := working.exception()):
        print(f"The Prefect worker stopped: {error!r}", file=sys.stderr)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    asyncio.run(_work(sys.argv[1]))
    os.killpg(0, signal.SIGKILL)
