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
from mrpop.engine.chance import Chance
from mrpop.engine.cohorts import Followed, Hazards, follow, mix, working_corridor
from mrpop.engine.hazards import by_cohort, scale_hazards
from mrpop.engine.transfers import by_childs_group, half_of_the_changes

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

    met: Hazards
    followed: Followed

    def factors(self) -> dict[str, tuple[Floats, ...]]:
        """Each component, as the arrays whose product it is."""
        lived = self.followed.person_steps
        return {
            "immigration": (self.met.immigrants,),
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
    by_age = rates.immigration, rates.mortality, rates.emigration, rates.push, rates.pull
    of_newborn, of_older = by_cohort([packed(rate, precision, shape) for rate in by_age], corridor)
    if rates.changes is not None:
        joined, left = half_of_the_changes(start, rates.changes)
        start = start + joined - left

    def followed(cohorts: slice, start: Floats, born: Floats | None, hazards: Floats) -> Cohorts:
        met = Hazards(*hazards)
        scale_hazards(met, {name: each[..., cohorts] for name, each in rates.scale.items()}, corridor)
        if chance is not None:
            chance.hazards(str(cohorts), hazards, start if born is None else born / 2, corridor)
        entries = met.immigrants if born is None else born + met.immigrants
        is_rough = chance is not None and chance.kept is None
        return Cohorts(met, follow(start, entries, met, corridor, roughly=is_rough))

    older = followed(OLDER, start, None, of_older)
    births = _expected_births(rates, older.followed.person_steps[..., 0, :])
    births = packed(births if rates.children is None else by_childs_group(births, rates.children), precision)
    births = births if chance is None else chance.count("births", births)
    newborn = followed(NEWBORN, 0 * births, births, of_newborn)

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


def _expected_births(rates: Rates, women: Floats) -> Floats:
    """[..., region, sex, 1], from the years that women live. Each cohort has the mean rate of the two ages
    that it passes through, but the last has only one."""
    fertility, male_share = rates.fertility, np.asarray(rates.male_share)[..., None]
    later = np.vecdot(fertility[..., 1:], women[..., :-1]) + fertility[..., -1] * women[..., -1]
    children = (np.vecdot(fertility, women) + later) / 2
    births = np.stack([children * (1 - male_share), children * male_share], axis=-1)[..., None]
    return births * rates.scale["births"][..., NEWBORN] if "births" in rates.scale else births


def _by_region(first: Floats, second: Floats | None = None) -> Floats:
    """The sum over sex and cohort of an array, or of the product of two."""
    first = first.reshape(*first.shape[:-2], -1)
    weights = np.ones(first.shape[-1], first.dtype) if second is None else second.reshape(first.shape)
    return np.asarray(np.vecdot(first, weights), float)
