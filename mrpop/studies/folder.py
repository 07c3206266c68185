"""Writing a study's tables and report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from mrpop.bulletin.drawing.pdf import require_pdf_support, write_pdf
from mrpop.bulletin.report_tables import convergence_table
from mrpop.core.findings import Finding
from mrpop.core.results import MAX_RHAT, MIN_ESS, diagnostics_table
from mrpop.release.folder import Release, staged
from mrpop.release.manifest import write_manifest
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
    inputs: Mapping[str, Mapping[str, str | int]] | None = None,
    extras: Callable[[Path], Mapping[str, object]] | None = None,
) -> Release:
    """Write a study into `folder`, which must be absent or empty. It appears whole or not at all.

    If a model failed the convergence gate, the study is written all the same, and marked as failed.
    """
    require_pdf_support()
    page = part_of(study, "report").page(result)
    findings = sorted(
        dict.fromkeys((*findings, *result.findings)), key=lambda found: found.severity != "warning"
    )
    diagnostics = diagnostics_table(result.diagnostics)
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
        inputs=inputs or {},
    )
    with staged(folder) as staging:
        (staging / "tables").mkdir()
        for name, table in {**result.tables, "diagnostics": diagnostics}.items():
            table.to_csv(staging / "tables" / f"{name}.csv", index=False, lineterminator="\n")
        (staging / "report.html").write_text(html, encoding="utf-8", newline="\n")
        write_pdf(html, staging / "report.pdf")
        models = [fit.record for fit in result.diagnostics]
        checks = {
            "convergence": {"passed": result.passed, "models": models},
            "findings": list(map(asdict, findings)),
        }
        added = extras(staging) if extras else None
        write_manifest(staging, "study", study, inputs or {}, checks, passed=result.passed, fields=added)
    warnings = tuple(finding for finding in findings if finding.severity == "warning")
    return Release(
        Path(folder), Path(folder, "report.html"), result.passed, tuple(page.main_points), warnings=warnings
    )
