"""Counts as people write them, and the signs and codes that stand in for them or beside them."""

import math
import re
from collections.abc import Collection
from functools import lru_cache
from typing import Literal

Decimal = Literal["point", "comma"]

Meaning = Literal["zero", "missing", "suppressed"]

SYMBOLS: dict[str, Meaning | None] = {
    **dict.fromkeys(("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "…", ":"), "missing"),
    **dict.fromkeys((*("." * dots for dots in range(1, 8)), "[x]", "[z]", "[w]", "[u]"), "missing"),
    **dict.fromkeys(("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"), "missing"),
    **dict.fromkeys(("c", "s", "..c", "..s", "[c]", "(c)", "confidential", "suppressed"), "suppressed"),
    **dict.fromkeys(("-", "--", "–", "—", "\u2212", "x", "*", "/", "~", "np", "n.p.", "[low]"), None),
}
"""What stands in for a number, in small letters. None marks a sign that offices use in different senses."""

UNCLEAR = "unclear"
"""The meaning of such a sign, or of a code that is in neither of SDMX's lists."""

UNREMARKABLE = {"OBS_STATUS": "A", "CONF_STATUS": "F"}
"""The codes for a normal value that is free to publish."""

CODE_LISTS = {
    "obs status": {"": "A B D E F G I J N P S U V W _U", "missing": "H K L M O", "suppressed": "Q"},
    "conf status": {
        "": "F",
        # Small counts, and those that identify people.
        "suppressed": "A C",
        # Secondary suppression, dominance, embargoes and secrets may hide a count of any size.
        "missing": "D E G M N O P S T X",
    },
}
"""SDMX's codes, by column and by why each says that a count is withheld. The later list overrules."""

RAISED = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")
"""Footnote marks, as superscripts."""
SUPERSCRIPTS = "[⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵖʳ][⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵖʳ, ]*"

_FLAGGED = re.compile(
    rf"(.*?[0-9]|:)(?: ?([*†‡]+|{SUPERSCRIPTS}|[pPrReE]|\[[\w, ]{{1,12}}\]|\(\w{{1,2}}\)|[a-z]\)"
    r"|[a-z]{0,4}@[A-Z])| ([bcdefinprsuz]{1,4}|[0-9]{1,2}\))|(?<=:) ?([a-z]{1,4}))"
)
_FOOTNOTE = re.compile(
    rf"(?<=\S)(?: ?(?:[*†‡]+|{SUPERSCRIPTS}|\[(?:note )?\w{{1,2}}\]|\((?:[0-9]{{1,2}}|[a-eprA-E])\))| \w\))$"
)
_NUMBER = re.compile(r"[+\u2212-]?[.,]?[0-9][0-9.,'’ ]*([eE][+-]?[0-9]+)?")
_PLAIN = re.compile(r"[0-9]+")
_MARKS: dict[Decimal, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}


def split_flag(text: str) -> tuple[str, str]:
    """`123 p` as `123` and `p`."""
    match = None if text[-1:].isdecimal() or len(text) > 80 else _FLAGGED.fullmatch(text)
    return (match[1], match[2] or match[3] or match[4]) if match else (text, "")


def without_marks(label: str) -> str:
    """A label without the mark of a footnote, as in `85+ (1)` or `Males²`."""
    return _FOOTNOTE.sub("", label) if len(label) < 200 else label


def is_number(text: str) -> bool:
    """Whether the text is a number in some style, perhaps with a flag."""
    return bool(_NUMBER.fullmatch(split_flag(text)[0]))


def is_symbol(text: str) -> bool:
    """Whether the text stands in for a number. `<5` does."""
    return split_flag(text)[0].casefold() in SYMBOLS or bool(re.fullmatch(r"(<|<=|≤) ?[0-9]{1,2}", text))


@lru_cache(maxsize=1 << 18)
def is_value(text: str) -> bool:
    """Whether the text is a number, or a sign that stands in for one."""
    return bool(text) and (is_number(text) or is_symbol(text))


def status_meaning(column: str, label: str) -> str:
    """`missing`, `suppressed`, `unclear`, or nothing. Flags in small letters are not SDMX's."""
    code = re.match(r"(_?[A-Z]{1,2})(:|$)", label)
    meanings = (meaning for meaning, codes in CODE_LISTS[column].items() if code and code[1] in codes.split())
    return next(meanings, UNCLEAR if code else "")


def parse_count(text: str, decimal: Decimal) -> float | None:
    """The number, NaN for a sign that none was published, or None if the text is neither."""
    if _PLAIN.fullmatch(text):
        return float(text)
    if SYMBOLS.get(text.casefold()) == "missing":
        return math.nan
    text = text.casefold().replace("\u2212", "-")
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


def detect_decimal(
    texts: Collection[str], separator: str | None, *, fractions: bool = False
) -> Decimal | None:
    """The decimal mark of a column with these distinct texts, or None if it is in doubt and matters.

    `fractions` says that they are to be expected, as in rates or thousands.
    """
    marked = [text for text in texts if re.search("[.,]", text)]
    by_point, by_comma = (sum(parse_count(text, mark) is not None for text in marked) for mark in _MARKS)
    if by_point != by_comma:
        return "point" if by_point > by_comma else "comma"
    if not (in_doubt := doubtful(marked)):
        return "point"
    # A mark is for thousands if many numbers lack it, all below 1,000, and it keeps final zeros.
    whole, marks = [int(text) for text in texts if _PLAIN.fullmatch(text)], {text[-4] for text in in_doubt}
    are_small = sum(number >= 100 for number in whole) >= 5 and max(whole) < 1000
    if are_small and len(marks) == 1 and any(text.endswith("0") for text in in_doubt):
        return "point" if marks == {","} else "comma"
    # Commas part fields only where the point is the decimal mark. Still, points that come only before
    # three digits look too much like thousands to be taken on trust.
    expected = fractions and not any(text.isdecimal() for text in texts)
    return "point" if separator == "," and (expected or "." not in marks) else None
