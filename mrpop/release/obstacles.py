"""What keeps a release that passed its gates from being approved or published."""

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.findings import Finding

FEW = 5
"""Publishing a count below this takes a decision by the office."""
FEWEST_DRAWS = 100


def small_cells(base: Floats, threshold: int | None) -> int:
    """How many cells of the base year's population are small, if no `threshold` says what to do with them."""
    return int(np.sum(base < FEW)) if threshold is None else 0


def obstacles(draws: int, small: int) -> list[Finding]:
    """Warnings, for a release of so many `draws` and `small` cells. `approve` and `publish` refuse either.

    Only a deterministic release has one draw.
    """
    found = []
    if 1 < draws < FEWEST_DRAWS:
        problem = f"the intervals of {draws} draws are too rough to be approved or published."
        remedy = f"Make the release with at least {FEWEST_DRAWS}."
        found.append(Finding("warning", "few_draws", "projection.draws", problem, remedy))
    if small:
        problem = (
            f"the base year has small counts, so `approve` and `publish` need a decision on them. "
            f"Cells with fewer than {FEW} people: {small:,}."
        )
        remedy = (
            "Set a threshold, such as 5, to withhold them. If they are public already, set it to 0, "
            "or give both commands --small-counts-are-public."
        )
        found.append(Finding("warning", "small_counts", "publication.threshold", problem, remedy))
    return found
