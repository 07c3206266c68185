"""Each fitted default model as a source of future rates by single year of age."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.forecast.local import LocalPattern, departure, excess_by_band, local_pattern
from mrpop.forecast.paths import Path, continuation
from mrpop.forecast.remainders import Remainder
from mrpop.forecast.rules import RULES, Rule, followed
from mrpop.models.default import events, flows
from mrpop.models.default.posterior import Posterior
from mrpop.models.rates.component import Component
from mrpop.models.rates.graduation import Graduation, graduate_events, graduate_flows

CENTRAL_DRAWS = 100


@dataclass(frozen=True)
class Terms:
    """The terms of a fit in any years, under its rules."""

    component: Component
    fit: Posterior
    rules: tuple[Rule, ...]

    def expected(self, years: Floats) -> dict[str, Floats]:
        """The posterior mean of each. The rows of time terms are `years`, past or future."""
        effects = self._path(np.arange(min(CENTRAL_DRAWS, self.fit.kept)), years, None, {}).effects
        return self.fit.mean_effects() | {name: effect.mean(axis=0) for name, effect in effects.items()}

    def draw(
        self, draws: Integers, years: Floats, random: np.random.Generator, shocks: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """Each as [draw, row, column], with time terms simulated over the future `years`."""
        draws = draws % self.fit.kept
        effects = dict(self._path(draws, years, random, shocks).effects)
        return effects | {
            name: self.fit.effect(name, draws) for name in self.fit.model.terms if name not in effects
        }

    def _path(
        self, draws: Integers, years: Floats, random: np.random.Generator | None, shocks: Mapping[str, Floats]
    ) -> Path:
        return followed(
            continuation(Path(self.component, self.fit, draws, years, {}), random, shocks), self.rules
        )


@dataclass(frozen=True)
class Factors:
    """Draws of one rate in every future year, kept as factors until a year is wanted."""

    lasting: Floats
    """[draw, region, sex, age]."""
    by_age: Floats
    """[draw, year, sex, age]."""
    by_band: Floats
    """[draw, year, region, band]."""
    band_to_age: Floats

    def __getitem__(self, year: int) -> Floats:
        """[draw, region, sex, age]."""
        rates = self.lasting * self.by_age[:, year, None]
        return np.multiply(rates, (self.by_band[:, year] @ self.band_to_age)[:, :, None], out=rates)


def _factors(
    ages: Graduation, lasting: Floats, by_age: Floats, by_band: Floats, local: LocalPattern
) -> Factors:
    return Factors(ages(lasting), ages.spread(by_age), by_band, local.band @ ages.to_ages)


@dataclass(frozen=True)
class EventForecast:
    terms: Terms
    graduation: Graduation
    local: LocalPattern

    @property
    def time_effects(self) -> dict[str, xr.DataArray]:
        fit = self.terms.fit
        ends, draws = {"period": fit.model.periods.ends}, np.arange(min(2 * CENTRAL_DRAWS, fit.kept))
        return {
            name: xr.DataArray(fit.effect(name, draws), ends, ("draw", "period", "column"))
            for name in ("time", "time_by_region")
        }

    def expected(self, years: Floats) -> Floats:
        """The central rates [year, region, sex, age] in any years."""
        lasting, by_age, by_region = events.surfaces(self.terms.expected(years))
        return self.graduation(lasting + by_age[:, None] + by_region[..., None])

    def draw(self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]) -> Factors:
        effects = self.terms.draw(draws, self.terms.component.years, random, shocks)
        lasting, by_age, by_region = events.surfaces(effects)
        by_band = np.exp(by_region)[..., None] * self.local.draw(len(draws), random)
        return _factors(self.graduation, lasting, by_age, by_band, self.local)


@dataclass(frozen=True)
class FlowForecast:
    terms: Terms
    push: Graduation
    corridor: Floats
    """[origin, destination]: takes the model's corridors to annual ones, and zeroes the diagonal."""
    pull: Graduation
    local_push: LocalPattern
    local_pull: LocalPattern
    local_corridor: Remainder

    def expected(self, years: Floats) -> tuple[Floats, Floats, Floats]:
        """The central push [year, region, sex, age], corridor [year, origin, destination] and pull."""
        push, by_age, corridor, pull = flows.Parts.of(self.terms.expected(years)).surfaces()
        corridor += np.tensordot(years[:, None] == self.terms.component.years, self.local_corridor.mean, 1)
        return self.push(push + by_age[:, None]), self.corridor * np.exp(corridor), self.pull(pull)

    def draw(self, draws: Integers, random: np.random.Generator) -> tuple[Factors, Floats, Factors]:
        """Push, corridor [draw, year, origin, destination] and pull."""
        effects = self.terms.draw(draws, self.terms.component.years, random, {})
        push, by_age, corridor, pull = flows.Parts.of(effects).surfaces()
        corridor += self.local_corridor.draw(len(draws), random)
        np.exp(corridor, out=corridor)
        corridor *= self.corridor
        return (
            _factors(self.push, push, by_age, self.local_push.draw(len(draws), random), self.local_push),
            corridor,
            _factors(self.pull, pull, 0 * by_age, self.local_pull.draw(len(draws), random), self.local_pull),
        )


def default_forecast(fit: Posterior, component: Component) -> EventForecast | FlowForecast:
    model, population, terms = fit.model, component.population, Terms(component, fit, RULES[component.name])
    by_group = (len(population), -1, len(model.ages))
    if isinstance(model, events.EventModel):
        latest, counts = fit.fitted_rates[-1].reshape(by_group), component.name == "immigration"
        local = local_pattern(model.count, model.published(fit.fitted_rates), model, component)
        return EventForecast(terms, graduate_events(latest, model.ages, population, counts), local)

    effects = fit.mean_effects()
    push, corridor, pull = model.factors(effects)
    factors = push[-1].reshape(by_group), corridor[-1], pull.reshape(by_group)
    # Those who left a region unexpectedly arrived in another, so the pattern of arrivals is only the rest.
    departures, _, corridors = model.margins(effects)
    arrivals = model.margins(effects, excess_by_band(model.departures, departures, model.ages))[1]
    return FlowForecast(
        terms,
        *graduate_flows(factors, model.ages, population, model.periods.length if model.transitions else None),
        local_pattern(model.departures, departures, model, component),
        local_pattern(model.arrivals, arrivals, model, component),
        departure(model.corridors, corridors, model.periods, component),
    )
