"""Every target for scale and speed, in one run. It takes some hours, and needs an idle machine.

python benchmarks/scale.py [--data FOLDER] [--baseline MRPOP] [--keep FOLDER] [PART ...]

`--baseline` names the `mrpop` command of another installed commit, which is then timed in the same run. The
targets that are shares of its time were set against commit fb19ae9, and are not judged without it:

    git worktree add ../earlier fb19ae9 && make -C ../earlier install
    python benchmarks/scale.py --baseline ../earlier/.venv/bin/mrpop

Results go to standard output, and progress to standard error. It exits with 1 if a target is missed.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import corridors
import net_regions
import samplers
import step
import yaml
from release import MRPOP, Measurement, cold, measure

from mrpop.synthetic.files import write_demo

ROOT = Path(__file__).parents[1]
MOST_MEMORY = 8e9
LARGEST_RELEASE = 1.5e9
LOW, HIGH = (
    f"scenarios.{name}={{changes: [{{components: fertility, factor: {factor}, phase_in: 15}}]}}"
    for name, factor in (("Low", 0.8), ("High", 1.2))
)


@dataclass(frozen=True)
class Bench:
    data: Path
    baseline: Path | None
    folder: Path
    """Empty at the start of each part. It holds the caches, so each program's first command is cold."""

    def timed(self, title: str, *command: object, caches: str = "ours") -> Measurement:
        """The command succeeds, so a release passes its gates, or the benchmark stops."""
        measured = measure(list(command), cold(self.folder / caches))
        print(f"{title}: {measured}", measured.by_stage(), sep="\n", flush=True)
        return measured

    def within(
        self, share: float, title: str, arguments: Callable[[Path], list[object]], memory: float = MOST_MEMORY
    ) -> bool:
        """Whether a command takes at most this share of the baseline's time, and fits in memory. Its
        `arguments` depend on the folder that each program has to itself."""
        ours = self.timed(title, MRPOP, *arguments(self.folder / "ours"))
        if self.baseline is None:
            print("  With no baseline, the time is not judged.")
            return ours.peak() <= memory
        command = self.baseline, *arguments(self.folder / "baseline")
        theirs = self.timed(f"{title}, by the baseline", *command, caches="baseline")
        shares = ours.seconds / theirs.seconds, ours.cpu_seconds / theirs.cpu_seconds
        print("  That is {:.0%} of the baseline's time, and {:.0%} of its CPU time.".format(*shares))
        return shares[0] <= share and ours.peak() <= memory


def new_zealand(bench: Bench) -> bool:
    """1.3 times the baseline's time once compiled, and half its time for a new scenario."""

    def run(folder: Path, *options: str) -> list[object]:
        folder.mkdir(exist_ok=True)
        shutil.copy(ROOT / "examples/new-zealand/mrpop.yaml", folder)
        return ["run", folder, "--data", bench.data / "new_zealand", *options]

    met = [
        bench.within(math.inf, "Cold", run),
        bench.within(1.3, "Compiled, but nothing fitted", lambda folder: run(folder, "--no-cache")),
        bench.within(0.5, "A new scenario", lambda folder: run(folder, "--set", LOW)),
    ]
    bench.timed("A new title", MRPOP, *run(bench.folder / "ours", "--set", "title=Other words"))
    return all(met)


def demo(bench: Bench) -> bool:
    """Three minutes, from a cold start."""
    return bench.timed("mrpop demo", MRPOP, "demo", "--out", bench.folder / "demo").seconds <= 180


def hundred(bench: Bench) -> bool:
    """1.5 times the baseline's time for 100 regions, from a cold start."""
    return bench.within(1.5, "100 regions", lambda folder: ["demo", "--regions", "100", "--out", folder])


def districts(bench: Bench) -> bool:
    """0.7 of the baseline's time for 300 regions, from a cold start."""
    return bench.within(0.7, "300 regions", lambda folder: ["demo", "--regions", "300", "--out", folder])


def scenarios(bench: Bench) -> bool:
    """The demo's 300 regions with three scenarios are run, published and reproduced in 8 GB."""
    project = write_demo(300, bench.folder / "input")
    release, met = bench.folder / "release", True
    public = "--small-counts-are-public"
    for title, *arguments in (
        ("Three scenarios", "run", project, "--out", release, "--set", LOW, "--set", HIGH, "--by", "Maker"),
        ("Approving them", "approve", release, "--by", "Approver", "--same-login", public),
        ("Publishing them", "publish", release, public),
        ("Reproducing them", "reproduce", release),
    ):
        met &= bench.timed(title, MRPOP, *arguments).peak() <= MOST_MEMORY
    return met


def thousand(bench: Bench) -> bool:
    """1,000 regions with net migration take a fifth of the baseline's time and 4 GB, for a release of 1.5 GB.
    The baseline needs 70 GB of temporary disk."""

    def run(folder: Path) -> list[object]:
        net_regions.write(1000, folder / "input")
        return ["run", folder / "input", "--out", folder / "release"]

    met = bench.within(0.2, "1,000 regions", run, memory=4e9)
    size = sum(file.stat().st_size for file in (bench.folder / "ours/release").rglob("*") if file.is_file())
    print(f"The release takes {size / 1e9:.2f} GB.")
    return met and size <= LARGEST_RELEASE


def areas(bench: Bench) -> bool:
    """3,000 areas in 50 parents take 3.5 times as long as 1,000 regions, and 6 GB. Both start cold. The
    commands on their release take two minutes each, and it reproduces."""
    measured = []
    for regions, parents in ((1000, 0), (3000, 50)):
        net_regions.write(regions, project := bench.folder / str(regions), parents)
        command = MRPOP, "run", project, "--out", project / "release"
        measured.append(bench.timed(f"{regions} areas", *command, caches=f"caches-{regions}"))
    print(f"That is {measured[1].seconds / measured[0].seconds:.1f} times as long.")
    met = measured[1].seconds <= 3.5 * measured[0].seconds and measured[1].peak() <= 6e9
    release, public = project / "release", "--small-counts-are-public"
    for name, *arguments in (
        ("check", project),
        ("verify", release),
        ("diff", release, release),
        ("explain", release),
        ("approve", release, "--by", "Approver", "--same-login", public),
        ("publish", release, public),
        ("reproduce", release),
    ):
        seconds = bench.timed(name, MRPOP, name, *arguments, caches="caches-3000").seconds
        met &= name == "reproduce" or seconds <= 120
    return met


def municipalities(bench: Bench) -> bool:
    """Japan's 1,741 take a fifth of the baseline's time and 4 GB, with 200 draws and ten years from 2010.
    The baseline cannot take their prefectures."""

    def run(folder: Path) -> list[object]:
        folder.mkdir()
        data, tables = (
            bench.data / "japan_municipalities",
            ("population", "births", "deaths", "net_migration"),
        )
        project = {
            "data": str(data),
            "regions": {"parents": {"path": "parents.csv"}} if folder.name == "ours" else {},
            "tables": {name: {"path": f"{name}.csv.gz"} for name in tables},
            "projection": {"base_year": 2010, "horizon": 10, "draws": 200, "seed": 1},
        }
        (folder / "mrpop.yaml").write_text(yaml.safe_dump(project))
        return ["run", folder]

    return bench.within(0.2, "Japan's municipalities", run, memory=4e9)


def league(bench: Bench) -> bool:
    """The league, which lies beside the data, is scored in 40 minutes."""
    command = sys.executable, bench.data.parent / "league/score.py", bench.folder / "league"
    return bench.timed("The league", *command).seconds <= 40 * 60


def suite(bench: Bench) -> bool:
    """All the tests pass in 15 minutes, from a cold start."""
    command = sys.executable, "-m", "pytest", "--numprocesses", "2", "--dist", "worksteal", ROOT / "tests"
    return bench.timed("The tests", *command).seconds <= 15 * 60


def light_help(_: Bench) -> bool:
    """`mrpop --help` imports none of PyMC, Prefect or Great Expectations."""
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    traced = subprocess.run([MRPOP, "--help"], env=environment, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in traced.stderr.splitlines()}
    heavy = imported & {"pymc", "prefect", "great_expectations"}
    print(f"mrpop --help imports {len(imported)} modules; of the heavy ones: {', '.join(heavy) or 'none'}")
    return "argparse" in imported and not heavy


def cluster(_: Bench) -> bool:
    """Two Dask workers give the local backtest, and the local release even if one is killed."""
    test = [sys.executable, "-m", "pytest", "--quiet", "tests/flows/test_cluster.py"]
    return not subprocess.run(test, cwd=ROOT, check=False).returncode


PARTS = {
    "step": lambda _: step.main(),
    "help": light_help,
    "new-zealand": new_zealand,
    "demo": demo,
    "hundred": hundred,
    "districts": districts,
    "scenarios": scenarios,
    "thousand": thousand,
    "areas": areas,
    "municipalities": municipalities,
    "corridors": lambda bench: corridors.main(bench.data / "office_formats"),
    "samplers": lambda bench: samplers.main(bench.data),
    "league": league,
    "suite": suite,
    "cluster": cluster,
}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("MRPOP_DATA", ROOT.parent / "shared/data")
    )
    parser.add_argument("--baseline", type=Path, metavar="MRPOP", help="another installation's command")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave each part's files in this folder")
    options = parser.parse_args()
    if options.baseline and not shutil.which(options.baseline):
        parser.error(f"{options.baseline} is not a command")
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    met = {}
    for name in options.parts or PARTS:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            (folder := Path(options.keep or scratch, name).resolve()).mkdir(parents=True)
            met[name] = PARTS[name](Bench(options.data.resolve(), options.baseline, folder))
    print("", *(f"{name}: {'met' if passed else 'MISSED'}" for name, passed in met.items()), sep="\n")
    return all(met.values())


if __name__ == "__main__":
    sys.exit(not main())
