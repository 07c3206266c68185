"""From a model's age groups and periods to annual rates by single year of age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import AgeGroup, ages_passed, blend, membership
from mrpop.core.arrays import Floats
from mrpop.models.rates.interface import Factors
from mrpop.models.rates.single_ages import within_groups
from mrpop.models.rates.transitions import annual_factors


@dataclass(frozen=True)
class Graduation:
    """Takes a log rate by the model's age-sex cells to a rate by sex and single age."""

    to_ages: Floats
    """[group, age]."""
    multiple: Floats
    """[region, sex, age]."""

    def to_single_ages(self, log_rate: Floats) -> Floats:
        """[..., cell] to [..., sex, age]."""
        return np.asarray(log_rate.reshape(*log_rate.shape[:-1], -1, len(self.to_ages)) @ self.to_ages)

    def __call__(self, log_rate: Floats) -> Floats:
        return self.multiple * np.exp(self.to_single_ages(log_rate))


def graduate_events(latest: Floats, ages: Sequence[AgeGroup], population: Floats, counts: bool) -> Graduation:
    """From the `latest` rates, or yearly `counts`, as [region, sex, group]."""
    member = membership(ages, population.shape[-1] - 1)
    if counts:
        # Closed groups are shared by their width; an open one thins out as the population does.
        national, oldest = population.sum(axis=(0, 1)) + 1, ages[-1].start
        room = np.concatenate([np.ones(oldest), national[oldest:] / national[oldest]])
        multiple = within_groups(latest / (room @ member), room, ages) * room / (member @ (room @ member))
    else:
        multiple = within_groups(latest, population[:, : latest.shape[1]] + 1, ages)
    return Graduation(member.T, multiple)


def graduate_flows(
    latest: Factors, ages: Sequence[AgeGroup], population: Floats, interval: int | None
) -> tuple[Graduation, Floats, Graduation]:
    """What makes push, corridor and pull annual and by single age. Only transitions have an `interval`."""
    open_age = population.shape[-1] - 1
    if interval:
        to_ages = blend(ages_passed(ages, open_age, interval)).T
        annual = annual_factors(latest, population + 1, ages, interval)
        multiples = [annual[end] / np.exp(np.log(latest[end]) @ to_ages) for end in (0, 2)]
        scaling = annual[1] / (latest[1] + np.eye(len(population)))
    else:
        to_ages = membership(ages, open_age).T
        multiples = [within_groups(latest[end], population + 1, ages) for end in (0, 2)]
        scaling = 1 - np.eye(len(population))
    return Graduation(to_ages, multiples[0]), scaling, Graduation(to_ages, multiples[1])
