"""Projecting every draw of the future rates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import xarray as xr

from mrpop.ages import bands, membership, split_counts
from mrpop.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.dataset import Dataset
from mrpop.indicators import life_expectancy
from mrpop.projection.chance import uneven_split
from mrpop.projection.engine import Rates, mix, step
from mrpop.projection.five_year import five_year_path
from mrpop.projection.future import Future, blocks
from mrpop.results import COMPONENTS, RATE_INDICATORS, Projection
from mrpop.selection import Geography
from mrpop.settings import Project
from mrpop.streams import stream

Stepper = Callable[
    [Floats, Rates, np.random.Generator | None, Integers, int], tuple[Rates, Floats, dict[str, Floats]]
]
"""Takes the people of some draws through a year, counted from 0. It gives the rates that applied, the
people at the end, and the components."""


def simulate(
    dataset: Dataset,
    future: Future,
    project: Project,
    say: Callable[[str], None] = lambda _: None,
    stepper: Stepper = lambda people, rates, random, *_: (rates, *step(people, rates, random=random)),
    held: Floats | None = None,
) -> Projection:
    """Project the base population under every draw of `future`. The part `held` has exact ages."""
    settings, regions, areas = project.projection, len(dataset.regions), project.outputs.areas
    base = split_counts(dataset.population.values[-1], dataset.ages)
    to_groups = membership(dataset.ages, dataset.open_age)
    aggregates = np.vstack([np.ones(regions), Geography(dataset.regions, areas).members()])
    population = np.empty((settings.draws, settings.horizon + 1, *dataset.population.shape[1:]))
    population[:, 0] = dataset.population.values[-1]
    components = {name: np.empty((settings.draws, settings.horizon, regions)) for name in COMPONENTS}
    indicators = np.empty((settings.draws, settings.horizon, regions + len(aggregates), len(RATE_INDICATORS)))

    for draws in blocks(settings.draws, regions):
        say(f"draw {draws[0] + 1} of {settings.draws}")
        chance = stream(project, "chance", draws[0]) if settings.chance else None
        people = np.broadcast_to(base, (len(draws), *base.shape))
        if settings.chance and settings.step == 1 and len(dataset.ages) <= dataset.open_age:
            exact = np.zeros_like(base) if held is None else held
            people = exact + uneven_split(
                base - exact, to_groups, len(draws), stream(project, "ages", draws[0])
            )
        rates = islice(future.rates(draws), settings.horizon)
        if settings.step == 5:
            path = five_year_path(people, rates, chance)
        else:
            path = _annual_path(people, rates, chance, draws, stepper)
        for year, (applied, end, change) in enumerate(path):
            indicators[draws, year] = _indicators(applied, people, aggregates)
            population[draws, year + 1], people = end @ to_groups, end
            for name, values in components.items():
                values[draws, year] = change[name]

    years = dataset.base_year + np.arange(settings.horizon + 1)
    labels = {"draw": np.arange(settings.draws), "year": years, "region": list(dataset.regions)}

    def yearly(arrays: Mapping[str, Floats], places: Sequence[str]) -> xr.Dataset:
        coordinates = labels | {"year": years[1:], "region": list(places)}
        return xr.Dataset({name: (tuple(labels), values) for name, values in arrays.items()}, coordinates)

    rated = yearly(
        dict(zip(RATE_INDICATORS, np.moveaxis(indicators, -1, 0), strict=True)),
        [*dataset.regions, TOTAL, *areas],
    )
    return Projection(
        xr.DataArray(population, labels | {"sex": list(SEXES), "age": dataset.population["age"].values}),
        yearly(components, dataset.regions),
        rated.isel(region=slice(regions + 1)),
        diagnostics=(),
        outputs=project.outputs,
        area_indicators=rated.isel(region=slice(regions + 1, None)) if areas else None,
    )


def _annual_path(
    people: Floats,
    future: Iterator[Rates],
    random: np.random.Generator | None,
    draws: Integers,
    stepper: Stepper,
) -> Iterator[tuple[Rates, Floats, dict[str, Floats]]]:
    for year, rates in enumerate(future):
        applied, people, change = stepper(people, rates, random, draws, year)
        yield applied, people, change


def _indicators(rates: Rates, people: Floats, aggregates: Floats) -> Floats:
    """[draw, region and then aggregate, indicator]. `aggregates` is [aggregate, region]."""
    weights = people + 1e-9
    fertility, mortality = (
        np.concatenate([rate, mix(aggregates, rate * weight) / mix(aggregates, weight)], axis=1)
        for rate, weight in ((rates.fertility[:, :, None], weights[:, :, :1]), (rates.mortality, weights))
    )
    expectancy = life_expectancy(mortality, bands(mortality.shape[-1] - 1, 1))
    return np.concatenate([fertility.sum(axis=-1), expectancy], axis=-1)
