"""Time a cold release of New Zealand, and then reruns with a new scenario and with new wording.

python benchmarks/rerun.py DATA_FOLDER
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

SCENARIO = "scenarios.Low={changes: [{components: fertility, factor: 0.8, phase_in: 15}]}"
RUNS = {
    "cold": [],
    "new scenario": ["--set", SCENARIO],
    "new wording": ["--set", "title=Other words"],
}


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


def main(data: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).parents[1] / "examples/new-zealand/mrpop.yaml", folder)
        environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={folder}/compiled"}
        command = [Path(sys.executable).with_name("mrpop"), "run", folder, "--data", data]
        cold = None
        for name, options in RUNS.items():
            seconds, cpu, peak = measure([*command, *options], environment)
            cold = cold or seconds
            print(
                f"{name}: {seconds:.0f} s ({seconds / cold:.0%}), {cpu:.0f} CPU s, {peak / 1e9:.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1])
