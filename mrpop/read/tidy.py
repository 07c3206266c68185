"""From a sheet in long layout to a `Table`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mrpop.findings import Finding, InputError, input_error
from mrpop.read import labels
from mrpop.read.messages import capped, counted, did_you_mean, for_rows, listed, quoted
from mrpop.read.numbers import Decimal, detect_decimal, doubtful, parse_count
from mrpop.read.sheet import Sheet, column_name
from mrpop.settings import plain_text
from mrpop.tables import COLUMN_TYPES, MISSING, PUBLISHED, SUPPRESSED, Table, region_columns

Parser = Callable[[str], object]

_REGION = (labels.parse_region, "Name the region. List a label for 'not known' under `regions.unknown`.")
_LABELS: dict[str, tuple[Parser, str]] = {
    "region": _REGION,
    "origin": _REGION,
    "destination": _REGION,
    "age": (labels.parse_age, "Write ages as 7, 0-4 or 85+, and check that none was turned into a date."),
    "sex": (labels.parse_sex, "Write Female or Male."),
    "year": (
        labels.parse_year,
        "Write a year of four digits; `year_label` says which twelve months it means.",
    ),
    "triangle": (labels.parse_triangle, "Write Lower or Upper."),
    "suppressed": (labels.parse_flag, "Write 1 where the count is suppressed, and 0 elsewhere."),
}
_COUNT_REMEDY = (
    "Write numbers in one style throughout, and 0 for none. Leave an unpublished count empty, "
    "with 1 in a column `suppressed` if it is withheld for being small."
)
_TOTALS = ("total", "all", "both", "all ages", "both sexes", "persons")


def tidy_table(name: str, sheet: Sheet, sha256: str, decimal: Decimal | None = None) -> Table:
    """Normalise every cell, or raise `InputError` with each that cannot be understood."""
    cells, remarks = _known_columns(name, sheet)
    if cells.empty:
        raise input_error("empty_table", sheet.source, "the table has a header but no rows.")

    parsed, errors = {}, []
    for column in cells:
        if column == "count":
            parsed[column], faults = _counts(name, cells[column], sheet, decimal)
        else:
            parsed[column], faults = _parse(_texts(cells[column]), *_LABELS[column], sheet.source)
        errors += faults
    if errors:
        raise InputError(errors)

    frame = pd.DataFrame(parsed).rename_axis("row").reset_index()
    suppressed = frame["suppressed"].astype(bool) if "suppressed" in frame else False
    published = frame["count"].notna()
    if errors := for_rows(frame[suppressed & published], sheet.source, partial(_contradiction, sheet.source)):
        raise InputError(errors)
    frame["status"] = np.where(published, PUBLISHED, np.where(suppressed, SUPPRESSED, MISSING))
    types = {column: kind for column, kind in COLUMN_TYPES.items() if column in frame}
    return Table(name, frame[list(types)].astype(types), sheet.source, sha256, (*sheet.remarks, *remarks))


def _known_columns(name: str, sheet: Sheet) -> tuple[pd.DataFrame, list[Finding]]:
    """The columns that the table needs or may have, under mrpop's names, and a warning about the rest."""
    required = [*region_columns(name), "age", *(["sex"] if name != "births" else []), "year", "count"]
    allowed = {*required, "sex", "suppressed", *(["triangle"] if name != "population" else [])}
    names = [column_name(heading) for heading in sheet.cells]
    others = [other for other in names if other and other not in allowed]

    errors = []
    for column in required:
        if column not in names:
            problem = f"there is no column `{column}`; the columns are {listed(map(quoted, sheet.cells), 8)}."
            misspelt = [other for other in others if did_you_mean(other, [column])]
            remedy = f"Rename {quoted(misspelt[0])}." if misspelt else f"The table needs {listed(required)}."
            errors.append(Finding("error", "missing_column", sheet.source, problem, remedy))
    for column in sorted(allowed):
        if names.count(column) > 1:
            problem = f"{names.count(column)} columns give `{column}`."
            errors.append(Finding("error", "duplicate_column", sheet.source, problem, "Keep one."))
    if errors:
        raise InputError(errors)

    unused = allowed.difference(names)
    remarks = [
        Finding("warning", "unused_column", sheet.source, problem, did_you_mean(other, unused))
        for other in others
        for problem in [f"the column {quoted(other)} is not one that mrpop reads, and was passed over."]
    ]
    return sheet.cells.set_axis(names, axis=1).loc[:, [column in allowed for column in names]], remarks


def _texts(column: pd.Series) -> pd.Series:
    """Each cell as plain text. The work is done once for each distinct value."""
    codes, values = pd.factorize(column)
    texts = pd.array([*(plain_text(str(value)) for value in values), ""], dtype="str")
    return pd.Series(texts[codes], column.index, name=column.name)


def _parse(texts: pd.Series, parser: Parser, remedy: str, source: str) -> tuple[pd.Series, list[Finding]]:
    """The parsed column, and an error for each distinct text that the parser refuses."""
    codes, distinct = pd.factorize(texts)
    values = np.array([parser(text) for text in distinct], dtype=object)
    refused = texts[np.array([value is None for value in values])[codes]]
    repeats = refused.value_counts()
    errors = []
    for row, text in refused.drop_duplicates().items():
        place = f"{source}, row {row}"
        if repeats[text] > 1:
            place += f" and {counted(repeats[text] - 1, 'other')}"
        problem = f"{quoted(text)} cannot be read as `{texts.name}`." if text else f"`{texts.name}` is empty."
        advice = "Remove totals: mrpop adds up the details itself." if text.casefold() in _TOTALS else remedy
        errors.append(Finding("error", f"unreadable_{texts.name}", place, problem, advice))
    return pd.Series(values[codes], texts.index), capped(errors, source)


def _counts(
    name: str, column: pd.Series, sheet: Sheet, decimal: Decimal | None
) -> tuple[pd.Series, list[Finding]]:
    if pd.api.types.is_any_real_numeric_dtype(column):
        return column.astype(float), []
    texts = _texts(column)
    distinct = list(texts.unique())
    decimal = decimal or detect_decimal(distinct, sheet.separator or ",")
    if decimal is None:
        example = doubtful(distinct)[0]
        place = f"{sheet.source}, row {(texts == example).idxmax()}"
        problem = f"the mark in {quoted(example)} could be for decimals or for thousands."
        remedy = f"Set `tables.{name}.decimal` to `point` or `comma`."
        return texts, [Finding("error", "ambiguous_number", place, problem, remedy)]
    return _parse(texts, partial(parse_count, decimal=decimal), _COUNT_REMEDY, sheet.source)


def _contradiction(source: str, row: dict[str, Any]) -> Finding:
    problem = f"the count is {row['count']:g}, but the row is marked as suppressed."
    remedy = "Leave a suppressed count empty, or set `suppressed` to 0."
    return Finding("error", "suppressed_with_count", f"{source}, row {row['row']}", problem, remedy)
