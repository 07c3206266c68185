"""The outputs of a finished release that are for the public.

A release's report and charts are already made from protected figures, so the public gets what was
approved. Its `tables/` and `draws/` hold every count. They are protected here, and the workbook and
SDMX are written again from them.
"""

import re
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from markupsafe import escape

from mrpop.bulletin.drawing.pdf import require_pdf_support, write_pdf
from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.findings import Finding, input_error
from mrpop.release.disclosure import Protection, find_protection, protect_draws, protect_tables
from mrpop.release.draw_files import ACCOUNTS, write_accounts, write_draws
from mrpop.release.edition import Edition
from mrpop.release.folder import staged
from mrpop.release.formats import Manifest, read_manifest
from mrpop.release.numbers import written_as
from mrpop.release.obstacles import obstacles, small_cells
from mrpop.release.pages import templates, without_folders
from mrpop.release.sdmx import write_sdmx
from mrpop.release.table_files import read_tables, write_tables
from mrpop.release.wording import Wording
from mrpop.release.workbook import write_workbook
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Outputs
from mrpop.settings.publication import Publication
from mrpop.summary.accounts import ROWS_AT_ONCE
from mrpop.summary.draws import FILE, open_draws
from mrpop.summary.intervals import Interval

INTERNAL = re.compile("<!--internal-->.*?<!--/internal-->", re.DOTALL)
"""What the templates mark as only for the office. Users' text is escaped, so it cannot hold these marks."""
DATA_QUALITY = re.compile('<section id="data">.*?</section>', re.DOTALL)
PYRAMIDS = re.compile(r'"pyramids": \[\[\[.*?\]\]\]')
"""A profile's population by age in every year, as the report holds it for its script."""
OF_OBSERVED_COUNTS = ("residual", "crosscheck")
"""The tables that stay with the office if it has set a threshold."""


def write_public(release_folder: Path | str, destination: Path | str, remark: str = "") -> None:
    """Write the public outputs, without the draft mark, into a folder that is absent or empty.

    A `remark` on the approval is added to the report.
    """
    release = Path(release_folder)
    require_pdf_support()
    try:
        manifest = read_manifest(release)
        publication = Publication.model_validate(manifest["settings"]["publication"])
        outputs = Outputs.model_validate(manifest["settings"]["outputs"])
        html = _for_the_public((release / "report.html").read_text(encoding="utf-8"), manifest)
        tables = read_tables(release / "tables")
        population = tables["population"]
        edition = Edition(
            manifest["title"],
            manifest["identifier"],
            publication,
            tuple(map(Interval, outputs.intervals)),
            synthetic=manifest["synthetic"],
            draft=False,
            passed=manifest["status"] == "passed",
        )
    except (OSError, ValueError, KeyError):
        problem, remedy = (
            "this is not the whole release of a projection.",
            "Give the folder that `mrpop run` wrote.",
        )
        raise input_error("not_a_release", release, problem, remedy) from None

    if remark:
        html = html.replace("</body>", f'<p class="aside">{remark}</p>\n</body>')
    if publication.threshold:
        tables = {name: table for name, table in tables.items() if name not in OF_OBSERVED_COUNTS}
    protection = find_protection(population, outputs, publication.hidden_below)
    if protection.cells and not manifest["stand_ins"]:
        protection = replace(protection, by_age=frozenset(place for place, _, _ in protection.cells))
        html = PYRAMIDS.sub('"pyramids": []', html)
    tables = protect_tables(tables, protection)
    with staged(destination) as staging, written_as(publication.numbers):
        if publication.threshold:
            write_tables(staging / "tables", tables, edition.title)
        else:
            _copy(release, staging, manifest, "tables")
        write_workbook(staging, tables, edition, Wording(publication.wording, population["region"].unique()))
        write_sdmx(staging / "sdmx", tables, edition)
        _copy(release, staging, manifest, "charts")
        _write_draws(release, staging, protection)
        (staging / "report.html").write_text(html, encoding="utf-8", newline="\n")
        write_pdf(html, staging / "report.pdf")


def obstacles_to(release: Path, manifest: Manifest, small_counts_are_public: bool) -> list[Finding]:
    """To approving and publishing a finished release."""
    if manifest["kind"] != "release":
        return []
    is_decided = small_counts_are_public or manifest["settings"]["publication"]["threshold"] is not None
    return obstacles(manifest["draws"], 0 if is_decided else small_cells(_base_year(release), None))


def cautions(release: Path) -> list[str]:
    """What someone who approves or publishes a release should know about its small counts."""
    manifest = read_manifest(release)
    threshold = manifest["kind"] == "release" and manifest["settings"]["publication"]["threshold"]
    if threshold and not manifest["stand_ins"] and (_base_year(release) < threshold).any():
        return [
            "this projection started from the hidden counts themselves, so the public copy withholds the "
            "projections by age of every place that has one. To publish them, make the release again."
        ]
    return []


def _base_year(release: Path) -> Floats:
    """The cells of its population, without their totals."""
    labels = ["region", "sex", "age"]
    columns = dict.fromkeys(["scenario", *labels], "category") | {"year": "int", "p50": "float"}
    table = pd.read_csv(
        release / "tables" / "population.csv", usecols=list(columns), dtype=columns, keep_default_na=False
    )
    base = table[(table["scenario"] == PRINCIPAL) & (table["year"] == table["year"].min())]
    return np.asarray(base.loc[(base[labels] != TOTAL).all(axis=1), "p50"])


def _copy(release: Path, copy: Path, manifest: Manifest, part: str) -> None:
    """Only what the manifest lists, and so nothing that has strayed into the folder."""
    (copy / part).mkdir()
    for file in (release / part).iterdir():
        if f"{part}/{file.name}" in manifest["outputs"]:
            shutil.copyfile(file, copy / part / file.name)


def _for_the_public(html: str, manifest: Manifest) -> str:
    """Reports of format 2, and templates that were copied then, mark no folders or advice as internal."""
    sources = (path for table in manifest["inputs"].values() for path in table["source"].split(" + "))
    shorten = without_folders(str(escape(path)) for path in sources)
    html = DATA_QUALITY.sub(lambda section: shorten(section[0]), INTERNAL.sub("", html))
    advice = templates().from_string('{% from "macros.html" import with_code %} {{ with_code(remedy) }}</li>')
    for remedy in {finding["remedy"] for finding in manifest["checks"]["findings"]}:
        html = html.replace(advice.render(remedy=remedy), "</li>")
    return html


def _write_draws(release: Path, folder: Path, protection: Protection) -> None:
    (folder / "draws").mkdir()
    shutil.copyfile(release / "draws" / "example.R", folder / "draws" / "example.R")
    if not protection.cells:
        for file in (FILE, ACCOUNTS):
            shutil.copyfile(release / file, folder / file)
        return
    with open_draws(release).data as draws:
        base_year = int(draws["year"][0])
        write_draws(draws, folder / FILE, partial(protect_draws, protection=protection, base_year=base_year))
    with pq.ParquetFile(release / ACCOUNTS) as accounts:
        parts = (batch.to_pandas() for batch in accounts.iter_batches(ROWS_AT_ONCE))
        write_accounts((part[~part["region"].isin(protection.withheld)] for part in parts), folder / ACCOUNTS)
