"""All the checks, in order, with their errors reported together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError
from mrpop.core.grading import graded
from mrpop.core.messages import said_once
from mrpop.core.tables import Table, year_labels
from mrpop.prepare import prepare_dataset
from mrpop.prepare.population import population_of
from mrpop.prepare.scope import in_scope
from mrpop.read.sources import Failures, read_what_can_be
from mrpop.settings.project import Project
from mrpop.validation.age_groups import check_age_groups
from mrpop.validation.at_risk import check_people_at_risk
from mrpop.validation.completeness import (
    check_base_year,
    check_population_grid,
    check_tables_present,
)
from mrpop.validation.plausibility import check_plausibility
from mrpop.validation.regions import (
    check_levels,
    check_listed_breaks,
    check_listed_regions,
    check_parents,
    check_recoded,
    check_regions,
)
from mrpop.validation.residual import accounting_residual, residual_findings, reversal_findings
from mrpop.validation.severities import check_severities
from mrpop.validation.suites import check_suites, own_suites


@dataclass(frozen=True)
class Examination:
    """All that could be learnt of a project's tables, whether or not they pass."""

    tables: Mapping[str, Table]
    """Those that could be read."""
    on_tables: tuple[Finding, ...]
    on_preparation: tuple[Finding, ...] = ()
    """What preparing the tables assumed, and gaps in the accounts. Errors in the tables prevent both."""
    residual: pd.DataFrame | None = None
    dataset: Dataset | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys((*self.on_tables, *self.on_preparation)))

    def require_passed(self) -> None:
        if errors := _errors(self.findings):
            raise InputError(errors)


def examine(project: Project) -> Examination:
    """Read and validate, without raising."""
    try:
        tables, failures = read_what_can_be(project)
    except InputError as error:
        return Examination({}, error.findings)
    return _examine(tables, failures, project)


def load_checked(project: Project) -> tuple[dict[str, Table], tuple[Finding, ...]]:
    """Read and validate. The error for a file that cannot be read comes with those of the files that can."""
    examination = examine(project)
    examination.require_passed()
    return dict(examination.tables), examination.on_tables


def validate(tables: Mapping[str, Table], project: Project) -> tuple[Finding, ...]:
    """The warnings and notes on tables that can be prepared. `InputError` holds every error found."""
    examination = _examine(tables, {}, project)
    examination.require_passed()
    return examination.on_tables


def _examine(tables: Mapping[str, Table], failures: Failures, project: Project) -> Examination:
    project = project.dated(year_labels(tables))
    examination = Examination(tables, tuple(_check(tables, failures, project)))
    if _errors(examination.on_tables):
        return examination
    # Whatever preparing would refuse is refused before anything is stored.
    try:
        dataset = prepare_dataset(tables, project)
    except InputError as error:
        return replace(examination, on_preparation=error.findings)
    residual = accounting_residual(dataset)
    gaps = graded(project.checks, [*reversal_findings(dataset, residual), *residual_findings(residual)])
    return replace(examination, on_preparation=(*dataset.findings, *gaps), residual=residual, dataset=dataset)


def _check(tables: Mapping[str, Table], failures: Failures, project: Project) -> list[Finding]:
    suites, faults = own_suites(project)
    by_table = check_suites(tables, suites, project.checks)
    scoped, _ = in_scope(tables, project)
    for name, table in scoped.items():
        found = [*table.remarks, *check_recoded(table, project), *check_age_groups(table)]
        if name == "population":
            found += check_base_year(tables[name], project) + check_population_grid(table, project)
            found += check_listed_breaks(table, project)
        by_table[name] += graded(project.checks, found)

    across = [*check_regions(scoped, project), *check_listed_regions(tables, project)]
    # A table with errors of its own would only give misleading ones here.
    sound = {name: table for name, table in scoped.items() if not _errors(by_table[name])}
    if "population" in sound:
        population = population_of(sound["population"], project)
        across += check_levels(tables["population"], project)
        across += check_parents(tables["population"], population.regions, project)
        if not _errors(graded(project.checks, across)):  # it compares regions
            across += check_plausibility(sound, population, project)
        across += check_people_at_risk(sound, population, project)
    present = check_tables_present({*tables, *failures}, scoped.get("population"), project)
    found = [finding for each in by_table.values() for finding in each]
    return [
        *(faults or check_severities(project.checks, suites)),
        *graded(project.checks, present),
        *(finding for each in failures.values() for finding in each),
        *_errors(found),
        *said_once(finding for finding in found if finding.severity != "error"),
        *graded(project.checks, across),
    ]


def _errors(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]
