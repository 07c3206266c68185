"""The process of a Prefect worker. Its argument is the work pool."""

import asyncio
import signal
import sys
import time

from mrpop.machine.processes import descendants, end, leave_with_descendants, when_parent_ends

GRACE_SECONDS = 10
"""For a run in progress to tell the server that it was stopped."""


async def _work(pool: str) -> None:
    """Until it is told to stop, or `mrpop serve` ends. Runs in progress go too."""
    from prefect.workers.process import ProcessWorker

    loop = asyncio.get_running_loop()
    working = asyncio.ensure_future(ProcessWorker(pool, limit=1).start(printer=lambda *_: None))

    def stop(*_: object) -> None:
        loop.call_soon_threadsafe(working.cancel)

    def leave() -> None:
        stop()
        end(descendants(), gently=True)
        time.sleep(GRACE_SECONDS)
        leave_with_descendants()

    signal.signal(signal.SIGTERM, stop)
    when_parent_ends(leave)
    await asyncio.wait([working])
    if not working.cancelled() and (error := working.exception()):
        print(f"The Prefect worker stopped: {error!r}", file=sys.stderr)


if __name__ == "__main__":
    asyncio.run(_work(sys.argv[1]))
    leave_with_descendants()
