"""Progress of long steps, from any process, on one terminal."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

from mrpop.machine.temporary import temporary_folder

QUIET_SECONDS = 15
"""Where output is a log, not a terminal, a step reports no more often than this."""


def note(journal: Path | None, name: str, status: str, finished: bool = True) -> None:
    """Record how a step stands. A full disk is for the step itself to report."""
    if journal is not None:
        with suppress(OSError), journal.open("a", encoding="ascii") as file:
            file.write(json.dumps([name, status, finished]) + "\n")


@contextmanager
def step(journal: Path | None, name: str) -> Iterator[Callable[[str], None]]:
    """Record a step in the `journal`, if there is one. Yields a function to say how it is going."""

    def write(status: str, finished: bool = False) -> None:
        note(journal, name, status, finished)

    write("")
    try:
        yield write
    except BaseException:
        write("stopped", finished=True)
        raise
    write("done", finished=True)


@contextmanager
def shown() -> Iterator[Path]:
    """A journal whose steps appear on standard error as they are written."""
    with temporary_folder("progress") as folder:
        journal, over = Path(folder, "journal"), threading.Event()
        journal.touch()
        with journal.open(encoding="ascii") as file:
            watcher = threading.Thread(target=_display, args=(_entries(file, over),), daemon=True)
            watcher.start()
            try:
                yield journal
            finally:
                over.set()
                watcher.join()


def _entries(file: TextIO, over: threading.Event) -> Iterator[tuple[str, str, bool]]:
    pending, last = "", False
    while not last:
        last = over.wait(0.1)
        *lines, pending = (pending + file.read()).split("\n")
        yield from map(json.loads, lines)


def _display(entries: Iterator[tuple[str, str, bool]]) -> None:
    console = Console(stderr=True, highlight=False, markup=False)
    columns = (
        SpinnerColumn(finished_text="·"),
        TextColumn("{task.description}", markup=False),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", style="dim", markup=False),
    )
    tasks: dict[str, TaskID] = {}
    printed: dict[str, float] = {}
    progress = Progress(*columns, console=console, refresh_per_second=4)
    if console.is_interactive:
        progress.start()
    for name, status, finished in entries:
        if name not in tasks:
            tasks[name] = progress.add_task(name, total=1, status="")
        progress.update(tasks[name], status=status, completed=finished)
        due = time.monotonic() - printed.get(name, -QUIET_SECONDS) >= QUIET_SECONDS
        if not console.is_interactive and (due or finished):
            timed = finished and name in printed
            seconds = f" after {progress.tasks[tasks[name]].elapsed:.0f} s" if timed else ""
            console.print(f"{name}: {status or 'started'}{seconds}", soft_wrap=True)
            printed[name] = time.monotonic()
    if console.is_interactive:
        progress.stop()
