"""How far each area's rates of one event lie from its parent's.

    area's rate = parent's rate * level[area] * pattern[area, sex, band]

Both factors are ratios of observed to expected events, shrunk by empirical Bayes:
the level towards one, and each band towards the level. Nothing is sampled.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import AgeGroup, membership
from mrpop.core.arrays import Floats, Integers, ratio, sum_within
from mrpop.machine.random_streams import mirrored_normal
from mrpop.settings.constants import Constants

BAND = 5
ROUNDS = 8


@dataclass(frozen=True)
class Observed:
    """The past of one event. Arrays are [period, area, sex, group], and zero where nothing is known."""

    ends: Floats
    groups: Sequence[AgeGroup]
    count: Floats
    exposure: Floats


@dataclass(frozen=True)
class Departure:
    factor: Floats
    """[area, sex, age]: the level times the pattern."""
    parents_rates: Floats
    """[area, sex, age]: those of each area's parent, lately."""
    error: Floats
    """[area]: the standard deviation of the log level."""
    drift: float
    """That of its yearly change."""
    events: Floats
    """[area]: its share of its parent's."""
    parents: Integers

    def levels(self, draws: int, random: np.random.Generator) -> Iterator[Floats]:
        """Each year's further factors [draw, area]. They leave the events of each parent as they are."""
        size = (draws, len(self.error))
        logs = self.error * mirrored_normal(random, size)
        while True:
            logs = logs + self.drift * mirrored_normal(random, size)
            levels = np.exp(logs)
            yield levels / sum_within(levels * self.events, self.parents)


def departure(
    past: Observed,
    parents: Integers,
    oldest: int,
    constants: Constants,
    *,
    drift: float,
    doubt: float = 0.0,
    prior: Floats | float = 1.0,
) -> Departure:
    """An area's rates are its parent's, times what its own events show beyond chance.

    The level is shrunk towards `prior` [area]. `doubt` is a further error, for events that were inferred.
    """
    weights = np.exp((past.ends - past.ends[-1]) / constants.departure_memory)
    weights *= weights.sum() / np.sum(weights**2)  # so that weighted counts have Poisson's variance
    counts, people = (sum_within(array, parents, axis=1) for array in (past.count, past.exposure))
    bands = np.unique([group.start // BAND for group in past.groups], return_inverse=True)[1]
    in_band, to_ages = np.eye(bands[-1] + 1)[bands], membership(past.groups, oldest).T
    observed, expected = (
        np.tensordot(weights, array, 1) @ in_band
        for array in (past.count, past.exposure * ratio(counts, people))
    )
    has_siblings = np.bincount(parents)[parents] > 1
    in_all = expected.sum(axis=(1, 2))
    level, error = _shrunk(observed.sum(axis=(1, 2)), in_all * prior, has_siblings, constants)
    level = level * prior
    pattern, _ = _shrunk(observed, expected * level[:, None, None], has_siblings, constants)
    events = level * in_all + 1e-9
    return Departure(
        level[:, None, None] * (1 + (pattern - 1) @ in_band.T @ to_ages),
        ratio(np.tensordot(weights, counts, 1), np.tensordot(weights, people, 1)) @ to_ages,
        np.hypot(error, doubt),
        drift,
        events / sum_within(events, parents),
        parents,
    )


def _shrunk(
    observed: Floats, expected: Floats, has_siblings: np.ndarray, constants: Constants
) -> tuple[Floats, Floats]:
    """The posterior mean of each ratio [area, ...] under a gamma prior about one, and its relative error.

    The prior's variance is what the areas show beyond chance. An area far from the rest, such as a campus,
    widens its own instead of theirs.
    """
    chance, weight = 1 / (expected + 1e-9), constants.departure_weight
    squares = (ratio(observed, expected, 1) - 1) ** 2
    variance = usual = np.full(observed.shape[1:], constants.departure_size**2)
    for _ in range(ROUNDS):
        ordinary = np.minimum(squares, constants.departure_outlier**2 * (variance + chance))
        weights = ((variance / (variance + chance)) ** 2)[has_siblings]
        shown = np.sum(weights * (ordinary - chance)[has_siblings], axis=0)
        variance = np.maximum((shown + weight * usual) / (weights.sum(axis=0) + weight), usual / 100)
    precision = 1 / (variance + squares - ordinary)
    return (observed + precision) / (expected + precision), (
        np.maximum(observed, expected) + precision
    ) ** -0.5
