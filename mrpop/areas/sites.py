"""Areas with a campus, prison or barracks, whose people are replaced by others of the same age.

Rates of net migration cannot hold such a peak: they are smoothed, and those who should leave stay on and
age. So these areas take whatever further moves keep their shares of the parent's adults alike at each age.
"""

from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats, Integers, ratio, sum_within
from mrpop.core.dataset import Dataset
from mrpop.core.selection import Geography
from mrpop.settings.project import Project

PEAK, HELD = (15, 50), slice(15, 65)
"""The ages at which a site's people are sought, and those that are then held."""
YEARS = 10
"""A peak that is at the same ages so many years apart, or at least half as many, is not one cohort's."""
FEWEST = 50
HIGHEST_RATE = 4.0
"""Of leaving, at which hardly anyone is left."""


@dataclass(frozen=True)
class Sites:
    areas: Integers
    shares: Floats
    """[site, sex, held age]: of the parent's people in the base year."""

    def wanted(self, unheld: Floats, parents: Floats) -> Floats:
        """[site, sex, held age]: as many people as there would be `unheld`, at the base year's shares of the
        `parents`' people. Those two have every age."""
        shaped = self.shares * parents[..., HELD]
        return shaped * ratio(*(own.sum(axis=(1, 2), keepdims=True) for own in (unheld[..., HELD], shaped)))


def better_moves(moves: Floats, lacking: Floats, people: Floats) -> Floats:
    """Net moves [site, sex, age] that make up for the people `lacking` at the held ages at a year's end. The
    moves at one age are shared by two cohorts."""
    more = np.zeros_like(moves)
    more[..., HELD.start : HELD.stop - 1] = (lacking[..., :-1] + lacking[..., 1:]) / 2
    return np.maximum(moves + more, -HIGHEST_RATE * people)


def sites(dataset: Dataset, project: Project) -> Sites:
    """An area whose young adults stay far above its parent's proportion keeps its structure by age."""
    constants, geography = project.constants, Geography(dataset.regions, project.outputs.areas)
    dates, parents = dataset.population["year"].values, dataset.parent_index
    earlier = np.abs(dates - (dates[-1] - YEARS)).argmin()
    people = dataset.population.values[[earlier, -1]]
    above, sizes = sum_within(people, parents, 1), people.sum(axis=(2, 3), keepdims=True)
    expected = above * ratio(sizes, above.sum(axis=(2, 3), keepdims=True))
    is_young = np.array([PEAK[0] <= group.start < PEAK[1] for group in dataset.ages])
    excess = np.where(is_young & (people > constants.sites_factor * expected), people - expected, 0)
    standing = excess.min(axis=0).sum(axis=(1, 2)) * (dates[-1] - dates[earlier] >= YEARS / 2)
    for stated in project.judgement.special_populations:  # those are held already
        standing[geography.select(stated.regions, "judgement.special_populations")] = 0
    areas = np.flatnonzero(standing > FEWEST + constants.sites_share * sizes[-1].ravel())
    return Sites(areas, ratio(dataset.base, sum_within(dataset.base, parents, 0))[areas, :, HELD])
