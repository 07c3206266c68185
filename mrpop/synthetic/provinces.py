"""A simulated country of small areas, which are nested in provinces."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mrpop.synthetic.country import simulate_country

CELL = ["region", "age", "sex", "year"]


def simulate_provinces(
    areas: Sequence[int], *, net: bool = True, seed: int = 1, **settings: Any
) -> Iterator[dict[str, pd.DataFrame]]:
    """The tables of each province in turn, with so many `areas`, and its part of the table `parents`.

    Each is a country of `simulate_country`, with these `settings`, so people move only within their own.
    Migration is given `net`, or else in and out.
    """
    for number, count in enumerate(areas, 1):
        tables = dict(simulate_country(regions=count, seed=seed + number - 1, **settings).tables)
        nobody = tables["deaths"].iloc[:0]
        moves = tables.pop("internal_migration", nobody.assign(origin="", destination=""))
        for name, end in (("internal_in", "destination"), ("internal_out", "origin")):
            tables[name] = _summed([moves.assign(region=moves[end]), tables["deaths"].assign(count=0)])
        if net:
            gains = [tables.pop(name) for name in ("immigration", "internal_in")]
            losses = [tables.pop(name) for name in ("emigration", "internal_out")]
            tables["net_migration"] = _summed([*gains, *(own.assign(count=-own["count"]) for own in losses)])
        tables["parents"] = (
            tables["population"][["region"]].drop_duplicates().assign(parent=f"Province {number}")
        )
        yield {name: table.assign(region=f"{number}: " + table["region"]) for name, table in tables.items()}


def write_provinces(
    areas: Sequence[int], folder: Path | str, *, nested: bool = True, **settings: Any
) -> Path:
    """Write the tables and `mrpop.yaml`, over any files of those names, and give the last's path. Unless it
    is `nested`, the project does not name the parents."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for position, tables in enumerate(simulate_provinces(areas, **settings)):
        for name, table in tables.items():
            mode = "a" if position else "w"
            table.to_csv(
                folder / f"{name}.csv", mode=mode, header=not position, index=False, lineterminator="\n"
            )
    lines = [
        f"title: {sum(areas):,} synthetic areas",
        "synthetic: true",
        *["regions: {parents: {path: parents.csv}}"] * nested,
        "tables:",
        *(f"  {name}: {{path: {name}.csv}}" for name in tables if name != "parents"),
        f"projection: {{base_year: {tables['population']['year'].max()}, horizon: 25, draws: 1000, seed: 1}}",
    ]
    (project := folder / "mrpop.yaml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return project


def _summed(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).groupby(CELL, as_index=False, sort=False)[["count"]].sum()
