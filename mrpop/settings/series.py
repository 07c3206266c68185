"""Settings for Bayesian autoregressions of migration."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, FiniteFloat, model_validator

from mrpop.settings.section import Name, Section

Years = Annotated[
    tuple[int, ...],
    BeforeValidator(
        lambda years: [years] if isinstance(years, str | int) else years,
        json_schema_input_type=int | tuple[int, ...],
    ),
]
Positive = Annotated[float, Field(gt=0, le=1e15)]


class NormalSettings(Section):
    mean: FiniteFloat
    sd: float = Field(ge=1e-6, le=1e6)
    """The standard deviation."""


class SeriesPriors(Section):
    """Priors in place of those of the family that `prior` names."""

    constant: NormalSettings | None = None
    own_lag: NormalSettings | None = None
    """The effect of each series on itself a year later."""
    covariate: NormalSettings | None = None
    """The effect of a covariate on migration a year later."""
    feedback: NormalSettings | None = None
    """The effect of another series on a covariate a year later."""
    dummy: NormalSettings | None = None
    shock: float | None = Field(default=None, ge=1e-6, le=100)
    """A guess at the standard deviation of the shocks. It weighs as much as a year for each series."""


class AutoregressionSettings(Section):
    prior: Literal["expert", "minnesota"] = "expert"
    """Bijak's expert priors, or shrinkage towards a random walk."""
    priors: SeriesPriors = SeriesPriors()


class NationalSeriesSettings(AutoregressionSettings):
    """A Bayesian autoregression that forecasts a component's national time effect."""

    dummies: dict[Name, Years] = Field(default_factory=dict)
    """The years of each shock, by name. They may lie in the future."""
    covariates: dict[Name, dict[int, Positive]] = Field(default_factory=dict)
    """The value of each covariate by year. With any, the model is a VAR."""


class SeriesModelSettings(AutoregressionSettings):
    covariates: dict[Name, Literal["origin", "destination", "ratio"]] = Field(default_factory=dict)
    """Where each covariate is measured; `ratio` is destination over origin. With any, the model is a VAR."""


class TrajectorySettings(Section):
    """An expert's 80% interval for the last year of the forecast."""

    low: Positive
    high: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("has a `low` that is not below its `high`.")
        return self
