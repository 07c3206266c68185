"""Annual rates from census transitions.

A transition compares two addresses some years apart. It misses onward and return moves, and mixes all
the ages passed through. So the annual rates are found by running them forward with the projection's
own engine, and scaling push, pull and corridor in turn until they give back the transitions.
"""

from collections.abc import Sequence

import numpy as np

from mrpop.ages import AgeGroup, membership
from mrpop.arrays import Floats, ratio
from mrpop.forecast.single_ages import ages_passed, blend
from mrpop.projection.engine import Rates, step

Factors = tuple[Floats, Floats, Floats]
"""Push [region, sex, age], corridor [origin, destination] and pull [region, sex, age]."""

ROUNDS = 25


def run_forward(annual: Factors, population: Floats, groups: Sequence[AgeGroup], interval: int) -> Floats:
    """The share of each origin's survivors found in each region, [origin, destination, sex, end group].

    `population` [region, sex, age] weights the ages within a group.
    """
    push, corridor, pull = annual
    nothing = np.zeros_like(push)
    rates = Rates(nothing[:, 0], np.zeros(()), nothing, nothing, nothing, push, corridor, pull)
    start = np.zeros_like(push)
    start[..., :-interval] = population[..., interval:]
    by_origin = np.eye(len(push))[..., None, None] * start
    for _ in range(interval):
        by_origin = step(by_origin, rates)[0]
    found = by_origin @ membership(groups, push.shape[-1] - 1)
    return ratio(found, found.sum(axis=1, keepdims=True))


def annual_factors(shares: Factors, population: Floats, groups: Sequence[AgeGroup], interval: int) -> Factors:
    """Annual factors by single age that reproduce the factored transition `shares`, by end group."""
    open_age = population.shape[-1] - 1
    to_ages = blend(ages_passed(groups, open_age, interval)).T
    elsewhere = 1 - np.eye(len(population))
    at_risk = (population @ membership(groups, open_age))[:, None] * elsewhere[..., None, None]
    target = at_risk * np.einsum("osa,od,dsa->odsa", *shares)
    push, corridor, pull = (
        np.exp(np.log(shares[0]) @ to_ages) / interval,
        shares[1],
        np.exp(np.log(shares[2]) @ to_ages),
    )

    for _ in range(ROUNDS):
        # One round of proportional fitting on the movers, each scaling then applied to its factor.
        movers = at_risk * run_forward((push, corridor, pull), population, groups, interval)
        by_origin = ratio(target.sum(axis=1), movers.sum(axis=1), 1)
        movers *= by_origin[:, None]
        by_destination = ratio(target.sum(axis=0), movers.sum(axis=0), 1)
        movers *= by_destination
        push = push * np.exp(_bounded_log(by_origin) @ to_ages)
        pull = pull * np.exp(_bounded_log(by_destination) @ to_ages)
        corridor = corridor * ratio(target.sum(axis=(2, 3)), movers.sum(axis=(2, 3)))
    return push, corridor, pull


def _bounded_log(scaling: Floats) -> Floats:
    """A step that is the log near one, but stays small where no annual rates could give the transitions."""
    return np.asarray(0.3 * np.tanh(np.log(scaling) / 0.3))
