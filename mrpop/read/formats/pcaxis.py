"""PC-Axis files: statements `KEYWORD[language]("variable")=values;`, of which `DATA` is the last."""

import re
from itertools import zip_longest
from math import prod

import numpy as np
import pandas as pd

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import quoted
from mrpop.read.cells.columns import as_labels, coded, overwritten
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.numbers import SYMBOLS, UNREMARKABLE
from mrpop.read.cells.sheet import Sheet
from mrpop.read.layouts.cubes import Dimension, cube_labels

_STATEMENT = re.compile(r'[\s;]*([A-Za-z][\w.-]*)\s*(\[[^\]]*\])?\s*(\((?:"[^"]*"|[^")])*+\))?\s*=')
_VALUES = re.compile(r'(?:"[^"\n]*"|[^";]|")*+;')
_TOKEN = re.compile(r'"([^"]*)"|([^\s,;"]+)')
_PROSE = re.compile("(VALUE|CELL)?NOTE|INFO|SOURCE|CONTACT|DESCR|TITLE")
_NIL = "-"
"""The format's sign for exactly zero."""
_OF_CELLS = ("DATANOTECELL", "ATTRIBUTES")
_ATTRIBUTES = {"obsstatus": "OBS_STATUS", "obsconf": "CONF_STATUS", "confstatus": "CONF_STATUS"}
_DESCRIBING = ("TITLE", "UNITS", "CONTENTS", "REFPERIOD")

Keywords = dict[tuple[str, ...], list[str]]


def is_pcaxis(opening: str) -> bool:
    head = _STATEMENT.match(opening)
    return bool(head and len(head[1]) > 3 and re.match(r'\s*("|[\w.-]+\s*;)', opening[head.end() :]))


def pcaxis_sheet(text: str, source: str) -> Sheet:
    """The table in the file's main language."""
    keywords, data = _statements(text, source)
    stub, heading = keywords.get(("STUB",), []), keywords.get(("HEADING",), [])
    if not stub + heading:
        raise _malformed(source, "it has neither STUB nor HEADING")
    dimensions, remarks = [_dimension(name, keywords, source) for name in stub + heading], []
    for name, dimension in zip(stub + heading, dimensions, strict=True):
        if ("CODES", name.casefold()) in keywords and not dimension.codes:
            problem = f"the CODES of {quoted(name)} do not match its VALUES, and were passed over."
            remarks.append(Finding("note", "unused_column", source, problem))
    cells, data = cube_labels(dimensions, source), re.sub(r";\s*(EOF|END)\W*$", ";", data)
    tokens = np.array([inside.strip() or bare for inside, bare in _TOKEN.findall(data)], dtype=object)
    if any(key[0] == "KEYS" for key in keywords):
        by_code = [" ".join(keywords.get(("KEYS", name.casefold()), [])).upper() == "CODES" for name in stub]
        tokens = _unkeyed(tokens, by_code, dimensions, source)
    if len(tokens) != len(cells):
        raise _malformed(source, f"DATA has {len(tokens):,} cells, but the variables make {len(cells):,}")
    codes, texts = pd.factorize(tokens)
    signs = np.array([text if text == _NIL else _shown(text, keywords) for text in texts], object)
    cells["flag"] = _with_notes(signs[codes], "DATANOTECELL", 0, dimensions, keywords)
    cells["value"] = coded(codes, ["0" if text == _NIL else text for text in texts])
    for place, name in enumerate(keywords.get(("ATTRIBUTE-ID",), [])):
        name = _ATTRIBUTES.get(re.sub("[^a-z]", "", name.casefold()), name)
        cells[name] = _with_notes(np.full(len(cells), "", object), "ATTRIBUTES", place, dimensions, keywords)
        cells[name] = overwritten(cells[name], (cells[name] == UNREMARKABLE.get(name)).to_numpy(), "")
    titles = [text for key, texts in keywords.items() if key[0] in _DESCRIBING for text in texts]
    units = tuple(keywords.get(("UNITS",), ())) if ("CONTVARIABLE",) not in keywords else ()
    return Sheet(cells, source, None, tuple(remarks), "point", titles=tuple(titles), captions=units)


def codepage(content: bytes) -> str | None:
    declared = re.search(rb'(?:^|;)\s*CODEPAGE\s*=\s*"([\w -]+)"', content[:4096])
    name = declared[1].decode().lower().strip().replace(" ", "-") if declared else None
    return "cp1252" if name == "iso-8859-1" else name  # the same letters, and the dashes that offices use


def _statements(text: str, source: str) -> tuple[Keywords, str]:
    """The values of each keyword, by its name and its variable in small letters, and the text of the data."""
    keywords: Keywords = {}
    position = 0
    while head := _STATEMENT.match(text, position):
        if head[1].upper() == "DATA":
            data = text[head.end() :].rstrip()
            if not data.endswith(";") and not text.endswith("\n"):
                raise _malformed(source, "DATA does not end with a semicolon, so it may be cut short")
            return keywords, data
        end = head.end()
        # Some offices end each paragraph of a note with a semicolon.
        while values := _VALUES.match(text, end):
            end = values.end()
            if _STATEMENT.match(text, end) or not _PROSE.match(head[1]):
                break
        if end == head.end():
            break
        name, arguments = head[1].upper(), _items(head[3] or "")
        key = (name, *(arguments if name in _OF_CELLS else map(str.casefold, arguments)))
        if not head[2] or ([head[2][1:-1]] == keywords.get(("LANGUAGE",)) and key not in keywords):
            keywords[key] = (_periods if key[0] == "TIMEVAL" else _items)(text[head.end() : end - 1])
        position = end
    rest = text[position:].lstrip("; \t\n")
    line = text.count("\n", 0, len(text) - len(rest)) + 1
    fault = f"{quoted(rest.splitlines()[0])} is not a whole statement" if rest else "it ends before DATA"
    raise _malformed(f"{source}, line {line}", fault)


def _items(text: str) -> list[str]:
    """Quoted texts parted by commas. Those with no comma between them are pieces of one long text."""
    if '"' not in text:
        return [text.strip()] if text.strip() else []
    items = re.findall(r'(?:"[^"]*"\s*)+', text)
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in items]


def _periods(text: str) -> list[str]:
    """The years of a TIMEVAL, which lists them or gives the first and the last."""
    years = re.findall(r"\b[0-9]{4}\b", text) if re.match(r"\s*TLIST\(\s*A", text) else []
    if len(years) == 2 and re.search(r'[0-9]"?\s*-\s*"?[0-9]', text):
        step = 1 if years[0] < years[1] else -1
        return [str(year) for year in range(int(years[0]), int(years[1]) + step, step)]
    return years


def _dimension(name: str, keywords: Keywords, source: str) -> Dimension:
    """Its labels are its VALUES, or else its CODES, or else the periods of its TIMEVAL."""
    values, codes, periods = (keywords.get((key, name.casefold())) for key in ("VALUES", "CODES", "TIMEVAL"))
    if not (labels := values or codes or periods):
        raise _malformed(source, f"the variable {quoted(name)} has no VALUES")
    heading = "year" if periods is not None and not role_of(name) else name
    return Dimension(heading, labels, codes if codes and len(codes) == len(labels) else [])


def _unkeyed(tokens: np.ndarray, by_code: list[bool], dimensions: list[Dimension], source: str) -> np.ndarray:
    """With KEYS, each row begins with its categories, and rows of zeros are left out."""
    depth, shape = len(by_code), [len(dimension.labels) for dimension in dimensions]
    width = prod(shape[depth:])
    if len(tokens) % (depth + width):
        raise _malformed(source, f"not every row of DATA has {depth} keys and {width} cells")
    rows, places = tokens.reshape(-1, depth + width), []
    for keys, is_coded, dimension in zip(rows.T, by_code, dimensions, strict=False):
        known = {key: place for place, key in enumerate(dimension.codes if is_coded else dimension.labels)}
        if strange := [key for key in keys if key not in known]:
            raise _malformed(source, f"the key {quoted(strange[0])} is not one of {quoted(dimension.name)}")
        places.append([known[key] for key in keys])
    for row in rows[pd.DataFrame(rows[:, :depth]).duplicated()]:
        raise _malformed(source, f"DATA has two rows for {quoted(', '.join(row[:depth]))}")
    cells = np.full([*shape[:depth], width], "0", dtype=object)
    cells[tuple(places)] = rows[:, depth:]
    return cells.ravel()


def _shown(stored: str, keywords: Keywords) -> str:
    """The sign that a DATASYMBOL shows for so many dots, which may say why they hide a count."""
    key = f"DATASYMBOL{'SUM' if len(stored) == 7 else len(stored)}"
    sign = " ".join(keywords.get((key,), [])) if set(stored) == {"."} else ""
    return sign if sign.strip(".") and SYMBOLS.get(sign.casefold(), "missing") else ""


def _with_notes(
    notes: np.ndarray, keyword: str, place: int, dimensions: list[Dimension], keywords: Keywords
) -> pd.Categorical:
    """A keyword's value for the cells that it names by code or label. `*`, or no key, stands for any."""
    notes = notes.reshape([len(dimension.labels) for dimension in dimensions])
    given = {key[1:]: values[place:] for key, values in keywords.items() if key[0] == keyword}
    for keys in sorted(filter(given.get, given), key=bool):
        places = [
            np.flatnonzero([key in ("*", *names) for names in zip_longest(dimension.labels, dimension.codes)])
            for key, dimension in zip(keys, dimensions, strict=False)
        ]
        notes[np.ix_(*places)] = given[keys][0]
    return as_labels(pd.Series(notes.ravel()))


def _malformed(place: str, fault: str) -> InputError:
    remedy = "Download it again, or in another format such as CSV."
    return input_error("damaged_file", place, f"the PC-Axis file cannot be read: {fault}.", remedy)
