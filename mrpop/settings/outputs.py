"""Settings for what a release says beyond its standard tables."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, FiniteFloat, field_validator, model_validator

from mrpop.settings.section import Affects, Name, Prose, RegionNames, Section, Text
from mrpop.settings.tables import TableSettings


class RateTable(TableSettings):
    """A table with `rate` and any of `region`, `age`, `sex` and `year`. See [Derived](derived.md)."""

    measure: Literal["rates", "counts"] = "rates"
    """Rates for each person; or observed counts, which are divided by the population of their year."""
    ages: Text | None = None
    """The ages that it covers, such as `5-17`. The rate is 0 at all others. The default is every age."""

    @field_validator("columns", mode="before")
    @classmethod
    def _rate_is_the_number(cls, columns: object) -> object:
        """The reader calls any table's numbers `count`."""
        if not isinstance(columns, dict):
            return columns
        return {"count" if name == "rate" else name: heading for name, heading in columns.items()}

    @model_validator(mode="after")
    def _only_counts_are_shared(self) -> Self:
        if self.holds_rates and self.unknown == "share":
            raise ValueError("sets `unknown: share`, but rates cannot be shared out. Use `drop`.")
        return self


class Derived(RateTable):
    """A measure that is a sum of rates over the population, such as households, pupils or workers."""

    interval: tuple[FiniteFloat, FiniteFloat] | None = None
    """An interval for a factor on all its rates after the base year, as in `[0.95, 1.05]`."""
    phase_in: int = Field(default=1, ge=1, le=100)
    """The years that `interval` takes to reach its width, in equal steps."""
    level: float = Field(default=0.8, gt=0, lt=1)
    """The probability of `interval`, and of the table's columns `lower` and `upper` if it has them."""
    set_aside: RateTable | None = None
    """People to whom the rates do not apply, such as those in institutions: their shares, or counts."""
    rationale: Prose = ""
    """The source. The report prints it."""

    @field_validator("interval")
    @classmethod
    def _holds_one(cls, interval: tuple[float, float] | None) -> tuple[float, float] | None:
        if interval and not 0 < interval[0] <= 1 <= interval[1] <= 10:
            raise ValueError("is for a factor on the rates, so it must hold 1, as [0.95, 1.05] does.")
        return interval


class Measure(Section):
    """One number that each draw has."""

    quantity: Text = "population"
    """`population`, or any component, indicator or derived measure of the release's tables."""
    regions: RegionNames = ()
    """Regions or areas, taken together. The default is the whole country."""
    year: int | None = None
    """The default is the last projected year."""
    since: int | None = None
    """An earlier year. The number is then the change from that year to `year`."""
    ages: Text | None = None
    """For the population: a range such as `65+`, or one of `age_groups`."""
    sex: Literal["Female", "Male"] | None = None
    """For the population: one sex."""
    group: Text | None = None
    """A [population group](groups.md). The quantity is then its whole `population`, or its `share`."""


class Comparison(Measure):
    """A number, or another measure. What it does not state is as in the question."""

    value: FiniteFloat | None = None
    """A fixed number. It may stand alone, as in `above: 50000`."""

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if self.value is not None and set(self.model_dump(exclude_defaults=True)) != {"value"}:
            raise ValueError("gives both a `value` and a measure. Keep one.")
        return self


Compared = Annotated[
    Comparison,
    BeforeValidator(
        lambda given: {"value": given} if isinstance(given, str | int | float) else given,
        json_schema_input_type=float | Comparison,
    ),
]


class Question(Measure):
    """How likely a measure is to be above or below something. With both, it is to be between them."""

    text: Annotated[Name, Affects.REPORT]
    """The question in words, for the report."""
    above: Compared | None = None
    """What the measure is to exceed."""
    below: Compared | None = None
    """What it is to fall short of."""

    @property
    def measures(self) -> list[Measure]:
        """Its own, and those that it is compared with."""
        return [measure for measure in (self, self.above, self.below) if measure]

    @model_validator(mode="before")
    @classmethod
    def _complete_comparisons(cls, given: object) -> object:
        """Spell each comparison out, so that the settings mean the same when saved with their defaults."""
        if not isinstance(given, dict):
            return given
        own = {key: given[key] for key in Measure.model_fields if key in given}
        return given | {
            side: own | other
            for side in ("above", "below")
            if isinstance(other := given.get(side), dict) and other.get("value") is None
        }

    @model_validator(mode="after")
    def _compares(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("needs `above` or `below`, as in `below: {year: 2020}` or `above: 50000`.")
        return self


class Outputs(Section):
    """Interval levels, custom geographies, age groups, derived measures and questions."""

    intervals: tuple[Annotated[float, Field(ge=10, le=99.9)], ...] = (80.0, 50.0, 95.0)
    """One to four levels, in per cent, for the report and the workbook. Sentences quote the first."""
    areas: dict[Name, RegionNames] = Field(default_factory=dict)
    """Groups of regions, by name. They may overlap."""
    age_groups: dict[Name, Text] = Field(default_factory=dict)
    """Ranges of age, by name, as in `school: 5-17`. They may overlap, but cannot cut the input's groups."""
    derived: dict[Name, Derived] = Field(default_factory=dict)
    """Measures to derive from the population in every draw, by the names that the report is to use."""
    questions: tuple[Question, ...] = ()
    """Questions to answer from the draws of every scenario."""
    single_ages: bool = False
    """Whether the saved draws keep every age group of the input. Otherwise they keep five-year groups,
    cut wherever `age_groups` and `questions` need."""
    every_year: bool = False
    """Whether [a large release](release.md#large-releases) keeps all its draws, accounts and ages for every
    year, as a small one does."""

    @field_validator("intervals")
    @classmethod
    def _are_few_and_distinct(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not 1 <= len(set(levels)) == len(levels) <= 4:
            raise ValueError("needs one to four different levels, as in [80, 50, 95].")
        return levels
