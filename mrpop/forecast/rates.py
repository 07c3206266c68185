"""Each fitted default model as a source of future rates by single year of age."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.linalg import orth

from mrpop.core.arrays import Floats, Integers, last_axis
from mrpop.engine.variates import Single
from mrpop.forecast.local import LocalPattern, departure, excess_by_band, local_pattern
from mrpop.forecast.paths import Path, continuation
from mrpop.forecast.remainders import Remainder, Walk
from mrpop.forecast.rules import RULES, Rule, followed
from mrpop.models.default import events, flows
from mrpop.models.default.posterior import Posterior
from mrpop.models.rates.component import Component
from mrpop.models.rates.graduation import Graduation, graduate_events, graduate_flows
from mrpop.models.terms.term import Term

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
class Layout:
    """How the parts of one log rate, by the model's cells, become a rate by sex and single age."""

    graduation: Graduation
    local: LocalPattern
    shapes: Floats
    """[cell, shape]: orthonormal, and spanning every region's lasting departure from the others."""

    @classmethod
    def of(cls, graduation: Graduation, local: LocalPattern, *by_age: Term) -> "Layout":
        spanning = [np.ones((len(by_age[0].columns), 1)), *(term.columns for term in by_age)]
        return cls(graduation, local, orth(np.hstack(spanning)))

    @cached_property
    def basis(self) -> Floats:
        """[shape and then band, sex and age]."""
        shapes = self.graduation.to_single_ages(self.shapes.T)
        bands = np.tile(self.local.band @ self.graduation.to_ages, shapes.shape[1])
        return np.vstack([shapes.reshape(len(shapes), -1), bands]).astype(Single)

    @cached_property
    def multiple(self) -> Floats:
        return self.graduation.multiple.astype(Single)

    def draw(
        self, lasting: Floats, by_age: Floats, by_region: Floats | None, random: np.random.Generator
    ) -> "Factors":
        """From [draw, region, cell], [draw, year, cell] and [draw, year, region]."""
        shared = lasting[:, :1]
        return Factors(
            self,
            ((lasting - shared) @ self.shapes).astype(Single),
            (shared + by_age).astype(Single),
            None if by_region is None else by_region.astype(Single),
            self.local.by_band.draw(len(lasting), random),
        )


@dataclass(frozen=True)
class Factors:
    """Draws of one log rate in every future year, kept in parts until a year is wanted."""

    layout: Layout
    lasting: Floats
    """[draw, region, shape]."""
    by_age: Floats
    """[draw, year, cell]."""
    by_region: Floats | None
    """[draw, year, region]."""
    by_band: Walk

    def __getitem__(self, year: int) -> Floats:
        """The rates [draw, region, sex, age], in single precision."""
        layout, by_band = self.layout, self.layout.local.effect(self.by_band[year])
        if self.by_region is not None:
            by_band += self.by_region[:, year, :, None]
        rates = last_axis(np.concatenate([self.lasting, by_band], axis=-1), layout.basis)
        rates = rates.reshape(len(rates), *layout.multiple.shape)
        rates += layout.graduation.to_single_ages(self.by_age[:, year, None]).astype(Single)
        return np.multiply(np.exp(rates, out=rates), layout.multiple, out=rates)


@dataclass(frozen=True)
class Corridors:
    """Draws of the corridors, likewise. They are indexed like an array [draw, year, origin, destination]."""

    lasting: Floats
    """[draw, origin, destination]."""
    leaving: Floats
    entering: Floats
    """Both [draw, year, region]."""
    local: Walk

    def __getitem__(self, key: tuple[slice, int]) -> Floats:
        draws, year = key
        corridor = self.local[year]
        corridor += self.leaving[:, year, :, None]
        corridor += self.entering[:, year, None, :]
        return np.multiply(np.exp(corridor, out=corridor), self.lasting, out=corridor)[draws]


@dataclass(frozen=True)
class EventForecast:
    terms: Terms
    layout: Layout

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
        return self.layout.graduation(lasting + by_age[:, None] + by_region[..., None])

    def draw(self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]) -> Factors:
        effects = self.terms.draw(draws, self.terms.component.years, random, shocks)
        return self.layout.draw(*events.surfaces(effects), random)


@dataclass(frozen=True)
class FlowForecast:
    terms: Terms
    push: Layout
    corridor: Floats
    """[origin, destination]: takes the model's corridors to annual ones, and zeroes the diagonal."""
    pull: Layout
    local_corridor: Remainder

    def expected(self, years: Floats) -> tuple[Floats, Floats, Floats]:
        """The central push [year, region, sex, age], corridor [year, origin, destination] and pull."""
        push, by_age, corridor, pull = flows.Parts.of(self.terms.expected(years)).surfaces()
        corridor += np.tensordot(years[:, None] == self.terms.component.years, self.local_corridor.mean, 1)
        return (
            self.push.graduation(push + by_age[:, None]),
            self.corridor * np.exp(corridor),
            self.pull.graduation(pull),
        )

    def draw(self, draws: Integers, random: np.random.Generator) -> tuple[Factors, Corridors, Factors]:
        """Push, corridor and pull."""
        parts = flows.Parts.of(self.terms.draw(draws, self.terms.component.years, random, {}))
        corridor = (self.corridor * np.exp(parts.corridor), parts.leaving, parts.entering)
        lasting, leaving, entering = (part.astype(Single) for part in corridor)
        return (
            self.push.draw(parts.push, parts.by_age, None, random),
            Corridors(lasting, leaving, entering, self.local_corridor.draw(len(draws), random)),
            self.pull.draw(parts.pull, 0 * parts.by_age, None, random),
        )


def default_forecast(fit: Posterior, component: Component) -> EventForecast | FlowForecast:
    model, population, terms = fit.model, component.population, Terms(component, fit, RULES[component.name])
    by_group = (len(population), -1, len(model.ages))
    if isinstance(model, events.EventModel):
        latest, counts = fit.fitted_rates[-1].reshape(by_group), component.name == "immigration"
        local = local_pattern(model.count, model.published(fit.fitted_rates), model, component)
        graduation = graduate_events(latest, model.ages, population, counts)
        return EventForecast(terms, Layout.of(graduation, local, model.terms["region_by_age"]))

    effects = fit.mean_effects()
    push, corridor, pull = model.factors(effects)
    factors = push[-1].reshape(by_group), corridor[-1], pull.reshape(by_group)
    # Those who left a region unexpectedly arrived in another, so the pattern of arrivals is only the rest.
    departures, _, corridors = model.margins(effects)
    arrivals = model.margins(effects, excess_by_band(model.departures, departures, model.ages))[1]
    interval = model.periods.length if model.transitions else None
    to_push, to_corridor, to_pull = graduate_flows(factors, model.ages, population, interval)
    by_age = model.terms["turnover_by_age"], model.terms["attraction_by_age"]
    return FlowForecast(
        terms,
        Layout.of(to_push, local_pattern(model.departures, departures, model, component), *by_age),
        to_corridor,
        Layout.of(to_pull, local_pattern(model.arrivals, arrivals, model, component), *by_age),
        departure(model.corridors, corridors, model.periods, component),
    )
