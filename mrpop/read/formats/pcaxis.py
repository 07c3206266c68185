"""PC-Axis files: statements `KEYWORD[language]("variable")=values;`, of which `DATA` is the last."""

import re
from math import prod

import numpy as np
import pandas as pd

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import quoted
from mrpop.read.cells.columns import coded
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.limits import require_cells
from mrpop.read.cells.sheet import Sheet
from mrpop.read.cells.text import encoding_of
from mrpop.read.layouts.cubes import Dimension, cube_labels

_STATEMENT = re.compile(r'[\s;]*([A-Za-z][\w.-]*)\s*(\[[^\]]*\])?\s*(\((?:"[^"]*"|[^")])*+\))?\s*=')
_VALUES = re.compile(r'(?:"[^"\n]*"|[^";]|")*+;')
_TOKEN = re.compile(r'"([^"]*)"|([^\s,;"]+)')
_NIL = "-"
"""The format's sign for exactly zero."""
_DESCRIBING = ("TITLE", "UNITS", "CONTENTS", "REFPERIOD")

Keywords = dict[tuple[str, ...], list[str]]


def is_pcaxis(opening: str) -> bool:
    head = _STATEMENT.match(opening)
    return bool(head and len(head[1]) > 3 and re.match(r'\s*("|[\w.-]+\s*;)', opening[head.end() :]))


def pcaxis_sheet(text: str, source: str) -> Sheet:
    """The table in the file's main language."""
    remarks = []
    keywords, data = _statements(text, source)
    stub, heading = keywords.get(("STUB",), []), keywords.get(("HEADING",), [])
    if not stub + heading:
        raise _malformed(source, "it has neither STUB nor HEADING")
    dimensions = [_dimension(name, keywords, source) for name in stub + heading]
    for name in stub + heading:
        if len(_of(keywords, "CODES", name)) not in (0, len(_labels(name, keywords))):
            problem = f"the CODES of {quoted(name)} do not match its VALUES, and were passed over."
            remarks.append(Finding("note", "unused_column", source, problem))
    size = prod(len(dimension.labels) for dimension in dimensions)
    require_cells(size, source, dense=True)

    tokens = [
        inside.strip() or bare for inside, bare in _TOKEN.findall(re.sub(r";\s*(EOF|END)\W*$", ";", data))
    ]
    if any(key[0] == "KEYS" for key in keywords):
        tokens = _unkeyed(tokens, stub, dimensions, keywords, source)
    if len(tokens) != size:
        raise _malformed(source, f"DATA has {len(tokens):,} cells, but the variables make {size:,}")
    codes, texts = pd.factorize(np.array(tokens, dtype=object))
    cells = cube_labels(dimensions, np.arange(size))
    cells["flag"] = coded(codes, [text if text == _NIL else "" for text in texts])
    cells["value"] = coded(codes, ["0" if text == _NIL else text for text in texts])
    cells = _with_cell_notes(cells, dimensions, keywords)
    titles = [text for key, texts in keywords.items() if key[0] in _DESCRIBING for text in texts]
    units = tuple(keywords.get(("UNITS",), ())) if ("CONTVARIABLE",) not in keywords else ()
    return Sheet(cells, source, None, tuple(remarks), "point", titles=tuple(titles), captions=units)


def declared_encoding(content: bytes) -> str | None:
    """A CODEPAGE, unless the file is really in UTF-8, as many that declare otherwise are."""
    declared = re.search(rb'(?:^|;)\s*CODEPAGE\s*=\s*"([\w -]+)"', content[:4096])
    if not declared or (encoding_of(content) or "").startswith("utf"):
        return None
    name = declared[1].decode().lower().strip().replace(" ", "-")
    return "cp1252" if name == "iso-8859-1" else name  # the same letters, and the dashes that offices use


def _statements(text: str, source: str) -> tuple[Keywords, str]:
    """The values of each keyword, by its name and arguments, and the text of the data."""
    keywords: Keywords = {}
    position = 0
    while head := _STATEMENT.match(text, position):
        if head[1].upper() == "DATA":
            data = text[head.end() :].rstrip()
            if not data.endswith(";") and not text.endswith("\n"):
                raise _malformed(source, "DATA does not end with a semicolon, so it may be cut short")
            return keywords, data
        end = head.end()
        while values := _VALUES.match(
            text, end
        ):  # some offices end each paragraph of a note with a semicolon
            end = values.end()
            if _STATEMENT.match(text, end) or not re.match(
                "(VALUE|CELL)?NOTE|INFO|SOURCE|CONTACT|DESCR|TITLE", head[1]
            ):
                break
        if end == head.end():
            break
        key = (head[1].upper(), *_items(head[3] or ""))
        if not head[2] or ([head[2][1:-1]] == keywords.get(("LANGUAGE",)) and key not in keywords):
            keywords[key] = (_periods if key[0] == "TIMEVAL" else _items)(text[head.end() : end - 1])
        position = end
    rest = text[position:].lstrip("; \t\n")
    position = len(text) - len(rest)
    line = text.count("\n", 0, position) + 1
    fault = f"{quoted(rest.splitlines()[0])} is not a whole statement" if rest else "it ends before DATA"
    raise _malformed(f"{source}, line {line}", fault)


def _items(text: str) -> list[str]:
    """Quoted texts parted by commas. Those with no comma between them are pieces of one long text."""
    if '"' not in text:
        return [text.strip()] if text.strip() else []
    items = re.findall(r'(?:"[^"]*"\s*)+', text)
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in items]


def _of(keywords: Keywords, keyword: str, variable: str) -> list[str]:
    """A keyword's values for a variable, whose name may be in another case there."""
    alike = (
        texts
        for key, texts in keywords.items()
        if [part.upper() for part in key] == [keyword, variable.upper()]
    )
    return keywords.get((keyword, variable)) or next(alike, [])


def _labels(name: str, keywords: Keywords) -> list[str]:
    """VALUES, or else CODES, or else the periods of TIMEVAL."""
    return _of(keywords, "VALUES", name) or _of(keywords, "CODES", name) or _of(keywords, "TIMEVAL", name)


def _periods(text: str) -> list[str]:
    """The years of a TIMEVAL, which lists them or gives the first and the last."""
    years = re.findall(r"\b[0-9]{4}\b", text) if re.match(r"\s*TLIST\(\s*A", text) else []
    if len(years) == 2 and re.search(r'[0-9]"?\s*-\s*"?[0-9]', text):
        step = 1 if years[0] < years[1] else -1
        return [str(year) for year in range(int(years[0]), int(years[1]) + step, step)]
    return years


def _dimension(name: str, keywords: Keywords, source: str) -> Dimension:
    labels, codes = _labels(name, keywords), _of(keywords, "CODES", name)
    if not labels:
        raise _malformed(source, f"the variable {quoted(name)} has no VALUES")
    is_time = ("TIMEVAL", name) in keywords and not role_of(name)
    return Dimension("year" if is_time else name, labels, codes if len(codes) == len(labels) else [])


def _unkeyed(
    tokens: list[str], stub: list[str], dimensions: list[Dimension], keywords: Keywords, source: str
) -> list[str]:
    """With KEYS, each row begins with its categories, and rows of zeros are left out."""
    width = prod(len(dimension.labels) for dimension in dimensions[len(stub) :])
    if len(tokens) % (len(stub) + width):
        raise _malformed(source, f"not every row of DATA has {len(stub)} keys and {width} cells")
    categories = []
    for name, dimension in zip(stub, dimensions, strict=False):
        by_code = [kind.upper() for kind in keywords.get(("KEYS", name), [])] == ["CODES"]
        categories.append(
            {key: place for place, key in enumerate(dimension.codes if by_code else dimension.labels)}
        )

    cells, seen = ["0"] * prod(len(dimension.labels) for dimension in dimensions), set()
    for start in range(0, len(tokens), len(stub) + width):
        keys, row = tokens[start : start + len(stub)], 0
        for key, places, dimension in zip(keys, categories, dimensions, strict=False):
            if key not in places:
                raise _malformed(
                    source, f"the key {quoted(key)} is not a category of {quoted(dimension.name)}"
                )
            row = row * len(dimension.labels) + places[key]
        if row in seen:
            raise _malformed(source, f"DATA has two rows for {quoted(', '.join(keys))}")
        seen.add(row)
        cells[row * width : (row + 1) * width] = tokens[start + len(stub) : start + len(stub) + width]
    return cells


def _with_cell_notes(cells: pd.DataFrame, dimensions: list[Dimension], keywords: Keywords) -> pd.DataFrame:
    """DATANOTECELL flags the cells that it names by code or label, with `*` for any."""
    notes = {key[1:]: values for key, values in keywords.items() if key[0] == "DATANOTECELL" and values}
    if not notes:
        return cells
    flags = cells["flag"].to_numpy(object).reshape([len(dimension.labels) for dimension in dimensions])
    for keys, (note, *_) in notes.items():
        places = [
            [
                place
                for place, label in enumerate(dimension.labels)
                if key in ("*", label, *dimension.codes[place : place + 1])
            ]
            for key, dimension in zip(keys, dimensions, strict=False)
        ]
        flags[np.ix_(*places)] = note
    return cells.assign(flag=pd.Categorical(flags.ravel()))


def _malformed(place: str, fault: str) -> InputError:
    remedy = "Download it again, or in another format such as CSV."
    return input_error("damaged_file", place, f"the PC-Axis file cannot be read: {fault}.", remedy)
