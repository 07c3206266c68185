"""The outputs of a finished release that are for the public.

A release's report and charts are already made from protected figures, so the public gets what was
approved. Its `tables/` and `draws/` hold every count. They are protected here, and the workbook and
SDMX are written again from them.
"""

import re
import shutil
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from markupsafe import escape

from mrpop.bulletin.drawing.pdf import start_pages
from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import quoted
from mrpop.machine.second_process import second_process
from mrpop.release.disclosure import Protection, find_protection, protect_draws, protect_tables
from mrpop.release.draw_files import ACCOUNTS, write_accounts, write_draws
from mrpop.release.edition import Edition
from mrpop.release.exports.sdmx import write_sdmx
from mrpop.release.exports.workbook import write_workbooks
from mrpop.release.formats import Manifest, pages_of, read_manifest
from mrpop.release.numbers import written_as
from mrpop.release.obstacles import obstacles, small_cells
from mrpop.release.pages import sources, templates, without_folders
from mrpop.release.table_files import OF_OBSERVED_COUNTS, read_table, read_tables, write_tables
from mrpop.release.wording import Wording
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Outputs
from mrpop.settings.publication import Publication
from mrpop.settings.section import is_formula
from mrpop.summary.accounts import ROWS_AT_ONCE
from mrpop.summary.draws import FILE, open_draws
from mrpop.summary.intervals import Interval

INTERNAL = re.compile("<!--internal-->.*?<!--/internal-->", re.DOTALL)
"""What the templates mark as only for the office. Users' text is escaped, so it cannot hold these marks."""
DATA_QUALITY = re.compile('<section id="data">.*?</section>', re.DOTALL)
PYRAMIDS = re.compile(r'"pyramids": \[\[\[.*?\]\]\]')
"""A profile's population by age in every year, as the report holds it for its script."""
NAMED = ("scenario", "region", "age", "measure", "question", "method", "model")
"""The columns of a release's tables that hold names of the office's choosing."""


def write_public(release: Path, folder: Path, remark: str = "") -> None:
    """Write the public outputs of a verified release into a folder, with any `remark` on its approval."""
    manifest, tables = read_manifest(release), read_tables(release / "tables")
    if "population" not in tables:
        raise input_error("not_a_release", release, "it has no table of the population.", "Make it again.")
    publication = Publication.model_validate(manifest["settings"]["publication"])
    outputs = Outputs.model_validate(manifest["settings"]["outputs"])

    population = tables["population"]
    if publication.threshold:
        tables = {name: table for name, table in tables.items() if name not in OF_OBSERVED_COUNTS}
    parents = {name: outputs.areas[name] for name in manifest.get("parents", ())}
    protection = find_protection(
        population, outputs, publication.hidden_below, list(parents), tables.get("groups")
    )
    if protection.cells and not manifest["stand_ins"]:
        protection = replace(protection, by_age=frozenset(place for place, _, _ in protection.cells))
    tables = protect_tables(tables, protection)

    def page(stem: str) -> str:
        html = _for_the_public((release / f"{stem}.html").read_text(encoding="utf-8"), manifest)
        html = PYRAMIDS.sub('"pyramids": []', html) if protection.by_age else html
        return html.replace("</body>", f'<p class="aside">{remark}</p>\n</body>') if remark else html

    folder.mkdir(exist_ok=True)
    stems = pages_of(manifest)
    with second_process(wanted=len(stems) > 1, sharing=True) as submit:
        write_pdfs = start_pages(folder, zip(stems, map(page, stems), strict=True), submit)
        _copy(release, folder, manifest, "charts/*", "draws/example.R")
        if publication.threshold:
            write_tables(folder / "tables", tables, manifest["title"])
        else:
            _copy(release, folder, manifest, "tables/*", "assumptions/*")
        if protection.is_needed:
            _write_draws(release, folder, protection)
        else:
            _copy(release, folder, manifest, "draws/*")
        title, identifier, synthetic = (manifest[name] for name in ("title", "identifier", "synthetic"))
        is_deterministic = manifest["settings"]["projection"].get("deterministic")
        intervals = () if is_deterministic else tuple(map(Interval, outputs.intervals))
        edition = Edition(title, identifier, publication, intervals, synthetic, draft=False, passed=True)
        with written_as(publication.numbers):
            say = Wording(publication.wording, population["region"].unique())
            write_workbooks(folder, tables, edition, say, parents)
        write_sdmx(folder / "sdmx", tables, edition)
        write_pdfs()


def obstacles_to(release: Path, manifest: Manifest, small_counts_are_public: bool) -> list[Finding]:
    """To approving and publishing a finished release."""
    if manifest["kind"] != "release":
        return []
    is_decided = small_counts_are_public or manifest["settings"]["publication"]["threshold"] is not None
    small = 0 if is_decided else small_cells(_base_year(release), None)
    return [*obstacles(manifest["draws"], small), *_formulas(release)]


def _formulas(release: Path) -> list[Finding]:
    """Names that today's reader refuses, in a release of an earlier version or of hand-made data."""
    names = set[str]()
    for table in (release / "tables").glob("*.csv"):
        labels = pd.read_csv(table, usecols=lambda column: column in NAMED, dtype="category", na_filter=False)
        names.update(name for _, column in labels.items() for name in column.cat.categories)
    problem, remedy = "a spreadsheet would take this name for a formula.", "Change it, and run again."
    return [
        Finding("error", "formula", quoted(name), problem, remedy)
        for name in sorted(filter(is_formula, names))
    ]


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
    labels, groups = ["region", "sex", "age"], release / "tables" / "groups.csv"
    table = read_table(
        groups if groups.exists() else groups.with_stem("population"), ["scenario", *labels, "year", "p50"]
    )
    base = table[(table["scenario"] == PRINCIPAL) & (table["year"] == table["year"].min())]
    detailed = [label for label in labels if base[label].nunique() > 1]
    return np.asarray(base.loc[(base[detailed] != TOTAL).all(axis=1), "p50"])


def _copy(release: Path, copy: Path, manifest: Manifest, *patterns: str) -> None:
    """Only what the manifest lists, and so nothing that has strayed into the folder."""
    for file in chain(*map(release.glob, patterns)):
        if (name := file.relative_to(release).as_posix()) in manifest["outputs"]:
            (copy / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(file, copy / name)


def _for_the_public(html: str, manifest: Manifest) -> str:
    """Reports of format 2, and templates that were copied then, mark no folders or advice as internal."""
    shorten = without_folders(str(escape(path)) for path in sources(manifest["inputs"]))
    html = DATA_QUALITY.sub(lambda section: shorten(section[0]), INTERNAL.sub("", html))
    advice = templates().from_string('{% from "macros.html" import with_code %} {{ with_code(remedy) }}</li>')
    for remedy in {finding["remedy"] for finding in manifest["checks"]["findings"]}:
        html = html.replace(advice.render(remedy=remedy), "</li>")
    return html


def _write_draws(release: Path, folder: Path, protection: Protection) -> None:
    with open_draws(release).data as draws:
        base_year = int(draws["year"][0])
        write_draws(draws, folder / FILE, partial(protect_draws, protection=protection, base_year=base_year))
    with pq.ParquetFile(release / ACCOUNTS) as accounts:
        parts = (batch.to_pandas() for batch in accounts.iter_batches(ROWS_AT_ONCE))
        write_accounts((part[~part["region"].isin(protection.withheld)] for part in parts), folder / ACCOUNTS)
