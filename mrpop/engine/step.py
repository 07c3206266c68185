"""One year of the multiregional projection, with factored migration.

Rates by age become hazards by cohort. The cohorts alive at the start are followed first, and then the
children born to them. `mrpop.engine.cohorts` has the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from mrpop.core.arrays import Floats, packed, ratio
from mrpop.core.results import BASE_CORRECTION
from mrpop.engine.chance import Chance
from mrpop.engine.cohorts import Followed, Hazards, follow, through, working_corridor
from mrpop.machine.loops import loop

NEWBORN, OLDER = slice(1), slice(1, None)
EXITS_AND_MOVES = ("deaths", "emigration", "internal_in", "internal_out")


@dataclass(frozen=True)
class Rates:
    """Rates for one year. Arrays are [..., region, sex, age] unless stated; the last age is open.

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
    scale: Mapping[str, Floats] = field(default_factory=dict)
    """Factors [..., region, sex, cohort] on any of `births`, `deaths`, `immigration`, `emigration`,
    `internal_out` (the hazard of leaving) and `internal_in` (the pull). The newborn are the first cohort."""
    correction: Floats | None = None
    """The part of the first year's `adjustment` that corrects the base population."""


@dataclass(frozen=True)
class Outcome:
    """What a step gave."""

    end: Floats
    parts: Mapping[str, tuple[Floats, ...]]
    """Each component among the newborn, and then among the older cohorts."""
    expected_births: Floats
    at_risk: tuple[tuple[Floats, Floats], ...]
    """The hazard of death before chance and scaling, with the person-steps lived."""

    @cached_property
    def events(self) -> Mapping[str, Floats]:
        """Each component as [..., region, sex, cohort]. Births have the first cohort alone, and the
        adjustment is by age at the end."""
        return {name: np.concatenate(parts, axis=-1) for name, parts in self.parts.items()}

    @cached_property
    def expected(self) -> Mapping[str, Floats]:
        """[..., region]: the births and deaths that the rates alone would give over the time lived."""
        deaths = _by_region(*(hazard * lived for hazard, lived in self.at_risk))
        return {"births": self.expected_births, "deaths": deaths}

    @cached_property
    def lived(self) -> Floats:
        """The person-steps [..., region, sex, cohort]."""
        return np.concatenate([lived for _, lived in self.at_risk], axis=-1)

    def by_region(self) -> dict[str, Floats]:
        return {name: _by_region(*parts) for name, parts in self.parts.items()}


def step(
    population: Floats, rates: Rates, random: np.random.Generator | None = None
) -> tuple[Floats, dict[str, Floats]]:
    """The population a year later, and each component of its change as [..., region].

    With `random`, chance in the events is simulated too.
    """
    outcome = advance(population, rates, None if random is None else Chance(random))
    return outcome.end, outcome.by_region()


def advance(population: Floats, rates: Rates, chance: Chance | None = None) -> Outcome:
    """A step by cohort."""
    shape = np.broadcast(population, rates.mortality, rates.push, rates.corridor[..., :1, None]).shape
    corridor = working_corridor(rates.corridor)
    of_newborn, of_older = _cohort_hazards(rates, corridor, shape)

    def arriving(name: str, cohorts: slice, expected: Floats) -> Floats:
        if name in rates.scale:
            expected = expected * rates.scale[name][..., cohorts]
        return expected if chance is None else chance.count(f"{name} {cohorts}", expected)

    def followed(cohorts: slice, start: Floats, entries: Floats, met: Hazards) -> Followed:
        met = _scaled(met, {name: factor[..., cohorts] for name, factor in rates.scale.items()}, corridor)
        if chance is not None:
            met = _by_chance(str(cohorts), met, start + entries / 2, corridor, chance)
        return follow(start, entries, met, corridor)

    expected_immigrants = _entries(_whole(rates.immigration, shape))
    immigrants = tuple(map(partial(arriving, "immigration"), (NEWBORN, OLDER), expected_immigrants))
    older = followed(OLDER, _whole(population, shape), immigrants[1], of_older)
    expected = np.vecdot(_with_next(rates.fertility), older.person_steps[..., 0, :])
    male_share = np.asarray(rates.male_share)[..., None]
    by_sex = np.stack([expected * (1 - male_share), expected * male_share], axis=-1)[..., None]
    births = arriving("births", NEWBORN, by_sex)
    newborn = followed(NEWBORN, 0 * births, births + immigrants[0], of_newborn)

    end = np.concatenate([newborn.survivors, older.survivors[..., :-1]], axis=-1)
    end[..., -1] += older.survivors[..., -1]
    adjustment = 0 * births if rates.adjustment is None else end * np.expm1(rates.adjustment)
    parts = {"births": (births,), "immigration": immigrants, "adjustment": (adjustment,)}
    if rates.correction is not None:
        parts[BASE_CORRECTION] = (end * np.expm1(rates.correction),)
    return Outcome(
        end if rates.adjustment is None else end + adjustment,
        parts | {name: (getattr(newborn, name), getattr(older, name)) for name in EXITS_AND_MOVES},
        expected,
        ((of_newborn.death, newborn.person_steps), (of_older.death, older.person_steps)),
    )


def entries_by_cohort(by_age: Floats) -> Floats:
    """Share events [..., age] among cohorts: the newborn, then those of each age at the start."""
    return np.concatenate(_entries(by_age), axis=-1)


def move_rates(push: Floats, corridor: Floats, pull: Floats) -> Floats:
    """The rate of leaving each region for any other."""
    return push * mix(corridor, pull)


def mix(matrix: Floats, by_region: Floats) -> Floats:
    """Apply `matrix` [..., region, region] along the region axis of [..., region, sex, age]."""
    product = through(matrix, by_region.reshape(*by_region.shape[:-2], -1))
    return product.reshape(*product.shape[:-1], *by_region.shape[-2:])


def _whole(array: Floats, shape: tuple[int, ...]) -> Floats:
    return packed(array if array.shape == shape else np.broadcast_to(array, shape))


def _along(corridor: Floats, by_region: Floats) -> Floats:
    """`mix`, in the precision of the corridors."""
    return mix(corridor, by_region.astype(corridor.dtype, copy=False))


def _entries(by_age: Floats) -> tuple[Floats, Floats]:
    """Of the newborn, and of the older cohorts. The two that pass through a closed age take half each."""
    older = _with_next(by_age)
    older[..., -2] = by_age[..., -2] / 2
    return by_age[..., :1] / 2, older


def _with_next(by_age: Floats) -> Floats:
    """The mean of the two ages that each older cohort passes through. The last has only one."""
    return np.concatenate([(by_age[..., :-1] + by_age[..., 1:]) / 2, by_age[..., -1:]], axis=-1)


def _cohort_hazards(rates: Rates, corridor: Floats, shape: tuple[int, ...]) -> tuple[Hazards, Hazards]:
    """Of the newborn, and of the older cohorts."""
    by_age = [_whole(rate, shape) for rate in (rates.mortality, rates.emigration, rates.push, rates.pull)]
    flat = [
        array.reshape(-1, shape[-3], shape[-2] * shape[-1])
        for array in (*by_age, _along(corridor, by_age[-1]))
    ]
    newborn, older = _hazards(shape[-1], *flat)
    return Hazards(*newborn.reshape(-1, *shape[:-1], 1)), Hazards(*older.reshape(-1, *shape))


@loop
def _hazards(ages: int, *rates: Floats) -> tuple[Floats, Floats]:
    """From [draw, region, sex and age]. A cohort chooses destinations by the pull at its two ages, weighted
    by how many move at each."""
    mortality, emigration, push, pull, total_pull = rates
    draws, regions, cells = push.shape
    newborn, older = np.empty((5, draws, regions, cells // ages)), np.empty((5, draws, regions, cells))
    by_age = np.empty((5, cells))
    for n in range(draws):
        moving = np.zeros(cells)
        for o in range(regions):
            for c in range(cells):
                moving[c] += push[n, o, c]
        for o in range(regions):
            for c in range(cells):
                by_age[0, c], by_age[1, c] = mortality[n, o, c], emigration[n, o, c]
                by_age[2, c] = push[n, o, c] * total_pull[n, o, c]
                by_age[3, c], by_age[4, c] = moving[c] * pull[n, o, c], moving[c] * total_pull[n, o, c]
            for kind in range(5):
                for c in range(cells - 1):
                    older[kind, n, o, c] = (by_age[kind, c] + by_age[kind, c + 1]) / 2
                for sex, first in enumerate(range(0, cells, ages)):
                    newborn[kind, n, o, sex] = by_age[kind, first]
                    older[kind, n, o, first + ages - 1] = by_age[kind, first + ages - 1]
    return newborn, older


def _scaled(hazards: Hazards, scale: Mapping[str, Floats], corridor: Floats) -> Hazards:
    events = ("deaths", "emigration", "internal_out", "internal_in")
    death, emigration, leaving, pull = (
        hazard * scale[event] if event in scale else hazard
        for event, hazard in zip(events, hazards[:4], strict=True)
    )
    total_pull = _along(corridor, pull) if "internal_in" in scale else hazards.total_pull
    return Hazards(death, emigration, leaving, pull, total_pull)


def _by_chance(name: str, hazards: Hazards, people: Floats, corridor: Floats, chance: Chance) -> Hazards:
    """The hazards that cohorts of so many `people` happen to meet."""
    leavers = ratio(hazards.leaving * people, hazards.total_pull)
    arrivals = hazards.pull * _along(np.swapaxes(corridor, -1, -2), leavers)
    death, emigration, leaving = chance.hazards(
        f"{name} exits", people, [hazards.death, hazards.emigration, hazards.leaving]
    )
    pull = hazards.pull * chance.luck(f"{name} arrivals", arrivals)
    return Hazards(death, emigration, leaving, pull, _along(corridor, pull))


def _by_region(*parts: Floats) -> Floats:
    return np.asarray(sum(np.einsum("...sc->...", cells) for cells in parts))
