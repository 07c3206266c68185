"""What is measured of one year's people, in every row of a release."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.core.results import Projection
from mrpop.core.selection import select_ages
from mrpop.engine.rows import Rows
from mrpop.machine.parallel import Spread
from mrpop.settings.outputs import Outputs
from mrpop.summary.age_structure import age_structure
from mrpop.summary.intervals import percentiles_for
from mrpop.summary.shelf import Packed, Shelf, rounded
from mrpop.summary.statistics import describe

CELLS_AT_ONCE = 200_000
"""Of all draws. So many stay in the processor's cache."""


@dataclass(frozen=True)
class Surveyed:
    """Some rows in one year."""

    statistics: Floats
    """[row, sex, range, statistic]."""
    by_age: Floats
    """[row, sex, age, statistic], in the precision of the draws. A year that is not tabled has no ages."""
    counts: Floats
    """[row, draw, range]: of both sexes."""
    structure: dict[str, Floats]
    """[row, draw]."""
    kept: list[Floats | Packed]
    """The regions' draws by sex and kept age, if they are wanted."""


@dataclass(frozen=True)
class Survey:
    rows: Rows
    groups: tuple[AgeGroup, ...]
    lacks: frozenset[str]
    ranges: dict[str, Floats]
    """Ones and zeros over the groups: for each custom age group, and then for `Total`."""
    firsts: Integers
    """The groups that start a kept one."""
    percentiles: tuple[float, ...]

    @classmethod
    def of(cls, outline: Projection) -> "Survey":
        outputs, groups = outline.outputs, age_groups(outline.population["age"].values)
        named = outputs.age_groups
        return cls(
            Rows.of(list(map(str, outline.population["region"].values)), outputs.areas),
            tuple(groups),
            outline.lacks,
            {
                name: select_ages(name, groups, named, "outputs.age_groups").astype(float)
                for name in (*named, TOTAL)
            },
            np.zeros(1, int) if "age" in outline.lacks else _first_of_kept(outputs, groups),
            percentiles_for(outputs.intervals),
        )

    @property
    def sexes(self) -> list[str]:
        return [TOTAL] if "sex" in self.lacks else [*SEXES, TOTAL]

    @cached_property
    def ages(self) -> list[str]:
        """The input's groups, where it has any."""
        return [] if "age" in self.lacks else list(map(str, self.groups))

    @property
    def kept_labels(self) -> dict[str, list[str]]:
        """Of the draws that are kept, beyond their region."""
        closed = (AgeGroup(*edges) for edges in pairwise(self.groups[first].start for first in self.firsts))
        labels = {"sex": list(SEXES), "age": list(map(str, (*closed, self.groups[-1])))}
        return {name: each for name, each in labels.items() if name not in self.lacks}

    def __call__(self, people: Floats, is_tabled: bool, shelf: Shelf | None, spread: Spread) -> Surveyed:
        """From the people [draw, place, sex, group]. Their draws are made ready for any `shelf`."""
        count = max(CELLS_AT_ONCE // people[:, 0].size, 1)
        # The sums come first, since they take longest.
        slabs = [slice(first, first + count) for first in range(0, len(self.rows.names), count)][::-1]
        parts = list(spread(partial(self._slab, people, is_tabled, shelf), slabs))[::-1]
        return Surveyed(
            np.concatenate([part.statistics for part in parts]),
            np.concatenate([part.by_age for part in parts]),
            np.concatenate([part.counts for part in parts]),
            {name: np.concatenate([part.structure[name] for part in parts]) for name in parts[0].structure},
            [piece for part in parts for piece in part.kept],
        )

    def _slab(self, people: Floats, is_tabled: bool, shelf: Shelf | None, rows: slice) -> Surveyed:
        by_sex = self.rows.summed(people, rows)
        both = by_sex[:, :, 0] + by_sex[:, :, 1]
        counts = np.vecdot(by_sex[..., None, :], np.array(list(self.ranges.values())))
        statistics, precision = self._described(counts, float), people.dtype if len(people) > 1 else float
        by_age = self._described(by_sex[..., : len(self.ages) * is_tabled], precision).astype(precision)
        kept = []
        if shelf and rows.start < self.rows.regions:
            cells = np.add.reduceat(by_sex[: self.rows.regions - rows.start], self.firsts, axis=-1)
            cells = cells.sum(axis=2) if "sex" in self.lacks else cells
            cells = (cells[..., 0] if "age" in self.lacks else cells).astype(np.float32)
            kept = [shelf.piece(rounded(cells) if shelf.is_thinned and len(people) > 1 else cells)]
        structure = age_structure(both, self.groups) if self.ages else {}
        return Surveyed(statistics, by_age, counts[:, :, 0] + counts[:, :, 1], structure, kept)

    def _described(self, by_sex: Floats, precision: type | np.dtype) -> Floats:
        """From [row, draw, sex, age] to [row, published sex, age, statistic]."""
        rows, draws, sexes, ages = by_sex.shape
        cells = np.empty((rows, sexes + 1, ages, draws), precision)
        cells[:, :-1] = np.moveaxis(by_sex, 1, -1)
        np.add(cells[:, 0], cells[:, 1], out=cells[:, -1])
        return describe(cells[:, -len(self.sexes) :], self.percentiles)


def _first_of_kept(outputs: Outputs, groups: Sequence[AgeGroup]) -> Integers:
    """Draws are kept in no more groups than the outputs need."""
    edges = np.array([outputs.single_ages or group.start % 5 == 0 or group.stop is None for group in groups])
    ranges: list[tuple[str, str | None]] = [("outputs.age_groups", name) for name in outputs.age_groups]
    for number, question in enumerate(outputs.questions, 1):
        ranges += [(f"outputs.questions, item {number}", measure.ages) for measure in question.measures]
    for place, ages in ranges:
        edges[1:] |= np.diff(select_ages(ages, groups, outputs.age_groups, place))
    return np.flatnonzero(edges)
