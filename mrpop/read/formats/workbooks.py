"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import capped, quoted
from mrpop.read.cells.grid import Grid, column_number, grid_of
from mrpop.read.cells.limits import MOST_REPEATED, MOST_VALUES, require_cells, require_size
from mrpop.read.cells.numbers import RAISED
from mrpop.read.cells.periods import parse_period
from mrpop.read.formats.archives import is_workbook, matching, open_zip, undamaged

_WITH_CELLS = re.compile(r"(xl/worksheets/[^/]+|xl/sharedStrings|content)\.xml")
_FILLED_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)[0-9]+"[^>]*(?<!/)>')
_FILLED_ROW = re.compile(rb'<(?:\w+:)?c r="[A-Z]+([0-9]{1,12})"[^>]*(?<!/)>')
_RAISED_RUN = re.compile(
    rb'(<(?:\w+:)?r><(?:\w+:)?rPr>(?:<[^<>]*/>)*?<(?:\w+:)?vertAlign val="superscript" ?/>(?:<[^<>]*/>)*'
    rb"</(?:\w+:)?rPr><(?:\w+:)?t\b[^<>]*>)([^<]*)"
)
_RAISED_STYLE = re.compile(
    rb'style:name="([^"]+)"[^<>]*>\s*<style:text-properties[^<>]*style:text-position="(?:super|[1-9])'
)


def workbook_grids(content: bytes, source: str, wanted: str | None) -> dict[str, Grid]:
    """The worksheets that `wanted` names, or else all that are not hidden."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    grids = {}
    with undamaged(source, "the workbook cannot be read", "Save it again, without a password."):
        content, is_xml = _prepared(content, source) if content.startswith(b"PK") else (content, False)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if wanted or sheet.visible == SheetVisibleEnum.Visible]
        for name in matching(wanted, names, source, "sheet") if wanted else names:
            sheet: Any = workbook.get_sheet_by_name(name)
            require_cells(sheet.height * sheet.width, source, MOST_VALUES)
            top, left = sheet.start or (0, 0)
            rows, place = sheet.to_python(), f"{source}, sheet {name}"
            remarks = () if is_xml else tuple(_numbers_as_text(rows, top + 1, place))
            grid = grid_of(enumerate(rows, top + 1), place)
            grids[name] = replace(grid, first_column=left, remarks=remarks)
    return grids


def _numbers_as_text(rows: list[list[object]], first_row: int, source: str) -> list[Finding]:
    """In the binary formats, a raised footnote mark shows only in that its number is stored as text.

    Such a number is refused if it is several times its neighbours, as a digit too many would make it.
    """
    findings = []
    remedy = "Look at the cell, or save the workbook as xlsx, in which mrpop can tell."
    for column in zip(*rows, strict=True):
        numbers = {row: cell for row, cell in enumerate(column) if isinstance(cell, int | float)}
        texts = [(row, cell) for row, cell in enumerate(column) if isinstance(cell, str) and cell.isdecimal()]
        for row, text in texts if len(numbers) >= len(texts) else ():
            if row < next(iter(numbers)) and parse_period(text):
                continue
            near = [numbers[other] for other in (row - 1, row + 1) if other in numbers]
            is_too_large = len(text) > 1 and near and float(text) > 4 * max(near)
            problem = f"{quoted(text)} is text among numbers, so its last digit may mark a footnote."
            found = Finding("warning", "number_as_text", f"{source}, row {first_row + row}", problem, remedy)
            findings.append(replace(found, severity="error") if is_too_large else found)
    return capped(sorted(findings, key=lambda finding: finding.severity != "error"), source)


@lru_cache(maxsize=1)  # a table may list fifty sheets of one workbook
def _prepared(content: bytes, source: str) -> tuple[bytes, bool]:
    """A zipped workbook that is safe to open, with its superscripts kept; and whether its sheets are XML."""
    if not is_workbook(archive := open_zip(content, source)):
        raise input_error("unknown_format", source, "this is an archive in an archive.", "Unpack it.")
    names, changed = dict.fromkeys(archive.namelist()), {}
    for name in filter(_WITH_CELLS.fullmatch, names):
        (_require_modest_ods if name == "content.xml" else _require_modest)(xml := archive.read(name), source)
        if (raised := _with_raised_marks(xml)) != xml:
            changed[name] = raised
    if changed:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in names:
                copy.writestr(name, changed.get(name) or archive.read(name))
        content = buffer.getvalue()
    return content, "xl/workbook.bin" not in names


def _require_modest(xml: bytes, source: str) -> None:
    """One stray cell far from the rest would make the reader set aside memory for all those between."""
    letters = {match[1] for match in _FILLED_COLUMN.finditer(xml)}
    columns = max((column_number(column.decode()) for column in letters), default=0)
    rows = max((int(match[1]) for match in _FILLED_ROW.finditer(xml)), default=0)
    require_cells(columns * rows, source, MOST_VALUES)


def _require_modest_ods(xml: bytes, source: str) -> None:
    """In an OpenDocument workbook, one element can stand for millions of cells or spaces."""
    earlier_sheets = height = width = row = column = letters = 0
    rows = columns = 1
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        kind = element.tag.rpartition("}")[2]
        given = {key.rpartition("}")[2]: text for key, text in element.items()}
        if event == "end":
            texts = [given.get("string-value"), element.text, *(inner.tail for inner in element)]
            spaces = abs(int(given.get("c", 1))) if kind == "s" else 0
            letters += (spaces + sum(len(text.strip()) for text in texts if text)) * rows * columns
            require_size(4 * letters, source, unpacked=True)  # each copy is held several times over
            del element[:]
        elif kind == "table":
            earlier_sheets, height, width, row = earlier_sheets + height * width, 0, 0, 0
        elif kind == "table-row":
            rows, column = abs(int(given.get("number-rows-repeated", 1))), 0
            row += rows
        elif kind in ("table-cell", "covered-table-cell"):
            columns = abs(int(given.get("number-columns-repeated", 1)))
            column += columns
            if "formula" in given or any("value" in key for key in given):
                height, width = row, max(width, column)
                require_cells(earlier_sheets + height * width, source, MOST_REPEATED)


def _with_raised_marks(xml: bytes) -> bytes:
    """With its superscripts as characters. Otherwise 10¹ would be read as 101."""
    runs = _RAISED_RUN if b"superscript" in xml else None
    if styles := b"|".join(map(re.escape, _RAISED_STYLE.findall(xml))):
        runs = re.compile(rb'(<text:span text:style-name="(?:%b)">)([^<]*)' % styles)
    return runs.sub(lambda run: run[1] + _as_mark(run[2]), xml) if runs else xml


def _as_mark(run: bytes) -> bytes:
    text = run.decode(errors="replace")
    if re.search("[0-9]", text) and re.fullmatch(r"[0-9(), ]+", text):
        return text.translate(RAISED).encode()
    letter = re.fullmatch(r" ?[(\[]?([a-zA-Z])[)\]]? ?", text)
    return f" [{letter[1]}]".encode() if letter else run
