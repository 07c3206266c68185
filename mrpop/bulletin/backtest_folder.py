"""Writing a backtest's tables and report."""

from pathlib import Path

from mrpop.bulletin import accuracy
from mrpop.bulletin.drawing.pdf import write_page
from mrpop.core.results import Backtest
from mrpop.release.folder import Release, staged
from mrpop.release.manifest import FROM_PYTHON, Origin, write_manifest
from mrpop.release.pages import render_page
from mrpop.settings.project import Project


def write_backtest(
    folder: Path | str, *, project: Project, backtest: Backtest, origin: Origin = FROM_PYTHON
) -> Release:
    """Write a backtest into `folder`, which must be absent or empty. It appears whole or not at all."""
    main_points = accuracy.findings_in_words(backtest)
    tables = {
        "backtest.csv": backtest.scores,
        "calibration.csv": backtest.calibration,
        "diagnostics.csv": backtest.diagnostics,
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
        calibration=list(accuracy.calibration_panels(backtest)),
        errors=list(accuracy.error_panels(backtest)),
        tables=accuracy.score_tables(backtest),
    )
    checks = {"convergence": {"passed": backtest.passed}, "findings": backtest.findings}
    with staged(folder) as staging:
        write_page(staging, html, tables)
        write_manifest(staging, "backtest", project, origin, passed=backtest.passed, checks=checks)
    return Release(Path(folder), backtest.passed, main_points, findings=backtest.findings)
