"""From a year's rates by age to the hazards of the cohorts that pass through those ages."""

from collections.abc import Mapping, Sequence

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.engine.cohorts import Hazards, along, by_origin
from mrpop.machine.loops import loop

EVENTS = ("immigration", "deaths", "emigration", "internal_out", "internal_in")
"""The event that each of the `Hazards` leads to."""


def by_cohort(by_age: Sequence[Floats], corridor: Floats) -> list[Floats]:
    """The arrays of `Hazards` of the newborn, and of the older cohorts.

    `by_age` has the immigrants, mortality, emigration, push and pull, all alike in shape and precision.
    """
    *shape, ages = by_age[0].shape
    flat = [by_origin(array, corridor) for array in (*by_age, along(corridor, by_age[-1]))]
    return [each.reshape(len(flat), *shape, -1) for each in _hazards(ages, *flat)]


def scale_hazards(hazards: Hazards, scale: Mapping[str, Floats], corridor: Floats) -> None:
    """In place, by the factors that `scale` has for any events."""
    for event, own in zip(EVENTS, hazards, strict=False):
        if event in scale:
            np.multiply(own, scale[event], out=own, dtype=own.dtype)
    if "internal_in" in scale:
        hazards.total_pull[:] = along(corridor, hazards.pull)


@loop
def _hazards(ages: int, *rates: Floats) -> tuple[Floats, Floats]:
    """From [draw, region, sex and age]. A cohort chooses destinations by the pull at its two ages, weighted
    by how many move at each. The two cohorts that pass through a closed age take half its immigrants each."""
    push, pull, total_pull = rates[3], rates[4], rates[5]
    (draws, regions, cells), half = push.shape, push.dtype.type(0.5)
    newborn, older = np.empty((6, push.size // ages), push.dtype), np.empty((6, push.size), push.dtype)
    moves = np.empty((regions, cells), push.dtype)
    for n in range(draws):
        moving = np.zeros(cells, push.dtype)
        for o in range(regions):
            for c in range(cells):
                moving[c] += push[n, o, c]
        for kind in range(6):
            for o in range(regions if kind > 2 else 0):
                first, second = (
                    push[n, o] if kind == 3 else moving,
                    pull[n, o] if kind == 4 else total_pull[n, o],
                )
                for c in range(cells):
                    moves[o, c] = first[c] * second[c]
            own = (moves if kind > 2 else rates[kind][n]).ravel()
            found, born = older[kind, n * own.size :], newborn[kind, n * own.size // ages :]
            for c in range(own.size - 1):
                found[c] = (own[c] + own[c + 1]) * half
            for row in range(own.size // ages):
                last = (row + 1) * ages - 1
                born[row], found[last] = own[row * ages], own[last]
                if kind == 0:
                    born[row], found[last - 1] = born[row] * half, own[last - 1] * half
    return newborn, older
