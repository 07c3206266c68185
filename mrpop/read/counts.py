"""From a column of numbers and signs to counts, each with its status and its flag."""

import re
from collections.abc import Mapping
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.arrays import Floats
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import SHOWN, capped, counted, quoted
from mrpop.core.tables import MISSING, PUBLISHED, STATUSES, SUPPRESSED
from mrpop.read.cells.columns import coded, constant, joined, labels_of, same_region, where
from mrpop.read.cells.numbers import (
    CODE_LISTS,
    SYMBOLS,
    UNCLEAR,
    detect_decimal,
    doubtful,
    is_symbol,
    parse_count,
    split_flag,
)
from mrpop.read.cells.sheet import Sheet
from mrpop.read.layouts.roles import CODED_MEANING, OWN_COLUMNS, YEAR_FLAG
from mrpop.settings.checks import Severity

_BLANKS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ":")
"""Signs that say no more than an empty cell does, and so are not kept as flags."""
_YES, _NO = ("1", "1.0", "1,0", "true", "yes", "y", "t"), ("0", "0.0", "0,0", "false", "no", "n", "f", "")
_PLAIN_FRACTION = r"-?(?:0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))(?:[eE][-+]?[0-9]+)?"
"""A number whose point cannot be for thousands."""
_WITHHOLDING = re.compile(r"[xXcCSLMOQ:…]|\.\.+[cCsS]?|\[[xcuz]\]|@C|n\.?[ap]\.?")
_SMALL = re.compile(r"[bdef]?c[defpuz]{0,2}|Q|[a-z]*([|@]?C|[|@]A)|[<≤] ?[=0-9]*")
"""Eurostat strings its flags together, `c` being confidential, and puts SDMX's codes after `@` or `|`."""


def parse_counts(sheet: Sheet, *, fractions: bool = False) -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """The cells with `count`, `status` and `flag`; and which have an unclear sign, and are given as missing.

    Raises `InputError` for text that is neither a number nor a known sign. `fractions` says that the numbers
    are rates or thousands, and so are likely to have decimals.
    """
    cells, given = sheet.cells, sheet.cells["count"]
    if given.dtype == "category":
        count, flags = _numbers(given, sheet, fractions)
    else:  # a sign such as `-9999` is a number there
        signs = {int(sign): sign for sign in sheet.request.settings.symbols if re.fullmatch("-?[0-9]+", sign)}
        places = pd.Index(list(signs), float).get_indexer(given)
        count, flags = np.where(places < 0, given, np.nan), pd.Series(coded(places, [*signs.values(), ""]))
    flags = joined(cells["flag"], flags) if "flag" in cells else flags

    meaning = _meanings(count, flags, sheet)
    count[meaning != ""] = np.nan
    count[meaning == "zero"] = 0
    marked = "suppressed" in cells and _marked_as_suppressed(cells["suppressed"], count, sheet.source)
    suppressed = (meaning == "suppressed") | marked
    status = np.where(suppressed, np.int8(STATUSES.index(SUPPRESSED)), np.int8(STATUSES.index(MISSING)))
    status[~np.isnan(count)] = STATUSES.index(PUBLISHED)
    statuses = pd.Categorical.from_codes(status, pd.Index(STATUSES, dtype="str"))
    unclear = (meaning == UNCLEAR) & ~suppressed
    if {"origin", "destination"} <= set(cells):
        unclear &= ~same_region(cells)  # a sign on the diagonal only fills the cell
    if YEAR_FLAG in cells:  # it says nothing of why a cell is empty, so it joins the others only now
        of_year = cells[YEAR_FLAG].array
        beside = coded(np.where(unclear, -1, of_year.codes), [*of_year.categories, ""])
        flags = joined(flags, pd.Series(beside))
    cells = cells.drop(columns=["suppressed", *OWN_COLUMNS], errors="ignore")
    return cells.assign(count=count, status=statuses, flag=flags.array), unclear


def unclear_signs(flags: pd.Series, sheet: Sheet, severity: Severity) -> list[Finding]:
    """A finding for each distinct one of these flags."""
    findings = []
    for flag in labels_of(flags)[:SHOWN]:
        problem = f"{quoted(flag)} stands for zero in some tables, and for an unpublished count in others."
        example = sheet.request.example("symbols", f'{{"{flag}": zero}}')
        remedy = f"Say which with `{example}`, or `missing` or `suppressed`."
        place = _place(flags, flag, sheet.source)
        findings.append(Finding(severity, "unclear_symbol", place, problem, remedy))
    return capped(findings, sheet.source, len(labels_of(flags)))


def is_provisional(flag: str) -> bool:
    return bool(re.search(r"\b([a-f]*p[r-z]*|provisional)\b", flag.casefold()))


def unreadable(column: pd.Series, remedies: Mapping[str, str], source: str) -> list[Finding]:
    """An error for each of the first few labels that have `remedies`."""
    name, errors = column.name, []
    for label, remedy in islice(remedies.items(), SHOWN):
        problem = f"{quoted(label)} cannot be read as `{name}`." if label else f"`{name}` is empty."
        errors.append(Finding("error", f"unreadable_{name}", _place(column, label, source), problem, remedy))
    return capped(errors, source, len(remedies))


def _place(column: pd.Series, label: str, source: str) -> str:
    first, *others = column.index[column == label].unique()
    return f"{source}, row {first}" + f" and {counted(len(others), 'other')}" * bool(others)


def _numbers(column: pd.Series, sheet: Sheet, fractions: bool) -> tuple[Floats, pd.Series]:
    """The numbers, and the flags and signs written in their cells. Rows left out still show the style."""
    texts, request, symbols = column.array.categories, sheet.request, sheet.request.settings.symbols
    # Millions of distinct rates are cast at once. Only the other texts are looked at one by one.
    is_plain = np.asarray(texts.str.fullmatch(_PLAIN_FRACTION)) & ~texts.isin(list(symbols))
    parts = {text: _number_and_flag(text, symbols) for text in texts[~is_plain]}
    numbers = [*(number for number, _ in parts.values()), *texts[is_plain][: len(parts) + 1]]
    decimal = request.settings.decimal or sheet.decimal
    decimal = decimal or detect_decimal(numbers, sheet.separator, fractions=fractions)
    if decimal == "comma":
        parts, is_plain = {text: parts.get(text, (text, "")) for text in texts}, np.zeros_like(is_plain)
    used = list(texts[np.bincount(column.array.codes, minlength=len(texts)) * ~is_plain > 0])
    if decimal is None and (example := next((text for text in used if doubtful([parts[text][0]])), None)):
        place = f"{sheet.source}, row {column.index[column == example][0]}"
        problem = f"the mark in {quoted(example)} could be for decimals or for thousands."
        remedy = f"Set `{request.key('decimal')}` to the decimal mark: `point` or `comma`."
        raise input_error("ambiguous_number", place, problem, remedy)

    values = {text: parse_count(number, decimal or "point") for text, (number, _) in parts.items()}
    if refused := [text for text in used if values[text] is None]:
        key = request.key("symbols")
        remedy = f"Write numbers in one style throughout. If this is a sign, explain it in `{key}`."
        raise InputError(unreadable(column, dict.fromkeys(refused, remedy), sheet.source))
    table, flags = np.empty(len(texts)), np.full(len(texts), -1, dtype=np.int32)
    table[is_plain], table[~is_plain] = texts[is_plain].astype(float), np.array([*values.values()], float)
    flags[~is_plain] = range(len(parts))
    inline = coded(flags[column.array.codes], [*(flag for _, flag in parts.values()), ""])
    return table[column.array.codes], pd.Series(inline)


def _number_and_flag(text: str, symbols: Mapping[str, str]) -> tuple[str, str]:
    if text.isdecimal() and text not in symbols:
        return text, ""
    number, flag = split_flag(text)
    if text in symbols or (is_symbol(text) and not flag):
        return "", "" if text.casefold() in _BLANKS and text not in symbols else text
    return number, flag


def _meanings(count: Floats, flags: pd.Series, sheet: Sheet) -> pd.Categorical:
    """What each empty cell or zero stands for: as `symbols` says, else its SDMX status, else its flag."""
    symbols, is_sdmx = sheet.request.settings.symbols, CODED_MEANING in sheet.cells
    codes = sheet.cells[CODED_MEANING].array if is_sdmx else constant("", len(count))
    kinds = pd.DataFrame({"flag": flags.array, "code": codes, "is_zero": count == 0})
    in_doubt = np.isnan(count) | (count == 0)
    alike = kinds[in_doubt].groupby(list(kinds), sort=False)
    meanings = [
        next(filter(None, map(symbols.get, [flag, *flag.split()])), code) or _meaning(flag, is_zero, is_sdmx)
        for flag, code, is_zero in alike.size().index
    ]
    positions = np.full(len(count), -1, dtype=np.int32)
    positions[in_doubt] = alike.ngroup()
    return coded(positions, [*meanings, ""])


def _meaning(flag: str, is_zero: bool, is_sdmx: bool) -> str:
    """A zero is in doubt if some offices use its flag for a count that they do not publish."""
    codes = " ".join(CODE_LISTS["obs status"].values()).split() if is_sdmx else []
    words = [word for word in flag.split() if word not in codes]
    if is_zero:
        return UNCLEAR if any(map(_WITHHOLDING.fullmatch, words)) else ""
    meanings = [SYMBOLS.get(word.casefold(), "missing") for word in words]
    if "suppressed" in meanings or any(map(_SMALL.fullmatch, words)):
        return "suppressed"
    return UNCLEAR if None in meanings else "missing"


def _marked_as_suppressed(column: pd.Series, count: Floats, source: str) -> NDArray[np.bool_]:
    """From the column `suppressed`."""
    if refused := [text for text in labels_of(column) if text.casefold() not in (*_YES, *_NO)]:
        remedy = "Write 1 where the count is suppressed, and 0 elsewhere."
        raise InputError(unreadable(column, dict.fromkeys(refused, remedy), source))
    marked = where(column, lambda text: text.casefold() in _YES)
    contradictory = np.flatnonzero(marked & ~np.isnan(count))
    remedy = "Leave a suppressed count empty, or set `suppressed` to 0."
    errors = [
        Finding("error", "suppressed_with_count", f"{source}, row {column.index[row]}", problem, remedy)
        for row in contradictory[:SHOWN]
        for problem in [f"the count is {count[row]:g}, but the row is marked as suppressed."]
    ]
    if errors:
        raise InputError(capped(errors, source, len(contradictory)))
    return marked
