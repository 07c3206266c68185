"""Each fitted model as a source of future rates by single year of age."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.machine.loops import exponential
from mrpop.models.default import events, flows
from mrpop.models.default.country_size import CountrySize
from mrpop.models.default.drift import Drift, departure, excess_by_band, measure_drift
from mrpop.models.default.effects import expected_effects, future_effects
from mrpop.models.default.posterior import Posterior
from mrpop.models.default.settling import Settling
from mrpop.models.default.slowing import Slowing
from mrpop.models.rates.graduation import Graduation, graduate_events, graduate_flows
from mrpop.models.terms.residuals import Outlook


@dataclass(frozen=True)
class Paths:
    """Draws of one rate in every future year, kept as factors until a year is wanted."""

    lasting: Floats
    """[draw, region, sex, age]."""
    by_age: Floats
    """[draw, year, sex, age]."""
    log_by_band: Floats
    """[draw, year, region, band]."""
    band_to_age: Floats

    def __getitem__(self, year: int) -> Floats:
        """[draw, region, sex, age]."""
        regional = exponential(self.log_by_band[:, year] @ self.band_to_age)
        rates = self.lasting * self.by_age[:, year, None]
        return np.multiply(rates, regional[:, :, None], out=rates)


def _paths(graduation: Graduation, lasting: Floats, by_age: Floats, by_band: Floats, drift: Drift) -> Paths:
    return Paths(graduation(lasting), graduation.spread(by_age), by_band, drift.band @ graduation.to_ages)


@dataclass(frozen=True)
class EventForecast:
    fit: Posterior
    years: Floats
    graduation: Graduation
    drift: Drift
    size: CountrySize | Settling | None
    """A fixed path that the model's rates, or its counts, are scaled by."""
    slowing: Slowing | None = None

    @property
    def time_effects(self) -> dict[str, xr.DataArray]:
        terms, ends = self.fit.model.terms, {"period": self.fit.model.periods.ends}
        return {
            name: xr.DataArray(
                terms[name].effect(self.fit.coefficients(name)[:200]), ends, ("draw", "period", "column")
            )
            for name in ("time", "time_by_region")
        }

    def _log_size(self, years: Floats) -> Floats:
        return np.zeros((len(years), 1)) if self.size is None else self.size.log_relative(years)[:, None]

    def _slowed(self, effects: Mapping[str, Floats], years: Floats) -> Floats:
        """A factor [..., year, sex, age]."""
        if self.slowing is None:
            return np.ones((len(years), 1, 1))
        return self.slowing.factor(effects, years, self.graduation.to_ages)

    def expected(self, years: Floats) -> Floats:
        """The central rates [year, region, sex, age] in any years."""
        effects = expected_effects(self.fit, years)
        lasting, by_age, by_region = events.surfaces(effects)
        rates = self.graduation(lasting + (by_age + self._log_size(years))[:, None] + by_region[..., None])
        return rates * self._slowed(effects, years)[:, None]

    def draw(self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]) -> Paths:
        effects = future_effects(self.fit, draws % self.fit.kept, self.years, random, shocks)
        lasting, by_age, by_region = events.surfaces(effects)
        by_band = by_region[..., None] + self.drift.draw(len(draws), random)
        paths = _paths(self.graduation, lasting, by_age + self._log_size(self.years), by_band, self.drift)
        return replace(paths, by_age=paths.by_age * self._slowed(effects, self.years))


@dataclass(frozen=True)
class FlowForecast:
    fit: Posterior
    years: Floats
    push: Graduation
    corridor: Floats
    """[origin, destination]: takes the model's corridors to annual ones, and zeroes the diagonal."""
    pull: Graduation
    push_drift: Drift
    pull_drift: Drift
    corridor_drift: Outlook

    def expected(self, years: Floats) -> tuple[Floats, Floats, Floats]:
        """The central push [year, region, sex, age], corridor [year, origin, destination] and pull."""
        push, by_age, corridor, pull = flows.Parts.of(expected_effects(self.fit, years)).surfaces()
        corridor = corridor + np.tensordot(years[:, None] == self.years, self.corridor_drift.mean, 1)
        return self.push(push + by_age[:, None]), self.corridor * np.exp(corridor), self.pull(pull)

    def draw(self, draws: Integers, random: np.random.Generator) -> tuple[Paths, Floats, Paths]:
        """Push, corridor [draw, year, origin, destination] and pull."""
        parts = flows.Parts.of(future_effects(self.fit, draws % self.fit.kept, self.years, random, {}))
        push, by_age, corridor, pull = parts.surfaces()
        corridor += self.corridor_drift.draw(len(draws), random)
        corridor = exponential(corridor)
        corridor *= self.corridor
        return (
            _paths(self.push, push, by_age, self.push_drift.draw(len(draws), random), self.push_drift),
            corridor,
            _paths(self.pull, pull, 0 * by_age, self.pull_drift.draw(len(draws), random), self.pull_drift),
        )


def forecast_events(
    fit: Posterior,
    population: Floats,
    years: Floats,
    size: CountrySize | Settling | None = None,
    slowing: Slowing | None = None,
) -> EventForecast:
    """`population` [region, sex, age] weights the ages in a group. With a `CountrySize`, the model is of
    people a year, and a group's are shared among its ages."""
    model = fit.model
    assert isinstance(model, events.EventModel)
    rates = model.rates(fit.mean_effects())
    latest = rates[-1].reshape(len(population), -1, len(model.ages))
    drift = measure_drift(
        model.count, model.published(rates), model.ages, model.periods, years, model.local_priors
    )
    return EventForecast(
        fit,
        years,
        graduate_events(latest, model.ages, population, isinstance(size, CountrySize)),
        drift,
        size,
        slowing,
    )


def forecast_flows(fit: Posterior, population: Floats, years: Floats) -> FlowForecast:
    model = fit.model
    assert isinstance(model, flows.FlowModel)
    effects = fit.mean_effects()
    push, corridor, pull = model.factors(effects)
    by_group = (len(population), -1, len(model.ages))
    latest = push[-1].reshape(by_group), corridor[-1], pull.reshape(by_group)

    # Those who left a region unexpectedly arrived in another, so the drift in arrivals is only the rest.
    departures, _, corridors = model.margins(effects)
    arrivals = model.margins(effects, excess_by_band(model.departures, departures, model.ages))[1]
    return FlowForecast(
        fit,
        years,
        *graduate_flows(latest, model.ages, population, model.periods.length if model.transitions else None),
        measure_drift(model.departures, departures, model.ages, model.periods, years, model.local_priors),
        measure_drift(model.arrivals, arrivals, model.ages, model.periods, years, model.local_priors),
        departure(model.corridors, corridors, model.periods, years, model.local_priors),
    )
