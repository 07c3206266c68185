"""Settings for the projection."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mrpop.settings.priors import PriorSettings
from mrpop.settings.section import Affects, Section

Adjustment = Literal["carry", "widen", "none"]
Step = Annotated[Literal[1, 5], BeforeValidator(lambda step: {"1": 1, "5": 5}.get(str(step), step))]
CENTRAL_DRAWS = 200
"""The medians of rates that a release gives, and that a deterministic projection follows, are of so many."""


class ProjectionSettings(Section):
    base_year: Annotated[int, Affects.LOADING | Affects.PROJECTION]
    """The year of the population that the projection starts from. Nothing later informs it."""
    horizon: int = Field(default=25, ge=1, le=100)
    """Years to project."""
    step: Step = 1
    """Years in each step: 1 with single ages, or 5 for the textbook projection with five-year age groups."""
    draws: int = Field(default=1000, ge=1, le=1_000_000)
    """Simulated futures."""
    deterministic: Annotated[bool, Affects.LOADING | Affects.PROJECTION] = False
    """Whether to project [one path](assumptions.md#one-path) with no chance in it, whatever `draws` says."""
    seed: Annotated[int, Affects.FITS] = Field(default=1, ge=0)
    """The same seed, input and software give the same tables."""
    chance: bool = True
    """Whether to simulate chance in the events themselves, beside uncertainty about their rates."""
    closed: Annotated[bool | None, Affects.LOADING | Affects.PROJECTION] = None
    """Whether there is no international migration. By default, where it has no table, it is inferred from
    cohort change, unless every other component has a table and the nation's accounts close without it."""
    last_census: int | None = None
    """The year of the last count of the population, if later ones are estimates rolled forward from it. The
    error that they have built up then enters the first projected year's adjustment."""
    extrapolation: float | None = Field(default=None, ge=0, le=1)
    """How far regions' shares of the nation are pulled towards [those that their past growth
    foretells](forecasting.md#extrapolated-shares). The default is the constant `extrapolation_weight` where
    gross migration between regions has the default model, and otherwise 0."""
    adjustment: Adjustment = "carry"
    """What to do with a gap between past components and past population change: carry its lasting
    part forward, only let it widen the intervals, or ignore it."""
    adjustment_priors: dict[Literal["innovation", "memory", "noise", "dispersion"], PriorSettings] = Field(
        default_factory=dict
    )
    """Log-normal priors for the gap's process, in place of the defaults."""

    @model_validator(mode="after")
    def _has_one_path_or_many(self) -> Self:
        if self.deterministic:
            vars(self).update(draws=1, chance=False)  # the section is frozen
        elif self.draws == 1:
            raise ValueError(
                "has one draw, which gives no interval. For one path, set `deterministic: true`."
            )
        return self

    @property
    def model_draws(self) -> int:
        """How many futures the models draw."""
        return CENTRAL_DRAWS if self.deterministic else self.draws
