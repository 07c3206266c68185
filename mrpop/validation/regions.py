"""Whether the tables agree on their regions, and the flows have both sexes."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mrpop.arrays import SEXES, TOTAL
from mrpop.findings import Finding
from mrpop.prepare.scope import regions_of
from mrpop.read.messages import SHOWN, capped, counted, did_you_mean, listed, quoted
from mrpop.settings import Project
from mrpop.tables import Table


def check_regions(tables: Mapping[str, Table], project: Project) -> list[Finding]:
    """Compare each table's regions with the population's."""
    regions = regions_of(tables["population"], project) if "population" in tables else ()
    findings = []
    for table in tables.values():
        found = _regions_in(table)
        is_total = found.index.str.casefold() == TOTAL.casefold()
        findings += [_total(table, name, row) for name, row in found.loc[is_total, "min"].items()]
        if not regions or table.frame.empty or table.name == "population":
            continue
        strange = found[~is_total & ~found.index.isin([*regions, *project.regions.unknown])]
        first_few = [_unknown(table, name, rows, regions) for name, rows in strange.head(SHOWN).iterrows()]
        findings += capped(first_few, table.source, len(strange))
        findings += _wholly_absent(
            table, "region", [region for region in regions if region not in found.index]
        )
        if "sex" in table.frame:
            findings += _wholly_absent(
                table, "sex", sorted(set(SEXES).difference(table.frame["sex"].unique()))
            )
    return findings


def check_listed_regions(tables: Mapping[str, Table], project: Project) -> list[Finding]:
    """Warn of names under `regions` that no table has: they are probably misspelt."""
    found = {name for table in tables.values() for name in _regions_in(table).index}
    return [
        Finding(
            "warning",
            "unused_region",
            f"regions.{key}",
            f"no table has {quoted(name)}.",
            did_you_mean(name, found),
        )
        for key, names in project.regions
        for name in names
        if name not in found
    ]


def _regions_in(table: Table) -> pd.DataFrame:
    """By region, its first row (`min`) and its number of rows (`size`)."""
    columns = [table.frame.groupby(column)["row"].agg(["min", "size"]) for column in table.region_columns]
    return pd.concat(columns).groupby(level=0).agg({"min": "min", "size": "sum"}).sort_values("min")


def _total(table: Table, name: str, row: int) -> Finding:
    problem = f"a region is called {quoted(name)}, which mrpop keeps for the sum of all regions."
    remedy = f"Remove these rows, or leave them out with `regions.exclude: [{name}]`."
    return Finding("error", "total_as_region", f"{table.source}, row {row}", problem, remedy)


def _unknown(table: Table, name: str, rows: pd.Series, regions: Sequence[str]) -> Finding:
    others = f" and {counted(rows['size'] - 1, 'other')}" if rows["size"] > 1 else ""
    problem = f"the region {quoted(name)} is not in the population table."
    remedy = (
        f"{did_you_mean(name, regions)} Correct it, or list it under `regions.exclude` or `regions.unknown`."
    )
    return Finding(
        "error", "unknown_region", f"{table.source}, row {rows['min']}{others}", problem, remedy.strip()
    )


def _wholly_absent(table: Table, column: str, labels: Sequence[str]) -> list[Finding]:
    problem = f"there are no rows at all for {listed(labels)}."
    remedy = f"Add them, or check that `tables.{table.name}.absent` says what absent rows mean."
    return [Finding("warning", f"absent_{column}", table.source, problem, remedy)] if labels else []
