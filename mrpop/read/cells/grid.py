"""A rectangle of text cells, before its header is known."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.findings import Finding
from mrpop.read.cells.columns import cell_text, coded
from mrpop.read.cells.limits import require_cells


@dataclass(frozen=True)
class Grid:
    """Blank rows are left out."""

    codes: NDArray[np.int32]
    """[row, column]: positions in `texts`."""
    texts: list[str]
    """Distinct and plain. The first is empty."""
    lines: NDArray[np.int32]
    """The number of each row in the source."""
    widths: NDArray[np.int32]
    """The number of fields that each row was written with."""
    source: str
    separator: str | None = None
    remarks: tuple[Finding, ...] = ()
    is_frame: bool = False
    """Whether it was a data frame, in which a missing label never stands for the one above."""
    first_column: int = 0
    """How many columns of the source lie to the left of it."""

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def filled(self) -> NDArray[np.int32]:
        """The number of cells in each row that are not empty."""
        return np.asarray((self.codes != 0).sum(axis=1, dtype=np.int32))

    def row(self, row: int) -> list[str]:
        return [self.texts[code] for code in self.codes[row].tolist()]

    def line(self, row: int) -> str:
        """A row as one text, for a message."""
        fields = self.row(row)[: self.widths[row]]
        if self.separator:
            return self.separator.join(fields).strip(self.separator)
        return " ".join(filter(None, fields))

    def place(self, row: int) -> str:
        return f"{self.source}, row {self.lines[row]}"

    def part(self, rows: slice = slice(None), columns: slice = slice(None)) -> "Grid":
        """A rectangle of it, without the rows that are blank there or the texts that are elsewhere."""
        codes = self.codes[rows, columns]
        kept, left = codes.any(axis=1), columns.start or 0
        widths = np.clip(self.widths[rows] - left, 0, codes.shape[1])
        renumbered, used = pd.factorize(np.append(np.int32(0), codes[kept]))
        return replace(
            self,
            codes=renumbered[1:].astype(np.int32).reshape(int(kept.sum()), codes.shape[1]),
            texts=[self.texts[code] for code in used.tolist()],
            lines=self.lines[rows][kept],
            widths=widths[kept],
            first_column=self.first_column + left,
        )

    def within(self, cells: str | None) -> "Grid":
        """The part that a range such as `B3:H40` names. With no last row, it runs to the end."""
        if cells is None:
            return self
        left, top, right, bottom = re.findall(r"([A-Z]+)([0-9]*):([A-Z]+)([0-9]*)", cells)[0]
        rows = self.lines.searchsorted([int(top or 1), int(bottom or 2**31 - 2) + 1])
        columns = (column_number(left) - 1, column_number(right))
        return self.part(slice(*rows), slice(*(max(edge - self.first_column, 0) for edge in columns)))

    def block(self, rows: NDArray[Any], columns: list[int]) -> NDArray[np.int32]:
        """The codes of these cells, row after row."""
        return np.ravel(self.codes[:, columns].take(rows, axis=0))

    def column(self, column: int, rows: NDArray[Any] | slice) -> pd.Categorical:
        return coded(self.codes[:, column][rows], self.texts)


def column_number(letters: str) -> int:
    """1 for a spreadsheet's column `A`, and 27 for `AA`."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters[:8])))


def _numbering() -> tuple[dict[str, int], Callable[[object], int]]:
    """The plain texts so far, and a function that gives a cell the number of its own."""
    texts = {"": 0}
    return texts, cache(lambda cell: texts.setdefault(cell_text(cell), len(texts)))


def grid_of(records: Iterable[tuple[int, Sequence[object]]], source: str) -> Grid:
    """A grid from numbered rows, of which only one is held at a time."""
    texts, number_of = _numbering()
    cells, lines, widths = array("i"), array("i"), array("i")
    for line, fields in records:
        if any(numbers := list(map(number_of, fields))):
            cells.fromlist(numbers)
            lines.append(line)
            widths.append(len(numbers))

    flat, sizes = np.frombuffer(cells, np.int32), np.frombuffer(widths, np.int32)
    shape = (len(sizes), int(sizes.max(initial=0)))
    require_cells(shape[0] * shape[1], source)
    codes = np.zeros(shape, dtype=np.int32)
    codes[np.arange(shape[1]) < sizes[:, None]] = flat
    return Grid(codes, list(texts), np.frombuffer(lines, np.int32), sizes, source)


def grid_of_columns(columns: Sequence[tuple[NDArray[Any], Sequence[object]]], source: str) -> Grid:
    """The same from columns of one length, each as positions among its distinct cells, and those cells."""
    texts, number_of = _numbering()
    numbers = [np.array([number_of(cell) for cell in cells], np.int32).take(at) for at, cells in columns]
    lines = np.arange(1, len(numbers[0]) + 1, dtype=np.int32)
    widths = np.full_like(lines, len(columns))
    grid = Grid(np.stack(numbers).T, list(texts), lines, widths, source)
    return grid if grid.filled.all() else grid.part()
