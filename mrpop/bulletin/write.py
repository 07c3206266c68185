"""Writing a release."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pandas as pd

from mrpop.bulletin.drawing.pdf import letters_without_a_font, require_pdf_support, start_pages
from mrpop.bulletin.main_points import headlines
from mrpop.bulletin.office import read_office
from mrpop.bulletin.report import render_report
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.results import Projection
from mrpop.judgement.layers import layers
from mrpop.machine.second_process import second_process
from mrpop.release.contents import RESIDUAL_COLUMNS, Contents
from mrpop.release.disclosure import find_protection, protect_tables
from mrpop.release.draw_files import ACCOUNTS, write_accounts, write_draws
from mrpop.release.edition import Edition
from mrpop.release.exports.sdmx import write_sdmx
from mrpop.release.exports.workbook import write_workbooks
from mrpop.release.folder import NOT_CONVERGED, Release, staged
from mrpop.release.manifest import Inputs, write_manifest
from mrpop.release.numbers import written_as
from mrpop.release.obstacles import obstacles
from mrpop.release.table_files import write_tables
from mrpop.release.wording import Wording
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project
from mrpop.summary.accounts import account_rows
from mrpop.summary.draws import FILE
from mrpop.summary.plausibility import implausible_futures
from mrpop.summary.tables import Summary

DISAGREES = "mrpop and R disagree. See the report and crosscheck.csv."
UNBELIEVABLE = "the projected future is not believable."
MOST_REGIONS_IN_TURN = 4
"""With more, it repays the start of a process to typeset the PDF while the other files are written."""


def write_release(
    folder: Path | str,
    *,
    project: Project,
    dataset: Dataset,
    summary: Summary,
    projection: Projection,
    findings: Sequence[Finding] = (),
    residual: pd.DataFrame | None = None,
) -> Release:
    """Write a release into `folder`, which must be absent or empty. It appears whole or not at all.

    `findings` are reported with the dataset's own, each once; an error among them stops the release.
    `residual` sets past population change against its components. If a model failed the convergence gate,
    or the future is absurd, the release is written and marked as failed.
    """
    residual = pd.DataFrame(residual, columns=list(RESIDUAL_COLUMNS))
    return write_contents(folder, Contents(project, dataset, summary, projection, tuple(findings), residual))


def write_contents(folder: Path | str, contents: Contents) -> Release:
    """`write_release`, for a run, which may also have a backtest, a cross-check and an origin."""
    require_pdf_support()
    contents = completed(contents)
    project, dataset, origin = contents.project, contents.dataset, contents.origin
    publication, draws = project.publication, contents.summary.draws.data.sizes["draw"]
    office = read_office(publication, dataset.regions)

    tables, parents = contents.tables, list(dataset.parents)
    protection = find_protection(
        tables["population"],
        contents.projection.outputs,
        publication.hidden_below,
        parents,
        tables.get("groups"),
    )
    public = protect_tables(tables, protection)
    shown = replace(contents.with_tables(public), protection=protection)
    edition = Edition(
        project.title, origin.identifier, publication, shown.intervals, project.synthetic, True, shown.passed
    )
    say = Wording(publication.wording, dataset.regions)
    apart = len(dataset.regions) > MOST_REGIONS_IN_TURN and project.operations.workers != 1
    with (
        staged(folder) as staging,
        written_as(publication.numbers),
        second_process(wanted=apart, sharing=True) as submit,
    ):
        submit(require_pdf_support)
        pages, figures = render_report(shown, office, say)
        write_pdfs = start_pages(staging, pages, submit)
        missing_fonts = letters_without_a_font(
            (staging / "report.html").read_text(encoding="utf-8") + "".join(dataset.regions)
        )
        (staging / "charts").mkdir()
        for name, figure in figures.items():
            (staging / "charts" / f"{name}.csv").write_bytes(figure.csv)
        write_workbooks(staging, public, edition, say, dataset.parents)
        write_tables(staging / "tables", tables, project.title)
        _write_draws(staging, contents.summary)
        write_sdmx(staging / "sdmx", public, edition)
        write_pdfs()
        fields = {
            "checks": contents.checks,
            "draws": draws,
            "parents": parents,
            "evidence": dataset.evidence,
            "assumed_components": sorted(dataset.assumed),
            "stand_ins": contents.projection.threshold == publication.hidden_below > 0,
        }
        write_manifest(staging, "release", project, origin, passed=shown.passed, **fields)
        main_result = headlines(shown)
    findings = (*contents.findings, *missing_fonts, *obstacles(draws, contents.small_cells))
    return Release(Path(folder), shown.passed, main_result, _failure(contents), origin.identifier, findings)


def completed(contents: Contents) -> Contents:
    """With an identifier and every finding. Raises `InputError` if they cannot be released."""
    dataset, summary, origin = contents.dataset, contents.summary, contents.origin
    project = dataset.settled(contents.project)
    findings = tuple(dict.fromkeys((*contents.findings, *dataset.findings)))
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    if project.outputs.intervals != contents.projection.outputs.intervals:
        problem = "the projection was made with other levels."
        raise input_error("bad_setting", "outputs.intervals", problem, "Project again with these settings.")
    findings += _doubts(project, dataset, summary, origin.inputs)
    origin = replace(origin, identifier=origin.identifier or _identifier(project, summary))
    return replace(contents, project=project, findings=findings, origin=origin)


def _failure(contents: Contents) -> str:
    reasons = {
        NOT_CONVERGED: contents.failed_models,
        DISAGREES: contents.disagreeing_models,
        "\n  ".join([UNBELIEVABLE, *map(str, contents.absurdities)]): contents.absurdities,
    }
    return " Also, ".join(reason for reason, failed in reasons.items() if failed)


def _doubts(project: Project, dataset: Dataset, summary: Summary, inputs: Inputs) -> tuple[Finding, ...]:
    judgements = {name: list(layers(project, name).values()) for name in (PRINCIPAL, *project.scenarios)}
    files = {name: str(table["source"]) for name, table in inputs.items()}
    unnamed = {name: f"the {name} table" for name in ("population", *dataset.events)}
    return tuple(implausible_futures(summary, project, judgements, files or unnamed))


def _identifier(project: Project, summary: Summary) -> str:
    """The base year, and a digest of the title and the projected population."""
    rows = pd.util.hash_pandas_object(summary.population, index=False).to_numpy()
    digest = hashlib.sha256(project.title.encode() + rows.tobytes()).hexdigest()
    return f"{project.projection.base_year}-{digest[:10]}"


def _write_draws(folder: Path, summary: Summary) -> None:
    (folder / "draws").mkdir()
    write_accounts((part for ledger in summary.ledgers for part in account_rows(ledger)), folder / ACCOUNTS)
    write_draws(summary.draws.data, folder / FILE)
    (folder / "draws" / "example.R").write_bytes(files("mrpop.reports").joinpath("example.R").read_bytes())
