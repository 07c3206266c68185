"""Columns of labels, held as categories so that work is done once for each distinct label."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.arrays import Integers
from mrpop.read.cells.numbers import doubtful
from mrpop.settings.section import plain_text


def coded(codes: NDArray[Any], texts: Sequence[str]) -> pd.Categorical:
    """The texts at these positions. Texts may repeat, and only those in use are kept."""
    if len(codes) < len(texts):  # a short column of a wide table need not look at every text
        present, codes = np.unique(codes.astype(np.int64) % len(texts), return_inverse=True)
        texts = [texts[code] for code in present.tolist()]
    used = np.zeros(len(texts), dtype=bool)
    used[codes] = True
    in_use = pd.array([texts[code] for code in np.flatnonzero(used).tolist()], dtype="str")
    positions, distinct = pd.factorize(in_use)
    renumbered = np.zeros(len(texts), dtype=np.min_scalar_type(-len(distinct) - 1))
    renumbered[used] = positions
    return pd.Categorical.from_codes(renumbered.take(codes), pd.Index(distinct, dtype="str"), validate=False)


def constant(text: str, length: int) -> pd.Categorical:
    return coded(np.zeros(length, dtype=np.int8), [text])


def cell_text(value: object) -> str:
    """A cell of any type as plain text. A fraction is written so that it cannot pass for thousands."""
    if isinstance(value, str):
        return unicodedata.normalize("NFKC", value) if value.isdecimal() else plain_text(value)
    if isinstance(value, float | np.floating):
        text = "" if np.isnan(value) else str(int(value)) if value.is_integer() else str(value)
        return f"{text}0" if "." in text and doubtful([text]) else text
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else plain_text(str(value))


def as_labels(column: pd.Series) -> pd.Categorical:
    """Any column as plain text, in which a missing value is empty."""
    codes, values = pd.factorize(column)
    return coded(codes, [*map(cell_text, values), ""])


def labels_of(column: pd.Series) -> list[str]:
    """The labels that occur."""
    return list(column.array.categories[np.sort(pd.unique(column.array.codes))])


def recoded(column: pd.Series, change: Callable[[str], str]) -> pd.Categorical:
    return coded(column.array.codes, [change(label) for label in column.array.categories])


def relabelled(column: pd.Series, forms: Mapping[str, str | None]) -> pd.Categorical:
    """With each label that has another form in that form."""
    return recoded(column, lambda label: forms.get(label) or label)


def overwritten(column: pd.Series, rows: NDArray[np.bool_], label: str) -> pd.Categorical:
    return coded(np.where(rows, -1, column.array.codes), [*column.array.categories, label])


def where(column: pd.Series, test: Callable[[str], object]) -> NDArray[np.bool_]:
    """Which rows have a label that passes the test."""
    passes = np.array([bool(test(label)) for label in column.array.categories], dtype=bool)
    return np.asarray(passes.take(column.array.codes))


def joined(first: pd.Series, second: pd.Series) -> pd.Series:
    """The two labels of each row, with a space between them."""
    left, right = first.array.categories, second.array.categories
    codes, pairs = pd.factorize(first.array.codes.astype(np.int64) * len(right) + second.array.codes)
    texts = [f"{left[pair // len(right)]} {right[pair % len(right)]}".strip() for pair in pairs]
    return pd.Series(coded(codes, texts))


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame below another. A column of labels that some lack is empty there."""
    if len(frames) == 1:
        return frames[0]
    columns = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        parts = [frame[name].array if name in frame else constant("", len(frame)) for frame in frames]
        are_labels = isinstance(parts[0], pd.Categorical)
        columns[name] = pd.api.types.union_categoricals(parts) if are_labels else np.concatenate(parts)
    return pd.DataFrame(columns)


def cell_numbers(frame: pd.DataFrame, names: Iterable[Hashable]) -> Integers:
    """A number for each row, shared by the rows that have the same labels in these columns."""
    numbers, span = np.zeros(len(frame), dtype=np.int64), 1
    for name in names:
        size = max(len(frame[name].array.categories), 1)
        if span * size >= 2**62:
            numbers, span = pd.factorize(numbers)[0], len(frame)
        numbers *= size
        numbers += frame[name].array.codes
        span *= size
    return numbers


def distinct_cells(frame: pd.DataFrame, names: Iterable[Hashable]) -> int:
    numbers = cell_numbers(frame, names)
    numbers.sort()
    return int((numbers[1:] != numbers[:-1]).sum()) + bool(len(numbers))


def same_region(frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows have one label as both `origin` and `destination`."""
    ends = frame["destination"].cat.set_categories(frame["origin"].array.categories)
    return np.array(frame["origin"] == ends)


def unpaired(cells: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """The columns less those that follow from another, as a code does from its name. The finest is first."""

    def rank(name: str) -> tuple[int, ...]:
        labels = labels_of(cells[name])
        with_digits = sum(bool(re.search("[0-9]", label)) for label in labels)
        return -len(labels), name != "region", with_digits, -len("".join(labels))

    kept: list[str] = []
    for name in sorted(names, key=rank):
        if all(tells_apart(cells, name, [other]) for other in kept):
            kept.append(name)
    return kept


def tells_apart(cells: pd.DataFrame, column: Hashable, others: Iterable[Hashable]) -> bool:
    """Whether the column parts rows that the others do not. The cells need not have all of those."""
    keys = [key for key in others if key in cells]
    return distinct_cells(cells, [*keys, column]) > distinct_cells(cells, keys)


def years_of(cells: pd.DataFrame) -> pd.Series:
    """The last year of each row's label, as a number."""
    labels = cells["year"].astype("category").array
    years = pd.to_numeric(labels.categories.astype("str").str[-4:], errors="coerce")
    return pd.Series(years.to_numpy(float)[labels.codes], cells.index)
