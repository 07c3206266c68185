"""Which age groups a table is modelled in, and which of them each of its labels falls in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, listed
from mrpop.core.tables import Table
from mrpop.settings.tables import MigrationSettings

OPEN_BIRTHS_WIDTH = 5
"""The years of age that an open-ended group of mothers is taken to span."""


@dataclass(frozen=True)
class AgeLayout:
    groups: tuple[AgeGroup, ...]
    """Ascending and contiguous."""
    positions: Mapping[str, int]
    """The group of each label. Labels that are left out have none."""
    findings: tuple[Finding, ...] = ()


def table_groups(table: Table) -> list[AgeGroup]:
    """The distinct age groups of a table, youngest first."""
    groups = age_groups(label for label in table.frame["age"].unique() if label != TOTAL)
    return sorted(groups, key=lambda group: (group.start, group.stop is None, group.stop))


def population_layout(table: Table) -> AgeLayout:
    """The population's own groups, the last of them open."""
    given = table_groups(table)
    groups = (*given[:-1], AgeGroup(given[-1].start, None))
    problem = f"the last age group, {given[-1]}, was taken as the open group {groups[-1]}."
    notes = (Finding("note", "open_age", table.source, problem),) if groups[-1] != given[-1] else ()
    return AgeLayout(groups, {str(group): position for position, group in enumerate(given)}, notes)


def event_layout(table: Table, population: Sequence[AgeGroup]) -> AgeLayout:
    """From birth to an open group that starts no later than the population's."""
    return _to_open_group(table, {str(group): group for group in table_groups(table)}, 0, population, [])


def transition_layout(table: Table, settings: MigrationSettings, population: Sequence[AgeGroup]) -> AgeLayout:
    """Ages at the end of the interval, without those of children born during it."""
    interval = settings.interval
    shift = interval if settings.age_at == "start" else 0
    given, notes = {}, []
    for group in table_groups(table):
        stop = None if group.stop is None else group.stop + shift
        if stop is None or stop > interval:
            given[str(group)] = AgeGroup(max(group.start + shift, interval), stop)
        if group.start + shift < interval:
            count = amount(table.frame.loc[table.frame["age"] == str(group), "count"].sum())
            fate = f"taken as {given[str(group)]}" if str(group) in given else "left out"
            problem = f"nobody under {interval} was alive when the interval began, so age {group}"
            notes.append(Finding("note", "unborn", table.source, f"{problem} ({count} people) was {fate}."))
    if not given:
        raise input_error(
            "unborn", table.source, f"no age is {interval} or over.", "Check `interval` and `age_at`."
        )
    if shift:
        problem = f"ages at the start of the interval were raised by {shift}, to ages at its end."
        notes.append(Finding("note", "age_at_start", table.source, problem))
    return _to_open_group(table, given, min(group.start for group in given.values()), population, notes)


def birth_layout(table: Table, population: Sequence[AgeGroup]) -> AgeLayout:
    """The mothers' ages that the table spans, all as closed groups."""
    open_age = population[-1].start
    births = table.frame.groupby("age")["count"].sum()
    given, notes = {}, []
    for group in table_groups(table):
        stop = group.stop or max(min(group.start + OPEN_BIRTHS_WIDTH, open_age), group.start + 1)
        closed = AgeGroup(group.start or max(stop - OPEN_BIRTHS_WIDTH, 0), stop)
        if stop > open_age and births[str(group)] > 0:
            problem = f"there are births to mothers aged {group}, but the population ends with {open_age}+."
            raise input_error("age_range", table.source, problem, "Give the population in more age groups.")
        if stop > open_age:
            problem = (
                f"age {group}, which has no births and reaches the population's open group, was left out."
            )
        else:
            given[str(group)] = closed
            problem = f"births to mothers aged {group} were taken to be at ages {closed}."
        if stop > open_age or closed != group:
            notes.append(Finding("note", "open_mothers_age", table.source, problem))
    if not given:
        raise input_error(
            "age_range", table.source, "no age of mothers lies below the population's open group."
        )
    first, last = (
        min(group.start for group in given.values()),
        max(group.stop or 0 for group in given.values()),
    )
    return _layout(table, given, _contiguous(given, first, last, population), notes)


def _to_open_group(
    table: Table, given: dict[str, AgeGroup], first: int, population: Sequence[AgeGroup], notes: list[Finding]
) -> AgeLayout:
    open_age = population[-1].start
    oldest = [label for label, group in given.items() if group.stop is None or group.stop > open_age]
    last = AgeGroup(min([open_age, *(given[label].start for label in oldest)]), None)
    if any(given[label] != last for label in oldest):
        problem = (
            f"ages {listed(oldest)} were taken together as {last}, "
            f"since the population ends with {open_age}+."
        )
        notes = [*notes, Finding("note", "open_age", table.source, problem)]
    given = given | dict.fromkeys(oldest, last)
    return _layout(table, given, (*_contiguous(given, first, last.start, population), last), notes)


def _contiguous(
    given: Mapping[str, AgeGroup], first: int, last: int, population: Sequence[AgeGroup]
) -> tuple[AgeGroup, ...]:
    """The given groups between two ages, with the population's groups in any gaps."""
    closed = [range(group.start, group.stop) for group in given.values() if group.stop is not None]
    edges = {first, last, *(ages.start for ages in closed), *(ages.stop for ages in closed)}
    edges |= {group.start for group in population if not any(group.start in ages for ages in closed)}
    return tuple(
        AgeGroup(*ends) for ends in pairwise(sorted(edge for edge in edges if first <= edge <= last))
    )


def _layout(
    table: Table, given: Mapping[str, AgeGroup], groups: tuple[AgeGroup, ...], notes: list[Finding]
) -> AgeLayout:
    if added := [group for group in groups if group not in given.values()]:
        problem = f"there are no rows for ages {listed(added)}, which were filled in as absent rows."
        remedy = (
            "If the table's last age is meant to be open, write it with a +. "
            f"See `tables.{table.name}.absent`."
        )
        notes = [*notes, Finding("note", "ages_filled", table.source, problem, remedy)]
    return AgeLayout(groups, {label: groups.index(group) for label, group in given.items()}, tuple(notes))
