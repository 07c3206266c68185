"""A default model with draws from its posterior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.results import Diagnostics
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.series.model import SeriesFit


@dataclass(frozen=True)
class Posterior:
    model: EventModel | FlowModel
    posterior: xr.Dataset
    """Each term's coefficients under its name, and its parameters under `<term>_<parameter>`."""
    diagnostics: Diagnostics
    series: SeriesFit | None = None
    """An autoregression that forecasts the national time effect, in place of that term's own process."""

    @property
    def kept(self) -> int:
        return self.posterior.sizes["draw"]

    def coefficients(self, term: str) -> Floats:
        """[draw, row shape, column shape]."""
        if term in self.posterior:
            return np.asarray(self.posterior[term].values)
        return np.zeros((self.posterior.sizes["draw"], *self.model.terms[term].information.shape))

    def parameter(self, term: str, name: str) -> Floats:
        """[draw]. A term over a single period or region is not sampled, and keeps its prior."""
        if f"{term}_{name}" in self.posterior:
            return np.asarray(self.posterior[f"{term}_{name}"].values)
        prior, draws = self.model.terms[term].parameters[name], self.posterior.sizes["draw"]
        random = np.random.default_rng(list(f"{term}_{name}".encode()))
        return random.lognormal(np.log(prior.median), prior.spread, draws)

    def effect(self, term: str, draws: Integers | slice) -> Floats:
        """[draw, row, column]."""
        return self.model.terms[term].effect(self.coefficients(term)[draws])

    def national_effect(self, draws: Integers | slice = slice(None)) -> Floats:
        """[draw, period]: the time effect, with what changes in the age profile add to the total."""
        added = self.model.terms["time_by_age"].change_in_total(self.effect("time_by_age", draws))
        return np.asarray(self.effect("time", draws)[..., 0] + added[..., 0])

    @cached_property
    def fitted_rates(self) -> Floats:
        """[period, region, cell]: of events, at the posterior mean of each term."""
        assert isinstance(self.model, EventModel)
        return self.model.rates(self.mean_effects())

    def mean_effects(self) -> dict[str, Floats]:
        """The posterior mean of each term."""
        terms = self.model.terms
        return {name: term.effect(self.coefficients(name).mean(axis=0)) for name, term in terms.items()}
