"""Which rows of a matrix of counts are sums of other rows.

Real regions differ in their age structure, so a row that matches a sum in every cell is no coincidence.
Nor is one that is a little larger or smaller, but has the sum's pattern far more closely than its parts do.
Rows are taken from the smallest up. Each is tried against runs of neighbours, since offices list the parts
of a region together, and then by least squares against all smaller rows that are not themselves sums.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, combinations

import numpy as np

from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.read.totals import rounding_base

ALIKE = 0.002
"""Counts that differ by less than this share in all are the same, however they were rounded."""
MOST_ROUNDING = 0.1
"""The largest share that rounding is allowed to explain."""
CLOSER = 0.3
"""A sum is beyond doubt if it fits this much more closely than its parts resemble it."""
NEARLY = 0.1
"""A total of another vintage, or with people of no region, may differ from its parts' by this share."""

_FEWEST_CHANGES, _BATCH = 5, 64
_MOST_REGRESSED, _MOST_UNDETERMINED, _MOST_COMBINED = 1500, 250_000, 12
"""These bound the time: rows to regress on, pairs of rows where cells are too few, and rows to combine."""


@dataclass(frozen=True)
class Nesting:
    parts: dict[int, frozenset[int]]
    """For each sum, smallest first, the rows that make it up and are not sums themselves."""
    is_sure: bool


def find_sums(counts: Floats, orders: Sequence[Integers]) -> Nesting:
    """`counts` is [region, cell], with no empty region. Each of `orders` gives every region's rank."""
    search = _Search(counts, orders)
    if not search.are_proportional:
        nesting = search.run()
        has_sums = any(len(parts) > 1 for parts in nesting.parts.values())
        are_rich = len(counts) > 3 and all(len(np.unique(counts[row])) >= 20 for row in nesting.parts)
        return nesting if has_sums or are_rich else Nesting({}, False)

    # With one age structure only the sizes tell, so a sum may be chance unless the sums take in every region.
    largest = int(counts.sum(axis=1).argmax())
    others = [row for row in range(len(counts)) if row != largest]
    if len(others) > 1 and (search.fits(largest, others) or search.excess(largest, others) < NEARLY / 3):
        return Nesting({largest: frozenset(others)}, len(others) > 2)
    parts = search.run().parts
    if not _takes_in_all(parts, len(counts)):
        shuffled = _Search(counts, orders, any_order=True).run().parts
        parts = shuffled if largest in shuffled and _takes_in_all(shuffled, len(counts)) else parts
    return Nesting(parts, _takes_in_all(parts, len(counts)))


def find_exact_sums(totals: Floats, orders: Sequence[Integers]) -> Nesting:
    """The same for `totals` [region, year]. Smooth series are easily alike, so only rounding may part a sum
    from its regions; and a few such sums are taken for chance, unless they hold over many changes."""
    parts = _ExactSearch(totals, orders).run().parts
    is_whole = any(len(found) == len(totals) - 1 for found in parts.values())
    if is_whole or _takes_in_all(parts, len(totals)):
        return Nesting(parts, len(totals) > 3 or totals.shape[1] > 1)
    kept = {row: parts[row] for row in parts if len(np.unique(np.diff(totals[row]))) >= _FEWEST_CHANGES}
    return Nesting(kept, bool(kept))


def _takes_in_all(parts: dict[int, frozenset[int]], rows: int) -> bool:
    return len(parts) > 1 and len({*parts, *chain(*parts.values())}) == rows


class _Search:
    def __init__(self, counts: Floats, orders: Sequence[Integers], *, any_order: bool = False) -> None:
        self.counts, self.orders, self.any_order = counts, orders, any_order
        self.sizes, self.base = counts.sum(axis=1), rounding_base(counts.ravel())
        self.outline = np.stack([part.sum(axis=1) for part in np.array_split(counts, 8, axis=1)], axis=1)
        unlike = np.abs(counts - np.outer(self.sizes, counts.sum(axis=0) / counts.sum())).sum()
        by_rounding = 0.4 * counts.size * (counts.min() > 9)
        self.are_proportional = bool(unlike <= max(ALIKE * counts.sum(), by_rounding))

    def run(self) -> Nesting:
        rows = len(self.counts)
        ties = np.arange(rows) * (1 if self.are_proportional else -1)
        parts: dict[int, frozenset[int]] = {}
        is_top, is_sure, finest = np.zeros(rows, dtype=bool), False, _Regression(self.counts)
        for rank, row in enumerate(np.lexsort((ties, self.sizes)).tolist()):
            tops = np.flatnonzero(is_top)
            trials = chain(self._runs(row, tops), self._combinations(tops))
            if not self.are_proportional:
                trials = chain(trials, [finest.parts(row), tops.tolist()])
            if not self.are_proportional and finest.is_full and (rows - rank) * rows <= _MOST_UNDETERMINED:
                trials = chain(trials, self._non_negative(row, tops))
            accepted = (trial for trial in trials if self._accepts(row, trial))
            # Large sums resemble one another, so the first that fits may not be the true one.
            best = [] if self.are_proportional else min(accepted, key=partial(self._gap, row), default=[])
            if found := best or next(accepted, []):
                parts[row] = frozenset(chain(*(parts.get(part, [part]) for part in found)))
                is_sure |= self._is_beyond_doubt(row, found) or not self.fits(row, found)
                is_top[[top for top in tops.tolist() if parts.get(top, {top}) <= parts[row]]] = False
            else:
                finest.add(row)
            is_top[row] = True
        return Nesting(parts, is_sure)

    def fits(self, row: int, parts: list[int]) -> bool:
        gaps = self.counts[row] - self.counts[parts].sum(axis=0)
        of_total = max(ALIKE * self.sizes[row], 1.5 * self.base * np.sqrt(len(gaps) * (len(parts) + 1)))
        rounding = 0.4 * self.base * np.sqrt(len(parts) + 1) * len(gaps)
        of_cells = np.clip(rounding, ALIKE * self.sizes[row], MOST_ROUNDING * self.sizes[row])
        return bool(np.abs(gaps).sum() <= of_cells and abs(gaps.sum()) <= of_total)

    def _gap(self, row: int, parts: list[int]) -> float:
        """Between the row and the sum of the parts, once their totals are made equal."""
        total = self.counts[parts].sum(axis=0)
        return float(np.abs(self.counts[row] - total * self.sizes[row] / total.sum()).sum())

    def _is_beyond_doubt(self, row: int, parts: list[int], closer: float = CLOSER) -> bool:
        unlike = self.counts[parts] - np.outer(self.sizes[parts], self.counts[row] / self.sizes[row])
        spread = np.sqrt((unlike**2).sum(axis=0)).sum()
        return bool(spread > ALIKE * self.sizes[row] and self._gap(row, parts) < closer * spread)

    def excess(self, row: int, parts: list[int]) -> float:
        return float(abs(self.sizes[parts].sum() / self.sizes[row] - 1))

    def _accepts(self, row: int, parts: list[int]) -> bool:
        if len(parts) < 1 + self.are_proportional or self.excess(row, parts) > NEARLY:
            return False
        if not self.fits(row, parts):
            # The more sums can be tried, the closer the best comes by chance. All the rest are only one.
            is_whole = len(parts) == len(self.counts) - 1 > 2
            closer = 2 * CLOSER if is_whole else 1.5 * CLOSER / len(self.counts) ** (1 / 6)
            return len(parts) > 1 and self._is_beyond_doubt(row, parts, closer)
        is_exact = self._gap(row, parts) <= ALIKE * self.sizes[row]
        return self.are_proportional or is_exact or self._is_beyond_doubt(row, parts)

    def _runs(self, row: int, tops: Integers) -> Iterator[list[int]]:
        """Neighbours that are in no sum yet, and whose counts in outline add up to the row's, or nearly."""
        for order in self.orders if len(tops) else ():
            listed = tops[np.argsort(order[tops])]
            running = np.vstack([np.zeros(self.outline.shape[1]), self.outline[listed].cumsum(axis=0)])
            sizes = running.sum(axis=1)
            nearest = np.searchsorted((sizes[1:] + sizes[:-1]) / 2, sizes[:-1] + self.sizes[row])
            for offset in (0,) if self.are_proportional else (0, -1, 1, -2, 2):
                ends = np.clip(nearest + offset, 0, len(listed))
                sums, totals = running[ends] - running[:-1], sizes[ends] - sizes[:-1]
                scales = ratio(self.sizes[row], totals) if offset else np.ones(len(totals))
                gaps = np.abs(sums * scales[:, None] - self.outline[row]).sum(axis=1)
                gaps[np.abs(totals - self.sizes[row]) > NEARLY * self.sizes[row]] = np.inf
                for start in np.argsort(gaps, kind="stable")[: 1 if offset else 5].tolist():
                    yield listed[start : ends[start]].tolist()

    def _non_negative(self, row: int, tops: Integers) -> Iterator[list[int]]:
        """With fewer cells than regions, it is the signs of the coefficients that settle them."""
        from scipy.optimize import nnls  # slow to import, and seldom needed

        if 0 < len(tops) <= _MOST_REGRESSED and len(tops) * self.counts.shape[1] <= _MOST_UNDETERMINED:
            with suppress(RuntimeError):  # it did not converge
                weights, _ = nnls(self.counts[tops].T, self.counts[row], maxiter=30 * len(tops))
                yield tops[weights > 0.5].tolist()

    def _combinations(self, tops: Integers) -> Iterator[list[int]]:
        for size in range(2, len(tops) + 1) if self.any_order and len(tops) <= _MOST_COMBINED else ():
            yield from map(list, combinations(tops.tolist(), size))


class _ExactSearch(_Search):
    def __init__(self, counts: Floats, orders: Sequence[Integers]) -> None:
        super().__init__(counts, orders)
        self.are_proportional = True  # there is no pattern to go by

    def _accepts(self, row: int, parts: list[int]) -> bool:
        gap = np.abs(self.counts[row] - self.counts[parts].sum(axis=0)).max()
        rounding = min(self.base * np.sqrt(len(parts) + 1), ALIKE * self.counts[row].max())
        is_whole = len(parts) == len(self.counts) - 1  # which may have people of no region
        return len(parts) > 1 and bool(gap <= (5 * ALIKE * self.counts[row].max() if is_whole else rounding))


class _Regression:
    """Least squares on a growing set of rows, which are kept orthogonal.

    Every row's part `along` the first `settled` of the basis, and its `rest`, are found a batch at a time.
    """

    def __init__(self, counts: Floats) -> None:
        self.counts, self.rows = counts, list[int]()
        most = min(len(counts), int(0.8 * counts.shape[1]), _MOST_REGRESSED)
        self.basis, self.inverse = np.zeros((most, counts.shape[1])), np.zeros((most, most))
        self.along, self.rest, self.settled = np.zeros((len(counts), most)), counts.astype(float), 0

    @property
    def is_full(self) -> bool:
        """Whether there are too few cells to tell more rows apart."""
        return len(self.rows) == len(self.basis)

    def parts(self, row: int) -> list[int]:
        """The rows whose coefficients are nearer to 1 than to 0."""
        coefficients, _ = self._regressed(row)
        return [part for part, weight in zip(self.rows, coefficients, strict=True) if weight > 0.5]

    def add(self, row: int) -> None:
        if self.is_full:
            return
        coefficients, rest = self._regressed(row)
        size, length = len(self.rows), np.linalg.norm(rest)
        if length > 1e-7 * np.linalg.norm(self.counts[row]):
            self.basis[size] = rest / length
            self.inverse[: size + 1, size] = np.append(-coefficients, 1) / length
            self.rows.append(row)
        if len(self.rows) == self.settled + _BATCH:
            batch, self.settled = slice(self.settled, len(self.rows)), len(self.rows)
            self.along[:, batch] = self.rest @ self.basis[batch].T
            self.rest -= self.along[:, batch] @ self.basis[batch]

    def _regressed(self, row: int) -> tuple[Floats, Floats]:
        size, rest = len(self.rows), self.rest[row]
        basis = self.basis[self.settled : size]
        latest = basis @ rest
        latest += basis @ (rest - latest @ basis)  # twice, against rounding error
        along = np.concatenate([self.along[row, : self.settled], latest])
        return self.inverse[:size, :size] @ along, rest - latest @ basis
