"""Chance in the events themselves, as noise on the hazards that produce them.

Drawing hazards instead of counts keeps the accounts balanced and non-negative by construction, and
serves fractional populations as well as whole ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.engine.cohorts import Hazards, along
from mrpop.engine.variates import Bits, Single, fill_gammas, fill_luck, gamma, new_key, poisson
from mrpop.machine.loops import RUN, approximation, loop, polynomial

TRACE = 1e-12
"""Kept luck never quite removes an event, so that a known count can still be spread over the cells."""
_GROWTH = approximation(lambda hazard: np.expm1(hazard) / hazard, (0, 1), 3, Single)
_EXCESS = approximation(lambda scale: 1 / np.log1p(scale) - 1 / scale, (0, np.expm1(1)), 4, Single)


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
        return self._meet(name, expected, lambda own: poisson(own, self.random).astype(own.dtype))

    def hazards(self, name: str, expected: Floats, present: Floats, corridor: Floats) -> None:
        """Turn the `expected` array of `Hazards` into those that cohorts happen to meet. Apart from their
        immigrants, so many people are `present` on average."""

        def drawn(stacked: Floats) -> Floats:
            keys = [new_key(self.random) for _ in range(5)]
            leavers = _meet_events(stacked.reshape(len(stacked), -1), present.ravel(), tuple(keys[:-1]))
            offered = along(corridor.mT, leavers.reshape(present.shape))
            _meet_pulls(Hazards(*stacked).pull.ravel(), offered.ravel(), keys[-1])
            return stacked

        met = Hazards(*self._meet(name, expected, drawn))
        met.total_pull[:] = along(corridor, met.pull)

    def _meet(self, name: str, expected: Floats, draw: Callable[[Floats], Floats]) -> Floats:
        """Both this and `draw` may overwrite what they are given."""
        if self.kept is None:
            return draw(expected)
        if name not in self.kept:
            self.kept[name] = (ratio(draw(expected.copy()), expected) + TRACE).astype(expected.dtype)
        expected *= self.kept[name]
        return expected


@loop
def _meet_events(hazards: Floats, present: Floats, keys: tuple[Any, ...]) -> Floats:
    """Gives each cohort's expected leavers, in units of their total pull.

    Immigrants are gamma variates, which have a Poisson count's mean and variance. Each of the three competing
    hazards h becomes Gamma(shape h / log(1 + s), scale s). For any s, the expected share that survives is
    then exp(-h), and each cause keeps its expected share of exits. s is about 1 / people, set so that
    survivors have a binomial variance; in a cohort of under five they vary somewhat less.
    """
    leavers, room, bits = np.empty_like(present), np.empty((5, RUN), Single), np.empty(RUN, Bits)
    for first in range(0, len(present), RUN):
        cells = slice(first, first + RUN)
        immigrants, death, emigration = hazards[0][cells], hazards[1][cells], hazards[2][cells]
        leaving, total_pull, own, sent = hazards[3][cells], hazards[5][cells], present[cells], leavers[cells]
        run, shapes, people, scale, shape = room[0, : len(own)], room[1], room[2], room[3], room[4]
        for cell in range(len(run)):
            shapes[cell] = immigrants[cell]
        fill_gammas(run, shapes, bits, first, keys[0])
        for cell in range(len(run)):
            immigrants[cell], people[cell] = run[cell], Single(own[cell]) + run[cell] * Single(0.5)
        for cell in range(len(run)):
            expected = leaving[cell] * people[cell] / total_pull[cell]
            sent[cell] = expected if total_pull[cell] > 0 else Single(0)
        for cell in range(len(run)):
            total = min(Single(death[cell] + emigration[cell] + leaving[cell]), Single(1))
            scale[cell] = polynomial(_GROWTH, total) / max(people[cell] - Single(0.5), Single(1))
        for cell in range(len(run)):
            shape[cell] = Single(1) / scale[cell] + polynomial(_EXCESS, scale[cell])
        for kind in range(1, 4):
            hazard = hazards[kind][cells]
            for cell in range(len(run)):
                shapes[cell] = Single(hazard[cell]) * shape[cell]
            fill_gammas(run, shapes, bits, first, keys[kind])
            for cell in range(len(run)):
                hazard[cell] = run[cell] * scale[cell]
    return leavers


@loop
def _meet_pulls(pull: Floats, offered: Floats, key: Any) -> None:
    """With the luck that gives `pull * offered` arrivals a Poisson variance (less, below one)."""
    room, bits = np.empty((2, RUN), Single), np.empty(RUN, Bits)
    for first in range(0, len(pull), RUN):
        given, each = pull[first : first + RUN], offered[first : first + RUN]
        run, shapes = room[0, : len(given)], room[1]
        for cell in range(len(run)):
            shapes[cell] = max(Single(given[cell] * each[cell]), Single(1))
        fill_luck(run, shapes, bits, first, key)
        for cell in range(len(run)):
            given[cell] *= run[cell]
