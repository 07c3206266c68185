"""Cells under a header: what every format is read into, before its labels mean anything."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from mrpop.core.findings import Finding
from mrpop.read.cells.numbers import Decimal
from mrpop.settings.section import plain_text
from mrpop.settings.tables import TableSettings

COLUMNS = ("region", "origin", "destination", "age", "sex", "year", "triangle", "count", "suppressed")
_SYNONYMS = {"value": "count", "obs value": "count", "gender": "sex", "age group": "age", "agegroup": "age"}


@dataclass(frozen=True)
class Request:
    """How to read a file: its table's settings, with those of its own in their place."""

    settings: TableSettings = field(default_factory=TableSettings)
    prefix: str = "--"
    """What comes before the name of a setting where the user would write it."""
    heading: str | None = None
    """Of the numbers in a long table, where that is not `count` and `columns` need not say so."""

    def stating(self, **settings: object) -> "Request":
        return replace(self, settings=self.settings.model_copy(update=settings))

    def key(self, setting: str) -> str:
        return self.prefix + (setting.replace("_", "-") if self.prefix == "--" else setting)

    def example(self, setting: str, value: str) -> str:
        """A setting with a value in YAML, as the user would write it."""
        return self.key(setting) + (f" {shlex.quote(value)}" if self.prefix == "--" else f": {value}")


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
    request: Request = field(default_factory=Request)
    measure: str = ""
    """The heading over the numbers, once the columns have their roles."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Each column's name from then on, by the `column_name` of anything that a user may call it."""


def column_name(heading: object) -> str:
    """mrpop's name for a heading, whatever its case and spacing."""
    name = plain_text(str(heading).replace("_", " ")).casefold()
    return _SYNONYMS.get(name, name)
