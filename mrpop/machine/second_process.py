"""A second Python process, for work that would hold this one's lock for seconds.

Unlike a pool from `multiprocessing`, it never imports the caller's script, so a library may use it unasked.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from mrpop.machine.parallel import SELDOM, cores

Submit = Callable[[Callable[[], Any]], Callable[[], Any]]
"""Takes work that can be pickled, and gives a function that waits for its result or raises its error."""


@contextmanager
def second_process(*, wanted: bool = True, sharing: bool = False) -> Iterator[Submit]:
    """It does its work in turn, and ends with the block. Unless it is `wanted` and has a core to run on, and
    if it fails, the work is done in this process once its result is asked for. With `sharing`, so is work
    that it has not yet begun."""
    if not wanted or cores() == 1:
        yield cache
        return
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )

    def exchange(work: Callable[[], Any]) -> Any:
        assert process.stdin and process.stdout
        pickle.dump(work, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def submit(work: Callable[[], Any]) -> Callable[[], Any]:
        answer = courier.submit(exchange, work)
        return lambda: work() if (sharing and answer.cancel()) or answer.exception() else answer.result()

    courier = ThreadPoolExecutor(1)
    try:
        yield submit
    finally:
        process.kill()
        courier.shutdown(cancel_futures=True)
        with suppress(BrokenPipeError):
            process.communicate()


if __name__ == "__main__":
    # Any error ends this process, and so does the end of its parent. The parent then meets the error itself.
    gc.set_threshold(SELDOM)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        pickle.dump(pickle.load(sys.stdin.buffer)(), answers)
        answers.flush()
