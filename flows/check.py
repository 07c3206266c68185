"""`mrpop check`: load and validate, and write the validation report."""

from dataclasses import replace
from pathlib import Path

from mrpop.bulletin.office import read_office
from mrpop.bulletin.validation_report import require_replaceable, write_report
from mrpop.core.findings import InputError
from mrpop.core.grading import graded
from mrpop.read.project_file import load_settings
from mrpop.release.obstacles import obstacles, small_cells
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.project import Project
from mrpop.studies.loading import examine_study
from mrpop.validation.checks import Examination, examine
from mrpop.validation.resources import check_resources
from mrpop.warehouse import store


def check(project: Path, data: Path | None = None, report: Path | None = None) -> int:
    """The report is written whether or not the tables pass. Only if they do are they stored."""
    settings = load_settings(project, data)
    report = report or (project if project.is_dir() else project.parent) / "validation.html"
    require_replaceable(report)
    if isinstance(settings, Project):
        examination = _with_outlook(_with_judgement(examine(settings), settings), settings)
    else:
        examination = examine_study(settings)
    write_report(report, examination, settings)
    print(f"Report: {report}\n", flush=True)
    examination.require_passed()

    store(settings.warehouse, examination.tables)
    for finding in sorted(examination.findings, key=lambda finding: finding.severity == "warning"):
        print(f"{finding.severity.capitalize()}: {finding}")
    for row in (
        examination.dataset.evidence if examination.dataset and examination.dataset.is_incomplete else ()
    ):
        print(f"\n{row.component}\n  Given:    {row.given}\n  Inferred: {row.inferred}")
    warnings = sum(finding.severity == "warning" for finding in examination.findings)
    print(
        f"\n{len(examination.tables)} tables passed, and are in {settings.warehouse}. Warnings: {warnings}."
    )
    return 0


def _with_outlook(examination: Examination, project: Project) -> Examination:
    """What `run` and `publish` will want. It is not about the data, so no release records it."""
    if examination.dataset is None:
        return examination
    small = small_cells(examination.dataset.finest, project.publication.threshold)
    found = [
        *graded(project.checks, check_resources(examination.dataset, project)),
        *obstacles(project.projection.draws, small),
    ]
    return replace(examination, on_preparation=(*examination.on_preparation, *found))


def _with_judgement(examination: Examination, project: Project) -> Examination:
    """Add any faults in what the project's assumptions and the office's files say of these tables."""
    if examination.dataset is None:
        return examination
    try:
        findings = require_judgement(examination.dataset, project)
        read_office(project.publication, examination.dataset.regions)
    except InputError as error:
        findings = error.findings
    return replace(examination, on_preparation=(*examination.on_preparation, *findings))
