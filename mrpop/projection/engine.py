"""One step of the multiregional projection, with factored migration.

Rates by age become hazards by cohort. The cohorts alive at the start are followed first, and then the
children born to them. `mrpop.projection.cohorts` has the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrpop.arrays import Floats, ratio
from mrpop.loops import loop
from mrpop.projection.chance import Chance
from mrpop.projection.cohorts import Followed, Hazards, follow

EXITS_AND_MOVES = ("deaths", "emigration", "internal_in", "internal_out")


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

    def by_region(self) -> dict[str, Floats]:
        return {name: _by_region(*parts) for name, parts in self.parts.items()}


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
    of_newborn, of_older = _cohort_hazards(rates, years)
    shape = np.broadcast_shapes(population.shape, *(hazard.shape for hazard in of_older))

    def arriving(name: str, expected: Floats) -> Floats:
        count = expected if chance is None else chance.count(name, expected)
        return count * scale[name] if scale else count

    def followed(name: str, start: Floats, entries: Floats, met: Hazards, cohorts: slice) -> Followed:
        start, entries, *hazards = np.broadcast_arrays(start, entries, *met)
        met = Hazards(*hazards)
        if chance is not None:
            met = _by_chance(name, met, start + entries / 2, rates.corridor, chance)
        if scale:
            death, emigration = (scale[event][..., cohorts] for event in ("deaths", "emigration"))
            met = met._replace(death=met.death * death, emigration=met.emigration * emigration)
        return follow(start, entries, met, rates.corridor)

    immigrants = arriving("immigration", entries_by_cohort(np.broadcast_to(rates.immigration, shape), years))
    older = followed("older", population, immigrants[..., 1:], of_older, slice(1, None))
    fertility = _across_cohorts(rates.fertility, years)[1]
    expected = np.vecdot(fertility, older.person_steps[..., 0, :])
    male_share = np.asarray(rates.male_share)[..., None]
    births = arriving(
        "births", np.stack([expected * (1 - male_share), expected * male_share], axis=-1)[..., None]
    )
    newborn = followed("newborn", np.zeros(1), births + immigrants[..., :1], of_newborn, slice(1))

    end = np.concatenate([newborn.survivors, older.survivors[..., :-1]], axis=-1)
    end[..., -1] += older.survivors[..., -1]
    adjustment = 0 * births if rates.adjustment is None else end * np.expm1(years * rates.adjustment)
    parts = {"births": (births,), "immigration": (immigrants,), "adjustment": (adjustment,)}
    return Outcome(
        end if rates.adjustment is None else end + adjustment,
        parts | {name: (getattr(newborn, name), getattr(older, name)) for name in EXITS_AND_MOVES},
        expected,
        ((of_newborn.death, newborn.person_steps), (of_older.death, older.person_steps)),
    )


def entries_by_cohort(by_age: Floats, years: int = 1) -> Floats:
    """Share `years` of events [..., age] among cohorts: the newborn, then those of each age at the start.

    A closed age group is passed through by two cohorts, which take half each.
    """
    newborn, older = _across_cohorts(by_age, years)
    older[..., -2] = years * by_age[..., -2] / 2
    return np.concatenate([newborn / 2, older], axis=-1)


def move_rates(push: Floats, corridor: Floats, pull: Floats) -> Floats:
    """The rate of leaving each region for any other."""
    return push * mix(corridor, pull)


def mix(matrix: Floats, by_region: Floats) -> Floats:
    """Apply `matrix` [..., region, region] along the region axis of [..., region, sex, age]."""
    product = matrix @ by_region.reshape(*by_region.shape[:-2], -1)
    return product.reshape(*product.shape[:-1], *by_region.shape[-2:])


def _across_cohorts(by_age: Floats, factor: float = 1) -> tuple[Floats, Floats]:
    """`factor` times the rate [..., age] that the newborn meet, and the mean over the two ages that each
    older cohort passes through. The last has only one."""
    rows = np.require(by_age, float, ["C", "W"]).reshape(-1, by_age.shape[-1])
    return factor * by_age[..., :1], _mean_with_next(rows, float(factor)).reshape(by_age.shape)


@loop
def _mean_with_next(rows: Floats, factor: float) -> Floats:
    means, flat = np.empty(rows.size), rows.ravel()
    for cell in range(rows.size - 1):
        means[cell] = (flat[cell] + flat[cell + 1]) * (factor / 2)
    for last in range(rows.shape[1] - 1, rows.size, rows.shape[1]):
        means[last] = flat[last] * factor
    return means


def _cohort_hazards(rates: Rates, years: int) -> tuple[Hazards, Hazards]:
    """Of the newborn, and of the older cohorts. A cohort chooses destinations by the pull at its two ages,
    weighted by how many move at each."""
    reach, moving = mix(rates.corridor, rates.pull), rates.push.sum(axis=-3, keepdims=True)
    exits = [_across_cohorts(rate, years) for rate in (rates.mortality, rates.emigration, rates.push * reach)]
    newborn, older = zip(*exits, *(_across_cohorts(moving * end) for end in (rates.pull, reach)), strict=True)
    return Hazards(*newborn), Hazards(*older)


def _by_chance(name: str, hazards: Hazards, people: Floats, corridor: Floats, chance: Chance) -> Hazards:
    """The hazards that cohorts of so many `people` happen to meet."""
    leavers = ratio(hazards.leaving * people, hazards.reach)
    arrivals = hazards.pull * mix(np.swapaxes(corridor, -1, -2), leavers)
    death, emigration, leaving = chance.hazards(
        f"{name} exits", people, [hazards.death, hazards.emigration, hazards.leaving]
    )
    pull = hazards.pull * chance.luck(f"{name} arrivals", arrivals)
    return Hazards(death, emigration, leaving, pull, mix(corridor, pull))


def _by_region(*parts: Floats) -> Floats:
    return np.asarray(sum(np.einsum("...sc->...", cells) for cells in parts))
