"""Reading and validating the tables of a study."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from mrpop.core.findings import Finding, InputError
from mrpop.core.grading import graded
from mrpop.core.tables import TABLE_NAMES, Table
from mrpop.read.sources import Failures, read_tables, read_what_can_be
from mrpop.settings.study import Study
from mrpop.settings.tables import TableSettings
from mrpop.studies.methods import prepared
from mrpop.validation.checks import Examination
from mrpop.validation.regions import check_listed_regions
from mrpop.validation.severities import check_severities
from mrpop.validation.suites import check_suites, own_suites


def read_study_tables(study: Study, frames: Mapping[str, pd.DataFrame] | None = None) -> dict[str, Table]:
    """A study's tables and covariates: from `frames` if they are given, or else from the files it names."""
    return read_tables(study, frames)


def validate_study(tables: Mapping[str, Table], study: Study) -> tuple[Finding, ...]:
    """The warnings and notes on tables that can be studied. `InputError` holds the errors found."""
    examination = _examine(tables, {}, study)
    examination.require_passed()
    return examination.findings


def examine_study(study: Study) -> Examination:
    """Read and validate, without raising."""
    try:
        return _examine(*read_what_can_be(study), study)
    except InputError as error:
        return Examination({}, error.findings)


def _is_expected(remark: Finding, settings: TableSettings) -> bool:
    """Studies often take one column of a wide table. That the others go unused is then no news."""
    return remark.check == "unused_column" and "count" in settings.columns and not remark.remedy


def _examine(tables: Mapping[str, Table], failures: Failures, study: Study) -> Examination:
    counts = {name: table for name, table in tables.items() if name in TABLE_NAMES}
    suites, faults = own_suites(study.shared)
    remarks = [
        remark
        for name, table in tables.items()
        for remark in table.remarks
        if not _is_expected(remark, (dict(study.tables) | study.covariates)[name])
    ]
    findings = [
        *(faults or check_severities(study.checks, suites)),
        *(
            finding
            for found in (*failures.values(), *check_suites(counts, suites, study.checks).values())
            for finding in found
        ),
        *graded(study.checks, [*remarks, *check_listed_regions(counts, study.shared)]),
    ]
    examination = Examination(tables, tuple(findings))
    if any(finding.severity == "error" for finding in findings):
        return examination
    try:
        _, inquiry = prepared(tables, study)
    except InputError as error:
        return replace(examination, on_preparation=error.findings)
    return replace(examination, on_preparation=tuple(inquiry.findings))
