"""The true rates: age schedules, times what is special to a region, times variation over the years."""

from dataclasses import dataclass, fields

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.synthetic import schedules
from mrpop.synthetic.geography import Geography, character
from mrpop.synthetic.processes import Variation

TOTAL_FERTILITY = 1.75
PEAK_AGE_OF_CHILDBEARING = 30.0
CRUDE_IMMIGRATION = 0.009
CRUDE_EMIGRATION = 0.007
CRUDE_INTERNAL_MIGRATION = 0.025


@dataclass(frozen=True)
class Rates:
    """Events per person-year, constant within a year and a year of age: [year, region, sex, age].

    The rate of moves from o to d is push[o] * corridor[o, d] * pull[d].
    """

    fertility: Floats
    """[year, region, age]: children of either sex, per woman."""
    mortality: Floats
    immigration: Floats
    """Expected arrivals, not a rate."""
    emigration: Floats
    push: Floats
    pull: Floats
    corridor: Floats
    """[year, origin, destination]"""

    def in_year(self, position: int) -> "Rates":
        """The same arrays without their first axis."""
        return Rates(*(getattr(self, field.name)[position] for field in fields(self)))


def draw_rates(geography: Geography, variation: Variation) -> Rates:
    immigration_shocks, emigration_shocks = variation.correlated_shocks("international")
    push_shocks, pull_shocks = variation.correlated_shocks("push_pull", regional=True)
    return Rates(
        fertility=_fertility(geography, variation),
        mortality=_mortality(variation),
        immigration=_immigration(geography, variation, immigration_shocks),
        emigration=_emigration(geography, variation, emigration_shocks),
        push=_push(geography, variation, push_shocks),
        pull=_pull(geography, variation, pull_shocks),
        corridor=_corridor(geography, variation),
    )


def _fertility(geography: Geography, variation: Variation) -> Floats:
    delay = variation.random_walk("fertility_peak_age", variation.parameters["fertility_peak_age_drift"])
    schedule = schedules.fertility(variation.age, PEAK_AGE_OF_CHILDBEARING + delay.ravel())
    effects = (
        character("fertility", geography.names, variation.age)
        + variation.regional_deviation(level=0.06, shape=0.08)
        + variation.time_effect("fertility_national", variation.shocks())
        + variation.regional_time_effect("fertility_regional")
    )
    return TOTAL_FERTILITY * schedule[:, None, :] * np.exp(effects[:, :, 0, :])


def _mortality(variation: Variation) -> Floats:
    trend = variation.random_walk("mortality_national", variation.parameters["mortality_drift"])
    effects = (
        schedules.mortality_response(variation.age) * (trend + variation.noise("mortality_noise"))
        + variation.regional_deviation(level=0.06, shape=0.05)
        + variation.regional_time_effect("mortality_regional")
    )
    return schedules.mortality(len(variation.age) - 1) * np.exp(effects)


def _immigration(geography: Geography, variation: Variation, shocks: Floats) -> Floats:
    schedule = schedules.migration(variation.age, peak_age=25, floor=0.001) * _stationary(variation.age)
    effects = _international_effects("immigration", geography, variation, shocks) + variation.noise(
        "immigration_noise", regional=True
    )
    arrivals = CRUDE_IMMIGRATION * geography.people[:, None, None]
    return np.asarray(arrivals * schedule / schedule.sum() * np.exp(effects))


def _emigration(geography: Geography, variation: Variation, shocks: Floats) -> Floats:
    schedule = schedules.migration(variation.age, peak_age=26, floor=0.0015)
    effects = _international_effects("emigration", geography, variation, shocks)
    return _at_crude_rate(CRUDE_EMIGRATION, schedule, variation.age) * np.exp(effects)


def _international_effects(name: str, geography: Geography, variation: Variation, shocks: Floats) -> Floats:
    return (
        character(name, geography.names, variation.age)
        + variation.regional_deviation(level=0.15, shape=0.12)
        + variation.time_effect(f"{name}_national", shocks)
        + variation.regional_time_effect(f"{name}_regional")
        + variation.wandering_profile()
        + variation.wandering_profile(regional=True)
    )


def _push(geography: Geography, variation: Variation, shocks: Floats) -> Floats:
    schedule = schedules.migration(variation.age, peak_age=23, floor=0.003)
    effects = (
        _internal_effects("push", geography, variation, shocks)
        + variation.time_effect("internal_national", variation.shocks())
        + variation.wandering_profile()
    )
    return _at_crude_rate(CRUDE_INTERNAL_MIGRATION, schedule, variation.age) * np.exp(effects)


def _pull(geography: Geography, variation: Variation, shocks: Floats) -> Floats:
    return np.exp(_internal_effects("pull", geography, variation, shocks)).repeat(2, axis=2)


def _internal_effects(name: str, geography: Geography, variation: Variation, shocks: Floats) -> Floats:
    return (
        character(name, geography.names, variation.age)
        + variation.regional_deviation(level=0.05, shape=0.1)
        + variation.time_effect(f"{name}_regional", shocks)
        + variation.wandering_profile(regional=True)
    )


def _corridor(geography: Geography, variation: Variation) -> Floats:
    shape = (variation.years, *geography.gravity.shape)
    noise = variation.random.normal(0, variation.parameters["corridor_noise_sd"], shape)
    return geography.gravity * np.exp(noise)


def _at_crude_rate(crude_rate: float, schedule: Floats, age: Floats) -> Floats:
    return np.asarray(crude_rate * schedule / (schedule * _stationary(age)).sum())


def _stationary(age: Floats) -> Floats:
    """The shares [sex, age] of a closed population that neither grows nor shrinks."""
    mortality = schedules.mortality(len(age) - 1)
    people = np.exp(mortality - mortality.cumsum(axis=1))
    people[:, -1] /= mortality[:, -1]
    return np.asarray(people / people.sum())
