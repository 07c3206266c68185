"""Steering the rates so that a quantity has a stated distribution in a stated year.

A pilot run gives each draw's own path Z[draw, year] of the quantity, on a log scale if it must be
positive. In a target's year T, each draw keeps its rank and takes that quantile V of the stated
distribution. The gap V - Z[T] is split into a shift of the median and a remainder for each draw:

    path[t] = Z[t] + ramp(t) * shift + weight(t) * remainder

The ramp rises smoothly from the base year and then holds. Where a target is surer than the model,
`weight` is the regression of Z[t] on Z[T], which is how a normal series is conditioned on one of its
values. Where it is less sure, the extra doubt is about the level, so it builds up evenly and stays.
Each draw keeps its own ups and downs. In the run proper, each year's rates are scaled to meet the path.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri
from scipy.stats import rankdata

from mrpop.core.ages import bands
from mrpop.core.arrays import Floats, interpolation, ratio
from mrpop.core.findings import input_error
from mrpop.engine.cohorts import mix
from mrpop.engine.indicators import life_expectancy
from mrpop.engine.step import Rates, move_rates
from mrpop.judgement.levers import DRIVERS, MOVES, RATES, Claim, Levers, two_piece
from mrpop.judgement.scaling import aged
from mrpop.settings.judgement import Target

LOGGED = ("tfr", "immigration", "emigration")
COUNTED = ("immigration", "emigration", "net_international", "net_internal", "net_migration")
SEX = {"life_expectancy_female": 0, "life_expectancy_male": 1}
MOST_ROUNDS = 50


@dataclass(frozen=True)
class Series:
    """The targets for one quantity in one set of regions."""

    claim: Claim
    levers: Levers
    targets: Mapping[int, Target]
    """By projected year, counted from 0, in order."""

    @property
    def place(self) -> str:
        return self.claim.place

    @property
    def is_between_regions(self) -> bool:
        """Such targets disturb one another, so they are measured on a step and met together, as counts."""
        return bool(DRIVERS[self.claim.quantity].keys() & MOVES)

    def measure(self, rates: Rates, people: Floats) -> Floats:
        """[draw]: the quantity on its working scale, given the people at the start of the year."""
        quantity, regions = self.claim.quantity, self.claim.regions
        if quantity == "tfr":
            value = _pooled(rates.fertility[:, regions], people[:, regions, 0]).sum(axis=-1)
        elif quantity in SEX:
            mortality = _pooled(rates.mortality[:, regions, SEX[quantity]], people[:, regions, SEX[quantity]])
            value = life_expectancy(mortality, bands(mortality.shape[-1] - 1, 1))
        else:
            signs = DRIVERS[quantity]
            net = signs.get("immigration", 0) * rates.immigration
            if "emigration" in signs:
                net = net + signs["emigration"] * rates.emigration * _mid_year(rates, people)
            value = net[:, regions].sum(axis=(1, 2, 3))
        return np.asarray(np.log(value + 1e-300) if quantity in LOGGED else value)

    def path(self, pilot: Floats) -> Floats:
        """[draw, year]: what the quantity is to be, given what it would be if left alone."""
        at, years = list(self.targets), np.arange(pilot.shape[1])
        own = pilot[:, at]
        wanted = np.column_stack([self._quantiles(pilot[:, year], self.targets[year]) for year in at])
        shift = np.median(wanted, axis=0) - np.median(own, axis=0)
        ramp = PchipInterpolator([-1, *at, len(years)], [0, *shift, shift[-1]])(years)

        regression = np.linalg.lstsq(own - own.mean(axis=0), pilot - pilot.mean(axis=0))[0]
        even = interpolation(years, [-1, *at]).T[1:]
        weights = np.where((wanted.std(axis=0) < own.std(axis=0))[:, None], regression, even)
        path = pilot + ramp + (wanted - own - shift) @ weights
        path[:, at] = wanted
        return np.asarray(path)

    def _quantiles(self, own: Floats, target: Target) -> Floats:
        stated = np.array([target.median, *(target.interval or [target.median] * 2)])
        median, low, high = np.log(stated) if self.claim.quantity in LOGGED else stated
        if target.interval is None:
            return np.asarray(own - np.median(own) + median)
        scores = ndtri((rankdata(own, method="ordinal") - 0.5) / len(own))
        return two_piece(median, low, high, ndtri((1 + target.level) / 2), scores)

    def steer(self, rates: Rates, people: Floats, wanted: Floats, year: int) -> Rates:
        """The rates, scaled by one factor in each draw so that they give `wanted` [draw]: a secant search."""
        power = np.zeros(len(wanted))
        gap = wanted - self.measure(rates, people)
        stride = np.full(len(wanted), 0.05)
        tolerance = 1e-2 if self.claim.quantity == "net_international" else 1e-8
        for _ in range(MOST_ROUNDS):
            power = power + stride
            scaled = self._scaled(rates, power)
            before, gap = gap, wanted - self.measure(scaled, people)
            if np.all(np.abs(gap) <= tolerance):
                return scaled
            stride = np.clip(ratio(gap * stride, before - gap), -1, 1) * (np.abs(gap) > tolerance)
        raise input_error(
            "unreachable_judgement",
            self.claim.place,
            f"in some draws, no rates give the `{self.claim.quantity}` that the target implies for {year}.",
            "If some of its regions have targets of their own, narrow those or widen this one.",
        )

    def _scaled(self, rates: Rates, power: Floats) -> Rates:
        quantity, scaled = self.claim.quantity, {}
        for event, regions in self.levers.items():
            factor = np.exp(DRIVERS[quantity][event] * np.outer(power, regions))[..., None]
            if quantity in SEX:
                factor = np.where(np.arange(2) == SEX[quantity], factor, 1)
            scaled[RATES[event]] = getattr(rates, RATES[event]) * (
                factor if event == "births" else factor[..., None]
            )
        return replace(rates, **scaled)


def mean_path(quantity: str, path: Floats) -> Floats:
    """[1, year] from [draw, year], both on the working scale."""
    mean = natural(quantity, path).mean(axis=0, keepdims=True)
    return np.asarray(np.log(mean) if quantity in LOGGED else mean)


def natural(quantity: str, values: Floats) -> Floats:
    """From the working scale to the quantity's own."""
    return np.exp(values) if quantity in LOGGED else values


def _pooled(rates: Floats, people: Floats) -> Floats:
    """[draw, age] from [draw, region, age], weighted as the release's indicators are."""
    return np.asarray(np.average(rates, axis=1, weights=people + 1e-9))


def _mid_year(rates: Rates, people: Floats) -> Floats:
    """Roughly the year's person-years at each age. In a target's own year, counts are then met exactly."""
    arrivals = rates.pull * mix(np.swapaxes(rates.corridor, -1, -2), rates.push * people)
    hazard = rates.mortality + rates.emigration + move_rates(rates.push, rates.corridor, rates.pull)
    return np.asarray((people + aged(people) + rates.immigration + arrivals) / (2 + hazard))
