"""A projection with every draw of every year, for those who use it from Python. A release needs none."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.results import LIMITED, RATE_INDICATORS, Projection, Say, Year, silent
from mrpop.engine.future import Future
from mrpop.machine.lazy import lazy
from mrpop.projection.simulation import Simulation
from mrpop.settings.project import Project

LARGEST_POPULATION = 2e9
"""Bytes. A larger one is not held, but projected again as it is read."""


def outline_of(dataset: Dataset, project: Project) -> Projection:
    """The labels of a projection, with no draws."""
    years = dataset.base_year + np.arange(project.projection.horizon + 1)
    base = dataset.population.isel(year=-1, drop=True)
    population = base.expand_dims(draw=np.arange(0), year=years)
    outline = Projection(population, xr.Dataset(), xr.Dataset(), (), outputs=project.outputs)
    return replace(outline, assumed=dataset.assumed, lacks=dataset.lacks)


def simulate(dataset: Dataset, future: Future, project: Project) -> Projection:
    """Project the base population under every draw of `future`, with no judgement."""
    return collected(Simulation(outline_of(dataset, project), dataset, future, project))


def collected(simulation: Simulation, say: Say = silent) -> Projection:
    outline, draws = simulation.outline, simulation.project.projection.draws
    sizes = {str(name): size for name, size in outline.population.sizes.items()} | {"draw": draws}
    is_held = 8 * np.prod(list(sizes.values()), dtype=float) <= LARGEST_POPULATION
    people = np.empty(tuple(sizes.values()) if is_held else ())
    arrays, watched = dict[str, Floats](), []
    for position, year in enumerate(simulation.years(say)):
        if is_held:
            people[:, position] = year.people
        watched.append(year.watched)
        for name, values in {**year.changes, **year.rated}.items():
            if name not in arrays:
                arrays[name] = np.empty((draws, sizes["year"] - 1, values.shape[1]))
            arrays[name][:, position - 1] = values

    labels = {name: outline.population[name].values for name in sizes} | {"draw": np.arange(draws)}
    regions, areas = list(map(str, labels["region"])), outline.outputs.areas

    def yearly(names: Iterable[str], places: Sequence[str] = regions) -> xr.Dataset:
        variables = {name: (("draw", "year", LIMITED.get(name, "region")), arrays[name]) for name in names}
        return xr.Dataset(variables, {"draw": labels["draw"], "year": labels["year"][1:], "region": places})

    rated = yearly(RATE_INDICATORS, [*regions, TOTAL, *areas])
    cells = people if is_held else lazy(sizes, float, ("year",), _Replay(simulation))
    return replace(
        outline,
        population=xr.DataArray(cells, labels, tuple(sizes)),
        components=yearly(name for name in arrays if name not in (*RATE_INDICATORS, *LIMITED)),
        indicators=rated.isel(region=slice(len(regions) + 1)),
        area_indicators=rated.isel(region=slice(len(regions) + 1, None)) if areas else None,
        limited=None if outline.limited is None else yearly(LIMITED).assign_coords(outline.limited.coords),
        watched={name: np.stack([year[name] for year in watched[1:]]) for name in watched[-1]},
    )


class _Replay:
    """The people of any year. Reading the years in order projects each of them once."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.lock = simulation, threading.Lock()
        self.years: Iterator[Year] = simulation.years()
        self.position, self.people = -1, np.empty(0)

    def __call__(self, position: int) -> Floats:
        with self.lock:
            if position < self.position:
                self.years, self.position = self.simulation.years(), -1
            while self.position < position:
                self.people, self.position = next(self.years).people, self.position + 1
            return np.broadcast_to(
                self.people, (self.simulation.project.projection.draws, *self.people.shape[1:])
            )

    def __reduce__(self) -> tuple[type, tuple[Simulation]]:
        return _Replay, (self.simulation,)
