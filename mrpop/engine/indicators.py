"""Summary measures of age-specific rates."""

from collections.abc import Sequence

import numpy as np

from mrpop.core.ages import AgeGroup, bands
from mrpop.core.arrays import Floats, packed
from mrpop.core.results import RATE_INDICATORS
from mrpop.engine.cohorts import time_lived
from mrpop.engine.rows import Rows
from mrpop.engine.step import Rates
from mrpop.machine.loops import loop


def rate_indicators(rates: Rates, people: Floats, rows: Rows) -> dict[str, Floats]:
    """Each as [draw, row]. A row's rates are those of its places, weighted by their people."""
    weights = people + 1e-9
    fertility, mortality = (
        rows.summed(rate * weight) / rows.summed(weight)
        for rate, weight in ((rates.fertility, weights[:, :, 0]), (rates.mortality, weights))
    )
    expectancy = life_expectancy(mortality, bands(mortality.shape[-1] - 1, 1)).T
    return dict(zip(RATE_INDICATORS, (fertility.sum(axis=-1).T, *expectancy), strict=True))


def life_expectancy(mortality: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """Period life expectancy at birth from death rates [..., age], each constant within its group.

    The groups run from birth, and the last is open.
    """
    widths = np.diff([float(group.start) for group in groups])
    rates = packed(mortality).reshape(-1, len(groups))
    return _life_expectancy(rates, widths).reshape(mortality.shape[:-1])


@loop
def _life_expectancy(rates: Floats, widths: Floats) -> Floats:
    """Backwards from the open group: the years lived in a group, and then those left to its survivors."""
    expectancy, lasting, lived = np.empty(len(rates)), np.empty(len(widths)), np.empty(len(widths))
    for row in range(len(rates)):
        for age in range(len(widths)):
            lasting[age], share, _ = time_lived(rates[row, age] * widths[age])
            lived[age] = widths[age] * share
        left = 1 / rates[row, -1]
        for age in range(len(widths) - 1, -1, -1):
            left = lived[age] + lasting[age] * left
        expectancy[row] = left
    return expectancy
