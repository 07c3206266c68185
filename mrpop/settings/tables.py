"""Settings for the input."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from mrpop.settings.section import RegionNames, Section


class RegionSettings(Section):
    exclude: RegionNames = ()
    """Regions to leave out of every table."""
    unknown: RegionNames = ()
    """Labels that mean "region not known". Their counts are shared out in proportion, and reported."""

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        if both := [name for name in self.exclude if name in self.unknown]:
            raise ValueError(f"lists {both[0]!r} under both `exclude` and `unknown`. Keep it in one.")
        return self


class TableSettings(Section):
    path: Path | None = None
    """The file, relative to `data`. Tables passed as data frames need none."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. It is needed only where the counts leave it in doubt, as `1.234` can."""


class EventSettings(TableSettings):
    """A flow. `year_label` places the flow labelled *t* against the population dates; *n* is its length.

    | `year_label` | period | example |
    |---|---|---|
    | `end` | *t* - *n* to *t* | Years to June with populations at 30 June. |
    | `start` | *t* to *t* + *n* | Calendar years with populations at 1 January. |
    | `middle` | *t* - *n*/2 to *t* + *n*/2 | Calendar years with mid-year populations. |
    """

    year_label: Literal["end", "start", "middle"] = "end"
    """Where the flow labelled t lies against the population dates: up to t, from t on, or centred on t."""
    suppressed_below: int | None = Field(default=None, ge=1, le=100)
    """Suppressed counts are below this. The default is the smallest positive count published."""
    absent: Literal["zero", "suppressed", "missing"] | None = None
    """What an absent row means. The default is `suppressed` if any count is suppressed, else `zero`."""


class MigrationSettings(EventSettings):
    measure: Literal["moves", "transitions"] = "moves"
    """Registered moves, or residence now against `interval` years ago."""
    interval: int = Field(default=1, ge=1, le=10)
    """The years that a transition spans."""
    age_at: Literal["end", "start"] = "end"
    """When the age of a transition is measured."""

    @model_validator(mode="after")
    def _moves_are_annual(self) -> Self:
        if self.measure == "moves" and (self.interval != 1 or self.age_at != "end"):
            key = "interval" if self.interval != 1 else "age_at"
            raise ValueError(
                f"sets `{key}`, which only transitions have, but its `measure` is `moves`. "
                f"Add `measure: transitions`, or remove `{key}`."
            )
        return self


class Tables(Section):
    population: TableSettings = TableSettings()
    births: EventSettings = EventSettings()
    deaths: EventSettings = EventSettings()
    immigration: EventSettings = EventSettings()
    emigration: EventSettings = EventSettings()
    internal_migration: MigrationSettings = MigrationSettings()
    internal_in: EventSettings = EventSettings()
    internal_out: EventSettings = EventSettings()

    def of_flow(self, name: str) -> EventSettings:
        """The settings of any table but the population."""
        settings: EventSettings = getattr(self, name)
        return settings
