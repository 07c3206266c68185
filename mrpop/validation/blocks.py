"""Blocks of a table in which nothing is counted, and how much would be expected there.

A block is one label of each of some axes, or a run of years or of ages, with every label of the other axes.
Its expected count is the standard one, scaled to what is observed in each block that is one axis wider. So a
region's year is judged by that region's nearby years and by that year elsewhere, and a block inside a wider
empty one is expected to be empty too.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import ndimage

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, ratio
from mrpop.validation.counts import Counts, Measures

NEARBY_YEARS = 3
"""The weight of another year falls by a factor of e in this time."""
REMOTE = 0.02
"""Two regions far apart may exchange only this share of the moves that their sizes suggest."""
EVENTS_FOR_NET = 10
"""A net count is zero by chance about once in twice its usual size. Each factor of e in those odds counts as
this many expected events."""
LOWEST_RATE = 0.001
"""Events a year for each person that are expected of a table with none at all."""
WORTH_MEASURING = 5


def empty_blocks(counts: Counts) -> list[Measures]:
    """The name of each empty `block` and the count `expected` in it, largest first."""
    if not counts.observed.any():
        expected = np.maximum(LOWEST_RATE * counts.standard - counts.hidden, 0)[~counts.is_stated].sum()
        return [counts.names | {"block": "any row", "expected": expected}]
    return sorted(_blocks(counts), key=lambda block: -block["expected"])


def _blocks(counts: Counts) -> Iterator[Measures]:
    axes = [axis for axis, labels in counts.axes.items() if len(labels) > 1]
    for kept in (kept for size in range(len(axes)) for kept in combinations(axes, size + 1)):
        if not (is_empty := counts.summed(counts.observed, *kept) == 0).any():
            continue
        expected, listed = _expected(counts, kept) * is_empty, counts.summed(counts.is_listed, *kept) > 0
        for along in sorted({"age", "year"}.intersection(kept)) or [""]:
            for place, total in _runs(expected, [axis == along for axis in counts.axes]):
                block = {
                    axis: its[part] for (axis, its), part in zip(counts.axes.items(), place, strict=True)
                }
                is_one_regions_zeros = "region" in kept and listed[place].all()
                yield counts.names | {
                    "region": block["region"][0] if is_one_regions_zeros else None,
                    "block": _named({axis: block[axis] for axis in kept}),
                    "expected": total,
                    "is_in_last_year_only": "year" in kept and block["year"] == counts.axes["year"][-1:],
                }


def _expected(counts: Counts, kept: Sequence[str]) -> Floats:
    """The part of each block's expected count that rounding, suppression or a stated rule cannot explain."""
    observed, standard = (counts.summed(array, *kept) for array in (counts.observed, counts.standard))
    fitted = standard
    for axis in kept:
        found, wider = (_widened(array, counts, axis) for array in (observed, fitted))
        # An empty block is left out of its own comparison, but never for more than half of it.
        fitted = fitted * ratio(found, wider - np.minimum(fitted, wider / 2) * (observed == 0))
    if kept == ("origin", "destination"):
        fitted = np.clip(np.swapaxes(observed, 1, 2), REMOTE * fitted, fitted)
    cells = np.maximum(counts.standard * ratio(fitted, standard) - counts.hidden, 0) * ~counts.is_stated
    if not counts.is_gross:
        odds = EVENTS_FOR_NET * np.log1p(2 * cells / (counts.hidden + 1))
        cells = np.where(counts.is_listed, np.minimum(cells, odds), cells)
    return counts.summed(cells, *kept)


def _widened(values: Floats, counts: Counts, axis: str) -> Floats:
    if axis != "year":
        return np.asarray(values.sum(axis=list(counts.axes).index(axis), keepdims=True))
    years = np.array(counts.axes["year"])
    return np.tensordot(np.exp(-np.abs(years[:, None] - years) / NEARBY_YEARS), values, 1)


def _runs(expected: Floats, is_along: Sequence[bool]) -> Iterator[tuple[tuple[slice, ...], float]]:
    """The place and the sum of each run of positive values along one axis, or along none."""
    neighbours = np.zeros([3] * expected.ndim, bool)
    neighbours[tuple(slice(None) if along else 1 for along in is_along)] = True
    runs, _ = ndimage.label(expected > 0, neighbours)
    totals = np.bincount(runs.ravel(), expected.ravel())
    is_large = totals > WORTH_MEASURING
    places = ndimage.find_objects((np.cumsum(is_large) * is_large)[runs])
    return zip(places, totals[is_large].tolist(), strict=True)


def _named(block: Mapping[str, Sequence[Any]]) -> str:
    """`Otago, Male, ages 85+ in 2015 to 2016`."""
    words = []
    for axis, (first, *others) in block.items():
        last = others[-1] if others else first
        match axis:
            case "age":
                words.append(f"ages {AgeGroup(first.start, last.stop)}")
            case "origin" | "destination":
                words.append(f"{axis} {first}")
            case "triangle":
                words.append(f"the {first} triangle")
            case "region" | "sex":
                words.append(first)
    years = " to ".join(map(str, sorted({*block.get("year", ())[:1], *block.get("year", ())[-1:]})))
    return " in ".join(filter(None, [", ".join(words), years]))
