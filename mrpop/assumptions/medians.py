"""The middle of many draws of a year's rates, cell by cell, with the right total for each region."""

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.engine.step import Rates, mix, move_rates
from mrpop.settings.projection import CENTRAL_DRAWS
from mrpop.summary.statistics import describe

MOST_VALUES = 20_000_000
FEWEST_DRAWS = 40


def central_draws(cells: int) -> int:
    """How many draws to take the medians of: fewer where the regions have very many `cells` in all."""
    return min(max(MOST_VALUES // cells // 2 * 2, FEWEST_DRAWS), CENTRAL_DRAWS)


def by_age(rates: Rates, exposure: Floats) -> dict[str, Floats]:
    """Rates of leaving or giving birth, and counts of arrivals, as [draw, region, sex, age]."""
    return {
        "fertility": rates.fertility[..., None, :],
        "mortality": rates.mortality,
        "immigration": rates.immigration,
        "emigration": rates.emigration,
        "internal_in": rates.pull * mix(np.swapaxes(rates.corridor, -1, -2), rates.push * exposure),
        "internal_out": move_rates(rates.push, rates.corridor, rates.pull),
    }


def middle(draws: Floats, weights: Floats, percentiles: tuple[float, ...] = ()) -> Floats:
    """The median and any `percentiles` [region, sex, age, statistic] of `draws` [draw, region, sex, age].

    Medians do not add up. So those of each region are scaled, or moved if they have signs, until their
    weighted sum is the median of the region's.
    """
    found = describe(np.moveaxis(draws, 0, -1), (50, *percentiles))[..., 1:].astype(float)
    return with_totals(found, weights, np.median(np.sum(draws * weights, axis=(2, 3)), axis=0))


def with_totals(statistics: Floats, weights: Floats, totals: Floats) -> Floats:
    """`statistics` [region, sex, age, statistic], the first of which is to have these weighted `totals`."""
    size = np.abs(statistics).mean(axis=-1) if statistics.min() < 0 else statistics[..., 0]
    lacking = totals - np.sum(statistics[..., 0] * weights, axis=(1, 2))
    share = ratio(lacking, np.sum(size * weights, axis=(1, 2)))[:, None, None]
    return statistics + ((share * size)[..., None] if statistics.min() < 0 else share[..., None] * statistics)
