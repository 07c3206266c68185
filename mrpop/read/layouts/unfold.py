"""From a grid in any layout to a sheet with one number in each row."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.columns import coded
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import (
    corner_names,
    has_label,
    kinds_in,
    names_counts,
    role_of,
    split_headings,
    without_direction,
)
from mrpop.read.cells.labels import is_margin, is_total, kind_of_label, kind_of_labels, parse_sex
from mrpop.read.cells.sheet import Sheet
from mrpop.read.cells.vocabulary import mentions
from mrpop.read.layouts.body import Body, body_of
from mrpop.read.layouts.layout import Layout
from mrpop.read.layouts.stubs import labels_down
from mrpop.read.units import is_derived
from mrpop.settings.checks import Severity

ACROSS, COLUMN = "across", "column"
"""The names of labels that have none: in the header, and down a column."""

_FRACTION = re.compile(r"[.,](?![0-9]{3}$)[0-9]+$")
_OPPOSITE = {"origin": "destination", "destination": "origin"}


@dataclass(frozen=True)
class _Level:
    """A row of the header, with a label for each column of values."""

    name: str
    labels: list[str]


def unfold(grid: Grid, layout: Layout) -> Sheet:
    body = body_of(grid, layout)
    header = [grid.row(row) for row in layout.header]
    restating = [row for row in header[:-1] if _restates(row, header[-1], layout)]
    names = [_name_of(column, header, restating) for column in layout.labels]
    header = [
        [""] * layout.values[0] + row[layout.values[0] :] if row in restating else row for row in header
    ]
    names, corners = ([corner_names(name)[side] for name in names] for side in (0, 1))
    names = [name or f"{COLUMN}_{column + 1}" for name, column in zip(names, layout.labels, strict=True)]
    down, remarks = labels_down(grid, layout, body, names)
    titles = [grid.line(row) for row in range(layout.header[0])]

    unknown_heading, captions = None, list[str]()
    if layout.is_long:
        levels, value_name = list[_Level](), header[0][layout.values[0]]
    else:
        corner = next((corner for corner in corners if corner and role_of(corner) not in dict(down)), "")
        levels, captions = _levels(header, layout, corner)
        if derived := _derived(grid, layout, body, levels):
            shown = listed(map(quoted, dict.fromkeys(derived.values())))
            problem = f"the figures under {shown} do not seem to be counts, and were passed over."
            severity: Severity = "note" if all(map(is_derived, derived.values())) else "warning"
            remarks.append(Finding(severity, "unused_column", grid.source, problem))
        kept = [place for place in range(len(layout.values)) if place not in derived]
        layout = replace(layout, values=[layout.values[place] for place in kept])
        levels = [replace(level, labels=[level.labels[place] for place in kept]) for level in levels]
        parts = [part for level in levels for part in _named(level)]
        parts = [part for place, part in enumerate(parts) if part not in parts[:place]]
        levels, value_name = _as_matrix(parts, captions, down), "value"
        titles += captions
        if len(layout.values) == len(header) == 1 and captions and not names_counts(captions[0]):
            unknown_heading = captions[0]
    across, rows = len(layout.values), len(body.rows)
    columns = [(name, labels.repeat(across) if across > 1 else labels) for name, labels in down]
    columns += [
        (level.name or ACROSS, coded(np.tile(np.arange(across, dtype=np.int32), rows), level.labels))
        for level in levels
    ]
    if layout.flags:
        flags = grid.block(body.rows, [layout.flags.get(column, 0) for column in layout.values])
        has_flags = np.tile([column in layout.flags for column in layout.values], rows)
        columns.append(("flag", coded(flags * has_flags, grid.texts)))
    columns.append((value_name, coded(grid.block(body.rows, layout.values), grid.texts)))

    cells = pd.DataFrame(
        dict(enumerate(labels for _, labels in columns)), grid.lines[body.rows].repeat(across)
    )
    headings = [name for name, _ in columns]
    if not layout.is_long:
        headings[:-1] = distinct_names([value_name, *headings[:-1]])[1:]
    cells = cells.set_axis(headings, axis=1)
    remarks = [*grid.remarks, *body.remarks, *remarks]
    return Sheet(
        cells,
        grid.source,
        grid.separator,
        tuple(remarks),
        titles=tuple(titles),
        captions=tuple(captions),
        footnotes=body.footnotes,
        unknown_heading=unknown_heading,
    )


def _restates(row: list[str], last: list[str], layout: Layout) -> bool:
    """Whether a row heads the same columns as the last does, in other words, as titles over the names of
    variables. Otherwise its corner would name its own labels, as `Sex` does in `Sex, Male, Female`."""
    stubs = [row[column] for column in layout.labels if column < layout.values[0]]
    headings, below = ([cells[column] for column in layout.values] for cells in (row, last))
    role = role_of(stubs[-1]) if stubs else None
    if not (stubs and all(stubs) and all(below) and last[layout.labels[0]]):
        return False
    if role and role == kind_of_labels(headings):
        return False
    if len(stubs) > 1:
        return len(set(stubs)) == len(stubs)
    lower = role_of(last[layout.labels[0]])
    is_own_wording = len(set(below)) == len(below) or bool(kinds_in(headings[0]) & {"year", "sex"})
    return bool(role) and (lower == role or (lower is None and is_own_wording))


def _name_of(column: int, header: list[list[str]], restating: list[list[str]]) -> str:
    """The lowest heading of a column of labels, unless only another wording of it is understood."""
    lowest = next((row[column] for row in reversed(header) if row[column]), "")
    return next(filter(role_of, [lowest, *(row[column] for row in restating)]), lowest)


def distinct_names(names: Iterable[str]) -> list[str]:
    """A name that recurs gets a number."""
    seen, distinct = Counter[str](), []
    for name in names:
        seen[name.casefold()] += 1
        distinct.append(name if seen[name.casefold()] == 1 else f"{name}_{seen[name.casefold()]}")
    return distinct


def _levels(header: list[list[str]], layout: Layout, corner: str) -> tuple[list[_Level], list[str]]:
    """The rows of labels across the columns, and the captions that stand alone above them."""
    naming = max((row for row, cells in enumerate(header) if any(cells[: layout.values[0]])), default=-1)
    given = [
        _Level(
            corner if row == naming else next(filter(None, reversed(cells[: layout.values[0]])), ""), labels
        )
        for row, cells in enumerate(header)
        if any(labels := [cells[column] for column in layout.values])
    ]
    given = _centred(given)
    levels: list[_Level] = []
    captions, starts, wrapped = [], {0}, [""] * len(layout.values)
    for level, below in zip(given, [*given[1:], None], strict=True):
        labels = [f"{above} {label}".strip() for above, label in zip(wrapped, level.labels, strict=True)]
        texts, wrapped = list(filter(None, labels)), [""] * len(labels)
        is_alone = len(texts) == 1 and (below is not None or len(labels) == 1)
        if (
            below
            and not labels[0]
            and len(set(below.labels) - {""}) == len(labels)
            and not kind_of_labels(below.labels)
        ):
            wrapped = labels  # the first lines of headings that take two
        elif is_alone and not (level.name or kind_of_label(texts[0]) or (not below and kinds_in(*texts))):
            captions += texts
        else:
            spanned = _spanned(labels, starts, levels) if below or len(set(texts)) < len(labels) else labels
            starts |= {column for column in range(1, len(labels)) if spanned[column] != spanned[column - 1]}
            levels.append(
                replace(level, labels=texts * len(labels) if is_alone and not labels[0] else spanned)
            )
    return levels, captions


def _derived(grid: Grid, layout: Layout, body: Body, levels: list[_Level]) -> dict[int, str]:
    """The headings, by their place, of the ratios and codes that stand beside counts by year, sex or age."""
    cells = grid.codes[body.rows[:20]][:, layout.values].T.tolist()
    fractions = [any(_FRACTION.search(grid.texts[code]) for code in codes) for codes in cells]
    fractions, found = [False] * len(cells) if all(fractions) else fractions, dict[int, str]()
    for labels in (level.labels for level in levels):
        are_plain = sum(map(bool, map(kind_of_label, labels))) > 1
        by_sex = {*map(parse_sex, labels)} >= set(SEXES)
        odd = {}
        for place, label in enumerate(labels):
            is_known = (kind_of_label(label) or is_margin(label)) if are_plain else has_label(label)
            is_sexless = by_sex and not mentions(label, "count", "other_sex")
            if is_derived(label) or (label and not is_known and (fractions[place] or is_sexless)):
                odd[place] = label
        rest = [label for place, label in enumerate(labels) if label and place not in odd]
        if odd and rest and all(map(has_label, rest)) and kinds_in(*rest):
            # `Births 2020` and `Rate 2020` are two measures, between which the project chooses.
            are_measures = all(map(kinds_in, odd.values())) and not split_headings(rest)[-1][0]
            found |= {} if are_measures else odd
    return found


def _centred(levels: list[_Level]) -> list[_Level]:
    """A label that stands anywhere over one round of the labels below it belongs to all of that round."""
    levels, below = list(levels), levels[-1].labels if levels else []
    for row in reversed(range(len(levels) - 1)):
        labels, rounds, times = list(levels[row].labels), list[dict[str, int]](), Counter(below)
        for column, label in enumerate(below):
            if label and times[label] > 1:
                if not rounds or label in rounds[-1]:
                    rounds.append({})
                rounds[-1][label] = column
        spans = [range(min(each.values()), max(each.values()) + 1) for each in rounds]
        over = [[labels[column] for column in span if labels[column]] for span in spans]
        if spans and all(len(found) == 1 for found in over):
            for span, [label] in zip(spans, over, strict=True):
                labels[span.start : span.stop] = [label] * len(span)
            levels[row] = replace(levels[row], labels=labels)
        if any(spans):
            below = [f"{upper}\n{lower}" if lower else "" for upper, lower in zip(labels, below, strict=True)]
    return levels


def _spanned(labels: list[str], starts: set[int], above: list[_Level]) -> list[str]:
    """Each label carried rightwards over blanks, as far as the label above it reaches."""
    spanned: list[str] = []
    is_single = sum(map(bool, labels)) == 1
    for column, label in enumerate(labels):
        under_total = any(is_total(level.labels[column]) for level in above)
        carried = (
            spanned[-1] if column and (column not in starts or is_single) else TOTAL if under_total else ""
        )
        spanned.append(label or carried)
    return spanned


def _named(level: _Level) -> list[_Level]:
    """A level, parted if its labels are compound, with the name that its labels call for."""
    if level.name and role_of(level.name):
        return [level]
    parts = []
    for kind, labels in split_headings(level.labels):
        role, labels = without_direction(labels)
        if kind or role or len(set(labels)) > 1 or len(labels[0]) > 1 or kind_of_label(labels[0]):
            parts.append(_Level(kind or role or level.name, labels))
    return parts


def _as_matrix(
    levels: list[_Level], captions: list[str], down: list[tuple[str, pd.Categorical]]
) -> list[_Level]:
    """Name the remaining levels by their captions, or as the other end of the moves down the side."""
    unnamed = [
        level
        for level in levels
        if not level.name
        and not kind_of_labels([label for label in level.labels if not label.isdecimal() or len(label) == 4])
    ]
    usable = [caption.strip(" ->→:") for caption in captions]
    if len(usable) != len(unnamed) or not any(map(role_of, usable)):
        usable = [caption for caption in usable if role_of(caption) in _OPPOSITE][:1]
    names = dict(zip(map(id, unnamed), usable, strict=False))
    levels = [replace(level, name=names.get(id(level), level.name)) for level in levels]

    ends = [role_of(name) for name, _ in down] + [role_of(level.name) for level in levels]
    for position, level in enumerate(levels):
        for side, (name, labels) in enumerate(down):
            if 2 * len(set(level.labels) & set(labels.categories)) <= len(set(level.labels)):
                continue
            end, other_end = role_of(name), role_of(level.name)
            if end in _OPPOSITE and _OPPOSITE[end] not in ends:
                levels[position] = replace(level, name=_OPPOSITE[end])
                return levels
            if other_end in _OPPOSITE and _OPPOSITE[other_end] not in ends:
                down[side] = (_OPPOSITE[other_end], labels)
                return levels
    return levels
