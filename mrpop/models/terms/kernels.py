"""The sums over every cell of a table, and their derivatives.

All concern the expected count

    exposure[t, o, c] * push[o, c] * by_age[t, c] * corridor[t, o, d] * pull[d, c]

for period t, origin o, destination d and cell c. A table of events is the case of one destination.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mrpop.core.arrays import Floats
from mrpop.machine.loops import inline, loop, polynomial, total

MOST_REGIONS_IN_DOUBLE = 40
"""Beyond this, matrix products are most of the work, and single precision halves it. Each corridor's expected
count is then right to about seven figures."""
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ARTANH = tuple(2 / odd for odd in range(19, 0, -2))


@loop
def expected_events(push: Floats, by_age: Floats, by_region: Floats, exposure: Floats) -> tuple[Floats, ...]:
    """The expected count of a whole table of events, and its derivatives by each factor."""
    periods, regions, cells = exposure.shape
    push_slope, age_slope = np.zeros(push.shape), np.zeros(by_age.shape)
    region_slope, expected = np.empty(by_region.shape), np.empty(cells)
    for t in range(periods):
        for o in range(regions):
            factor = by_region[t, o]
            for c in range(cells):
                expected[c] = exposure[t, o, c] * push[o, c] * by_age[t, c] * factor
            for c in range(cells):
                push_slope[o, c] += expected[c]
                age_slope[t, c] += expected[c]
            region_slope[t, o] = total(expected)
    return np.array(region_slope.sum()), push_slope / push, age_slope / by_age, region_slope / by_region


def over_cells(push: Floats, by_age: Floats, pull: Floats, exposure: Floats) -> tuple[Floats]:
    """[period, origin, destination]: the expected count summed over cells, before the corridor."""
    return (_summed(_movers(exposure, push, by_age, pull), pull).astype(float, copy=False),)


def over_cells_slopes(
    weight: Floats, push: Floats, by_age: Floats, pull: Floats, exposure: Floats
) -> tuple[Floats, Floats, Floats]:
    """The derivatives by push, by_age and pull, given the derivative by `over_cells`."""
    return _slopes(weight, _movers(exposure, push, by_age, pull), push, by_age, pull, exposure)


def negative_binomial(push: Floats, by_age: Floats, pull: Floats, *others: Floats) -> tuple[Floats, ...]:
    """The sum of (totals + shape) * log(1 + expected / shape), and its derivatives by all but the last two.

    The `others` are `lasting`, `leaving`, `entering`, `shape`, `totals` and `exposure`. The expected total is
    `over_cells[t, o, d] * lasting[o, d] * leaving[t, o] * entering[t, d]`.
    """
    movers = _movers(exposure := others[-1], push, by_age, pull)
    overall, *slopes = _negative_binomial(summed := _summed(movers, pull), *others[:-1])
    return overall, *_slopes(summed, movers, push, by_age, pull, exposure), *slopes


def _summed(movers: Floats, pull: Floats) -> Floats:
    return np.asarray(movers @ pull.T.astype(movers.dtype)).reshape(-1, len(pull), len(pull))


def _slopes(
    weight: Floats, movers: Floats, push: Floats, by_age: Floats, pull: Floats, exposure: Floats
) -> tuple[Floats, Floats, Floats]:
    weight = weight.reshape(len(movers), -1).astype(movers.dtype, copy=False)
    onward = np.dot(weight, pull.astype(movers.dtype)).reshape(exposure.shape)
    return *_movers_slopes(onward, exposure, push, by_age), (weight.T @ movers).astype(float)


def _movers(exposure: Floats, push: Floats, by_age: Floats, pull: Floats) -> Floats:
    """[period x origin, cell]."""
    movers = np.empty(exposure.shape, np.float32 if len(pull) > MOST_REGIONS_IN_DOUBLE else float)
    _fill_movers(movers, exposure, push, by_age)
    return movers.reshape(-1, exposure.shape[2])


@loop
def _fill_movers(movers: Floats, exposure: Floats, push: Floats, by_age: Floats) -> None:
    periods, regions, cells = exposure.shape
    for t in range(periods):
        for o in range(regions):
            for c in range(cells):
                movers[t, o, c] = exposure[t, o, c] * push[o, c] * by_age[t, c]


@loop
def _movers_slopes(onward: Floats, exposure: Floats, push: Floats, by_age: Floats) -> tuple[Floats, Floats]:
    periods, regions, cells = exposure.shape
    push_slope, age_slope = np.zeros(push.shape), np.zeros(by_age.shape)
    for t in range(periods):
        for o in range(regions):
            for c in range(cells):
                weight = onward[t, o, c] * exposure[t, o, c]
                push_slope[o, c] += weight * by_age[t, c]
                age_slope[t, c] += weight * push[o, c]
    return push_slope, age_slope


@inline
def _log(value: float) -> float:
    """By its binary exponent and the series of artanh, several cells at a time. It is NaN unless finite."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    rest = np.int64(bits - (exponent << 52)).view(np.float64)
    tangent = (rest - 1) / (rest + 1)
    series = tangent * polynomial(_ARTANH, tangent * tangent)
    return float(series + np.int32(exponent) * math.log(2) + 0 * value)


@loop
def _negative_binomial(
    summed: Floats, lasting: Floats, leaving: Floats, entering: Floats, shape: Floats, totals: Floats
) -> tuple[Floats, ...]:
    """The derivative by `summed` takes its place."""
    periods, regions, _ = summed.shape
    lasting_slope, leaving_slope = np.zeros(lasting.shape), np.empty(leaving.shape)
    entering_slope, room = np.zeros(entering.shape), np.empty((4, regions))
    logs, slopes, weights, losses = room[0], room[1], room[2], room[3]
    size, overall, by_shape = shape.item(), 0.0, 0.0
    for t in range(periods):
        for o in range(regions):
            factor = leaving[t, o] / size
            for d in range(regions):
                slopes[d] = summed[t, o, d] * lasting[o, d] * entering[t, d] * factor
            for d in range(regions):
                logs[d] = _log(1 + slopes[d])
                losses[d] = (totals[t, o, d] + size) * logs[d]
            for d in range(regions):
                weight = (totals[t, o, d] + size) / (1 + slopes[d])
                slopes[d], weights[d] = weight * slopes[d], weight * entering[t, d] * factor
            for d in range(regions):
                lasting_slope[o, d] += weights[d] * summed[t, o, d]
            for d in range(regions):
                summed[t, o, d] = weights[d] * lasting[o, d]
                entering_slope[t, d] += slopes[d]
            leaving_slope[t, o] = total(slopes)
            overall += total(losses)
            by_shape += total(logs) - leaving_slope[t, o] / size
    ends = leaving_slope / leaving, entering_slope / entering
    return np.array(overall), lasting_slope, ends[0], ends[1], np.array(by_shape)


@loop
def unpublished(
    push: Floats, by_age: Floats, corridor: Floats, pull: Floats, exposure: Floats, hidden: NDArray[np.uint32]
) -> tuple[Floats, ...]:
    """What to add to a Poisson log likelihood that has treated the `hidden` counts as zeros, and its
    derivatives by each factor.

    Each row of `hidden` is a period, origin, destination, cell, and the limit that the count is known to
    be below. A limit of zero marks a missing count, about which nothing is known.
    """
    push_slope, age_slope = np.zeros(push.shape), np.zeros(by_age.shape)
    corridor_slope, pull_slope = np.zeros(corridor.shape), np.zeros(pull.shape)
    overall, product = 0.0, 1.0
    reciprocals = 1 / np.arange(1, hidden[:, 4].max() + 1)
    for row in range(len(hidden)):
        t, o, d, c, limit = hidden[row, 0], hidden[row, 1], hidden[row, 2], hidden[row, 3], hidden[row, 4]
        slope = expected = exposure[t, o, c] * push[o, c] * by_age[t, c] * corridor[t, o, d] * pull[d, c]
        if limit == 0:
            overall += expected
        else:
            # P(count < limit) = exp(-expected) * series. One logarithm serves the product of many.
            term = series = 1.0
            for count in range(limit - 1):
                term *= expected * reciprocals[count]
                series += term
            slope = expected * (1 - term / series)
            if product > 1e100 or series > 1e100:
                overall, product = overall + math.log(product), 1.0
            product *= series
        push_slope[o, c] += slope
        age_slope[t, c] += slope
        corridor_slope[t, o, d] += slope
        pull_slope[d, c] += slope
    value = np.array(overall + math.log(product))
    return value, push_slope / push, age_slope / by_age, corridor_slope / corridor, pull_slope / pull
