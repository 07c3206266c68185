"""Time and peak memory of `mrpop check` on 1 and 10 million synthetic origin-destination rows.

Run: .venv/bin/python benchmarks/loading.py
"""

import os
import subprocess
import sys
import tempfile
from itertools import permutations, product
from pathlib import Path

import numpy as np

REGIONS = [f"Region {number:03}" for number in range(163)]
CELLS = list(product([*(f"{age}-{age + 4}" for age in range(0, 90, 5)), "90+"], ["Female", "Male"]))
BASE_YEAR = 2024


def write_project(folder: Path, regions: list[str], years: int) -> int:
    """A population and its moves, as tidy CSV. Returns the number of rows of moves."""
    random = np.random.default_rng(1)
    places = {"population": regions, "internal_migration": list(map(",".join, permutations(regions, 2)))}
    for name, header, mean in (
        ("population", "region", 5000),
        ("internal_migration", "origin,destination", 1),
    ):
        with (folder / f"{name}.csv").open("w") as file:
            file.write(f"{header},age,sex,year,count\n")
            for year, (age, sex) in product(range(BASE_YEAR - years + (mean == 1), BASE_YEAR + 1), CELLS):
                counts = zip(places[name], random.poisson(mean, len(places[name])).tolist(), strict=True)
                file.write("".join([f"{place},{age},{sex},{year},{count}\n" for place, count in counts]))
    tables = "".join(f"  {name}: {{path: {name}.csv}}\n" for name in places)
    (folder / "mrpop.yaml").write_text(
        f"synthetic: true\ntables:\n{tables}projection: {{base_year: {BASE_YEAR}}}\n"
    )
    return years * len(CELLS) * len(places["internal_migration"])


def measure(years: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        rows = write_project(Path(folder), REGIONS, years)
        command = [Path(sys.executable).with_name("mrpop"), "check", folder]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    seconds, gigabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9
    print(f"{rows:>10,} rows: {seconds:5.1f} CPU seconds, {gigabytes:.2f} GB", flush=True)
    return seconds


if __name__ == "__main__":
    small, large = measure(1), measure(10)
    print(f"Ratio: {large / small:.1f}")
