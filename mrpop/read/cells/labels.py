"""Labels as people write them. Each parser takes plain text and gives mrpop's own form, or None."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import product

from mrpop.core.arrays import TOTAL
from mrpop.read.cells.ages import age_from_date, is_age, parse_age, parse_ages
from mrpop.read.cells.numbers import without_marks
from mrpop.read.cells.periods import parse_period
from mrpop.read.cells.vocabulary import as_words, by_language, folded, phrases

UNKNOWN = "Unknown"
"""The label of an age or a sex that is not known."""
_CODES = {"age": r"[A-Z_][A-Z0-9_-]*: ", "sex": r"(?:[A-Z0-9_]+:|[0-9]\.?(?: -)?) "}
"""As in `Y5T9: 5 to 9 years` or `2 Women`. A number before an age might be part of it."""
_TRIANGLES = {"lower": "Lower", "l": "Lower", "upper": "Upper", "u": "Upper"}


@lru_cache(maxsize=1 << 18)
def is_total(text: str, *, of_regions: bool = False) -> bool:
    text = _bare(text)
    spans = [match.span() for match in as_words("total").finditer(text)]
    if any(start == 0 or end == len(text) for start, end in spans) or text in phrases("all_regions"):
        return True
    return not of_regions and (text in phrases("all_people") or bool(re.match(r"all\b", text)))


def is_unknown(text: str) -> bool:
    """Whether the text is the likes of `Not stated` or `Age unknown`."""
    text = _bare(text)
    if text in phrases("unknown_code"):
        return True
    rest, found = as_words("unknown").subn(" ", text)
    return bool(found) and not as_words("age", "sex", "age_filler").sub("", rest).strip(" ,:-()")


@lru_cache(maxsize=1 << 18)
def parse_sex(text: str) -> str | None:
    text = re.sub(r"^all ", "", as_words("total").sub("", _bare(text)).strip(" ,:.-"))
    return "Female" if text in phrases("female") else "Male" if text in phrases("male") else None


def own_form(column: str, text: str) -> str | None:
    """A label of `age`, `sex`, `year` or `triangle` as mrpop writes it, or `Total`, or `Unknown`."""
    if column == "year":
        period = parse_period(text)
        label = str(period) if period else None
    elif column == "age":
        label = parse_age(text) or age_from_date(text)
    else:
        label = parse_sex(text) if column == "sex" else _TRIANGLES.get(text.casefold())
    if label is None and column in _CODES and is_unknown(text):
        return UNKNOWN
    if label is None and column in _CODES and (code := re.match(_CODES[column], text)):
        return own_form(column, text[code.end() :])
    return label or (TOTAL if is_total(text) else None)


def own_forms(column: str, labels: Collection[str]) -> dict[str, str | None]:
    """`own_form` for all the labels of a column, which can settle those that are unclear alone."""
    forms = {label: own_form(column, label) for label in labels}
    return forms | (parse_ages(labels) if column == "age" else _initials(labels) if column == "sex" else {})


def _initials(labels: Collection[str]) -> dict[str, str]:
    """The sexes of two letters such as `H` and `M`, if all the languages that use the pair agree."""
    letters = {folded(label): label for label in labels if label and not is_margin(label)}
    if len(letters) != 2 or sum(bool(parse_sex(letter)) for letter in letters) != 1:
        return {}
    languages = zip(by_language("female"), by_language("male"), strict=True)
    pairs = {(one[0], other[0]) for female, male in languages for one, other in product(female, male)}
    fitting = [pair for pair in pairs if set(pair) == set(letters)]
    return {letters[fitting[0][0]]: "Female", letters[fitting[0][1]]: "Male"} if len(fitting) == 1 else {}


@lru_cache(maxsize=1 << 18)
def kind_of_label(text: str) -> str | None:
    """Whether the text is a `year`, a `sex` or an `age`."""
    return "year" if parse_period(text) else "sex" if parse_sex(text) else "age" if is_age(text) else None


@lru_cache(maxsize=1 << 18)
def is_margin(text: str) -> bool:
    """Whether the text is a total or says that something is unknown."""
    return is_total(text) or is_unknown(text)


def kind_of_labels(texts: list[str]) -> str | None:
    """The kind that two in three of these distinct labels have, not counting totals and unknowns.

    The likes of `no.` and `m` are sexes only if both sexes are there.
    """
    if len(texts) < 5 and _initials(texts):
        return "sex"
    kinds = [kind_of_label(text) for text in texts if text and (kind_of_label(text) or not is_margin(text))]
    kind = next((kind for kind in set(kinds) if 3 * kinds.count(kind) >= 2 * len(kinds)), None)
    sexes = {text: sex for text in texts if (sex := parse_sex(text))} if kind == "sex" else {}
    return None if len(set(sexes.values())) == 1 and all(map(_may_not_be_a_sex, sexes)) else kind


def _may_not_be_a_sex(text: str) -> bool:
    word = without_marks(text).strip(" ,:.-")
    is_initial = len(word) == 1 and word.islower()
    return word.isascii() and (is_initial or word.casefold() in phrases("doubtful_sex"))


def _bare(text: str) -> str:
    """Folded, and without footnote marks or a unit that says nothing, as in `Male (Person)`."""
    text = folded(without_marks(text))
    match = re.fullmatch(r"(.+?) ?[(\[]([^()]+)[)\]]", text) if text.endswith((")", "]")) else None
    return match[1] if match and match[2] in phrases("count") else text
