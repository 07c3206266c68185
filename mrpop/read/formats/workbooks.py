"""Excel and OpenDocument workbooks."""

import io
import zipfile
from dataclasses import replace
from functools import lru_cache
from typing import Any

from mrpop.core.findings import Finding
from mrpop.core.messages import capped, quoted
from mrpop.read.cells.grid import Grid, grid_of
from mrpop.read.cells.limits import require_cells
from mrpop.read.cells.periods import parse_period
from mrpop.read.formats.archives import matching, open_zip, undamaged
from mrpop.read.formats.workbook_xml import require_modest_sheets, with_raised_marks
from mrpop.settings.checks import Severity


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def workbook_grids(content: bytes, source: str, wanted: str | None) -> dict[str, Grid]:
    """The worksheets that `wanted` names, or else all that are not hidden."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    content, is_xml = _prepared(content, source) if content.startswith(b"PK") else (content, False)
    grids = {}
    with undamaged(source, "the workbook cannot be read", "Save it again, without a password."):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if wanted or sheet.visible == SheetVisibleEnum.Visible]
        for name in matching(wanted, names, source, "sheet") if wanted else names:
            sheet: Any = workbook.get_sheet_by_name(name)
            require_cells(sheet.height * sheet.width, source, dense=True)
            top, left = sheet.start or (0, 0)
            rows, place = sheet.to_python(), f"{source}, sheet {name}"
            remarks = () if is_xml else tuple(_numbers_as_text(rows, top + 1, place))
            grids[name] = replace(
                grid_of(enumerate(rows, top + 1), place), first_column=left, remarks=remarks
            )
    return grids


@lru_cache(maxsize=1)  # a table may list fifty sheets of one workbook
def _prepared(content: bytes, source: str) -> tuple[bytes, bool]:
    """A zipped workbook that is safe to open, with its superscripts kept; and whether its sheets are XML."""
    require_modest_sheets(archive := open_zip(content, source), source)
    return with_raised_marks(archive, source) or content, "xl/workbook.bin" not in archive.namelist()


def _numbers_as_text(rows: list[list[object]], first_row: int, source: str) -> list[Finding]:
    """In the binary formats, a raised footnote mark shows only in that its number is stored as text.

    Such a number is refused if it is several times its neighbours, as a digit too many would make it.
    """
    findings = []
    remedy = "Look at the cell, or save the workbook as xlsx, in which mrpop can tell."
    for column in zip(*rows, strict=True):
        numbers = {place: cell for place, cell in enumerate(column) if isinstance(cell, int | float)}
        texts = {
            place: cell for place, cell in enumerate(column) if isinstance(cell, str) and cell.isdecimal()
        }
        for place, text in texts.items() if len(numbers) >= len(texts) else ():
            if place < next(iter(numbers)) and parse_period(text):
                continue
            near = [numbers[other] for other in (place - 1, place + 1) if other in numbers]
            severity: Severity = (
                "error" if len(text) > 1 and near and float(text) > 4 * max(near) else "warning"
            )
            problem = f"{quoted(text)} is text among numbers, so its last digit may mark a footnote."
            findings.append(
                Finding(severity, "number_as_text", f"{source}, row {first_row + place}", problem, remedy)
            )
    return capped(sorted(findings, key=lambda finding: finding.severity != "error"), source)
