"""Sources of future rates, and the blocks and chunks of draws in which they are read.

A block is projected as one array, and has random numbers of its own. Its size depends only on the number of
regions. A chunk is any run of whole blocks, given to one worker, so its size cannot change a result.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from mrpop.core.arrays import Integers
from mrpop.engine.step import Rates
from mrpop.settings.project import Project

BLOCK = 1000
"""Draws times regions projected at once: enough to amortise Python, few enough to stay in the cache."""


class Future(Protocol):
    """A source of future rates."""

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each year in turn, for some consecutive draws."""


def chunks(project: Project, regions: int) -> list[list[Integers]]:
    """Runs of blocks of consecutive draws. Their length is even, because shocks come in mirrored pairs."""
    draws, size = project.projection.draws, 2 * -(-BLOCK // (2 * regions))
    blocks = [np.arange(first, min(first + size, draws)) for first in range(0, draws, size)]
    count = -(-(project.operations.chunk_draws or size) // size)
    return [blocks[first : first + count] for first in range(0, len(blocks), count)]
