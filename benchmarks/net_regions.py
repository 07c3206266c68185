"""Write a project of many synthetic regions that has net migration, by single year of age.

python benchmarks/net_regions.py REGIONS FOLDER

The simulator follows every corridor, so the country is put together from provinces of 100 regions. People
move only within their own.
"""

import sys
from pathlib import Path

import pandas as pd

import mrpop
from mrpop.synthetic.country import demo_settings

PROVINCE = 100
CELL = ["region", "age", "sex", "year"]


def province(number: int, regions: int) -> dict[str, pd.DataFrame]:
    tables = dict(mrpop.simulate_country(**demo_settings(regions), seed=number).tables)
    moves = tables.pop("internal_migration")
    gains = [tables.pop("immigration"), moves.rename(columns={"destination": "region"})]
    losses = [tables.pop("emigration"), moves.rename(columns={"origin": "region"})]
    changes = pd.concat([*gains, *(table.assign(count=-table["count"]) for table in losses)])
    tables["net_migration"] = changes.groupby(CELL, as_index=False, sort=False)["count"].sum()
    return {name: table.assign(region=f"{number}: " + table["region"]) for name, table in tables.items()}


def write(regions: int, folder: Path) -> None:
    folder.mkdir(parents=True)
    for number, first in enumerate(range(0, regions, PROVINCE), 1):
        tables = province(number, min(regions - first, PROVINCE))
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", mode="a", header=not first, index=False)
    (folder / "mrpop.yaml").write_text(
        f"title: {regions} synthetic regions\nsynthetic: true\ntables:\n"
        + "".join(f"  {name}: {{path: {name}.csv}}\n" for name in tables)
        + "projection: {base_year: 2024, horizon: 25, draws: 1000, seed: 1}\n"
    )


if __name__ == "__main__":
    write(int(sys.argv[1]), Path(sys.argv[2]))
