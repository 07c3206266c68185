"""Sources of future rates, and the blocks of draws in which they are read."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from mrpop.arrays import Integers
from mrpop.projection.engine import Rates

BLOCK = 200
"""Draws times regions projected at once: enough to amortise Python, few enough to stay in the cache."""


class Future(Protocol):
    """A source of future rates."""

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each year in turn, for some consecutive draws."""


def blocks(draws: int, regions: int) -> Iterator[Integers]:
    """Runs of consecutive draws. Their length is even, because shocks come in mirrored pairs."""
    size = 2 * max(BLOCK // regions // 2, 1)
    return (np.arange(first, min(first + size, draws)) for first in range(0, draws, size))
