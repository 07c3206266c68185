"""Chance in the events themselves, as noise on the hazards that produce them.

Drawing hazards instead of counts keeps the accounts balanced and non-negative by construction, and
serves fractional populations as well as whole ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.engine.variates import (
    RUN,
    Bits,
    Single,
    fill_gammas,
    fill_luck,
    gamma,
    new_key,
    poisson,
    polynomial,
)
from mrpop.machine.loops import loop

TRACE = 1e-12
"""Kept luck never quite removes an event, so that a known count can still be spread over the cells."""
_GROWTH = tuple(Single(1 / math.factorial(power)) for power in range(5, 0, -1))
"""The series of (exp(h) - 1) / h."""
_ARTANH = tuple(Single(2 / odd) for odd in range(11, 0, -2))


def uneven_split(
    smooth: Floats, member: Floats, unevenness: float, draws: int, random: np.random.Generator
) -> Floats:
    """Draws of the single ages behind a grouped population, each with the same group totals.

    `smooth` [region, sex, age] is the smooth split, and `member` [age, group] says which group holds each
    age. Real ages are uneven, and until a cohort has crossed a whole group that shows in its totals.
    """
    shape = 1 / (unevenness**2 + 1 / np.maximum(smooth, 1))
    uneven = smooth / shape * gamma(np.broadcast_to(shape, (draws, *smooth.shape)), random)
    return np.asarray(uneven * (ratio(smooth @ member, uneven @ member) @ member.T))


@dataclass(frozen=True)
class Chance:
    """The luck of one step. Each use of it has a name."""

    random: np.random.Generator
    kept: dict[str, Floats] | None = None
    """If given, each outcome is kept here as a multiple of what was expected. The step can then be
    taken again, with other rates but the same luck."""

    def count(self, name: str, expected: Floats) -> Floats:
        """Whole numbers of events."""
        return self._meet(name, expected, lambda: poisson(expected, self.random).astype(expected.dtype))

    def amount(self, name: str, expected: Floats) -> Floats:
        """Events with the same mean and variance, in a fifth of the time."""
        return self._meet(name, expected, lambda: gamma(expected, self.random))

    def hazard(self, name: str, spread: tuple[Floats, Floats], expected: Floats) -> Floats:
        """The hazard of one exit that cohorts happen to meet, given their `scatter`."""
        return self._meet(name, expected, partial(self._drawn, _hazards_met, expected, *spread))

    def pull(self, name: str, expected: Floats, offered: Floats) -> Floats:
        """With the luck that gives `expected * offered` arrivals a Poisson variance (less, below one)."""
        return self._meet(name, expected, partial(self._drawn, _pulls_met, expected, offered))

    def _drawn(self, variates: Callable[..., Floats], expected: Floats, *others: Floats) -> Floats:
        flat = (array.ravel() for array in (expected, *others))
        return variates(*flat, new_key(self.random)).reshape(expected.shape)

    def _meet(self, name: str, expected: Floats, draw: Callable[[], Floats]) -> Floats:
        if self.kept is None:
            return draw()
        if name not in self.kept:
            self.kept[name] = (ratio(draw(), expected) + TRACE).astype(expected.dtype)
        return expected * self.kept[name]


def scatter(people: Floats, *exits: Floats) -> tuple[Floats, Floats]:
    """How far chance scatters the hazards of cohorts of so many `people`, as s and 1 / log(1 + s).

    Each of their three competing hazards h becomes Gamma(shape h / log(1 + s), scale s). For any s, the
    expected share that survives is then exp(-h), and each cause keeps its expected share of exits. s is about
    1 / people, set so that survivors have a binomial variance; in a cohort of under five they vary somewhat
    less.
    """
    return _scatter(*(array.ravel() for array in (people, *exits)))


@loop
def _scatter(people: Floats, first: Floats, second: Floats, third: Floats) -> tuple[Any, Any]:
    scale, shape = np.empty(len(people), Single), np.empty(len(people), Single)
    for cell in range(len(people)):
        total = min(Single(first[cell] + second[cell] + third[cell]), Single(1))
        scale[cell] = own = polynomial(_GROWTH, total) / max(Single(people[cell]) - Single(0.5), Single(1))
        tangent = own / (own + Single(2))
        shape[cell] = Single(1) / (tangent * polynomial(_ARTANH, tangent * tangent))
    return scale, shape


@loop
def _hazards_met(hazard: Floats, scale: Floats, shape: Floats, key: Any) -> Floats:
    met, room, bits = np.empty_like(hazard), np.empty((3, RUN), Single), np.empty(RUN, Bits)
    for first in range(0, len(met), RUN):
        cells = slice(first, first + RUN)
        given, each, times, found = hazard[cells], shape[cells], scale[cells], met[cells]
        run, shapes = room[0, : len(given)], room[1]
        for cell in range(len(run)):
            shapes[cell] = Single(given[cell]) * each[cell]
        fill_gammas(run, shapes, room[2], bits, first, key)
        for cell in range(len(run)):
            found[cell] = run[cell] * times[cell]
    return met


@loop
def _pulls_met(pull: Floats, offered: Floats, key: Any) -> Floats:
    met, room, bits = np.empty_like(pull), np.empty((2, RUN), Single), np.empty(RUN, Bits)
    for first in range(0, len(met), RUN):
        cells = slice(first, first + RUN)
        given, each, found = pull[cells], offered[cells], met[cells]
        run, shapes = room[0, : len(given)], room[1]
        for cell in range(len(run)):
            shapes[cell] = max(Single(given[cell] * each[cell]), Single(1))
        fill_luck(run, shapes, bits, first, key)
        for cell in range(len(run)):
            found[cell] = given[cell] * run[cell]
    return met
