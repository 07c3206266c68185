"""Child processes that end with their parent, and take their own children with them."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import psutil


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Run a module in a new Python, out of the reach of Ctrl-C. `options` are those of `Popen`."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        **options,
    )


def when_parent_ends(action: Callable[[], object]) -> None:
    """For a process from `start_module`. Its standard input closes when its parent ends, however it ends."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, libraries hang as they load while 0 is read

    def watch() -> None:
        os.read(pipe, 1)
        action()

    threading.Thread(target=watch, daemon=True).start()


def descendants(process: int | None = None) -> list[psutil.Process]:
    """Of the process with this number, or else of this one."""
    with suppress(psutil.NoSuchProcess):
        return list(psutil.Process(process).children(recursive=True))
    return []


def end(processes: Iterable[psutil.Process], *, gently: bool = False) -> None:
    """Kill them, or `gently` ask them to stop."""
    for process in processes:
        with suppress(psutil.Error):
            process.terminate() if gently else process.kill()


def kill_with_descendants(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        family = descendants(process.pid)
        process.kill()
        end(family)


def leave_with_descendants() -> None:
    """End this process at once, and whatever it started."""
    end(descendants())
    os._exit(0)
