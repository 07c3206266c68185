"""Cells under a header: what every format is read into, before its labels mean anything."""

import shlex
from dataclasses import dataclass

import pandas as pd

from mrpop.core.findings import Finding
from mrpop.read.cells.numbers import Decimal
from mrpop.settings.files import FileSettings
from mrpop.settings.section import plain_text

COLUMNS = ("region", "origin", "destination", "age", "sex", "year", "triangle", "count", "suppressed")
_SYNONYMS = {"value": "count", "obs value": "count", "gender": "sex", "age group": "age", "agegroup": "age"}


@dataclass(frozen=True)
class Sheet:
    cells: pd.DataFrame
    """Columns are named as in the source, and the index is the row number there. What ran across the
    columns of the source now runs down them, so several rows may share a number."""
    source: str
    separator: str | None = None
    """What parted the fields, if the source was text."""
    remarks: tuple[Finding, ...] = ()
    decimal: Decimal | None = None
    """The decimal mark, if the format fixes it."""
    titles: tuple[str, ...] = ()
    """The text that describes the table."""
    captions: tuple[str, ...] = ()
    """The titles that stand directly over the numbers."""
    footnotes: tuple[str, ...] = ()
    unknown_heading: str | None = None
    """The heading of the only column of numbers, if it does not say that they are counts."""


@dataclass(frozen=True)
class Request:
    """How to read a file."""

    settings: FileSettings
    count_column: str | None = None
    prefix: str = "--"
    """What comes before the name of a setting where the user would write it."""

    def key(self, setting: str) -> str:
        return self.prefix + (setting.replace("_", "-") if self.prefix == "--" else setting)

    def example(self, setting: str, value: str) -> str:
        """A setting with a value in YAML, as the user would write it."""
        return (
            f"{self.key(setting)} {shlex.quote(value)}"
            if self.prefix == "--"
            else f"{self.key(setting)}: {value}"
        )


def column_name(heading: object) -> str:
    """mrpop's name for a heading, whatever its case and spacing."""
    name = plain_text(str(heading).replace("_", " ")).casefold()
    return _SYNONYMS.get(name, name)
