"""Cells under a header: what every format is read into, before its labels mean anything."""

from dataclasses import dataclass

import pandas as pd

from mrpop.findings import Finding
from mrpop.settings import plain_text

COLUMNS = ("region", "origin", "destination", "age", "sex", "year", "triangle", "count", "suppressed")
_SYNONYMS = {"value": "count", "gender": "sex", "age group": "age", "agegroup": "age"}


@dataclass(frozen=True)
class Sheet:
    cells: pd.DataFrame
    """Columns are named as in the source, and the index is the row number there."""
    source: str
    separator: str | None = None
    """What parted the fields, if the source was text."""
    remarks: tuple[Finding, ...] = ()


def column_name(heading: object) -> str:
    """mrpop's name for a heading, whatever its case and spacing."""
    name = plain_text(str(heading).replace("_", " ")).casefold()
    return _SYNONYMS.get(name, name)
