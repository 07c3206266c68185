"""One year of the multiregional projection, with factored migration.

Rates by age become hazards by cohort. The cohorts alive at the start are followed first, and then the
children born to them. `mrpop.engine.cohorts` has the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from mrpop.core.arrays import Floats, packed, precision_of
from mrpop.core.results import BASE_CORRECTION, COMPONENTS, GROUP_CHANGES
from mrpop.engine.chance import Chance, scatter
from mrpop.engine.cohorts import Followed, Hazards, by_origin, follow, is_pool, through, working_corridor
from mrpop.engine.transfers import by_childs_group, half_of_the_changes
from mrpop.machine.loops import loop

NEWBORN, OLDER = slice(1), slice(1, None)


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
    changes: Floats | None = None
    """[..., place, new group, sex, age]: of changing group. With groups, each region has a place for each,
    and moves along its corridors keep their group."""
    children: Floats | None = None
    """[..., place, group]: the shares of births. Without them, a child has its mother's group."""
    streams: Mapping[str, Floats] = field(default_factory=dict)
    """Shares of immigration or emigration, under names such as `immigration: Overseas`."""


class Cohorts(NamedTuple):
    """The newborn, or all the older cohorts. Arrays are [..., region, sex, cohort]."""

    immigrants: Floats
    met: Hazards
    followed: Followed

    def factors(self) -> dict[str, tuple[Floats, ...]]:
        """Each component, as the arrays whose product it is."""
        lived = self.followed.person_steps
        return {
            "immigration": (self.immigrants,),
            "deaths": (self.met.death, lived),
            "emigration": (self.met.emigration, lived),
            "internal_in": (self.followed.arrivals,),
            "internal_out": (self.met.leaving, lived),
        }


@dataclass(frozen=True)
class Outcome:
    """What a step gave."""

    end: Floats
    newborn: Cohorts
    older: Cohorts
    others: Mapping[str, Floats]
    """The components that are not of both: births, the adjustment, any part of it that is a correction, and
    any changes of group."""

    @cached_property
    def events(self) -> Mapping[str, Floats]:
        """Each component as [..., region, sex, cohort]. Births have the first cohort alone, and the
        adjustment is by age at the end."""
        parts = self.newborn.factors(), self.older.factors()
        return dict(self.others) | {
            name: np.concatenate([reduce(np.multiply, part[name]) for part in parts], axis=-1)
            for name in parts[0]
        }

    @cached_property
    def lived(self) -> Floats:
        """The person-steps [..., region, sex, cohort]."""
        return np.concatenate([part.followed.person_steps for part in (self.newborn, self.older)], axis=-1)

    def by_region(self) -> dict[str, Floats]:
        newborn, older = self.newborn.factors(), self.older.factors()
        found = {name: _by_region(*newborn[name]) + _by_region(*older[name]) for name in older}
        found |= {name: _by_region(events) for name, events in self.others.items()}
        return {name: found[name] for name in (*COMPONENTS, *found)}


def step(
    population: Floats, rates: Rates, random: np.random.Generator | None = None
) -> tuple[Floats, dict[str, Floats]]:
    """The population a year later, and each component of its change as [..., region].

    With `random`, chance in the events is simulated too.
    """
    outcome = advance(population, rates, None if random is None else Chance(random))
    return outcome.end, outcome.by_region()


def advance(population: Floats, rates: Rates, chance: Chance | None = None) -> Outcome:
    """A step by cohort, in the precision of the people."""
    shape = np.broadcast(population, rates.mortality, rates.push, rates.corridor[..., :1, :1, None]).shape
    precision = precision_of(population)
    corridor, start = working_corridor(rates.corridor, precision), packed(population, precision, shape)
    of_newborn, of_older = _by_cohort(rates, corridor, start)
    if rates.changes is not None:
        joined, left = half_of_the_changes(start, rates.changes)
        start = start + joined - left

    def followed(
        cohorts: slice, start: Floats, born: Floats | None, immigrants: Floats, met: Hazards
    ) -> Cohorts:
        scale = {name: each[..., cohorts] for name, each in rates.scale.items()}
        immigrants, met = _scaled(immigrants, met, scale, corridor)
        if chance is not None:
            immigrants = chance.amount(f"{cohorts} immigration", immigrants)
        entries = immigrants if born is None else born + immigrants
        if chance is not None:
            met = _by_chance(str(cohorts), met, start, entries, corridor, chance)
        return Cohorts(immigrants, met, follow(start, entries, met, corridor))

    older = followed(OLDER, start, None, *of_older)
    births = _expected_births(rates, older.followed.person_steps[..., 0, :])
    births = packed(births if rates.children is None else by_childs_group(births, rates.children), precision)
    births = births if chance is None else chance.count("births", births)
    newborn = followed(NEWBORN, 0 * births, births, *of_newborn)

    survivors = older.followed.survivors
    end = np.concatenate([newborn.followed.survivors, survivors[..., :-1]], axis=-1)
    end[..., -1] += survivors[..., -1]
    others = {"births": births, "adjustment": 0 * births}
    if rates.changes is not None:
        later = half_of_the_changes(end, rates.changes)
        end += later[0] - later[1]
        others |= dict(zip(GROUP_CHANGES, (joined + later[0], left + later[1]), strict=True))
    for name, growth in (("adjustment", rates.adjustment), (BASE_CORRECTION, rates.correction)):
        if growth is not None:
            others[name] = end * (np.exp(growth, dtype=precision) - 1)
    return Outcome(end if rates.adjustment is None else end + others["adjustment"], newborn, older, others)


def entries_by_cohort(by_age: Floats) -> Floats:
    """Share events [..., age] among cohorts: the newborn, then those of each age at the start."""
    halves = by_age / 2
    halves[..., -1] = 0  # the open group has one cohort, and all else two
    cohorts = np.concatenate([halves, by_age[..., -1:]], axis=-1)
    cohorts[..., 1:] += halves
    return cohorts


def move_rates(push: Floats, corridor: Floats, pull: Floats) -> Floats:
    """The rate of leaving each region for any other."""
    return push * mix(corridor, pull)


def mix(matrix: Floats, by_region: Floats) -> Floats:
    """Apply `matrix` [..., region, region] along the region axis of [..., region, sex, age]."""
    product = through(matrix, by_region.reshape(*by_region.shape[:-3], matrix.shape[-1], -1))
    return product.reshape(*product.shape[:-2], -1, *by_region.shape[-2:])


def _along(corridor: Floats, by_region: Floats) -> Floats:
    """`mix`, worked in the precision of the corridors."""
    return packed(mix(corridor, by_region.astype(corridor.dtype, copy=False)), by_region.dtype)


def _expected_births(rates: Rates, women: Floats) -> Floats:
    """[..., region, sex, 1], from the years that women live. Each cohort has the mean rate of the two ages
    that it passes through, but the last has only one."""
    fertility, male_share = rates.fertility, np.asarray(rates.male_share)[..., None]
    later = np.vecdot(fertility[..., 1:], women[..., :-1]) + fertility[..., -1] * women[..., -1]
    children = (np.vecdot(fertility, women) + later) / 2
    births = np.stack([children * (1 - male_share), children * male_share], axis=-1)[..., None]
    return births * rates.scale["births"][..., NEWBORN] if "births" in rates.scale else births


def _by_cohort(rates: Rates, corridor: Floats, start: Floats) -> list[tuple[Floats, Hazards]]:
    """The immigrants and the hazards of the newborn, and of the older cohorts."""
    stated = rates.immigration, rates.mortality, rates.emigration, rates.push, rates.pull
    by_age = [packed(rate, start.dtype, start.shape) for rate in stated]
    flat = [by_origin(array, corridor) for array in (*by_age, _along(corridor, by_age[-1]))]
    found = (each.reshape(len(flat), *start.shape[:-1], -1) for each in _hazards(start.shape[-1], *flat))
    return [(each[0], Hazards(*each[1:])) for each in found]


@loop
def _hazards(ages: int, *rates: Floats) -> tuple[Floats, Floats]:
    """From [draw, region, sex and age]. A cohort chooses destinations by the pull at its two ages, weighted
    by how many move at each. The two cohorts that pass through a closed age take half its immigrants each."""
    immigration, mortality, emigration, push, pull, total_pull = rates
    (draws, regions, cells), real = push.shape, push.dtype.type
    newborn, older = (
        np.empty((6, draws, regions, cells // ages), real),
        np.empty((6, draws, regions, cells), real),
    )
    moves, half = np.empty((3, cells), real), real(0.5)
    for n in range(draws):
        moving = np.zeros(cells, real)
        for o in range(regions):
            for c in range(cells):
                moving[c] += push[n, o, c]
        for o in range(regions):
            for c in range(cells):
                moves[0, c] = push[n, o, c] * total_pull[n, o, c]
                moves[1, c], moves[2, c] = moving[c] * pull[n, o, c], moving[c] * total_pull[n, o, c]
            by_age = immigration[n, o], mortality[n, o], emigration[n, o], moves[0], moves[1], moves[2]
            for kind in range(6):
                own = by_age[kind]
                for c in range(cells - 1):
                    older[kind, n, o, c] = (own[c] + own[c + 1]) * half
                for sex in range(cells // ages):
                    first, last = sex * ages, (sex + 1) * ages - 1
                    newborn[kind, n, o, sex], older[kind, n, o, last] = own[first], own[last]
                    if kind == 0:
                        newborn[0, n, o, sex], older[0, n, o, last - 1] = (
                            own[first] * half,
                            own[last - 1] * half,
                        )
    return newborn, older


def _scaled(
    immigrants: Floats, hazards: Hazards, scale: Mapping[str, Floats], corridor: Floats
) -> tuple[Floats, Hazards]:
    events = ("immigration", "deaths", "emigration", "internal_out", "internal_in")
    immigrants, death, emigration, leaving, pull = (
        np.multiply(own, scale[event], dtype=own.dtype, order="C") if event in scale else own
        for event, own in zip(events, (immigrants, *hazards[:4]), strict=True)
    )
    total_pull = _along(corridor, pull) if "internal_in" in scale else hazards.total_pull
    return immigrants, Hazards(death, emigration, leaving, pull, total_pull)


def _by_chance(
    name: str, hazards: Hazards, start: Floats, entries: Floats, corridor: Floats, chance: Chance
) -> Hazards:
    """The hazards that cohorts happen to meet."""
    flat = (array.ravel() for array in (start, entries, hazards.leaving, hazards.total_pull))
    people, leavers = (array.reshape(start.shape) for array in _at_risk(*flat))
    spread = scatter(people, *hazards[:3])
    death, emigration, leaving = (
        chance.hazard(f"{name} {kind}", spread, hazard)
        for kind, hazard in zip(Hazards._fields, hazards[:3], strict=False)
    )
    inward = corridor if is_pool(corridor) else np.swapaxes(corridor, -1, -2)
    pull = chance.pull(f"{name} arrivals", hazards.pull, _along(inward, leavers))
    return Hazards(death, emigration, leaving, pull, _along(corridor, pull))


@loop
def _at_risk(start: Floats, entries: Floats, leaving: Floats, total_pull: Floats) -> tuple[Floats, Floats]:
    """The people in each cohort, and those expected to leave it in units of their total pull."""
    people, leavers, real = np.empty_like(start), np.empty_like(start), start.dtype.type
    for cell in range(len(start)):
        people[cell] = start[cell] + entries[cell] * real(0.5)
    for cell in range(len(start)):
        sent = leaving[cell] * people[cell] / total_pull[cell]
        leavers[cell] = sent if total_pull[cell] > 0 else real(0)
    return people, leavers


def _by_region(*factors: Floats) -> Floats:
    """The sum of their product over sex and cohort."""
    flat = [array.reshape(*array.shape[:-2], -1) for array in factors]
    return np.asarray(np.einsum(",".join(["...c"] * len(flat)) + "->...", *flat), float)
