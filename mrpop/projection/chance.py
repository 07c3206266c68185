"""Chance in the events themselves, as noise on the hazards that produce them.

Drawing hazards instead of counts keeps the accounts balanced and non-negative by construction, and
serves fractional populations as well as whole ones.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from mrpop.arrays import Floats


def hazards(people: Floats, expected: Sequence[Floats], random: np.random.Generator) -> list[Floats]:
    """The hazard of each competing exit that a cohort of `people` happens to meet.

    A hazard h becomes Gamma(shape h / log(1 + s), scale s). For any s, the expected share that survives
    is then exactly exp(-h), and each cause keeps its expected share of exits. s is about 1 / people, set
    so that survivors have a binomial variance; in a cohort of under five they vary somewhat less.
    """
    scale = exprel(np.minimum(sum(expected), 1)) / np.maximum(people - 0.5, 1)
    return [scale * random.standard_gamma(hazard / np.log1p(scale)) for hazard in expected]


def luck(expected: Floats, random: np.random.Generator) -> Floats:
    """Factors with mean one that give `expected` events a Poisson variance (less, below one event)."""
    shape = np.maximum(expected, 1)
    return random.standard_gamma(shape) / shape
