"""The largest input that mrpop accepts."""

from mrpop.core.findings import input_error

MOST_BYTES = 2_000_000_000
"""In a file, and in what an archive or a workbook unpacks to."""
MOST_CELLS = 200_000_000
"""Rows times columns, in a text file or a data frame."""
MOST_VALUES = 50_000_000
"""Cells in a worksheet or a cube. Each takes more memory than a cell of text."""
MOST_REPEATED = 10_000_000
"""Cells in all the sheets of an OpenDocument workbook, which are read at once."""
MOST_SETTINGS = 200_000
"""Keys and values in a project file, with every YAML alias written out."""

_REMEDY = "Download a smaller selection, or split it into several files."


def require_size(size: int, source: str, *, unpacked: bool = False) -> None:
    if size > MOST_BYTES:
        verb = "unpacks to" if unpacked else "is"
        problem = f"the file {verb} more than the limit of {MOST_BYTES / 1e9:g} GB."
        raise input_error("too_large", source, problem, _REMEDY)


def require_cells(cells: int, source: str, most: int | None = None) -> None:
    if cells > (limit := most or MOST_CELLS):
        problem = f"the table spans {cells:,} cells, more than the limit of {limit:,}."
        raise input_error("too_large", source, problem, _REMEDY)
