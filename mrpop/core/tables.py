"""Input tables, tidy and in mrpop's own labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import pandas as pd

from mrpop.core.findings import Finding
from mrpop.settings.tables import Part, Tables

TABLE_NAMES = tuple(Tables.model_fields)
NET_TABLES = ("net_international", "net_internal", "net_migration")
"""The tables whose counts may be negative."""
INTERNATIONAL_TABLES = ("immigration", "emigration", "net_international", "net_migration")

PUBLISHED, SUPPRESSED, MISSING = "published", "suppressed", "missing"

STATUSES = (PUBLISHED, SUPPRESSED, MISSING)

PARTS = get_args(Part)
"""The columns that divide counts among population groups, or among streams of migration."""
COLUMN_TYPES = {
    "region": "category",
    "origin": "category",
    "destination": "category",
    **dict.fromkeys(PARTS, "category"),
    "age": "category",
    "sex": "category",
    "year": "int32",
    "triangle": "category",
    "count": "float64",
    "status": "category",
    "flag": "category",
    "row": "int32",
}
"""Every column that a frame can have, in order."""


@dataclass(frozen=True, eq=False)
class Table:
    """One input table in long form.

    The frame has `region` (or `origin` and `destination`), `age` (`7`, `0-4`, `85+`), `sex` (`Female`,
    `Male`), `year`, perhaps `triangle`, then `count` (NaN unless published), `status`, perhaps the
    publisher's `flag`, and `row`, the row's number in the source. See `typed`.

    Any table may lack `age` and `sex`. Events keep rows labelled `Total` only in years that have no details.
    """

    name: str
    frame: pd.DataFrame
    source: str
    """What messages call the table: its path as the project file gives it."""
    sha256: str
    remarks: tuple[Finding, ...] = ()
    """What reading assumed or passed over. Validation reports these; the warehouse does not keep them."""
    year_label: str | None = None
    """The default that its dates set for that setting. A population's serves for every table with none."""
    parents: pd.DataFrame | None = None
    """Of a population: the `region` and `parent` in each row of `regions.parents`. Like any lookup, it is
    archived with a release, and not kept in the warehouse."""
    parts: pd.DataFrame | None = None
    """If the table has any of `PARTS`: a frame that has those columns too. `frame` is its sum over them."""

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and (self.name, self.source, self.sha256) == (other.name, other.source, other.sha256)
            and bool(self.finest.equals(other.finest))
        )

    @property
    def finest(self) -> pd.DataFrame:
        return self.frame if self.parts is None else self.parts

    @property
    def region_columns(self) -> list[str]:
        return region_columns(self.name)

    @property
    def label_columns(self) -> list[str]:
        """The columns that together tell one row from another."""
        return [column for column in self.frame if column not in ("count", "status", "flag", "row")]


def year_labels(tables: Mapping[str, Table]) -> dict[str, str]:
    """For each table of events, any default of `year_label` that the tables' dates call for."""
    usual = tables["population"].year_label if "population" in tables else None
    of_events = (name for name in TABLE_NAMES if name in tables and name != "population")
    return {name: label for name in of_events if (label := tables[name].year_label or usual)}


def region_columns(name: str) -> list[str]:
    """The columns of the named table that hold regions."""
    is_between = name == "internal_migration" or name.endswith(".assumptions.internal_migration")
    return ["origin", "destination"] if is_between else ["region"]


def parts_of(place: str) -> tuple[str, ...]:
    """Those of `PARTS` that a table, or a table of assumptions, can have."""
    return {
        "births": ("group", "child_group"),
        "child_group": ("group", "child_group"),
        "group_changes": ("from_group", "to_group"),
        "immigration": ("group", "stream"),
        "emigration": ("group", "stream"),
    }.get(place.rpartition(".")[2], ("group",))


def setting_of(name: str) -> str:
    """Where the project file describes a table. One that mrpop does not know is a study's covariate."""
    if name.startswith(("outputs.derived.", "backtest.rivals.", "judgement.", "scenarios.")):
        return name
    return f"tables.{name}" if name in TABLE_NAMES else f"covariates.{name}"


def typed(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the columns in order, and its labels as sorted categories to save memory.

    `origin` and `destination` share their categories, so that they can be compared.
    """
    frame = frame.astype({name: kind for name, kind in COLUMN_TYPES.items() if name in frame})
    labels = {name: set(frame[name].unique()) for name in frame.select_dtypes("category")}
    if "origin" in labels:
        labels["origin"] = labels["destination"] = labels["origin"] | labels["destination"]
    labels["status"] = set(STATUSES)
    categories = {name: pd.Index(sorted(found), dtype="str") for name, found in labels.items()}
    frame = frame.assign(**{name: frame[name].cat.set_categories(categories[name]) for name in labels})
    return frame[[name for name in COLUMN_TYPES if name in frame]]
