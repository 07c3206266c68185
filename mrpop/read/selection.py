"""Choosing and renaming rows by their labels: the settings `where`, `drop` and `rename`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.findings import Finding
from mrpop.core.messages import amount, counted, did_you_mean, listed, quoted
from mrpop.read.cells.columns import coded, labels_of
from mrpop.read.cells.labels import own_form
from mrpop.read.cells.numbers import without_marks
from mrpop.read.cells.sheet import Sheet, column_name
from mrpop.read.cells.vocabulary import folded
from mrpop.read.layouts.roles import WRITTEN_YEAR, no_such_column

MERGED = ("region", "origin", "destination", "age")
"""Summing over one of these adds up the labels that were renamed alike."""


def _named(sheet: Sheet, name: str, setting: str) -> list[str]:
    """The column that a setting names. `region` stands for both ends of a move."""
    if (found := sheet.names.get(column_name(name))) and found != "count":
        return [found]
    if column_name(name) == "region" and {"origin", "destination"} <= set(sheet.cells):
        return ["origin", "destination"]
    headings = [heading for heading in sheet.cells if heading != "count"]
    raise no_such_column(name, headings, sheet.source, sheet.request.key(setting))


def select(sheet: Sheet) -> tuple[pd.DataFrame, list[str], list[Finding]]:
    """The chosen rows with their new labels, the columns to sum over, and notes on the rows left out."""
    cells, settings, notes = sheet.cells, sheet.request.settings, []
    for setting, choices in (("where", settings.where), ("drop", settings.drop)):
        for name, labels in choices.items():
            chosen = [_matches(cells, column, labels) >= 0 for column in _named(sheet, name, setting)]
            keep = np.all(chosen, axis=0) if setting == "where" else ~np.any(chosen, axis=0)
            if not keep.all():
                lost = _described(cells.loc[~keep, "count"])
                problem = f"`{sheet.request.key(setting)}` left out {lost} by `{name}`."
                notes.append(Finding("note", "rows_left_out", sheet.source, problem))
                cells = cells[keep]

    summed = [column for name in settings.sum for column in _named(sheet, name, "sum")]
    as_given = {column: f"{column} as given" for column in summed if column in MERGED}
    cells = cells.assign(**{name: cells[column].array for column, name in as_given.items()})
    for name, changes in settings.rename.items():
        for column in _named(sheet, name, "rename"):
            places, given = _matches(cells, column, list(changes)), cells[column].array
            codes = np.where(places < 0, given.codes, places + len(given.categories))
            cells[column] = coded(codes, [*given.categories, *changes.values()])
    return cells, [as_given.get(column, column) for column in summed], notes


def unmatched_labels(sheets: Sequence[Sheet], source: str) -> Iterator[Finding]:
    """A label in the settings that no file has is probably misspelt."""
    request = sheets[0].request
    for setting in ("where", "drop", "rename"):
        for name, wanted in getattr(request.settings, setting).items():
            present = {
                label: column
                for sheet in sheets
                for column in _named(sheet, name, setting)
                for form in _forms(sheet.cells, column)
                for label in labels_of(form)
            }
            found = {_find(column, label, list(wanted)) for label, column in present.items()}
            settled = {*wanted, *(wanted.values() if setting == "rename" else ())}
            unchosen = [label for label in present if label not in settled]
            for label in (label for label in wanted if label not in found):
                problem = f"`{request.key(setting)}` has {quoted(label)}, which is not a label of `{name}`."
                remedy = did_you_mean(label, present) or f"Its labels are {listed(map(quoted, present), 8)}."
                is_error = setting == "where" or close_names(folded(label), map(folded, unchosen), 0.88)
                yield Finding("error" if is_error else "warning", "unused_label", source, problem, remedy)


def close_names(name: str, others: Iterable[str], cutoff: float) -> list[str]:
    """Those that differ from it by a slip of the pen, and not by a number."""
    alike = [other for other in others if re.findall("[0-9]+", other) == re.findall("[0-9]+", name)]
    return get_close_matches(name, alike, cutoff=cutoff)


def _described(counts: pd.Series) -> str:
    """How many cells, and their sum if all are plain numbers."""
    cells = counted(len(counts), "cell")
    if counts.dtype == "category":
        if not all(text.isdecimal() for text in labels_of(counts)):
            return cells
        counts = counts.cat.remove_unused_categories().astype(float)
    return f"{cells} ({amount(counts.sum())} in all)"


def _forms(cells: pd.DataFrame, column: str) -> list[pd.Series]:
    """A column's labels, and for years also as the file has them, with their dates and flags."""
    return [cells[name] for name in [column, *[WRITTEN_YEAR] * (column == "year")] if name in cells]


def _matches(cells: pd.DataFrame, column: str, wanted: Sequence[str]) -> NDArray[np.int32]:
    """For each row, the place in `wanted` of its label, or -1."""
    matches = np.full(len(cells), -1, dtype=np.int32)
    for form in _forms(cells, column):
        found = [_find(column, label, wanted) for label in form.array.categories]
        places = np.array([-1 if each is None else wanted.index(each) for each in found], np.int32)
        matches = np.where(places[form.array.codes] < 0, matches, places[form.array.codes])
    return matches


def _find(column: str, label: str, wanted: Sequence[str]) -> str | None:
    """The one of `wanted` that is this label: as written, in any case, or as `mrpop read` shows it."""
    if label in wanted:
        return label
    shown = own_form(column, label) if column in ("age", "sex", "year") else None
    direction = {"origin": "from ", "destination": "to "}.get(column, "")
    forms = {form.casefold() for form in (label, shown or label, direction + label, without_marks(label))}
    return next((choice for choice in wanted if choice.casefold() in forms), None)
