"""Regions that are sums of other regions, and the choice of one level of them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import counted, listed, quoted
from mrpop.read.cells.columns import cell_numbers, constant, years_of
from mrpop.read.nesting import find_exact_sums, find_sums
from mrpop.read.tidy import Rows

FINEST = "finest"


@dataclass(frozen=True)
class Levels:
    people: Mapping[str, float]
    """Of each region in the latest year, in the order of the table."""
    parts: Mapping[str, frozenset[str]]
    """For each sum, smallest first, the regions that make it up and are not sums themselves."""
    is_sure: bool

    @cached_property
    def depths(self) -> dict[str, int]:
        """The level of each region: 1, and one more for each sum that takes it in."""
        depths, sums = dict.fromkeys(self.people, 1), list(self.parts)
        for place, name in enumerate(sums):
            inner_sums = [one for one in sums[:place] if self.parts[one] <= self.parts[name]]
            for inner in (*self.parts[name], *inner_sums):
                depths[inner] += 1
        return depths

    @property
    def deepest(self) -> int:
        return max(self.depths.values(), default=1)

    def at(self, level: int | str) -> list[str]:
        """The regions of a level, with any that are not divided so far."""
        if level == FINEST:
            return [name for name in self.depths if name not in self.parts]
        reached = {name: depth for name, depth in self.depths.items() if depth <= int(level)}
        return [name for name, depth in reached.items() if depth == int(level) or name not in self.parts]

    def choices(self) -> dict[int | str, str]:
        """Each setting of `regions.level` that holds everyone once, with a description of its regions.

        Two groupings that cut across each other do not.
        """
        choices: dict[int | str, str] = {}
        for level in (FINEST, *range(self.deepest - 1, 0, -1)):
            covered = [part for name in self.at(level) for part in self.parts.get(name, [name])]
            if (names := self.at(level)) and sorted(covered) == sorted(self.at(FINEST)):
                choices[level] = f"{counted(len(names), 'region')}: {listed(map(quoted, names), 3)}"
        return choices


def find_levels(population: pd.DataFrame, cells: Sequence[str], last_year: int | None = None) -> Levels:
    """From the latest years of a population, whose columns `cells` tell apart the counts of one region."""
    year = years_of(population).to_numpy()
    years = pd.Series(pd.unique(year)).dropna()
    years = years[years <= last_year] if last_year and (years <= last_year).any() else years
    usable = (population["region"] != TOTAL).to_numpy() & np.isfinite(population["count"].to_numpy())
    latest = population[usable & (year == years.max())]
    people = latest.groupby("region", sort=False)["count"].sum()
    people = people.reindex([name for name in population["region"].unique() if name in people.index])
    names = [str(name) for name in people.index[people > 0]]
    if len(names) < 3:
        return Levels(people.to_dict(), {}, False)

    wanted = -(-max(3 * len(names), 400) * len(names) // len(latest))
    rows = population[usable & np.isin(year, years.nlargest(wanted)) & population["region"].isin(names)]
    cell, distinct = pd.factorize(cell_numbers(rows.astype({"year": "category"}), cells), sort=True)
    counts = np.zeros((len(names), len(distinct)))
    region = pd.Index(names).get_indexer(rows["region"].array.categories)[rows["region"].array.codes]
    counts[region, cell] = rows["count"].clip(lower=0)
    search = find_exact_sums if list(cells) == ["year"] else find_sums
    nesting = search(counts, [np.arange(len(names)), np.argsort(np.argsort(names))])
    parts = {names[row]: frozenset(names[part] for part in found) for row, found in nesting.parts.items()}
    return Levels(people.to_dict(), parts, nesting.is_sure)


def mixed_levels(levels: Levels, set_aside: Collection[str], source: str) -> list[Finding]:
    """A finding if some people are counted twice among the regions that are not set aside."""
    kept = {one: levels.parts.get(one, frozenset([one])) for one in levels.people if one not in set_aside}
    rank = {name: place for place, name in enumerate(levels.parts)}
    sums = [
        name
        for name in kept
        if name in rank
        and any(rank.get(other, -1) < rank[name] and kept[other] <= kept[name] for other in kept)
    ]
    if not sums:
        return []
    example = min(sums, key=lambda name: len(kept[name]) if len(kept[name]) > 1 else np.inf)
    parts = [quoted(name) for name in levels.people if name in kept[example]]
    problem = (
        f"{listed(map(quoted, sums), 12)} {'are sums' if len(sums) > 1 else 'is a sum'} of other regions, so "
        f"people would be counted more than once: {quoted(example)} has about the population of "
        f"{listed(parts)}."
    )
    remedy = f"Set `regions.level` to {_described(levels)}."
    if sums == [example] and kept[example] | {example} >= set(kept):
        problem = f"the population of {quoted(example)} is about that of all the other regions together."
        remedy = "If it is their total, set `regions.level: finest` or list it under `regions.totals`."
    remedy += " If the likeness is chance, lower this check's severity."
    return [Finding("error" if levels.is_sure else "warning", "region_like_total", source, problem, remedy)]


def at_level(rows: Rows, levels: Levels, level: int | str) -> Rows:
    """Those for the regions of one level. A table that has only the whole country keeps it as a total."""
    if level not in (FINEST, levels.deepest, *levels.choices()):
        problem = f"the population has no level {level} that holds everyone once."
        raise input_error("bad_setting", "regions.level", problem, f"Choose {_described(levels)}.")
    frame, others = rows.frame, set(levels.people).difference(levels.at(level))
    ends = [column for column in ("region", "origin", "destination") if column in frame]
    left_out = np.any([frame[column].isin(others) for column in ends], axis=0)
    if not left_out.any():
        return rows
    if left_out.all():
        whole = [name for name, parts in levels.parts.items() if parts == set(levels.at(FINEST))]
        if ends == ["region"] and frame["region"].isin(whole[-1:]).all():
            return rows.changed(frame.assign(region=constant(TOTAL, len(frame))))
        problem, remedy = f"the table has no region of level {level}.", "Choose another `regions.level`."
        raise input_error("empty_table", rows.source, problem, remedy)
    problem = f"only the regions of level {level} were kept, and {len(others):,} of other levels left out."
    return rows.changed(frame[~left_out].reset_index(drop=True)).noted("note", "region_level", problem)


def _described(levels: Levels) -> str:
    return "; ".join(f"`{level}` for {regions}" for level, regions in levels.choices().items())
