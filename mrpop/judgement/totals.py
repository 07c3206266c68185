"""A step whose components are scaled until they give stated totals.

Only the rates of events change, so the accounts balance and nothing turns negative, as in any step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.core.findings import input_error
from mrpop.engine.chance import Chance
from mrpop.engine.step import Outcome, Rates, advance
from mrpop.judgement.levers import DRIVERS, RATES, Claim, Levers, with_balance

TOLERANCE = 1e-7
MOST_ROUNDS = 200


@dataclass(frozen=True)
class Count:
    """A number of events in one year."""

    claim: Claim
    levers: Levers
    wanted: Floats
    """[draw]."""


@dataclass(frozen=True)
class Headcount:
    """The national population at the end of one year."""

    place: str
    levers: Levers
    cells: Floats
    """[sex, age, cell]: ones and zeros. A sex and age is in at most one cell."""
    wanted: Floats
    """[draw, cell]."""
    vital_response: float


def meet_totals(
    people: Floats,
    rates: Rates,
    random: np.random.Generator | None,
    counts: Sequence[Count],
    headcount: Headcount | None,
    draws: Integers,
    year: int,
) -> tuple[Outcome, dict[str, Floats]]:
    """The step's outcome, and the factors by which its `fertility` and `mortality` were in effect scaled."""
    chance = None if random is None else Chance(random, kept={})
    cohorts = (*people.shape[:-1], people.shape[-1] + 1)
    scale = {event: np.ones((*cohorts[:-1], 1) if event == "births" else cohorts) for event in RATES}
    for _ in range(MOST_ROUNDS):
        outcome = advance(people, replace(rates, scale=scale), chance)
        events, before = {event: outcome.events[event].copy() for event in RATES}, dict(scale)
        unmet = [count.claim.place for count in counts if not _meet_count(count, draws, events, scale)]
        if headcount and not _meet_headcount(headcount, draws, outcome, events, scale):
            unmet.append(headcount.place)
        if not unmet:
            return outcome, _in_effect(outcome, before, counts)
        if max(factor.max() for factor in scale.values()) > 1e40:
            break
    raise input_error(
        "unreachable_judgement",
        unmet[0],
        f"in some draws, no births, deaths and migration can give the figures for {year}.",
        "Check their units, and that they agree with the base population and with the other judgement.",
    )


def _is_met(got: Floats, wanted: Floats) -> bool:
    return bool(np.all(np.abs(got - wanted) <= TOLERANCE * np.maximum(np.abs(wanted), 1)))


def _meet_count(count: Count, draws: Integers, events: dict[str, Floats], scale: dict[str, Floats]) -> bool:
    """Whether the count is met already. `scale` and `events` are moved to what should meet it."""
    signs, wanted = DRIVERS[count.claim.quantity], count.wanted[draws]
    totals = {event: events[event].sum(axis=(2, 3)) for event in signs}
    got = np.sum([sign * totals[event] @ count.claim.regions for event, sign in signs.items()], axis=0)
    movable = {event: totals[event] @ regions for event, regions in count.levers.items()}
    needed = wanted - got + sum(signs[event] * total for event, total in movable.items())
    if len(movable) == 2:
        gross = with_balance(movable["immigration"], movable["emigration"], needed)
        aims = dict(zip(("immigration", "emigration"), gross, strict=True))
    else:
        aims = {event: signs[event] * needed for event in movable}
    for event, regions in count.levers.items():
        factor = np.maximum(ratio(aims[event], movable[event], 1), 1e-6)
        by_region = np.where(regions, factor[:, None], 1)[..., None, None]
        scale[event], events[event] = scale[event] * by_region, events[event] * by_region
    return _is_met(got, wanted)


def _meet_headcount(
    headcount: Headcount,
    draws: Integers,
    outcome: Outcome,
    events: dict[str, Floats],
    scale: dict[str, Floats],
) -> bool:
    """Whether the population is met already. `scale` takes a Newton step towards it in each cell."""
    cells, wanted = headcount.cells, headcount.wanted[draws]
    vital = headcount.vital_response
    response = {"immigration": 1.0, "emigration": -1.0, "births": vital, "deaths": -vital}
    by_cohort = np.concatenate([cells, cells[:, -1:]], axis=1)

    def in_cells(by_region: Floats) -> Floats:
        national = by_region.sum(axis=1)
        return np.tensordot(national, by_cohort[:, : national.shape[-1]], 2)

    got = in_cells(outcome.end)
    coming = sum(
        np.sign(response[event]) * in_cells(events[event] - outcome.events[event]) for event in RATES
    )
    slope = np.zeros_like(got)
    for event, regions in headcount.levers.items():
        slope += abs(response[event]) * in_cells(events[event][:, regions])
    longest = 1 / max(abs(response[event]) for event in headcount.levers)
    stride = np.clip(ratio(wanted - got - coming, slope), -longest, longest)
    power = np.tensordot(stride, by_cohort, (1, 2))[:, None]
    for event, regions in headcount.levers.items():
        moved = response[event] * power[..., : scale[event].shape[-1]] * regions[:, None, None]
        scale[event] = scale[event] * np.exp(moved)
    return _is_met(got, wanted)


def _in_effect(outcome: Outcome, scale: Mapping[str, Floats], counts: Sequence[Count]) -> dict[str, Floats]:
    """Where a count is stated, its scale also undoes chance, so the count itself gives the factor."""
    factors = {
        "births": scale["births"].mean(axis=2, keepdims=True),
        "deaths": (scale["deaths"][..., :-1] + scale["deaths"][..., 1:]) / 2,
    }
    for count in counts:
        for event in factors.keys() & count.levers.keys():
            regions = count.levers[event]
            happened = outcome.events[event].sum(axis=(2, 3)) @ regions
            factors[event][:, regions] = ratio(happened, outcome.expected[event] @ regions, 1)[
                :, None, None, None
            ]
    return {"fertility": factors["births"][:, :, 0], "mortality": factors["deaths"]}
