"""A folder of cached values.

Each file is a pickle, and then the bytes of any arrays that were on disk. Those are recalled where they lie,
and so never have to fit in memory. The file's name is its key and its checksum.
"""

import os
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from mrpop.machine.digests import digest, file_digest
from mrpop.machine.disk_array import DiskArray
from mrpop.machine.temporary import temporary_folder

PROTOCOL = 5
_CHUNK = 1 << 22


class DamagedError(Exception):
    """An entry was not as it was written. It has been removed."""


def recall(folder: Path, key: str) -> Any:
    """The value kept under a key, or None."""
    if not (path := next(folder.glob(f"{key}.*.pickle"), None)):
        return None
    with suppress(OSError), path.open("rb") as file:
        if path.name == _name(key, path):
            renew(folder, key)
            return _Unpickler(file).load()
    with suppress(OSError):
        path.unlink()
    raise DamagedError(path)


def renew(folder: Path, key: str) -> None:
    """Count an entry as just used."""
    for path in folder.glob(f"{key}.*.pickle"):
        with suppress(OSError):
            os.utime(path)


def keep(folder: Path, key: str, value: object) -> None:
    """Keep a value whole or not at all."""
    with temporary_folder("entry", folder) as scratch:
        with (draft := scratch / key).open("wb") as file:
            pickler = _Pickler(file)
            pickler.dump(value)
            for stored in reversed(pickler.arrays):
                file.writelines(piece.data for piece in stored.pieces(_CHUNK))
        draft.replace(folder / _name(key, draft))


def _name(key: str, entry: Path) -> str:
    return f"{key}.{digest(key, file_digest(entry))}.pickle"


def trim(folder: Path, limit: float) -> None:
    """Keep what fits in `limit` bytes, the latest used first."""
    with suppress(OSError):
        for path in sorted(folder.glob("*.pickle"), key=lambda path: -path.stat().st_mtime):
            if (size := path.stat().st_size) > limit:
                path.unlink()
            else:
                limit -= size


class _Pickler(pickle.Pickler):
    """Names each disk array by how far before the file's end its bytes will start."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file, PROTOCOL)
        self.arrays: dict[DiskArray, int] = {}

    def persistent_id(self, value: object) -> object:
        if not isinstance(value, DiskArray):
            return None
        back = self.arrays.setdefault(value, sum(stored.nbytes for stored in self.arrays) + value.nbytes)
        return back, value.shape, value.dtype.str


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.descriptor = file.fileno()

    def persistent_load(self, name: Any) -> DiskArray:
        back, shape, dtype = name
        return DiskArray(self.descriptor, os.fstat(self.descriptor).st_size - back, shape, dtype)
