"""Labels as people write them. Each parser takes plain text and gives mrpop's own form, or None."""

import re

from mrpop.ages import AgeGroup

OLDEST_AGE = 130

_SEXES = {
    **dict.fromkeys(("f", "female", "females", "woman", "women", "girl", "girls"), "Female"),
    **dict.fromkeys(("m", "male", "males", "man", "men", "boy", "boys"), "Male"),
}
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "t"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "f", ""), False),
}
_AGE = r"([0-9]{1,3})"


def parse_region(text: str) -> str | None:
    return text or None


def parse_age(text: str) -> str | None:
    """`7`, `0-4` or `85+`, also from the likes of `00-04`, `0 to 4 years`, `Under 1` and `85 and over`."""
    text = re.sub(r"aged?|years?|yrs?|\bold\b|\s", "", text.casefold())
    text = re.sub(r"[\u2010-\u2015\u2212]|to", "-", text)
    stop: int | None
    if match := re.fullmatch(rf"{_AGE}(?:[.,]0+)?", text):
        start, stop = int(match[1]), int(match[1]) + 1
    elif match := re.fullmatch(rf"{_AGE}-{_AGE}", text):
        start, stop = int(match[1]), int(match[2]) + 1
    elif match := re.fullmatch(rf"(?:under|lessthan|<){_AGE}", text):
        start, stop = 0, int(match[1])
    elif match := re.fullmatch(
        rf"{_AGE}(?:\+|plus|(?:and|or|&)(?:over|older|above|more))|(?:>=|≥){_AGE}", text
    ):
        start, stop = int(match[1] or match[2]), None
    else:
        return None
    plausible = start <= OLDEST_AGE and (stop is None or start < stop <= OLDEST_AGE + 1)
    return str(AgeGroup(start, stop)) if plausible else None


def parse_sex(text: str) -> str | None:
    return _SEXES.get(text.casefold())


def parse_year(text: str) -> int | None:
    match = re.fullmatch(r"([0-9]{4})(?:[.,]0+)?", text)
    return int(match[1]) if match else None


def parse_triangle(text: str) -> str | None:
    return {"lower": "Lower", "l": "Lower", "upper": "Upper", "u": "Upper"}.get(text.casefold())


def parse_flag(text: str) -> bool | None:
    return _FLAGS.get(text.casefold())
