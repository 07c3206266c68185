"""Following cohorts through one step at constant rates.

With h a cohort's total exit hazard, N its size at the start, and G its entries (births, immigrants and
arrivals from other regions) spread evenly:

    person-steps = N (1 - exp(-h)) / h + G (h - 1 + exp(-h)) / h^2
    survivors    = N exp(-h)           + G (1 - exp(-h)) / h

Every exit is a rate times person-steps, so the accounts balance; and survivors cannot be negative,
however high the rates. Arrivals depend on person-steps elsewhere and are found by iteration. Each pass
is one matrix product, and nothing is held by origin, destination and age. A pool needs no iteration.

Everything is done in the precision of the people. The loops cast their numbers to it, as `real`, since
Numba would otherwise work in double.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import hyp1f1

from mrpop.core.arrays import Floats, Integers, packed
from mrpop.core.proportional_fitting import elsewhere
from mrpop.machine.loops import RUN, approximation, fused, inline, loop

TOLERANCE = 3e-7
"""A cohort is settled once no region has more people than this still to move."""
SINGLE_TOLERANCE = 1e-3
"""The same, where the people are in single precision."""
ROUGH_TOLERANCE = 0.02
"""The same, where chance moves the arrivals by far more."""
MOST_PASSES = 10_000
UNSETTLED = "Migration between regions did not settle: its rates are not finite, or absurd."
MOST_REGIONS_IN_DOUBLE = 100
"""Beyond this, products with the corridors are most of the work, and single precision halves it. Moves are
then right to about seven figures. The accounts balance as exactly as ever."""
_SMOOTH_BELOW = 4.0
_BY_ENTRANT = approximation(lambda hazard: hyp1f1(1, 3, -hazard) / 2, (0, _SMOOTH_BELOW), 13, float)
"""Of (h - 1 + exp(-h)) / h^2, to thirteen figures."""


class Hazards(NamedTuple):
    """Over one step, as [..., region, sex, cohort]. One array holds them all, in this order."""

    immigrants: Floats
    """People."""
    death: Floats
    emigration: Floats
    leaving: Floats
    """For any other region."""
    pull: Floats
    total_pull: Floats
    """`corridor @ pull`. A leaver from o goes to d with probability corridor[o, d] * pull[d] over this."""


class Followed(NamedTuple):
    """What became of some cohorts, as [..., region, sex, cohort]."""

    survivors: Floats
    person_steps: Floats
    arrivals: Floats
    """From other regions."""


def pool_corridor(regions: int, precision: type = float) -> Floats:
    """Corridors of one between all regions. They take no room, and `through` knows them by their layout."""
    line: Floats = np.ones(2 * regions - 1, precision)
    line[regions - 1] = 0
    return sliding_window_view(line, regions)[::-1]


def is_pool(corridor: Floats) -> bool:
    if corridor.ndim != 2 or corridor.strides[0] != -corridor.strides[1]:
        return False
    return bool(corridor[0, 0] == 0 and (corridor[0, 1:] == 1).all() and (corridor[1:, 0] == 1).all())


def through(matrix: Floats, by_region: Floats) -> Floats:
    """`matrix @ by_region`. For a pool, that takes time in proportion to the regions, not their square."""
    if is_pool(matrix):
        return elsewhere(by_region)
    return np.asarray(np.matmul(matrix, by_region))


def mix(matrix: Floats, by_region: Floats) -> Floats:
    """Apply `matrix` [..., region, region] along the region axis of [..., region, sex, age]."""
    product = through(matrix, by_region.reshape(*by_region.shape[:-3], matrix.shape[-1], -1))
    return product.reshape(*product.shape[:-2], -1, *by_region.shape[-2:])


def along(corridor: Floats, by_region: Floats) -> Floats:
    """`mix`, worked in the precision of the corridors."""
    return packed(mix(corridor, by_region.astype(corridor.dtype, copy=False)), by_region.dtype)


def working_corridor(corridor: Floats, precision: type) -> Floats:
    """The corridors in the precision of their products."""
    if is_pool(corridor):
        return pool_corridor(len(corridor), precision)
    return np.asarray(corridor, np.float32 if corridor.shape[-1] > MOST_REGIONS_IN_DOUBLE else precision)


def by_origin(cells: Floats, corridor: Floats) -> Floats:
    """From [..., place, sex, age] to [draw, region, cell]. A region may be several places in a row."""
    return cells.reshape(math.prod(cells.shape[:-3]), corridor.shape[-1], -1)


def follow(start: Floats, entries: Floats, hazards: Hazards, corridor: Floats, *, roughly: bool) -> Followed:
    """Follow cohorts that begin as `start` and gain `entries` from outside. All have the same shape."""
    given = tuple(by_origin(packed(array, start.dtype), corridor) for array in (start, entries, *hazards[1:]))
    found = tuple(np.empty_like(given[0]) for _ in range(4))
    sent, onward = (np.empty(given[0].shape, corridor.dtype) for _ in range(2))
    _without_arrivals(*(tuple(map(np.ravel, arrays)) for arrays in (given, found, (sent, onward))))
    if is_pool(corridor):
        received = _through_pool(sent, onward)
    else:
        tolerance = SINGLE_TOLERANCE if start.dtype == np.float32 else TOLERANCE
        greatest = given[-1].max(axis=(0, 1)) / (ROUGH_TOLERANCE if roughly else tolerance)
        received = _received(corridor.reshape(-1, *corridor.shape[-2:]).mT, sent, onward, greatest)
    _with_arrivals(given, found, received)
    return Followed(*(array.reshape(start.shape) for array in found[:3]))


def _received(inward: Floats, sent: Floats, onward: Floats, total_pull: Floats) -> Floats:
    """Pass leavers along the corridors until few are left to move again. Arrays are [draw, region, cohort].

    Leavers are `sent` in units of their total pull, whose greatest is `total_pull` [cohort], in tolerances.
    They arrive in units of pull, and for each of those `onward` more are sent. Most ages settle soon, and
    drop out.
    """
    received = np.zeros(sent.shape, sent.dtype)
    for _ in range(MOST_PASSES):
        moving = _pass_on(through(inward, sent), onward, total_pull, sent, received)
        if 2 * len(moving) <= len(total_pull):
            break
    else:
        raise ArithmeticError(UNSETTLED)
    if len(moving):
        sent, onward = (array.take(moving, axis=2) for array in (sent, onward))
        received[..., moving] += _received(inward, sent, onward, total_pull[moving])
    return received


@inline
def fill_time_lived(hazards: Floats, lasting: Floats, by_starter: Floats, by_entrant: Floats) -> None:
    """For each hazard: the chance of lasting a step, and the share of it lived by someone there from its
    start and by someone entering at a random time. A polynomial serves for all but the few highest."""
    real, beyond = hazards.dtype.type, 0
    for c in range(len(hazards)):
        series = real(0)
        for coefficient in _BY_ENTRANT:
            series = fused(series, hazards[c], real(coefficient))
        by_entrant[c] = series
    for c in range(len(hazards)):
        by_starter[c] = starter = fused(-hazards[c], by_entrant[c], real(1))
        lasting[c] = fused(-hazards[c], starter, real(1))
        beyond += hazards[c] > real(_SMOOTH_BELOW)
    for c in range(len(hazards) if beyond else 0):
        if hazards[c] > real(_SMOOTH_BELOW):
            hazard = float(hazards[c])
            lasting[c] = left = math.exp(-hazard)
            by_starter[c], by_entrant[c] = (1 - left) / hazard, (hazard - 1 + left) / hazard**2


@loop
def _without_arrivals(
    given: tuple[Floats, ...], found: tuple[Floats, ...], moves: tuple[Floats, ...]
) -> None:
    """All are flat. Until arrivals are known, the last two of `found` hold the shares of the step lived."""
    real, room = given[0].dtype.type, np.empty((2, RUN), given[0].dtype)
    for first in range(0, len(given[0]), RUN):
        cells = slice(first, first + RUN)
        start, entries, death, emigration = given[0][cells], given[1][cells], given[2][cells], given[3][cells]
        leaving, pull, total_pull = given[4][cells], given[5][cells], given[6][cells]
        survivors, lived, starter, entrant = (
            found[0][cells],
            found[1][cells],
            found[2][cells],
            found[3][cells],
        )
        sent, onward, hazards, lasting = moves[0][cells], moves[1][cells], room[0, : len(start)], room[1]
        for c in range(len(start)):
            hazards[c] = death[c] + emigration[c] + leaving[c]
        fill_time_lived(hazards, lasting, starter, entrant)
        for c in range(len(start)):
            survivors[c] = start[c] * lasting[c] + entries[c] * starter[c]
        for c in range(len(start)):
            lived[c] = start[c] * starter[c] + entries[c] * entrant[c]
        for c in range(len(start)):
            push = leaving[c] / total_pull[c]
            hazards[c] = push if total_pull[c] > 0 else real(0)
        for c in range(len(start)):
            sent[c] = hazards[c] * lived[c]
        for c in range(len(start)):
            onward[c] = hazards[c] * entrant[c] * pull[c]


@loop
def _through_pool(sent: Floats, onward: Floats) -> Floats:
    """What `_received` would give, in the room of `sent`. A region receives the pool P less the s that it
    sends in all. So s = sent + onward (P - s), and P is the sum of those."""
    draws, regions, cohorts = sent.shape
    real = sent.dtype.type
    for n in range(draws):
        direct, returning = np.zeros(cohorts), np.zeros(cohorts)
        for o in range(regions):
            for c in range(cohorts):
                share = real(1) / (real(1) + onward[n, o, c])
                direct[c] += sent[n, o, c] * share
                returning[c] += onward[n, o, c] * share
        pool = (direct / (1 - returning)).astype(real)
        if not np.isfinite(pool.sum()):
            raise ArithmeticError(UNSETTLED)
        for o in range(regions):
            for c in range(cohorts):
                sent[n, o, c] = max(pool[c] - sent[n, o, c], real(0)) / (real(1) + onward[n, o, c])
    return sent


@loop
def _pass_on(latest: Floats, onward: Floats, total_pull: Floats, sent: Floats, received: Floats) -> Integers:
    """Gives the cohorts that are not yet settled."""
    most = np.zeros(latest.shape[2], latest.dtype)
    for n, o in np.ndindex(latest.shape[:2]):
        for c in range(latest.shape[2]):
            received[n, o, c] += latest[n, o, c]
            sent[n, o, c] = onwards = latest[n, o, c] * onward[n, o, c]
            most[c] = max(most[c], onwards)
    if not np.isfinite(latest[:, 0].sum()):  # any region's fault has reached the first
        raise ArithmeticError(UNSETTLED)
    return np.flatnonzero(most * total_pull > 1)


@loop
def _with_arrivals(given: tuple[Floats, ...], found: tuple[Floats, ...], received: Floats) -> None:
    """Each cohort's arrivals are scaled to equal its departures, which takes in the last few moves."""
    _, _, _, _, leaving, pull, _ = given
    survivors, person_steps, by_starter, by_entrant = found
    draws, regions, cohorts = received.shape
    real, arrivals = pull.dtype.type, by_starter
    arrived = np.empty(cohorts, real)
    for n in range(draws):
        first_moves, last_moves = np.zeros(cohorts), np.zeros(cohorts)
        for o in range(regions):
            for c in range(cohorts):
                first_moves[c] += leaving[n, o, c] * person_steps[n, o, c]
            for c in range(cohorts):
                staying = real(1) - leaving[n, o, c] * by_entrant[n, o, c]
                last_moves[c] += received[n, o, c] * pull[n, o, c] * staying
        scale = np.where(last_moves == 0, 0, first_moves / last_moves).astype(real)
        for o in range(regions):
            for c in range(cohorts):
                arrived[c] = received[n, o, c] * pull[n, o, c] * scale[c]
            for c in range(cohorts):
                survivors[n, o, c] += arrived[c] * by_starter[n, o, c]
                person_steps[n, o, c] += arrived[c] * by_entrant[n, o, c]
            for c in range(cohorts):
                arrivals[n, o, c] = arrived[c]
