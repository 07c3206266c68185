"""The statistics of the convergence gate.

ArviZ takes some milliseconds for each parameter, and a model may have 100,000. So its statistics
(Vehtari and others 2021) are first worked out here for many parameters at once, and ArviZ is given
those that come out worst.
"""

import time

import arviz as az
import numpy as np
import xarray as xr
from scipy.special import ndtri

from mrpop.core.arrays import Floats, Integers
from mrpop.core.results import Diagnostics
from mrpop.machine.loops import inline, loop
from mrpop.machine.parallel import in_threads

CELLS_AT_ONCE = 4_000_000
UNIT = 4096
"""Normal scores are counted in whole parts of this many, since sums of integers are quick and exact."""
WORST = 8
"""How many parameters go to ArviZ, for each statistic."""


def diagnose(
    name: str,
    chains: Floats,
    divergences: int,
    started: float,
    length: int | None = None,
    workers: int | None = None,
) -> Diagnostics:
    """The worst rank-normalised R-hat and effective sample sizes in `chains` [chain, draw, parameter], or
    in their first `length` draws."""
    length = length or chains.shape[1]
    width = max(CELLS_AT_ONCE // (chains.shape[0] * length), 1)

    def screened(first: int) -> tuple[Floats, Floats]:
        slab = _by_parameter(np.ascontiguousarray(chains[:, :length, first : first + width]))
        return _worst(slab, _badness(slab))

    found = list(in_threads(workers)(screened, range(0, chains.shape[2], width)))
    suspects = _worst(*(np.concatenate(each) for each in zip(*found, strict=True)))[0].astype(float)
    draws = xr.Dataset({"position": (("chain", "draw", "parameter"), np.moveaxis(suspects, 0, -1))})
    return Diagnostics(
        model=name,
        max_rhat=float(np.max(az.rhat(draws)["position"].values)),
        min_ess_bulk=float(np.min(az.ess(draws, method="bulk")["position"].values)),
        min_ess_tail=float(np.min(az.ess(draws, method="tail")["position"].values)),
        divergences=divergences,
        draws=suspects.shape[1] * suspects.shape[2],
        seconds=time.perf_counter() - started,
    )


def _worst(slab: Floats, badness: Floats) -> tuple[Floats, Floats]:
    """The rows of both for the parameters that are worst by any statistic."""
    kept = np.unique(np.argsort(badness, axis=0, kind="stable")[-WORST:])
    return slab[kept], badness[kept]


def _badness(slab: Floats) -> Floats:
    """[parameter, statistic]: numbers that rise with R-hat, and as bulk and tail ESS fall."""
    parameters, chains, length = slab.shape
    badness = np.full((parameters, 3), np.inf)  # as it stays for one that is stuck, or not finite
    if length >= 8:
        halves = slab if length % 2 == 0 else np.delete(slab, length // 2, axis=2)
        pooled = halves.reshape(parameters, -1)
        ranks = np.arange(1, pooled.shape[1] + 0.1, 0.5)
        scores = np.rint(UNIT * ndtri((ranks - 3 / 8) / (pooled.shape[1] + 1 / 4))).astype(np.int16)
        _screen(pooled, np.argsort(pooled), scores, 2 * chains, badness)
    return badness


@loop
def _by_parameter(slab: Floats) -> Floats:
    """[parameter, chain, draw] from [chain, draw, parameter], in tiles that stay in the processor's cache."""
    chains, length, parameters = slab.shape
    turned = np.empty((parameters, chains, length), slab.dtype)
    for chain in range(chains):
        for first in range(0, length, 32):
            for parameter in range(parameters):
                for draw in range(first, min(first + 32, length)):
                    turned[parameter, chain, draw] = slab[chain, draw, parameter]
    return turned


@loop
def _screen(pooled: Floats, orders: Integers, scores: Integers, halves: int, badness: Floats) -> None:
    """`pooled` is [parameter, draw], in `halves` of chains. `scores` are for each rank and half rank."""
    count = pooled.shape[1]
    series, places, distances = np.empty((4, count), np.int16), np.empty(count, np.int64), np.empty(count)
    ordered, means = np.empty(count), np.empty(halves)
    for parameter in range(len(pooled)):
        values, order = pooled[parameter], orders[parameter]
        for rank in range(count):
            ordered[rank] = values[order[rank]]
        if not -np.inf < ordered[0] < ordered[-1] < np.inf:
            continue
        # Distances from the median come in order by merging the draws below it with those above.
        below, above = count // 2 - 1, count // 2
        median = (ordered[below] + ordered[above]) / 2
        for rank in range(count):
            down = median - ordered[below] if below >= 0 else np.inf
            up = ordered[above] - median if above < count else np.inf
            lower = int(down < up)
            places[rank], distances[rank] = order[above + lower * (below - above)], min(down, up)
            below, above = below - lower, above + 1 - lower
        _score(ordered, order, scores, series[0])
        _score(distances, places, scores, series[1])
        low, high = ordered[int(0.05 * (count - 1))], ordered[int(0.95 * (count - 1))]
        for draw in range(count):
            series[2, draw], series[3, draw] = values[draw] <= low, values[draw] <= high
        inflation, in_bulk = _mixing(series[0], means)
        badness[parameter, 0], badness[parameter, 1] = max(inflation, _mixing(series[1], means)[0]), in_bulk
        badness[parameter, 2] = max(_mixing(series[2], means)[1], _mixing(series[3], means)[1])


@inline
def _score(ordered: Floats, places: Integers, scores: Integers, result: Integers) -> None:
    """Draws that are equal, as after a rejection, share their mean rank."""
    first = 0
    for rank in range(len(ordered)):
        if rank + 1 == len(ordered) or ordered[rank + 1] != ordered[rank]:
            for tied in range(first, rank + 1):
                result[places[tied]] = scores[first + rank]
            first = rank + 1


@loop
def _mixing(series: Integers, means: Floats) -> tuple[float, float]:
    """The variance between half chains over that within them; and the draws for each effective draw, by
    Geyer's initial monotone sequence. `means` is room for each half chain's."""
    halves, length = len(means), len(series) // len(means)
    centre = between = 0.0
    for half in range(halves):
        summed, own = 0, series[half * length :]
        for draw in range(length):
            summed += own[draw]
        means[half] = summed / length
        centre += means[half] / halves
    for half in range(halves):
        between += (means[half] - centre) ** 2 / (halves - 1)
    variance = _autocovariance(series, means, 0)
    within, time, last = variance * length / (length - 1), -1.0, np.inf
    for lag in range(0, length - 3, 2):
        even = 1 - (within - _autocovariance(series, means, lag)) / (variance + between) if lag else 1.0
        odd = 1 - (within - _autocovariance(series, means, lag + 1)) / (variance + between)
        if not even + odd > 0:
            time += max(even, 0.0)
            break
        last = min(last, even + odd)
        time += 2 * last
    return (between / variance, time) if variance > 0 else (np.inf, np.inf)


@loop
def _autocovariance(series: Integers, means: Floats, lag: int) -> float:
    length, covariance = len(series) // len(means), 0.0
    for half in range(len(means)):
        own, later, products, ends = series[half * length :], series[half * length + lag :], 0, 0
        for draw in range(length - lag):
            products += own[draw] * later[draw]
        for draw in range(lag):
            ends += own[draw] + own[length - 1 - draw]
        covariance += products + means[half] * (ends - (length + lag) * means[half])
    return covariance / len(series)
