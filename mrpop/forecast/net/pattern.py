"""How net migration is spread over ages and sexes, beyond what its total implies.

The total is spread by the standard schedule. The pattern is the rest, and sums to zero: the students whom a
town gains, and the graduates whom it loses. It is a mean of the past that favours recent years, shrunk
towards the nation's where a region is small. Its future error is in proportion to that mean's past errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mrpop.core.ages import bands, membership
from mrpop.core.arrays import Floats, Integers, sum_within
from mrpop.core.dataset import Net
from mrpop.core.schedules import standard_migration, standard_net_migration
from mrpop.forecast.net.persistence import FEW, USUAL_SIZE
from mrpop.forecast.net.pool import internal_turnover, split
from mrpop.forecast.series import own_scale, wandering
from mrpop.models.terms.priors import AgePattern
from mrpop.prepare.incomplete.windows import spans_of
from mrpop.settings.constants import Constants

BAND = 5


@dataclass(frozen=True)
class Replacement:
    """Departures are in proportion to a region's people of each age, but arrivals are not. They go with its
    parent's people of that age, and with the region's size. So a cohort that is unusually large in one region
    thins out there, and a small one fills up. Arrays are [region, sex, age]."""

    past: Floats
    """The people who had the past rates."""
    arrivals: Floats
    """The rate of arriving that lay behind the past net rate."""
    parents: Integers

    def rates(self, people: Floats) -> Floats:
        """What the past net rates gain when they meet these `people`. A parent gains nothing in all."""
        growth = people.sum(axis=(1, 2), keepdims=True) / self.past.sum(axis=(1, 2), keepdims=True)
        alike, above = self.past * growth, sum_within(people, self.parents, 0)
        alike *= above / sum_within(alike, self.parents, 0)
        gained = self.arrivals * (alike - people)
        return np.asarray(gained / people - sum_within(gained, self.parents, 0) / above)


@dataclass(frozen=True)
class Pattern:
    national: Floats
    regional: Floats
    """Past means [region or 1, sex, age]."""
    national_error: Floats
    regional_error: Floats
    """Standard deviations [region or 1, 1, band]."""
    band_to_age: Floats
    total: Floats
    """[region]: the net rate for all ages that went with those means."""
    constants: Constants
    replacement: Replacement | None = None

    def mean(self, year: int) -> Floats:
        """[region, sex, age] in a future year, counted from zero. A region's own pattern lasts, since it
        comes from what the place offers. The nation's comes from the events of the day, and fades."""
        left = np.exp(-(year + 0.5) / self.constants.pattern_nation_lasting)
        return np.asarray(left * self.national + self.regional)

    def kept(self, total: Floats) -> Floats:
        """How much of the pattern is left at this `total` rate [..., region]. A wave's goes with it."""
        wave = self.constants.pattern_wave
        return np.asarray(np.minimum(np.hypot(total, wave) / np.hypot(self.total, wave), 1))

    def draw(self, draws: int, random: np.random.Generator, factors: Floats) -> Iterator[Floats]:
        """Each year's errors [draw, region, sex, band]. Their size is known only roughly, so each place's
        has a scale of its own, as its total has. The `factors` [year, region] are on the regions' errors."""
        constants, alike = self.constants, self.constants.pattern_error_sex_correlation

        def errors(spread: Floats, factors: Floats) -> Iterator[Floats]:
            scale = own_scale(np.zeros((draws, len(spread), 1, 1)), 0, constants.pattern_degrees, random)
            size, singles = (draws, len(spread), 2, spread.shape[-1]), scale.astype(np.float32)

            def scaled(normal: Floats, factor: Floats) -> Floats:
                normal[:, :, 1] = alike * normal[:, :, 0] + (1 - alike**2) ** 0.5 * normal[:, :, 1]
                return np.multiply(normal * singles, spread * factor[:, None, None], dtype=np.float32)

            return map(scaled, wandering(size, constants.pattern_error_memory, random), factors)

        return map(
            np.add,
            errors(self.national_error, np.ones((len(factors), 1))),
            errors(self.regional_error, factors),
        )


def without_jumps(net: Net) -> xr.Dataset:
    """`Net.by_age`, less each lone jump at the ages of the region's people, and with where it `has_jump`."""
    totals, by_age = net.totals, net.by_age
    overlap, people = spans_of(by_age).overlap(spans_of(totals)), by_age["exposure"].values
    jumps = (overlap @ (totals["count"] - totals["usual"]).values)[..., None, None]
    count = by_age["count"] - jumps * people / people.sum(axis=(2, 3), keepdims=True)
    return by_age.assign(
        count=count, has_jump=(("period", "region"), overlap @ totals["has_jump"].values > 0)
    )


def pattern(
    by_age: xr.Dataset,
    has_national: bool,
    has_regional: bool,
    constants: Constants,
    parents: Integers | None = None,
) -> Pattern:
    """Net migration keeps the age pattern of recent years, with errors like that rule's past ones."""
    length = by_age["length"].values
    count, exposure = (by_age[name].values * length[:, None, None, None] for name in ("count", "exposure"))
    middle, now = by_age["period"].values - length / 2, by_age["period"].values[-1]
    schedule = standard_migration(count.shape[-1] - 1)
    total = _Past(count.sum(axis=(2, 3)), exposure.sum(axis=(2, 3)) + 1, middle, constants).recent(now)[0]
    spread = exposure * standard_net_migration(len(schedule) - 1)
    count = count - spread * count.sum(axis=(2, 3), keepdims=True) / spread.sum(axis=(2, 3), keepdims=True)
    nation = _Past(count.sum(axis=1, keepdims=True), exposure.sum(axis=1, keepdims=True), middle, constants)
    parents = np.zeros(count.shape[1], int) if parents is None else parents
    shared = exposure * sum_within(count, parents, 1) / sum_within(exposure, parents, 1)
    regions = replace(nation, moves=count - shared, people=exposure)
    member = membership(bands(len(schedule) - 1 - (len(schedule) - 1) % BAND, BAND), len(schedule) - 1)
    means, errors, has_jump = [], [], by_age["has_jump"].values
    nation, regions = nation.without(has_jump.min(axis=1, keepdims=True)), regions.without(has_jump)
    for is_wanted, past in ((has_national, nation), (has_regional, regions)):
        means.append(is_wanted * _shrunk(*past.recent(now), schedule, constants))
        banded = replace(past, moves=past.moves @ member, people=past.people @ member)
        errors.append(is_wanted * _past_error(banded, schedule @ member / member.sum(axis=0)))
    people = by_age["exposure"].values[-1].sum(axis=(1, 2), keepdims=True)
    national, regional = errors[0] * constants.pattern_nation_spread, errors[1] * wildness(people, constants)
    arrivals = split(means[1], internal_turnover(people, constants))[0]
    replacement = Replacement(np.tensordot(regions.weights(now), regions.people, 1), arrivals, parents)
    return Pattern(
        means[0],
        means[1],
        national,
        regional,
        member.T,
        total,
        constants,
        replacement if has_regional else None,
    )


def wildness(people: Floats, constants: Constants) -> Floats:
    """A factor on the pattern's past errors, which are mostly those of large regions."""
    size = np.maximum(people, FEW) / USUAL_SIZE["region"]
    return np.asarray(constants.pattern_region_spread * size**constants.pattern_size_power)


@dataclass(frozen=True)
class _Past:
    """Net `moves` and person-years [period, ...], and the `middle` of each period."""

    moves: Floats
    people: Floats
    middle: Floats
    constants: Constants

    def without(self, has_jump: np.ndarray) -> "_Past":
        """The ages in a jump are not migrants', so its period counts only where a place has no other."""
        weight = np.where(has_jump & ~has_jump.all(axis=0), 1e-6, 1)[..., None, None]
        return replace(self, moves=self.moves * weight, people=self.people * weight)

    def weights(self, now: float) -> Floats:
        """[period]: they favour the latest before `now`."""
        ago = np.where(self.middle <= now, now - self.middle, np.inf)
        return np.asarray(np.exp((ago.min() - ago) / self.constants.pattern_memory))

    def recent(self, now: float) -> tuple[Floats, Floats]:
        """The weighted mean rate before `now`, and the person-years that it is as precise as."""
        weights = self.weights(now)
        lived = np.tensordot(weights, self.people, 1)
        return np.tensordot(weights, self.moves, 1) / lived, lived**2 / np.tensordot(
            weights**2, self.people, 1
        )


def _shrunk(rates: Floats, lived: Floats, schedule: Floats, constants: Constants) -> Floats:
    """The posterior mean under a Gaussian process, whose size at each age comes from all the series."""
    chance, weight = constants.net_moves * (schedule + 1) / lived, constants.pattern_weight
    prior = (constants.pattern_size * schedule) ** 2
    weights = (prior / (prior + chance)) ** 2
    excess = np.sum(weights * (rates**2 - chance), axis=(0, 1))
    variance = np.maximum((excess + weight * prior) / (weights.sum(axis=(0, 1)) + weight), prior / 4)
    size, stretches = np.tile(np.sqrt(variance), 2), ((16, 24, constants.pattern_stretch),)
    shape = AgePattern(constants.pattern_length, False, constants.pattern_sex_correlation, stretches)
    covariance = np.outer(size, size) * shape.covariance(2, bands(len(schedule) - 1, 1))
    solved = [
        np.linalg.solve(covariance + np.diag(noise.ravel()), seen.ravel())
        for seen, noise in zip(rates, chance, strict=True)
    ]
    return np.reshape(solved @ covariance, rates.shape)


def _past_error(past: _Past, schedule: Floats) -> Floats:
    """[series, 1, band]: how far each run of five years lay from the mean of those before, beyond chance."""
    constants, middle = past.constants, past.middle
    prior, moves = (constants.pattern_size * schedule) ** 2, constants.net_moves * (schedule + 1)
    squares, weights = (
        constants.pattern_weight * prior,
        np.full(len(schedule), float(constants.pattern_weight)),
    )
    for start in np.arange(middle[-1] + 0.25 - BAND, middle[0], -BAND)[:4]:
        if (after := (middle >= start) & (middle < start + BAND)).any():
            (expected, lived), later = past.recent(start), past.people[after].sum(axis=0)
            chance = moves * (1 / lived + 1 / later)
            weight = (prior / (prior + chance)) ** 2 / 2
            error = past.moves[after].sum(axis=0) / later - expected
            squares = squares + np.sum(weight * (error**2 - chance), axis=(0, 1))
            weights = weights + weight.sum(axis=(0, 1))
    chance = moves / past.recent(middle[-1])[1].mean(axis=1, keepdims=True)
    return np.asarray(np.sqrt(np.maximum(squares / weights, prior / 16) + 1 / (1 / chance + 1 / prior)))
