"""A worksheet whose table is written a column at a time, in a tenth of the time that its cells would take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name, xl_range
from xlsxwriter.worksheet import Worksheet

from mrpop.core.arrays import Integers

NOT_SHOWN = "[x]"


class TableSheet(Worksheet):  # type: ignore[misc]
    """It takes over XlsxWriter's last step, the rows' XML (ECMA-376, part 1, 18.3.1.73). A test compares the
    result with XlsxWriter's own."""

    body: tuple[int, list[pa.Array]] | None = None
    """The row of headings, and the cells of each column below it."""

    def start_table(self, header_row: int, rows: int, options: dict[str, Any]) -> None:
        """Nothing else may lie below its headings. It is declared with one row and then lengthened, since
        XlsxWriter would make a note of every cell."""
        last_column = len(options["columns"]) - 1
        self.add_table(header_row, 0, header_row + 1, last_column, options)
        self.tables[-1]["range"] = xl_range(header_row, 0, header_row + rows, last_column)
        self._check_dimensions(header_row + rows, last_column)
        self.body = header_row, []

    def add_column(self, values: pd.Series, formats: Sequence[Any], chosen: Integers) -> None:
        """Text or numbers, each in its `chosen` one of the `formats`. What is missing is `NOT_SHOWN`."""
        assert self.body
        header_row, columns = self.body
        if values.dtype.kind in "if":
            content = np.array(values, float)
            is_number = np.isfinite(content)
            values = pd.Series(NOT_SHOWN, np.flatnonzero(~is_number))
        else:
            content, is_number = np.zeros(len(values)), np.zeros(len(values), bool)
        codes, texts = values.fillna(NOT_SHOWN).factorize()
        content[~is_number] = np.take(list(map(self.str_table._get_shared_string_index, texts)), codes)
        self.str_table.count += len(codes) - len(texts)
        kinds = [f'" s="{each._get_xf_index()}"{kind}><v>' for each in formats for kind in (' t="s"', "")]
        columns.append(
            pc.binary_join_element_wise(
                f'<c r="{xl_col_to_name(len(columns))}',
                _numbers(header_row, len(content)),
                pa.array(kinds).take(2 * chosen + is_number),
                pa.array(content).cast(pa.string()),
                "</v></c>",
                "",
            )
        )

    def _write_rows(self) -> None:
        assert self.body
        (self.dim_rowmax, columns), self.body = self.body, None
        super()._write_rows()
        numbers = _numbers(self.dim_rowmax, len(columns[0]))
        self.fh.writelines(
            pc.binary_join_element_wise('<row r="', numbers, '">', *columns, "</row>", "").to_pylist()
        )


def _numbers(header_row: int, rows: int) -> pa.Array:
    """Of the rows below it, as a spreadsheet counts them."""
    return pa.array(np.arange(rows) + header_row + 2).cast(pa.string())
