"""Whether the tables that a projection needs are there, and the population is whole."""

import datetime
from collections.abc import Collection
from functools import partial
from itertools import islice, product
from math import prod
from typing import Any

from mrpop.core.arrays import SEXES
from mrpop.core.findings import Finding
from mrpop.core.messages import SHOWN, capped, cell_name, for_rows, listed
from mrpop.core.tables import INTERNATIONAL_TABLES, PUBLISHED, Table
from mrpop.prepare.age_layout import table_groups
from mrpop.prepare.scope import regions_of
from mrpop.settings.project import Project
from mrpop.validation.age_groups import overlaps

_SIDES = {
    "international migration": (("immigration", "emigration"), "net_international"),
    "migration between regions": (("internal_in", "internal_out"), "net_internal"),
}


def check_tables_present(names: Collection[str], population: Table | None, project: Project) -> list[Finding]:
    """Only the population is needed. Any other table that is absent may have been forgotten."""
    if "population" not in names:
        remedy = "Add `population: {path: population.csv}`."
        return [Finding("error", "missing_table", "tables", "there is no population table.", remedy)]
    regions = len(regions_of(population, project)) if population else 0
    ways = {
        side: [
            set(pair) <= set(names),
            net in names,
            side.endswith("regions") and "internal_migration" in names,
        ]
        for side, (pair, net) in _SIDES.items()
    }
    twice = [side for side, found in ways.items() if sum(found) > 1]
    if "internal_migration" in names and {"internal_in", "internal_out"} & set(names):
        twice = [*twice, "migration between regions"]
    if "net_migration" in names and all(map(any, ways.values())):
        twice.append("net migration")
    findings = [
        Finding(
            "error",
            "contradictory_settings",
            "tables",
            f"{side} is given twice.",
            "Keep the most detailed table.",
        )
        for side in dict.fromkeys(twice)
    ]
    if project.projection.closed and set(INTERNATIONAL_TABLES) & set(names):
        problem = "is true, but a table gives international migration."
        findings.append(
            Finding("error", "contradictory_settings", "projection.closed", problem, "Remove one.")
        )

    if project.projection.deterministic and population and population.frame["year"].nunique() == 1:
        return findings  # nothing can be inferred, and the assumptions are checked later

    absent = [name for name in ("births", "deaths") if name not in names]
    for side, (pair, _) in _SIDES.items():
        lacking = [name for name in pair if name not in names]
        if len(lacking) == 1:
            absent += lacking
        elif not (any(ways[side]) or "net_migration" in names):
            # With births and deaths, preparing says whether international migration had to be inferred.
            closed = project.projection.closed
            is_open = bool(absent) if closed is None else not closed
            absent += [side] * (regions > 1 if side.endswith("regions") else is_open)
    remedy = (
        "If there is such a table, add it under `tables`: totals with no ages, or net migration, will do."
    )
    problem = f"there is no table of {listed(absent)}, which will be inferred from the population's change."
    findings += [Finding("warning", "absent_table", "tables", problem, remedy)] * bool(absent)
    return findings


def check_base_year(population: Table, project: Project) -> list[Finding]:
    base_year, years = project.projection.base_year, population.frame["year"]
    regions = population.frame.loc[years == base_year, "region"]
    if regions.empty:
        problem = (
            f"there is no population for the base year, {base_year}; "
            f"it runs from {years.min()} to {years.max()}."
        )
        remedy = "Set `projection.base_year` to a year that the table has."
        return [Finding("error", "no_base_year", population.source, problem, remedy)]
    if regions.isin([*project.regions.exclude, *project.regions.unknown]).all():
        problem = f"every region in {base_year} is listed under `regions.exclude` or `regions.unknown`."
        return [Finding("error", "no_regions", population.source, problem, "Leave at least one.")]
    today = datetime.date.today().year
    if future := sorted(years[years.between(today + 1, base_year)].unique()):
        problem = f"the population of {listed(future)} lies in the future, but would be taken as observed."
        remedy = "Set `projection.base_year` to the last year that was observed."
        return [Finding("warning", "future_base_year", population.source, problem, remedy)]
    return []


def check_population_grid(population: Table, project: Project) -> list[Finding]:
    """Every region, sex and age needs a published count in every year that the table has."""
    regions, source = regions_of(population, project), population.source
    rows = population.frame[population.frame["region"].isin(regions)]
    findings = for_rows(rows[rows["status"] != PUBLISHED], source, partial(_unpublished, source))
    groups = table_groups(population) if "age" in rows else []
    if overlaps(groups):
        return findings

    years = sorted(population.frame["year"].unique())
    axes = {"year": years, "region": regions, "sex": SEXES, "age": [str(group) for group in groups]}
    axes = {name: labels for name, labels in axes.items() if name in rows}
    if len(rows.drop_duplicates(list(axes))) == prod(map(len, axes.values())):
        return findings
    present = set(rows[list(axes)].itertuples(index=False, name=None))
    absent = (dict(zip(axes, cell, strict=True)) for cell in product(*axes.values()) if cell not in present)
    remedy = "Add the row, with a count of 0 if nobody lives there, or correct a misspelt label."
    first_few = [
        Finding("error", "incomplete_population", source, f"there is no row for {cell_name(cell)}.", remedy)
        for cell in islice(absent, SHOWN)
    ]
    return findings + capped(first_few, source, prod(map(len, axes.values())) - len(present))


def _unpublished(source: str, row: dict[str, Any]) -> Finding:
    problem = f"the population of {cell_name(row)} is {row['status']}."
    remedy = "Give a count or an estimate: the population must be complete."
    return Finding("error", "incomplete_population", f"{source}, row {row['row']}", problem, remedy)
