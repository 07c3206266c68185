"""Bytes that wait in a temporary file. It has no name, so it is gone however the process ends."""

import os
import tempfile
import threading
import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from mrpop.core.findings import input_error


class Spool:
    """Any thread may use it. A copy is empty."""

    def __init__(self) -> None:
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Spool, ()

    @cached_property
    def file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def keep(self, content: bytes) -> "Spooled":
        try:
            with self.lock:
                start, left = self.file.seek(0, os.SEEK_END), memoryview(content)
                while left:
                    left = left[self.file.write(left) :]
        except OSError as error:
            problem = f"The draws cannot be kept in this folder ({error.strerror})."
            remedy = "Free some space, or name another folder in the variable TMPDIR."
            raise input_error("disk_full", tempfile.gettempdir(), problem, remedy) from error
        return Spooled(self, start, len(content))


@dataclass(frozen=True)
class Spooled:
    """A copy is the bytes themselves."""

    spool: Spool
    start: int
    size: int

    def __bytes__(self) -> bytes:
        with self.spool.lock:
            self.spool.file.seek(self.start)
            return self.spool.file.read(self.size)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return bytes, (bytes(self),)
