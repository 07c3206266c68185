"""The words of official statistics in many languages. They are data, in the files of `words/`."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files
from unicodedata import combining, east_asian_width, normalize

_ORDINARY = (
    {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
    | {zero + digit: ord("0") + digit for zero in (0x660, 0x6F0) for digit in range(10)}
    | dict.fromkeys((*range(0x2010, 0x2016), 0x2212), ord("-"))
)
"""Full-width forms, Arabic digits and dashes, as their plain equivalents."""
_LETTER = r"[^\W\d_]"


@lru_cache(maxsize=1 << 18)
def folded(text: str) -> str:
    """Small letters without accents."""
    letters = normalize("NFD", text.casefold().translate(_ORDINARY))
    return normalize("NFC", "".join(each for each in letters if not combining(each)))


@cache
def by_language(meaning: str) -> list[list[str]]:
    """Each language's phrases for a meaning, folded."""
    languages = _meanings()[meaning].values()
    return [[folded(" ".join(phrase.split())) for phrase in own.split(",")] for own in languages]


@cache
def phrases(*meanings: str) -> frozenset[str]:
    return frozenset(phrase for one in meanings for language in by_language(one) for phrase in language)


def any_of(texts: Iterable[str]) -> str:
    """A regular expression that prefers the longest of the texts."""
    return f"(?:{'|'.join(map(re.escape, sorted(set(texts), key=lambda text: (-len(text), text))))})"


@cache
def as_words(*meanings: str) -> re.Pattern[str]:
    """Finds the phrases in folded text, but not inside longer words of a script that has spaces."""
    kinds: dict[tuple[bool, bool], list[str]] = {}
    for phrase in phrases(*meanings):
        edges = [edge.isalpha() and (len(phrase) == 1 or east_asian_width(edge) != "W") for edge in phrase]
        kinds.setdefault((edges[0], edges[-1]), []).append(phrase)
    choices = (
        f"(?<!{_LETTER})" * starts + any_of(texts) + f"(?!{_LETTER})" * ends
        for (starts, ends), texts in sorted(kinds.items())
    )
    return re.compile(f"(?:{'|'.join(choices)})")


def mentions(text: str, *meanings: str) -> bool:
    """Whether the text has a phrase with any of the meanings. `ageGroup` and `age_group` are two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text)
    return bool(as_words(*meanings).search(folded(spaced)))


@cache
def _meanings() -> dict[str, dict[str, str]]:
    topics = (topic for topic in (files(__package__) / "words").iterdir() if topic.name.endswith(".toml"))
    return tomllib.loads("\n".join(topic.read_text("utf-8") for topic in topics))
