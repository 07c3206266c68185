"""Stand-ins for the hidden cells of the base population, for the projection to start from.

Next year's figure for a cohort is all but this year's count, so hiding a count in the base year alone
hides nothing. A projection that starts from stand-ins never meets the hidden counts, and so no sum,
indicator or draw that is made from it can lead back to them.

The stand-ins of the small cells are a function of the published figures and of which cells are small,
unless many of them together would move a larger cell by more than `LEEWAY` allows.
The larger cells that were hidden to cover them then change as little as will keep every total true.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.linalg import lsqr

from mrpop.core.arrays import Floats, Integers, sum_by
from mrpop.core.dataset import Dataset, spread_over
from mrpop.core.selection import Mask
from mrpop.release.suppression import Suppression, suppress, with_totals

LEEWAY = 2
"""A larger cell may move by this many thresholds, or up to one more. No single small cell can push it so
far. Without a limit, one that covers hundreds of small cells would take up all their errors."""


def with_stand_ins(dataset: Dataset, threshold: int) -> Dataset:
    """The data set to project. It is the same one if no count of its base year is below the threshold."""
    cells, parents = dataset.counted.astype(float), dataset.parent_index if dataset.parents else None
    if not (cells < threshold).any():
        return dataset
    people = dataset.population.astype(float)
    others = stand_ins(cells, suppress(cells, threshold, parents), threshold, parents)
    people[-1] = spread_over(others, dataset.ages, dataset.lacks) if dataset.lacks else others
    return replace(dataset, population=people)


def stand_ins(cells: Floats, found: Suppression, threshold: float, parents: Integers | None = None) -> Floats:
    """Cells [region, sex, age] with other values where they are hidden. Every published total holds,
    including those of any `parents`, as does each region's, so that its accounts still balance."""
    inner, fixed = found.hidden[:-1, :-1, :-1], ~found.hidden
    table, known = with_totals(cells), with_totals(np.where(inner, 0, cells))
    margins = [sparse.vstack([sparse.eye(size), np.ones((1, size))]) for size in cells.shape]
    if parents is not None:
        above, moved, rest = (sum_by(own[:-1], parents) for own in (table, found.shift, known))
        table, known = np.concatenate([table, above]), np.concatenate([known, rest])
        fixed = np.concatenate([fixed, (above >= threshold) & (np.abs(moved) <= 1e-9)])
        margins[0] = sparse.vstack([margins[0], sparse.eye(len(above), format="csc")[:, parents]])
    fixed[:, -1, -1] = True
    sums = sparse.kron(sparse.kron(margins[0], margins[1]), margins[2], "csr")[:, inner.ravel()]
    floor = threshold * (table // threshold)
    ranges = ((0, floor - LEEWAY * threshold), (threshold, floor + (1 + LEEWAY) * threshold))
    touched = sums.getnnz(axis=1) > 0
    least, most = (
        (np.select([fixed, table < threshold], [table, if_small], if_large) - known).ravel()[touched]
        for if_small, if_large in ranges
    )

    true = cells[inner]
    small = true < threshold
    values = _near_a_random_table(sums[touched], least, most, small, threshold)

    # The larger cells may still be free to move among themselves. They go back towards the truth.
    among_large = sums[(fixed | (table < threshold)).ravel() & touched][:, ~small]
    towards = (true - values)[~small]
    towards -= lsqr(among_large, among_large @ towards, atol=1e-14, btol=1e-14, iter_lim=100_000)[0]
    falling = towards < -1e-9
    values[~small] += towards * np.min(values[~small][falling] / -towards[falling], initial=1)

    result = cells.copy()
    result[inner] = np.maximum(values, 0)  # only rounding error is negative
    return result


def _near_a_random_table(
    sums: sparse.csr_matrix, least: Floats, most: Floats, small: Mask, threshold: float
) -> Floats:
    """Values whose `sums` lie within bounds, with the `small` ones as near as may be to random numbers."""
    random, count = np.random.default_rng(0), int(small.sum())
    aims, weights = random.uniform(0, threshold, count), random.uniform(1, 2, count)
    # After the values come each small one's excess over its aim, and its shortfall.
    gaps = [sparse.eye(len(small), format="csr")[small], -sparse.eye(count), sparse.eye(count)]
    rows = sparse.bmat([[sums, None, None], gaps], "csr")
    limits = LinearConstraint(rows, np.concatenate([least, aims]), np.concatenate([most, aims]))
    found = milp(
        np.concatenate([np.zeros(len(small)), weights, weights]), constraints=limits, bounds=Bounds(0)
    )
    assert found.success, found.message  # the true table is a solution
    return np.asarray(found.x[: len(small)])
