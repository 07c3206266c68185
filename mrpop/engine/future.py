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
FEWEST_DRAWS, LARGEST_BLOCK = 4, 8000
"""Each draw's national rates cost Python's time too, so a block has at least so many if it can."""


class Future(Protocol):
    """A source of future rates."""

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each year in turn, for some consecutive draws."""


def chunks(project: Project, regions: int) -> list[list[Integers]]:
    """Runs of blocks of consecutive draws. Their length is even, because shocks come in mirrored pairs."""
    draws, fewest = project.projection.draws, FEWEST_DRAWS if FEWEST_DRAWS * regions <= LARGEST_BLOCK else 2
    size = max(2 * -(-BLOCK // (2 * regions)), fewest)
    blocks = [np.arange(first, min(first + size, draws)) for first in range(0, draws, size)]
    count = -(-(project.operations.chunk_draws or size) // size)
    return [blocks[first : first + count] for first in range(0, len(blocks), count)]
