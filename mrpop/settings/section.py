"""What every part of the project file is made from."""

import re
import unicodedata
from enum import Flag, auto
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, WithJsonSchema


def plain_text(text: str) -> str:
    """Text with single spaces and composed accents, so that names which look alike are alike."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would compute the text, or a part of it after a semicolon.

    A signed number is no formula, and nor is one before plain words, as in `+10% migration`.
    """
    parts = (part.strip(' "') for part in unicodedata.normalize("NFKC", text).split(";"))
    signed_number = r"[+-] ?[0-9][0-9.,]* ?%?( \w[\w %,.]*)?|-+"
    return any(re.match(r"[=@+-].", part) and not re.fullmatch(signed_number, part) for part in parts)


def _no_formula(name: str) -> str:
    if is_formula(name):
        raise ValueError("would be a formula in a spreadsheet. Begin it with a letter or a digit.")
    return name


Text = Annotated[str, AfterValidator(plain_text)]
Name = Annotated[Text, AfterValidator(_no_formula)]
"""Text that the tables of a release repeat."""
_LABEL_SCHEMA = {"type": ["string", "number", "boolean"]}

Label = Annotated[
    Text,
    BeforeValidator(lambda label: str(label) if isinstance(label, int) else label),
    WithJsonSchema(_LABEL_SCHEMA),
]
"""A label in a table. It stays text even where it looks like a number."""
Labels = Annotated[
    tuple[Label, ...],
    BeforeValidator(lambda labels: [labels] if isinstance(labels, str | int) else labels),
    WithJsonSchema({"anyOf": [_LABEL_SCHEMA, {"type": "array", "items": _LABEL_SCHEMA}]}),
]
RegionNames = Labels


class Section(BaseModel):
    """A part of the project file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Affects(Flag):
    """The stages that take a setting in, declared in its annotation. The cache is keyed by these.

    A setting that declares none has those of its section. At the top level it affects them all.
    """

    NOTHING = 0
    LOADING = auto()
    """Later stages see it through the data."""
    FITS = auto()
    """All of them. Each fit also takes in its own model's settings, shock years and breaks."""
    PROJECTION = auto()
    SCENARIO = auto()
    """The projection of the scenario that it belongs to."""
    CHECKS = auto()
    """Backtests and cross-checks."""
    REPORT = auto()


Prose = Annotated[Text, Affects.REPORT]
"""Words that only the report uses."""


def affected_by(section: type[BaseModel], name: str, inherited: Affects = ~Affects.NOTHING) -> Affects:
    return next(
        (mark for mark in section.model_fields[name].metadata if isinstance(mark, Affects)), inherited
    )


def affecting_only(section: type[BaseModel], stages: Affects) -> set[str]:
    return {name for name in section.model_fields if affected_by(section, name) == stages}
