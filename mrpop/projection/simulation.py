"""Projecting every draw of the future rates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup, bands, membership
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.results import COMPONENTS, LIMITED, RATE_INDICATORS, Projection, Say, silent
from mrpop.core.selection import Geography
from mrpop.engine.chance import uneven_split
from mrpop.engine.future import Future, chunks
from mrpop.engine.indicators import life_expectancy
from mrpop.engine.step import Rates, mix, step
from mrpop.machine.disk_array import Store, room, viewed
from mrpop.machine.parallel import Spread, in_threads
from mrpop.machine.random_streams import stream
from mrpop.projection.five_year import five_year_path
from mrpop.settings.project import Project

Stepper = Callable[
    [Floats, Rates, np.random.Generator | None, Integers, int], tuple[Rates, Floats, dict[str, Floats]]
]
"""Takes the people of some draws through a year, counted from 0. It gives the rates that applied, the
people at the end, and the components."""
LARGEST_POPULATION = 500e6
"""Bytes. The draws of a larger projection are kept on disk, and so are components a tenth as large."""


def _plain_step(
    people: Floats, rates: Rates, random: np.random.Generator | None, *_: object
) -> tuple[Rates, Floats, dict[str, Floats]]:
    return rates, *step(people, rates, random=random)


def simulate(
    dataset: Dataset,
    future: Future,
    project: Project,
    say: Say = silent,
    stepper: Stepper = _plain_step,
    held: Floats | None = None,
    spread: Spread | None = None,
    observed: Floats | None = None,
) -> Projection:
    """Project the base population under every draw of `future`. The part `held` has exact ages.

    If the data set has stand-ins for some of the base population, `observed` is shown for that year.
    """
    settings, regions, areas = project.projection, len(dataset.regions), project.outputs.areas
    counted, years = dataset.population.values[-1], dataset.base_year + np.arange(settings.horizon + 1)
    aggregates = np.vstack([np.ones(regions), Geography(dataset.regions, areas).members()])
    work = _Simulation(counted, dataset.base, dataset.ages, aggregates, future, project, stepper, held)
    population = room((regions, settings.draws, len(years), *counted.shape[1:]), largest=LARGEST_POPULATION)

    say(f"draw 1 of {settings.draws}")
    spread, first, stores = spread or in_threads(project.operations.workers), 0, dict[str, Store]()
    for people, by_year in spread(work, chunks(project, regions)):
        if observed is not None:
            people[:, :, 0] = observed[:, None]
        draws = slice(first, first := first + people.shape[1])
        population[:, draws] = people
        _net_out(by_year, dataset.assumed)
        for name, values in by_year.items():
            if name not in stores:
                stores[name] = room((settings.draws, *values.shape[1:]), largest=LARGEST_POPULATION / 10)
            stores[name][draws] = values
        say(f"draw {first} of {settings.draws}")

    labels = {"draw": np.arange(settings.draws), "year": years, "region": list(dataset.regions)}

    def yearly(names: Iterable[str], places: Sequence[str] = dataset.regions) -> xr.Dataset:
        variables = {
            name: (("draw", "year", LIMITED.get(name, "region")), viewed(stores[name], range(3)))
            for name in names
        }
        return xr.Dataset(variables, labels | {"year": years[1:], "region": list(places)})

    cells = labels | {"sex": list(SEXES), "age": dataset.population["age"].values}
    rated = yearly(RATE_INDICATORS, [*dataset.regions, TOTAL, *areas])
    return Projection(
        xr.DataArray(viewed(population, (1, 2, 0, 3, 4)), cells, tuple(cells)),
        yearly(COMPONENTS),
        rated.isel(region=slice(regions + 1)),
        diagnostics=(),
        outputs=project.outputs,
        assumed=dataset.assumed,
        lacks=dataset.lacks,
        area_indicators=rated.isel(region=slice(regions + 1, None)) if areas else None,
        limited=yearly(LIMITED).as_numpy() if LIMITED.keys() <= stores.keys() else None,
    )


def _net_out(components: dict[str, Floats], assumed: frozenset[str]) -> None:
    """Take an assumed turnover off both arrivals and departures, which leaves one of them zero."""
    for gained, lost in (("immigration", "emigration"), ("internal_in", "internal_out")):
        if gained in assumed:
            turnover = np.minimum(components[gained], components[lost])
            components[gained] -= turnover
            components[lost] -= turnover


@dataclass(frozen=True)
class _Simulation:
    """All that a worker needs to project any chunk of draws."""

    counted: Floats
    """[region, sex, group]: the base population."""
    base: Floats
    """The same by single age."""
    groups: tuple[AgeGroup, ...]
    aggregates: Floats
    """[aggregate, region]: the nation and the areas."""
    future: Future
    project: Project
    stepper: Stepper
    held: Floats | None

    def __call__(self, blocks: Sequence[Integers]) -> tuple[Floats, dict[str, Floats]]:
        """People [region, draw, year, sex, group], and all else that a step gives, as [draw, year, place]."""
        count, horizon, regions = sum(map(len, blocks)), self.project.projection.horizon, len(self.counted)
        population = np.empty((regions, count, horizon + 1, *self.counted.shape[1:]))
        population[:, :, 0] = self.counted[:, None]
        starts, by_year = [group.start for group in self.groups], dict[str, Floats]()
        for draws in blocks:
            rows, people = slice(draws[0] - blocks[0][0], draws[-1] + 1 - blocks[0][0]), self._base(draws)
            for year, (applied, end, change) in enumerate(self._path(people, draws)):
                for name, values in (change | _indicators(applied, people, self.aggregates)).items():
                    if name not in by_year:
                        by_year[name] = np.empty((count, horizon, values.shape[-1]))
                    by_year[name][rows, year] = values
                grouped = end if len(starts) == end.shape[-1] else np.add.reduceat(end, starts, axis=-1)
                population[:, rows, year + 1], people = np.swapaxes(grouped, 0, 1), end
        return population, by_year

    def _base(self, draws: Integers) -> Floats:
        """[draw, region, sex, single age]."""
        settings, base = self.project.projection, self.base
        if not (settings.chance and settings.step == 1 and len(self.groups) <= self.groups[-1].start):
            return np.broadcast_to(base, (len(draws), *base.shape))
        exact = np.zeros_like(base) if self.held is None else self.held
        member, random = membership(self.groups, base.shape[-1] - 1), stream(self.project, "ages", draws[0])
        return exact + uneven_split(
            base - exact, member, self.project.constants.chance_unevenness, len(draws), random
        )

    def _path(self, people: Floats, draws: Integers) -> Iterator[tuple[Rates, Floats, dict[str, Floats]]]:
        settings = self.project.projection
        chance = stream(self.project, "chance", draws[0]) if settings.chance else None
        future = islice(self.future.rates(draws), settings.horizon)
        if settings.step == 5:
            yield from five_year_path(people, future, chance)
            return
        for year, rates in enumerate(future):
            applied, people, change = self.stepper(people, rates, chance, draws, year)
            yield applied, people, change


def _indicators(rates: Rates, people: Floats, aggregates: Floats) -> dict[str, Floats]:
    """Each as [draw, region and then aggregate]."""
    weights = people + 1e-9
    fertility, mortality = (
        np.concatenate([rate, mix(aggregates, rate * weight) / mix(aggregates, weight)], axis=1)
        for rate, weight in ((rates.fertility[:, :, None], weights[:, :, :1]), (rates.mortality, weights))
    )
    expectancy = life_expectancy(mortality, bands(mortality.shape[-1] - 1, 1))
    return dict(
        zip(RATE_INDICATORS, (fertility.sum(axis=-1)[..., 0], *np.moveaxis(expectancy, -1, 0)), strict=True)
    )
