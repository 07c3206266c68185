"""Projecting every draw of the future rates, a year at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from mrpop.core.ages import membership
from mrpop.core.arrays import TOTAL, Floats, Integers, last_axis
from mrpop.core.dataset import Dataset
from mrpop.core.proportion import is_large
from mrpop.core.results import GROUP_CHANGES, LIMITED, Projection, Say, Year, silent
from mrpop.engine.chance import uneven_split
from mrpop.engine.future import Future, chunks
from mrpop.engine.indicators import rate_indicators
from mrpop.engine.rows import Rows
from mrpop.engine.step import Rates, step
from mrpop.engine.streams import by_stream
from mrpop.machine.parallel import in_threads, return_freed_memory
from mrpop.machine.random_streams import stream
from mrpop.projection.five_year import five_year_path
from mrpop.settings.project import Project

Arrays = dict[str, Floats]
Stepper = Callable[[Floats, Rates, np.random.Generator | None, Integers, int], tuple[Rates, Floats, Arrays]]
"""Takes the people of some draws through a year, counted from 0. It gives the rates that applied, the
people at the end, and the components. Each block's years come in order, in one process."""
Advance = Callable[[Floats, int], tuple[Rates, Floats, Arrays]]
"""A `Stepper` that has its block's rates and random numbers."""


@dataclass(frozen=True)
class Watch:
    """A closer look at the first draws, in every year."""

    see: Callable[[Rates, Floats, Floats, int], Mapping[str, Floats]]
    """Takes a block's applied rates, its people at the start and the end, and the year counted from 0. It
    gives arrays [draw, ...]."""
    keep: Callable[[Arrays], Mapping[str, Floats]]
    """Takes those of all the watched draws, in single precision, and gives what is to be kept of them."""
    draws: int = 200


def plain_step(
    people: Floats, rates: Rates, random: np.random.Generator | None, *_: object
) -> tuple[Rates, Floats, Arrays]:
    return rates, *step(people, rates, random=random)


@dataclass(frozen=True)
class Simulation:
    """All that it takes to project one scenario, on any machine."""

    outline: Projection
    """What is known of the projection beforehand. It has no draws."""
    dataset: Dataset
    """Where there are groups, this and the project are in terms of places."""
    future: Future
    project: Project
    stepper: Stepper = plain_step
    held: Floats | None = None
    """The part of the base population that has exact ages."""
    observed: Floats | None = None
    """Is shown for the base year, if the data set has stand-ins for some of it."""
    watch: Watch | None = None

    def years(self, say: Say = silent) -> Iterator[Year]:
        """The base year, and then each projected one. A year's people are overwritten by the next's."""
        settings, counted = self.project.projection, self.dataset.population.values[-1]
        rows = Rows.of(self.dataset.regions, self.project.outputs.areas)
        yield self._by_region(
            Year(np.asarray(counted if self.observed is None else self.observed, float)[None]), rows
        )

        large = is_large(settings.draws, len(counted), settings.horizon)
        precision = np.float32 if large else float
        people = grouped = np.empty((settings.draws, *self.dataset.base.shape), precision)
        if counted.shape != people.shape[1:]:
            grouped = np.empty((settings.draws, *counted.shape), precision)
        state = _State(self, rows, people, grouped, membership(self.dataset.ages, people.shape[-1] - 1), {})
        names, libraries = list[str](), ThreadpoolController()
        for year in range(settings.horizon):
            say(f"year {year + 1} of {settings.horizon}")
            if large:
                return_freed_memory()
            with libraries.limit(limits=1):
                changes, rated, seen = state.advanced(year)
                watched = self.watch.keep(seen) if self.watch else {}
            del seen  # it is large
            watched = {name: values.astype(precision) for name, values in watched.items()}
            names = names or list(changes)
            changes = {name: changes.get(name, np.zeros(people.shape[:2])) for name in names}
            yield self._by_region(Year(grouped, changes, rated, watched), rows)
            del changes, rated

    def _by_region(self, year: Year, rows: Rows) -> Year:
        """From a year of the places, whose indicators have these `rows`."""

        def of(outline: Projection, people: Floats, changes: Arrays) -> Year:
            names = [*outline.population["region"].values, TOTAL, *outline.outputs.areas]
            columns = pd.Index(rows.names).get_indexer(names)
            rated = {name: own[:, columns] for name, own in year.rated.items()}
            return Year(people, _netted(changes, self.outline.assumed), rated, year.watched)

        def summed(values: Floats) -> Floats:
            return np.asarray(
                values.reshape(len(values), -1, len(self.dataset.divided), *values.shape[2:]).sum(axis=2)
            )

        if self.outline.groups is None:
            return replace(year, changes=_netted(dict(year.changes), self.outline.assumed))
        changes = {
            name: own if LIMITED.get(name) == "limit" else summed(own) for name, own in year.changes.items()
        }
        changes = {name: own for name, own in changes.items() if name not in GROUP_CHANGES}
        own = {name: values for name, values in year.changes.items() if name not in LIMITED}
        own |= {name: 0 * own["births"] for name in GROUP_CHANGES if own and name not in own}
        places = of(self.outline.groups, year.people, own)
        return replace(of(self.outline, summed(year.people), changes), watched={}, groups=places)


@dataclass(frozen=True)
class _State:
    """Every draw between two years."""

    simulation: Simulation
    rows: Rows
    people: Floats
    """[draw, place, sex, single age]."""
    grouped: Floats
    """The same in the input's age groups."""
    member: Floats
    """[single age, group]."""
    blocks: dict[int, Advance]
    """By the first of their draws."""

    def advanced(self, year: int) -> tuple[Arrays, Arrays, Arrays]:
        """The year's components, its indicators and what was watched, each as [draw, ...]."""
        project, watch, count = self.simulation.project, self.simulation.watch, len(self.people)
        watched = min(watch.draws if watch else 0, count)
        found: tuple[Arrays, Arrays, Arrays] = {}, {}, {}
        forms = (count, float), (count, float), (watched, np.float32)
        work, spread = partial(self._chunk, year), in_threads(project.operations.workers)
        for chunk in spread(work, chunks(project, self.people.shape[1])):
            for first, *parts in chunk:
                for whole, part, (draws, precision) in zip(found, parts, forms, strict=True):
                    for name, values in part.items():
                        if name not in whole:
                            whole[name] = np.zeros((draws, *values.shape[1:]), precision)
                        whole[name][first : first + len(values)] = values[: draws - first]
        return found

    def _chunk(self, year: int, blocks: Sequence[Integers]) -> list[tuple[int, Arrays, Arrays, Arrays]]:
        return [(int(draws[0]), *self._block(year, draws)) for draws in blocks]

    def _block(self, year: int, draws: Integers) -> tuple[Arrays, Arrays, Arrays]:
        first, watch = int(draws[0]), self.simulation.watch
        start, grouped = (whole[first : first + len(draws)] for whole in (self.people, self.grouped))
        if year == 0:
            start[:] = self._base(draws)
            self.blocks[first] = self._begun(start, draws)
        applied, end, change = self.blocks[first](start, year)
        change |= by_stream(applied, (start + end) / 2, change) if applied.streams else {}
        rated = rate_indicators(applied, start, self.rows)
        seen = watch.see(applied, start, end, year) if watch and first < watch.draws else {}
        seen = {name: np.array(values, np.float32) for name, values in seen.items()}
        start[:] = end
        if self.grouped is not self.people:
            grouped[:] = last_axis(start, self.member)
        return change, rated, seen

    def _base(self, draws: Integers) -> Floats:
        """[draw or nothing, place, sex, single age]."""
        project, held, dataset = self.simulation.project, self.simulation.held, self.simulation.dataset
        settings, base, groups = project.projection, dataset.base, dataset.ages
        if not (settings.chance and settings.step == 1 and len(groups) <= groups[-1].start):
            return base
        exact = np.zeros_like(base) if held is None else held
        random, unevenness = stream(project, "ages", draws[0]), project.constants.chance_unevenness
        return exact + uneven_split(base - exact, self.member, unevenness, len(draws), random)

    def _begun(self, start: Floats, draws: Integers) -> Advance:
        project, stepper = self.simulation.project, self.simulation.stepper
        chance = stream(project, "chance", draws[0]) if project.projection.chance else None
        future = islice(self.simulation.future.rates(draws), project.projection.horizon)
        if project.projection.step == 5:
            path = five_year_path(start.astype(float), future, chance)
            return lambda people, year: next(path)
        return lambda people, year: stepper(people, next(future), chance, draws, year)


def _netted(components: Arrays, assumed: frozenset[str]) -> Arrays:
    """With an assumed turnover taken off both arrivals and departures, which leaves one of them zero."""
    for gained, lost in (("immigration", "emigration"), ("internal_in", "internal_out")):
        if gained in assumed and components:
            turnover = np.minimum(components[gained], components[lost])
            components[gained] -= turnover
            components[lost] -= turnover
    return components
