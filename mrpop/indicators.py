"""Summary measures of age-specific rates."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from mrpop.ages import AgeGroup
from mrpop.arrays import Floats


def life_expectancy(mortality: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """Period life expectancy at birth from death rates [..., age], each constant within its group.

    The groups run from birth, and the last is open.
    """
    widths = np.diff([group.start for group in groups])
    hazard = mortality[..., :-1] * widths
    survivors = np.exp(-np.insert(np.cumsum(hazard, axis=-1), 0, 0, axis=-1))
    lived = (survivors[..., :-1] * widths * exprel(-hazard)).sum(axis=-1)
    return np.asarray(lived + survivors[..., -1] / mortality[..., -1])
