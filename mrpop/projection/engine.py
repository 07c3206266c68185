"""One step of the multiregional projection, with factored migration.

Each cohort is followed through the step at constant rates. With h its total exit hazard, N its size
at the start, and G its entries (births, immigrants and arrivals from other regions) spread evenly:

    person-steps = N (1 - exp(-h)) / h + G (h - 1 + exp(-h)) / h^2
    survivors    = N exp(-h)           + G (1 - exp(-h)) / h

Every exit is a rate times person-steps, so the accounts balance; and survivors cannot be negative,
however high the rates. Arrivals depend on person-steps elsewhere and are found by iteration. Each pass
is one matrix product, and nothing is held by origin, destination and age.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mrpop.arrays import Floats, ratio
from mrpop.projection.chance import Chance

TOLERANCE = 1e-10
"""Iteration stops when a pass adds fewer than this many people to every cohort."""
MOST_PASSES = 10_000

Followed = tuple[Floats, Floats, dict[str, Floats]]
"""Some cohorts' survivors, person-steps and events."""


@dataclass(frozen=True)
class Rates:
    """Annual rates for one step. Arrays are [..., region, sex, age] unless stated; the last age is open.

    The rate of moving from o to d is `push[o] * corridor[o, d] * pull[d]`.
    """

    fertility: Floats
    """[..., region, age]: births of both sexes for each woman."""
    male_share: Floats
    """[...]: of births."""
    mortality: Floats
    emigration: Floats
    immigration: Floats
    """People a year."""
    push: Floats
    corridor: Floats
    """[..., origin, destination], with a zero diagonal."""
    pull: Floats
    adjustment: Floats | None = None
    """Growth that no component explains, by age at the end of the step."""


@dataclass(frozen=True)
class Cohorts:
    """Hazards over one step, as [..., region, sex, cohort]."""

    death: Floats
    emigration: Floats
    leaving: Floats
    """For any other region."""
    pull: Floats

    def select(self, cohorts: slice) -> "Cohorts":
        return Cohorts(
            *(array[..., cohorts] for array in (self.death, self.emigration, self.leaving, self.pull))
        )


@dataclass(frozen=True)
class Outcome:
    """What a step gave."""

    end: Floats
    events: Mapping[str, Floats]
    """Each component as [..., region, sex, cohort]. Births have the first cohort alone, and the
    adjustment is by age at the end."""
    expected: Mapping[str, Floats]
    """[..., region]: the births and deaths that the rates alone would give over the time lived."""

    def by_region(self) -> dict[str, Floats]:
        return {name: _by_region(cells) for name, cells in self.events.items()}


def step(
    population: Floats, rates: Rates, years: int = 1, random: np.random.Generator | None = None
) -> tuple[Floats, dict[str, Floats]]:
    """The population `years` later, and each component of its change as [..., region].

    Age groups must be `years` wide. With `random`, chance in the events is simulated too.
    """
    outcome = advance(population, rates, years, None if random is None else Chance(random), {})
    return outcome.end, outcome.by_region()


def advance(
    population: Floats, rates: Rates, years: int, chance: Chance | None, scale: Mapping[str, Floats]
) -> Outcome:
    """A step by cohort. `scale` may hold factors [..., region, sex, cohort] on `births`, `deaths`,
    `immigration` and `emigration`, which apply after chance."""
    hazards = _cohort_hazards(rates, years)

    def arriving(name: str, expected: Floats) -> Floats:
        return (expected if chance is None else chance.count(name, expected)) * scale.get(name, 1.0)

    def follow(name: str, start: Floats, entries: Floats, cohorts: slice) -> Followed:
        met = hazards.select(cohorts)
        if chance is not None:
            met = _by_chance(name, met, start + entries / 2, rates.corridor, chance)
        if scale:
            death, emigration = (scale[event][..., cohorts] for event in ("deaths", "emigration"))
            met = replace(met, death=met.death * death, emigration=met.emigration * emigration)
        return _follow(start, entries, met, rates.corridor)

    immigrants = arriving("immigration", years * entries_by_cohort(rates.immigration))
    older, person_steps, events = follow("older", population, immigrants[..., 1:], slice(1, None))
    expected = years * np.sum(_across_cohorts(rates.fertility)[..., 1:] * person_steps[..., 0, :], axis=-1)
    male_share = np.asarray(rates.male_share)[..., None]
    births = arriving(
        "births", np.stack([expected * (1 - male_share), expected * male_share], axis=-1)[..., None]
    )
    youngest, infant_steps, infant_events = follow(
        "newborn", np.zeros_like(births), births + immigrants[..., :1], slice(1)
    )

    end = np.concatenate([youngest, older[..., :-1]], axis=-1)
    end[..., -1] += older[..., -1]
    adjusted = end if rates.adjustment is None else end * np.exp(years * rates.adjustment)
    events = {name: np.concatenate([infant_events[name], events[name]], axis=-1) for name in events}
    deaths = _by_region(hazards.death * np.concatenate([infant_steps, person_steps], axis=-1))
    return Outcome(
        adjusted,
        {"births": births, "immigration": immigrants, "adjustment": adjusted - end, **events},
        {"births": expected, "deaths": deaths},
    )


def entries_by_cohort(by_age: Floats) -> Floats:
    """Share events [..., age] among cohorts: the newborn, then those of each age at the start.

    A closed age group is passed through by two cohorts, which take half each.
    """
    halves = by_age[..., :-1] / 2
    cohorts = np.zeros((*by_age.shape[:-1], by_age.shape[-1] + 1))
    cohorts[..., :-2] = halves
    cohorts[..., 1:-1] += halves
    cohorts[..., -1] = by_age[..., -1]
    return cohorts


def move_rates(push: Floats, corridor: Floats, pull: Floats) -> Floats:
    """The rate of leaving each region for any other."""
    return push * mix(corridor, pull)


def mix(matrix: Floats, by_region: Floats) -> Floats:
    """Apply `matrix` [..., region, region] along the region axis of [..., region, sex, age]."""
    product = matrix @ by_region.reshape(*by_region.shape[:-2], -1)
    return product.reshape(*product.shape[:-1], *by_region.shape[-2:])


def _across_cohorts(by_age: Floats) -> Floats:
    """Each cohort's mean rate over the two ages it passes through. The first and last have only one."""
    return np.concatenate(
        [by_age[..., :1], (by_age[..., :-1] + by_age[..., 1:]) / 2, by_age[..., -1:]], axis=-1
    )


def _cohort_hazards(rates: Rates, years: int) -> Cohorts:
    """A cohort chooses destinations by the pull at its two ages, weighted by how many move at each."""
    leaving = move_rates(rates.push, rates.corridor, rates.pull)
    pull = _across_cohorts(rates.pull * rates.push.sum(axis=-3, keepdims=True))
    death, emigration, leaving = (
        years * _across_cohorts(rate) for rate in (rates.mortality, rates.emigration, leaving)
    )
    return Cohorts(death, emigration, leaving, pull)


def _by_chance(name: str, hazards: Cohorts, people: Floats, corridor: Floats, chance: Chance) -> Cohorts:
    """The hazards that cohorts of so many `people` happen to meet."""
    leavers = ratio(hazards.leaving * people, mix(corridor, hazards.pull))
    arrivals = hazards.pull * mix(np.swapaxes(corridor, -1, -2), leavers)
    death, emigration, leaving = chance.hazards(
        f"{name} exits", people, [hazards.death, hazards.emigration, hazards.leaving]
    )
    return Cohorts(death, emigration, leaving, hazards.pull * chance.luck(f"{name} arrivals", arrivals))


def _follow(start: Floats, entries: Floats, hazards: Cohorts, corridor: Floats) -> Followed:
    """What becomes of cohorts that begin as `start` and gain `entries` from outside."""
    inward = np.swapaxes(corridor, -1, -2)
    push = ratio(hazards.leaving, mix(corridor, hazards.pull))
    hazard = hazards.death + hazards.emigration + hazards.leaving
    lived_by_starter, lived_by_entrant = _time_lived(hazard)
    person_steps = start * lived_by_starter + entries * lived_by_entrant

    # Each pass adds the time lived after one more move, and the moves made in that time.
    arrivals, latest = np.zeros_like(person_steps), person_steps.copy()
    for _ in range(MOST_PASSES):
        more = hazards.pull * mix(inward, push * latest)
        latest = more * lived_by_entrant
        arrivals += more
        person_steps += latest
        if more.max() <= TOLERANCE:
            break
    else:
        raise ArithmeticError(
            "Migration between regions did not settle: its rates are not finite, or absurd."
        )

    survivors = start * np.exp(-hazard) + (entries + arrivals) * lived_by_starter
    events = {
        "deaths": hazards.death * person_steps,
        "emigration": hazards.emigration * person_steps,
        "internal_in": arrivals,
        "internal_out": hazards.leaving * person_steps,
    }
    return survivors, person_steps, events


def _time_lived(hazard: Floats) -> tuple[Floats, Floats]:
    """The share of a step lived by someone there from its start, and by someone entering at a random time."""
    slight = hazard < 1e-4
    safe = np.where(slight, 1.0, hazard)
    by_entrant = np.where(slight, 1 / 2 - hazard / 6 + hazard**2 / 24, (safe + np.expm1(-safe)) / safe**2)
    return 1 - hazard * by_entrant, by_entrant


def _by_region(cells: Floats) -> Floats:
    return np.asarray(cells.sum(axis=(-2, -1)))
