"""The Poisson log-normal likelihood, with each cell's noise integrated out.

If a count y is Poisson with mean exp(u), and u is normal with mean m and variance s, then

    log P(y) = y m + y^2 s / 2 - log y! + h(m + y s),        h(x) = log E exp(-exp(x + sqrt(s) Z))

So one function h serves every cell. It comes from Laplace's method with two further terms, which is
right to 1e-4 for a noise of standard deviation 0.5 and to 2e-3 for 1, and is read from a table. Since P
obeys the heat equation, its derivative by s is half its second derivative by m.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op

from mrpop.core.arrays import Floats, Tensor
from mrpop.machine.loops import inline, loop
from mrpop.models.rates.counts import SUPPRESSED, UNKNOWN

Curve = tuple[float, float, float]
"""A value, its slope and its curvature."""

FIRST, STEP = -10.0, 0.125
PUBLISHED_KNOTS, SUPPRESSED_KNOTS = 320, 128


@inline
def _transform(x: float, variance: float) -> Curve:
    """h(x). The integrand peaks at x - w, where w + log w = x + log s."""
    z = x + math.log(variance)
    w = z - math.log(z) * (1 - 1 / z) if z > 1 else 1 / (1 + math.exp(-max(z, -700.0)))
    for _ in range(1 if z > 25 else 4 if z > -30 else 0):
        w *= (1 + z - math.log(w)) / (1 + w)
    a, b = w / (1 + w), 1 / (1 + w)
    s = min(variance, 4.0)  # far beyond any posterior, the series must not invent a mode
    first, second = a * (5 * a - 3) / 24, a * (((15 * a - 25) * a + 11) * a - 1) / 48
    by_a = s * (b * (10 * a - 3) / 24 - first)
    by_a += s * s * b * (b * (((60 * a - 75) * a + 22) * a - 1) / 48 - 2 * second)
    return (
        -w * (w + 2) / (2 * variance) - math.log1p(w) / 2 + s * b * (first + s * b * second),
        -w / variance - a * b / 2 + a * b * b * by_a,
        -a / variance - a * b * b * (1 - 2 * a) / 2,
    )


@inline
def _below(mean: float, variance: float, limit: int) -> Curve:
    """log P(y < limit)."""
    largest, total, slope, square = -np.inf, 0.0, 0.0, 0.0
    for count in range(limit):
        h, rise, bend = _transform(mean + count * variance, variance)
        value = count * (mean + count * variance / 2) - math.lgamma(count + 1) + h
        kept, weight = (
            (math.exp(largest - value), 1.0) if value > largest else (1.0, math.exp(value - largest))
        )
        largest = max(largest, value)
        total = kept * total + weight
        slope = kept * slope + weight * (count + rise)
        square = kept * square + weight * ((count + rise) ** 2 + bend)
    return largest + math.log(total), slope / total, square / total - (slope / total) ** 2


@inline
def _cubics(variance: float, limit: int) -> Floats:
    """[knot, power]: the cubics through the values and slopes of h, and then of log P(y < limit)."""
    table = np.zeros((PUBLISHED_KNOTS + SUPPRESSED_KNOTS, 4))
    for knot in range(len(table) if limit else PUBLISHED_KNOTS):
        if knot < PUBLISHED_KNOTS:
            value, slope, _ = _transform(FIRST + STEP * knot, variance)
        else:
            value, slope, _ = _below(FIRST + STEP * (knot - PUBLISHED_KNOTS), variance, limit)
        table[knot, 0], table[knot, 1] = value, slope * STEP
    for knot in range(len(table) - 1):
        rise = table[knot + 1, 0] - table[knot, 0]
        table[knot, 2] = 3 * rise - 2 * table[knot, 1] - table[knot + 1, 1]
        table[knot, 3] = table[knot, 1] + table[knot + 1, 1] - 2 * rise
    return table


@loop
def _total(
    lasting: Floats, loading: Floats, time: Floats, noise: Floats, coded: Floats, offset: Floats, limit: Any
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    by_lasting, by_loading, by_time = np.zeros(lasting.shape), np.zeros(lasting.shape), np.zeros(len(time))
    variance, total, by_variance = noise[0], 0.0, 0.0
    table = _cubics(variance, limit[0])
    for period in range(coded.shape[0]):
        effect, by_effect = time[period], 0.0
        for row in range(coded.shape[1]):
            for cell in range(coded.shape[2]):
                code = coded[period, row, cell]
                if code == UNKNOWN:
                    continue
                mean = offset[period, row, cell] + lasting[row, cell] + loading[row, cell] * effect
                hidden, count = code == SUPPRESSED, max(code, 0.0)
                place = (mean + count * variance - FIRST) * (1 / STEP)
                if 0 <= place < (SUPPRESSED_KNOTS if hidden else PUBLISHED_KNOTS) - 1:
                    knot, part = int(place) + PUBLISHED_KNOTS * hidden, place - int(place)
                    linear, square, cube = table[knot, 1], table[knot, 2], table[knot, 3] * part
                    value = table[knot, 0] + part * (linear + part * (square + cube))
                    slope = (linear + part * (2 * square + 3 * cube)) * (1 / STEP)
                    bend = (2 * square + 6 * cube) * (1 / STEP**2)
                elif hidden:
                    value, slope, bend = _below(mean, variance, limit[0])
                else:
                    value, slope, bend = _transform(mean + count * variance, variance)
                slope += count
                total += value + count * (mean + count * variance / 2)
                by_variance += (slope * slope + bend) / 2
                by_lasting[row, cell] += slope
                by_loading[row, cell] += slope * effect
                by_effect += slope * loading[row, cell]
        by_time[period] = by_effect
    return np.full(1, total), by_lasting, by_loading, by_time, np.full(1, by_variance)


class _Likelihood(Op):  # type: ignore[misc]
    """Returns the log likelihood, then its derivatives by the first four inputs."""

    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Apply:
        results = [pt.tensor(dtype="float64", shape=(None,) * count) for count in (1, 2, 2, 1, 1)]
        return Apply(self, [pt.as_tensor(value) for value in inputs], results)

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        for output, result in zip(outputs, _total(*inputs), strict=True):
            output[0] = result

    def L_op(self, _: Sequence[Tensor], outputs: Sequence[Tensor], weights: Sequence[Tensor]) -> list[Tensor]:
        return [
            *(weights[0].sum() * slope for slope in outputs[1:]),
            *(DisconnectedType()() for _ in range(3)),
        ]

    def connection_pattern(self, _: Apply) -> list[list[bool]]:
        return [[index < 4, *[False] * 4] for index in range(7)]


def log_likelihood(
    lasting: Tensor,
    loading: Tensor,
    time: Tensor,
    variance: Tensor,
    coded: Tensor,
    offset: Tensor,
    limit: Tensor,
) -> Tensor:
    """Of `Counts.coded`, less the log factorials of the published counts, where

        m[t, row, cell] = offset[t, row, cell] + lasting[row, cell] + loading[row, cell] * time[t]

    `variance` and `limit` are vectors of one element.
    """
    return _Likelihood()(lasting, loading, time, variance, coded, offset, limit)[0].sum()
