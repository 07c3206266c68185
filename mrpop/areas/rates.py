"""One year's rates of all the areas, from their parents' in the same draws.

For area a of parent p, at each sex and age:

    births, deaths, emigration   rate[a] = rate[p] * departure[a] / mean departure in p
    immigration                  the same, for each person of the area's reference population
    all net migration            net[a] = net[p] + relative[a] - mean relative in p

Means are over the people of a central projection, so that a parent's areas together have its rates. An area's
reference population is its central share of its parent's people in that draw. Moves within the country are
what is left of net migration, and go through one pool, as `mrpop.forecast.net.pool` describes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mrpop.areas.departures import Departure
from mrpop.areas.past import TURNOVER
from mrpop.core.arrays import Floats, Integers, sum_by
from mrpop.core.proportion import is_large
from mrpop.core.schedules import standard_migration
from mrpop.engine.cohorts import pool_corridor
from mrpop.engine.step import Rates
from mrpop.forecast.net.pool import internal_turnover
from mrpop.machine.loops import loop
from mrpop.settings.project import Project

OF_BOTH_SEXES = ("mortality", "immigration", "emigration", TURNOVER)
GROWTH = ("adjustment", "correction")
"""The rates that every area takes from its parent as they are."""


class ParentsYear(NamedTuple):
    """One year of the parents' projection. Arrays are [draw, parent, sex, age]."""

    rates: Rates
    people: Floats
    """In the middle of the year."""
    internal: Floats
    """The rate of net migration from other parents."""


class Reference(NamedTuple):
    """One year of the areas' central projection."""

    people: Floats
    """[area, sex, age], in the middle of the year."""
    totals: Floats
    """[parent, sex, age]."""
    means: Mapping[str, Floats]
    """[parent, sex, age]: of each departure."""


@dataclass(frozen=True)
class Areas:
    """What sets each area apart from its parent, and does not change."""

    parents: Integers
    departures: Mapping[str, Departure]
    factors: Floats
    """[each of `OF_BOTH_SEXES`, area, sex and age]: the departures, but for moves the turnover itself."""
    precision: type

    @classmethod
    def of(
        cls, base: Floats, parents: Integers, departures: Mapping[str, Departure], project: Project
    ) -> Self:
        factors = np.ones((len(OF_BOTH_SEXES), *base.shape))
        for factor, name in zip(factors, OF_BOTH_SEXES, strict=True):
            factor *= departures[name].factor if name in departures else 1
        if TURNOVER in departures:  # those who enter the pool and return to their own area have not moved
            elsewhere = 1 - base.sum(axis=(1, 2), keepdims=True) / base.sum()
            factors[-1] *= departures[TURNOVER].parents_rates / np.maximum(elsewhere, 0.1)
        else:
            factors[-1] = internal_turnover(base, project.constants) * standard_migration(base.shape[-1] - 1)
        precision = (
            np.float32 if is_large(project.projection.draws, len(base), project.projection.horizon) else float
        )
        return cls(
            parents, departures, factors.reshape(len(factors), len(base), -1).astype(precision), precision
        )

    def reference(self, people: Floats) -> Reference:
        totals, means = sum_by(people, self.parents), {}
        for name, own in self.departures.items():
            sexes = slice(1 if name == "fertility" else None)
            means[name] = sum_by(own.factor * people[:, sexes], self.parents) / totals[:, sexes]
        return Reference(people.astype(self.precision), totals, means)

    def rates(
        self, above: ParentsYear, reference: Reference, levels: Mapping[str, Floats], relative: Floats
    ) -> Rates:
        """`levels` [draw, area] multiply the departures, and `relative` is [draw, area, sex, age]."""
        rates, parents, (draws, *_) = above.rates, self.parents, above.people.shape
        arriving, ones = rates.immigration / above.people, np.ones((draws, len(parents)))
        own = {"mortality": rates.mortality, "immigration": arriving, "emigration": rates.emigration}
        of_parents = np.stack(
            [
                *(rate / reference.means.get(name, 1) for name, rate in own.items()),
                above.internal + arriving - rates.emigration,
                above.people / reference.totals,
                np.broadcast_to(reference.totals, arriving.shape),
            ]
        )
        found: Floats = np.empty((5, draws, *reference.people.shape), self.precision)
        _by_cell(
            parents,
            of_parents.reshape(*of_parents.shape[:3], -1).astype(self.precision, copy=False),
            self.factors,
            np.stack([levels.get(name, ones) for name in OF_BOTH_SEXES], dtype=self.precision),
            reference.people.reshape(len(parents), -1),
            relative.reshape(draws, len(parents), -1),
            found.reshape(*found.shape[:3], -1),
        )
        mortality, immigration, emigration, push, pull = found
        fertility: Floats = (rates.fertility / reference.means["fertility"][:, 0]).astype(self.precision)[
            :, parents
        ]
        fertility *= self.departures["fertility"].factor[:, 0].astype(self.precision)
        fertility *= levels.get("fertility", ones).astype(self.precision)[..., None]
        growth: dict[str, Any] = {
            name: np.broadcast_to(rate.astype(self.precision), arriving.shape)[:, parents]
            for name in GROWTH
            if (rate := getattr(rates, name)) is not None
        }
        return Rates(
            fertility,
            rates.male_share,
            mortality,
            emigration,
            immigration,
            push,
            pool_corridor(len(parents)),
            pull,
            **growth,
            streams={name: share[:, parents] for name, share in rates.streams.items()},
        )


@loop
def _by_cell(
    parents: Integers,
    of_parents: Floats,
    factors: Floats,
    levels: Floats,
    reference: Floats,
    relative: Floats,
    found: Floats,
) -> None:
    """Fills `found`. Arrays end with [draw, area or parent, cell], or some of those."""
    # Indexing, unlike unpacking, tells the compiler that each part is contiguous.
    dying, arriving, emigrating = of_parents[0], of_parents[1], of_parents[2]
    all_net, size, totals = of_parents[3], of_parents[4], of_parents[5]
    mortality, immigration, emigration, push, pull = found[0], found[1], found[2], found[3], found[4]
    draws, areas, cells = relative.shape
    real = relative.dtype.type
    inward, half = np.empty(cells, real), np.empty(cells, real)
    for n in range(draws):
        mean, pool = np.zeros(all_net.shape[1:], real), np.full(cells, 1e-30, real)
        for a in range(areas):
            p = parents[a]
            for c in range(cells):
                mean[p, c] += relative[n, a, c] * reference[a, c]
        common = all_net[n] - mean / totals[n]
        for a in range(areas):
            p = parents[a]
            of_deaths, of_arrivals, of_emigrants, of_moves = levels[:, n, a]
            for c in range(cells):
                mortality[n, a, c] = dying[n, p, c] * factors[0, a, c] * of_deaths
            # A loop that touched all these arrays at once would not run several cells at a time.
            for c in range(cells):
                emigration[n, a, c] = emigrating[n, p, c] * factors[2, a, c] * of_emigrants
            for c in range(cells):
                inward[c] = arriving[n, p, c] * factors[1, a, c] * of_arrivals
            for c in range(cells):
                half[c] = (common[p, c] + relative[n, a, c] - inward[c] + emigration[n, a, c]) * real(0.5)
            for c in range(cells):
                turnover = factors[3, a, c] * of_moves
                gross = np.sqrt(turnover * turnover + half[c] * half[c])
                push[n, a, c], half[c] = max(gross - half[c], real(0)), max(gross + half[c], real(0))
            for c in range(cells):
                immigration[n, a, c] = inward[c] * reference[a, c] * size[n, p, c]
            for c in range(cells):
                pull[n, a, c] = entering = half[c] * reference[a, c] * size[n, p, c]
                pool[c] += entering
        for a in range(areas):
            for c in range(cells):
                pull[n, a, c] /= pool[c]
