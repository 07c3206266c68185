"""Output folders that appear whole or not at all, and are never overwritten."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mrpop.findings import InputError, input_error


def require_free(folder: Path | str) -> None:
    """Raise `InputError` unless `folder` is absent or empty, and can be created. Nothing is changed."""
    target = Path(os.path.realpath(folder))
    try:
        if target.exists() and not target.is_dir():
            raise _refusal(folder, "This is a file, not a folder.")
        if target.exists() and any(target.iterdir()):
            raise _refusal(folder, "The folder is not empty, and a release is never overwritten.")
        if target.is_mount():
            raise _refusal(
                folder, "The folder is a mount point, so a release cannot be moved into its place."
            )
        with tempfile.TemporaryDirectory(dir=next(path for path in target.parents if path.exists())):
            pass
    except OSError as error:
        raise _refusal(folder, f"The folder cannot be created ({error.strerror}).") from error


@contextmanager
def staged(folder: Path | str) -> Iterator[Path]:
    """A hidden sibling to write into, which becomes `folder` on success and is removed on failure."""
    require_free(folder)
    target = Path(os.path.realpath(folder))
    staging = target.with_name(f".mrpop-{secrets.token_hex(6)}.partial")
    staging.mkdir(parents=True)
    try:
        yield staging
        require_free(folder)
        if target.exists():
            target.rmdir()
        staging.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _refusal(folder: Path | str, problem: str) -> InputError:
    return input_error("output_folder", folder, problem, "Choose a new folder for the output.")
