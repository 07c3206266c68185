"""How much of a projection is kept, which is in proportion to its size."""

import numpy as np

from mrpop.core.arrays import Integers
from mrpop.core.selection import Mask
from mrpop.settings.outputs import Outputs
from mrpop.settings.projection import CENTRAL_DRAWS

LARGE = 5_000_000
"""Draws times regions times years, with no fewer than `USUAL_HORIZON` counted."""
USUAL_HORIZON = 25
MOST_ROWS = 5_000_000
"""Of one scenario in a table by region, sex, age and year."""
ACCOUNTED_DRAWS = 20
"""A thinned release has the accounts of so many."""
MOST_CENTRAL_VALUES, FEWEST_CENTRAL_DRAWS = 20_000_000, 40


def is_large(draws: int, regions: int, horizon: int) -> bool:
    """A large projection is made in single precision."""
    return draws * regions * max(horizon, USUAL_HORIZON) > LARGE


def central_draws(cells: int, most: int = CENTRAL_DRAWS) -> int:
    """How many draws to take the median rates of: fewer where the regions have very many `cells` in all."""
    return min(max(MOST_CENTRAL_VALUES // cells // 2 * 2, FEWEST_CENTRAL_DRAWS), most)


def is_thinned(draws: int, regions: int, horizon: int, outputs: Outputs) -> bool:
    """Whether the draws by age, and those of indicators, are kept for the `main_years` alone."""
    return is_large(draws, regions, horizon) and not outputs.every_year


def main_years(years: Integers, outputs: Outputs) -> Mask:
    """Of `years` from the base year: that, every fifth after it, the last, and any that a question names."""
    measures = [each for one in outputs.questions for each in one.measures]
    asked = [year for measure in measures for year in (measure.year, measure.since) if year]
    return np.asarray(((years - years[0]) % 5 == 0) | np.isin(years, [years[-1], *asked]))


def tabled_years(years: Integers, regions: int, ages: int, outputs: Outputs) -> Mask:
    """Those for which the tables give every age."""
    rows = len(years) * (regions + 1) * 3 * (ages + 1)
    return main_years(years, outputs) | (rows <= MOST_ROWS or outputs.every_year)
