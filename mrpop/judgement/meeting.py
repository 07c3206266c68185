"""One year's step under its stated totals, and what those leave for the years after."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.core.findings import input_error
from mrpop.core.results import OF
from mrpop.engine.chance import Chance
from mrpop.engine.step import Outcome, Rates, step
from mrpop.engine.streams import in_stream
from mrpop.judgement.levers import DRIVERS, MOVES, Claim
from mrpop.judgement.limits import Limits
from mrpop.judgement.scaling import Scaling, aged, scaled
from mrpop.judgement.totals import Count, Headcount, Met, in_effect, meet_totals
from mrpop.settings.constants import Constants

ROUGH_TOLERANCE = 1e-5
"""For a figure that is only to be expected."""


@dataclass
class Legacy:
    """What the years so far have left to one block of draws."""

    carried: list[tuple[int, float, Scaling]] = field(default_factory=list)
    """Each with its year, and the years over which it fades."""
    surplus: Floats | None = None
    """[draw, sex, age]: the nation's people beyond its constraint's, where other judgement overruled that."""

    def leave(self, year: int, lasting: float, scaling: Scaling, passing: float) -> None:
        """A draw's own factor on migration mostly undid that year's luck, so it lasts `passing` years."""
        if scaling.by_cohort is None and scaling.event not in ("births", "deaths"):
            common = scaling.by_region.mean(axis=0, keepdims=True)
            self.carried.append(
                (year, min(lasting, passing), Scaling(scaling.event, scaling.by_region - common))
            )
            scaling = Scaling(scaling.event, common)
        self.carried.append((year, lasting, scaling))


def towards(people: Floats, rates: Rates, counts: Sequence[Count], rounds: int = 12) -> Rates:
    """The rates under which the counts are to be expected."""
    met = meet_totals(people, rates, None, counts, ROUGH_TOLERANCE, rounds)
    return scaled(rates, (one for its in met.scalings for one in its))


def towards_streams(people: Floats, rates: Rates, counts: Sequence[Count]) -> Rates:
    """The same for counts of single streams."""
    for count in counts:
        own = replace(count, levers=dict.fromkeys(DRIVERS[count.claim.quantity], count.claim.regions))
        rates = in_stream(rates, count.claim.stream, partial(towards, people, counts=[own]))
    return rates


def stated_streams(
    counts: Sequence[Count], change: Mapping[str, Floats], expected: Mapping[str, Floats]
) -> dict[str, Floats]:
    """[draw, region]: each counted stream, shared among its regions as is `expected`, and NaN elsewhere.
    Chance in the year's `change` is left to the other streams."""
    found: dict[str, Floats] = {}
    for count in (count for count in counts if count.claim.quantity in change):
        key, claim = f"{count.claim.quantity}{OF}{count.claim.stream}", count.claim
        own = expected[key] * claim.spread(ratio(count.wanted, claim.total(expected[key])))
        found[key] = np.where(claim.regions, own, found.get(key, np.nan))
    return found


def as_redirected(people: Floats, rates: Rates, limits: Limits, change: Mapping[str, Floats]) -> Rates:
    """The rates that would have given the limited regions their net internal migration, to about 1%."""
    if not change["redirected"].any():
        return rates
    regions = np.asarray(np.any([course.regions for course in limits.courses], axis=0))
    claim = Claim("", "net_internal", regions, each=True)
    return towards(
        people, rates, [Count(claim, dict.fromkeys(MOVES, regions), claim.counted(change))], rounds=3
    )


def step_to_totals(
    people: Floats,
    rates: Rates,
    random: np.random.Generator | None,
    counts: Sequence[Count],
    headcount: Headcount | None,
    legacy: Legacy,
    years: tuple[int, int],
    constants: Constants,
) -> tuple[Outcome, list[Scaling]]:
    """The outcome, and how the rates were in effect scaled. `legacy` is brought up to date.

    The `years` are the same one, counted from 0 and by the calendar.
    """
    chance = None if random is None else Chance(random, kept={})
    expected = step(people, rates)[1] if counts else {}

    def meet(rates: Rates, totals: Sequence[Count | Headcount]) -> Met:
        met = meet_totals(people, rates, chance, totals)
        for place in met.unmet[:1]:
            raise input_error(
                "unreachable_judgement",
                place,
                f"in some draws, no births, deaths and migration can give the figures for {years[1]}.",
                "Check their units, and that they agree with the base population and the other judgement.",
            )
        return met

    national: Sequence[Scaling] = []
    if headcount is None:
        met = meet(rates, counts)
    else:
        surplus = _older(legacy.surplus, people, rates)
        headcount = replace(headcount, wanted=headcount.wanted + np.tensordot(surplus, headcount.cells, 2))
        yielding = [
            count for count in counts if not headcount.overruled & DRIVERS[count.claim.quantity].keys()
        ]
        met = meet(rates, [*yielding, headcount])
        national = [one for one in met.scalings[-1] if one.event not in headcount.overruled]
        for one in (part for whole in national for part in _pooled(whole, met.outcome) if headcount.lasting):
            legacy.leave(years[0], headcount.lasting, one, constants.carried_years)
        if headcount.overruled:
            first = met
            met = replace(meet(scaled(rates, national, by_cohort=True), counts), unscaled=first.unscaled)
            surplus = surplus + (met.outcome.end - first.outcome.end).sum(axis=1)
        legacy.surplus = surplus

    applied = list(national)
    for count, scalings in zip(counts, met.scalings, strict=False):
        applied += in_effect(count, scalings, met, expected)
        for one in (
            in_effect(count, scalings, met, expected, constants.carried_events) if count.lasting else ()
        ):
            legacy.leave(years[0], count.lasting, one, constants.carried_years)
    return met.outcome, applied


def _pooled(scaling: Scaling, outcome: Outcome) -> tuple[Scaling, Scaling]:
    """A national population's scaling as one pattern by cohort for the block, and a level for each draw.

    A draw's own pattern undid one year's noise at each age. On the next year's noise it would add events.
    """
    assert scaling.by_cohort is not None
    after = np.einsum("nrsc,r->nsc", outcome.events[scaling.event], scaling.by_region[0])
    before = after * np.exp(-scaling.by_cohort[..., : after.shape[-1]])
    pattern = ratio(after.sum(axis=0), before.sum(axis=0), 1)
    level = ratio(after.sum(axis=(1, 2)), (before * pattern).sum(axis=(1, 2)), 1)
    by_cohort = replace(scaling, by_cohort=np.log(pattern)[None])
    return by_cohort, Scaling(scaling.event, np.log(level)[:, None] * scaling.by_region)


def _older(surplus: Floats | None, people: Floats, rates: Rates) -> Floats:
    """[draw, sex, age]: its survivors, a year later."""
    if surplus is None:
        return np.zeros_like(people[:, 0])
    surviving = ratio((people * np.exp(-rates.mortality)).sum(axis=1), people.sum(axis=1))
    return aged(surplus * surviving, replaced=False)
