"""Settings for the tables in which an office states its own assumptions."""

from collections.abc import Collection
from typing import Literal, Self, get_args

from pydantic import field_validator, model_validator

from mrpop.settings.section import Prose
from mrpop.settings.tables import FlowSettings

Assumable = Literal[
    "fertility",
    "mortality",
    "immigration",
    "emigration",
    "internal_migration",
    "internal_out",
    "internal_in",
    "net_international",
    "net_internal",
    "net_migration",
    "adjustment",
    "group_changes",
    "child_group",
]
ASSUMABLE: tuple[Assumable, ...] = get_args(Assumable)
"""In the order in which they apply."""
RISKS = ("fertility", "mortality", "emigration", "internal_migration", "internal_out", "group_changes")
"""The components that befall the people of a region, and so can have probabilities."""
WAYS = {
    "international": ({"immigration", "emigration"}, {"net_international"}),
    "internal": ({"internal_migration"}, {"internal_in", "internal_out"}, {"net_internal"}),
}
"""The ways in which each side of migration can be stated."""


class Assumption(FlowSettings):
    """A table with `value` and any of `region`, `sex`, `age` and `year`. See [the guide](assumptions.md)."""

    measure: Literal["rates", "probabilities", "counts", "tfr"] = "rates"
    """Events for each person-year; the chance of one; events; or, for fertility, children for each woman."""
    age_at: Literal["event", "end"] = "event"
    """Whether the age is that at the event, or the one reached by the end of the year."""
    absent: Literal["zero"] | None = None
    """Set it to `zero` if people who have no row have no events. By default they keep the model's."""
    rationale: Prose = ""
    """The source. The report prints it."""

    @property
    def holds_rates(self) -> bool:
        return self.measure != "counts"

    @field_validator("columns", mode="before")
    @classmethod
    def _value_is_the_number(cls, columns: object) -> object:
        """The reader calls any table's numbers `count`."""
        if not isinstance(columns, dict):
            return columns
        return {"count" if name in ("value", "rate") else name: heading for name, heading in columns.items()}

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.suppressed_below is not None:
            raise ValueError("sets `suppressed_below`, but no assumption is suppressed. Remove it.")
        if self.holds_rates and self.unknown == "share":
            raise ValueError("sets `unknown: share`, but rates cannot be shared out. Use `drop`.")
        return self


def sides_of(names: Collection[str]) -> set[str]:
    """The sides of migration of which any of these components is a part."""
    return {side for side, ways in WAYS.items() if any(way.intersection(names) for way in ways)}


def in_order(tables: dict[Assumable, Assumption]) -> dict[Assumable, Assumption]:
    """Raises `ValueError` if two tables say the same thing, or one has a measure that it cannot have."""
    for name, table in tables.items():
        if table.measure == "tfr" and name != "fertility":
            raise ValueError(f"gives `{name}` the measure `tfr`, which only fertility has.")
        if name == "child_group" and table.measure != "rates":
            raise ValueError("gives `child_group` a `measure`, but its values are shares. Remove it.")
        if table.measure == "probabilities" and name not in RISKS:
            raise ValueError(f"gives `{name}` as probabilities, which it cannot have. Give rates or counts.")
    for ways in WAYS.values():
        if len(twice := [min(way & set(tables)) for way in ways if way & set(tables)]) > 1:
            raise ValueError(f"has both `{twice[0]}` and `{twice[1]}`, which overlap. Keep one.")
    if "net_migration" in tables and sides_of(tables) == set(WAYS):
        raise ValueError("has `net_migration` beside both its parts. Leave one out.")
    return {name: tables[name] for name in ASSUMABLE if name in tables}
