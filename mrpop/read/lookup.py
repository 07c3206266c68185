"""Reading the lookups that say which regions become which, and which parent each lies in."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.numbers import parse_count
from mrpop.read.cells.sheet import Request, Sheet, column_name
from mrpop.read.cells.text import read_bytes
from mrpop.read.formats.archives import members_of
from mrpop.read.formats.detection import parts_of
from mrpop.read.layouts.body import plain_sheet
from mrpop.read.layouts.roles import no_such_column
from mrpop.settings.geography import GeographySettings, ParentSettings
from mrpop.settings.section import is_formula

WEIGHT_TOLERANCE = 0.005
"""How far from 1 the rounded weights of one region may add up to. They are then scaled to 1."""

_UNDATED = {"first_year": 0, "last_year": 9999}


def read_lookup(settings: GeographySettings, folder: Path) -> pd.DataFrame:
    """The columns `from`, `to`, `weight`, `first_year` and `last_year`, indexed by row number."""
    sheet = _sheet(settings, folder, "geography", needed=["from", "to"])
    lookup = pd.DataFrame(index=sheet.cells.index)
    for role, default in {"from": None, "to": None, "weight": 1.0, **_UNDATED}.items():
        given = sheet.cells.get(column_name(role), pd.Series("", lookup.index))
        values = [_value(role, text) if text else default for text in given]
        if None in values:
            row = values.index(None)
            problem = f"{quoted(given.iloc[row])} cannot be read as `{role}`."
            remedy = (
                "Give two regions, by names that a spreadsheet would not take for formulas, and if need be a "
                "weight from 0 to 1 and years of four digits."
            )
            raise _fault(sheet.source, lookup.index[row], problem, remedy)
        lookup[role] = values
    lookup = lookup if "weight" in sheet.cells else lookup.drop_duplicates()
    _require_consistent(lookup, sheet.source)
    return lookup


def read_parents(settings: ParentSettings, folder: Path) -> pd.DataFrame:
    """The columns `region` and `parent`, indexed by row number. Validation compares them with the tables."""
    roles = ["region", "parent"]
    return _sheet(settings, folder, "regions.parents", needed=roles).cells[roles]


def _sheet(settings: GeographySettings | ParentSettings, folder: Path, key: str, needed: list[str]) -> Sheet:
    """As text, with its columns under mrpop's names."""
    source = settings.path.as_posix()
    request = Request(prefix=f"{key}.").stating(sheet=settings.sheet, encoding=settings.encoding)
    [(place, content)] = members_of(read_bytes(folder / settings.path, source), source, request).values()
    parts = {name: part for name, part in parts_of(content, place, request).items() if part}
    if len(parts) != 1:
        problem = f"the workbook has the sheets {listed(map(quoted, parts), 8)}."
        raise input_error("ambiguous_sheet", source, problem, f"Choose one with `{key}.sheet`.")
    [part] = parts.values()
    sheet = plain_sheet(part) if isinstance(part, Grid) else part
    if sheet.cells.empty:
        raise input_error("empty_table", sheet.source, "the lookup has a header but no rows.")
    columns = {column_name(name): column.astype("str") for name, column in reversed([*sheet.cells.items()])}
    stated: dict[Any, str] = {**{role: role for role in needed}, **settings.columns}
    if lacking := [heading for heading in stated.values() if column_name(heading) not in columns]:
        raise no_such_column(lacking[0], list(sheet.cells), sheet.source, f"{key}.columns")
    columns |= {column_name(role): columns[column_name(heading)] for role, heading in stated.items()}
    return replace(sheet, cells=pd.DataFrame(columns))


def _value(role: str, text: str) -> str | float | None:
    if role in _UNDATED:
        return int(text[:4]) if re.fullmatch(r"[0-9]{4}(?:[.,]0+)?", text) else None
    if role != "weight":
        return None if role == "to" and is_formula(text) else text
    weight = parse_count(text.replace(",", ".").removesuffix("%").strip(), "point")
    weight = weight and weight / (100 if text.endswith("%") else 1)
    return weight if weight is not None and 0 <= weight <= 1 else None


def _require_consistent(lookup: pd.DataFrame, source: str) -> None:
    """In every year in which a region is listed, all of it must go somewhere, once."""
    if len(backwards := lookup[lookup["first_year"] > lookup["last_year"]]):
        raise _fault(source, backwards.index[0], "`first_year` is after `last_year`.", "Correct the years.")
    doubtful = lookup[lookup["from"].duplicated(keep=False) | (lookup["weight"] != 1)]
    for region, rows in doubtful.groupby("from", sort=False):
        for year in sorted({*rows["first_year"], *(rows["last_year"] + 1)}):
            valid = rows[(rows["first_year"] <= year) & (year <= rows["last_year"])]
            if len(valid) and abs((weight := valid["weight"].sum()) - 1) > WEIGHT_TOLERANCE:
                goal = listed(map(quoted, valid["to"])) + (f" in {year}" if year else "")
                problem = f"{quoted(region)} goes to {goal}, with weights that add up to {weight:g}."
                remedy = "Give each row a `weight` (1 in all), or its own `first_year` and `last_year`."
                raise _fault(source, valid.index[0], problem, remedy)


def _fault(source: str, row: int, problem: str, remedy: str) -> InputError:
    return input_error("bad_lookup", f"{source}, row {row}", problem, remedy)
