"""A draft's settings, with their reasons and open questions, and the YAML that holds them."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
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


def questions_in(settings: Settings) -> list[Question]:
    """Each once, in the order of the file."""
    return list(dict.fromkeys(_questions(settings)))


def as_yaml(settings: Settings) -> str:
    every, order = list(_questions(settings)), questions_in(settings)
    asked: set[Question] = set()

    def ask(open_question: Question, indent: str) -> tuple[list[str], str]:
        number = order.index(open_question) + 1
        if open_question in asked:
            return [], f"*answer_{number}"
        asked.add(open_question)
        is_shared = every.count(open_question) > 1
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
            if isinstance(value, Question):
                lines, mark = ask(value, indent)
                yield from [*lines, f"{indent}{name}: {mark}"]
            elif isinstance(value, dict) and (len(indent) < 4 or not _is_plain(value)):
                yield from [f"{indent}{name}:", *section(value, f"{indent}  ")]
            elif isinstance(value, list) and len(inline(value)) > 80:
                yield from [f"{indent}{name}:", *(f"{indent}  - {inline(item)}" for item in value)]
            else:
                yield f"{indent}{name}: {inline(value)}"

    return "\n".join(section(settings, "")) + "\n"


def comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return [
        f"{indent}# {line}" for line in textwrap.wrap(printable, 106 - len(indent), break_on_hyphens=False)
    ]


def _questions(value: object) -> Iterator[Question]:
    if isinstance(value, Question):
        yield value
    elif isinstance(value, Noted):
        yield from _questions(value.value)
    elif isinstance(value, dict):
        for part in (part for pair in value.items() for part in pair):
            yield from _questions(part)


def _is_plain(value: object) -> bool:
    if isinstance(value, dict):
        return all(map(_is_plain, value.values())) and len(inline(value)) <= 80
    return not isinstance(value, Noted | Question)
