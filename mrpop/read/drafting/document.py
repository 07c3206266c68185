"""A draft's settings, with their reasons and open questions, and the YAML that holds them."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import yaml

from mrpop.read.project_file import UNANSWERED

Settings = dict[Any, Any]


@dataclass(frozen=True)
class Noted:
    """A value, and why it was chosen."""

    value: object
    reason: str


@dataclass(frozen=True)
class Question:
    """A value that only the user can give. Wherever one question recurs, one answer serves."""

    text: str
    answers: tuple[str, ...]
    """In YAML, the likeliest first."""


def question(text: str, *answers: object) -> Question:
    return Question(text, tuple(map(inline, answers)))


def inline(value: object) -> str:
    """YAML on one line. mrpop's schema decides types, so a label such as `01` needs no quotation marks."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)}: {inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    if re.fullmatch(r"[\w.][\w .+*/()'-]*(?<! )", text) and text.casefold() != "null":
        return text
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=1e9).strip()


def as_yaml(settings: Settings) -> tuple[str, list[Question]]:
    """The text, and its questions, each once."""
    every = Counter(each for each in _needing_comments(settings) if isinstance(each, Question))
    asked: list[Question] = []

    def ask(open_question: Question, indent: str) -> tuple[list[str], str]:
        if open_question in asked:
            return [], f"*answer_{asked.index(open_question) + 1}"
        asked.append(open_question)
        number, is_shared = len(asked), every[open_question] > 1
        advice = f" Keep `&answer_{number}`, which passes the answer on to other tables." * is_shared
        lines = comment(f"QUESTION {number}. {open_question.text}{advice}", indent)
        lines += [f"{indent}#   {answer}" for answer in open_question.answers]
        return lines, f"&answer_{number} " * is_shared + UNANSWERED

    def section(values: Settings, indent: str) -> Iterator[str]:
        for key, value in values.items():
            if isinstance(value, Noted):
                yield from comment(value.reason, indent)
                value = value.value
            lines, name = ask(key, indent) if isinstance(key, Question) else ([], inline(key))
            yield from lines
            is_long = len(inline(value)) > 80
            if isinstance(value, Question):
                lines, mark = ask(value, indent)
                yield from [*lines, f"{indent}{name}: {mark}"]
            elif isinstance(value, dict) and (len(indent) < 4 or is_long or any(_needing_comments(value))):
                yield from [f"{indent}{name}:", *section(value, f"{indent}  ")]
            elif isinstance(value, list) and is_long:
                yield from [f"{indent}{name}:", *(f"{indent}  - {inline(item)}" for item in value)]
            else:
                yield f"{indent}{name}: {inline(value)}"

    opening = "This draft was made from the files alone, so read it through."
    opening += f" Replace each {UNANSWERED} with an answer; likely ones are listed above it." if every else ""
    return "\n".join([*comment(opening), *section(settings, ""), ""]), asked


def comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, 106 - len(indent), break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]


def _needing_comments(value: object) -> Iterator[Noted | Question]:
    if isinstance(value, Noted | Question):
        yield value
    if isinstance(value, Noted):
        yield from _needing_comments(value.value)
    for part in chain(*value.items()) if isinstance(value, dict) else ():
        yield from _needing_comments(part)
