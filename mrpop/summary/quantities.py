"""The draws of each yearly quantity, as [row, draw]."""

from collections.abc import Mapping

import numpy as np

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats
from mrpop.core.derived import DerivedRates
from mrpop.core.results import NET_MIGRATION

BALANCES = {
    "natural_change": ("births", "deaths"),
    "net_international": ("immigration", "emigration"),
    "net_internal": ("internal_in", "internal_out"),
}
"""Each net component, as a gain and the loss that is taken from it."""


def published(gross: Mapping[str, Floats], assumed: frozenset[str]) -> dict[str, Floats]:
    """The components with their balances. Only those that the data can tell apart are there."""
    every = {**gross, **{name: gross[gain] - gross[loss] for name, (gain, loss) in BALANCES.items()}}
    known = {name: draws for name, draws in every.items() if name not in assumed}
    if "net_internal" in assumed:
        known[NET_MIGRATION] = every["net_international"] + every["net_internal"]
    return known


def derived_level(
    measure: DerivedRates, people: Floats, groups: tuple[AgeGroup, ...], year: int, draws: int
) -> Floats:
    """[draw, place]: a measure so many years ahead, from the people [draw, place, sex, group]."""
    firsts = np.searchsorted([group.start for group in groups], measure.starts)
    levels = np.empty((draws, people.shape[1]))
    for place in range(people.shape[1]):
        banded = np.add.reduceat(people[:, place], firsts, -1, float) if year else measure.base[place]
        levels[:, place] = (banded * measure.drawn(np.arange(draws), year, place)).sum(axis=(1, 2))
    return levels
