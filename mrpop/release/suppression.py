"""Hiding the small cells of a table that is published with all its totals.

This is the hypercube method. Each small cell becomes a corner of a box, with two positions on each axis,
and all the corners are hidden. People can then be moved between the corners without changing any
published cell or total. The box is the cheapest in which the small cell could take a range of values at
least as wide as the threshold, with no corner negative.

Where areas have parents, a box stays within one parent if it can, which leaves the parents' cells alone.
A parent's own small cell needs a box that reaches outside it.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mrpop.core.arrays import Floats, Integers, sum_by
from mrpop.core.selection import Mask
from mrpop.machine.loops import inline, loop

TOTAL_COST = 30.0
"""How much dearer a cell is to hide for each axis on which it is a total."""
PARTNERS = 8
"""How many positions are tried on the axis of regions."""


@dataclass(frozen=True)
class Suppression:
    """Both arrays have a last position on every axis for its total."""

    hidden: Mask
    shift: Floats
    """A change to the hidden cells that keeps every total true. What it alters could reveal them."""


def with_totals(cells: Floats) -> Floats:
    for axis in range(cells.ndim):
        cells = np.concatenate([cells, cells.sum(axis, keepdims=True)], axis)
    return cells


def suppress(cells: Floats, threshold: float, parents: Integers | None = None) -> Suppression:
    """`cells` are [region, sex, age], and `parents` has the parent of each region."""
    table = with_totals(cells)
    hidden = table < threshold
    shift, safe = np.zeros(table.shape), np.zeros(table.shape, dtype=bool)
    totals = sum(
        position == size for position, size in zip(np.indices(table.shape), cells.shape, strict=True)
    )
    cost = TOTAL_COST**totals + 1e-3 * np.log1p(table)
    random = np.random.default_rng(0)
    family = np.append(np.full(len(cells), -1) if parents is None else parents, -1)
    places, small = np.arange(len(table)), np.argwhere(hidden)

    def hide(cell: Integers, *choices: Integers) -> tuple[Integers, ...]:
        """With a second corner among the first of these places that gives a wide enough box."""
        for others in filter(len, choices):
            box, signs, is_wide = _cheapest_box(table, cost, hidden, np.array(cell), others, threshold)
            if is_wide:
                break
        hidden[box] = safe[box] = True
        shift[box] += random.uniform(1, 2) * signs  # unequal, so that two boxes never cancel
        return box

    if parents is not None:
        is_bare = sum_by(table[:-1], parents) < threshold
        for parent, *within in np.argwhere(is_bare):
            if is_bare[parent, *within]:
                largest = np.where(family == parent, table[:, *within], -1).argmax()
                ends, *rest = hide(np.array([largest, *within]), places[family != parent])
                is_bare[family[ends[family[ends] >= 0]].reshape(-1, *ends.shape[1:]), *rest] = False
    for cell in small:
        if not safe[tuple(cell)]:
            others = places != cell[0]
            siblings = others & (family == family[cell[0]]) & (family >= 0)
            hide(cell, places[siblings], places[others])
    return Suppression(hidden, shift)


def hide_small(counts: Floats, threshold: float) -> Floats:
    """Counts whose total is published, with NaN for the small ones.

    If those add up to less than the threshold, the next smallest is hidden too, to cover them.
    """
    hidden = counts < threshold
    if hidden.any() and counts[hidden].sum() < threshold and (counts >= threshold).any():
        hidden[np.where(counts >= threshold, counts, np.inf).argmin()] = True
    return np.where(hidden, np.nan, counts)


def hide_regions(counts: Floats, members: Mask, threshold: float) -> Mask:
    """[region, and then each sum]: where to hide all of some `counts` [region, kind], so that no small one
    can be worked out. `members` [sum, region] says what each published sum holds.

    Regions that lie in just the same sums cover one another. Where they cannot, those sums are hidden too.
    """
    hidden, shown = np.asarray((counts < threshold).any(axis=1)), np.ones(len(members), bool)
    while hidden.any() and shown.any():
        kinds, bare = np.unique(members[shown], axis=1, return_inverse=True)[1], np.zeros_like(hidden)
        for kind in np.unique(kinds[hidden]):
            inside = np.flatnonzero(kinds == kind)
            inside = inside[np.lexsort([counts[inside].sum(axis=1), ~hidden[inside]])]
            is_enough = (counts[inside].cumsum(axis=0) >= threshold).all(axis=1)
            hidden[inside[: 1 + np.sum(~is_enough)]], bare[inside] = True, not is_enough.any()
        if not bare.any():
            break
        # Without the smallest sum that holds them, they join other regions. The nation's is the last to go.
        sizes = np.where(shown, members.sum(axis=1), np.inf)
        holds = shown & members[:, bare].any(axis=1) & ~members.all(axis=1)
        shown[np.where(holds, sizes, np.inf).argmin() if holds.any() else sizes.argmin()] = False
    return np.concatenate([hidden, ~shown])


def _cheapest_box(
    table: Floats, cost: Floats, hidden: Mask, cell: Integers, places: Integers, threshold: float
) -> tuple[tuple[Integers, ...], Floats, bool]:
    """The box's index, the direction in which each corner moves when `cell` rises, and whether it is wide
    enough. Its other side on the first axis is at one of `places`."""
    if len(places) > PARTNERS:
        line = (places, *cell[1:])
        largest = np.argsort(-table[line], kind="stable")
        already = largest[hidden[line][largest]]
        places = places[sorted({*largest[: PARTNERS // 2].tolist(), *already[: PARTNERS // 2].tolist()})]
    far, is_wide = _far_corner(table, cost, hidden, cell, places, float(threshold))
    signs = [np.array([1, _sign(*ends)]) for ends in zip(cell, far, table.shape, strict=True)]
    return np.ix_(*zip(cell, far, strict=True)), reduce(np.multiply.outer, signs), is_wide


@inline
def _sign(own: int, other: int, size: int) -> float:
    """A total moves with its part, and two parts move against each other."""
    return 1.0 if size - 1 in (own, other) else -1.0


@loop
def _far_corner(
    table: Floats, cost: Floats, hidden: Mask, cell: Integers, places: Integers, threshold: float
) -> tuple[tuple[int, int, int], bool]:
    """The corner opposite `cell`, and whether any box is wide enough."""
    _, sexes, ages = table.shape
    best, least = (int(places[0]), int(cell[1] == 0), int(cell[2] == 0)), np.inf
    for position, sex, age in np.ndindex(len(places), sexes, ages):
        if sex == cell[1] or age == cell[2]:
            continue
        far, price = (int(places[position]), sex, age), 0.01 * abs(age - cell[2])  # ages stay close
        rise = fall = np.inf
        for moved in np.ndindex(2, 2, 2):
            sign = 1.0
            for axis in range(3):
                sign *= _sign(cell[axis], far[axis], table.shape[axis]) if moved[axis] else 1.0
            corner = (
                far[0] if moved[0] else cell[0],
                sex if moved[1] else cell[1],
                age if moved[2] else cell[2],
            )
            rise, fall = (min(rise, table[corner]), fall) if sign < 0 else (rise, min(fall, table[corner]))
            price += 0.0 if hidden[corner] else cost[corner]
        if rise + fall >= threshold and price < least:
            best, least = far, price
    return best, least < np.inf
