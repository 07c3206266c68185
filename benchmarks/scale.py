"""Every target for scale and speed, in one run. It takes most of an hour, and needs an idle machine.

python benchmarks/scale.py [--data FOLDER] [PART ...]

Results go to standard output, and progress to standard error. It exits with 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import approximation
import corridors
import rerun
import step
from release import MRPOP, Measurement, cold, measure

ROOT = Path(__file__).parents[1]


def demo(regions: int, folder: str) -> Measurement:
    """It passes its gates, or the benchmark stops. Compiled code is kept in `folder`."""
    with tempfile.TemporaryDirectory(dir=folder) as out:
        measured = measure([MRPOP, "demo", "--regions", str(regions), "--out", out], cold(folder))
        print(f"mrpop demo --regions {regions}: {measured}", measured.by_stage(), sep="\n")
        print(Path(out, "release/tables/diagnostics.csv").read_text(), flush=True)
    return measured


def districts(_: Path) -> bool:
    """300 regions, from a cold start, within an hour and 8 GB."""
    with tempfile.TemporaryDirectory() as folder:
        measured = demo(300, folder)
    return measured.seconds <= 3600 and measured.peak() <= 8e9


def growth(_: Path) -> bool:
    """From 10 to 100 regions, at most ten times the time and memory. Compiling, which would flatter the
    ratio, is done first."""
    with tempfile.TemporaryDirectory() as folder:
        demo(2, folder)
        small, large = demo(10, folder), demo(100, folder)
    ratios = large.seconds / small.seconds, large.peak() / small.peak()
    print("From 10 to 100 regions: {:.1f} times the time, and {:.1f} times the memory".format(*ratios))
    return max(ratios) <= 10


def light_help(_: Path) -> bool:
    """`mrpop --help` imports none of PyMC, Prefect or Great Expectations."""
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    traced = subprocess.run([MRPOP, "--help"], env=environment, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in traced.stderr.splitlines()}
    heavy = imported & {"pymc", "prefect", "great_expectations"}
    print(f"mrpop --help imports {len(imported)} modules; of the heavy ones: {', '.join(heavy) or 'none'}")
    return "argparse" in imported and not heavy


def cluster(_: Path) -> bool:
    """A Dask scheduler and two workers give the local tables, even if one is killed."""
    test = [sys.executable, "-m", "pytest", "--quiet", "tests/flows/test_cluster.py"]
    return not subprocess.run(test, cwd=ROOT, check=False).returncode


PARTS = {
    "step": lambda _: step.main(),
    "help": light_help,
    "districts": districts,
    "growth": growth,
    "new-zealand": lambda data: rerun.main(data / "new_zealand"),
    "corridors": lambda data: corridors.main(data / "office_formats"),
    "approximation": lambda data: approximation.main(data / "new_zealand"),
    "cluster": cluster,
}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("MRPOP_DATA", ROOT.parent / "shared/data")
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    met = {}
    for name in options.parts or PARTS:
        print(f"\n== {name}", flush=True)
        met[name] = PARTS[name](options.data.resolve())
    print("", *(f"{name}: {'met' if passed else 'MISSED'}" for name, passed in met.items()), sep="\n")
    return all(met.values())


if __name__ == "__main__":
    sys.exit(not main())
