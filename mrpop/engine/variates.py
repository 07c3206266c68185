"""Random variates, of which the gamma and Poisson move smoothly with their parameters.

NumPy's samplers use more or fewer random numbers as their parameters vary, so one changed rate would
reshuffle the chance in every later cell. Here each cell has random numbers of its own, whatever the
rates. Two scenarios then meet the same luck, and their difference is not noise.

SciPy's quantile functions would do the same, but take some sixty times as long. Gamma variates are made
in single precision, by short loops with no branches, which run eight cells at a time. A call of the system's
logarithm, exponential or sine would prevent that, so those are series here, right to about six figures.
`docs/projection.md` says what this saves.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, pdtrik

from mrpop.core.arrays import Floats, packed
from mrpop.machine.loops import inline, loop

Single = np.float32
Singles = NDArray[np.float32]

LARGE_MEAN = 15
"""Above this, the Poisson quantile comes from its expansion about the normal (Giles 2016), which gives
every cumulative probability to within 0.0001. It fails far below the mean, where SciPy's is used."""
_ROOT_HALF = int(Single(math.sqrt(0.5)).view(np.int32))
_ROUNDER = Single(1.5 * 2**23)
"""Adding it rounds a number, and leaves the result in the lowest bits, faster than a conversion would."""
_ARTANH = tuple(Single(2 / odd) for odd in (9, 7, 5, 3, 1))
_EXPONENTIAL = tuple(Single(1 / math.factorial(power)) for power in range(7, -1, -1))
_SINE = tuple(Single((-1) ** term / math.factorial(2 * term + 1)) for term in range(5, -1, -1))
_NEAR, _REST_OF_LOG = Single(0.15), tuple(Single(-((-1) ** power) / power) for power in range(10, 3, -1))
"""The series of log(1 + x) from its fourth power on, for where the first three would cancel the rest."""
_RUN = 1024
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_BELOW_ONE = Single(1 - 2.0**-24)


def gamma(shape: Floats, random: np.random.Generator) -> Floats:
    """Standard gamma variates. A shape of zero gives zero."""
    return _gammas(packed(shape).ravel(), random.integers(2**63, dtype=np.uint64)).reshape(shape.shape)


def poisson(mean: Floats, random: np.random.Generator) -> Floats:
    """Poisson variates, as the quantiles at one uniform number for each cell."""
    means, uniform = packed(mean).ravel(), random.random(mean.size)
    counts, large = _small_quantiles(means, uniform), np.flatnonzero(means > LARGE_MEAN)
    counts[large] = _large_quantiles(means[large], uniform[large])
    return counts.reshape(mean.shape)


@loop
def _small_quantiles(mean: Floats, uniform: Floats) -> Floats:
    """By adding up probabilities."""
    counts = np.zeros(mean.size)
    for cell in range(mean.size):
        if 1 - uniform[cell] < mean[cell] <= LARGE_MEAN:  # the chance of none is at least 1 - mean
            count, term = 0, math.exp(-mean[cell])
            remaining = uniform[cell] - term
            while remaining > 0 and term > 1e-17:
                count += 1
                term *= mean[cell] / count
                remaining -= term
            counts[cell] = count
    return counts


def _large_quantiles(mean: Floats, uniform: Floats) -> Floats:
    deviate, root = ndtri(uniform), np.sqrt(mean)
    square = deviate * deviate
    skew = 1 / 3 + square / 6 - deviate * (2 + square) / (72 * root)
    skew += (-8 / 405 + 7 / 810 * square + square * square / 270) / mean
    counts, far = np.floor(mean + root * deviate + skew), deviate <= -3
    counts[far] = np.ceil(pdtrik(uniform[far], mean[far]))
    return np.asarray(counts)


@inline
def _polynomial(coefficients: tuple[Any, ...], value: Any) -> Any:
    """The highest power's coefficient comes first."""
    result = coefficients[0]
    for coefficient in coefficients[1:]:
        result = result * value + coefficient
    return result


@inline
def _log(value: Single) -> Any:
    """Of a finite number above 1e-37: by its binary exponent, and the series of artanh for the rest."""
    bits = Single(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
    rest = np.int32(bits - (exponent << 23)).view(np.float32)
    tangent = (rest - Single(1)) / (rest + Single(1))
    return tangent * _polynomial(_ARTANH, tangent * tangent) + Single(exponent) * Single(math.log(2))


@inline
def _exp(value: Single) -> Any:
    """Of a number below 88: a power of two times Taylor's series. Below -87 it is zero."""
    shifted = value * Single(1 / math.log(2)) + _ROUNDER
    rest = value - (shifted - _ROUNDER) * Single(math.log(2))
    power = np.int32((Single(shifted).view(np.int32) + 127) << 23).view(np.float32)
    return Single(0) if value < Single(-87) else _polynomial(_EXPONENTIAL, rest) * power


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
        angle, radius = Single(math.pi) * (normals[cell] - Single(0.5)), _log(spare[cell])
        normals[cell] = np.sqrt(Single(-2) * radius) * angle * _polynomial(_SINE, angle * angle)


@inline
def _try_gammas(tried: Singles, spare: Singles, shapes: Singles, states: Any, turn: int) -> None:
    """Marsaglia and Tsang (2000) for shape + 1. It takes three turns, and gives -1 if they are rejected."""
    _fill_normals(tried, spare, states, turn)
    _fill_uniforms(spare, states, turn + 2)
    for cell in range(len(states)):
        spare[cell] = _log(spare[cell])
        tried[cell] /= np.sqrt(Single(9) * shapes[cell] + Single(6))
    for cell in range(len(states)):
        centre, gap, root = shapes[cell] + Single(2 / 3), tried[cell], Single(1) + tried[cell]
        near = (gap * gap) * (gap * gap) * _polynomial(_REST_OF_LOG, gap)
        far = _log(abs(root)) - gap * (Single(1) - gap * (Single(1 / 2) - gap * Single(1 / 3)))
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
            spare[cell] = _exp(_log(min(spare[cell], _BELOW_ONE)) / shapes[cell])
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
