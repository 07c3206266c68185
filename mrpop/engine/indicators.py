"""Summary measures of age-specific rates."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from mrpop.core.ages import AgeGroup, bands
from mrpop.core.arrays import Floats, Integers, packed, precision_of
from mrpop.core.results import RATE_INDICATORS
from mrpop.engine.cohorts import fill_time_lived
from mrpop.engine.rows import Rows
from mrpop.engine.step import Rates
from mrpop.machine.loops import RUN, loop


def rate_indicators(rates: Rates, people: Floats, rows: Rows) -> dict[str, Floats]:
    """Each as [draw, row]. A row's rates are those of its places, weighted by their people."""
    people, ages = packed(people, precision_of(people)), _single_ages(people.shape[-1] - 1)

    def by_row(rate: Floats, weights: Floats, measure: Callable[[Floats], Floats]) -> Floats:
        rate, flat = packed(rate, people.dtype, weights.shape), (*weights.shape[:2], -1)
        sums = _pooled(rate.reshape(flat), people.reshape(flat), rows.places, rows.starts[rows.regions :])
        return np.hstack([measure(rate), measure(sums.reshape(*sums.shape[:2], *weights.shape[2:]))])

    fertility = by_row(rates.fertility, people[:, :, 0], partial(np.einsum, "nra->nr"))
    expectancy = by_row(rates.mortality, people, partial(life_expectancy, groups=ages))
    return dict(zip(RATE_INDICATORS, (fertility, *np.moveaxis(expectancy, -1, 0)), strict=True))


@cache
def _single_ages(oldest: int) -> Sequence[AgeGroup]:
    return bands(oldest, 1)


def life_expectancy(mortality: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """Period life expectancy at birth from death rates [..., age], each constant within its group.

    The groups run from birth, and the last is open.
    """
    precision = precision_of(mortality)
    widths: Floats = np.diff([group.start for group in groups], append=groups[-1].start).astype(precision)
    rates = packed(mortality, precision).reshape(-1, len(groups))
    return _life_expectancy(rates, widths).reshape(mortality.shape[:-1])


@loop
def _pooled(rates: Floats, people: Floats, places: Integers, starts: Integers) -> Floats:
    """From [draw, place, cell] to [draw, row, cell]. The `people` may have further cells."""
    (draws, _, cells), least = rates.shape, rates.dtype.type(1e-9)
    pooled, events, exposed = (
        np.empty((draws, len(starts) - 1, cells), rates.dtype),
        np.empty(cells),
        np.empty(cells),
    )
    for n, row in np.ndindex(pooled.shape[:2]):
        events[:], exposed[:] = 0, 0
        for place in places[starts[row] : starts[row + 1]]:
            for c in range(cells):
                events[c] += rates[n, place, c] * (people[n, place, c] + least)
                exposed[c] += people[n, place, c] + least
        for c in range(cells):
            pooled[n, row, c] = events[c] / exposed[c]
    return pooled


@loop
def _life_expectancy(rates: Floats, widths: Floats) -> Floats:
    """From the oldest down: the years lived in a group, and the chance of all those after it."""
    (rows, ages), count = rates.shape, RUN // len(widths) + 1
    expectancy, room = np.empty(rows), np.empty((4, count * ages), rates.dtype)
    for first in range(0, rows, count):
        own, years = rates[first : first + count], expectancy[first : first + count]
        hazards, lasting, lived = room[0, : own.size], room[1], room[2]
        for row in range(len(own)):
            years[row], part = 1 / own[row, -1], hazards[row * ages :]
            for age in range(ages):
                part[age] = own[row, age] * widths[age]
        fill_time_lived(hazards, lasting, lived, room[3])
        for age in range(ages - 2, -1, -1):
            for row in range(len(own)):  # innermost, since each row waits on its own last result
                cell = np.uintp(row * ages + age)
                years[row] = widths[age] * lived[cell] + lasting[cell] * years[row]
    return expectancy
