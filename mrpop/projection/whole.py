"""A projection with every draw of every year, for those who use it from Python. A release needs none."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.places import by_place, group_areas
from mrpop.core.results import LIMITED, RATE_INDICATORS, Projection, Say, Year, silent
from mrpop.engine.future import Future
from mrpop.machine.lazy import lazy
from mrpop.projection.simulation import Simulation
from mrpop.settings.outputs import Outputs
from mrpop.settings.project import Project

LARGEST_POPULATION = 2e9
"""Bytes. A larger one is not held, but projected again as it is read."""


def outline_of(dataset: Dataset, project: Project) -> Projection:
    """The labels of a projection, with no draws."""
    years = dataset.base_year + np.arange(project.projection.horizon + 1)
    base = dataset.population.isel(year=-1, drop=True)
    population = base.expand_dims(draw=np.arange(0), year=years)
    outline = Projection(population, xr.Dataset(), xr.Dataset(), (), outputs=project.outputs)
    outline = replace(outline, assumed=dataset.assumed, lacks=dataset.lacks, divided=dataset.divided)
    if not dataset.groups:
        return outline
    outputs = Outputs(intervals=project.outputs.intervals, every_year=project.outputs.every_year)
    outputs = outputs.model_copy(update={"areas": group_areas(dataset, project)})
    places = outline_of(by_place(dataset), project.model_copy(update={"outputs": outputs}))
    return replace(outline, groups=replace(places, assumed=dataset.assumed_of_groups))


def simulate(dataset: Dataset, future: Future, project: Project) -> Projection:
    """Project the base population under every draw of `future`, with no judgement."""
    return collected(Simulation(outline_of(replace(dataset, groups={}), project), dataset, future, project))


def collected(simulation: Simulation, say: Say = silent) -> Projection:
    outlines = [simulation.outline, *filter(None, [simulation.outline.groups])]
    wholes = [_Whole(outline, simulation) for outline in outlines]
    for year in simulation.years(say):
        for whole in wholes:
            whole.add(_of(year, whole.outline))
    regions, *places = (whole.projection() for whole in wholes)
    return replace(regions, groups=places[0]) if places else regions


def _of(year: Year, outline: Projection) -> Year:
    return year.groups if outline.divided and year.groups else year


class _Whole:
    """The years of the regions, or of their places, as they come."""

    def __init__(self, outline: Projection, simulation: Simulation) -> None:
        self.outline, self.simulation, draws = outline, simulation, simulation.project.projection.draws
        self.sizes = {str(name): size for name, size in outline.population.sizes.items()} | {"draw": draws}
        self.is_held = 8 * np.prod(list(self.sizes.values()), dtype=float) <= LARGEST_POPULATION
        self.people = np.empty(tuple(self.sizes.values()) if self.is_held else ())
        self.arrays, self.watched = dict[str, Floats](), list[Mapping[str, Floats]]()

    def add(self, year: Year) -> None:
        position = len(self.watched)
        if self.is_held:
            self.people[:, position] = year.people
        self.watched.append(year.watched)
        for name, values in {**year.changes, **year.rated}.items():
            if name not in self.arrays:
                self.arrays[name] = np.empty((self.sizes["draw"], self.sizes["year"] - 1, values.shape[1]))
            self.arrays[name][:, position - 1] = values

    def projection(self) -> Projection:
        outline, sizes, arrays, watched = self.outline, self.sizes, self.arrays, self.watched
        labels = {name: outline.population[name].values for name in sizes} | {
            "draw": np.arange(sizes["draw"])
        }
        regions, areas = list(map(str, labels["region"])), outline.outputs.areas

        def yearly(names: Iterable[str], places: Sequence[str] = regions) -> xr.Dataset:
            variables = {
                name: (("draw", "year", LIMITED.get(name, "region")), arrays[name]) for name in names
            }
            return xr.Dataset(
                variables, {"draw": labels["draw"], "year": labels["year"][1:], "region": places}
            )

        rated = yearly(RATE_INDICATORS, [*regions, TOTAL, *areas])
        cells = (
            self.people if self.is_held else lazy(sizes, float, ("year",), _Replay(self.simulation, outline))
        )
        return replace(
            outline,
            population=xr.DataArray(cells, labels, tuple(sizes)),
            components=yearly(name for name in arrays if name not in (*RATE_INDICATORS, *LIMITED)),
            indicators=rated.isel(region=slice(len(regions) + 1)),
            area_indicators=rated.isel(region=slice(len(regions) + 1, None)) if areas else None,
            limited=None
            if outline.limited is None
            else yearly(LIMITED).assign_coords(outline.limited.coords),
            watched=tuple(watched[1:]),
        )


class _Replay:
    """The people of any year. Reading the years in order projects each of them once."""

    def __init__(self, simulation: Simulation, outline: Projection) -> None:
        self.simulation, self.outline, self.lock = simulation, outline, threading.Lock()
        self.years: Iterator[Year] = simulation.years()
        self.position, self.people = -1, np.empty(0)

    def __call__(self, position: int) -> Floats:
        with self.lock:
            if position < self.position:
                self.years, self.position = self.simulation.years(), -1
            while self.position < position:
                self.people, self.position = _of(next(self.years), self.outline).people, self.position + 1
            return np.broadcast_to(
                self.people, (self.simulation.project.projection.draws, *self.people.shape[1:])
            )

    def __reduce__(self) -> tuple[type, tuple[Simulation, Projection]]:
        return _Replay, (self.simulation, self.outline)
