"""Reading tables of rates, assumptions and rival projections, which may lack any column of labels."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import InputError, input_error
from mrpop.core.tables import Table, region_columns
from mrpop.read.assemble import assemble
from mrpop.read.cells.columns import constant, labels_of
from mrpop.read.cells.sheet import column_name
from mrpop.read.cells.text import read_bytes
from mrpop.read.lookup import read_lookup
from mrpop.read.parts import with_parts
from mrpop.read.sources import Origin, expanded, from_files
from mrpop.read.tidy import Rows, tidy_rows
from mrpop.settings.project import Project
from mrpop.settings.tables import TableSettings

LABELS = ("region", "age", "sex", "year")
BOUNDS = ("lower", "upper")
PERCENTILES = ("p10", "p90")
"""A release writes them beside each `value` of its assumptions."""
MOST_KEPT = 24
_LATEST: dict[str, tuple[Table, dict[str, int]]] = {}


def read_rate_tables(place: str, settings: TableSettings, project: Project) -> list[Table]:
    """The figures of the table that `place` names, and then its lower and upper bounds if it has them.

    Each frame has all of `LABELS`. One that the file lacks is `Total`, or for years the base year.
    """
    heading = settings.columns.get("count", "rate" if settings.holds_rates else "count")
    sheets, source, _ = origin = from_files(place, _under(heading, settings), project.data)
    if settings.holds_rates and any(title.casefold() == "count" for one, _ in sheets for title in one.titles):
        remedy = f"If these are observed counts, set `{place}.measure: counts`."
        raise input_error("missing_column", source, "there is a column `count`, but no `rate`.", remedy)
    bounds = [bound for bound in BOUNDS if bound in _headings(origin)]
    if len(bounds) == 1:
        problem = f"there is a column `{bounds[0]}`, but an interval needs `lower` and `upper`."
        raise input_error("missing_column", source, problem, "Give both, or neither.")
    columns = (heading, *bounds)
    return [
        _table(place, _rows(place, origin, column, columns, settings, project), origin, settings, project)
        for column in columns
    ]


def read_assumption(place: str, settings: TableSettings, project: Project) -> tuple[Table, dict[str, int]]:
    """The table, whose years are NaN if it has none; and by column, a row whose total was passed over.

    Every stage asks for it, so the latest few are kept, by the contents of their files.
    """
    named = [
        *(file.path for file in settings.sources()),
        project.geography.path if project.geography else None,
    ]
    paths = [path for one in filter(None, named) for path in expanded(one, project.data)]
    contents = [hashlib.sha256(read_bytes(project.data / path, path.as_posix())).digest() for path in paths]
    key = repr((place, settings, project.regions, project.geography, paths, contents))
    _LATEST[key] = found = _LATEST.pop(key, None) or _assumption(place, settings, project)
    for old in list(_LATEST)[:-MOST_KEPT]:
        del _LATEST[old]
    return found


def _assumption(place: str, settings: TableSettings, project: Project) -> tuple[Table, dict[str, int]]:
    heading = settings.columns.get("count", "value")
    origin = from_files(place, _under(heading, settings), project.data)
    rows = _rows(place, origin, heading, PERCENTILES, settings, project)
    rows, parts = with_parts(place, rows, settings, origin[1], has_parts=True)
    rows = replace(rows, keys=[*rows.keys, *parts])
    table = _table(place, rows, origin, settings, project)
    totals = {
        key: int(rows.frame.loc[rows.frame[key] == TOTAL, "row"].iloc[0])
        for key in rows.keys
        if TOTAL in labels_of(rows.frame[key]) and TOTAL not in set(table.frame[key].unique())
    }
    return table if "year" in rows.keys else replace(table, frame=table.frame.assign(year=np.nan)), totals


def _under(heading: str, settings: TableSettings) -> TableSettings:
    return settings.model_copy(update={"columns": settings.columns | {"count": heading}})


def _headings(origin: Origin) -> set[str]:
    return {column_name(name) for sheet, _ in origin[0] for name in sheet.cells}


def _rows(
    place: str, origin: Origin, column: str, figures: Sequence[str], settings: TableSettings, project: Project
) -> Rows:
    """Of one `column` of numbers, without the other columns of `figures`."""
    others = set(map(column_name, figures)) - {column_name(column)}
    sheets = [
        (
            replace(
                sheet, cells=sheet.cells.loc[:, [column_name(name) not in others for name in sheet.cells]]
            ),
            request,
        )
        for sheet, request in origin[0]
    ]
    own = _under(column, settings) if column_name(column) in _headings(origin) else settings
    return tidy_rows(place, sheets, own, project.regions.totals, origin[1], LABELS)


def _table(place: str, rows: Rows, origin: Origin, settings: TableSettings, project: Project) -> Table:
    _, source, sha256 = origin
    if "year" not in rows.keys:
        years = constant(str(project.projection.base_year), len(rows.frame))
        rows = replace(rows, frame=rows.frame.assign(year=years), keys=[*rows.keys, "year"])
    # Merging regions adds up their figures, which would be nonsense for rates.
    ends, geography = region_columns(place), None if settings.holds_rates else project.geography
    is_regional = labels_of(rows.frame[ends[0]]) != [TOTAL]
    lookup = read_lookup(geography, project.data) if geography and is_regional else None
    frame, found = assemble(place, rows, settings, lookup, source)
    findings = [*rows.findings, *found]
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    frame = frame.assign(**{key: TOTAL for key in ("age", "sex") if key not in frame})
    frame = frame[~frame[ends].isin(project.regions.exclude).any(axis=1)]
    return Table(place, frame, source, sha256, tuple(dict.fromkeys(findings)))
