"""Counts as people write them. One convention must fit a whole column."""

import math
import re
from collections.abc import Collection
from typing import Literal

Decimal = Literal["point", "comma"]

UNPUBLISHED = frozenset({"", "na", "n/a", "#n/a", "nan", "null", ".", "..", "...", "…", ":"})

_MARKS: dict[Decimal, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}


def parse_count(text: str, decimal: Decimal) -> float | None:
    """The number, NaN for a sign that none was published, or None if the text is neither."""
    text = text.casefold().replace("\u2212", "-")
    if text in UNPUBLISHED:
        return math.nan
    mark, grouping = _MARKS[decimal]
    gap = rf"[{grouping} '’]"
    if grouped := re.fullmatch(rf"([+-]?[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+)([{mark}][0-9]+)?", text):
        text = re.sub(gap, "", grouped[1]) + (grouped[2] or "")
    if re.fullmatch(rf"[+-]?(([0-9]+([{mark}][0-9]*)?|[{mark}][0-9]+)(e[+-]?[0-9]+)?|inf(inity)?)", text):
        return float(text.replace(mark, "."))
    return None


def doubtful(texts: Collection[str]) -> list[str]:
    """The texts, such as `1.234`, whose value depends on which mark is the decimal one."""
    return [text for text in texts if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", text)]


def detect_decimal(texts: Collection[str], separator: str | None) -> Decimal | None:
    """The decimal mark of a column with these distinct texts, or None if it is in doubt and matters."""
    marked = [text for text in texts if re.search("[.,]", text)]
    by_point, by_comma = (sum(parse_count(text, mark) is not None for text in marked) for mark in _MARKS)
    if by_point != by_comma:
        return "point" if by_point > by_comma else "comma"
    in_doubt = doubtful(marked)
    if not in_doubt:
        return "point"
    # Commas part fields only where the point is the decimal mark. Still, points that come only before
    # three digits, among whole numbers, look too much like thousands to be taken on trust.
    whole_numbers = any(text.isdigit() for text in texts)
    looks_grouped = whole_numbers and any("." in text for text in in_doubt)
    return "point" if separator == "," and not looks_grouped else None
