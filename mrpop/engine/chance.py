"""Chance in the events themselves, as noise on the hazards that produce them.

Drawing hazards instead of counts keeps the accounts balanced and non-negative by construction, and
serves fractional populations as well as whole ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.engine.variates import gamma, poisson

TRACE = 1e-12
"""Kept luck never quite removes an event, so that a known count can still be spread over the cells."""


def uneven_split(
    smooth: Floats, member: Floats, unevenness: float, draws: int, random: np.random.Generator
) -> Floats:
    """Draws of the single ages behind a grouped population, each with the same group totals.

    `smooth` [region, sex, age] is the smooth split, and `member` [age, group] says which group holds each
    age. Real ages are uneven, and until a cohort has crossed a whole group that shows in its totals.
    """
    shape = 1 / (unevenness**2 + 1 / np.maximum(smooth, 1))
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
            total = np.clip(stacked.sum(axis=0), 1e-6, 1)
            growth = 1 + (np.exp(total) - 1) / (total * np.maximum(people - 0.5, 1))  # 1 + s
            return np.asarray(gamma(stacked * (1 / np.log(growth)), self.random) * (growth - 1))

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
