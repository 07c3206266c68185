"""Chance in the events themselves, as noise on the hazards that produce them.

Drawing hazards instead of counts keeps the accounts balanced and non-negative by construction, and
serves fractional populations as well as whole ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats, packed, ratio
from mrpop.engine.variates import gamma, poisson
from mrpop.machine.loops import log1p, loop, polynomial

UNEVENNESS = 0.04
"""How far one single age typically lies from a smooth curve through its neighbours, beyond chance."""
TRACE = 1e-12
"""Kept luck never quite removes an event, so that a known count can still be spread over the cells."""
_GROWTH = tuple(1 / math.factorial(power) for power in range(12, 0, -1))
"""The series of (exp(x) - 1) / x, right to nine figures up to x = 1."""


def uneven_split(smooth: Floats, member: Floats, draws: int, random: np.random.Generator) -> Floats:
    """Draws of the single ages behind a grouped population, each with the same group totals.

    `smooth` [region, sex, age] is the smooth split, and `member` [age, group] says which group holds each
    age. Real ages are uneven, and until a cohort has crossed a whole group that shows in its totals.
    """
    shape = 1 / (UNEVENNESS**2 + 1 / np.maximum(smooth, 1))
    uneven = smooth * random.gamma(shape, 1 / shape, (draws, *smooth.shape))
    return np.asarray(uneven * (ratio(smooth @ member, uneven @ member) @ member.T))


@dataclass(frozen=True)
class Chance:
    """The luck of one step. Each use of it has a name."""

    random: np.random.Generator
    kept: dict[str, Floats] | None = None
    """If given, each outcome is kept here as a multiple of what was expected. The step can then be
    taken again, with other rates but the same luck."""

    def count(self, name: str, expected: Floats) -> Floats:
        return self._meet(name, expected, lambda: poisson(expected, self.random))

    def hazards(self, name: str, people: Floats, expected: list[Floats]) -> list[Floats]:
        """The hazard of each competing exit that a cohort of `people` happens to meet.

        A hazard h becomes Gamma(shape h / log(1 + s), scale s). For any s, the expected share that
        survives is then exactly exp(-h), and each cause keeps its expected share of exits. s is about
        1 / people, set so that survivors have a binomial variance; in a cohort of under five they vary
        somewhat less.
        """
        stacked = np.stack(expected)

        def drawn() -> Floats:
            cohorts = packed(np.broadcast_to(people, stacked.shape[1:])).ravel()
            shape, scale = _shape_and_scale(packed(stacked).reshape(len(stacked), -1), cohorts)
            variates = gamma(shape, self.random)
            return np.multiply(variates, scale, out=variates).reshape(stacked.shape)

        return list(self._meet(name, stacked, drawn))

    def luck(self, name: str, expected: Floats) -> Floats:
        """Factors with mean one that give `expected` events a Poisson variance (less, below one event)."""
        shape = np.maximum(expected, 1)
        return self._meet(name, shape, lambda: gamma(shape, self.random)) / shape

    def _meet(self, name: str, expected: Floats, draw: Callable[[], Floats]) -> Floats:
        if self.kept is None:
            return draw()
        if name not in self.kept:
            self.kept[name] = ratio(draw(), expected) + TRACE
        return expected * self.kept[name]


@loop
def _shape_and_scale(hazards: Floats, people: Floats) -> tuple[Floats, Floats]:
    """Of the gammas for `hazards` [exit, cohort]. A cohort's exits share one scale."""
    shape, scale, size = np.empty(hazards.shape), np.zeros(len(people)), np.empty(len(people))
    for cause in range(len(hazards)):
        for cohort in range(len(people)):
            scale[cohort] += hazards[cause, cohort]
    for cohort in range(len(people)):
        scale[cohort] = polynomial(_GROWTH, min(scale[cohort], 1.0)) / max(people[cohort] - 0.5, 1.0)
    for cohort in range(len(people)):
        size[cohort] = 1 / log1p(scale[cohort])
    for cause in range(len(hazards)):
        for cohort in range(len(people)):
            shape[cause, cohort] = hazards[cause, cohort] * size[cohort]
    return shape, scale
