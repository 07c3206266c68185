"""Writing a study's tables and report."""

from collections.abc import Sequence
from pathlib import Path

from mrpop.bulletin.drawing.pdf import write_page
from mrpop.bulletin.report_tables import convergence_table
from mrpop.core.findings import Finding
from mrpop.core.results import MAX_RHAT, MIN_ESS, diagnostics_table
from mrpop.release.folder import Release, staged
from mrpop.release.manifest import FROM_PYTHON, Origin, write_manifest
from mrpop.release.pages import render_page
from mrpop.settings.study import Study
from mrpop.studies.methods import part_of
from mrpop.studies.results import StudyResult


def write_study(
    folder: Path | str,
    *,
    study: Study,
    result: StudyResult,
    findings: Sequence[Finding] = (),
    origin: Origin = FROM_PYTHON,
) -> Release:
    """Write a study into `folder`, which must be absent or empty. It appears whole or not at all.

    If a model failed the convergence gate, the study is written all the same, and marked as failed.
    """
    page = part_of(study, "report").page(result)
    findings = sorted(
        dict.fromkeys((*findings, *result.findings)), key=lambda found: found.severity != "warning"
    )
    html = render_page(
        "study.html",
        title=study.title,
        synthetic=study.synthetic,
        page=page,
        method=study.study.method,
        passed=result.passed,
        findings=findings,
        convergence=convergence_table(result.diagnostics),
        gate=f"R-hat at most {MAX_RHAT}, effective sizes of at least {MIN_ESS}, and no divergences.",
        inputs=origin.inputs,
    )
    tables = {**result.tables, "diagnostics": diagnostics_table(result.diagnostics)}
    models = [fit.record for fit in result.diagnostics]
    checks = {"convergence": {"passed": result.passed, "models": models}, "findings": findings}
    with staged(folder) as staging:
        write_page(staging, html, {f"tables/{name}.csv": table for name, table in tables.items()})
        write_manifest(staging, "study", study, origin, passed=result.passed, checks=checks)
    points = tuple(page.main_points)
    return Release(
        Path(folder), result.passed, points, identifier=origin.identifier, findings=tuple(findings)
    )
