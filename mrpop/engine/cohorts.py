"""Following cohorts through one step at constant rates.

With h a cohort's total exit hazard, N its size at the start, and G its entries (births, immigrants and
arrivals from other regions) spread evenly:

    person-steps = N (1 - exp(-h)) / h + G (h - 1 + exp(-h)) / h^2
    survivors    = N exp(-h)           + G (1 - exp(-h)) / h

Every exit is a rate times person-steps, so the accounts balance; and survivors cannot be negative,
however high the rates. Arrivals depend on person-steps elsewhere and are found by iteration. Each pass
is one matrix product, and nothing is held by origin, destination and age.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mrpop.core.arrays import Floats, Integers, packed
from mrpop.core.proportional_fitting import elsewhere
from mrpop.machine.loops import inline, loop

TOLERANCE = 3e-7
"""A cohort is settled once no region has more people than this still to move."""
MOST_PASSES = 10_000
UNSETTLED = "Migration between regions did not settle: its rates are not finite, or absurd."
MOST_REGIONS_IN_DOUBLE = 100
"""Beyond this, products with the corridors are most of the work, and single precision halves it. Moves are
then right to about seven figures. The accounts balance as exactly as ever."""


class Hazards(NamedTuple):
    """Over one step, as [..., region, sex, cohort]."""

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
    deaths: Floats
    emigration: Floats
    internal_in: Floats
    internal_out: Floats


def pool_corridor(regions: int) -> Floats:
    """Corridors of one between all regions. They take no room, and `through` knows them by their layout."""
    line = np.ones(2 * regions - 1)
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


def working_corridor(corridor: Floats) -> Floats:
    """The corridors in the precision of their products."""
    single = corridor.shape[-1] > MOST_REGIONS_IN_DOUBLE and not is_pool(corridor)
    return np.asarray(corridor, np.float32 if single else np.float64)


def follow(start: Floats, entries: Floats, hazards: Hazards, corridor: Floats) -> Followed:
    """Follow cohorts that begin as `start` and gain `entries` from outside. All have the same shape."""
    shape = (math.prod(start.shape[:-3]), start.shape[-3], -1)
    given = tuple(packed(array).reshape(shape) for array in (start, entries, *hazards))
    found = tuple(np.empty((len(Followed._fields), *given[0].shape)))
    sent, onward = np.empty((2, *given[0].shape), corridor.dtype)
    total_pull = _without_arrivals(given, found, sent, onward)
    inward = np.swapaxes(
        corridor.reshape(-1, *corridor.shape[-2:]) if corridor.ndim > 2 else corridor, -1, -2
    )
    _with_arrivals(given, found, _received(inward, sent, onward, total_pull))
    return Followed(*(array.reshape(start.shape) for array in found))


def _received(inward: Floats, sent: Floats, onward: Floats, total_pull: Floats) -> Floats:
    """Pass leavers along the corridors until few are left to move again. Arrays are [draw, region, cohort].

    Leavers are `sent` in units of their total pull, whose greatest is `total_pull` [cohort]. They arrive in
    units of pull, and for each of those `onward` more are sent. Most ages settle soon, and drop out.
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
def time_lived(hazard: float) -> tuple[float, float, float]:
    """The chance of lasting a step, and the share of it lived by someone there from its start and by
    someone entering at a random time."""
    lasting, series = math.exp(-hazard), 0.0
    for divisor in (9, 8, 7, 6, 5, 4, 3, 2):
        series = (1 - hazard * series) * (1 / divisor)
    by_entrant = series if hazard < 0.1 else (hazard - 1 + lasting) / hazard**2
    return lasting, 1 - hazard * by_entrant, by_entrant


@loop
def _without_arrivals(
    given: tuple[Floats, ...], found: tuple[Floats, ...], sent: Floats, onward: Floats
) -> Floats:
    """Gives each cohort's greatest total pull. Until arrivals are known, two of the results lend their room
    to the shares of the step lived."""
    start, entries, death, emigration, leaving, pull, total_pull = given
    survivors, person_steps, by_starter, by_entrant, _, _ = found
    greatest = np.zeros(start.shape[2])
    for n, o in np.ndindex(start.shape[:2]):
        for c in range(start.shape[2]):
            lasting, starter, entrant = time_lived(death[n, o, c] + emigration[n, o, c] + leaving[n, o, c])
            by_starter[n, o, c], by_entrant[n, o, c] = starter, entrant
            survivors[n, o, c] = start[n, o, c] * lasting + entries[n, o, c] * starter
            person_steps[n, o, c] = start[n, o, c] * starter + entries[n, o, c] * entrant
        for c in range(start.shape[2]):
            push = leaving[n, o, c] / total_pull[n, o, c] if total_pull[n, o, c] > 0 else 0.0
            sent[n, o, c], greatest[c] = push * person_steps[n, o, c], max(greatest[c], total_pull[n, o, c])
            onward[n, o, c] = push * by_entrant[n, o, c] * pull[n, o, c]
    return greatest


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
    return np.flatnonzero(most * total_pull > TOLERANCE)


@loop
def _with_arrivals(given: tuple[Floats, ...], found: tuple[Floats, ...], received: Floats) -> None:
    """Each cohort's arrivals are scaled to equal its departures, which takes in the last few moves."""
    _, _, death, emigration, leaving, pull, _ = given
    survivors, person_steps, deaths, emigrants, arrivals, departures = found
    by_starter, by_entrant = deaths, emigrants
    draws, regions, cohorts = received.shape
    for n in range(draws):
        first_moves, last_moves = np.zeros(cohorts), np.zeros(cohorts)
        for o in range(regions):
            for c in range(cohorts):
                first_moves[c] += leaving[n, o, c] * person_steps[n, o, c]
                last_moves[c] += (
                    received[n, o, c] * pull[n, o, c] * (1 - leaving[n, o, c] * by_entrant[n, o, c])
                )
        scale = np.where(last_moves == 0, 0, first_moves / last_moves)
        for o in range(regions):
            for c in range(cohorts):
                arrivals[n, o, c] = arrived = received[n, o, c] * pull[n, o, c] * scale[c]
                survivors[n, o, c] += arrived * by_starter[n, o, c]
                person_steps[n, o, c] += arrived * by_entrant[n, o, c]
            for c in range(cohorts):
                lived = person_steps[n, o, c]
                deaths[n, o, c], emigrants[n, o, c] = death[n, o, c] * lived, emigration[n, o, c] * lived
                departures[n, o, c] = leaving[n, o, c] * lived
