"""Writing long tables as CSV. For millions of rows, Arrow is several times as fast as pandas."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mrpop.machine.parallel import in_threads

ROWS_AT_ONCE = 50_000
NEEDS_QUOTES = re.compile('[,"\r\n]')


def write_csv(table: pd.DataFrame, path: Path, missing: str = "") -> None:
    """Numbers are as short as will read back exactly, and missing values are written as `missing`."""
    write_parts(in_parts(table), path, missing)


def in_parts(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (table.iloc[first : first + ROWS_AT_ONCE] for first in range(0, len(table) or 1, ROWS_AT_ONCE))


def write_parts(parts: Iterator[pd.DataFrame], path: Path, missing: str) -> None:
    """The same, for a table that is made a part at a time so that it is never in memory as a whole."""
    first = next(parts)
    with path.open("wb") as file:
        file.write((",".join(map(_quoted, first)) + "\n").encode())
        file.writelines(
            in_threads(None)(partial(_lines, missing=missing), filter(len, chain([first], parts)))
        )


def _lines(part: pd.DataFrame, missing: str) -> bytes:
    cells = (_cells(values) for _, values in part.items())
    lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace", null_replacement=missing)
    whole = pa.ListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(whole, "\n")[0].as_buffer()) + b"\n"


def _cells(values: pd.Series) -> pa.Array:
    if values.dtype.kind != "f":
        positions, distinct = values.factorize()
        return pa.array(map(_quoted, distinct), pa.string()).take(pa.array(positions, mask=positions < 0))
    text = pa.array(values).cast(pa.string())
    return pc.if_else(
        pc.ascii_is_decimal(pc.ascii_ltrim(text, "-")), pc.binary_join_element_wise(text, ".0", ""), text
    )


def _quoted(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
