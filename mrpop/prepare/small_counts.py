"""Suppressed counts, as numbers that can be added up.

Most cells of a small area are suppressed, and most of those are far below the threshold. So each takes its
expected value, given that it is so small, under rates that are found by expectation and maximisation.
"""

import numpy as np
from scipy.special import pdtr

from mrpop.core.ages import age_groups, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Events
from mrpop.core.schedules import (
    LAST_AGE,
    standard_fertility,
    standard_migration,
    standard_mortality,
    standard_population,
)

ROUNDS = 15


def known_events(name: str, table: Events) -> tuple[Floats, Floats]:
    """The table's counts and their exposure, both zero where a count is missing."""
    hidden, count = table.suppressed.values, np.nan_to_num(table.count.values)
    exposure = table.exposure.values * (hidden | ~np.isnan(table.count.values))
    if not hidden.any():
        return count, exposure
    most = (table.suppressed_below or 1) - 1
    least = min(int(((table.count.values == 0) & (exposure > 0)).any()), most)  # zeros may be published
    expected = exposure * _standard_rates(name, table)
    # Where every area's count is suppressed, the standard schedule is all that there is to go by.
    for alike in [(0, 1, 2, 3)] * ROUNDS + [(0, 1), (1, 2, 3), (0, 2, 3)] * (ROUNDS // 3):
        count[hidden] = _mean_between(expected[hidden], least, most)
        found, wanted = (array.sum(axis=alike, keepdims=True) for array in (count, expected))
        expected = expected * (found + 1) / (wanted + 1)
    return count, exposure


def _mean_between(mean: Floats, least: int, most: int) -> Floats:
    """Of a Poisson count that is known to lie between two numbers."""

    def chance(first: int, last: int) -> Floats:
        up_to = [pdtr(end, mean) if end >= 0 else np.zeros_like(mean) for end in (last, first - 1)]
        return np.asarray(up_to[0] - up_to[1])

    within = chance(least, most)
    found = np.where(within > 1e-12, mean * ratio(chance(least - 1, most - 1), within), mean)
    return np.clip(found, least * (mean > 0), most)


def _standard_rates(name: str, table: Events) -> Floats:
    """[sex, group], of about the usual size."""
    rates = {"births": 2 * standard_fertility(LAST_AGE), "deaths": standard_mortality(np.zeros(2))}
    people = standard_population()[: table.count.sizes["sex"]]
    member = membership(age_groups(table.count["age"].values), LAST_AGE)
    return np.asarray(
        people * rates.get(name, standard_migration(LAST_AGE) / 100) @ member / (people @ member)
    )
