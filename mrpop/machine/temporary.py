"""Temporary folders, which the next run removes if this one is killed.

Each holds a file that its process locks and only then marks. So a folder is removed only if it is certainly
mrpop's, and certainly abandoned. On a disk without locks nothing is marked, and nothing is removed.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import lock_descriptor

LOCK = "mrpop.lock"
MARK = b"A temporary folder of mrpop. It is in use for as long as this file is locked.\n"


@contextmanager
def temporary_folder(purpose: str, within: Path | None = None) -> Iterator[Path]:
    """An empty folder that only this user can reach, hidden `within` another or else in the usual place."""
    prefix = f".mrpop-{purpose}-" if within else f"mrpop-{purpose}-"
    holder = Path(tempfile.mkdtemp(prefix=prefix, dir=within))
    try:
        _sweep(holder.parent, holder.stat().st_uid)
        with (holder / LOCK).open("wb", buffering=0) as lock:
            with suppress(OSError):
                lock_descriptor(lock.fileno())
                lock.write(MARK)
            folder = holder / purpose
            folder.mkdir()
            try:
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)  # while the mark is there, in case of a kill
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def _sweep(parent: Path, user: int) -> None:
    for path in (*parent.glob(f"mrpop-*/{LOCK}"), *parent.glob(f".mrpop-*/{LOCK}")):
        with suppress(OSError):
            if path.parent.lstat().st_uid == user and _is_abandoned(path):
                shutil.rmtree(path.parent)  # which refuses to follow a link


def _is_abandoned(path: Path) -> bool:
    with path.open("r+b") as lock:
        return lock_descriptor(lock.fileno(), blocking=False) and lock.read() == MARK
