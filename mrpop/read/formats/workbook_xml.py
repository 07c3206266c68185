"""What must be taken from a workbook's XML before its cells are read: its size, and its superscripts."""

import io
import re
import zipfile
from xml.parsers import expat

from mrpop.read.cells.grid import column_number
from mrpop.read.cells.limits import MOST_REPEATED, require_cells, require_size
from mrpop.read.cells.numbers import RAISED
from mrpop.read.formats.archives import member_content, undamaged

_WORKSHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_FILLED_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)[0-9]+"[^>]*(?<!/)>')
_FILLED_ROW = re.compile(rb'<(?:\w+:)?c r="[A-Z]+([0-9]{1,12})"[^>]*(?<!/)>')
_RAISED_RUN = re.compile(
    rb'(<(?:\w+:)?r><(?:\w+:)?rPr>(?:<[^<>]*/>)*?<(?:\w+:)?vertAlign val="superscript" ?/>(?:<[^<>]*/>)*'
    rb"</(?:\w+:)?rPr><(?:\w+:)?t\b[^<>]*>)([^<]*)"
)
_RAISED_STYLE = re.compile(
    rb'style:name="([^"]+)"[^<>]*>\s*<style:text-properties[^<>]*style:text-position="(?:super|[1-9])'
)


def require_modest_sheets(archive: zipfile.ZipFile, source: str) -> None:
    """One stray cell far from the rest would make the reader set aside memory for all those between."""
    for name in archive.namelist():
        if _WORKSHEET.fullmatch(name):
            content = member_content(archive, name, source)
            letters = {match[1] for match in _FILLED_COLUMN.finditer(content)}
            columns = max((column_number(column.decode()) for column in letters), default=0)
            rows = max((int(match[1]) for match in _FILLED_ROW.finditer(content)), default=0)
            require_cells(columns * rows, source, dense=True)
        elif name == "content.xml":
            _Extent(source).measure(member_content(archive, name, source))


def with_raised_marks(archive: zipfile.ZipFile, source: str) -> bytes | None:
    """The workbook with its superscripts as characters, if it has any. Otherwise 10¹ would be read as 101."""
    changed = {}
    for name in archive.namelist():
        if name in ("content.xml", "xl/sharedStrings.xml") or _WORKSHEET.fullmatch(name):
            content = member_content(archive, name, source)
            runs = _RAISED_RUN if b"superscript" in content else None
            if name == "content.xml" and (
                styles := b"|".join(map(re.escape, _RAISED_STYLE.findall(content)))
            ):
                runs = re.compile(rb'(<text:span text:style-name="(?:%b)">)([^<]*)' % styles)
            if runs and (raised := runs.sub(lambda run: run[1] + _as_mark(run[2]), content)) != content:
                changed[name] = raised
    if not changed:
        return None
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or member_content(archive, name, source))
    return buffer.getvalue()


def _as_mark(run: bytes) -> bytes:
    text = run.decode(errors="replace")
    if re.search("[0-9]", text) and re.fullmatch(r"[0-9(), ]+", text):
        return text.translate(RAISED).encode()
    letter = re.fullmatch(r" ?[(\[]?([a-zA-Z])[)\]]? ?", text)
    return f" [{letter[1]}]".encode() if letter else run


class _Extent:
    """The size of an OpenDocument workbook, in which one element can stand for millions of cells."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.earlier_sheets = self.height = self.width = self.row = self.column = self.text = 0
        self.rows = self.columns = 1

    def measure(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._element, self._characters
        with undamaged(self.source, "the workbook cannot be read", "Save it again."):
            parser.Parse(content, True)

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        kind = name.rpartition(":")[2]
        given = {key.rpartition(":")[2]: text for key, text in attributes.items()}
        if kind == "table":
            self.earlier_sheets += self.height * self.width
            self.height = self.width = self.row = 0
        elif kind == "table-row":
            self.rows, self.column = abs(int(given.get("number-rows-repeated", 1))), 0
            self.row += self.rows
        elif kind in ("table-cell", "covered-table-cell"):
            self.columns = abs(int(given.get("number-columns-repeated", 1)))
            self.column += self.columns
            if "formula" in given or any("value" in key for key in given):
                self.height, self.width = self.row, max(self.width, self.column)
                require_cells(self.earlier_sheets + self.height * self.width, self.source, most=MOST_REPEATED)
                self._characters(given.get("string-value", ""))
        elif kind == "s":
            self._add_text(abs(int(given.get("c", 1))))

    def _characters(self, text: str) -> None:
        self._add_text(len(text.strip()))

    def _add_text(self, length: int) -> None:
        self.text += 4 * length * self.rows * self.columns  # each copy is held several times over
        require_size(self.text, self.source, unpacked=True)
