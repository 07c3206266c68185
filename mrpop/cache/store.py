"""A folder of cached values. Each file is a pickle, then the SHA-256 of its key and that pickle."""

import hashlib
import os
import pickle
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

PROTOCOL = 5
_SEAL = hashlib.sha256().digest_size
_CHUNK = 1 << 22


class DamagedError(Exception):
    """An entry was not as it was written. It has been removed."""


def recall(folder: Path, key: str) -> Any:
    """The value kept under a key, or None."""
    path = folder / f"{key}.pickle"
    try:
        with path.open("rb") as file:
            _require_whole(file, key)
            file.seek(0)
            value = pickle.load(file)
    except FileNotFoundError:
        return None
    except (DamagedError, OSError) as error:
        with suppress(OSError):
            path.unlink()
        raise DamagedError(path) from error
    with suppress(OSError):
        path.touch()  # for `trim`
    return value


def keep(folder: Path, key: str, value: object) -> None:
    """Keep a value whole or not at all."""
    partial = folder / f"{secrets.token_hex(6)}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            sealing = _Sealing(file, hashlib.sha256(key.encode()))
            pickle.dump(value, sealing, PROTOCOL)
            file.write(sealing.running.digest())
        partial.replace(folder / f"{key}.pickle")
    finally:
        with suppress(OSError):
            partial.unlink()


def trim(folder: Path, limit: float) -> None:
    """Remove what killed runs left, and the entries used longest ago until `limit` bytes remain."""
    with suppress(OSError):
        for path in folder.glob("*.partial"):
            path.unlink()
        for path in sorted(folder.glob("*.pickle"), key=lambda path: -path.stat().st_mtime):
            if (limit := limit - path.stat().st_size) < 0:
                path.unlink()


@dataclass(frozen=True)
class _Sealing:
    """A file that hashes what is written to it, so that no second copy of a large value is needed."""

    file: BinaryIO
    running: Any

    def write(self, data: Any) -> int:
        raw = pickle.PickleBuffer(data).raw()
        self.running.update(raw)
        return self.file.write(raw)


def _require_whole(file: BinaryIO, key: str) -> None:
    running, length = hashlib.sha256(key.encode()), os.fstat(file.fileno()).st_size - _SEAL
    for start in range(0, length, _CHUNK):
        running.update(file.read(min(_CHUNK, length - start)))
    if file.read() != running.digest():
        raise DamagedError
