"""Time a cold release of New Zealand; reruns with a new scenario and with new wording; and a whole release
with only the compiled code cached.

python benchmarks/rerun.py DATA_FOLDER
"""

import shutil
import sys
import tempfile
from pathlib import Path

from release import MRPOP, cold, measure

SCENARIO = "scenarios.Low={changes: [{components: fertility, factor: 0.8, phase_in: 15}]}"
RUNS = {
    "cold": [],
    "new scenario": ["--set", SCENARIO],
    "new wording": ["--set", "title=Other words"],
    "compiled, nothing fitted": ["--no-cache"],
}


def main(data: Path) -> bool:
    """Whether a new scenario takes under a fifth of a cold run, and a compiled release three minutes."""
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).parents[1] / "examples/new-zealand/mrpop.yaml", folder)
        for name, options in RUNS.items():
            measured = measure([MRPOP, "run", folder, "--data", data, *options], cold(folder))
            seconds[name] = measured.seconds
            print(
                f"New Zealand, {name}: {measured} ({seconds[name] / seconds['cold']:.0%} of cold)", flush=True
            )
    return seconds["new scenario"] < seconds["cold"] / 5 and seconds["compiled, nothing fitted"] <= 180


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])))
