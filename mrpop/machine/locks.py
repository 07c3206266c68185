"""Locks between processes. The system lets go of one when its holder ends, however it ends."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import FileIO
from pathlib import Path

from filelock import lock_descriptor, unlock_descriptor

from mrpop.core.findings import input_error


@contextmanager
def locked(path: Path, waiting: Callable[[], None] = lambda: None) -> Iterator[FileIO]:
    """Hold the lock of a file, which is made if need be. `waiting` is called if another has it.

    Gives the file, open to read and append. On Windows there is meanwhile no other way to read it.
    Raises `InputError` if the lock cannot be taken: the block never runs unguarded.
    """
    with ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = held.enter_context(path.open("a+b", buffering=0))
            if not lock_descriptor(file.fileno(), blocking=False):
                waiting()
                lock_descriptor(file.fileno())
            held.callback(unlock_descriptor, file.fileno())
        except OSError as error:
            problem = f"the lock that keeps two commands apart cannot be taken ({error.strerror})."
            remedy = "Check that you may write here, and that the disk supports file locks."
            raise input_error("lock", path, problem, remedy) from error
        file.seek(0)
        yield file
