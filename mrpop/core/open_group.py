"""Single years of age within an open group that starts early.

People of 65 and over do not share one death rate, and one over their mean rate is not their expectation of
life. So the projection always follows single ages to `OLDEST` at least.
"""

from collections.abc import Sequence

import numpy as np

from mrpop.core.ages import AgeGroup, split_counts
from mrpop.core.arrays import Floats, ratio
from mrpop.core.schedules import standard_mortality, survivorship

OLDEST = 90
GROWTH = np.linspace(-0.03, 0.08, 111)
"""The rates at which each cohort may be larger than the one born a year before it."""


def single_ages(
    counts: Floats, groups: Sequence[AgeGroup], weight: float, deaths: Floats | None = None
) -> Floats:
    """[region, sex, age] from `counts` [region, sex, group], keeping every group's total.

    The open group is a stable population that joins the age before it, under a standard life table. Any
    death rates [sex] of that group set the table's level. A region borrows so many people (`weight`)
    from the nation.
    """
    single, open_age = split_counts(counts, groups), groups[-1].start
    if open_age >= OLDEST:
        return single
    nation, level = single.sum(axis=0), np.zeros(2)
    for _ in range(0 if deaths is None else 12):
        shares = _stable(ratio(nation[:, -1], nation[:, -2], 10), open_age, level)
        implied = (shares * standard_mortality(level)[:, open_age:]).sum(axis=-1)
        level = np.clip(level + np.log(np.fmax(deaths, 1e-3) / implied), -1, 2)  # type: ignore[arg-type]
    borrowed = weight * ratio(nation[:, -2], nation[:, -1], 0.1)
    shares = _stable(ratio(single[..., -1] + weight, single[..., -2] + borrowed, 10), open_age, level)
    shares = np.add.reduceat(shares, np.arange(OLDEST + 1 - open_age), axis=-1)
    return np.concatenate([single[..., :-1], single[..., -1:] * shares], axis=-1)


def _stable(size: Floats, open_age: int, level: Floats) -> Floats:
    """Shares [..., sex, age] of an open group that is `size` [..., sex] times the single age before it."""
    alive = survivorship(standard_mortality(level)[:, open_age - 1 :])
    curves = (alive / alive[:, :1] * np.exp(-GROWTH[:, None, None] * np.arange(alive.shape[1])))[..., 1:]
    totals = curves.sum(axis=-1)
    best = np.abs(totals - size[..., None, :]).argmin(axis=-2)
    return np.asarray((curves / totals[..., None])[best, np.arange(2)])
