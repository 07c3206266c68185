"""Writing a release."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mrpop.dataset import Dataset
from mrpop.findings import Finding, InputError
from mrpop.release.contents import RESIDUAL_COLUMNS, Contents
from mrpop.release.folder import staged
from mrpop.release.main_points import headlines
from mrpop.release.manifest import release_checks, write_manifest
from mrpop.release.pdf import require_pdf_support, write_pdf
from mrpop.release.report import render_report
from mrpop.results import Backtest, Crosscheck, Projection, Revision
from mrpop.settings import Project
from mrpop.summary import Summary

NOT_CONVERGED = "a model did not converge. Raise `sampling.attempts` or `sampling.draws` and run again."
DISAGREES = "mrpop and R disagree. See the report and crosscheck.csv."


@dataclass(frozen=True)
class Release:
    """A release that has been written."""

    folder: Path
    report: Path
    """The HTML report."""
    passed: bool
    """Whether it passed every gate."""
    headlines: tuple[str, ...]
    """The main result, in a few sentences."""
    failure: str = NOT_CONVERGED
    """Why it did not pass, if it did not."""
    identifier: str = ""


def write_release(
    folder: Path | str,
    *,
    project: Project,
    dataset: Dataset,
    summary: Summary,
    projection: Projection,
    findings: Sequence[Finding] = (),
    residual: pd.DataFrame | None = None,
    inputs: Mapping[str, Mapping[str, str | int]] | None = None,
    backtest: Backtest | None = None,
    crosscheck: Crosscheck | None = None,
    identifier: str | None = None,
    draft: bool = True,
    revision: Revision | None = None,
    extras: Callable[[Path], Mapping[str, object]] | None = None,
) -> Release:
    """Write a release into `folder`, which must be absent or empty. It appears whole or not at all.

    `findings` are reported with the dataset's own, each once; an error among them stops the release.
    `residual` sets past population change against its components, in `RESIDUAL_COLUMNS`. `inputs` gives
    each table's `source`, `sha256`, `rows` and `vintage`. If a model failed the convergence gate, the
    release is written all the same, and marked as failed. A `backtest` is summarised in the report.
    A `crosscheck` is a further gate.

    The `identifier` is printed on every page; by default it is derived from the results. A `draft` is
    marked as one. A `revision` is explained in the report. `extras` is given the folder just before the
    manifest is written: it may add files, and returns further fields for the manifest.
    """
    findings = tuple(dict.fromkeys((*findings, *dataset.findings)))
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    require_pdf_support()
    residual = pd.DataFrame(residual, columns=list(RESIDUAL_COLUMNS))
    identifier = identifier or _identifier(project, summary)
    contents = Contents(
        project,
        dataset,
        summary,
        projection,
        findings,
        residual,
        inputs or {},
        backtest,
        crosscheck,
        identifier,
        draft,
        revision,
    )
    passed = not contents.failed_models and not contents.disagreeing_models
    with staged(folder) as staging:
        _write_data(staging, contents)
        html = render_report(contents)
        (staging / "report.html").write_text(html, encoding="utf-8", newline="\n")
        write_pdf(html, staging / "report.pdf")
        fields = {"identifier": identifier, **(extras(staging) if extras else {})}
        checks = release_checks(contents)
        write_manifest(staging, "release", project, contents.inputs, checks, passed=passed, fields=fields)
    reasons = ((NOT_CONVERGED, contents.failed_models), (DISAGREES, contents.disagreeing_models))
    failure = " Also, ".join(reason for reason, models in reasons if models)
    return Release(
        Path(folder), Path(folder, "report.html"), passed, headlines(contents), failure, identifier
    )


def _identifier(project: Project, summary: Summary) -> str:
    """The base year, and a digest of the title and the projected population."""
    rows = pd.util.hash_pandas_object(summary.population, index=False).to_numpy()
    digest = hashlib.sha256(project.title.encode() + rows.tobytes()).hexdigest()
    return f"{project.projection.base_year}-{digest[:10]}"


def _write_data(folder: Path, contents: Contents) -> None:
    summary = contents.summary
    tables = {
        "population": summary.population,
        "components": summary.components,
        "indicators": summary.indicators,
        "diagnostics": summary.diagnostics,
        "residual": contents.residual,
        **summary.extra,
    }
    if contents.backtest is not None:
        tables["backtest"] = contents.backtest.scores
    if contents.crosscheck is not None:
        tables["crosscheck"] = contents.crosscheck.rows
    (folder / "tables").mkdir()
    for name, table in tables.items():
        table.to_csv(folder / "tables" / f"{name}.csv", index=False, lineterminator="\n")
    (folder / "draws").mkdir()
    summary.accounts.to_parquet(folder / "draws" / "accounts.parquet", index=False)
    summary.draws.write(folder)
