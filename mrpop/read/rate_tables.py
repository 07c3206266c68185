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
from mrpop.read.cells.sheet import Sheet, column_name
from mrpop.read.cells.text import read_bytes
from mrpop.read.lookup import read_lookup
from mrpop.read.sources import expanded, from_files
from mrpop.read.tidy import Rows, tidy_rows, with_parts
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
    sheets, source, sha256 = from_files(place, settings, project.data, heading)
    if settings.holds_rates and any(title.casefold() == "count" for one in sheets for title in one.titles):
        remedy = f"If these are observed counts, set `{place}.measure: counts`."
        raise input_error("missing_column", source, "there is a column `count`, but no `rate`.", remedy)
    bounds = [bound for bound in BOUNDS if any(bound in map(column_name, one.cells) for one in sheets)]
    if len(bounds) == 1:
        problem = f"there is a column `{bounds[0]}`, but an interval needs `lower` and `upper`."
        raise input_error("missing_column", source, problem, "Give both, or neither.")
    columns, totals = (heading, *bounds), project.regions.totals
    rows = (tidy_rows(place, _only(column, columns, sheets), source, totals, LABELS) for column in columns)
    return [_table(each, sha256, project) for each in rows]


def read_assumption(place: str, settings: TableSettings, project: Project) -> tuple[Table, dict[str, int]]:
    """The table, whose years are NaN if it has none; and by column, a row whose total was passed over.

    Every stage asks for it, so the latest few are kept, by the contents of their files.
    """
    named = [file.path for file in (*settings.sources(), project.geography) if file]
    paths = [path for one in filter(None, named) for path in expanded(one, project.data)]
    contents = [hashlib.sha256(read_bytes(project.data / path, path.as_posix())).digest() for path in paths]
    key = repr((place, settings, project.regions, project.geography, paths, contents))
    _LATEST[key] = found = _LATEST.pop(key, None) or _assumption(place, settings, project)
    for old in list(_LATEST)[:-MOST_KEPT]:
        del _LATEST[old]
    return found


def _assumption(place: str, settings: TableSettings, project: Project) -> tuple[Table, dict[str, int]]:
    heading = settings.columns.get("count", "value")
    sheets, source, sha256 = from_files(place, settings, project.data, heading)
    rows = tidy_rows(place, _only(heading, PERCENTILES, sheets), source, project.regions.totals, LABELS)
    rows, parts = with_parts(rows, has_parts=True)
    rows = replace(rows, keys=[*rows.keys, *parts])
    table = _table(rows, sha256, project)
    totals = {
        key: int(rows.frame.loc[rows.frame[key] == TOTAL, "row"].iloc[0])
        for key in rows.keys
        if TOTAL in labels_of(rows.frame[key]) and TOTAL not in set(table.frame[key].unique())
    }
    return table if "year" in rows.keys else replace(table, frame=table.frame.assign(year=np.nan)), totals


def _only(column: str, figures: Sequence[str], sheets: list[Sheet]) -> list[Sheet]:
    """With one `column` as the counts, and without the other `figures`. A wide table has none of them."""
    others, kept = set(map(column_name, figures)) - {column_name(column)}, []
    for sheet in sheets:
        headings, request = list(map(column_name, sheet.cells)), sheet.request
        if column_name(column) in headings:
            request = request.stating(columns=request.settings.columns | {"count": column})
        cells = sheet.cells.loc[:, [heading not in others for heading in headings]]
        kept.append(replace(sheet, cells=cells, request=request))
    return kept


def _table(rows: Rows, sha256: str, project: Project) -> Table:
    if "year" not in rows.keys:
        years = constant(str(project.projection.base_year), len(rows.frame))
        rows = replace(rows, frame=rows.frame.assign(year=years), keys=[*rows.keys, "year"])
    # Merging regions adds up their figures, which would be nonsense for rates.
    ends, geography = region_columns(rows.name), None if rows.settings.holds_rates else project.geography
    is_regional = labels_of(rows.frame[ends[0]]) != [TOTAL]
    lookup = read_lookup(geography, project.data) if geography and is_regional else None
    table = assemble(rows, lookup, sha256)
    if errors := [finding for finding in table.remarks if finding.severity == "error"]:
        raise InputError(errors)
    frame = table.frame.assign(**{key: TOTAL for key in ("age", "sex") if key not in table.frame})
    return replace(table, frame=frame[~frame[ends].isin(project.regions.exclude).any(axis=1)])
