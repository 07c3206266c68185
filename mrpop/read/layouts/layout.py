"""Where a grid has its header, its labels and its numbers."""

import re
from dataclasses import dataclass, field
from itertools import chain, pairwise
from statistics import median

from mrpop.core.arrays import SEXES
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import quoted
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import corner_names, has_label, kinds_in, names_counts, names_labels, role_of
from mrpop.read.cells.labels import is_margin, kind_of_label, kind_of_labels, parse_sex
from mrpop.read.cells.numbers import is_number, is_value
from mrpop.read.cells.periods import parse_period
from mrpop.read.cells.sheet import COLUMNS, Request, column_name
from mrpop.read.cells.vocabulary import mentions

SAMPLE_ROWS = 300
"""The layout is judged from this many rows at the top."""
MOST_CODES = 8
"""Columns of codes, on either side of the counts."""

Rows = list[list[str]]


@dataclass(frozen=True)
class Layout:
    """Positions in a grid."""

    header: list[int]
    labels: list[int]
    values: list[int]
    flags: dict[int, int] = field(default_factory=dict)
    """The column of flags, with no heading, that follows a column of values."""
    is_long: bool = False
    """Whether the one column of values is named as such."""


def find_layout(grid: Grid, request: Request) -> Layout | None:
    """None if the grid holds no table of numbers."""
    stated, heading = _stated_header(grid, request), request.heading or request.settings.columns.get("count")
    rows = [grid.row(row) for row in range(min(len(grid), SAMPLE_ROWS + max(stated, default=0)))]
    if len(stated) <= 1 and (layout := _long_layout(rows, stated, heading)):
        return layout
    if not stated and (layout := _series_layout(rows)):
        return layout
    if not (numeric := _numeric_columns(rows[stated[-1] + 1 :] if stated else rows)):
        return None
    header = stated or _header(grid, rows, numeric)
    body = rows[header[-1] + 1 :]
    if not (numeric := _numeric_columns(body)):
        raise _no_header(grid, header[0], request)
    layout = _columns(header, [rows[row] for row in header], body, numeric, request.settings.label_columns)
    named = rows[header[-1]]
    counts_first = names_counts(named[0]) and all(is_value(row[0]) for row in body if _filled(row) > 1)
    if len(header) == 1 and counts_first and all(names_labels(named[column]) for column in layout.values):
        return Layout(header, [column for column, name in enumerate(named) if column and name], [0])
    if not layout.values or not (stated or len(header) > 1 or _is_header(rows, layout)):
        raise _no_header(grid, header[0], request)
    return layout


def _stated_header(grid: Grid, request: Request) -> list[int]:
    lines = sorted(set(request.settings.header_rows))
    if blank := [line for line in lines if line not in grid.lines]:
        remedy = f"Correct `{request.key('header_rows')}`."
        raise input_error("no_header", f"{grid.source}, row {blank[0]}", "the row is blank.", remedy)
    return list(map(int, grid.lines.searchsorted(lines)))


def _long_layout(rows: Rows, stated: list[int], count_column: str | None) -> Layout | None:
    """The layout under the first row that names one column as the count."""
    wanted = column_name(count_column or "count")
    for row in stated or range(min(len(rows), 100)):
        names = [column_name(cell) if len(cell) < 200 else cell for cell in rows[row]]
        known = sum(name in COLUMNS for name in names)
        if wanted not in names or (names.count(wanted) > 1 and known < names.count(wanted) + 3):
            continue
        value, below = names.index(wanted), rows[row + 1 : row + 21]
        usual = median([*map(_filled, below)] or [0])
        is_wide_enough = _filled(names) > (count_column is None) and _filled(names) >= usual
        is_under_label = row > 0 and kind_of_label(rows[row - 1][value])
        if stated or known >= 3 or ((is_wide_enough or known == _filled(names) == 2) and not is_under_label):
            unheaded = _unheaded([cells for cells in rows[row + 1 :] if is_value(cells[value])], names, value)
            labels = [one for one, name in enumerate(names) if one != value and (name or one in unheaded)]
            is_twice = not stated and len(labels) > 1 and _heads_again(below, [*labels, value])
            return Layout([row, row + 1] if is_twice else [row], labels, [value], is_long=True)
    return None


def _heads_again(below: Rows, columns: list[int]) -> bool:
    """Whether the first row has words in every column, where the next has an age, a sex or a year."""
    first, second = ([row[column] for column in columns] for row in below[:2]) if below[1:] else ([], [])
    are_words = all(cell and not (is_value(cell) or has_label(cell)) for cell in first)
    return are_words and any(map(kind_of_label, second[:-1]))


def _unheaded(body: Rows, names: list[str], value: int) -> list[int]:
    """The columns of labels with no heading. Numbers of rows, or numbers after the count, are none."""
    given = {column: cells for column, cells in enumerate(zip(*body, strict=True)) if not names[column]}
    first = given.get(0, ("",))
    if first[0] in ("0", "1") and len(set(filter(str.isdecimal, first))) == len(body):
        del given[0]
    after = [column for column, cells in given.items() if column > value and all(cells)]
    are_named = not all(is_value(given[column][0]) for column in after)
    return [column for column, cells in given.items() if column < value and any(cells)] + after * are_named


def _series_layout(rows: Rows) -> Layout | None:
    """A series in each column, with a row for each of its attributes above the first date."""
    first = next((row for row, cells in enumerate(rows[:20]) if parse_period(cells[0])), 0)
    if first < 4 or rows[0][0] or not all(row[0] and row[1:] and row[1] for row in rows[1 : first + 1]):
        return None
    values = [column for column, heading in enumerate(rows[0]) if heading]
    are_words = [not any(is_value(row[column]) for column in values) for row in rows[:first]]
    is_dated = all(parse_period(row[0]) for row in rows[first:] if any(row[1:]))
    has_numbers = any(is_value(cell) for row in rows[first:] for cell in row[1:2])
    is_series = values and is_dated and has_numbers and are_words[-1] and not all(are_words)
    return Layout(list(range(first)), [0], values) if is_series else None


def _numeric_columns(rows: Rows) -> list[int]:
    """The columns, after the first, in which rows that have numbers have no more words than numbers."""
    rows = [row for row in rows if any(map(is_number, row[1:]))]
    columns = {column: cells for column, cells in enumerate(zip(*rows, strict=True)) if column}
    mostly = [column for column, cells in columns.items() if 2 * sum(map(is_value, cells)) >= _filled(cells)]
    return [column for column in mostly if any(map(is_number, columns[column]))]


def _header(grid: Grid, rows: Rows, numeric: list[int]) -> list[int]:
    """The block of rows that ends where the numbers begin."""
    counts = {column: sum(is_value(row[column]) for row in rows) for column in numeric}
    most = max(counts.values())
    edge = max(column for column in numeric if 2 * counts[column] > most)
    first = last = next(row for row in range(len(rows)) if any(rows[row][edge:]))
    if first and _is_short_header(rows[first - 1][:edge], rows[first]):
        first = last = first - 1
    for row in range(first + 1, len(rows)):
        free = [column for column in numeric if not names_labels(rows[last][column])] or numeric
        cells, stubs = [rows[row][column] for column in free], rows[row][: free[0]]
        if any(map(is_value, cells)):
            after_gap = grid.lines[row] > grid.lines[row - 1] + 1
            above = [higher[free[0] :] for higher in rows[first:row]]
            labelled = next((lower[: free[0]] for lower in rows[row : row + 4] if any(lower[: free[0]])), [])
            if not (_plainly_names(labelled) or _continues_header(cells, stubs, above, after_gap)):
                break
            last = row
        elif _filled(cells) > 1 or (any(cells) and any(stubs)) or (any(stubs) and _are_names(stubs)):
            last = row

    top = last
    while top > 0 and any(rows[top - 1][numeric[0] :]):
        headings = list(filter(any, zip(*(row[numeric[0] :] for row in rows[top : last + 1]), strict=True)))
        if grid.lines[top - 1] + 1 < grid.lines[top] and 0 < len(set(headings)) == len(headings):
            break
        top -= 1
    return list(range(top, last + 1))


def _is_short_header(cells: list[str], below: list[str]) -> bool:
    """Whether these head all but the last column, and the row below is the first of numbers."""
    is_data = bool(below[0]) and not role_of(below[0]) and is_number(below[len(cells)])
    are_headings = len(cells) > 1 and all(cells) and names_labels(cells[0])
    return are_headings and is_data and kind_of_labels(below[1:]) != "year"


def _continues_header(cells: list[str], stubs: list[str], above: Rows, after_gap: bool) -> bool:
    """Whether a row of numbers holds years or ages, although a row above it could be the header."""
    labels = list(dict.fromkeys(filter(None, cells)))
    kind = kind_of_labels(labels)
    if kind not in ("year", "age"):
        return False
    steps, numbers = _steps(labels), list(filter(str.isdecimal, labels))
    if _are_names(stubs):
        return kind == "year" or steps in ({1}, {5}) or not all(map(is_number, labels))
    if any(kind_of_labels(row) == kind and _filled(row) > 1 for row in above):
        return False
    recur = _filled(cells) >= 2 * len(labels) and len(labels) > 1
    if kind == "year":
        return steps in ({1}, {-1}) and (len(numbers) > 2 or recur or after_gap)
    return steps == {1} and len(numbers) >= 10


def _plainly_names(stubs: list[str]) -> bool:
    words = [stub for stub in stubs if stub.isalpha() and role_of(stub) in ("age", "sex", "year")]
    return bool(words) or any(column_name(stub) in COLUMNS for stub in stubs)


def _are_names(stubs: list[str]) -> bool:
    """Whether the cells left of the numbers are blank, or name dimensions and are not labels in them."""
    names = [corner_names(stub)[0] for stub in stubs if stub]
    naming = [one for one in names if names_labels(one) or column_name(one).startswith("geo (")]
    return not names or (bool(naming) and not any(map(is_margin, names)))


def _columns(header: list[int], headings: Rows, body: Rows, numeric: list[int], stated: int | None) -> Layout:
    """Words are labels, and so are numbers at either end for as long as they name things."""
    columns, with_numbers = range(len(headings[0])), set(numeric)
    heading = [next((row[column] for row in reversed(headings) if row[column]), "") for column in columns]
    body = [row for row in body if any(is_value(row[column]) for column in numeric)]
    words = [[row[column] for row in body if row[column] and not is_value(row[column])] for column in columns]
    of_words = {column for column in columns if words[column]} - with_numbers
    unheaded = {column for column in columns[numeric[0] :] if not heading[column]} - with_numbers
    flags = {column for column in unheaded if all(len(word) <= 4 for word in words[column])}
    named = {column for column in columns if column in of_words or names_labels(heading[column])}
    named = {column for column in named - flags if not kind_of_label(heading[column])}
    named |= {column for column in columns[:MOST_CODES] if _only_seems_a_sex(heading[column], heading)}
    free = [column for column in numeric if column not in named] or numeric[-1:]
    for end in (0, -1):
        for _ in range(MOST_CODES):
            if free[1:] and not any(row[free[end]] for row in headings[:-1]):
                later = [heading[column] for column in free[1:] if heading[column]] if end == 0 else None
                if _are_labels(heading[free[end]], body, free[end], later):
                    named.add(free.pop(end))
    # Words after two columns of numbers are faults among the values, and not more labels.
    pair = next((column for column, following in pairwise(free) if following == column + 1), free[-1])
    pair = free[-1] if kind_of_label(heading[free[-1]]) else pair
    start = stated or 1 + max((column for column in named if column < pair), default=0)
    values = [one for one in columns[start:] if heading[one] and (one <= free[-1] or one not in named)]
    if not stated:  # numbers under a year, a sex or an age are values wherever they stand
        plain = (column for column in range(start) if not words[column] and any(row[column] for row in body))
        values[:0] = [column for column in plain if kind_of_labels([heading[column]])]
    others = sorted(set(columns) - set(values))
    labels = [one for one in others if heading[one] or (one < start and any(row[one] for row in body))]
    return Layout(header, labels, values, {column: column + 1 for column in values if column + 1 in flags})


def _only_seems_a_sex(heading: str, headings: list[str]) -> bool:
    """Whether a word such as `No.` stands beside a plainer one for the same sex."""
    sex = None if kind_of_labels([heading]) else parse_sex(heading)
    return sex is not None and any(mentions(other, sex.lower()) for other in headings if heading not in other)


def _are_labels(heading: str, body: Rows, column: int, later: list[str] | None) -> bool:
    """Whether a column of numbers names things, by its heading, the `later` ones and its numbers.

    Before columns of years, sexes or ages, any other heading is a label's.
    """
    if has_label(heading) or heading in (later or ()):
        return False
    if later:
        has_sexes = {*map(parse_sex, later)} >= set(SEXES)
        if not heading or has_sexes or kind_of_labels(later) or len(set(later)) < len(later):
            return True
        details = [name for name in later if not is_margin(name)][-2:]
        may_count = names_counts(heading) or re.search("[0-9]", heading)
        if details[1:] and all(map(kinds_in, details)) and not may_count:
            return True
    rows = [row for row in body if row[column]]
    cells = [row[column] for row in rows]
    if names_counts(heading) or not cells or not all(cell.isdecimal() and len(cell) < 15 for cell in cells):
        return False
    labels = list(zip(*(row[: min(column, 20)] for row in rows), strict=True))
    return _are_codes(cells, labels) or (bool(later) and _are_years_or_ages(cells, labels))


def _are_codes(cells: list[str], labels: list[tuple[str, ...]]) -> bool:
    """Whole numbers that have leading zeros, stay the same within each region, or rise down a list."""
    numbers = list(map(int, cells))
    is_alike = len(set(map(len, cells))) == 1 and min(numbers) >= 10
    if any(len(cell) > 1 and cell.startswith("0") for cell in cells):
        return True
    for names in labels if is_alike else ():
        pairs = set(zip(names, cells, strict=True))
        if 1 < len(set(cells)) == len(pairs) == len(set(names)) <= len(cells) / 3:
            return True
    is_close = (is_alike and max(numbers) < 1.1 * min(numbers)) or numbers == list(range(1, len(numbers) + 1))
    is_listed = (is_close and len(cells) >= 4) or (is_alike and len(cells) >= 6)
    # Counts may well rise with years or ages. A column that begins at 1 only numbers the rows.
    series = [set(names) for names in labels if names[0] != "1" and len(set(names)) > 1]
    is_series = any(kind_of_labels(list(names)) in ("year", "age") for names in series)
    return is_listed and numbers == sorted(numbers) and not is_series


def _are_years_or_ages(cells: list[str], labels: list[tuple[str, ...]]) -> bool:
    """Whole numbers that run evenly, or that the rows need to be told apart."""
    numbers = sorted(set(map(int, cells)))
    is_run = len(_steps(list(map(str, numbers)))) <= 1 and numbers[-1] < 10_000
    are_needed = len(set(zip(*labels, strict=True))) < len(set(zip(*labels, cells, strict=True)))
    if all(map(parse_period, cells)):
        is_dense = 2 * len(numbers) <= len(cells) or numbers[-1] - numbers[0] < len(numbers)
        return (is_run and len(cells) > 2) or (are_needed and is_dense)
    return is_run and are_needed and numbers[0] == 0 and len(numbers) >= 20


def _steps(cells: list[str]) -> set[int]:
    """The differences between successive whole numbers that could be years or ages."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 5]
    return {second - first for first, second in pairwise(numbers)}


def _is_header(rows: Rows, layout: Layout) -> bool:
    """Whether a header of one row is not just the first row of numbers."""
    header = rows[layout.header[0]]
    stubs, headings = ([header[column] for column in part] for part in (layout.labels, layout.values))
    if not any(map(is_value, headings)) or _are_names(stubs) or any(map(role_of, stubs)):
        return True
    body = [[row[column] for column in layout.labels] for row in rows[layout.header[0] + 1 :]]
    kinds = set(map(kind_of_label, body[0]))
    if any(kind and (kind != "sex" or kind in kinds) for kind in map(kind_of_label, stubs)):
        return False
    are_ages = _steps(headings) == {1} and sum(name.isdecimal() and len(name) < 3 for name in headings) > 2
    return kind_of_labels(headings) == "year" or are_ages or set(headings) <= set(chain(*body))


def _no_header(grid: Grid, row: int, request: Request) -> InputError:
    remedy = (
        "Name the columns in a row above the numbers: region (or origin and destination), age, sex, year, "
        f"count. If there is a header, give its rows in `{request.key('header_rows')}`."
    )
    remedy += f" If the fields were parted wrongly, set `{request.key('separator')}`." * bool(grid.separator)
    problem = f"there is no header above numbers; the table begins {quoted(grid.line(row))}."
    return input_error("no_header", grid.place(row), problem, remedy)


def _filled(cells: list[str] | tuple[str, ...]) -> int:
    return len(cells) - cells.count("")
