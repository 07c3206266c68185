"""Time a command of mrpop from a cold start, and measure the peak memory of all its processes together.

python benchmarks/release.py .venv/bin/mrpop run examples/new-zealand
"""

import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

MRPOP = Path(sys.executable).with_name("mrpop")


@dataclass(frozen=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    memory: list[tuple[float, int]]
    """At each moment, the resident bytes of all processes added together."""
    said: list[tuple[float, str]]
    """Each line of progress, with its time."""

    def peak(self, start: float = 0, end: float = float("inf")) -> int:
        return max(size for moment, size in self.memory if start - 0.3 <= moment <= end + 0.3)

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, {self.cpu_seconds:.0f} CPU s, peak {self.peak() / 1e9:.2f} GB"

    def by_stage(self) -> str:
        """Fits overlap, so each one's memory includes that of the one beside it."""
        started, lines = {}, []
        for moment, line in self.said:
            stage, _, status = line.partition(": ")
            started.setdefault(stage, moment)
            if status.startswith("done"):
                start = started[stage]
                memory = self.peak(start, moment) / 1e9
                lines.append(
                    f"  {stage:28} from {start:5.0f} s, for {moment - start:5.0f} s {memory:6.2f} GB"
                )
        return "\n".join(lines)


def cold(folder: str | Path) -> dict[str, str]:
    """An environment whose caches of compiled code, and of fonts, start empty in `folder`."""
    places = {"NUMBA_CACHE_DIR": f"{folder}/loops", "XDG_CACHE_HOME": f"{folder}/cache"}
    return os.environ | places | {"PYTENSOR_FLAGS": f"base_compiledir={folder}/compiled"}


def measure(command: list[object], environment: dict[str, str]) -> Measurement:
    """If the command fails, so does the benchmark."""
    started, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    process = psutil.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    memory, said = [], []

    def listen() -> None:
        for line in process.stderr:
            said.append((time.perf_counter() - started, line.rstrip()))
            print(line, end="", file=sys.stderr)

    (listener := threading.Thread(target=listen)).start()
    while process.poll() is None:
        with suppress(psutil.Error):
            size = sum(one.memory_info().rss for one in [process, *process.children(recursive=True)])
            memory.append((time.perf_counter() - started, size))
        time.sleep(0.2)
    seconds = time.perf_counter() - started
    listener.join()
    if process.returncode:
        sys.exit(process.returncode)
    return Measurement(seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used, memory, said)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        measured = measure(list(sys.argv[1:]), cold(empty))
    print(measured, measured.by_stage(), sep="\n")
