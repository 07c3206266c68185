"""What lies beyond a blank column: more of the table, stray cells, other figures, or another table."""

from dataclasses import replace

import numpy as np

from mrpop.core.findings import Finding, InputError
from mrpop.core.messages import counted, listed, quoted
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import has_label, kinds_in, names_labels
from mrpop.read.cells.numbers import is_number, is_value
from mrpop.read.cells.sheet import Request
from mrpop.read.layouts.body import second_table
from mrpop.read.layouts.layout import SAMPLE_ROWS, find_layout
from mrpop.settings.checks import Severity

MOST_NEIGHBOURS = 8
"""Groups of columns to examine, from the right."""
_SOME = 20
"""Headings by which to judge a group."""


def without_neighbours(grid: Grid, request: Request) -> tuple[Grid, InputError | None]:
    """The grid without what is plainly no part of its table, and the error for any other table in it."""
    used = np.flatnonzero(grid.codes.any(axis=0))
    gaps = np.flatnonzero(np.diff(used) > 1)[::-1][:MOST_NEIGHBOURS]
    edge = end = grid.codes.shape[1]
    for left, right in zip((used[gaps] + 1).tolist(), used[gaps + 1].tolist(), strict=True):
        verdict = _verdict(grid, left, slice(right, end), request)
        row = int(grid.codes[:, right:end].any(axis=1).argmax())
        place = f"{grid.place(row)}, column {grid.first_column + right + 1}"
        if verdict == "table" and not request.settings.range:
            return _cut(grid, edge), second_table(place)
        if verdict == "doubtful" and len(gaps) == 1 and not request.settings.range:
            problem = "the columns beyond the blank one were read as part of the table."
            remedy = f"If they are another table, name the first one's cells with `{request.key('range')}`."
            doubt = Finding("warning", "second_table", place, problem, remedy)
            grid = replace(grid, remarks=(*grid.remarks, doubt))
        if verdict == "stray" and edge == end:
            edge = left
        end = left
    return _cut(grid, edge), None


def _verdict(grid: Grid, width: int, columns: slice, request: Request) -> str | None:
    """`stray`, `table` or `doubtful`, or None if the columns go on with the table to their left."""
    try:
        layout = find_layout(replace(grid, codes=grid.codes[:, :width]), request)
    except InputError:
        return None
    if layout is None:
        return None
    top = layout.header[-1] + 1
    rows = [grid.row(row) for row in range(min(len(grid), top + SAMPLE_ROWS))]
    own = [rows[row][column] for row in layout.header for column in layout.values if rows[row][column]]
    headings = [cell for row in layout.header for cell in rows[row][columns] if cell]
    body = [row[columns] for row in rows[top:] if any(is_value(row[column]) for column in layout.values)]
    given = [row for row in body if any(row)]
    has_numbers = any(is_number(grid.texts[code]) for code in np.unique(grid.codes[top:, columns]))
    if 2 * len(given) < len(body) and not (has_numbers and any(map(has_label, headings))):
        return "stray"
    if not any(is_number(cell) for row in given for cell in row) or all(map(names_labels, own)):
        return None
    ends_early = not any(map(any, body[-2:]))
    if layout.is_long:
        return "table" if ends_early and not any(map(names_labels, headings)) else "doubtful"
    titles = rows[: layout.header[0]]
    has_title = any(row[0] and row[columns.start] and not any(row[1:width]) for row in titles)
    if has_title or not headings or _has_own_labels(given, rows[top - 1][columns]):
        return "table"
    kinds, own_kinds = kinds_in(*(last := headings[-_SOME:])), kinds_in(*own[-_SOME:])
    is_other_kind = kinds and own_kinds and kinds.isdisjoint(own_kinds)
    if len(layout.header) == 1 and (is_other_kind or set(headings) <= set(own)):
        return "table"
    if 2 * sum(map(has_label, last)) >= len(last) or any(map(names_labels, headings)):
        return None
    return "table" if ends_early else "stray" if kinds_in(own[-1]) and not kinds else "doubtful"


def _has_own_labels(rows: list[list[str]], headings: list[str]) -> bool:
    """Whether the first column holds labels, with numbers after it."""
    counted_rows = [row for row in rows if any(map(is_number, row[1:]))]
    with_words = sum(bool(row[0]) and not is_value(row[0]) for row in counted_rows)
    has_counts = bool(counted_rows) and not all(map(names_labels, headings))
    return has_counts and (2 * with_words > len(rows) or names_labels(headings[0]))


def _cut(grid: Grid, edge: int) -> Grid:
    """With a remark on the cells that are lost."""
    beyond = grid.codes[:, edge:]
    if not (texts := [grid.texts[code] for code in beyond[beyond != 0]]):
        return grid
    lost = f"{counted(len(texts), 'cell')} to the right of the table, {listed(map(quoted, texts), 3)},"
    problem = f"{lost} {'were' if len(texts) > 1 else 'was'} passed over."
    severity: Severity = "warning" if any(map(is_number, texts)) else "note"
    found = Finding(severity, "stray_cells", grid.place(int(beyond.any(axis=1).argmax())), problem)
    return replace(grid.part(columns=slice(edge)), remarks=(*grid.remarks, found))
