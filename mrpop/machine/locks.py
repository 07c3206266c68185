"""Locks between processes. The system lets go of one when its holder ends, however it ends."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mrpop.core.findings import input_error


@contextmanager
def locked(path: Path, waiting: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the lock of a folder, or of a file that is made if need be. `waiting` is called if another has it.

    Raises `InputError` if the lock cannot be taken: the block never runs unguarded.
    """
    with ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT, 0o666)
            held.callback(os.close, file)
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                waiting()
                fcntl.flock(file, fcntl.LOCK_EX)
        except OSError as error:
            problem = f"the lock that keeps two commands apart cannot be taken ({error.strerror})."
            remedy = "Check that you may write here, and that the disk supports file locks."
            raise input_error("lock", path, problem, remedy) from error
        yield
