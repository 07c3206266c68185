"""Keeping small counts of population groups from the public.

The standard tables give each region's totals over its groups, and the table of groups gives the nation's. So
where a group's total is small, all the groups of that region are withheld, and those of enough other regions
that the nation's do not give them away. Cells by sex and age are withheld in the base year alone, since the
projection starts from stand-ins for them.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL, Floats, ratio
from mrpop.core.dataset import Dataset, summed_over
from mrpop.core.selection import Geography
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Outputs

ROUNDS = 200


def withheld_by_group(
    groups: pd.DataFrame, regions: list[str], withheld: Collection[str], outputs: Outputs, threshold: int
) -> frozenset[str]:
    """The regions, areas or `Total` that have no figures by group, given those that have none at all."""
    base = groups[(groups["scenario"] == PRINCIPAL) & (groups["year"] == groups["year"].min())]
    totals = base[(base["sex"] == TOTAL) & (base["age"] == TOTAL)].pivot(
        index="region", columns="group", values="p50"
    )
    people = totals.loc[regions].to_numpy()
    hidden = (people < threshold).any(axis=1) | np.isin(regions, list(withheld))
    if not hidden.any():
        return frozenset()

    def is_safe() -> bool:
        return bool(hidden.sum() > 1 and (people[hidden].sum(axis=0) >= threshold).all())

    for region in np.argsort(people.sum(axis=1), kind="stable"):
        hidden[region] |= not is_safe()
    touched = Geography(tuple(regions), outputs.areas).members() @ hidden > 0
    names = np.array([*regions, *outputs.areas, TOTAL])
    return frozenset(map(str, names[np.concatenate([hidden, touched, [not is_safe()]])]))


def with_group_stand_ins(start: Dataset, counted: Dataset, threshold: int) -> Dataset:
    """The regions to `start` from, with groups that add up to them and hide what was `counted`.

    Where a cell has a small group, each group but the largest is known only to within the threshold, and the
    largest takes the rest. Scaling then gives each group of a region its true total.
    """
    if not (counted.groups and threshold):
        return start
    cells = np.stack([group.counted for group in counted.groups.values()], axis=1).astype(float)
    whole = start.counted[:, None]
    is_blurred = (cells < threshold).any(axis=1, keepdims=True) | ~np.isclose(whole, counted.counted[:, None])
    if not is_blurred.any():
        return start
    rough = (cells // threshold + 0.5) * threshold
    is_largest = np.arange(cells.shape[1])[:, None, None] == rough.argmax(axis=1, keepdims=True)
    rest = np.maximum(whole - np.sum(rough * ~is_largest, axis=1, keepdims=True), threshold / 2)
    found = np.where(is_blurred, np.where(is_largest, rest, rough), cells)
    for _ in range(ROUNDS):
        found *= ratio(*(own.sum(axis=(2, 3), keepdims=True) for own in (cells, found)))
        found = (found + 1e-12) * whole / (found + 1e-12).sum(axis=1, keepdims=True)
    within = start.population.values[-1]
    within = ratio(within, summed_over(within, start.lacks))
    groups = {
        name: _with_base(group, own * within)
        for (name, group), own in zip(counted.groups.items(), found.swapaxes(0, 1), strict=True)
    }
    return replace(start, groups=groups)


def _with_base(group: Dataset, cells: Floats) -> Dataset:
    people = group.population.astype(float)
    people[-1] = cells
    return replace(group, population=people)
