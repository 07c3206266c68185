"""Summary measures of age-specific rates."""

from collections.abc import Sequence

import numpy as np

from mrpop.core.ages import AgeGroup, bands
from mrpop.core.arrays import Floats, Integers, packed, precision_of
from mrpop.core.results import RATE_INDICATORS
from mrpop.engine.cohorts import fill_time_lived
from mrpop.engine.rows import Rows
from mrpop.engine.step import Rates
from mrpop.machine.loops import loop


def rate_indicators(rates: Rates, people: Floats, rows: Rows) -> dict[str, Floats]:
    """Each as [draw, row]. A row's rates are those of its places, weighted by their people."""
    people = packed(people, precision_of(people))

    def pooled(rate: Floats, weights: Floats) -> Floats:
        rate, flat = packed(rate, people.dtype, weights.shape), (*weights.shape[:2], -1)
        found = _pooled(
            rate.reshape(flat), packed(weights, people.dtype).reshape(flat), rows.places, rows.starts
        )
        return found.reshape(*found.shape[:2], *weights.shape[2:])

    fertility = np.einsum("nra->nr", pooled(rates.fertility, people[:, :, 0]))
    expectancy = life_expectancy(pooled(rates.mortality, people), bands(people.shape[-1] - 1, 1))
    return dict(zip(RATE_INDICATORS, (fertility, *np.moveaxis(expectancy, -1, 0)), strict=True))


def life_expectancy(mortality: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """Period life expectancy at birth from death rates [..., age], each constant within its group.

    The groups run from birth, and the last is open.
    """
    precision = precision_of(mortality)
    widths: Floats = np.diff([group.start for group in groups]).astype(precision)
    rates = packed(mortality, precision).reshape(-1, len(groups))
    return _life_expectancy(rates, widths).reshape(mortality.shape[:-1])


@loop
def _pooled(rates: Floats, people: Floats, places: Integers, starts: Integers) -> Floats:
    """From [draw, place, cell] to [draw, row, cell]."""
    (draws, _, cells), least = rates.shape, rates.dtype.type(1e-9)
    pooled, events, exposed = (
        np.empty((draws, len(starts) - 1, cells), rates.dtype),
        np.empty(cells),
        np.empty(cells),
    )
    for n, row in np.ndindex(pooled.shape[:2]):
        if starts[row + 1] - starts[row] == 1:
            own = rates[n, places[starts[row]]]
            for c in range(cells):
                pooled[n, row, c] = own[c]
            continue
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
    """The years lived in each group by those who reach it, and then in the open one."""
    expectancy, room = np.empty(len(rates)), np.empty((4, len(widths)), rates.dtype)
    hazards, lasting, lived, spare = room[0], room[1], room[2], room[3]
    for row in range(len(rates)):
        for age in range(len(widths)):
            hazards[age] = rates[row, age] * widths[age]
        fill_time_lived(hazards, lasting, lived, spare)
        alive, years = 1.0, 0.0
        for age in range(len(widths)):
            years += alive * (widths[age] * lived[age])
            alive *= lasting[age]
        expectancy[row] = years + alive / rates[row, -1]
    return expectancy
