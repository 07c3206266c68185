"""The labels down the side of a table: repeats left blank, subtotals, subheadings and outlines."""

import re
from math import prod

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.columns import coded, distinct_cells, labels_of, overwritten, recoded, relabelled, where
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import SECTION, role_of, without_direction
from mrpop.read.cells.labels import is_margin, is_total, kind_of_label, kind_of_labels
from mrpop.read.cells.vocabulary import any_of, folded, mentions, phrases
from mrpop.read.layouts.body import Body
from mrpop.read.layouts.layout import Layout

Marks = NDArray[np.bool_]
Stubs = list[tuple[str, pd.Categorical]]


def labels_down(grid: Grid, layout: Layout, body: Body, names: list[str]) -> tuple[Stubs, list[Finding]]:
    """Each column of labels under its name, with every label that a row stands under written out."""
    rows = np.union1d(body.rows, body.subheadings) if len(body.subheadings) else body.rows
    is_data = np.isin(rows, body.subheadings, invert=True)
    headings = dict(zip(layout.labels, names, strict=True))
    cells = pd.DataFrame({column: grid.column(column, rows) for column in layout.labels})
    of_labels = (column for column in headings if role_of(headings[column]) not in ("flag", "suppressed"))
    leading = {column: headings[column] for column in of_labels if column < layout.values[0]}
    filled = [] if grid.is_frame or not leading else _write_out(cells, leading, is_data)
    down = [
        (SECTION, labels[is_data])
        for column in np.unique(grid.codes[body.subheadings].argmax(axis=1))
        if column not in filled
        for labels in _sections(grid, layout, rows, ~is_data & (grid.codes[rows, column] != 0))
    ]
    for column, name in headings.items():
        labels = cells[column].array if is_data.all() else recoded(cells[column][is_data], str)
        role, bare = without_direction(list(labels.categories))
        outline = _outline(pd.Series(labels), name) if column in leading else []
        down += outline or [(role, coded(labels.codes, bare)) if role else (name, labels)]
    shown = listed(quoted(headings[column]) for column in filled)
    problem = f"blank labels under {shown} were taken to repeat the label above."
    return down, [Finding("note", "repeated_labels", grid.source, problem)] if filled else []


def _write_out(cells: pd.DataFrame, leading: dict[int, str], is_data: Marks) -> list[int]:
    """Fills in the columns that give a label only where it changes, and returns them.

    A row that states a label, or its subtotal, and has no innermost label holds the totals of that label.
    """
    innermost, filled = max(leading), []
    lacks_detail = where(cells[innermost], lambda label: not label) & is_data
    if not any("" in labels or _owners(labels) for labels in (labels_of(cells[one]) for one in leading)):
        return []
    restated, changed, has_totals = np.zeros((3, len(cells)), dtype=bool)
    for column, name in leading.items():
        labels = labels_of(cells[column])
        owners, is_summed = _owners(labels), np.zeros(len(cells), dtype=bool)
        for inner in (inner for inner in leading if inner > column and owners):
            is_summed |= where(cells[inner], lambda label: not label or is_total(label))
        if role_of(name) != "region" or len(owners) < 2:
            owners = {label: owner for label, owner in owners.items() if owner in labels}
            owners = owners if is_summed[cells[column].isin(owners)].all() else {}
        if "" in labels and (role_of(name) or kind_of_labels(labels)):
            cells[column] = overwritten(cells[column], has_totals & (cells[column] == "").to_numpy(), TOTAL)
        stated = where(cells[column], bool)
        is_repeat = np.diff(cells[column].array.codes, prepend=-1) == 0
        is_sound = (stated | ~restated).all() and not (stated & is_repeat & ~changed & ~restated).any()
        is_subtotal = where(cells[column], owners.get) | (lacks_detail & where(cells[column], is_total))
        has_totals |= is_subtotal
        if _is_sparse(stated[~is_subtotal]) and is_sound and (column < innermost or (stated | changed).all()):
            cells[column] = _carried(cells[column].array, stated)
            restated |= stated
            has_totals |= lacks_detail & stated
            filled.append(column)
        changed |= np.diff(cells[column].array.codes, prepend=-1) != 0
        cells[column] = relabelled(cells[column], owners)
    return filled


def _is_sparse(stated: Marks) -> bool:
    """Whether the first row has a label, many have none, and most labels have a blank below them."""
    has_blanks = len(stated) and stated[0] and 4 * stated.sum() <= 3 * len(stated)
    return bool(has_blanks and 2 * (stated[:-1] & ~stated[1:]).sum() > stated[:-1].sum())


def _carried(labels: pd.Categorical, stated: Marks) -> pd.Categorical:
    return labels.take(np.maximum.accumulate(np.arange(len(labels)) * stated))


def _owners(labels: list[str]) -> dict[str, str]:
    """The name in each label such as `Total for North`, spelt as in the column if it is there too."""
    known, words, owners = {folded(label): label for label in labels}, phrases("total") | {"all"}, {}
    has_word = re.compile(any_of(words)).search
    for label in (label for label in labels if has_word(folded(label)) and folded(label) not in words):
        for cut in range(1, min(len(label), 100)):
            ends = [part.strip(" ,:-–()") for part in (label[:cut], label[cut:])]
            is_break = not (label[cut - 1 : cut + 1].isalpha() and label[cut].isascii())
            for word, name in (ends, ends[::-1]) if is_break else ():
                if name and folded(word) in words and not (is_margin(name) or kind_of_label(name)):
                    forms = (folded(name).split(" ", skipped)[-1] for skipped in range(4))
                    owners[label] = next((known[form] for form in forms if form in known), name)
    return owners


def _sections(grid: Grid, layout: Layout, rows: np.ndarray, is_subheading: Marks) -> list[pd.Categorical]:
    """A column for each level of subheadings: of those that follow one another, the last is the innermost.

    The first of a level may stand above the header, if it is of the same kind as the rest.
    """
    codes, depths = grid.codes[rows].max(axis=1), is_subheading.astype(int)
    for row in np.flatnonzero(is_subheading[:-1])[::-1]:
        depths[row] += depths[row + 1]
    titles, sections = [grid.line(row) for row in reversed(range(layout.header[0]))], []
    for depth in range(depths.max(), 0, -1):
        labels = pd.Series(_carried(coded(codes * (depths == depth), grid.texts), depths == depth))
        kind = kind_of_labels(labels_of(labels))
        first = next((title for title in titles if kind and kind_of_label(title) == kind), "")
        sections.append(relabelled(labels, {"": first}))
    return sections


def _outline(column: pd.Series, heading: str) -> Stubs:
    """A column for each kind of label in one that mixes them, as where a region's row heads its ages.

    The kind with the fewest rows is the outermost. Most combinations of the kinds must be there.
    """
    if not any(map(kind_of_label, texts := labels_of(column))):
        return []
    owners = {label: TOTAL if name in texts else name for label, name in _owners(texts).items()}
    texts = [owners.get(text, text) for text in texts]
    if len(kinds := {kind_of_label(text) for text in texts if text and not is_margin(text)}) < 2:
        return []

    def kind_of(text: str) -> str:
        is_of_age = "age" in kinds and (not text or is_margin(text) or mentions(text, "age"))
        return kind_of_label(text) or (TOTAL if is_total(text) else "age" if is_of_age else SECTION)

    kind = (labels := pd.Series(relabelled(column, owners))).map(kind_of).astype("str")
    order = list(kind[kind != TOTAL].value_counts(ascending=True).index)
    if len(order) < 2:
        return []
    depths, last = kind.map({name: depth for depth, name in enumerate(order)}), len(order) - 1
    step = -1 if depths.iloc[0] == last > depths.iloc[-1] else 1  # a subtotal may follow its details
    labels, depths = labels[::step], depths[::step]
    # A total is of the level that it stands in for: it heads a block, or else it is one of the details.
    heads_block = (depths.shift(-1) == last) & (depths.shift() != last - 1)
    is_whole = (labels.map(labels.value_counts()).astype(int) == 1) & ~heads_block
    depths = depths.fillna((last - heads_block) * ~is_whole).to_numpy()
    found = {
        name: _carried(overwritten(labels, depths != depth, TOTAL), depths <= depth)[::step]
        for depth, name in enumerate(order)
    }
    details = pd.DataFrame(found)[depths[::step] == last]
    sizes = [len(labels_of(details[name])) for name in order]
    if depths[0] == last or prod(sizes[:-1]) < 2 or 3 * distinct_cells(details, order) < 2 * prod(sizes):
        return []
    names = {SECTION: "region"} if mentions(heading, "region") else {}
    return [(names.get(name, name), labels) for name, labels in found.items()]
