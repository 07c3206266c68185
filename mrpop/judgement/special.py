"""Special populations: people who are replaced by others of the same age.

They are held out of the base population, and added back unchanged in every year. The tables' events
are taken to have happened to everyone else, so the rates of the rest are raised to keep their number.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrpop.core.arrays import SEXES, Floats, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import amount
from mrpop.core.selection import Geography, select_single_ages
from mrpop.engine.step import Rates
from mrpop.settings.judgement import SpecialPopulation
from mrpop.settings.project import Project

LARGEST_SHARE = 0.95


def held_out(groups: Mapping[str, SpecialPopulation], dataset: Dataset, project: Project) -> Floats:
    """[region, sex, age]: all the special populations, each under its place in the project file."""
    base = dataset.base
    shares = np.zeros_like(base)
    for place, group in groups.items():
        regions = Geography(dataset.regions, project.outputs.areas).select(group.regions, place)
        ages = select_single_ages(group.ages, dataset, project.outputs.age_groups, place)
        cells = regions[:, None, None] & np.array([group.sex in (None, sex) for sex in SEXES])[:, None] & ages
        everyone = float(base[cells].sum())
        shares[cells] += group.share or (group.count or 0) / max(everyone, 1e-9)
        if shares.max() > LARGEST_SHARE:
            raise input_error(
                "impossible_judgement",
                place,
                f"special populations would be over {LARGEST_SHARE:.0%} of the {amount(everyone)} people "
                f"of those regions, ages and sex in {dataset.base_year}.",
                "Lower the count or share, or widen the ages.",
            )
    return base * shares


def of_the_rest(rates: Rates, base: Floats, special: Floats) -> Rates:
    """The rates that give the same events in the base year without the special populations."""
    factor = ratio(base, base - special, 1)
    return replace(
        rates,
        fertility=rates.fertility * factor[:, 0],
        mortality=rates.mortality * factor,
        emigration=rates.emigration * factor,
        push=rates.push * factor,
    )
