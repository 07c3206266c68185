"""Projecting every draw of the future rates."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Protocol

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from mrpop.ages import bands, membership, split_counts
from mrpop.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.dataset import Dataset
from mrpop.fit.components import Fit
from mrpop.forecast.rates import forecast
from mrpop.indicators import life_expectancy
from mrpop.projection.engine import Rates, step
from mrpop.results import COMPONENTS, Projection
from mrpop.settings import Project
from mrpop.streams import stream

BLOCK = 200
"""Draws times regions projected at once: enough to amortise Python, few enough to stay in the cache."""
INDICATORS = ("tfr", "life_expectancy_female", "life_expectancy_male")


class Future(Protocol):
    """A source of future rates."""

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each year in turn, for some consecutive draws."""


def project_population(
    dataset: Dataset, fits: Mapping[str, Fit], project: Project, say: Callable[[str], None] = lambda _: None
) -> Projection:
    """Project the fitted models in annual steps with single ages. `say` is told of progress."""
    with threadpool_limits(1):
        projection = simulate(dataset, forecast(dataset, fits, project), project, say)
    return replace(projection, diagnostics=tuple(fit.diagnostics for fit in fits.values()))


def simulate(
    dataset: Dataset, future: Future, project: Project, say: Callable[[str], None] = lambda _: None
) -> Projection:
    """Project the base population under every draw of `future`."""
    settings, regions = project.projection, len(dataset.regions)
    base = split_counts(dataset.population.values[-1], dataset.ages)
    to_groups = membership(dataset.ages, dataset.open_age)
    population = np.empty((settings.draws, settings.horizon + 1, *dataset.population.shape[1:]))
    population[:, 0] = dataset.population.values[-1]
    components = {name: np.empty((settings.draws, settings.horizon, regions)) for name in COMPONENTS}
    indicators = np.empty((settings.draws, settings.horizon, regions + 1, len(INDICATORS)))

    size = 2 * max(BLOCK // regions // 2, 1)  # even, because shocks come in mirrored pairs
    for first in range(0, settings.draws, size):
        say(f"draw {first + 1} of {settings.draws}")
        draws = np.arange(first, min(first + size, settings.draws))
        chance = stream(project, "chance", first) if settings.chance else None
        people = np.broadcast_to(base, (len(draws), *base.shape))
        for year, rates in enumerate(islice(future.rates(draws), settings.horizon)):
            indicators[draws, year] = _indicators(rates, people)
            people, change = step(people, rates, random=chance)
            population[draws, year + 1] = people @ to_groups
            for name, values in components.items():
                values[draws, year] = change[name]

    years = dataset.base_year + np.arange(settings.horizon + 1)
    labels = {"draw": np.arange(settings.draws), "year": years, "region": list(dataset.regions)}
    by_region, flows = tuple(labels), labels | {"year": years[1:]}
    return Projection(
        xr.DataArray(population, labels | {"sex": list(SEXES), "age": dataset.population["age"].values}),
        xr.Dataset({name: (by_region, values) for name, values in components.items()}, flows),
        xr.Dataset(
            {name: (by_region, indicators[..., index]) for index, name in enumerate(INDICATORS)},
            flows | {"region": [*dataset.regions, TOTAL]},
        ),
        diagnostics=(),
    )


def _indicators(rates: Rates, people: Floats) -> Floats:
    """[draw, region and then the nation, indicator]."""
    weights = people + 1e-9
    fertility, mortality = (
        np.concatenate([rate, np.average(rate, axis=1, weights=weight, keepdims=True)], axis=1)
        for rate, weight in ((rates.fertility, weights[:, :, 0]), (rates.mortality, weights))
    )
    expectancy = life_expectancy(mortality, bands(mortality.shape[-1] - 1, 1))
    return np.concatenate([fertility.sum(axis=-1, keepdims=True), expectancy], axis=-1)
