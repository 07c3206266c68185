"""Time a command of mrpop from a cold start, and measure the peak memory of all its processes together.

python benchmarks/release.py .venv/bin/mrpop run examples/new-zealand
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def measure(command: list[object], environment: dict[str, str]) -> tuple[float, float, float]:
    """Seconds, CPU seconds, and the peak bytes of all processes together."""
    started, used, peak = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), 0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)])
            )
        time.sleep(0.2)
    if process.returncode:
        sys.exit(process.returncode)
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used, peak


def main(command: list[object]) -> None:
    with tempfile.TemporaryDirectory() as empty_cache:
        seconds, cpu, peak = measure(
            command, os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={empty_cache}"}
        )
    print(f"{seconds:.0f} s, {cpu:.0f} CPU s, peak {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main(list(sys.argv[1:]))
