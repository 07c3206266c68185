"""Settings for the models and their sampling."""

from typing import Annotated, Literal

from pydantic import Field, PlainSerializer

from mrpop.settings.priors import PriorSettings
from mrpop.settings.section import Prose, Section, Text
from mrpop.settings.series import NationalSeriesSettings


class SamplingSettings(Section):
    method: Literal["auto", "nuts"] = "auto"
    """`auto` is [a fast exact sampler](models.md#sampling), which hands over to NUTS if it cannot pass the
    gate. `nuts` uses NUTS alone."""
    chains: int = Field(default=4, ge=2, le=64)
    """Markov chains for each model."""
    tune: int = Field(default=300, ge=10, le=100_000)
    """Warm-up iterations in each chain. The default sampler needs only three quarters of them."""
    draws: int = Field(default=1000, ge=10, le=100_000)
    """Iterations kept from each chain at the first attempt."""
    attempts: int = Field(default=4, ge=1, le=100)
    """How many times to sample before a model is declared to have failed the convergence gate."""


class ModelSettings(Section):
    specification: Text = "default"
    """`default`; `published`, for the model of Wiśniowski and Raymer; or a name from `own_models`."""
    since: int | None = None
    """Fit only to periods that end in this year or later."""
    rationale: Prose = ""
    """Why `since` is set. The report prints it."""
    priors: dict[str, PriorSettings] = Field(default_factory=dict)
    """Log-normal priors in place of the defaults, by the parameter's name, such as `time_innovation`."""
    series: NationalSeriesSettings | None = None
    """For migration: forecast the national time effect by [an autoregression](studies.md#in-a-release)."""


class Models(Section):
    fertility: ModelSettings = ModelSettings()
    mortality: ModelSettings = ModelSettings()
    internal_migration: ModelSettings = ModelSettings()
    immigration: ModelSettings = ModelSettings()
    emigration: ModelSettings = ModelSettings()
    net_international: ModelSettings = ModelSettings()
    net_internal: ModelSettings = ModelSettings()
    net_migration: ModelSettings = ModelSettings()

    def changed_by(self, changes: "Models") -> "Models":
        """These models with every key that `changes` states, even as its default. Priors are added."""
        changed = {}
        for name, own in changes:
            inherited = getattr(self, name)
            stated = {key: getattr(own, key) for key in own.model_fields_set}
            changed[name] = inherited.model_copy(update=stated | {"priors": inherited.priors | own.priors})
        return self.model_copy(update=changed)


ModelChanges = Annotated[
    Models, PlainSerializer(lambda models, info: models.model_dump(mode=info.mode, exclude_unset=True))
]
"""Differences from a project's models. Saved, they still hold only what was stated."""
