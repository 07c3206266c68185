"""Input tables, tidy and in mrpop's own labels."""

from dataclasses import dataclass

import pandas as pd

from mrpop.findings import Finding
from mrpop.settings import Tables

TABLE_NAMES = tuple(Tables.model_fields)

PUBLISHED, SUPPRESSED, MISSING = "published", "suppressed", "missing"

COLUMN_TYPES = {
    "region": "str",
    "origin": "str",
    "destination": "str",
    "age": "str",
    "sex": "str",
    "year": "int64",
    "triangle": "str",
    "count": "float64",
    "status": "str",
    "row": "int64",
}
"""Every column that a frame can have, in order."""


@dataclass(frozen=True, eq=False)
class Table:
    """One input table, row for row as it was given.

    The frame has `region` (or `origin` and `destination`), `age` (`7`, `0-4`, `85+`), `sex` (`Female`,
    `Male`; births may lack it), `year`, perhaps `triangle`, then `count` (NaN unless published), `status`
    and `row`, the row's number in the source.
    """

    name: str
    frame: pd.DataFrame
    source: str
    """What messages call the table: its path as the project file gives it."""
    sha256: str
    remarks: tuple[Finding, ...] = ()
    """What reading assumed or passed over. Validation reports these; the warehouse does not keep them."""

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and (self.name, self.source, self.sha256) == (other.name, other.source, other.sha256)
            and bool(self.frame.equals(other.frame))
        )

    @property
    def region_columns(self) -> list[str]:
        return region_columns(self.name)

    @property
    def label_columns(self) -> list[str]:
        """The columns that together tell one row from another."""
        return [column for column in self.frame if column not in ("count", "status", "row")]


def region_columns(name: str) -> list[str]:
    """The columns of the named table that hold regions."""
    return ["origin", "destination"] if name == "internal_migration" else ["region"]
