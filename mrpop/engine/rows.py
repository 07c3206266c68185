"""The rows of a release, each as a sum of the places that are projected."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import TOTAL, Floats, Integers
from mrpop.core.selection import Geography
from mrpop.machine.loops import loop

EVERY = slice(None)


@dataclass(frozen=True)
class Rows:
    names: tuple[str, ...]
    """The regions, `Total`, and then the areas."""
    regions: int
    places: Integers
    """Those of each row in turn."""
    starts: Integers
    """Where each row's begin among `places`, and then their end."""

    @classmethod
    def of(cls, regions: Sequence[str], areas: Mapping[str, Sequence[str]]) -> "Rows":
        """Where each region is one place."""
        members = map(np.flatnonzero, Geography(tuple(regions), areas).members())
        each = [*np.arange(len(regions))[:, None], np.arange(len(regions)), *members]
        starts = np.cumsum([0, *map(len, each)])
        return cls((*regions, TOTAL, *areas), len(regions), np.concatenate(each), starts)

    def summed(self, values: Floats, rows: slice = EVERY) -> Floats:
        """From [draw, place, ...] to [row, draw, ...], in double precision."""
        first, stop, _ = rows.indices(len(self.names))
        flat = np.require(values, requirements=["C", "W"]).reshape(
            *values.shape[:2], math.prod(values.shape[2:])
        )
        sums = _summed(flat, self.places, self.starts[first : stop + 1])
        return sums.reshape(*sums.shape[:2], *values.shape[2:])

    def member(self) -> Floats:
        """[row, region]: one where the row holds the region, and otherwise zero."""
        holds = np.zeros((len(self.names), self.places.max() + 1), np.int8)
        holds[np.repeat(np.arange(len(self.names)), np.diff(self.starts)), self.places] = 1
        return holds[:, self.places[self.starts[: self.regions]]]


@loop
def _summed(values: Floats, places: Integers, starts: Integers) -> Floats:
    draws, _, cells = values.shape
    sums = np.zeros((len(starts) - 1, draws, cells))
    for draw in range(draws):
        for row in range(len(starts) - 1):
            for place in places[starts[row] : starts[row + 1]]:
                total, part = sums[row, draw], values[draw, place]
                for cell in range(cells):
                    total[cell] += part[cell]
    return sums
