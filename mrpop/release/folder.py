"""Output folders that appear whole or not at all, and are never overwritten."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.machine.temporary import temporary_folder

NOT_CONVERGED = "a model did not converge. Raise `sampling.attempts` or `sampling.draws` and run again."

STRAYS = (".DS_Store", "._*", "Thumbs.db", "desktop.ini", ".directory", "~$*", ".~lock.*#")
"""What file managers leave in a folder that someone has looked at, and office suites beside an open file."""


@dataclass(frozen=True)
class Release:
    """A release that has been written."""

    folder: Path
    passed: bool
    """Whether it passed every gate."""
    headlines: tuple[str, ...]
    """The main result, in a few sentences."""
    failure: str = NOT_CONVERGED
    """Why it did not pass, if it did not."""
    identifier: str = ""
    findings: tuple[Finding, ...] = ()

    @property
    def report(self) -> Path:
        return self.folder / "report.html"


def is_stray(path: Path) -> bool:
    return any(map(path.match, STRAYS)) and path.is_file() and not path.is_symlink()


def require_free(folder: Path | str) -> None:
    """Raise `InputError` unless `folder` is absent or empty, and can be created. Nothing is changed."""
    target = Path(os.path.realpath(folder))
    try:
        if target.exists() and not target.is_dir():
            raise _refusal(folder, "This is a file, not a folder.")
        if target.exists() and any(target.iterdir()):
            raise _refusal(folder, "The folder is not empty, and a release is never overwritten.")
        if os.path.ismount(target):
            raise _refusal(
                folder, "The folder is a mount point, so a release cannot be moved into its place."
            )
        with tempfile.TemporaryDirectory(dir=next(path for path in target.parents if path.exists())):
            pass
    except OSError as error:
        raise _refusal(folder, f"The folder cannot be created ({error.strerror}).") from error


@contextmanager
def staged(folder: Path | str) -> Iterator[Path]:
    """A hidden folder to write into, which becomes `folder` on success and is removed on failure."""
    require_free(folder)
    target = Path(os.path.realpath(folder))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary_folder("partial", target.parent) as staging:
            yield staging
            for path in filter(Path.is_file, staging.rglob("*")):
                with path.open("r+b") as file:
                    os.fsync(file.fileno())  # or a power cut could leave a whole folder of partial files
            require_free(folder)
            if target.exists():
                target.rmdir()
            staging.rename(target)
    except Exception as error:
        if not _is_lack_of_room(error):
            raise
        remedy = "Free some space and run again. Nothing was written."
        raise input_error("disk_full", folder, "The disk has no room for the output.", remedy) from error


def _is_lack_of_room(error: BaseException) -> bool:
    """Some writers wrap the system's error in one of their own."""
    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return full or (error.__context__ is not None and _is_lack_of_room(error.__context__))


def _refusal(folder: Path | str, problem: str) -> InputError:
    return input_error("output_folder", folder, problem, "Choose a new folder for the output.")
