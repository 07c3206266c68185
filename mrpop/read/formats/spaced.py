"""Text whose columns are parted by spaces, as the Human Mortality Database and R's `write.table` write it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from mrpop.core.findings import input_error
from mrpop.read.cells.grid import Grid, grid_of
from mrpop.read.cells.headings import names_labels
from mrpop.read.cells.limits import require_cells
from mrpop.read.cells.numbers import is_number, is_value

_WIDE_GAP = re.compile(r" {2,}")
_QUOTED = re.compile('"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SEPARATOR = re.compile(r"[\t;|]|(?<![0-9]),|,(?![0-9])")


def spaced_grid(text: str, source: str) -> Grid | None:
    """None unless spaces, and nothing else, part the fields."""
    lines = [line.strip() for line in text[:20_000].splitlines() if line.strip()]
    rows = [line for line in lines if _ends_with_value(line) and not _SEPARATOR.search(_QUOTED.sub("", line))]
    if not rows or 2 * len(rows) < sum(line[-1].isdecimal() or '"' in line for line in lines):
        return None
    for split in (_WIDE_GAP.split, _words):
        [(width, count)] = Counter(len(split(line)) for line in rows).most_common(1)
        top = next(place for place, line in enumerate(lines) if line in rows and len(split(line)) == width)
        has_header = any(len(_fields(line, width)) in (width - 1, width) for line in lines[: top + 1])
        is_listed = any(line.count(",") and " " not in line for line in lines[: top + 1])
        if width > 1 and 3 * count >= 2 * len(rows) and has_header and not is_listed:
            require_cells(width * text.count("\n"), source)
            return replace(grid_of(_records(text, width, source), source), separator=" ")
    return None


def _records(text: str, width: int, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with its number. A title or a footnote stays in one piece."""
    rows = [(number, line) for number, line in enumerate(map(str.strip, text.split("\n")), start=1) if line]
    first = next((place for place, (_, line) in enumerate(rows) if _is_row(line, width)), len(rows) - 1)
    corner = _fields(rows[first][1], width)[0]  # a header may end with a number too, as `Region 2020` does
    header = first if names_labels(corner) and not re.search(r"\d", corner) else first - 1
    for place, (number, line) in enumerate(rows):
        fields = _fields(line, width)
        if place == header > 0 and len(set(fields)) < len(fields):
            problem = "the headings take several rows, and spaces do not show which belongs to which column."
            raise input_error("no_header", f"{source}, row {number}", problem, "Save the table as CSV.")
        if place <= first:
            yield number, fields if place >= header and len(fields) >= width - 1 else [line]
        else:
            is_parted = _is_row(line, width) or is_number(fields[-1]) or _WIDE_GAP.search(line)
            yield number, fields if is_parted else [line]


def _is_row(line: str, width: int) -> bool:
    fields = _fields(line, width)
    is_prose = fields[0].endswith(":") or any(field.endswith(",") for field in fields)
    return len(fields) == width and _ends_with_value(line) and not is_prose


def _fields(line: str, width: int) -> list[str]:
    """Wide gaps part the fields where there are enough of them, so that labels may hold single spaces."""
    wide, words = [field.strip('"') for field in _WIDE_GAP.split(line)], _words(line)
    return wide if len(wide) >= width or (len(wide) > 1 and len(words) != width) else words


def _words(line: str) -> list[str]:
    return [bare or inside for inside, bare in _WORD.findall(line)]


def _ends_with_value(line: str) -> bool:
    return is_value(line.rpartition(" ")[2].strip('"'))
