"""What a run shows in Prefect's UI. All are tables, so that no user's text is read as Markdown."""

from collections.abc import Iterable
from dataclasses import asdict

from prefect.artifacts import create_table_artifact

from mrpop.core.findings import Finding
from mrpop.release.folder import Release
from mrpop.release.formats import MANIFEST, read_manifest


def of_findings(findings: Iterable[Finding]) -> None:
    rows = [asdict(finding) for finding in findings] or [{"problem": "None was found."}]
    create_table_artifact(rows, key="validation", description="What validation found")


def of_release(release: Release) -> None:
    rows = [{"point": line} for line in (*release.headlines, f"Report: {release.report.resolve()}")]
    create_table_artifact(rows, key="headline-figures", description="The main results")
    if (release.folder / MANIFEST).exists():
        checks = read_manifest(release.folder)["checks"]
        of_findings(release.findings)
        models = checks["convergence"].get("models") or [{"passed": checks["convergence"]["passed"]}]
        create_table_artifact(models, key="convergence", description="The convergence gate")
