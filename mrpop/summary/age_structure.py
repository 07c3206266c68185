"""Indicators of a population's age structure."""

from collections.abc import Sequence

import numpy as np

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, last_axis, packed, ratio
from mrpop.machine.loops import loop, total

WORKING_AGE = 15
OLD_AGE = 65


def age_structure(people: Floats, groups: Sequence[AgeGroup]) -> dict[str, Floats]:
    """Each indicator that the age groups allow, from people [..., age]. An undefined value is NaN."""
    starts = np.array([group.start for group in groups])
    indicators = {"median_age": median_age(people, groups)}
    if OLD_AGE not in starts:
        return indicators
    stages = np.eye(3)[np.searchsorted([WORKING_AGE, OLD_AGE], starts, side="right")]
    children, working, old = np.moveaxis(last_axis(people, stages), -1, 0)
    indicators["share_65_plus"] = ratio(old, children + working + old, np.nan)
    if WORKING_AGE not in starts:
        return indicators
    return indicators | {
        "child_dependency_ratio": ratio(children, working, np.nan),
        "old_age_dependency_ratio": ratio(old, working, np.nan),
        "total_dependency_ratio": ratio(children + old, working, np.nan),
    }


def median_age(people: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """The age that halves people [..., age], spread evenly within each group. NaN in the open group."""
    starts = np.array([group.start for group in groups], float)
    return _median_age(packed(people).reshape(-1, len(groups)), starts).reshape(people.shape[:-1])


@loop
def _median_age(people: Floats, starts: Floats) -> Floats:
    medians = np.full(len(people), np.nan)
    for row in range(len(people)):
        left = total(people[row]) / 2
        for age in range(len(starts) - 1):
            if people[row, age] >= left:
                medians[row] = starts[age] + (starts[age + 1] - starts[age]) * left / people[row, age]
                break
            left -= people[row, age]
    return medians
