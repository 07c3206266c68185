"""The rows under a header: which hold numbers, and which are subheadings, footnotes or faults."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.arrays import Integers
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import SHOWN, capped, counted, quoted
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.numbers import is_number, is_symbol, is_value
from mrpop.read.cells.sheet import COLUMNS, Sheet, column_name
from mrpop.read.layouts.layout import Layout

_FOOTER = re.compile(
    r"(sources?|(foot)?notes?|notas?|fuente|quelle|källa|symbols?( legend)?|legend|special values?|copyright"
    r"|table information|(last|latest) updated?|(available|observation) flags)\b.*|[*†©_].*|\(?[0-9a-z]\) .*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Body:
    rows: Integers
    """The rows of numbers."""
    subheadings: Integers
    """The rows among them that hold a single label."""
    remarks: list[Finding]
    footnotes: tuple[str, ...]


def body_of(grid: Grid, layout: Layout) -> Body:
    """Raises `InputError` for rows that do not fit the header."""
    first = layout.header[-1] + 1
    are_values = np.array([is_value(text) for text in grid.texts])
    has_value = np.zeros(len(grid), dtype=bool)
    for column in layout.values:
        has_value |= are_values.take(grid.codes[:, column])
    strays = _strays_below(grid, layout) & has_value
    end = _end(grid, layout, has_value & ~strays)

    keep = np.zeros(len(grid), dtype=bool)
    keep[first:end] = True
    _pass_over_repeated_headers(grid, layout, keep)
    for row in np.flatnonzero(keep & ~grid.codes[:, layout.labels].any(axis=1)) if layout.labels else ():
        keep[row] = not all(is_symbol(cell) for cell in grid.row(int(row)))  # a line of dashes
    subheadings = np.flatnonzero(keep & (grid.filled == 1) & ~has_value & (not layout.is_long))
    if len(subheadings) and not pd.DataFrame(grid.codes[keep & has_value])[layout.labels].duplicated().any():
        # Nothing needs telling apart, so a lone label next to the numbers is a row that lacks them.
        innermost = [column for column in layout.labels if column < layout.values[0]][-1:]
        lacks_numbers = grid.codes[subheadings][:, innermost].any(axis=1) & (grid.widths[subheadings] > 1)
        subheadings = subheadings[~lacks_numbers]
    keep[subheadings] = False
    remarks = _require_fit(grid, layout, keep)

    if layout.header[0] > 0:
        top = grid.lines[layout.header[0]]
        problem = f"the header begins in row {top}; the text above it was passed over."
        remarks.append(Finding("note", "title_rows", grid.source, problem))
    for row in np.flatnonzero(strays)[:1]:
        problem = f"{quoted(grid.line(row))} stands alone below the table, and was passed over."
        remarks.append(Finding("warning", "stray_cells", grid.place(row), problem))
    if end < len(grid):
        lost = counted(len(grid) - end, "row")
        problem = f"{lost} from {quoted(grid.line(end))} on were taken as footnotes."
        remarks.append(Finding("note", "footnotes", grid.place(end), problem))
    return Body(np.flatnonzero(keep), subheadings, remarks, tuple(map(grid.line, range(end, len(grid))[:50])))


def plain_sheet(grid: Grid) -> Sheet:
    """The text under a header of one row: of the first rows, the one with most known names or most cells."""
    tops = [grid.row(row) for row in range(min(len(grid), 30))]
    known = [sum(column_name(cell) in COLUMNS for cell in row) for row in tops]
    header = int(np.argmax(known if max(known) > 1 else [sum(map(bool, row)) for row in tops]))
    named = [column for column, cell in enumerate(tops[header]) if cell]
    body = body_of(grid, Layout([header], named[:-1], named[-1:], is_long=True))
    cells = pd.DataFrame({column: grid.column(column, body.rows) for column in named}, grid.lines[body.rows])
    cells = cells.set_axis([tops[header][column] for column in named], axis=1)
    return Sheet(cells, grid.source, grid.separator, (*grid.remarks, *body.remarks))


def second_table(place: str) -> InputError:
    remedy = "Name the cells of the one that you want with `range` (on the command line, `--range`)."
    return input_error("second_table", place, "another table begins here.", remedy)


def is_run_together(text: str, width: int) -> bool:
    """Whether one text looks like a whole row of a table this wide."""
    ways = ([field.strip(' "') for field in text.split(separator)] for separator in ",;\t|")
    rows = (fields for fields in ways if len(fields) >= width and len(text) < 25 * len(fields))
    return any(is_number(field) for fields in rows for field in fields[1:])


def _strays_below(grid: Grid, layout: Layout) -> NDArray[np.bool_]:
    """Lone cells with no label, after the last full row and a blank one."""
    strays = np.zeros(len(grid), dtype=bool)
    last = int(np.flatnonzero(grid.filled > 1).max(initial=layout.header[-1]))
    for row in range(last + 1, min(len(grid), last + 50)) if layout.labels else ():
        after_gap = grid.lines[row] - grid.lines[last] > row - last
        strays[row] = after_gap and not grid.codes[row, layout.labels].any()
    return strays


def _end(grid: Grid, layout: Layout, has_value: NDArray[np.bool_]) -> int:
    """Where the footnotes begin. A row that might be data is left in, to be read or refused."""
    first, width = layout.header[-1] + 1, len(layout.labels) + len(layout.values)
    whole = np.flatnonzero(has_value[first:] & (grid.filled[first:] >= min(width, 3)))
    end = start = first + (int(whole[-1]) + 1 if len(whole) else 0)
    known = cache(lambda column: set(pd.unique(grid.codes[first:start, column])) - {0})
    for row in range(start, len(grid)):
        cells = [cell for cell in grid.row(row) if cell]
        if _FOOTER.fullmatch(cells[0]):
            break
        is_known = any(grid.codes[row, column] in known(column) for column in layout.labels)
        is_prose = any(cell.count(" ") > 3 for cell in cells[1:])
        is_like_data = (is_known or len(cells) >= max(len(layout.labels), min(width, 3))) and not is_prose
        if has_value[row] or is_like_data or is_run_together(cells[0], max(width, 3)):
            end = row + 1
    return end


def _pass_over_repeated_headers(grid: Grid, layout: Layout, keep: NDArray[np.bool_]) -> None:
    """A header may recur, as after a page break. One with other headings starts another table."""
    for header in layout.header:
        alike = keep.copy()
        for column in layout.labels:
            alike &= grid.codes[:, column] == grid.codes[header, column]
        for row in np.flatnonzero(alike).tolist():
            if (grid.codes[row] == grid.codes[header]).all():
                keep[row] = False
            elif header == layout.header[-1] and grid.codes[header, layout.labels].any():
                raise second_table(grid.place(row))


def _require_fit(grid: Grid, layout: Layout, rows: NDArray[np.bool_]) -> list[Finding]:
    """Refuse rows with too few fields, or with cells under no heading. A worksheet may have words there."""
    used = {*layout.labels, *layout.values, *layout.flags.values()}
    width = max([*layout.labels, *layout.values]) + 1
    start = width if layout.is_long else layout.values[0]
    spare = [column for column in range(start, grid.codes.shape[1]) if column not in used]
    stray = rows & grid.codes[:, spare].any(axis=1)
    if grid.separator is None:
        texts = [grid.texts[code] for code in np.unique(grid.codes[stray][:, spare])]
        if texts and (layout.is_long or not any(map(is_number, texts))):
            problem = "cells in columns with no heading were passed over."
            return [Finding("note", "unused_column", grid.place(int(stray.argmax())), problem)]
    elif (grid.widths[rows] >= width).any() or layout.is_long:
        stray |= rows & (grid.widths < width)
        usual = grid.widths[layout.header[-1]]
        if width - 1 not in layout.values and (grid.widths[rows] == usual).any():
            stray |= rows & (grid.widths > usual)  # part of a number may have slipped into an empty column
    if faults := [_misfit(grid, row, width) for row in np.flatnonzero(stray)[:SHOWN]]:
        raise InputError(capped(faults, grid.source, int(stray.sum())))
    return []


def _misfit(grid: Grid, row: int, width: int) -> Finding:
    problem = f"{quoted(grid.line(row))} has {counted(int(grid.widths[row]), 'field')}, not {width}."
    if grid.widths[row] < width:
        remedy = "Complete the row, or remove it if it is a footnote."
    elif grid.widths[row] > width and grid.separator:
        remedy = f"Put quotation marks round any value that contains {grid.separator!r}."
    else:
        problem, remedy = "a number has no heading above it.", "Give its column a heading, or remove it."
    return Finding("error", "ragged_row", grid.place(row), problem, remedy)
