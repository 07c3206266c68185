"""Each fitted model as a source of future rates by single year of age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.ages import AgeGroup, membership
from mrpop.arrays import Floats, Integers
from mrpop.fit import events, flows
from mrpop.fit.components import Fit
from mrpop.forecast.country_size import CountrySize
from mrpop.forecast.drift import Drift, departure, measure_drift
from mrpop.forecast.effects import expected_effects, future_effects
from mrpop.forecast.residuals import Outlook
from mrpop.forecast.single_ages import ages_passed, blend, within_groups
from mrpop.forecast.transitions import Factors, annual_factors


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
        regional = np.exp(self.log_by_band[:, year] @ self.band_to_age)
        return np.asarray(self.lasting * self.by_age[:, year, None] * regional[:, :, None])


@dataclass(frozen=True)
class Graduation:
    """Takes a log rate by the model's age-sex cells to a rate by sex and single age."""

    to_ages: Floats
    """[group, age]."""
    multiple: Floats
    """[region, sex, age]."""

    def spread(self, log_rate: Floats) -> Floats:
        """[..., cell] to [..., sex, age], before the regional multiple."""
        return np.exp(log_rate.reshape(*log_rate.shape[:-1], -1, len(self.to_ages)) @ self.to_ages)

    def __call__(self, log_rate: Floats) -> Floats:
        return self.multiple * self.spread(log_rate)

    def paths(self, lasting: Floats, by_age: Floats, log_by_band: Floats, drift: Drift) -> Paths:
        return Paths(self(lasting), self.spread(by_age), log_by_band, drift.band @ self.to_ages)


@dataclass(frozen=True)
class EventForecast:
    fit: Fit
    years: Floats
    graduation: Graduation
    drift: Drift
    size: CountrySize | None
    """What a model of counts is scaled by."""

    def _log_size(self, years: Floats) -> Floats:
        return np.zeros((len(years), 1)) if self.size is None else self.size.log_relative(years)[:, None]

    def expected(self, years: Floats) -> Floats:
        """The central rates [year, region, sex, age] in any years."""
        lasting, by_age, by_region = events.surfaces(expected_effects(self.fit, years))
        return self.graduation(lasting + (by_age + self._log_size(years))[:, None] + by_region[..., None])

    def draw(self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]) -> Paths:
        lasting, by_age, by_region = events.surfaces(
            future_effects(self.fit, draws, self.years, random, shocks)
        )
        by_band = by_region[..., None] + self.drift.draw(len(draws), random)
        return self.graduation.paths(lasting, by_age + self._log_size(self.years), by_band, self.drift)


@dataclass(frozen=True)
class FlowForecast:
    fit: Fit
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
        return self.push(push + by_age[:, None]), self.corridor * np.exp(corridor), self.pull(pull)

    def draw(self, draws: Integers, random: np.random.Generator) -> tuple[Paths, Floats, Paths]:
        """Push, corridor [draw, year, origin, destination] and pull."""
        parts = flows.Parts.of(future_effects(self.fit, draws, self.years, random, {}))
        push, by_age, corridor, pull = parts.surfaces()
        corridor += self.corridor_drift.draw(len(draws), random)
        np.exp(corridor, out=corridor)
        corridor *= self.corridor
        return (
            self.push.paths(push, by_age, self.push_drift.draw(len(draws), random), self.push_drift),
            corridor,
            self.pull.paths(pull, 0 * by_age, self.pull_drift.draw(len(draws), random), self.pull_drift),
        )


def forecast_events(
    fit: Fit, population: Floats, years: Floats, size: CountrySize | None = None
) -> EventForecast:
    """`population` [region, sex, age] weights the ages in a group. With a `size`, the model is of people a
    year, and a group's are shared among its ages."""
    model = fit.model
    assert isinstance(model, events.EventModel)
    rates = model.rates(fit.mean_effects())
    latest = rates[-1].reshape(len(population), -1, len(model.ages))
    drift = measure_drift(
        model.count, model.published(rates), model.ages, model.periods, years, model.local_priors
    )
    return EventForecast(
        fit, years, graduate_events(latest, model.ages, population, size is not None), drift, size
    )


def graduate_events(latest: Floats, ages: Sequence[AgeGroup], population: Floats, counts: bool) -> Graduation:
    """From the `latest` rates, or yearly `counts`, as [region, sex, group]."""
    member = membership(ages, population.shape[-1] - 1)
    if counts:
        # Closed groups are shared by their width; an open one thins out as the population does.
        national, oldest = population.sum(axis=(0, 1)) + 1, ages[-1].start
        room = np.concatenate([np.ones(oldest), national[oldest:] / national[oldest]])
        multiple = within_groups(latest / (room @ member), room, ages) * room / (member @ (room @ member))
    else:
        multiple = within_groups(latest, population[:, : latest.shape[1]] + 1, ages)
    return Graduation(member.T, multiple)


def forecast_flows(fit: Fit, population: Floats, years: Floats) -> FlowForecast:
    model = fit.model
    assert isinstance(model, flows.FlowModel)
    effects = fit.mean_effects()
    push, corridor, pull = model.factors(effects)
    by_group = (len(population), -1, len(model.ages))
    latest = push[-1].reshape(by_group), corridor[-1], pull.reshape(by_group)

    departures, arrivals, corridors = model.margins(effects)
    return FlowForecast(
        fit,
        years,
        *graduate_flows(latest, model.ages, population, model.periods.length if model.transitions else None),
        measure_drift(model.departures, departures, model.ages, model.periods, years, model.local_priors),
        measure_drift(model.arrivals, arrivals, model.ages, model.periods, years, model.local_priors),
        departure(model.corridors, corridors, model.periods, years, model.local_priors),
    )


def graduate_flows(
    latest: Factors, ages: Sequence[AgeGroup], population: Floats, interval: int | None
) -> tuple[Graduation, Floats, Graduation]:
    """What makes push, corridor and pull annual and by single age. Only transitions have an `interval`."""
    open_age = population.shape[-1] - 1
    if interval:
        to_ages = blend(ages_passed(ages, open_age, interval)).T
        annual = annual_factors(latest, population + 1, ages, interval)
        multiples = [annual[end] / np.exp(np.log(latest[end]) @ to_ages) for end in (0, 2)]
        scaling = annual[1] / (latest[1] + np.eye(len(population)))
    else:
        to_ages = membership(ages, open_age).T
        multiples = [within_groups(latest[end], population + 1, ages) for end in (0, 2)]
        scaling = 1 - np.eye(len(population))
    return Graduation(to_ages, multiples[0]), scaling, Graduation(to_ages, multiples[1])
