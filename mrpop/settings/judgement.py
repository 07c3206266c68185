"""Settings for expert judgement and scenarios."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, field_validator, model_validator

from mrpop.settings.assumptions import Assumable, Assumption, in_order
from mrpop.settings.constants import Constants, Inferring, StatedConstants
from mrpop.settings.models import ModelChanges, Models
from mrpop.settings.section import Label, Prose, RegionNames, Section, Text

PRINCIPAL = "principal"
"""The name of the main scenario."""


def _one_or_more(kind: Any) -> BeforeValidator:
    """A list of one may be written without its brackets."""
    return BeforeValidator(
        lambda given: [given] if isinstance(given, str | int) else given,
        json_schema_input_type=kind | list[kind],
    )


Sex = Literal["Female", "Male"]
Component = Literal["fertility", "mortality", "immigration", "emigration", "internal_migration"]
Components = Annotated[tuple[Component, ...], Field(min_length=1), _one_or_more(Component)]
Past = Literal[Component, "net_migration", "net_international", "net_internal"]
Pasts = Annotated[tuple[Past, ...], Field(min_length=1), _one_or_more(Past)]
Kind = Literal[
    "assumptions",
    "targets",
    "changes",
    "known",
    "special_populations",
    "constraint",
    "limits",
    "shock_years",
    "breaks",
]
Figures = dict[int, Annotated[FiniteFloat, Field(gt=0)]]


def _require_around(name: str, middle: float, interval: tuple[float, float] | None) -> None:
    if interval is not None and not interval[0] <= middle <= interval[1]:
        raise ValueError(
            f"has the interval {interval[0]:g} to {interval[1]:g}, which does not hold its {name}, "
            f"{middle:g}. Give the lower bound first, and a {name} between the bounds."
        )


class Target(Section):
    """What a quantity is expected to be in one year. The forecast moves smoothly to it."""

    quantity: Literal[
        "tfr",
        "life_expectancy_female",
        "life_expectancy_male",
        "immigration",
        "emigration",
        "net_international",
        "net_internal",
        "net_migration",
    ]
    """What the target is for. Migration is in people a year. `net_migration` is of both kinds together."""
    year: int
    """The year in which it is reached."""
    median: FiniteFloat
    """The value that is as likely to be too high as too low."""
    interval: tuple[FiniteFloat, FiniteFloat] | None = None
    """The lower and upper bound. Without them, the model's own uncertainty is kept."""
    level: float = Field(default=0.8, gt=0, lt=1)
    """The probability of the interval."""
    regions: RegionNames = ()
    """The regions or areas that it describes, taken together. The default is the whole country."""
    group: Label | None = None
    """Only this [population group](groups.md)."""
    stream: Label | None = None
    """For immigration or emigration: only this stream."""
    rationale: Prose = ""
    """Why. The report prints it."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        _require_around("median", self.median, self.interval)
        least, most = self.interval or (self.median, self.median)
        low, high = (0, 10) if self.quantity == "tfr" else (20, 120)
        if self.quantity.startswith(("tfr", "life")) and not low < least <= most <= high:
            raise ValueError(f"is impossible: `{self.quantity}` must be above {low} and at most {high}.")
        if self.quantity in ("immigration", "emigration") and least <= 0:
            raise ValueError(
                f"is impossible: `{self.quantity}` must be above 0. For none, use a change with `factor: 0`."
            )
        return self


class Change(Section):
    """A future shock or a lasting change: some rates are multiplied by a factor."""

    components: Components
    """The rates that change."""
    factor: float = Field(ge=0, le=100)
    """What they are multiplied by."""
    interval: tuple[FiniteFloat, FiniteFloat] | None = None
    """An 80% interval for the factor, if it is uncertain."""
    probability: float = Field(default=1, gt=0, le=1)
    """The chance that the change happens at all."""
    first_year: int | None = None
    """The default is the first projected year."""
    last_year: int | None = None
    """The default is that the change lasts."""
    phase_in: int = Field(default=1, ge=1, le=100)
    """The years that it takes to reach the factor, in equal steps."""
    regions: RegionNames = ()
    """Where. The default is everywhere. Internal migration takes `origins` and `destinations` instead."""
    origins: RegionNames = ()
    """For internal migration: only moves from these regions."""
    destinations: RegionNames = ()
    """For internal migration: only moves to these regions."""
    ages: Text | None = None
    """Only these ages, such as `18-24` or `65+`."""
    sex: Sex | None = None
    """Only this sex."""
    group: Label | None = None
    """Only this [population group](groups.md)."""
    stream: Label | None = None
    """For immigration or emigration: only this stream."""
    rationale: Prose = ""
    """Why. The report prints it."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        _require_around("factor", self.factor, self.interval)
        internal = "internal_migration" in self.components
        if self.interval and not 0 < self.interval[0] <= self.interval[1] <= 100:
            raise ValueError("has an interval that is not above 0 and at most 100.")
        if self.first_year and self.last_year and self.last_year < self.first_year:
            raise ValueError(f"ends in {self.last_year}, before it starts in {self.first_year}.")
        if internal and self.regions:
            raise ValueError("gives `regions` for internal migration. Use `origins` or `destinations`.")
        if (self.origins or self.destinations) and set(self.components) != {"internal_migration"}:
            raise ValueError("gives `origins` or `destinations`, which only internal migration has.")
        if self.origins and self.destinations and (self.ages or self.sex or self.group):
            raise ValueError(
                "changes a corridor, which cannot be done for some ages, one sex or one group alone."
            )
        if self.sex and "fertility" in self.components:
            raise ValueError("gives a `sex` for fertility, whose rates are all women's. Remove it.")
        return self


class Known(Section):
    """A count that is already known for a year after the base year. It replaces the forecast one."""

    component: Literal[
        "births",
        "deaths",
        "immigration",
        "emigration",
        "net_international",
        "net_internal",
        "net_migration",
        "population",
    ]
    """What was counted."""
    year: int
    """The year in which the twelve months end, or that of the population."""
    count: FiniteFloat | None = None
    """The total for `regions`."""
    regions: RegionNames = ()
    """The regions or areas that `count` covers, taken together. The default is the whole country."""
    by_region: dict[Text, FiniteFloat] = Field(default_factory=dict)
    """A count for each of some regions, in place of `count`."""
    group: Label | None = None
    """Only this [population group](groups.md)."""
    stream: Label | None = None
    """For immigration or emigration: only this stream."""
    rationale: Prose = ""
    """The source. The report prints it."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.count is None) == (not self.by_region) or (self.by_region and self.regions):
            raise ValueError("needs either `count` (with any `regions`) or `by_region`, and not both.")
        if not self.component.startswith("net_") and min([self.count or 0, *self.by_region.values()]) < 0:
            raise ValueError(f"is impossible: `{self.component}` cannot be negative.")
        return self


class SpecialPopulation(Section):
    """People who are replaced by others of the same age, such as prisoners or forces."""

    regions: RegionNames = Field(min_length=1)
    """Where they live."""
    ages: Text
    """Their ages, such as `18-24`. They are spread over them as the base population is."""
    sex: Sex | None = None
    """The default is both."""
    count: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """How many of the base population they are."""
    share: float | None = Field(default=None, gt=0, lt=1)
    """Their share of the base population of those regions, ages and sex, in place of `count`."""
    rationale: Prose = ""
    """Who they are. The report prints it."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.count is None) == (self.share is None):
            raise ValueError("needs either `count` or `share`, and not both.")
        return self


class Constraint(Section):
    """A national projection that the regions must add up to."""

    path: Path
    """A table, relative to `data`, with `year`, `count` and any of `draw`, `component`, `sex`, `age`
    and `region`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the counts leave it in doubt."""
    last_year: int | None = None
    """The last year to constrain. The default is the table's last."""
    rationale: Prose = ""
    """The source. The report prints it."""


class Limit(Section):
    """A ceiling or a plan for a region, which is met by redirecting migration between regions."""

    region: Label
    """A region or an area."""
    quantity: Text = "population"
    """`population`, or a measure under `outputs.derived`, such as households."""
    at_most: Figures = Field(default_factory=dict)
    """The most that there is room for, by year, as in `{2030: 52000, 2040: 60000}`. The last figure lasts."""
    planned: Figures = Field(default_factory=dict)
    """What there is to be, by year, in place of `at_most`. After the last year the region is free."""
    vacant: float = Field(default=0, ge=0, lt=1)
    """The share of each figure that stands empty, as when dwellings limit households."""
    rationale: Prose = ""
    """The source. The report prints it."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if bool(self.at_most) == bool(self.planned):
            raise ValueError(
                "needs either `at_most` or `planned`, and not both, as in `at_most: {2030: 500}`."
            )
        return self


class ShockYears(Section):
    """Past years that were exceptional, and should inform neither trends nor variances."""

    components: Pasts
    """The rates that were disturbed."""
    years: Annotated[tuple[int, ...], Field(min_length=1), _one_or_more(int)]
    """As the tables label them. A census transition is marked by any year that it spans."""
    regions: RegionNames = ()
    """Where. The default is everywhere."""
    rationale: Prose = ""
    """What happened. The report prints it."""


class Break(Section):
    """A lasting step in a past series, as from a change of definition."""

    components: Pasts
    """The rates whose level stepped. Net migration is forecast from the later years alone."""
    year: int
    """The first year at the new level, as the tables label it."""
    regions: RegionNames = ()
    """Regions that each had a step of their own. The default is one step common to all."""
    rationale: Prose = ""
    """What changed. The report prints it."""


class Judgement(Section):
    """What the office assumes, beyond what the tables say."""

    assumptions: Annotated[dict[Assumable, Assumption], AfterValidator(in_order)] = Field(
        default_factory=dict
    )
    """Tables of future rates or counts, by component. All other judgement comes on top of them."""
    targets: tuple[Target, ...] = ()
    """Future values of fertility, life expectancy or migration, with their uncertainty."""
    changes: tuple[Change, ...] = ()
    """Future shocks and lasting changes, as factors on the rates."""
    known: tuple[Known, ...] = ()
    """Births, deaths, migration or people already counted for years after the base year."""
    special_populations: tuple[SpecialPopulation, ...] = ()
    """Groups that keep their size and age structure."""
    constraint: Constraint | None = None
    """A national projection to add up to."""
    limits: tuple[Limit, ...] = ()
    """The most, or the planned, population or housing of some regions."""
    shock_years: tuple[ShockYears, ...] = ()
    """Exceptional past years."""
    breaks: tuple[Break, ...] = ()
    """Steps in past series."""

    def of_the_past(self) -> "Judgement":
        """What a forecast from an earlier base year may use: nothing about the future, and no counts."""
        shares = tuple(group for group in self.special_populations if group.share is not None)
        return Judgement(shock_years=self.shock_years, breaks=self.breaks, special_populations=shares)


class Scenario(Judgement):
    """Differences from the principal projection. Its judgement comes on top of the principal's."""

    rationale: Prose = ""
    """What the scenario is for. The report prints it."""
    models: ModelChanges = Models()
    """Changes to the models. Only a model that changes is fitted again."""
    constants: StatedConstants = Constants()
    """Other values for [constants](constants.md), except those that complete the tables."""
    without: Annotated[tuple[Kind, ...], _one_or_more(Kind)] = ()
    """Kinds of the principal's judgement to leave out."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_empty(cls, given: object) -> object:
        return {} if given in (None, "", "null", "~") else given

    @field_validator("constants")
    @classmethod
    def _share_the_past(cls, constants: Constants) -> Constants:
        if stated := constants.model_fields_set & set(Inferring.model_fields):
            raise ValueError(f"cannot set `{min(stated)}`: it completes the tables, which scenarios share.")
        return constants
