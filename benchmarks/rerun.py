"""Time a cold release of New Zealand, and then reruns with a new scenario and with new wording.

python benchmarks/rerun.py DATA_FOLDER
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from release import measure

SCENARIO = "scenarios.Low={changes: [{components: fertility, factor: 0.8, phase_in: 15}]}"
RUNS = {
    "cold": [],
    "new scenario": ["--set", SCENARIO],
    "new wording": ["--set", "title=Other words"],
}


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
