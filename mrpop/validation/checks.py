"""All the checks, in order, with their errors reported together."""

from collections.abc import Mapping

from mrpop.findings import Finding, InputError
from mrpop.prepare import prepare_dataset
from mrpop.prepare.population import population_of
from mrpop.prepare.scope import in_scope
from mrpop.read.sources import Failures, read_what_can_be
from mrpop.settings import Project
from mrpop.tables import Table
from mrpop.validation.age_groups import check_age_groups
from mrpop.validation.at_risk import check_people_at_risk
from mrpop.validation.completeness import check_base_year, check_population_grid, check_tables_present
from mrpop.validation.regions import check_listed_regions, check_regions
from mrpop.validation.suites import check_suites


def load_checked(project: Project) -> tuple[dict[str, Table], tuple[Finding, ...]]:
    """Read and validate. The error for a file that cannot be read comes with those of the files that can."""
    tables, failures = read_what_can_be(project)
    return tables, _validate(tables, failures, project)


def validate(tables: Mapping[str, Table], project: Project) -> tuple[Finding, ...]:
    """The warnings and notes on tables that can be prepared. `InputError` holds every error found."""
    return _validate(tables, {}, project)


def _validate(tables: Mapping[str, Table], failures: Failures, project: Project) -> tuple[Finding, ...]:
    scoped, _ = in_scope(tables, project)
    by_table = check_suites(tables)
    for name, table in scoped.items():
        by_table[name] += [*table.remarks, *check_age_groups(table, project)]
    if "population" in tables:
        by_table["population"] += check_base_year(tables["population"], project)
        by_table["population"] += check_population_grid(scoped["population"], project)

    findings = [
        *check_tables_present({*tables, *failures}, scoped.get("population"), project),
        *(finding for found in (*failures.values(), *by_table.values()) for finding in found),
        *check_regions(scoped, project),
        *check_listed_regions(tables, project),
    ]
    # A table with errors of its own would only give misleading ones here.
    sound = {name: table for name, table in scoped.items() if not _errors(by_table[name])}
    if "population" in sound:
        findings += check_people_at_risk(sound, population_of(sound["population"], project), project)
    if errors := _errors(findings):
        raise InputError(errors)
    prepare_dataset(tables, project)  # so that whatever it would refuse is refused before anything is stored
    return tuple(findings)


def _errors(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]
