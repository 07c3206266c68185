"""One reading of the population's draws, a place at a time. They may be too large to be read twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.core.derived import DerivedRates
from mrpop.core.results import Projection
from mrpop.core.selection import Geography, Mask, select_ages
from mrpop.machine.disk_array import Store, room
from mrpop.machine.parallel import in_threads
from mrpop.summary.age_structure import age_structure
from mrpop.summary.intervals import percentiles_for
from mrpop.summary.long import long_table
from mrpop.summary.statistics import describe

PLACES_AT_ONCE = 2
"""Threads that summarise. Each holds all the draws of a place."""


@dataclass(frozen=True)
class Survey:
    """All that a summary needs of the population's draws."""

    measures: dict[str, dict[str, Store]]
    """[place, year, draw], by kind (`count`, `structure` or `derived`) and name. Only the rows of regions
    are filled for the derived."""
    kept: Store
    """[1, year, region, draw, sex, kept age]. In this order, both a year and a region are quick to read."""
    kept_ages: tuple[AgeGroup, ...]
    cells: dict[str, Floats]
    """[sex, age, year, statistic] for each place."""
    ages: list[str]
    """Of `cells`: the input's age groups, then the custom ones, and then the total."""
    years: list[int]
    percentiles: tuple[float, ...]

    def rows(self, places: Sequence[str], ages: Sequence[str]) -> pd.DataFrame:
        """The statistics of the people of some places and ages, as a long table."""
        labels = {"region": places, "sex": [*SEXES, TOTAL], "age": ages, "year": self.years}
        positions = list(map(self.ages.index, ages))
        statistics = np.array([self.cells[place][:, positions] for place in places])
        return long_table(labels, statistics, self.percentiles)


def place_weights(projection: Projection) -> dict[str, Floats]:
    """Ones and zeros over the regions: for each of them, for `Total`, and for each area."""
    regions, areas = tuple(map(str, projection.population["region"].values)), projection.outputs.areas
    weights = np.vstack([np.eye(len(regions)), np.ones(len(regions)), Geography(regions, areas).members()])
    return dict(zip([*regions, TOTAL, *areas], weights, strict=True))


def survey(projection: Projection) -> Survey:
    population, places = projection.population, place_weights(projection)
    named = projection.outputs.age_groups
    draws, years, regions = (population.sizes[name] for name in ("draw", "year", "region"))
    groups, percentiles = age_groups(population["age"].values), percentiles_for(projection.outputs.intervals)
    ages = {name: select_ages(name, groups, named, "outputs.age_groups") for name in (*named, TOTAL)}
    firsts = _first_of_kept(projection, groups)
    kept = room((1, years, regions, draws, len(SEXES), len(firsts)), np.float32)

    def examine(numbered: tuple[int, Floats]) -> tuple[Floats, dict[tuple[str, str], Floats]]:
        place, by_sex = numbered
        people = by_sex.sum(axis=2)
        found = {("count", name): np.vecdot(people, chosen * 1.0).T for name, chosen in ages.items()}
        found |= {("structure", name): values.T for name, values in age_structure(people, groups).items()}
        if place < regions:
            kept[0, :, place] = np.swapaxes(np.add.reduceat(by_sex, firsts, axis=-1), 0, 1)
            for name, measure in projection.derived.items():
                found["derived", name] = _derived(measure, place, by_sex, groups)
        return _described(by_sex, [ages[name] for name in named], percentiles), found

    measures: dict[str, dict[str, Store]] = defaultdict(dict)
    cells, examined = {}, in_threads(PLACES_AT_ONCE)(examine, enumerate(_people_by_place(projection, places)))
    for place, (label, (statistics, found)) in enumerate(zip(places, examined, strict=True)):
        cells[label] = statistics
        for (kind, name), values in found.items():
            if name not in measures[kind]:
                measures[kind][name] = room((len(places), years, draws))
            measures[kind][name][place] = values
    closed = (AgeGroup(*edges) for edges in pairwise(groups[index].start for index in firsts))
    labels = [*map(str, groups), *ages], population["year"].values.tolist()
    return Survey(measures, kept, (*closed, groups[-1]), cells, *labels, percentiles)


def _people_by_place(projection: Projection, places: dict[str, Floats]) -> Iterator[Floats]:
    """The people [draw, year, sex, age] of each region, of `Total` and of any areas."""

    def people_in(region: int) -> Floats:
        people = projection.population.isel(region=region).transpose("draw", "year", "sex", "age")
        return np.ascontiguousarray(people.values, float)

    nation = np.zeros(())
    for region in range(projection.population.sizes["region"]):
        people = people_in(region)
        nation = np.add(nation, people, out=nation if region else None)
        yield people
    yield nation
    for name in projection.outputs.areas:
        yield reduce(np.add, map(people_in, np.flatnonzero(places[name]).tolist()))


def _first_of_kept(projection: Projection, groups: Sequence[AgeGroup]) -> Integers:
    """The input's groups that start a kept one. Draws are kept in no more groups than the outputs need."""
    outputs = projection.outputs
    edges = np.array([outputs.single_ages or group.start % 5 == 0 or group.stop is None for group in groups])
    ranges: list[tuple[str, str | None]] = [("outputs.age_groups", name) for name in outputs.age_groups]
    for number, question in enumerate(outputs.questions, 1):
        measures = (question, question.above, question.below)
        ranges += [(f"outputs.questions, item {number}", measure.ages) for measure in measures if measure]
    for place, ages in ranges:
        edges[1:] |= np.diff(select_ages(ages, groups, outputs.age_groups, place))
    return np.flatnonzero(edges)


def _derived(measure: DerivedRates, region: int, people: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """[year, draw]: a measure in one region, from its people [draw, year, sex, age]."""
    banded = np.add.reduceat(
        people, np.searchsorted([group.start for group in groups], measure.starts), axis=-1
    )
    banded[:, 0] = measure.base[region]
    rates = measure.drawn(np.arange(len(people)), slice(None), region)
    return np.asarray(np.einsum("nysb,nysb->yn", banded, rates))


def _described(people: Floats, custom: Sequence[Mask], percentiles: Sequence[float]) -> Floats:
    """One place of `Survey.cells`, from its people [draw, year, sex, age]."""
    draws, years, sexes, ages = people.shape
    cells, by_year = np.empty((sexes + 1, ages + len(custom) + 1, draws)), []
    for year in range(years):  # one year's draws stay in the processor's cache
        cells[:-1, :ages] = np.moveaxis(people[:, year], 0, -1)
        for position, chosen in enumerate(custom, ages):
            cells[:-1, position] = cells[:-1, np.flatnonzero(chosen)].sum(axis=1)
        cells[:-1, -1] = cells[:-1, :ages].sum(axis=1)
        cells[-1] = cells[:-1].sum(axis=0)
        by_year.append(describe(cells, percentiles))
    return np.stack(by_year, axis=2)
