"""Random variates, of which the gamma and Poisson move smoothly with their parameters.

NumPy's samplers use more or fewer random numbers as their parameters vary, so one changed rate would
reshuffle the chance in every later cell. Here each cell has random numbers of its own, whatever the
rates. Two scenarios then meet the same luck, and their difference is not noise.

Normal and gamma variates are made in single precision, by short loops with no branches, which run eight
cells at a time. They are right to about six figures, and no normal one lies beyond 6.7.
"""

import math
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats, packed
from mrpop.machine.loops import Single, Singles, exp, inline, loop, polynomial, single_exp, single_log

LARGE_MEAN = 15
"""Above this, the Poisson quantile comes from its expansion about the normal (Giles 2016), which gives
every cumulative probability to within 0.0001."""
_SINE = tuple(Single((-1) ** term / math.factorial(2 * term + 1)) for term in range(5, -1, -1))
_NEAR, _REST_OF_LOG = Single(0.15), tuple(Single(-((-1) ** power) / power) for power in range(10, 3, -1))
"""The series of log(1 + x) from its fourth power on, for where the first three would cancel the rest."""
_ERFC = (
    0.17087277,
    -0.82215223,
    1.48851587,
    -1.13520398,
    0.27886807,
    -0.18628806,
    0.09678418,
    0.37409196,
    1.00002368,
    -1.26551223,
)
"""A fit to the complementary error function, right to 1.2e-7 of its value (Press and others 1992)."""
_CELLS_AT_ONCE = 64
_RUN = 1024
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_BELOW_ONE = Single(1 - 2.0**-24)


def normal(shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    """Standard normal variates, several times as fast as NumPy's."""
    return _normals(math.prod(shape), _key(random)).reshape(shape)


def gamma(shape: Floats, random: np.random.Generator) -> Floats:
    """Standard gamma variates. A shape of zero gives zero."""
    return _gammas(packed(shape).ravel(), _key(random)).reshape(shape.shape)


def poisson(mean: Floats, random: np.random.Generator) -> Floats:
    """The Poisson quantiles at the probabilities of `normal`'s variates."""
    return _poissons(packed(mean).ravel(), normal((mean.size,), random)).reshape(mean.shape)


def _key(random: np.random.Generator) -> Any:
    return random.integers(2**63, dtype=np.uint64)


@inline
def _fill_uniforms(uniforms: Singles, states: Any, turn: int) -> None:
    """The `turn`th uniform number of each cell, above 0 and at most 1, by the SplitMix64 hash."""
    for cell in range(len(states)):
        bits = states[cell] + np.uint64(turn << 40) * _STRIDE
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        uniforms[cell] = (Single(np.int32(bits >> np.uint64(33))) + Single(0.5)) * Single(2.0**-31)


@inline
def _fill_normals(normals: Singles, spare: Singles, states: Any, turn: int) -> None:
    """By the Box-Muller transform, with the sine from its series. It takes two turns."""
    _fill_uniforms(normals, states, turn)
    _fill_uniforms(spare, states, turn + 1)
    for cell in range(len(states)):
        angle, radius = Single(math.pi) * (normals[cell] - Single(0.5)), single_log(spare[cell])
        normals[cell] = np.sqrt(Single(-2) * radius) * angle * polynomial(_SINE, angle * angle)


@loop
def _normals(count: int, key: Any) -> Floats:
    variates, room, states = np.empty(count), np.empty((2, _RUN), Single), np.empty(_RUN, np.uint64)
    for first in range(0, count, _RUN):
        run = variates[first : first + _RUN]
        for cell in range(len(run)):
            states[cell] = key + np.uint64(first + cell) * _STRIDE
        _fill_normals(room[0], room[1], states[: len(run)], 0)
        for cell in range(len(run)):
            run[cell] = room[0, cell]
    return variates


@inline
def _try_gammas(tried: Singles, spare: Singles, shapes: Singles, states: Any, turn: int) -> None:
    """Marsaglia and Tsang (2000) for shape + 1. It takes three turns, and gives -1 if they are rejected."""
    _fill_normals(tried, spare, states, turn)
    _fill_uniforms(spare, states, turn + 2)
    for cell in range(len(states)):
        spare[cell] = single_log(spare[cell])
        tried[cell] /= np.sqrt(Single(9) * shapes[cell] + Single(6))
    for cell in range(len(states)):
        centre, gap, root = shapes[cell] + Single(2 / 3), tried[cell], Single(1) + tried[cell]
        near = (gap * gap) * (gap * gap) * polynomial(_REST_OF_LOG, gap)
        far = single_log(abs(root)) - gap * (Single(1) - gap * (Single(1 / 2) - gap * Single(1 / 3)))
        rejected = (root <= 0) | (spare[cell] > Single(3) * centre * (near if abs(gap) < _NEAR else far))
        tried[cell] = Single(-1) if rejected else centre * root * root * root


@loop
def _gammas(shape: Floats, key: Any) -> Floats:
    """A variate for shape + 1, times U^(1 / shape), serves for every shape. The one cell in twenty that is
    rejected moves to the front of its run, and is tried again."""
    variates, room = np.empty(shape.size), np.empty((3, _RUN), Single)
    states, places = np.empty(_RUN, np.uint64), np.empty(_RUN, np.uint64)
    tried, spare, shapes = room[0], room[1], room[2]
    for first in range(0, shape.size, _RUN):
        given, run = shape[first : first + _RUN], variates[first : first + _RUN]
        for cell in range(len(run)):
            states[cell], places[cell] = key + np.uint64(first + cell) * _STRIDE, cell
            shapes[cell] = given[cell]
        _fill_uniforms(spare, states[: len(run)], 0)
        for cell in range(len(run)):
            spare[cell] = single_exp(single_log(min(spare[cell], _BELOW_ONE)) / shapes[cell])
        for cell in range(len(run)):
            run[cell] = spare[cell] if given[cell] > 0 else 0.0
        waiting, turn = len(run), 1
        while waiting:
            _try_gammas(tried, spare, shapes, states[:waiting], turn)
            count, waiting, turn = waiting, 0, turn + 3
            for cell in range(count):
                if tried[cell] < 0:
                    states[waiting], places[waiting] = states[cell], places[cell]
                    shapes[waiting], waiting = shapes[cell], waiting + 1
                else:
                    run[places[cell]] *= tried[cell]
    return variates


@inline
def _probability_below(deviate: float) -> float:
    distance = abs(deviate) * math.sqrt(0.5)
    nearness = 2 / (2 + distance)
    tail = nearness * exp(polynomial(_ERFC, nearness) - distance * distance) / 2
    return tail if deviate < 0 else 1 - tail


@loop
def _poissons(mean: Floats, normal: Floats) -> Floats:
    """Small counts come from adding up probabilities, for a run of cells at a time and with no branches."""
    result, remaining, terms = np.empty(mean.size), np.empty(_CELLS_AT_ONCE), np.empty(_CELLS_AT_ONCE)
    for first in range(0, mean.size, _CELLS_AT_ONCE):
        means, deviates, counts = mean[first : first + _CELLS_AT_ONCE], normal[first:], result[first:]
        for cell in range(len(means)):
            expected, deviate = means[cell], deviates[cell]
            root, square = math.sqrt(expected), deviate * deviate
            skew = 1 / 3 + square * (1 / 6) - deviate * (2 + square) / (72 * root)
            skew += (-8 / 405 + 7 / 810 * square + square * square * (1 / 270)) / expected
            counts[cell] = np.floor(expected + root * deviate + skew) if expected > LARGE_MEAN else 0.0
        for cell in range(len(means)):
            terms[cell] = exp(-means[cell]) if means[cell] <= LARGE_MEAN else 0.0
            remaining[cell] = _probability_below(deviates[cell]) - terms[cell]
        count, going = 0, 1
        while going:
            count, going = count + 1, 0
            for cell in range(len(means)):
                more = (remaining[cell] > 0) & (terms[cell] > 1e-17)
                terms[cell] *= means[cell] * (1 / count)
                remaining[cell] -= terms[cell]
                counts[cell] += more
                going += more
        for cell in range(len(means)):
            if deviates[cell] <= -3 and means[cell] > LARGE_MEAN:
                counts[cell] = _far_below(means[cell], deviates[cell])
    return result


@inline
def _far_below(expected: float, deviate: float) -> float:
    """Begins far enough down that no probability is lost, yet not so far that the first underflows."""
    count = math.floor(expected - 10 * math.sqrt(expected)) if expected > 100 else 0
    term = math.exp(count * math.log(expected) - math.lgamma(count + 1) - expected)
    remaining = _probability_below(deviate) - term
    while remaining > 0 and count < expected:
        count += 1
        term *= expected / count
        remaining -= term
    return count
