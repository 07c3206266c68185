"""The gap between the components of change and the population estimates, as a rate of growth.

Censuses find people whom the registers of births, deaths and migration did not. Where that keeps
happening, a projection from the components alone is biased. The gap is split into a level for each
region and a pattern by age and sex, each with a national and a regional part. Each part is a stationary
series about zero, so only as much is carried forward as has proved to last, and it fades.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mrpop.ages import bands, membership
from mrpop.arrays import Floats, ratio
from mrpop.fit.axes import Periods
from mrpop.fit.priors import LogNormal, Process
from mrpop.forecast.residuals import Outlook, outlook
from mrpop.forecast.single_ages import ages_passed, blend
from mrpop.projection.engine import entries_by_cohort

PROCESS = Process(innovation=LogNormal(0.0007, 1.2), memory=LogNormal(10, 0.6), noise=LogNormal(0.0007, 1.2))
WINDOW = 5
"""Years over which a cohort is followed. Five-year age groups then line up at both ends."""
TURNOVER = 0.1
"""Events a year for each person, roughly. It sets the chance error in a small population's gap."""


@dataclass(frozen=True)
class Gap:
    parts: Mapping[str, Outlook]
    """Each is over [region, sex, band], with length one where it does not vary."""
    band_to_age: Floats
    carried: bool

    def draw(self, draws: int, random: np.random.Generator) -> Floats:
        """Annual growth as [draw, year, region, sex, band]."""
        paths = [
            part.draw(draws, random) - (0 if self.carried else part.mean) for part in self.parts.values()
        ]
        return sum(paths[1:], paths[0])


def measure_gap(population: Floats, net_events: Floats, years: Floats, carried: bool) -> Gap | None:
    """The outlook for the gap, or None if the accounts of every region and year balance to a person.

    `population` [year, region, sex, age] is by single age, for each year to the base year. `net_events`
    [year, region, sex, cohort] is what the components added to each cohort in the years between.
    """
    unexplained = population[1:] - _age(population[:-1], net_events)
    by_region = unexplained.sum(axis=(2, 3), keepdims=True)
    if np.all(np.abs(by_region) < 1):
        return None
    people = (population[1:] + population[:-1]) / 2
    past = years[0] - np.arange(len(unexplained), 0, -1)
    size = people.sum(axis=(2, 3), keepdims=True)
    parts = _national_and_regional("level", by_region, size, Periods(past), years)

    open_age, window = population.shape[-1] - 1, min(WINDOW, len(past))
    groups = bands(open_age - open_age % WINDOW, WINDOW)
    member = membership(groups, open_age)
    ends = np.arange(len(past), window - 1, -window)[::-1]
    beyond_level = unexplained - people * ratio(by_region, size)
    gained, lived = (
        np.array([_along_cohorts(values[end - window : end]) @ member for end in ends])
        for values in (beyond_level, people)
    )
    parts |= _national_and_regional("pattern", gained, lived, Periods(past[ends - 1], window), years)
    return Gap(parts, blend(ages_passed(groups, open_age, window - 1 or 1)).T, carried)


def _national_and_regional(
    name: str, gained: Floats, lived: Floats, periods: Periods, years: Floats
) -> dict[str, Outlook]:
    """Outlooks for the rate `gained / lived`, both [period, region, sex, band]."""
    national = ratio(gained.sum(axis=1, keepdims=True), lived.sum(axis=1, keepdims=True))
    precision = lived.mean(axis=0) / TURNOVER
    parts = {f"national {name}": (national, precision.sum(axis=0))}
    if gained.shape[1] > 1:
        parts[f"regional {name}"] = (ratio(gained - national * lived, lived), precision)
    return {key: outlook(*part, periods, years, PROCESS, anchored=True) for key, part in parts.items()}


def net_by_cohort(births: Floats, net_by_age: Floats) -> Floats:
    """Births [..., sex] and all other events [..., sex, age] as additions to each cohort."""
    cohorts = entries_by_cohort(net_by_age)
    cohorts[..., 0] += births
    return cohorts


def _age(population: Floats, added: Floats | float = 0.0) -> Floats:
    """Move everyone on a year, after additions by cohort."""
    cohorts = np.insert(population, 0, 0, axis=-1) + added
    cohorts[..., -2] += cohorts[..., -1]
    return cohorts[..., :-1]


def _along_cohorts(by_year: Floats) -> Floats:
    """Sum [year, ..., age] along cohorts, by their age in the last year."""
    total = np.zeros_like(by_year[0])
    for values in by_year:
        total = _age(total) + values
    return total
