"""Bytes that wait in a file, and stay on disk when pickled by `dump`. A temporary one has no name, so
it is gone however the process ends."""

import os
import pickle
import tempfile
import threading
import weakref
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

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


def dump(value: object, file: IO[bytes], protocol: int) -> None:
    """Pickle a value. What it has spooled follows, a piece at a time, where a pickle would hold it all."""
    pickler = _Pickler(file, protocol)
    pickler.dump(value)
    file.writelines(map(bytes, reversed(pickler.pieces)))


def load(path: Path) -> Any:
    """What `dump` was given. Its pieces stay in the file, which is open while any is in use."""
    return _Unpickler(path).load()


class _Pickler(pickle.Pickler):
    def __init__(self, file: IO[bytes], protocol: int) -> None:
        super().__init__(file, protocol)
        self.pieces, self.from_end = list[Spooled](), 0

    def persistent_id(self, value: object) -> tuple[int, int] | None:
        if not isinstance(value, Spooled):
            return None
        self.pieces.append(value)
        self.from_end += value.size
        return self.from_end, value.size


class _Unpickler(pickle.Unpickler):
    def __init__(self, path: Path) -> None:
        self.spool, self.end = Spool(), path.stat().st_size
        self.spool.file = path.open("rb")
        weakref.finalize(self.spool, self.spool.file.close)
        super().__init__(self.spool.file)

    def persistent_load(self, place: tuple[int, int]) -> Spooled:
        return Spooled(self.spool, self.end - place[0], place[1])
