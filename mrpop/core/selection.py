"""The regions and ages that a setting names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mrpop.core.ages import AgeGroup, bands
from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Geography:
    regions: tuple[str, ...]
    areas: Mapping[str, Sequence[str]]

    def select(self, names: Sequence[str], place: str) -> Mask:
        """[region]: those that `names` cover, or all if there are no names."""
        positions, chosen = _positions(self.regions), np.zeros(len(self.regions), dtype=bool)
        for name in names or [TOTAL]:
            if name not in positions and name not in self.areas and name != TOTAL:
                known = (*self.regions, *self.areas, TOTAL)
                remedy = did_you_mean(name, known) or f"The regions are {listed(self.regions)}."
                raise input_error("unknown_region", place, f"there is no region {quoted(name)}.", remedy)
            regions = self.regions if name == TOTAL else self.areas.get(name, [name])
            chosen[[positions[region] for region in regions if region in positions]] = True
        return chosen

    def members(self) -> Floats:
        """[area, region]: ones and zeros."""
        rows = []
        for name, regions in self.areas.items():
            place = f"outputs.areas.{name}"
            if name in (*self.regions, TOTAL):
                raise input_error("bad_setting", place, "a region or the total has this name.", "Rename it.")
            if not regions:
                raise input_error("bad_setting", place, "the area has no regions.", "List them.")
            rows.append(Geography(self.regions, {}).select(regions, place))
        return np.array(rows, dtype=float).reshape(len(rows), len(self.regions))


@lru_cache(maxsize=4)
def _positions(regions: tuple[str, ...]) -> dict[str, int]:
    return {region: position for position, region in enumerate(regions)}


def select_ages(label: str | None, groups: Sequence[AgeGroup], named: Mapping[str, str], place: str) -> Mask:
    """[group]: those within a range of ages, or within the one of that name; all if there is no label."""
    if label is None or label == TOTAL:
        return np.ones(len(groups), dtype=bool)
    text = named.get(label, label).replace("–", "-").replace(" ", "")
    ages = AgeGroup.from_label(text) if re.fullmatch(r"[0-9]{1,3}(\+|-[0-9]{1,3})?", text) else None
    if ages is None or (ages.stop is not None and ages.stop <= ages.start):
        remedy = did_you_mean(label, named) or "Write it as `7`, `18-24` or `65+`."
        raise input_error("bad_age", place, f"{quoted(text)} is not a range of ages.", remedy)
    starts = np.array([group.start for group in groups])
    for edge in (ages.start, ages.stop):
        if edge is not None and edge not in starts:
            cut = groups[int(np.searchsorted(starts, edge)) - 1]
            problem = f"the ages {ages} cut through the group {cut}."
            raise input_error("bad_age", place, problem, "Use whole groups.")
    return np.asarray((starts >= ages.start) & (starts < (ages.stop or np.inf)))


def select_single_ages(label: str | None, dataset: Dataset, named: Mapping[str, str], place: str) -> Mask:
    """The same over the single ages of the projection. The input's open group cannot be cut."""
    chosen = select_ages(label, bands(dataset.open_age, 1), named, place)
    return np.pad(chosen, (0, dataset.base.shape[-1] - len(chosen)), mode="edge")
