"""The project file's schema."""

import unicodedata
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def plain_text(text: str) -> str:
    """Text with single spaces and composed accents, so that names which look alike are alike."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


Text = Annotated[str, AfterValidator(plain_text)]
RegionNames = Annotated[
    tuple[Text, ...],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
]
Adjustment = Literal["carry", "widen", "none"]

DEFAULT_METHOD, CONSTANT_METHOD, LINEAR_METHOD = "default", "constant_rates", "linear_extrapolation"
"""The methods that every backtest compares."""


class Section(BaseModel):
    """A part of the project file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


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


class ProjectionSettings(Section):
    base_year: int
    """The year of the population that the projection starts from. Nothing later informs it."""
    horizon: int = Field(default=25, ge=1, le=100)
    """Years to project."""
    draws: int = Field(default=1000, ge=2)
    """Simulated futures."""
    seed: int = Field(default=1, ge=0)
    """The same seed, input and software give the same tables."""
    chance: bool = True
    """Whether to simulate chance in the events themselves, beside uncertainty about their rates."""
    adjustment: Adjustment = "carry"
    """What to do with a gap between past components and past population change: carry its lasting
    part forward, only let it widen the intervals, or ignore it."""


class SamplingSettings(Section):
    chains: int = Field(default=4, ge=2)
    """Markov chains for each model."""
    tune: int = Field(default=300, ge=10)
    """Warm-up iterations in each chain."""
    draws: int = Field(default=1000, ge=10)
    """Iterations kept from each chain at the first attempt."""
    attempts: int = Field(default=4, ge=1)
    """How many times to sample before a model is declared to have failed the convergence gate."""


class PriorSettings(Section):
    median: float = Field(gt=0, le=1000)
    spread: float = Field(default=0.5, gt=0, le=3)
    """The standard deviation of the parameter's logarithm."""


class ModelSettings(Section):
    since: int | None = None
    """Fit only to periods that end in this year or later."""
    priors: dict[str, PriorSettings] = {}
    """Log-normal priors in place of the defaults, by the parameter's name, such as `time_innovation`."""


class Models(Section):
    fertility: ModelSettings = ModelSettings()
    mortality: ModelSettings = ModelSettings()
    internal_migration: ModelSettings = ModelSettings()
    immigration: ModelSettings = ModelSettings()
    emigration: ModelSettings = ModelSettings()


class SpecificationSettings(Section):
    """An alternative to try in a backtest. What it does not state is as in the project."""

    models: Models = Models()
    chance: bool | None = None
    adjustment: Adjustment | None = None


class BacktestSettings(Section):
    base_years: tuple[int, ...] = ()
    """The past years to forecast from. The default is five and ten years before the base year, where
    the tables reach that far back."""
    horizon: int = Field(default=10, ge=1, le=100)
    """The most years ahead to score."""
    specifications: dict[Text, SpecificationSettings] = {}
    """Alternatives to compare with the project's own settings, by name."""
    in_release: bool = False
    """Whether `mrpop run` also runs the backtest, and puts its summary in the release."""

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        if taken := {DEFAULT_METHOD, CONSTANT_METHOD, LINEAR_METHOD} & set(self.specifications):
            raise ValueError(f"names a specification {min(taken)!r}, as a built-in method is. Rename it.")
        return self


class Project(Section):
    """A projection's settings, as written in `mrpop.yaml`."""

    title: Text = "Regional population projections"
    """The heading of the report."""
    synthetic: bool = False
    """Whether the data are simulated. Reports then say so."""
    data: Path = Path()
    """The folder that table paths are relative to, itself relative to the project file."""
    warehouse: Path = Path("warehouse.duckdb")
    """The DuckDB file, relative to the project file."""
    regions: RegionSettings = RegionSettings()
    tables: Tables = Tables()
    projection: ProjectionSettings
    models: Models = Models()
    sampling: SamplingSettings = SamplingSettings()
    backtest: BacktestSettings = BacktestSettings()

    def projecting(self, **changes: object) -> Self:
        """The same project with other values under `projection`."""
        projection = ProjectionSettings.model_validate(self.projection.model_dump() | changes)
        return self.model_copy(update={"projection": projection})
