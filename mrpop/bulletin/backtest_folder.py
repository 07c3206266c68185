"""Writing a backtest's tables and report."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path

from mrpop.bulletin import accuracy
from mrpop.bulletin.drawing.pdf import require_pdf_support, write_pdf
from mrpop.core.results import Backtest
from mrpop.release.folder import Release, staged
from mrpop.release.manifest import write_manifest
from mrpop.release.pages import render_page
from mrpop.settings.project import Project


def write_backtest(
    folder: Path | str,
    *,
    project: Project,
    backtest: Backtest,
    inputs: Mapping[str, Mapping[str, str | int]] | None = None,
    extras: Callable[[Path], Mapping[str, object]] | None = None,
) -> Release:
    """Write a backtest into `folder`, which must be absent or empty. It appears whole or not at all."""
    require_pdf_support()
    main_points = accuracy.findings_in_words(backtest)
    tables = {
        "backtest": backtest.scores,
        "calibration": backtest.calibration,
        "diagnostics": backtest.diagnostics,
    }
    html = render_page(
        "backtest.html",
        title=project.title,
        synthetic=project.synthetic,
        backtest=backtest,
        main_points=main_points,
        methods={
            accuracy.METHODS.get(method, method): line for method, line in accuracy.lines(backtest).items()
        },
        calibration=accuracy.calibration_panels(backtest),
        errors=accuracy.error_panels(backtest),
        tables=accuracy.score_tables(backtest),
    )
    with staged(folder) as staging:
        for name, table in tables.items():
            table.to_csv(staging / f"{name}.csv", index=False, lineterminator="\n")
        (staging / "report.html").write_text(html, encoding="utf-8", newline="\n")
        write_pdf(html, staging / "report.pdf")
        checks = {
            "convergence": {"passed": backtest.passed},
            "findings": list(map(asdict, backtest.findings)),
        }
        added = extras(staging) if extras else None
        write_manifest(
            staging, "backtest", project, inputs or {}, checks, passed=backtest.passed, fields=added
        )
    warnings = tuple(finding for finding in backtest.findings if finding.severity == "warning")
    return Release(Path(folder), Path(folder, "report.html"), backtest.passed, main_points, warnings=warnings)
