"""Settings for backtests."""

from typing import Self

from pydantic import Field, model_validator

from mrpop.settings.models import ModelChanges, Models
from mrpop.settings.projection import Adjustment, Step
from mrpop.settings.section import Name, Section
from mrpop.settings.tables import TableSettings

DEFAULT_METHOD, CONSTANT_METHOD, LINEAR_METHOD = "default", "constant_rates", "linear_extrapolation"
"""The methods that every backtest compares."""
COHORT_METHOD = "cohort_change"
"""Is compared too, where the population's dates and ages allow it."""


class SpecificationSettings(Section):
    """An alternative to try in a backtest. What it does not state is as in the project."""

    models: ModelChanges = Models()
    step: Step | None = None
    chance: bool | None = None
    adjustment: Adjustment | None = None


class RivalSettings(TableSettings):
    """An earlier projection of the office's own: its population by region and year, and any age and sex."""

    base_year: int
    """The year that it started from. The backtest forecasts from this year too."""


class BacktestSettings(Section):
    base_years: tuple[int, ...] = ()
    """The past years to forecast from. The default is five and ten years before the base year, where
    the tables reach that far back; or, if there are `rivals`, their base years alone."""
    horizon: int = Field(default=10, ge=1, le=100)
    """The most years ahead to score."""
    specifications: dict[Name, SpecificationSettings] = Field(default_factory=dict)
    """Alternatives to compare with the project's own settings, by name."""
    rivals: dict[Name, RivalSettings] = Field(default_factory=dict)
    """Earlier projections whose totals are scored beside mrpop's, by name."""
    in_release: bool = False
    """Whether `mrpop run` also runs the backtest, and puts its summary in the release."""

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        if taken := {DEFAULT_METHOD, CONSTANT_METHOD, LINEAR_METHOD} & set(self.specifications):
            raise ValueError(f"names a specification {min(taken)!r}, as a built-in method is. Rename it.")
        if taken := {
            DEFAULT_METHOD,
            CONSTANT_METHOD,
            LINEAR_METHOD,
            COHORT_METHOD,
            *self.specifications,
        } & set(self.rivals):
            raise ValueError(f"names a rival {min(taken)!r}, as another method is. Rename it.")
        return self
