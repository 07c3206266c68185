"""Iterative proportional fitting of flows that are held in factored form.

For origin o, destination d, and a cell c such as a sex and age:

    flow[o, d, c] = push[o, c] * corridor[o, d] * pull[d, c]
"""

from collections.abc import Callable

import numpy as np

from mrpop.core.arrays import Floats, ratio

TOLERANCE = 1e-10
"""The fit has settled once a round changes no push or pull by more than this share."""

Margin = Floats | Callable[[Floats], Floats]
"""[..., region, cell]. One that is known only in part is a function, which corrects an estimate of it."""


def fit_factors(
    departures: Margin,
    corridors: Floats | None,
    arrivals: Margin,
    start: tuple[Floats, Floats | None, Floats],
    rounds: int = 1000,
) -> tuple[Floats, Floats, Floats]:
    """Scale the push, corridor and pull of `start` in turn, until their flows have these margins.

    `corridors` [..., origin, destination] are the flows summed over cells. Without them the corridor stays
    as it starts, where None stands for one between any two regions.
    """
    push, corridor, pull = start
    for done in range(rounds):
        before = push, pull
        push = _meeting(departures, push, elsewhere(pull) if corridor is None else corridor @ pull)
        pull = _meeting(arrivals, pull, elsewhere(push) if corridor is None else corridor.mT @ push)
        if corridors is not None:
            corridor = ratio(corridors, push @ pull.mT)
        if done and np.allclose(before, (push, pull), rtol=TOLERANCE, atol=0):
            break
    return push, 1 - np.eye(push.shape[-2]) if corridor is None else corridor, pull


def factor_margins(departures: Floats, corridors: Floats, arrivals: Floats) -> tuple[Floats, Floats, Floats]:
    """The factors of flows whose three margins are all known."""
    return fit_factors(departures, corridors, arrivals, (departures, corridors, np.ones_like(arrivals)))


def elsewhere(by_region: Floats) -> Floats:
    """For each region of [..., region, cell], the sum over all the others."""
    return np.asarray(np.einsum("...rc->...c", by_region)[..., None, :] - by_region)


def _meeting(margin: Margin, factor: Floats, others: Floats) -> Floats:
    """The factor that gives the margin when it is multiplied by `others`."""
    return ratio(margin(factor * others) if callable(margin) else margin, others)
