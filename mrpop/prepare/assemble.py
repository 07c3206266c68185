"""The whole path from valid tables to a `Dataset`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from mrpop.core.dataset import Dataset, Flows
from mrpop.core.findings import Finding, InputError
from mrpop.core.grading import graded
from mrpop.core.tables import INTERNATIONAL_TABLES, Table, year_labels
from mrpop.prepare.events import births_by_sex, events_of, never_counted
from mrpop.prepare.evidence import evidence_of
from mrpop.prepare.incomplete.completion import PARTNERS, complete
from mrpop.prepare.incomplete.given import is_detailed
from mrpop.prepare.margins import flows_from_margins
from mrpop.prepare.migration import flows_of
from mrpop.prepare.parents import has_two_levels, parents_of, upper_level
from mrpop.prepare.parts import with_parts
from mrpop.prepare.population import Population, population_of
from mrpop.prepare.scope import in_scope
from mrpop.settings.project import Project

EVENT_TABLES = ("births", "deaths", "immigration", "emigration")


def prepare_dataset(tables: Mapping[str, Table], project: Project) -> Dataset:
    """Everything that a forecast from the project's base year may know, from tables that passed validation.

    Raises `InputError` if a table has nothing usable by the base year.
    """
    labels = year_labels(tables)
    project = project.dated(labels)
    dataset = with_parts(_of_regions(tables, project), tables, project, _of_regions)
    dataset = replace(
        dataset,
        findings=tuple(graded(project.checks, dataset.findings)),
        year_labels=labels,
        parents=parents_of(tables["population"], dataset.regions, project),
    )
    return (
        replace(dataset, upper=upper_level(dataset, project)) if has_two_levels(dataset, project) else dataset
    )


def _of_regions(tables: Mapping[str, Table], project: Project) -> Dataset:
    tables, findings = in_scope(tables, project)
    population = population_of(tables["population"], project)
    findings += population.findings

    if len(population.regions) == 1:
        problem = "the table was not used, since there is only one region."
        unused = [tables.pop(name) for name in list(tables) if "internal" in name.split("_")]
        findings += [Finding("note", "one_region", table.source, problem) for table in unused]
    coarse, found = _coarse(tables, project, population)
    findings += found
    events, flows, errors = {}, None, list[Finding]()
    for name in (*EVENT_TABLES, "internal_migration", "internal_in"):
        if name not in tables or name in coarse:
            continue
        try:
            if name in EVENT_TABLES:
                events[name], found = events_of(tables[name], project.tables.of_flow(name), population)
            else:
                flows, found = _internal_migration(tables, project, population)
            findings += found
        except InputError as error:
            errors += error.findings
    if errors:
        raise InputError(errors)
    by_sex = None if project.tables.births.holds_rates else births_by_sex(tables.get("births"))
    weight = project.constants.open_group_weight
    given = Dataset(population.labelled(), events, flows, by_sex, tuple(findings))
    given = replace(given, open_group_weight=weight, lacks=population.lacks)

    has_no_past = project.projection.deterministic and len(population.years) == 1

    def completed(is_open: bool) -> Dataset:
        is_whole = not (coarse or (_lacks_something(given, is_open) and not has_no_past))
        return given if is_whole else complete(given, coarse, is_open, project, population)

    closed = False if tables.keys() & set(INTERNATIONAL_TABLES) else project.projection.closed
    has_internal = len(population.regions) == 1 or tables.keys() & {"internal_migration", "internal_in"}
    if closed is None and has_internal and {"births", "deaths"} <= tables.keys():
        dataset = _open_or_closed(completed, project.constants.closed_within)
    else:
        dataset = completed(not closed)
    dataset = replace(dataset, stated=frozenset(project.judgement.assumptions))
    return replace(dataset, evidence=evidence_of(dataset, tables, project))


def _open_or_closed(completed: Callable[[bool], Dataset], within: float) -> Dataset:
    """Of a project that has every table but those of international migration, and does not say why."""
    remedy = "If there is none, set `projection.closed: true`. If there is a table of it, add that."
    dataset = completed(True)
    net = next(dataset.net[name] for name in INTERNATIONAL_TABLES if name in dataset.net).totals.sum("region")
    if (rate := np.average(np.abs(net["count"] / net["exposure"]), weights=net["length"])) < within:
        problem = "births and deaths explain the nation's change, so the population is taken to be closed."
        dataset, finding = completed(False), Finding("note", "closed_population", "tables", problem)
    else:
        problem = (
            f"there is no table of international migration, and births and deaths leave {rate:.2%} of the "
            "nation a year unexplained, so it was inferred from the population's change."
        )
        finding = Finding("warning", "absent_table", "tables", problem, remedy)
    return replace(dataset, findings=(*dataset.findings, finding))


def _coarse(
    tables: Mapping[str, Table], project: Project, population: Population
) -> tuple[dict[str, Table], list[Finding]]:
    """The flows that the models cannot take as they are, and a warning for each that has unknown series."""
    flows = {name: table for name, table in tables.items() if name != "population"}
    names = {
        name
        for name in flows
        if population.lacks or not is_detailed(flows[name], project.tables.of_flow(name))
    }
    unknown = {
        name: never_counted(table, project.tables.of_flow(name), population)
        for name, table in flows.items()
        if name not in names and name != "internal_migration"
    }
    names |= {name for name, found in unknown.items() if found}
    names |= {name for name in PARTNERS if name in flows and PARTNERS[name] not in flows}
    names |= {PARTNERS[name] for name in names if name.startswith("internal_") and name in PARTNERS}
    return {name: table for name, table in flows.items() if name in names}, list(chain(*unknown.values()))


def _lacks_something(dataset: Dataset, is_open: bool) -> bool:
    """Whether a component has no table, or births or deaths stop at the last population but one."""
    dates, events = dataset.population["year"].values, dataset.events
    return (
        not {"births", "deaths"} <= set(events)
        or (is_open and "immigration" not in events)
        or (len(dataset.regions) > 1 and dataset.internal_migration is None)
        or (
            len(dates) > 1
            and any(events[name].count["period"][-1] <= dates[-2] for name in ("births", "deaths"))
        )
    )


def prepare_flows(tables: Mapping[str, Table], project: Project) -> tuple[Flows, tuple[Finding, ...]]:
    """Internal migration alone, from `population` and either `internal_migration` or the pair of totals."""
    tables, findings = in_scope(tables, project)
    population = population_of(tables["population"], project)
    flows, found = _internal_migration(tables, project, population)
    if flows is None:
        raise InputError(
            [Finding("error", "one_region", tables["population"].source, "there is only one region.")]
        )
    return flows, tuple(graded(project.checks, (*findings, *population.findings, *found)))


def _internal_migration(
    tables: Mapping[str, Table], project: Project, population: Population
) -> tuple[Flows | None, list[Finding]]:
    if len(population.regions) == 1:
        return None, []
    if "internal_migration" in tables:
        return flows_of(tables["internal_migration"], project.tables.internal_migration, population)
    return flows_from_margins(tables, project, population)
