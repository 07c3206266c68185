"""Replacing mrpop's phrases with an office's."""

import html
import re
from collections.abc import Iterable, Mapping

from mrpop.settings.publication import PLACEHOLDER

_PARTS = re.compile(r"(<(script|style|code)\b.*?</\2>|<!--.*?-->)|(<[^>]*>)|([^<]+)", re.DOTALL)
_WORDS = re.compile(r"\w+|[^\w\s]")
_SPOKEN = re.compile(r'\b(alt|aria-label)="([^"]*)"')


class Wording:
    """Phrases are matched as whole words, the longest first, and not inside the regions' `names`."""

    def __init__(self, phrases: Mapping[str, str], names: Iterable[str] = ()) -> None:
        words = {word for phrase in phrases for word in _WORDS.findall(PLACEHOLDER.sub(" ", phrase))}
        at_risk = (name for name in names if not words.isdisjoint(_WORDS.findall(name)))  # of thousands, few
        patterns = {name: re.escape(name) for name in at_risk} | {text: _pattern(text) for text in phrases}
        self._phrases = phrases
        self._order = sorted(patterns, key=len, reverse=True)
        choices = (f"(?P<n{number}>{patterns[text]})" for number, text in enumerate(self._order))
        self._any = re.compile(rf"(?:(?<!\w)|(?!\w))(?:{'|'.join(choices)})(?:(?!\w)|(?<!\w))", re.DOTALL)
        self.unused = set(phrases)
        """The phrases that nothing has matched so far."""

    def __call__(self, text: str) -> str:
        return self._any.sub(self._replace, text) if self._phrases else text

    def in_page(self, page: str) -> str:
        """Reword a page's text and text alternatives. Replacements stay text."""

        def escaped(text: str) -> str:
            plain = html.unescape(text)
            return text if (reworded := self(plain)) == plain else html.escape(reworded)

        def part(match: re.Match[str]) -> str:
            if match[3]:
                return _SPOKEN.sub(lambda spoken: f'{spoken[1]}="{escaped(spoken[2])}"', match[3])
            return match[1] or escaped(match[4])

        return _PARTS.sub(part, page) if self._phrases else page

    def _replace(self, match: re.Match[str]) -> str:
        phrase = self._order[int(str(match.lastgroup)[1:])]
        if phrase not in self._phrases:
            return match[0]
        self.unused.discard(phrase)
        following = match.groups()[match.lastindex :]
        values = dict(zip(PLACEHOLDER.findall(phrase), following, strict=False))
        return PLACEHOLDER.sub(lambda name: self(values[name[1]]), self._phrases[phrase])


def _pattern(phrase: str) -> str:
    """A placeholder takes as little as it can, unless it ends the phrase."""
    words = (r"\s+".join(map(re.escape, part.split(" "))) for part in PLACEHOLDER.split(phrase)[::2])
    return re.sub(r"\(\.\+\?\)$", "(.+)", "(.+?)".join(words))
