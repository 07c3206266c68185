"""A table written by columns, against XlsxWriter's own cell by cell."""

import re
import zipfile

import numpy as np
import pandas as pd
import xlsxwriter
from python_calamine import CalamineWorkbook

from mrpop.release.exports.table_sheet import NOT_SHOWN, TableSheet

CELLS = pd.DataFrame(
    {
        "Region": ["=1+1", " <Ōtaki> & 'co' ", None, "=1+1"],
        "Year": [2020, 2021, 2022, 2023],
        "Median": [0.25, np.nan, -1234567.0, 0.1],
        "Unknown": np.nan,
    }
)
CHOSEN = np.array([0, 1, 1, 0])
OPTIONS = {"columns": [{"header": name} for name in CELLS], "autofilter": False}


def by_columns(book, formats):
    page = book.add_worksheet("Table", TableSheet)
    page.write_string(0, 0, "Title")
    page.start_table(2, len(CELLS), OPTIONS)
    for _, values in CELLS.items():
        page.add_column(values, formats, CHOSEN)


def by_cells(book, formats):
    page = book.add_worksheet("Table")
    page.write_string(0, 0, "Title")
    page.add_table(2, 0, 2 + len(CELLS), CELLS.shape[1] - 1, OPTIONS)
    for column, (_, values) in enumerate(CELLS.items()):
        for row, value in enumerate(values.astype(object).fillna(NOT_SHOWN)):
            write = page.write_string if isinstance(value, str) else page.write_number
            write(3 + row, column, value, formats[CHOSEN[row]])


def test_the_file_is_what_xlsxwriter_would_write(tmp_path):
    found = []
    for write in (by_columns, by_cells):
        with xlsxwriter.Workbook(path := tmp_path / f"{write.__name__}.xlsx") as book:
            write(book, [book.add_format({"num_format": digits}) for digits in ("0", "0.00")])
        with zipfile.ZipFile(path) as archive:
            parts = {
                name: archive.read(name).decode() for name in archive.namelist() if name.startswith("xl/")
            }
        found.append({name: re.sub(' spans="[0-9:]+"', "", part) for name, part in parts.items()})
    assert found[0] == found[1]
    rows = CalamineWorkbook.from_path(tmp_path / "by_columns.xlsx").get_sheet_by_index(0).to_python()
    assert rows[3:5] == [["=1+1", 2020, 0.25, NOT_SHOWN], [" <Ōtaki> & 'co' ", 2021, NOT_SHOWN, NOT_SHOWN]]
