"""Population groups: their accuracy against linear extrapolation, and their cost.

python benchmarks/groups.py accuracy POPULATION BASE_YEAR...    a table by region, group, sex, age and year
python benchmarks/groups.py cost POPULATION BASE_YEAR           by the command, with and without its groups
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml

import mrpop

HORIZON, SMALLEST, COSTED_DRAWS = 10, 1000, 200


def accuracy(path: Path, *base_years: int) -> None:
    """Ten years on, for each region's groups of at least 1,000 people in the base year."""
    people = pd.read_csv(path, dtype={"region": str})
    totals = people.groupby(["region", "group", "year"])["count"].sum().unstack()
    for base in base_years:
        project = mrpop.Project(projection={"base_year": base, "horizon": HORIZON})
        dataset = mrpop.prepare_dataset(
            mrpop.from_frames({"population": people[people["year"] <= base]}), project
        )
        places = mrpop.project_population(dataset, mrpop.fit_models(dataset, project), project).groups
        own = totals[totals[base] >= SMALLEST]
        draws = (
            places.population.isel(year=-1).sum(["sex", "age"]).sel(region=list(map(", ".join, own.index)))
        )
        low, median, high = np.percentile(draws, [10, 50, 90], axis=0)
        actual, first = own[base + HORIZON], max(base - HORIZON, totals.columns[0])
        linear = (own[base] + (own[base] - own[first]) * HORIZON / (base - first)).clip(0)
        scores = pd.DataFrame({"mrpop": median / actual - 1, "linear": linear / actual - 1}).abs()
        scores = 100 * scores.assign(inside_80=(low <= actual) & (actual <= high))
        table = pd.concat([scores.groupby("group").mean(), scores.mean().to_frame("all").T])
        table["ratio"] = table["mrpop"] / table["linear"]
        print(f"From {base}, {len(own)} groups:\n{table.round(2)}\n")


def cost(path: Path, base: int) -> None:
    """Time, and the peak of the resident sizes of all processes together."""
    found = []
    for table in ({"path": str(path.resolve()), "sum": "group"}, {"path": str(path.resolve())}):
        with tempfile.TemporaryDirectory() as folder:
            settings = {
                "tables": {"population": table},
                "projection": {"base_year": base, "horizon": HORIZON, "draws": COSTED_DRAWS},
            }
            Path(folder, "mrpop.yaml").write_text(yaml.safe_dump(settings))
            start, peak = time.perf_counter(), 0
            run = psutil.Popen(
                [Path(sys.executable).with_name("mrpop"), "run", folder], stdout=subprocess.DEVNULL
            )
            while run.poll() is None:
                peak = max(peak, _memory(run))
                time.sleep(0.2)
            if run.returncode:
                sys.exit(run.returncode)
            found.append((time.perf_counter() - start, peak / 1e9))
    print(
        pd.DataFrame([*found, np.divide(*found[::-1])], ["none", "groups", "ratio"], ["seconds", "GB"]).round(
            2
        )
    )


def _memory(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


if __name__ == "__main__":
    {"accuracy": accuracy, "cost": cost}[sys.argv[1]](Path(sys.argv[2]), *map(int, sys.argv[3:]))
