"""Text whose fields are parted by commas, semicolons, tabs or bars."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from mrpop.findings import Finding, InputError, input_error
from mrpop.read.messages import capped, counted, quoted
from mrpop.read.sheet import COLUMNS, Sheet, column_name
from mrpop.read.text import decode

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 30


def read_delimited(content: bytes, source: str) -> Sheet:
    """The rows below the header. Blank rows are passed over; rows of another width are errors."""
    text, remarks = decode(content, source)
    separator, header_row = _find_header(text, source)
    records = _records(text, separator, header_row, source)
    _, header = next(records)
    while not header[-1].strip():
        header.pop()

    width = len(header)
    numbers, rows, ragged = [], [], []
    for number, fields in records:
        swallowed_rows = "\n" in fields[-1] and separator in fields[-1]
        if len(fields) < width or any(field.strip() for field in fields[width:]) or swallowed_rows:
            ragged.append(_ragged_row(fields, width, separator, f"{source}, row {number}"))
        else:
            numbers.append(number)
            rows.append(fields[:width])
    if ragged:
        raise InputError(capped(ragged, source))

    if any(line.strip(f"{_SEPARATORS} \n") for line in islice(io.StringIO(text), header_row - 1)):
        problem = f"the header is in row {header_row}; the text above it was passed over."
        remarks.append(Finding("note", "title_rows", source, problem))
    return Sheet(pd.DataFrame(rows, numbers, header, dtype="str"), source, separator, tuple(remarks))


def _find_header(text: str, source: str) -> tuple[str, int]:
    """The separator and the row that give the most known column names."""
    if not text.strip():
        raise input_error("empty_table", source, "the file is empty.", "Give it a header and rows.")
    lines = list(islice(io.StringIO(text), _HEADER_WITHIN))
    known = {
        (separator, number): sum(
            column_name(field.strip('" \n')) in COLUMNS for field in line.split(separator)
        )
        for number, line in enumerate(lines, start=1)
        for separator in _SEPARATORS
    }
    best = max(known, key=known.__getitem__)
    if known[best] < 2:
        raise input_error(
            "missing_column",
            source,
            f"there is no header; the file begins {quoted(lines[0].strip())}.",
            "Its first row should name the columns: region (or origin and destination), age, "
            "sex, year, count.",
        )
    return best


def _records(text: str, separator: str, first_row: int, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the number of the line that it starts on."""
    lines = islice(io.StringIO(text), first_row - 1, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first_row
    try:
        for fields in reader:
            if "".join(fields).strip():
                yield number, fields
            number = first_row + reader.line_num
    except csv.Error:
        raise InputError([_unclosed_quotation(f"{source}, row {number}")]) from None


def _ragged_row(fields: list[str], width: int, separator: str, place: str) -> Finding:
    if any("\n" in field for field in fields):
        return _unclosed_quotation(place)
    if len(fields) > width:
        remedy = f"Put quotation marks round any value that contains {separator!r}."
    else:
        remedy = "Complete the row, or remove it if it is a footnote."
    problem = f"{quoted(separator.join(fields))} has {counted(len(fields), 'field')}, not {width}."
    return Finding("error", "ragged_row", place, problem, remedy)


def _unclosed_quotation(place: str) -> Finding:
    return Finding("error", "ragged_row", place, "a quotation mark opens but does not close.", "Close it.")
