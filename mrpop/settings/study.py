"""The project file of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from mrpop.settings.project import Project, ProjectFile
from mrpop.settings.projection import ProjectionSettings
from mrpop.settings.section import Affects, Name, Prose, Section
from mrpop.settings.series import NormalSettings, SeriesModelSettings, TrajectorySettings, Years
from mrpop.settings.tables import Tables, TableSettings

METHODS = ("flows", "small_areas", "series", "specifications")
LAST_YEAR = 9999

Smoother = Literal["random_walk", "p_spline"]
RateGroup = Literal[
    "growth",
    "births",
    "deaths",
    "net_internal",
    "in_and_out",
    "corridors",
    "net_international",
    "international_rates",
    "international_counts",
]


class FlowsSettings(Section):
    """Bilinear models of `internal_migration` by origin, destination and age."""

    models: tuple[Literal["M1", "M2", "M3"], ...] = Field(default=("M1", "M2", "M3"), min_length=1)
    """The report draws the forecasts of the last."""
    horizon: int = Field(default=25, ge=1, le=100)
    """Years to forecast, rounded up to whole periods."""
    within_regions: bool = False
    """Whether the diagonal holds moves within regions, which are to be modelled too."""


class SmallAreaSettings(Section):
    """Smoothed rates by area and age, from a table of events and the `population`."""

    table: Literal["internal_in", "internal_out", "immigration", "emigration"] = "internal_in"
    smoothers: tuple[Smoother, ...] = Field(default=("random_walk", "p_spline"), min_length=1)
    """The report lists the departures that the first finds."""
    differences: int = Field(default=1, ge=1, le=2)
    """The order of the differences over age that are smoothed."""
    knot_spacing: float = Field(default=10, ge=1, le=100)
    """Years of age between the knots of the P-spline."""
    open_age: int | None = Field(default=None, ge=1)
    """Ages from this one up are merged."""
    schedule: NormalSettings = NormalSettings(mean=0, sd=5)
    """The prior for the mean log rate at each age."""
    thinning: float | None = Field(default=None, gt=0, lt=1)
    """Also fit to this random share of the last year's moves, and score the predictions of the rest."""


class SeriesSettings(Section):
    """Bayesian autoregressions of each corridor's or region's yearly total."""

    table: Literal["internal_migration", "immigration", "emigration"] = "internal_migration"
    models: dict[Name, SeriesModelSettings] = Field(default={"AR(1)": SeriesModelSettings()}, min_length=1)
    """The models to compare and average, by name."""
    dummies: dict[Name, Years] = Field(default_factory=dict)
    """The years of each shock, by name. They may lie in the future."""
    horizon: int = Field(default=7, ge=1, le=100)
    """Years to forecast."""
    sensitivity: bool = True
    """Whether to fit each model again under tighter and looser priors."""
    trajectories: dict[Name, TrajectorySettings] = Field(default_factory=dict)
    """Experts' forecasts to show beside the models', by the name of the series."""


class SpecificationsSettings(Section):
    """Closed and open projections of regional totals from crude rates."""

    rates: Literal["var", "fixed"] = "var"
    """Whether to simulate the rates from VAR(1) models, or only to hold those of the base year."""
    horizon: int = Field(default=13, ge=1, le=100)
    """Years to project."""
    draws: int = Field(default=10_000, ge=2, le=100_000)
    """Simulated futures."""
    trends: tuple[RateGroup, ...] = ("growth", "deaths", "in_and_out", "corridors")
    """The VARs that have a linear trend."""


class StudySettings(Section):
    """Give exactly one of `flows`, `small_areas`, `series` and `specifications`."""

    flows: FlowsSettings | None = None
    small_areas: SmallAreaSettings | None = None
    series: SeriesSettings | None = None
    specifications: SpecificationsSettings | None = None
    since: int | None = None
    """Use no flows labelled with an earlier year."""
    until: int | None = None
    """Use no flows labelled with a later year."""
    sex: Literal["Female", "Male"] | None = None
    """Study one sex. The default is both together."""
    seed: int = Field(default=1, ge=0)
    """The same seed, input and software give the same tables."""

    @property
    def method(self) -> str:
        return next(name for name in METHODS if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if sum(getattr(self, name) is not None for name in METHODS) != 1:
            names = ", ".join(f"`{name}`" for name in METHODS)
            raise ValueError(
                f"needs exactly one of {names}. For a method's defaults, write as in `flows: {{}}`."
            )
        return self


class Study(ProjectFile):
    """A project file with a `study` section in place of `projection`. See [Studies](studies.md)."""

    title: Prose = "Migration study"
    """The heading of the report."""
    covariates: Annotated[dict[Name, TableSettings], Affects.LOADING] = Field(default_factory=dict)
    """Tables of one value for each region and year, by name."""
    study: StudySettings
    time_limit: float = Field(default=1800, gt=0, le=1e6)
    """Seconds for each call of R in a cross-check."""

    @field_validator("covariates")
    @classmethod
    def _names_are_free(cls, covariates: dict[str, TableSettings]) -> dict[str, TableSettings]:
        if taken := set(covariates) & set(Tables.model_fields):
            raise ValueError(f"names a covariate {min(taken)!r}, as a table is named. Rename it.")
        return covariates

    @property
    def shared(self) -> Project:
        """The settings that a study has in common with a projection, for the stages that serve both."""
        common = {name: value for name, value in self if name in Project.model_fields}
        return Project(**common, projection=ProjectionSettings(base_year=LAST_YEAR, seed=self.study.seed))
