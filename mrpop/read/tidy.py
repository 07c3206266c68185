"""From the sheets of one table to its rows, each parsed but none yet added up or left out as a total."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted, said_once
from mrpop.core.tables import TABLE_NAMES, region_columns, setting_of
from mrpop.read.cells.ages import is_remaining_ages
from mrpop.read.cells.columns import constant, labels_of, overwritten, stacked, tells_apart, unpaired, where
from mrpop.read.cells.headings import split_headings
from mrpop.read.cells.labels import is_total
from mrpop.read.cells.sheet import COLUMNS, Request, Sheet, column_name
from mrpop.read.counts import parse_counts, unclear_signs
from mrpop.read.dates import Dates, dates_of, descriptions
from mrpop.read.dimensions import parse_labels, with_remaining_ages
from mrpop.read.formats.detection import SHEET
from mrpop.read.layouts.roles import OWN_COLUMNS, UNNAMED, Columns, identify, year_of_birth
from mrpop.read.selection import select, unmatched_labels
from mrpop.read.units import stated_units, unit_findings
from mrpop.settings.tables import TableSettings


@dataclass(frozen=True)
class Rows:
    frame: pd.DataFrame
    """Labels as categories, then `count`, `status`, `flag`, and the `source` and `row` of each."""
    keys: list[str]
    """The table's own columns of labels."""
    summed: list[str]
    """The columns to add up over."""
    findings: list[Finding]
    dates: Dates = field(default_factory=dict)
    """The day of each year's count, where the files give one."""
    has_spans: bool = False
    """Whether the years were written as spans such as 2015/16, which place themselves."""


def tidy_rows(
    name: str,
    sheets: Sequence[tuple[Sheet, Request]],
    settings: TableSettings,
    totals: Collection[str],
    source: str,
    optional: Collection[str] = (),
) -> Rows:
    """Raises `InputError` with every cell that cannot be understood. `totals` name sums of all regions.

    The table may lack the `optional` columns.
    """
    prefix = f"{setting_of(name)}."
    optional = [*optional, *_optional(name)]
    required = [column for column in _columns(name) if column not in optional]
    _require_chosen_sheets(sheets, settings)
    for sheet, request in sheets:
        _require_counts(sheet, request, settings)
    files = [_identified(name, required, sheet, settings, request) for sheet, request in sheets]
    findings = list(unmatched_labels(files, settings, source, prefix))
    parts = [
        _rows(name, required, columns, *given, settings, totals)
        for columns, given in zip(files, sheets, strict=True)
    ]
    findings += said_once([finding for part in parts for finding in part.findings], but_for_numbers=True)
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    if len({"triangle" in part.keys for part in parts}) > 1:
        problem = "the files do not all have the same columns: some lack `triangle`."
        raise input_error("missing_column", source, problem, f"Add up over it with `{prefix}sum`.")

    # A file that lacks a column holds totals over it.
    present = {*region_columns(name), *(key for part in parts for key in part.keys)}
    keys = [key for key in (*_columns(name), "triangle") if key in present]
    for part in parts:
        for key in (key for key in keys if key not in part.keys):
            part.frame[key] = constant(TOTAL, len(part.frame))
    frame = stacked([part.frame for part in parts])
    if frame.empty:
        left_out = settings.where or settings.drop
        problem = "`where` and `drop` leave no rows." if left_out else "the table has a header but no rows."
        raise input_error("empty_table", source, problem)
    dates = {year: dated for part in parts for year, dated in part.dates.items()}
    return Rows(frame, keys, parts[0].summed, findings, dates, any(part.has_spans for part in parts))


def _require_counts(sheet: Sheet, request: Request, settings: TableSettings) -> None:
    if (heading := sheet.unknown_heading) and not settings.holds_rates:
        problem = f"there is no column `count`; the only numbers are under {quoted(heading)}."
        remedy = f"If they are the counts, set `{request.key('columns')}: {{count: {heading}}}`."
        raise input_error("missing_column", sheet.source, problem, remedy)


def _require_chosen_sheets(sheets: Sequence[tuple[Sheet, Request]], settings: TableSettings) -> None:
    """Worksheets are joined unasked only if their names give years, sexes or ages."""
    named = (*settings.columns.values(), *settings.where, *settings.drop, *settings.sum)
    if SHEET in map(column_name, named):
        return
    unchosen = [(sheet, request) for sheet, request in sheets if request.settings.sheet is None]
    names = [
        name for sheet, _ in unchosen if sheet.cells.columns[0] == SHEET for name in sheet.cells.iloc[:1, 0]
    ]
    if len(names) > 1 and not any(kind for kind, _ in split_headings(names)):
        sheet, request = unchosen[0]
        problem = f"there are tables in {listed(map(quoted, names), 8)}."
        remedy = f"Choose with `{request.key('sheet')}`; `*` matches any text."
        raise input_error("ambiguous_sheet", sheet.source.rpartition(", ")[0], problem, remedy)


def _columns(name: str) -> list[str]:
    return [*region_columns(name), "age", "sex", "year", "count"]


def _optional(name: str) -> list[str]:
    """A table may be for all ages and both sexes; and a flow not between regions, for the whole country."""
    if name not in TABLE_NAMES:
        return []
    return ["age", "sex", *(["region"] if {"internal", "population"}.isdisjoint(name.split("_")) else [])]


def _identified(
    name: str, required: list[str], sheet: Sheet, settings: TableSettings, request: Request
) -> Columns:
    """The sheet's columns, among which must be those that the table needs."""
    stated = settings.columns
    columns = identify(sheet, stated, request)
    if name == "births" and "year" not in columns.cells and (born := year_of_birth(columns)):
        stated = stated | {"year": born}
        columns = identify(sheet, stated, request)
    lacking = [column for column in required if column not in columns.cells]
    if set(lacking) <= {"region"} and {"region", "origin"}.isdisjoint(columns.cells):
        unnamed = [column for column in columns.cells if UNNAMED.fullmatch(column)]
        unnamed = [column for column in unnamed if tells_apart(columns.cells, column, ("age", "sex", "year"))]
        if len(unnamed := unpaired(columns.cells, unnamed)) == 1:
            return identify(sheet, stated | {"region": unnamed[0]}, request)

    others = [column for column in columns.cells if column not in (*COLUMNS, "flag", *OWN_COLUMNS)]
    # A column that may be left out, but seems to be there misspelt, is not passed over.
    lacking += [
        column
        for column in ("region", "age", "sex")
        if column not in (*columns.cells, *lacking)
        and (name, column) != ("births", "sex")
        and any(did_you_mean(other, [column]) for other in others if other not in settings.sum)
    ]
    errors, shown = [], [column for column in columns.cells if column not in OWN_COLUMNS]
    for column in lacking:
        problem = f"there is no column `{column}`; the columns are {listed(map(quoted, shown), 10)}."
        likely = [other for other in others if did_you_mean(other, [column])] or ["<heading>"]
        remedy = f"Say which it is, as in `{request.key('columns')}: {{{column}: {likely[0]}}}`"
        if column in ("count", "age", "sex"):
            remedy += "."
        else:
            remedy += f", or if the file is for one {column}, name that with `{request.key('constants')}`."
        errors.append(Finding("error", "missing_column", sheet.source, problem, remedy))
    if errors:
        raise InputError(errors)
    return columns


def _rows(
    name: str,
    required: list[str],
    columns: Columns,
    sheet: Sheet,
    request: Request,
    settings: TableSettings,
    totals: Collection[str],
) -> Rows:
    cells, summed, findings = select(columns, settings, sheet.source, request.prefix)
    possible = [*_columns(name)[:-1], *([] if name == "population" else ["triangle"])]
    keys = [key for key in possible if key in cells and key not in summed]
    if needed := [key for key in required if key in summed]:
        problem = f"`{request.key('sum')}` lists `{needed[0]}`, which the table must keep."
        raise input_error("contradictory_settings", sheet.source, problem, "Remove it.")
    cells = _with_implied_totals(cells, keys)
    units = list(stated_units(cells, sheet, columns.measure))
    years = labels_of(cells["year"]) if "year" in keys else []
    dates = dates_of(cells, descriptions(cells, sheet, columns.measure)) if years else {}
    has_remaining_ages = "age" in keys and any(map(is_remaining_ages, labels_of(cells["age"])))
    for key in keys:
        cells[key], found = parse_labels(cells[key], settings, totals, sheet.source, request.prefix)
        findings += found
    for column in summed:
        key = column.removesuffix(" as given")
        is_sum = (cells[key] == TOTAL).to_numpy() if key != column else where(cells[column], is_total)
        cells[column] = overwritten(cells[column], is_sum, TOTAL)

    fractions = settings.holds_rates or settings.multiply not in (None, 1) or bool(units)
    try:
        counts = parse_counts(cells, sheet, settings.symbols, request, fractions=fractions)
    except InputError as error:
        return Rows(cells, keys, summed, [*findings, *error.findings])
    cells = counts.cells
    findings += unclear_signs(cells[counts.unclear], sheet.source, request, "error")
    if settings.multiply is not None:
        cells["count"] = np.round(cells["count"] * settings.multiply, 9)
    elif not settings.holds_rates and name in TABLE_NAMES:  # a covariate may be in any unit
        findings += unit_findings(units, cells["count"], sheet.source, request)
    if has_remaining_ages:
        cells = with_remaining_ages(cells, [*keys, *summed])
    frame = cells.assign(source=constant(sheet.source, len(cells)), row=cells.index).reset_index(drop=True)
    return Rows(frame, keys, summed, [*sheet.remarks, *findings], dates, any("/" in year for year in years))


def _with_implied_totals(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """In a row whose first label is a total, labels left blank are totals too."""
    blanks = [key for key in keys if "" in cells[key].array.categories]
    first = next((column for column in cells if column in keys), None)
    for key in blanks:
        implied = where(cells[first], partial(is_total, of_regions=True)) & (cells[key] == "").to_numpy()
        cells[key] = overwritten(cells[key], implied, TOTAL)
    return cells
