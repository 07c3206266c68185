"""Reading a release back, with libraries other than those that wrote it."""

import html
import re
from functools import cache

from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from mrpop.bulletin.office import read_office
from mrpop.bulletin.report import render_report
from mrpop.release.contents import Contents
from mrpop.release.wording import Wording


def rendered(given):
    """Each page of a report, by its path, without writing a release."""
    office = read_office(given["project"].publication, given["dataset"].regions)
    return dict(render_report(Contents(**given), office, Wording({}))[0])


@cache
def pdf_pages(folder):
    return [" ".join(page.extract_text().split()) for page in PdfReader(folder / "report.pdf").pages]


def table_rows(page, name):
    table = re.search(f'<table id="{name}".*?</table>', page, re.DOTALL)[0]
    rows = [re.findall("<t[hd][^>]*>(.*?)</t[hd]>", row) for row in table.split("<tr>")[2:]]
    return {html.unescape(row[0]): row[1:] for row in rows}


def sheets(folder):
    book = CalamineWorkbook.from_path(folder / "tables.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def sheet_rows(sheet):
    return [dict(zip(sheet[3], row, strict=True)) for row in sheet[4:]]
