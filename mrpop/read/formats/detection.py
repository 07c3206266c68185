"""Telling a file's format by its content, and reading it into sheets."""

import re
from collections.abc import Mapping
from dataclasses import replace

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.columns import constant
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.text import decode
from mrpop.read.formats.archives import members_of
from mrpop.read.formats.delimited import delimited_grid, with_row_names
from mrpop.read.formats.frames import frame_cells, parquet_frame, r_parts
from mrpop.read.formats.jsonstat import jsonstat_sheets
from mrpop.read.formats.pcaxis import codepage, is_pcaxis, pcaxis_sheet
from mrpop.read.formats.sdmx import standard_sheet
from mrpop.read.formats.spaced import spaced_grid
from mrpop.read.formats.workbooks import workbook_grids
from mrpop.read.layouts.blocks import sheet_of
from mrpop.settings.files import SEPARATORS, FileSettings
from mrpop.settings.section import plain_text

SHEET, MEMBER = "sheet", "member"
"""The columns that say which part of a file a row is from, where several parts are read."""

Parts = Mapping[str, Sheet | Grid]

_FORMATS = "CSV, TSV, xlsx, xls, ods, Parquet, PC-Axis, JSON-stat, SDMX-CSV, rds and rda"


def read_sheets(content: bytes, source: str, request: Request) -> list[Sheet]:
    """The tables in a file of any format, each with one number in a row."""
    files = members_of(content, source, request)
    sheets = []
    for member, (place, inner) in files.items():
        found = sheets_in(parts_of(inner, place, request), place, request)
        sheets += [_marked(sheet, MEMBER, member) for sheet in found] if len(files) > 1 else found
    return sheets


def parts_of(content: bytes, source: str, request: Request) -> Parts:
    """The worksheets or datasets of one file, by name. A grid's layout is still to be found."""
    settings = request.settings
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        grids = workbook_grids(content, source, settings.sheet)
        return {name: grid.within(settings.range) for name, grid in grids.items()}
    if content.startswith(b"PAR1"):
        return {"": frame_cells(parquet_frame(content, source), source, request)}
    if re.match(rb"X\n\0\0\0|A\r?\n[23]\r?\n|RD[XA][23]\n", content):
        return r_parts(content, source, request)
    text, remarks = decode(content, source, settings.encoding or codepage(content), request.key("encoding"))
    parts = _parts_of_text(text, source, settings)
    return {name: replace(part, remarks=(*remarks, *part.remarks)) for name, part in parts.items()}


def _parts_of_text(text: str, source: str, settings: FileSettings) -> Parts:
    start = text[:4096].lstrip()
    if re.search(r'(?m)^\{\s*["}]|\A\[\s*[{\[]', start):
        return jsonstat_sheets(text, source, settings.sheet)
    if is_pcaxis(start):
        return {"": pcaxis_sheet(text, source)}
    if re.match(r"<(\?xml|!doctype|html|table)|%PDF", start, re.IGNORECASE):
        problem = "this is a web page, XML or PDF, whatever its name says."
        raise input_error("unknown_format", source, problem, f"mrpop reads {_FORMATS}.")
    spaced = None if settings.separator else spaced_grid(text, source)
    if not (grid := spaced or delimited_grid(text, source, SEPARATORS.get(settings.separator))):
        raise input_error("empty_table", source, "the file is empty.", "Give it a header and rows.")
    grid = with_row_names(grid).within(settings.range)
    return {"": standard_sheet(grid) or grid}


def sheets_in(parts: Parts, source: str, request: Request) -> list[Sheet]:
    read = {name: one if isinstance(one, Sheet) else sheet_of(one, request) for name, one in parts.items()}
    sheets = {name: replace(sheet, request=request) for name, sheet in read.items() if sheet}
    if not sheets:
        remedy = f"A table needs a header, and numbers to the right of their labels. mrpop reads {_FORMATS}."
        raise input_error("empty_table", source, "no table of numbers was found.", remedy)

    found = [_marked(sheet, SHEET, name) if len(sheets) > 1 else sheet for name, sheet in sheets.items()]
    if skipped := [quoted(name) for name in parts if name not in sheets]:
        note = Finding("note", "unused_sheet", source, f"no table was found in {listed(skipped)}.")
        found[0] = replace(found[0], remarks=(note, *found[0].remarks))
    return found


def _marked(sheet: Sheet, column: str, name: str) -> Sheet:
    cells = sheet.cells.copy(deep=False)
    cells.insert(0, column, constant(plain_text(name), len(cells)), allow_duplicates=True)
    return replace(sheet, cells=cells)
