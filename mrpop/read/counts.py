"""From a column of numbers and signs to counts, each with its status and its flag."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import SHOWN, capped, counted, quoted
from mrpop.core.tables import MISSING, PUBLISHED, STATUSES, SUPPRESSED
from mrpop.read.cells.columns import coded, constant, joined, labels_of, same_region, where
from mrpop.read.cells.labels import parse_flag
from mrpop.read.cells.numbers import SYMBOLS, detect_decimal, doubtful, is_symbol, parse_count, split_flag
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.statuses import CODE_LISTS, UNCLEAR
from mrpop.read.layouts.roles import CODED_MEANING, OWN_COLUMNS, YEAR_FLAG
from mrpop.settings.checks import Severity

_BLANKS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ":")
"""Signs that say no more than an empty cell does, and so are not kept as flags."""
_PLAIN_FRACTION = r"-?(?:0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))(?:[eE][-+]?[0-9]+)?"
"""A number whose point cannot be for thousands."""
_WITHHOLDING = re.compile(r"[xXcCSLMOQ:…]|\.\.+[cCsS]?|\[[xcuz]\]|@C|n\.?[ap]\.?")
_SMALL = re.compile(r"[bdef]?c[defpuz]{0,2}|Q|[a-z]*([|@]?C|[|@]A)|[<≤] ?[=0-9]*")
"""Eurostat strings its flags together, `c` being confidential, and puts SDMX's codes after `@` or `|`."""


@dataclass(frozen=True)
class Counts:
    cells: pd.DataFrame
    """With `count`, `status` and `flag`."""
    unclear: NDArray[np.bool_]
    """The rows with a sign whose meaning is not known. They are given as missing."""


def parse_counts(
    cells: pd.DataFrame,
    sheet: Sheet,
    symbols: Mapping[str, str],
    request: Request,
    *,
    fractions: bool = False,
) -> Counts:
    """Raises `InputError` for text that is neither a number nor a known sign.

    `fractions` says that the numbers are rates or thousands, and so are likely to have decimals.
    """
    flags = cells["flag"] if "flag" in cells else pd.Series(constant("", len(cells)))
    if cells["count"].dtype == "category":
        count, inline = _numbers(cells["count"], sheet, symbols, request, fractions)
    else:
        count, inline = _without_codes(cells["count"].to_numpy(float, copy=True), symbols)
    flags = pd.Series(joined(flags, inline)) if any(inline.array.categories) else flags

    meaning = _meanings(count, flags, cells.get(CODED_MEANING), symbols)
    count[meaning != ""] = np.nan
    count[meaning == "zero"] = 0
    suppressed = (meaning == "suppressed") | _marked_as_suppressed(cells, count, sheet.source)
    status = np.where(suppressed, np.int8(STATUSES.index(SUPPRESSED)), np.int8(STATUSES.index(MISSING)))
    status[~np.isnan(count)] = STATUSES.index(PUBLISHED)
    statuses = pd.Categorical.from_codes(status, pd.Index(STATUSES, dtype="str"))
    unclear = (meaning == UNCLEAR) & ~suppressed
    if {"origin", "destination"} <= set(cells):
        unclear &= ~same_region(cells)  # a sign on the diagonal only fills the cell
    if YEAR_FLAG in cells:  # it says nothing of why a cell is empty, so it joins the others only now
        of_year = cells[YEAR_FLAG].array
        beside = coded(np.where(unclear, -1, of_year.codes), [*of_year.categories, ""])
        flags = pd.Series(joined(flags, pd.Series(beside)))
    cells = cells.drop(columns=["suppressed", *OWN_COLUMNS], errors="ignore")
    return Counts(cells.assign(count=count, status=statuses, flag=flags.array), unclear)


def unclear_signs(cells: pd.DataFrame, source: str, request: Request, severity: Severity) -> list[Finding]:
    """A finding for each distinct flag of these rows."""

    def describe(flag: str, place: str) -> Finding:
        problem = f"{quoted(flag)} stands for zero in some tables, and for an unpublished count in others."
        example = request.example("symbols", f'{{"{flag}": zero}}')
        remedy = f"Say which with `{example}`, or `missing` or `suppressed`."
        return Finding(severity, "unclear_symbol", place, problem, remedy)

    return for_labels(cells["flag"], labels_of(cells["flag"]), source, describe)


def is_provisional(flag: str) -> bool:
    return any(
        re.fullmatch(r"[a-f]*p[r-z]*|provisional", word) for word in re.findall(r"\w+", flag.casefold())
    )


def for_labels(
    column: pd.Series, labels: list[str], source: str, describe: Callable[[str, str], Finding]
) -> list[Finding]:
    """A finding for each of the first few labels, placed at the rows that have it."""
    findings = []
    for label in labels[:SHOWN]:
        rows = column.index[column == label].unique()
        others = f" and {counted(len(rows) - 1, 'other')}" if len(rows) > 1 else ""
        findings.append(describe(label, f"{source}, row {rows[0]}{others}"))
    return capped(findings, source, len(labels))


def _without_codes(
    count: NDArray[np.float64], symbols: Mapping[str, str]
) -> tuple[NDArray[np.float64], pd.Series]:
    """In a column of numbers, a sign such as `-9999` is a number too."""
    codes = [sign for sign in symbols if sign.removeprefix("-").isdecimal()]
    places = np.full(len(count), -1)
    for place, code in enumerate(codes):
        places[count == int(code)] = place
    return np.where(places < 0, count, np.nan), pd.Series(coded(places, [*codes, ""]))


def _numbers(
    column: pd.Series, sheet: Sheet, symbols: Mapping[str, str], request: Request, fractions: bool
) -> tuple[NDArray[np.float64], pd.Series]:
    """The numbers, and the flags and signs written in their cells. Rows left out still show the style."""
    texts = column.array.categories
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
    remedy = (
        f"Write numbers in one style throughout. If this is a sign, explain it in `{request.key('symbols')}`."
    )

    def describe(text: str, place: str) -> Finding:
        return Finding(
            "error", "unreadable_count", place, f"{quoted(text)} cannot be read as `count`.", remedy
        )

    if refused := [text for text in used if values[text] is None]:
        raise InputError(for_labels(column, refused, sheet.source, describe))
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


def _meanings(
    count: NDArray[np.float64], flags: pd.Series, coded_as: pd.Series | None, symbols: Mapping[str, str]
) -> pd.Categorical:
    """What each empty cell or zero stands for: as `symbols` says, else its SDMX status, else its flag."""
    coded_as = pd.Series(constant("", len(count))) if coded_as is None else coded_as
    kinds = pd.DataFrame({"flag": flags.array, "code": coded_as.array, "is_zero": count == 0})
    in_doubt = np.isnan(count) | (count == 0)
    alike = kinds[in_doubt].groupby(list(kinds), sort=False)
    meanings = [
        _stated(flag, symbols) or code or _meaning(flag, is_zero, is_sdmx=coded_as.name == CODED_MEANING)
        for flag, code, is_zero in alike.size().index
    ]
    positions = np.full(len(count), -1, dtype=np.int32)
    positions[in_doubt] = alike.ngroup()
    return coded(positions, [*meanings, ""])


def _stated(flag: str, symbols: Mapping[str, str]) -> str | None:
    return next((symbols[word] for word in (flag, *flag.split()) if word in symbols), None)


def _meaning(flag: str, is_zero: bool, *, is_sdmx: bool) -> str:
    """A zero is in doubt if some offices use its flag for a count that they do not publish."""
    words = [word for word in flag.split() if not (is_sdmx and word in CODE_LISTS["obs status"])]
    if is_zero:
        return UNCLEAR if any(map(_WITHHOLDING.fullmatch, words)) else ""
    meanings = [SYMBOLS.get(word.casefold(), "missing") for word in words]
    if "suppressed" in meanings or any(map(_SMALL.fullmatch, words)):
        return "suppressed"
    return UNCLEAR if None in meanings else "missing"


def _marked_as_suppressed(cells: pd.DataFrame, count: NDArray[np.float64], source: str) -> NDArray[np.bool_]:
    """From the column `suppressed`, if there is one."""
    if "suppressed" not in cells:
        return np.zeros(len(cells), dtype=bool)
    column = cells["suppressed"]

    def describe(text: str, place: str) -> Finding:
        problem = f"{quoted(text)} cannot be read as `suppressed`."
        remedy = "Write 1 where the count is suppressed, and 0 elsewhere."
        return Finding("error", "unreadable_suppressed", place, problem, remedy)

    if refused := [text for text in labels_of(column) if parse_flag(text) is None]:
        raise InputError(for_labels(column, refused, source, describe))
    marked = where(column, parse_flag)
    contradictory = np.flatnonzero(marked & ~np.isnan(count))
    remedy = "Leave a suppressed count empty, or set `suppressed` to 0."
    errors = [
        Finding("error", "suppressed_with_count", f"{source}, row {cells.index[row]}", problem, remedy)
        for row in contradictory[:SHOWN]
        for problem in [f"the count is {count[row]:g}, but the row is marked as suppressed."]
    ]
    if errors:
        raise InputError(capped(errors, source, len(contradictory)))
    return marked
