"""A folder of cached values. Each file is a pickle, whose name is its key and its checksum."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from mrpop.machine.digests import digest, file_digest
from mrpop.machine.spool import dump, load
from mrpop.machine.temporary import temporary_folder

PROTOCOL = 5


class DamagedError(Exception):
    """An entry was not as it was written. It has been removed."""


def recall(folder: Path, key: str) -> Any:
    """The value kept under a key, or None."""
    if not (path := next(folder.glob(f"{key}.*.pickle"), None)):
        return None
    with suppress(OSError):
        if path.name == _name(key, path):
            renew(folder, key)
            return load(path)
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
            dump(value, file, PROTOCOL)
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
