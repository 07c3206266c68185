"""Reading the tables of a derived measure or a rival projection, which may lack any column of labels."""

from dataclasses import replace

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import InputError, input_error
from mrpop.core.tables import Table
from mrpop.read.assemble import assemble
from mrpop.read.cells.columns import constant, labels_of
from mrpop.read.cells.sheet import Sheet, column_name
from mrpop.read.lookup import read_lookup
from mrpop.read.sources import from_files
from mrpop.read.tidy import tidy_rows
from mrpop.settings.project import Project
from mrpop.settings.tables import TableSettings

LABELS = ("region", "age", "sex", "year")
BOUNDS = ("lower", "upper")


def read_rate_tables(place: str, settings: TableSettings, project: Project) -> list[Table]:
    """The figures of the table that `place` names, and then its lower and upper bounds if it has them.

    Each frame has all of `LABELS`. One that the file lacks is `Total`, or for years the base year.
    """
    heading = settings.columns.get("count", "rate" if settings.holds_rates else "count")

    def under(column: str) -> TableSettings:
        return settings.model_copy(update={"columns": settings.columns | {"count": column}})

    sheets, source, sha256 = from_files(place, under(heading), project.data)
    headings = {column_name(name) for sheet, _ in sheets for name in sheet.cells}
    if settings.holds_rates and any(title.casefold() == "count" for one, _ in sheets for title in one.titles):
        remedy = f"If these are observed counts, set `{place}.measure: counts`."
        raise input_error("missing_column", source, "there is a column `count`, but no `rate`.", remedy)
    bounds = [bound for bound in BOUNDS if bound in headings]
    if len(bounds) == 1:
        problem = f"there is a column `{bounds[0]}`, but an interval needs `lower` and `upper`."
        raise input_error("missing_column", source, problem, "Give both, or neither.")
    # Merging regions adds up their figures, which would be nonsense for rates.
    geography = None if settings.holds_rates else project.geography
    lookup = read_lookup(geography, project.data) if geography else None

    def table(column: str) -> Table:
        def alone(sheet: Sheet) -> Sheet:
            others = {column_name(heading), *BOUNDS} - {column_name(column)}
            kept = [not bounds or column_name(name) not in others for name in sheet.cells]
            return replace(sheet, cells=sheet.cells.loc[:, kept])

        own = under(column) if column_name(column) in headings else settings
        parts = [(alone(sheet), request) for sheet, request in sheets]
        rows = tidy_rows(place, parts, own, project.regions.totals, source, LABELS)
        if "year" not in rows.keys:
            years = constant(str(project.projection.base_year), len(rows.frame))
            rows = replace(rows, frame=rows.frame.assign(year=years), keys=[*rows.keys, "year"])
        is_regional = labels_of(rows.frame["region"]) != [TOTAL]
        frame, found = assemble(place, rows, own, lookup if is_regional else None, source)
        findings = [*rows.findings, *found]
        if errors := [finding for finding in findings if finding.severity == "error"]:
            raise InputError(errors)
        frame = frame.assign(**{key: TOTAL for key in LABELS if key not in frame})
        frame = frame[~frame["region"].isin(project.regions.exclude)]
        return Table(place, frame, source, sha256, tuple(dict.fromkeys(findings)))

    return [table(column) for column in (heading, *bounds)]
