"""Gamma and Poisson variates that move smoothly with their parameters.

NumPy's samplers use more or fewer random numbers as their parameters vary, so one changed rate would
reshuffle the chance in every later cell. Here each cell has random numbers of its own, whatever the
rates. Two scenarios then meet the same luck, and their difference is not noise.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mrpop.arrays import Floats

compiled: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(error_model="numpy")

LARGE_MEAN = 15
"""Above this, the Poisson quantile comes from its expansion about the normal (Giles 2016), which gives
every cumulative probability to within 0.0001."""


def gamma(shape: Floats, random: np.random.Generator) -> Floats:
    """Standard gamma variates. A shape of zero gives zero."""
    key = random.integers(2**63, dtype=np.uint64)
    variates = _gamma(np.ravel(shape).astype(float), random.standard_normal(shape.size), key)
    return np.reshape(variates, shape.shape)


def poisson(mean: Floats, random: np.random.Generator) -> Floats:
    variates = _poisson(np.ravel(mean).astype(float), random.standard_normal(mean.size))
    return np.reshape(variates, mean.shape)


@compiled
def _uniform(key: Any, cell: int, turn: int) -> float:
    """A cell's `turn`th uniform number, strictly between 0 and 1, by the SplitMix64 hash."""
    bits = key + np.uint64(cell + (turn << 40)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def _gamma(shape: Floats, normal: Floats, key: Any) -> Floats:
    """Marsaglia and Tsang (2000) for shape + 1, then times U^(1 / shape): exact for every shape."""
    variates = np.zeros(shape.size)
    for cell in range(shape.size):
        if not shape[cell] > 0:
            continue
        centre, deviate, turn = shape[cell] + 2 / 3, normal[cell], 1
        while True:
            cube, uniform = (1 + deviate / math.sqrt(9 * centre)) ** 3, _uniform(key, cell, turn)
            if cube > 0 and (
                uniform < 1 - 0.0331 * deviate**4
                or math.log(uniform) < deviate**2 / 2 + centre * (1 - cube + math.log(cube))
            ):
                break
            radius = math.sqrt(-2 * math.log(_uniform(key, cell, turn + 1)))
            deviate = radius * math.cos(2 * math.pi * _uniform(key, cell, turn + 2))
            turn += 3
        variates[cell] = centre * cube * math.exp(math.log(_uniform(key, cell, 0)) / shape[cell])
    return variates


@compiled
def _poisson(mean: Floats, normal: Floats) -> Floats:
    """The Poisson quantile at each normal deviate's probability."""
    counts = np.zeros(mean.size)
    for cell in range(mean.size):
        expected, deviate = mean[cell], normal[cell]
        if expected > LARGE_MEAN and deviate > -3:
            root, square = math.sqrt(expected), deviate**2
            skew = 1 / 3 + square / 6 - deviate * (2 + square) / (72 * root)
            skew += (-8 / 405 + 7 / 810 * square + square**2 / 270) / expected
            counts[cell] = math.floor(expected + root * deviate + skew)
            continue
        # Begin far enough down that no probability is lost, yet not so far that the first underflows.
        count = max(math.floor(expected - 10 * math.sqrt(expected)), 0)
        term = math.exp(count * math.log(expected + 1e-300) - expected - math.lgamma(count + 1))
        remaining = math.erfc(-deviate / math.sqrt(2)) / 2 - term
        while remaining > 0 and (count < expected or term > 1e-17):
            count += 1
            term *= expected / count
            remaining -= term
        counts[cell] = count
    return counts
