"""Text whose fields are parted by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace

import clevercsv
import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from mrpop.core.findings import input_error
from mrpop.read.cells.grid import Grid, grid_of, grid_of_columns
from mrpop.read.cells.headings import names_labels, role_of
from mrpop.read.cells.labels import kind_of_label
from mrpop.read.cells.limits import require_cells
from mrpop.read.cells.numbers import is_number
from mrpop.read.formats.archives import undamaged
from mrpop.read.layouts.body import is_run_together

_SAMPLE = 20_000
"""Characters from which the separator is found."""
_LONG = 1_000_000
_ROW = re.compile(r"(?m)^.*(?:[\t|]|[;,]\S|; *[0-9]).*\n?")
"""A line of a table. In a title or a footnote, a comma or a semicolon comes before a space and a word."""
_DECLARED_SEPARATOR = re.compile(
    r'(?i:\A"?sep=([ -~\t])"?[,; \t]*$)|^[ "]*\w+(?:,\w+)+\\\w[\w "]*([\t;,])', re.MULTILINE
)
"""Excel's first line `sep=;`, or what follows Eurostat's first heading, which holds commas itself."""


def delimited_grid(text: str, source: str, separator: str | None) -> Grid:
    sample = text[:_SAMPLE]
    if declared := _DECLARED_SEPARATOR.search(sample):
        separator = separator or declared[1] or declared[2]
        text = text[declared.end() :] if declared[1] else text
    with undamaged(source, "the text cannot be parted into fields", "Save it again as CSV."):
        rows = "".join(_ROW.findall(sample)) or sample
        dialect = None if separator else clevercsv.Detector().detect(rows, "\t;|,")
    separator = separator or (dialect and dialect.delimiter) or ","
    require_cells(text.count(separator) + text.count("\n"), source)
    grid = _rectangle(text, separator, source) or grid_of(_records(text, separator, source), source)
    return replace(grid, separator=separator)


def _rectangle(text: str, separator: str, source: str) -> Grid | None:
    """A long file whose lines are all rows of one width, read by Arrow ten times as fast. None of another."""
    if len(text) < _LONG or f'{separator} "' in text:
        return None
    names = [str(column) for column in range(text.count(separator, 0, text.find("\n")) + 1)]
    types = dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
    reading = arrow_csv.ReadOptions(column_names=names, block_size=_LONG * 16)
    parsing = arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False)
    converting = arrow_csv.ConvertOptions(column_types=types)
    try:
        table = arrow_csv.read_csv(pa.py_buffer(text.encode()), reading, parsing, converting)
    except pa.ArrowInvalid:
        return None
    if len(table) != text.count("\n") + (text[-1] != "\n") or text.count('"') % 2:
        return None
    columns = [column.combine_chunks() for column in table.unify_dictionaries().columns]
    return grid_of_columns([(own.indices.to_numpy(), own.dictionary.to_pylist()) for own in columns], source)


def with_row_names(grid: Grid) -> Grid:
    """R writes no heading over its row names, so the header is one field short and must move right."""
    width = int(np.flatnonzero(grid.codes.any(axis=0))[-1]) + 1
    full = np.flatnonzero(grid.codes[:, width - 1])
    top, names = int(full[0]) - 1, grid.codes[full, 0]
    if top < 0 or not grid.codes[top, : width - 1].all() or np.ptp(full) >= len(full):
        return grid
    header, first = grid.row(top), grid.row(top + 1)
    has_short_rows = (grid.filled[full[-1] + 1 :] > 1).any()
    if has_short_rows or len(np.unique(names)) < len(names) or names_labels(first[0]):
        return grid
    if not (is_number(first[width - 1]) or first[0] == "1") or not _fits_moved(header, first, grid.separator):
        return grid
    codes, widths = grid.codes.copy(), grid.widths.copy()
    codes[top], widths[top] = np.roll(codes[top], 1), widths[top + 1]
    return replace(grid, codes=codes, widths=widths)


def _fits_moved(header: list[str], first: list[str], separator: str | None) -> bool:
    """Whether the first heading suits the second field of the first row.

    A last column with no heading, or a comma inside every number, would also give one field too many.
    """
    if kind_of_label(header[0]):
        return True
    if first[0] == "1" and (separator != "," or not is_number(first[1])):
        return not any(map(kind_of_label, header)) or not is_number(first[1])
    if not is_number(first[1]) or kind_of_label(first[1]) == role_of(header[0]) == "year":
        return len(first) > 2 and (separator != "," or (first[0].isdecimal() and len(first[0]) != 4))
    is_label = names_labels(header[0]) or any(map(kind_of_label, header))
    return separator != "," and len(first) > 2 and not is_label


def _records(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line that it starts on."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, widest = 1, 2
    try:
        for fields in reader:
            if reader.line_num > number or (fields and "\n" in fields[-1]):
                inside = (line for field in fields if "\n" in field for line in field.split("\n"))
                if any(is_run_together(line, widest) for line in inside):
                    raise csv.Error
            widest = max(widest, len(fields))
            yield number, fields
            number = reader.line_num + 1
    except csv.Error:
        problem = "a quotation mark opens but does not close."
        raise input_error("ragged_row", f"{source}, row {number}", problem, "Close it.") from None
