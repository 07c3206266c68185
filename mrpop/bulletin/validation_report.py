"""The validation report: one page that opens offline."""

from pathlib import Path

import pandas as pd

from mrpop.bulletin.report_tables import evidence_table, residual_table
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import input_error
from mrpop.core.tables import MISSING, SUPPRESSED, TABLE_NAMES, Table
from mrpop.prepare.age_layout import table_groups
from mrpop.release import pages
from mrpop.release.contents import RESIDUAL_COLUMNS
from mrpop.settings.project import Project
from mrpop.settings.study import Study
from mrpop.validation.checks import Examination

_SIGNATURE = b'<p class="kind">Validation report</p>'


def require_replaceable(path: Path) -> None:
    """Only an earlier validation report is written over."""
    if path.exists() and not (
        path.is_file() and path.stat().st_size < 1e8 and _SIGNATURE in path.read_bytes()
    ):
        problem = "this exists, and is not a validation report."
        raise input_error("report", path, problem, "Move it, or name another file with `--report`.")


def write_report(path: Path, examination: Examination, project: Project | Study) -> None:
    residual = pd.DataFrame(examination.residual, columns=RESIDUAL_COLUMNS).dropna()
    page = pages.render_page(
        "validation.html",
        title=project.title,
        synthetic=project.synthetic,
        findings=examination.findings,
        tables=examination.tables,
        coverage=_coverage(examination),
        evidence=evidence_table(examination.dataset),
        years=_by_year(examination),
        residual=residual_table(residual, [name for name in residual["region"].unique() if name != TOTAL]),
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        problem = f"the report cannot be written: {error.strerror}."
        raise input_error("report", path, problem, "Name another file with `--report`.") from None


def _heading(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _coverage(examination: Examination) -> pages.Table:
    columns = ("Table", "Rows", "Regions", "Ages", "Years", "Zero", "Suppressed", "Missing", "Flagged")
    return pages.Table(columns, [_extent(table) for table in examination.tables.values() if len(table.frame)])


def _extent(table: Table) -> list[str]:
    frame, ages = table.frame, table_groups(table) if "age" in table.frame else ()
    regions = {region for column in table.region_columns for region in frame[column].unique()}
    kinds = [frame["count"] == 0, frame["status"] == SUPPRESSED, frame["status"] == MISSING]
    counts = [*(kind.sum() for kind in kinds), (frame["flag"] != "").sum() if "flag" in frame else 0]
    ranges = [f"{ages[0]} to {ages[-1]}" if ages else "", f"{frame['year'].min()} to {frame['year'].max()}"]
    return [
        _heading(table.name),
        f"{len(frame):,}",
        f"{len(regions):,}",
        *ranges,
        *(f"{count:,}" for count in counts),
    ]


def _by_year(examination: Examination) -> pages.Table:
    counts = {name: table for name, table in examination.tables.items() if name in TABLE_NAMES}
    sums = {name: _yearly_totals(table) for name, table in counts.items()}
    years = sorted({year for by_year in sums.values() for year in by_year.index})
    rows = [
        [str(year), *(f"{by_year[year]:,.0f}" if year in by_year else "" for by_year in sums.values())]
        for year in years
    ]
    return pages.Table(["Year", *map(_heading, sums)], rows)


def _yearly_totals(table: Table) -> pd.Series:
    """A year may be given in several margins, each of which holds every event."""
    frame = table.frame
    margins = [frame[key] == TOTAL for key in ("region", "age", "sex") if key in frame]
    return frame.groupby([frame["year"], *margins])["count"].sum().groupby("year").first()
