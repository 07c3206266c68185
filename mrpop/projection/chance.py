"""Chance in the events themselves, as noise on the hazards that produce them.

Drawing hazards instead of counts keeps the accounts balanced and non-negative by construction, and
serves fractional populations as well as whole ones.
"""

from collections.abc import Sequence

import numpy as np

from mrpop.arrays import Floats


def hazards(people: Floats, expected: Sequence[Floats], random: np.random.Generator) -> list[Floats]:
    """The hazard of each competing exit that a cohort of `people` happens to meet.

    A hazard h becomes Gamma(shape h / log(1 + 1/n), scale 1/n). The expected share that survives is
    then exactly exp(-h), each cause keeps its expected share of exits, and their variance tends to the
    binomial's as n grows (it is within a tenth of it from n = 15).
    """
    scale = 1 / np.maximum(people, 1)
    return [scale * random.standard_gamma(hazard / np.log1p(scale)) for hazard in expected]


def luck(expected: Floats, random: np.random.Generator) -> Floats:
    """Factors with mean one that give `expected` events a Poisson variance (less, below one event)."""
    shape = np.maximum(expected, 1)
    return random.standard_gamma(shape) / shape
