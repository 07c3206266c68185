"""What lies beyond a blank column: more of the table, stray cells, other figures, or another table."""

from dataclasses import replace

import numpy as np

from mrpop.core.findings import Finding, InputError
from mrpop.core.messages import counted, listed, quoted
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import has_label, names_labels
from mrpop.read.cells.numbers import is_number, is_value
from mrpop.read.cells.sheet import Request
from mrpop.read.layouts.body import second_table
from mrpop.read.layouts.layout import SAMPLE_ROWS, Layout, find_layout

MOST_NEIGHBOURS = 8
"""Groups of columns to examine, from the right."""


def without_neighbours(grid: Grid, request: Request) -> tuple[Grid, InputError | None]:
    """The grid without what is plainly no part of its table, and the error for any other table in it."""
    used = np.flatnonzero(grid.codes.any(axis=0))
    gaps = np.flatnonzero(np.diff(used) > 1)[::-1][:MOST_NEIGHBOURS]
    edge = end = grid.codes.shape[1]
    for left, right in zip((used[gaps] + 1).tolist(), used[gaps + 1].tolist(), strict=True):
        verdict = _verdict(grid, left, slice(right, end), request)
        if verdict == "table" and not request.settings.range:
            row = int(grid.codes[:, right:end].any(axis=1).argmax())
            return _cut(grid, edge), second_table(
                f"{grid.place(row)}, column {grid.first_column + right + 1}"
            )
        if verdict == "stray" and edge == end:
            edge = left
        end = left
    return _cut(grid, edge), None


def _verdict(grid: Grid, width: int, columns: slice, request: Request) -> str | None:
    """`stray` or `table`, or None if the columns go on with the table that fills the first `width`."""
    try:
        layout = find_layout(replace(grid, codes=grid.codes[:, :width]), request)
    except InputError:
        return None
    if layout is None:
        return None
    top = layout.header[-1] + 1
    rows = [grid.row(row) for row in range(min(len(grid), top + SAMPLE_ROWS))]
    headings = [cell for row in layout.header for cell in rows[row][columns] if cell]
    body = [row[columns] for row in rows[top:] if any(is_value(row[column]) for column in layout.values)]
    given = [row for row in body if any(row)]
    with_numbers = [row for row in given if any(map(is_number, row))]
    is_labelled = any(map(has_label, headings))
    has_numbers = any(is_number(grid.texts[code]) for code in np.unique(grid.codes[top:, columns]))
    if 2 * len(given) < len(body) and not (is_labelled and has_numbers):
        return "stray"
    if not with_numbers:
        return None
    is_ragged = len(body) - max(place for place, row in enumerate(body) if any(row)) > 2
    if layout.is_long:
        return "table" if is_ragged and not any(map(names_labels, headings)) else None
    has_own_labels = 2 * sum(bool(row[0]) and not is_value(row[0]) for row in with_numbers) > len(given)
    if _has_counts(rows, layout) and (has_own_labels or not headings or (is_ragged and not is_labelled)):
        return "table"
    is_foreign = not is_labelled and not any(map(names_labels, headings))
    return (
        "stray" if is_foreign and all(has_label(rows[top - 1][one]) for one in layout.values[-2:]) else None
    )


def _has_counts(rows: list[list[str]], layout: Layout) -> bool:
    return not all(names_labels(rows[layout.header[-1]][column]) for column in layout.values)


def _cut(grid: Grid, edge: int) -> Grid:
    """With a remark on the cells that are lost."""
    beyond = grid.codes[:, edge:]
    if not (texts := [grid.texts[code] for code in beyond[beyond != 0]]):
        return grid
    problem = f"{counted(len(texts), 'cell')} to the right of the table, {listed(map(quoted, texts), 3)}, "
    found = Finding(
        "warning" if any(map(is_number, texts)) else "note",
        "stray_cells",
        grid.place(int(beyond.any(axis=1).argmax())),
        f"{problem}{'were' if len(texts) > 1 else 'was'} passed over.",
    )
    return replace(grid.part(columns=slice(edge)), remarks=(*grid.remarks, found))
