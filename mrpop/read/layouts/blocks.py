"""Grids that hold more than one block: parts of a table stacked or side by side."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mrpop.core.findings import Finding, InputError
from mrpop.read.cells.columns import constant, stacked
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.labels import is_total, kind_of_label
from mrpop.read.cells.numbers import is_number, is_value
from mrpop.read.cells.periods import parse_period
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.vocabulary import folded, phrases
from mrpop.read.cells.wording import told_apart
from mrpop.read.layouts.body import second_table
from mrpop.read.layouts.layout import Layout, find_layout
from mrpop.read.layouts.neighbours import without_neighbours
from mrpop.read.layouts.unfold import distinct_names, unfold


def sheet_of(grid: Grid, request: Request) -> Sheet | None:
    """The table in a grid, or None if it holds none."""
    grid, beside = without_neighbours(_with_plain_captions(grid) if len(grid) else grid, request)
    try:
        layout = find_layout(grid, request)
    except InputError as error:
        raise (beside or error) from None
    if not layout:
        return None
    parts = [(part, find_layout(part, request)) for part in _side_by_side(grid, layout)]
    if not parts or not all(own for _, own in parts):
        if beside:
            raise beside
        return _stacked_sheet(grid, layout)
    if sheet := _joined([_stacked_sheet(part, own) for part, own in parts if own]):
        return sheet
    raise second_table(f"{grid.place(layout.header[-1])}, column {parts[1][0].first_column + 1}")


def _side_by_side(grid: Grid, layout: Layout) -> list[Grid]:
    """The blocks that begin wherever the first column of labels recurs, with numbers after it."""
    if not layout.labels:
        return []
    header, first = grid.codes[layout.header[-1]], layout.labels[0]
    body = grid.codes[layout.header[-1] + 1 :][:50]
    texts = [[grid.texts[code] for code in codes if code] for codes in body.T.tolist()]
    numeric = [column for column, cells in enumerate(texts) if header[column] and any(map(is_number, cells))]
    later = [column for column in numeric if column > first]

    def begins_block(column: int) -> bool:
        are_labels = (len(text) > 4 or kind_of_label(text) for text in texts[column] if not is_number(text))
        return header[column] == header[first] and (bool(header[first]) or any(are_labels))

    starts = list(filter(begins_block, range(later[0] + 1, later[-1]))) if later else []
    used = np.flatnonzero(grid.codes.any(axis=0))
    edges = pairwise([0, *starts, len(header)]) if starts else ()
    return [grid.part(columns=slice(left, int(used[used < right][-1]) + 1)) for left, right in edges]


def _stacked_sheet(grid: Grid, layout: Layout) -> Sheet:
    """Blocks that repeat the header are read one by one, unless they are only pages of one table."""
    if not (repeats := _repeats_of_header(grid, layout)):
        return unfold(grid, layout)
    depth, sheets = len(layout.header), []
    differ = (grid.codes[np.add.outer(repeats, range(1 - depth, 1))] != grid.codes[layout.header]).any()
    tops = [0]
    for row in repeats:
        top = row - depth + 1
        while top > tops[-1] and grid.filled[top - 1] == 1 and not any(map(is_number, grid.row(top - 1)[1:])):
            top -= 1
        tops.append(top)
    try:
        for (top, end), row in zip(pairwise([*tops, len(grid)]), [layout.header[-1], *repeats], strict=True):
            header = list(range(row - depth + 1 - top, row + 1 - top))
            sheets.append(unfold(grid.part(rows=slice(top, end)), replace(layout, header=header)))
    except InputError:
        if differ:
            raise
        return unfold(grid, layout)
    return (_joined(sheets) if differ or _captions(sheets) else None) or unfold(grid, layout)


def _repeats_of_header(grid: Grid, layout: Layout) -> list[int]:
    """The later rows with the same headings. Numbers that only chance to be alike are not among them."""
    last, depth = layout.header[-1], len(layout.header)
    if layout.header[0] != last - depth + 1:
        return []
    rows = np.arange(last + depth + 1, len(grid))
    for column in layout.values:
        rows = rows[grid.codes[rows, column] == grid.codes[last, column]]
    header = grid.row(last)
    has_words = not all(is_number(header[column]) for column in layout.values)

    def is_header(row: int) -> bool:
        stubs = [grid.texts[code] for code in grid.codes[row, layout.labels]]
        corners = [header[column] for column in layout.labels]
        after_gap = grid.lines[row - depth + 1] > grid.lines[row - depth] + 1 and len(layout.values) > 1
        are_sexes = bool(stubs) and kind_of_label(stubs[0]) == kind_of_label(corners[0]) == "sex"
        return bool(has_words or stubs == corners or after_gap or are_sexes)

    repeats = [last, *filter(is_header, rows.tolist())]
    return repeats[1:] if all(later - row > depth for row, later in pairwise(repeats)) else []


def _with_plain_captions(grid: Grid) -> Grid:
    """Captions of keys and labels that recur, such as `Date:` and `2019`, as one cell each."""
    filled, firsts = grid.filled, grid.codes[np.arange(len(grid)), (grid.codes != 0).argmax(axis=1)]
    keys = [code for code in pd.unique(firsts) if _is_key(grid.texts[code])]
    names = [code for code in pd.unique(firsts) if folded(grid.texts[code]) in phrases("year", "sex")]
    are_pairs = (filled == 2) & grid.codes[:, :2].all(axis=1) & (filled.max() > 2)
    rows = np.flatnonzero(np.isin(firsts, keys) | are_pairs | (np.isin(firsts, names) & (filled == 4)))
    if not len(rows := rows[pd.Series(firsts[rows]).duplicated(keep=False)]):
        return grid
    codes, texts = grid.codes.copy(), list(grid.texts)
    in_table = set(pd.unique(np.delete(codes, rows, axis=0)[np.delete(filled, rows) > 2].ravel())) - {0}
    for row in rows:
        key, *labels = cells = list(filter(None, grid.row(row)))
        names_them = [role_of(name) or "" for name in cells[::2]] == list(map(kind_of_label, cells[1::2]))
        are_labels = labels and all(parse_period(label) or not is_value(label) for label in labels)
        is_foreign = (len(cells) == 2 or _is_key(key)) and in_table.isdisjoint(codes[row])
        is_keyed = all(map(_is_key, cells[::2])) or (is_foreign and not kind_of_label(key))
        if names_them or (are_labels and is_keyed):
            codes[row], codes[row, 0] = 0, len(texts)
            keyed = f"{key.rstrip(' :：')}: {' '.join(labels)}"
            texts.append(", ".join(cells[1::2]) if names_them else keyed)
    return replace(grid, codes=codes, texts=texts)


def _is_key(text: str) -> bool:
    return text.endswith((":", "：")) and not is_total(text.rstrip(" :"))


def _captions(sheets: list[Sheet]) -> list[tuple[str, list[str]]]:
    """What tells the blocks apart, and any year or sex that each has as a caption of its own."""
    found = told_apart([sheet.titles[::-1] for sheet in sheets])
    given = {*dict(found), *map(role_of, sheets[0].cells)}
    for kind in (kind for kind in ("year", "sex") if kind not in given):
        own = [[title for title in sheet.titles if kind_of_label(title) == kind] for sheet in sheets]
        found += [(kind, [titles[-1] for titles in own])] if all(own) else []
    return found


def _joined(sheets: list[Sheet]) -> Sheet | None:
    """The blocks as one sheet, with a column for their captions. None if their columns differ."""
    rows, names = _captions(sheets), list(sheets[0].cells)
    if any(list(sheet.cells)[1:] != names[1:] for sheet in sheets) or len(set(names)) < len(names):
        return None
    if len(set(corners := [str(sheet.cells.columns[0]) for sheet in sheets])) > 1:
        rows, names[0] = [*rows, *told_apart([[corner] for corner in corners])], "column_1"
    frames = []
    for place, sheet in enumerate(sheets):
        own = [constant(labels[place], len(sheet.cells)) for _, labels in rows]
        frames.append(pd.DataFrame(dict(enumerate([*own, *(each.array for _, each in sheet.cells.items())]))))
    cells = stacked(frames).set_axis(np.concatenate([sheet.cells.index for sheet in sheets]))
    added = distinct_names([*names, *(name for name, _ in rows)])[len(names) :]
    remarks = {remark.check: remark for sheet in reversed(sheets) for remark in sheet.remarks}
    note = Finding("note", "blocks", sheets[0].source, f"{len(sheets)} blocks were read as one table.")
    return replace(
        sheets[0],
        cells=cells.set_axis([*added, *names], axis=1),
        remarks=(*remarks.values(), note),
        titles=tuple(dict.fromkeys(title for sheet in sheets for title in sheet.titles)),
        footnotes=sheets[-1].footnotes,
    )
