"""Following the population along cohorts, from one of its dates to another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from mrpop.core.ages import ages_passed, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.open_group import single_ages
from mrpop.prepare.population import Population
from mrpop.settings.constants import Constants


@dataclass(frozen=True)
class Spans:
    """Stretches of time, on the scale of the population's dates."""

    first: Floats
    last: Floats

    @property
    def length(self) -> Floats:
        return self.last - self.first

    @property
    def middle(self) -> Floats:
        return (self.first + self.last) / 2

    def __getitem__(self, kept: np.ndarray) -> "Spans":
        return Spans(self.first[kept], self.last[kept])

    def overlap(self, other: "Spans") -> Floats:
        """[span, other span]: the share of each of these that the other covers."""
        common = np.minimum(self.last[:, None], other.last) - np.maximum(self.first[:, None], other.first)
        return np.asarray(np.maximum(common, 0) / self.length[:, None])

    def from_(self, other: "Spans", values: Floats) -> Floats:
        """Annual `values` [other span, ...] as means over these spans; the nearest where none overlaps."""
        weights = self.overlap(other)
        nearest = np.eye(len(other.first))[np.abs(self.middle[:, None] - other.middle).argmin(axis=1)]
        weights = np.where(weights.any(axis=1, keepdims=True), weights, nearest)
        return np.tensordot(weights / weights.sum(axis=1, keepdims=True), values, 1)


@dataclass(frozen=True)
class Windows:
    """Spans no shorter than the age groups are wide, so that the groups line up at both ends.

    Arrays are [window, region, sex, single age], or by the `group` that a cohort is in at the window's end.
    """

    population: Population
    constants: Constants

    def at_least(self, shortest: float) -> Spans:
        """End to end from the last date back, each as short as the dates allow but at least `shortest`."""
        dates = self.population.years.astype(float)
        edges, first = [dates[-1]], dates[-1] - self.constants.cohort_years
        while (earlier := dates[dates <= edges[0] - shortest]).size and edges[0] > first:
            edges.insert(0, earlier[-1])
        edges = edges if len(edges) > 1 else [dates[0], dates[-1]]
        return Spans(np.array(edges[:-1], float), np.array(edges[1:], float))

    @cached_property
    def spans(self) -> Spans:
        width = np.median(np.diff([group.start for group in self.population.ages]))
        return self.at_least(min(width, 10))

    @cached_property
    def singles(self) -> Floats:
        """[date, region, sex, age]."""
        ages, weight = self.population.ages, self.constants.open_group_weight
        return np.array([single_ages(counts, ages, weight) for counts in self.population.counts])

    @property
    def oldest(self) -> int:
        return int(self.singles.shape[-1] - 1)

    @cached_property
    def member(self) -> Floats:
        return membership(self.population.ages, self.oldest)

    def people(self, times: Floats) -> Floats:
        """Linear between the dates, and never quite zero."""
        dates = self.population.years
        weights = np.stack([np.interp(times, dates, date) for date in np.eye(len(dates))], axis=1)
        return np.tensordot(weights, self.singles, 1) + 1e-9

    @cached_property
    def exposure(self) -> Floats:
        """Person-years in each year of the window."""
        return self.people(self.spans.middle)

    @cached_property
    def end(self) -> Floats:
        return self.people(self.spans.last)

    def follow(self, births: Floats, mortality: Floats, migrants: Floats) -> tuple[Floats, Floats]:
        """The people expected at each window's end, and the deaths on the way, both by age at the end.

        `births` [window, region] and net `migrants` are people a year.
        """
        alive, died = self.people(self.spans.first), np.zeros_like(self.end)
        boys = self.constants.cohort_sex_ratio
        for window, length in enumerate(self.spans.length):
            rate, arriving = mortality[window], migrants[window] / 2
            hazard = (_younger(rate, rate[..., :1]) + _older(rate)) / 2
            entries = _younger(arriving, 0 * arriving[..., :1]) + _older(arriving)
            entries[..., -2] -= arriving[..., -1]
            entries[..., 0] += np.outer(births[window], [1, boys]) / (1 + boys)
            hazard[..., 0] *= self.constants.cohort_infant_hazard
            for _ in range(int(length)):
                start = _younger(alive[window], 0 * rate[..., :1])
                left = start * np.exp(-hazard) + entries * np.exp(-hazard / 2)
                alive[window] = _closed(left)
                died[window] = _closed(_younger(died[window], 0 * rate[..., :1]) + start + entries - left)
        return alive, died

    @cached_property
    def time_at_ages(self) -> Floats:
        """[window, age, group]: the years that a typical member of each group spent at each age."""
        weights = self.end.sum(axis=(1, 2)) + 1
        return np.array(
            [
                ages_passed(self.population.ages, self.oldest, int(length), weight) / (weight @ self.member)
                for length, weight in zip(self.spans.length, weights, strict=True)
            ]
        )

    def rates_behind(self, expected: Floats) -> Floats:
        """The smoothest annual rates of growth by age that would take the `expected` people to the real."""
        found, expected = self.end @ self.member, expected @ self.member
        growth = ratio(found - expected, (found + np.abs(expected)) / 2 + 1e-6)
        slopes, rates = np.diff(np.eye(self.oldest + 1), axis=0), np.empty_like(self.end)
        for window, time in enumerate(self.time_at_ages):
            penalty = self.constants.cohort_roughness * self.spans.length[window] * slopes.T @ slopes
            rates[window] = growth[window] @ np.linalg.solve(time @ time.T + penalty, time).T
        return rates


def _younger(by_age: Floats, newborn: Floats) -> Floats:
    """By cohort, from the newborn on: the value at the age from which each starts."""
    return np.concatenate([newborn, by_age], axis=-1)


def _older(by_age: Floats) -> Floats:
    """By cohort: the value at the age that each reaches."""
    return np.concatenate([by_age, by_age[..., -1:]], axis=-1)


def _closed(by_cohort: Floats) -> Floats:
    """By age at the end of the year: the two oldest cohorts join in the open group."""
    return np.add.reduceat(by_cohort, np.arange(by_cohort.shape[-1] - 1), axis=-1)


def spans_of(series: xr.Dataset) -> Spans:
    """Of anything with a `period` and its `length`."""
    return Spans(series["period"].values - series["length"].values, series["period"].values)
