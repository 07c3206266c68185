"""Random variates, of which the gamma and Poisson move smoothly with their parameters.

NumPy's samplers use more or fewer random numbers as their parameters vary, so one changed rate would
reshuffle the chance in every later cell. Here each cell has random numbers of its own, whatever the
rates. Two scenarios then meet the same luck, and their difference is not noise.

SciPy's quantile functions would do the same, but take a hundred times as long. Normal and gamma variates are
made in single precision, with a logarithm and an exponential that are right to about four figures.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, pdtrik

from mrpop.core.arrays import Floats, packed, precision_of
from mrpop.machine.loops import RUN, approximation, fused, inline, loop, polynomial

Single = np.float32
Singles = NDArray[np.float32]

LARGE_MEAN = 15
"""Above this, the Poisson quantile comes from its expansion about the normal (Giles 2016), which gives
every cumulative probability to within 0.0001. It fails far below the mean, where SciPy's is used."""
_ROOT_HALF = int(Single(math.sqrt(0.5)).view(np.int32))
_ROUNDER = Single(1.5 * 2**23)
"""Adding it rounds a number, and leaves the result in the lowest bits, faster than a conversion would."""
_LOGARITHM = approximation(lambda rest: np.log2(1 + rest) / rest, (0.5**0.5 - 1, 2**0.5 - 1), 4, Single)
_POWER = approximation(np.exp2, (-0.5, 0.5), 4, Single)
_NORMAL_BITS = 12
_UNIFORM_STEP = Single(2.0 ** (_NORMAL_BITS - 32))
_MIDDLES = ndtri((np.arange(2**_NORMAL_BITS) + 0.5) / 2**_NORMAL_BITS)
_NORMALS = (_MIDDLES / _MIDDLES.std()).astype(Single)
"""Equally likely values, out to 3.7 standard deviations."""
Bits = np.uint32


def new_key(random: np.random.Generator) -> Any:
    """With a cell's number, it fixes that cell's random numbers."""
    return random.integers(2**62, dtype=np.int64)


def normals(size: tuple[int, ...], random: np.random.Generator) -> Floats:
    """Standard normal variates, in single precision and several times as fast as NumPy's."""
    return np.reshape(_normals(math.prod(size), new_key(random)), size)


def gamma(shape: Floats, random: np.random.Generator) -> Floats:
    """Standard gamma variates, in the precision of their shapes. A shape of zero gives zero."""
    return _gammas(packed(shape, precision_of(shape)).ravel(), new_key(random)).reshape(shape.shape)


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
def _log2(value: Single) -> Any:
    """Of a finite number above 1e-37: by its binary exponent, and a polynomial for the rest."""
    bits = Single(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
    rest = np.int32(bits - (exponent << 23)).view(np.float32) - Single(1)
    return fused(rest, polynomial(_LOGARITHM, rest), Single(exponent))


@inline
def _exp2(value: Single) -> Any:
    """Of a number below 127: a whole power times a polynomial for the rest. Below -87 it is zero."""
    shifted = value + _ROUNDER
    power = np.int32((Single(shifted).view(np.int32) + 127) << 23).view(np.float32)
    return Single(0) if value < Single(-87) else polynomial(_POWER, value - (shifted - _ROUNDER)) * power


@inline
def _mixed(bits: Any, shift: int) -> Any:
    return np.bitwise_xor(bits, np.right_shift(bits, Bits(shift)))


@inline
def _fill_normals(run: Singles, bits: Any, first: int, key: Any) -> None:
    """For the cells from `first` on. Each has 32 random `bits`, from a hash of its number, and the lowest
    choose its normal. Operators, unlike NumPy's functions, would widen them to 64."""
    start, later = Bits(key + first), Bits(key >> 30)
    for cell in range(len(run)):
        own = np.multiply(np.add(Bits(cell), start), Bits(0x9E3779B1))
        own = np.multiply(np.add(_mixed(own, 16), later), Bits(0x7FEB352D))
        bits[cell] = _mixed(np.multiply(_mixed(own, 15), Bits(0x846CA68B)), 16)
    for cell in range(len(run)):
        run[cell] = _NORMALS[np.bitwise_and(bits[cell], Bits(2**_NORMAL_BITS - 1))]


@inline
def _luck(normal: Single, shape: Single) -> Any:
    """For a shape of one or more, nearly a gamma variate over its shape: the cube of a normal, as Wilson and
    Hilferty found, here with a mean of one and a variance within 1% of 1 / shape."""
    square = fused(Single(9), shape, Single(-2))
    size = np.sqrt(square)
    root = max(size + normal, Single(0))
    return root * root * root / (size * (square + Single(3)))


@inline
def fill_luck(run: Singles, shapes: Singles, bits: Any, first: int, key: Any) -> None:
    _fill_normals(run, bits, first, key)
    for cell in range(len(run)):
        run[cell] = _luck(run[cell], shapes[cell])


@inline
def fill_gammas(run: Singles, shapes: Singles, bits: Any, first: int, key: Any) -> None:
    """A variate for shape + 1, times U^(1 / shape), serves for every shape. The `shapes` are used up."""
    _fill_normals(run, bits, first, key)
    for cell in range(len(run)):
        shape = shapes[cell] + Single(1)
        run[cell] = _luck(run[cell], shape) * shape
    for cell in range(len(run)):
        highest = Single(np.int32(np.right_shift(bits[cell], Bits(_NORMAL_BITS))))
        shapes[cell] = _log2(fused(highest, _UNIFORM_STEP, _UNIFORM_STEP / Single(2))) / abs(shapes[cell])
    for cell in range(len(run)):
        run[cell] *= _exp2(shapes[cell])


@loop
def _normals(count: int, key: Any) -> Any:
    variates, bits = np.empty(count, Single), np.empty(RUN, Bits)
    for first in range(0, count, RUN):
        _fill_normals(variates[first : first + RUN], bits, first, key)
    return variates


@loop
def _gammas(shape: Floats, key: Any) -> Floats:
    variates, room, bits = np.empty_like(shape), np.empty((2, RUN), Single), np.empty(RUN, Bits)
    for first in range(0, len(shape), RUN):
        given, found = shape[first : first + RUN], variates[first : first + RUN]
        run, shapes = room[0, : len(given)], room[1]
        for cell in range(len(run)):
            shapes[cell] = given[cell]
        fill_gammas(run, shapes, bits, first, key)
        for cell in range(len(run)):
            found[cell] = run[cell]
    return variates
