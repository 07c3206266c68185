"""Following cohorts through one step at constant rates.

With h a cohort's total exit hazard, N its size at the start, and G its entries (births, immigrants and
arrivals from other regions) spread evenly:

    person-steps = N (1 - exp(-h)) / h + G (h - 1 + exp(-h)) / h^2
    survivors    = N exp(-h)           + G (1 - exp(-h)) / h

Every exit is a rate times person-steps, so the accounts balance; and survivors cannot be negative,
however high the rates. Arrivals depend on person-steps elsewhere and are found by iteration. Each pass
is one matrix product, and nothing is held by origin, destination and age.
"""

from typing import NamedTuple

import numpy as np

from mrpop.arrays import Floats, Integers
from mrpop.loops import exp, inline, loop

TOLERANCE = 3e-7
"""A cohort is settled once no region has more people than this still to move. They stay where they are."""
MOST_PASSES = 10_000


class Hazards(NamedTuple):
    """Over one step, as [..., region, sex, cohort]."""

    death: Floats
    emigration: Floats
    leaving: Floats
    """For any other region."""
    pull: Floats
    reach: Floats
    """`corridor @ pull`: a leaver goes from o to d with probability corridor[o, d] * pull[d] / reach[o]."""


class Followed(NamedTuple):
    """What became of some cohorts, as [..., region, sex, cohort]."""

    survivors: Floats
    person_steps: Floats
    deaths: Floats
    emigration: Floats
    internal_in: Floats
    internal_out: Floats


def follow(start: Floats, entries: Floats, hazards: Hazards, corridor: Floats) -> Followed:
    """Follow cohorts that begin as `start` and gain `entries` from outside. All have the same shape."""
    draws, regions = start.shape[:-3], start.shape[-3]
    given = [np.ascontiguousarray(array).reshape(*draws, regions, -1) for array in (start, entries, *hazards)]
    corridor = np.broadcast_to(corridor, (*draws, regions, regions))
    found = np.empty((len(Followed._fields), *given[0].shape))
    for draw in np.ndindex(draws):
        results = tuple(array[draw] for array in found)
        if not _follow(_fixed(corridor[draw]), tuple(_fixed(array[draw]) for array in given), results):
            raise ArithmeticError(
                "Migration between regions did not settle: its rates are not finite, or absurd."
            )
    return Followed(*found.reshape(-1, *start.shape))


def _fixed(array: Floats) -> Floats:
    """Always the same type to the compiler, so that it compiles once."""
    view = np.ascontiguousarray(array, float).view()
    view.flags.writeable = False
    return view


@inline
def time_lived(hazard: float) -> tuple[float, float, float]:
    """The chance of lasting a step, and the share of it lived by someone there from its start and by
    someone entering at a random time."""
    lasting, series = exp(-hazard), 0.0
    for divisor in (9, 8, 7, 6, 5, 4, 3, 2):
        series = (1 - hazard * series) * (1 / divisor)
    by_entrant = series if hazard < 0.1 else (hazard - 1 + lasting) / hazard**2
    return lasting, 1 - hazard * by_entrant, by_entrant


@loop
def _follow(corridor: Floats, given: tuple[Floats, ...], results: tuple[Floats, ...]) -> bool:
    """Arrays are [region, cohort]."""
    start, entries, death, emigration, leaving, pull, reach = given
    survivors, person_steps, deaths, emigrants, arrivals, departures = results
    regions, cohorts = start.shape
    # Until the moves are settled, some of the results lend their room.
    by_starter, by_entrant, onward, sent = deaths, emigrants, departures, np.empty(start.shape)
    for o in range(regions):
        for c in range(cohorts):
            lasting, starter, entrant = time_lived(death[o, c] + emigration[o, c] + leaving[o, c])
            lived = start[o, c] * starter + entries[o, c] * entrant
            push = leaving[o, c] / reach[o, c] if reach[o, c] > 0 else 0.0
            survivors[o, c], person_steps[o, c] = start[o, c] * lasting + entries[o, c] * starter, lived
            by_starter[o, c], by_entrant[o, c] = starter, entrant
            sent[o, c], onward[o, c] = push * lived, push * entrant * pull[o, c]
    settled = _settle(corridor, onward, reach, sent, arrivals)
    for o in range(regions):
        for c in range(cohorts):
            arrived, staying = arrivals[o, c] * pull[o, c], sent[o, c] * reach[o, c]
            lived = person_steps[o, c] + arrived * by_entrant[o, c]
            survivors[o, c] += arrived * by_starter[o, c] + staying
            person_steps[o, c], arrivals[o, c] = lived, arrived
            deaths[o, c], emigrants[o, c] = death[o, c] * lived, emigration[o, c] * lived
            departures[o, c] = abs(leaving[o, c] * lived - staying)
    return settled


@loop
def _settle(corridor: Floats, onward: Floats, reach: Floats, sent: Floats, received: Floats) -> bool:
    """Pass leavers along the corridors until few are left to move again.

    `sent` is in units of `reach`, and ends as those who are left. `received` is in units of pull, and
    `onward` is what is sent for each unit of it. Most ages settle in a few passes, and drop out.
    """
    regions, cohorts = sent.shape
    np.dot(corridor.T, sent, received)
    latest, most = received, np.zeros(cohorts)
    active: Integers = np.arange(cohorts)
    for _ in range(MOST_PASSES):
        most[:] = 0
        if len(active) == cohorts:
            for o in range(regions):
                for c in range(cohorts):
                    received[o, c] += 0.0 if latest is received else latest[o, c]
                    sent[o, c] = latest[o, c] * onward[o, c]
                    most[c] = max(most[c], sent[o, c] * reach[o, c])
        else:
            for o in range(regions):
                for position, c in enumerate(active):
                    received[o, c] += latest[o, position]
                    sent[o, c] = latest[o, position] * onward[o, c]
                    most[c] = max(most[c], sent[o, c] * reach[o, c])
        active = np.flatnonzero(most > TOLERANCE)
        if not len(active):
            return bool(np.isfinite(received.sum()))
        latest = np.dot(corridor.T, sent if len(active) == cohorts else np.ascontiguousarray(sent[:, active]))
    return False
