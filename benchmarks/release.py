"""Time a command of mrpop from a cold start, and measure the peak memory of all its processes together.

python benchmarks/release.py .venv/bin/mrpop run examples/new-zealand
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def main(command: list[str]) -> int:
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={empty_cache}"}
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(command, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.5)
    print(f"exit code {process.returncode}, {time.perf_counter() - started:.0f} s, peak {peak / 1e9:.2f} GB")
    return process.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
