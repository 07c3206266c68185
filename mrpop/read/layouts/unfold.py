"""From a grid in any layout to a sheet with one number in each row."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress, filterfalse, product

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
from mrpop.read.layouts.stubs import Stubs, labels_down
from mrpop.read.units import is_derived
from mrpop.settings.checks import Severity

ACROSS, COLUMN = "across", "column"
"""The names of labels that have none: in the header, and down a column."""

_FRACTION = re.compile(r"[.,](?![0-9]{3}$)[0-9]+$")
_CODE = re.compile(r"(?!.{4}$)[0-9]+")
"""Any whole number but a year."""
_OPPOSITE = {"origin": "destination", "destination": "origin"}


@dataclass
class _Level:
    """A row of the header, with a label for each column of values."""

    name: str
    labels: list[str]


def unfold(grid: Grid, layout: Layout) -> Sheet:
    body = body_of(grid, layout)
    header = [grid.row(row) for row in layout.header]
    restating = [row for row in header[:-1] if _restates(row, header[-1], layout)]
    corners = [corner_names(_name_of(column, header, restating)) for column in layout.labels]
    for row in restating:
        row[: layout.values[0]] = [""] * layout.values[0]
    names = [name or f"{COLUMN}_{place + 1}" for (name, _), place in zip(corners, layout.labels, strict=True)]
    down, remarks = labels_down(grid, layout, body, names)

    levels, captions, value_name = list[_Level](), list[str](), header[0][layout.values[0]]
    if not layout.is_long:
        corner = next((across for _, across in corners if across and role_of(across) not in dict(down)), "")
        levels, captions = _levels(header, layout, corner)
        if derived := _derived(grid, layout, body, levels):
            shown = listed(map(quoted, dict.fromkeys(derived.values())))
            problem = f"the figures under {shown} do not seem to be counts, and were passed over."
            severity: Severity = "note" if all(map(is_derived, derived.values())) else "warning"
            remarks.append(Finding(severity, "unused_column", grid.source, problem))
        kept = [place not in derived for place in range(len(layout.values))]
        layout = replace(layout, values=list(compress(layout.values, kept)))
        parts = [part for level in levels for part in _named(level.name, list(compress(level.labels, kept)))]
        levels, value_name = [part for place, part in enumerate(parts) if part not in parts[:place]], "value"
        _name_ends(levels, captions, down)
    across, rows = len(layout.values), len(body.rows)
    columns = [(name, labels.repeat(across) if across > 1 else labels) for name, labels in down]
    places = np.tile(np.arange(across, dtype=np.int32), rows)
    columns += [(level.name or ACROSS, coded(places, level.labels)) for level in levels]
    if layout.flags:
        flags = grid.block(body.rows, [layout.flags.get(column, 0) for column in layout.values])
        columns.append(("flag", coded(flags * np.isin(layout.values, [*layout.flags])[places], grid.texts)))
    headings = [name for name, _ in columns]
    headings = headings if layout.is_long else distinct_names([value_name, *headings])[1:]
    arrays = [*(labels for _, labels in columns), coded(grid.block(body.rows, layout.values), grid.texts)]
    cells = pd.DataFrame(dict(enumerate(arrays)), grid.lines[body.rows].repeat(across))

    is_unknown = across == len(header) == 1 and captions and not names_counts(captions[0])
    return Sheet(
        cells.set_axis([*headings, value_name], axis=1),
        grid.source,
        grid.separator,
        (*grid.remarks, *body.remarks, *remarks),
        titles=(*map(grid.line, range(layout.header[0])), *captions),
        captions=tuple(captions),
        footnotes=body.footnotes,
        unknown_heading=captions[0] if is_unknown else None,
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
    given, levels = [], list[_Level]()
    for row, cells in enumerate(header):
        name = corner if row == naming else next(filter(None, reversed(cells[: layout.values[0]])), "")
        if any(labels := [cells[column] for column in layout.values]):
            given.append(_Level(name, labels))
    _centre(given)
    captions, starts, wrapped = [], {0}, [""] * len(layout.values)
    for level, below in zip(given, [*given[1:], None], strict=True):
        labels = [f"{above} {label}".strip() for above, label in zip(wrapped, level.labels, strict=True)]
        texts, wrapped = list(filter(None, labels)), [""] * len(labels)
        is_alone = len(texts) == 1 and (below is not None or len(labels) == 1)
        lower = below.labels if below else []
        if not labels[0] and len(set(lower) - {""}) == len(labels) and not kind_of_labels(lower):
            wrapped = labels  # the first lines of headings that take two
        elif is_alone and not (level.name or kind_of_label(texts[0]) or (not below and kinds_in(*texts))):
            captions += texts
        else:
            spanned = _spanned(labels, starts, levels) if below or len(set(texts)) < len(labels) else labels
            starts |= {column for column in range(1, len(labels)) if spanned[column] != spanned[column - 1]}
            levels.append(_Level(level.name, texts * len(labels) if is_alone and not labels[0] else spanned))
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


def _centre(levels: list[_Level]) -> None:
    """A label that stands anywhere over one round of the labels below it belongs to all of that round."""
    below = levels[-1].labels if levels else []
    for level in reversed(levels[:-1]):
        labels, rounds, times = level.labels, list[dict[str, int]](), Counter(below)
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
        if any(spans):
            below = [f"{upper}\n{lower}" if lower else "" for upper, lower in zip(labels, below, strict=True)]


def _spanned(labels: list[str], starts: set[int], above: list[_Level]) -> list[str]:
    """Each label carried rightwards over blanks, as far as the label above it reaches."""
    spanned: list[str] = []
    is_single = sum(map(bool, labels)) == 1
    for column, label in enumerate(labels):
        under_total = any(is_total(level.labels[column]) for level in above)
        reaches = column and (column not in starts or is_single)
        spanned.append(label or (spanned[-1] if reaches else TOTAL if under_total else ""))
    return spanned


def _named(name: str, given: list[str]) -> Iterator[_Level]:
    """A level, parted if its labels are compound, with the name that its labels call for."""
    if role_of(name):
        yield _Level(name, given)
        return
    for kind, labels in split_headings(given):
        role, labels = without_direction(labels)
        if kind or role or len(set(labels)) > 1 or len(labels[0]) > 1 or kind_of_label(labels[0]):
            yield _Level(kind or role or name, labels)


def _name_ends(levels: list[_Level], captions: list[str], down: Stubs) -> None:
    """Name the remaining levels by their captions, or as the other end of the moves down the side."""
    unnamed = [level for level in levels if not level.name]
    unnamed = [one for one in unnamed if not kind_of_labels(list(filterfalse(_CODE.fullmatch, one.labels)))]
    usable = [caption.strip(" ->→:") for caption in captions]
    if len(usable) != len(unnamed) or not any(map(role_of, usable)):
        usable = [caption for caption in usable if role_of(caption) in _OPPOSITE][:1]
    for level, caption in zip(unnamed, usable, strict=False):
        level.name = caption

    ends = {role_of(name) for name, _ in down} | {role_of(level.name) for level in levels}
    for level, (side, (name, labels)) in product(levels, enumerate(down)):
        if 2 * len(set(level.labels) & set(labels.categories)) > len(set(level.labels)):
            if (end := _OPPOSITE.get(role_of(name) or "")) and end not in ends:
                level.name = end
                return
            if (end := _OPPOSITE.get(role_of(level.name) or "")) and end not in ends:
                down[side] = (end, labels)
                return
