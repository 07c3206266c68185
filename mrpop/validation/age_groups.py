"""Whether a table's age groups fit together."""

from collections.abc import Sequence
from itertools import pairwise

from mrpop.core.ages import AgeGroup
from mrpop.core.findings import Finding
from mrpop.core.messages import capped
from mrpop.core.tables import Table
from mrpop.prepare.age_layout import table_groups

PRACTICALLY_OPEN = 100
"""A population whose last group reaches this age may leave that group closed."""


def overlaps(groups: Sequence[AgeGroup]) -> list[tuple[AgeGroup, AgeGroup]]:
    """The neighbours, among groups in ascending order, that have ages in common."""
    return [
        (first, second)
        for first, second in pairwise(groups)
        if first.stop is None or first.stop > second.start
    ]


def check_age_groups(table: Table) -> list[Finding]:
    groups = table_groups(table) if "age" in table.frame else []
    if not groups:
        return []
    findings = [
        Finding(
            "error",
            "overlapping_ages",
            _place(table, second),
            f"age {second} overlaps age {first} (row {_first_row(table, first)}).",
            "Use one set of age groups throughout the table, with no subtotals.",
        )
        for first, second in overlaps(groups)
    ]
    if findings:
        return capped(findings, table.source)
    # The ages that a flow skips are absent rows.
    return _gaps(table, groups) + _population_range(table, groups) if table.name == "population" else []


def _gaps(table: Table, groups: Sequence[AgeGroup]) -> list[Finding]:
    gaps = [
        AgeGroup(first.stop or 0, second.start)
        for first, second in pairwise(groups)
        if first.stop != second.start
    ]
    findings = [
        Finding("error", "age_gap", table.source, f"there are no rows for age {gap}.", "Add them.")
        for gap in gaps
    ]
    return capped(findings, table.source)


def _population_range(table: Table, groups: Sequence[AgeGroup]) -> list[Finding]:
    first, last = groups[0], groups[-1]
    faults = []
    if first.start > 0:
        faults.append((first, f"the youngest age is {first}.", "The population must start at age 0."))
    if len(groups) == 1:
        faults.append((first, f"{first} is the only age group.", "Give the population by age."))
    elif last.stop is not None and last.stop < PRACTICALLY_OPEN:
        remedy = f"If it includes everyone older, write it as {last.start}+."
        faults.append((last, f"the oldest age group, {last}, is not open.", remedy))
    return [Finding("error", "age_range", _place(table, group), *fault) for group, *fault in faults]


def _first_row(table: Table, group: AgeGroup) -> int:
    return int(table.frame.loc[table.frame["age"] == str(group), "row"].min())


def _place(table: Table, group: AgeGroup) -> str:
    return f"{table.source}, row {_first_row(table, group)}"
