"""From the sheets of one table to its rows, each parsed but none yet added up or left out as a total."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted, said_once
from mrpop.core.tables import TABLE_NAMES, parts_of, region_columns, setting_of
from mrpop.read.cells.ages import is_remaining_ages
from mrpop.read.cells.columns import constant, labels_of, overwritten, stacked, tells_apart, unpaired, where
from mrpop.read.cells.headings import COHORT, role_of, split_headings
from mrpop.read.cells.labels import is_total
from mrpop.read.cells.sheet import COLUMNS, Request, Sheet, column_name
from mrpop.read.cells.vocabulary import mentions
from mrpop.read.counts import parse_counts, unclear_signs
from mrpop.read.dates import Dates, dates_of
from mrpop.read.dimensions import parse_labels, with_remaining_ages
from mrpop.read.formats.detection import SHEET
from mrpop.read.layouts.roles import OWN_COLUMNS, UNNAMED, identify
from mrpop.read.selection import select, unmatched_labels
from mrpop.read.units import stated_units, unit_findings
from mrpop.settings.checks import Severity
from mrpop.settings.tables import TableSettings


@dataclass(frozen=True)
class Rows:
    """A table on its way from its sheets to its cells. Each step gives it back changed, with any findings."""

    name: str
    settings: TableSettings
    source: str
    """What messages call the table."""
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

    @property
    def dimensions(self) -> list[str]:
        return [*self.keys, *self.summed]

    def changed(self, frame: pd.DataFrame, *findings: Finding) -> "Rows":
        return replace(self, frame=frame, findings=[*self.findings, *findings])

    def noted(self, severity: Severity, check: str, problem: str, remedy: str = "") -> "Rows":
        return self.changed(self.frame, Finding(severity, check, self.source, problem, remedy))


def tidy_rows(
    name: str, sheets: Sequence[Sheet], source: str, totals: Collection[str], optional: Collection[str]
) -> Rows:
    """Raises `InputError` with every cell that cannot be understood. `totals` name sums of all regions.

    The table may lack the `optional` columns. One of mrpop's own may be for all ages and both sexes; and a
    flow not between regions, for the whole country.
    """
    if name in TABLE_NAMES:
        is_regional = name == "population" or "internal" in name.split("_")
        optional = ("age", "sex") if is_regional else ("age", "sex", "region")
    required = [column for column in _columns(name) if column not in optional]
    _require_chosen_sheets(sheets)
    sheets = [_identified(name, required, sheet) for sheet in sheets]
    findings = list(unmatched_labels(sheets, source))
    parts = [_rows(name, required, sheet, totals) for sheet in sheets]
    findings += said_once([finding for part in parts for finding in part.findings], but_for_numbers=True)
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    if len({"triangle" in part.keys for part in parts}) > 1:
        problem = "the files do not all have the same columns: some lack `triangle`."
        raise input_error("missing_column", source, problem, f"Add up over it with `{setting_of(name)}.sum`.")

    # A file that lacks a column holds totals over it.
    present = {*region_columns(name), *(key for part in parts for key in part.keys)}
    keys = [key for key in (*_columns(name), "triangle") if key in present]
    for part in parts:
        for key in (key for key in keys if key not in part.keys):
            part.frame[key] = constant(TOTAL, len(part.frame))
    frame, settings = stacked([part.frame for part in parts]), parts[0].settings
    if frame.empty:
        left_out = settings.where or settings.drop
        problem = "`where` and `drop` leave no rows." if left_out else "the table has a header but no rows."
        raise input_error("empty_table", source, problem)
    dates = {year: dated for part in parts for year, dated in part.dates.items()}
    has_spans = any(part.has_spans for part in parts)
    return Rows(name, settings, source, frame, keys, parts[0].summed, findings, dates, has_spans)


def with_parts(rows: Rows, *, has_parts: bool) -> tuple[Rows, list[str]]:
    """With any columns of population groups or streams of migration under mrpop's names, and those names.

    Columns that tell no rows apart are passed over, unless the project is known to have parts.
    """
    headings = {column_name(one).replace(" ", "_"): one for one in rows.frame if one not in rows.summed}
    given = {headings[name]: name for name in parts_of(rows.name) if name in headings}
    if not (has_parts or any(tells_apart(rows.frame, heading, rows.dimensions) for heading in given)):
        return rows, []
    frame, request = rows.frame.rename(columns=given), Request(rows.settings, f"{setting_of(rows.name)}.")
    for name in given.values():
        frame[name], errors = parse_labels(frame.set_index("row")[name], rows.source, request)
        if errors:
            raise InputError(errors)
    return rows.changed(frame), list(given.values())


def _require_chosen_sheets(sheets: Sequence[Sheet]) -> None:
    """Worksheets are joined unasked only if their names give years, sexes or ages."""
    settings = sheets[0].request.settings
    named = map(column_name, (*settings.columns.values(), *settings.where, *settings.drop, *settings.sum))
    unchosen = [one for one in sheets if one.request.settings.sheet is None and one.cells.columns[0] == SHEET]
    names = [name for sheet in unchosen for name in sheet.cells.iloc[:1, 0]]
    if SHEET not in named and len(names) > 1 and not any(kind for kind, _ in split_headings(names)):
        problem = f"there are tables in {listed(map(quoted, names), 8)}."
        remedy = f"Choose with `{sheets[0].request.key('sheet')}`; `*` matches any text."
        raise input_error("ambiguous_sheet", unchosen[0].source.rpartition(", ")[0], problem, remedy)


def _columns(name: str) -> list[str]:
    return [*region_columns(name), "age", "sex", "year", "count"]


def _identified(name: str, required: list[str], given: Sheet) -> Sheet:
    """With the roles of its columns, among which must be those that the table needs."""
    settings, key = given.request.settings, given.request.key
    if (heading := given.unknown_heading) and not settings.holds_rates:
        problem = f"there is no column `count`; the only numbers are under {quoted(heading)}."
        remedy = f"If they are the counts, set `{key('columns')}: {{count: {heading}}}`."
        raise input_error("missing_column", given.source, problem, remedy)
    sheet, year = identify(given), {}
    born = [one for one in sheet.cells if role_of(one) == COHORT and not mentions(one, "parent", COHORT)]
    if name == "births" and "year" not in sheet.cells and len(born) == 1:
        sheet = identify(given, **(year := {"year": born[0]}))
    cells = sheet.cells
    lacking = [column for column in required if column not in cells]
    if set(lacking) <= {"region"} and {"region", "origin"}.isdisjoint(cells):
        unnamed = [one for one in cells if UNNAMED.fullmatch(one)]
        unnamed = [one for one in unnamed if tells_apart(cells, one, ("age", "sex", "year"))]
        if len(unnamed := unpaired(cells, unnamed)) == 1:
            return identify(given, **year, region=unnamed[0])

    others = [column for column in cells if column not in (*COLUMNS, "flag", *OWN_COLUMNS)]
    errors, shown = [], listed((quoted(column) for column in cells if column not in OWN_COLUMNS), 10)
    sought = ["region", "age"] if name == "births" else ["region", "age", "sex"]
    for column in dict.fromkeys([*lacking, *(column for column in sought if column not in cells)]):
        likely = [other for other in others if did_you_mean(other, [column])]
        # A column that may be left out, but seems to be there misspelt, is not passed over.
        if column in lacking or set(likely).difference(settings.sum):
            problem = f"there is no column `{column}`; the columns are {shown}."
            remedy = f"Say which it is, as in `{key('columns')}: {{{column}: {[*likely, '<heading>'][0]}}}`"
            if column not in ("count", "age", "sex"):
                remedy += f", or if the file is for one {column}, name that with `{key('constants')}`"
            errors.append(Finding("error", "missing_column", sheet.source, problem, f"{remedy}."))
    if errors:
        raise InputError(errors)
    return sheet


def _rows(name: str, required: list[str], sheet: Sheet, totals: Collection[str]) -> Rows:
    source, settings = sheet.source, sheet.request.settings
    cells, summed, findings = select(sheet)
    possible = [*_columns(name)[:-1], *([] if name == "population" else ["triangle"])]
    keys = [key for key in possible if key in cells and key not in summed]
    if needed := [key for key in required if key in summed]:
        problem = f"`{sheet.request.key('sum')}` lists `{needed[0]}`, which the table must keep."
        raise input_error("contradictory_settings", source, problem, "Remove it.")
    first = next((column for column in cells if column in keys), None)
    for key in (key for key in keys if "" in cells[key].array.categories):
        # In a row whose first label is a total, labels left blank are totals too.
        implied = where(cells[first], partial(is_total, of_regions=True)) & (cells[key] == "").to_numpy()
        cells[key] = overwritten(cells[key], implied, TOTAL)
    sheet = replace(sheet, cells=cells)
    units, dates = list(stated_units(sheet)), dates_of(sheet) if "year" in keys else {}
    has_spans = "year" in keys and any("/" in year for year in labels_of(cells["year"]))
    has_remaining_ages = "age" in keys and any(map(is_remaining_ages, labels_of(cells["age"])))
    for key in keys:
        cells[key], found = parse_labels(cells[key], source, sheet.request, totals)
        findings += found
    for column in summed:
        key = column.removesuffix(" as given")
        is_sum = (cells[key] == TOTAL).to_numpy() if key != column else where(cells[column], is_total)
        cells[column] = overwritten(cells[column], is_sum, TOTAL)

    fractions = settings.holds_rates or settings.multiply not in (None, 1) or bool(units)
    try:
        cells, unclear = parse_counts(sheet, fractions=fractions)
    except InputError as error:
        return Rows(name, settings, source, cells, keys, summed, [*findings, *error.findings])
    findings += unclear_signs(cells["flag"][unclear], sheet, "error")
    if settings.multiply is not None:
        cells["count"] = np.round(cells["count"] * settings.multiply, 9)
    elif not settings.holds_rates and name in TABLE_NAMES:  # a covariate may be in any unit
        findings += unit_findings(units, cells["count"], sheet)
    if has_remaining_ages:
        cells = with_remaining_ages(cells, [*keys, *summed])
    frame = cells.assign(source=constant(source, len(cells)), row=cells.index).reset_index(drop=True)
    return Rows(name, settings, source, frame, keys, summed, [*sheet.remarks, *findings], dates, has_spans)
