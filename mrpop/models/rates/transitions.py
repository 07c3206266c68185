"""Annual rates from census transitions.

A transition compares two addresses some years apart. It misses onward and return moves, and mixes all
the ages passed through. So the annual rates are found by running them forward with the projection's
own engine, and scaling push, corridor and pull in turn until they give back the transitions.
"""

from collections.abc import Sequence

import numpy as np

from mrpop.core.ages import AgeGroup, ages_passed, blend, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.engine.cohorts import mix
from mrpop.engine.step import Rates, step
from mrpop.models.rates.interface import Factors

ROUNDS = 25


def run_forward(
    annual: Factors, population: Floats, groups: Sequence[AgeGroup], interval: int, origin: int
) -> Floats:
    """The share of an origin's survivors found in each region, [destination, sex, end group].

    `population` [region, sex, age] weights the ages within a group.
    """
    push, corridor, pull = annual
    nothing, people = np.zeros_like(push), np.zeros_like(push)
    rates = Rates(nothing[:, 0], np.zeros(()), nothing, nothing, nothing, push, corridor, pull)
    people[origin, :, :-interval] = population[origin, :, interval:]
    for _ in range(interval):
        people = step(people, rates)[0]
    found = people @ membership(groups, push.shape[-1] - 1)
    return ratio(found, found.sum(axis=0))


def annual_factors(shares: Factors, population: Floats, groups: Sequence[AgeGroup], interval: int) -> Factors:
    """Annual factors by single age that reproduce the factored transition `shares`, by end group."""
    open_age = population.shape[-1] - 1
    to_ages = blend(ages_passed(groups, open_age, interval)).T
    at_risk, elsewhere = population @ membership(groups, open_age), 1 - np.eye(len(population))
    arrivals = shares[2] * mix((shares[1] * elsewhere).T, at_risk * shares[0])
    push, corridor, pull = (
        np.exp(np.log(shares[0]) @ to_ages) / interval,
        shares[1],
        np.exp(np.log(shares[2]) @ to_ages),
    )

    for _ in range(ROUNDS):
        # One round of proportional fitting on the movers, each scaling then applied to its factor.
        by_origin, by_corridor, arrived = np.empty_like(at_risk), np.empty_like(corridor), 0 * arrivals
        for origin, others in enumerate(elsewhere[..., None, None]):
            found = run_forward((push, corridor, pull), population, groups, interval, origin)
            wanted = shares[0][origin] * shares[1][origin, :, None, None] * shares[2]
            movers, target = at_risk[origin] * others * np.array([found, wanted])
            by_origin[origin] = ratio(target.sum(axis=0), movers.sum(axis=0), 1)
            movers *= by_origin[origin]
            by_corridor[origin] = ratio(target.sum(axis=(1, 2)), movers.sum(axis=(1, 2)))
            arrived += movers * by_corridor[origin, :, None, None]
        push = push * np.exp(_bounded_log(by_origin) @ to_ages)
        pull = pull * np.exp(_bounded_log(ratio(arrivals, arrived, 1)) @ to_ages)
        corridor = corridor * by_corridor
    return push, corridor, pull


def _bounded_log(scaling: Floats) -> Floats:
    """A step that is the log near one, but stays small where no annual rates could give the transitions."""
    return np.asarray(0.3 * np.tanh(np.log(scaling) / 0.3))
