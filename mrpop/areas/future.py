"""The future of small areas: each draw of their parents' rates, shared out among them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from mrpop.areas.departures import departure
from mrpop.areas.past import departures, relative_migration
from mrpop.areas.rates import GROWTH, Areas, ParentsYear, Reference
from mrpop.areas.sites import HELD, Sites, better_moves, sites
from mrpop.core.arrays import Floats, Integers, sum_by
from mrpop.core.dataset import Dataset
from mrpop.core.parents import as_modelled
from mrpop.engine.step import Rates, step
from mrpop.forecast.future import CENTRAL_PASSES, Forecast, forecast_regions
from mrpop.forecast.net.persistence import persistence, spread
from mrpop.forecast.net.rates import NetForecast
from mrpop.forecast.rules import described
from mrpop.machine.random_streams import stream
from mrpop.models.rates.interface import Fit
from mrpop.settings.project import Project

CENTRAL_DRAWS = 8
"""The central projection follows the mean of so many of the parents' futures. It sets only the areas' shares
of each parent, which hardly depend on them."""
SITE_PASSES = 6
TRACE = 1e-6
"""People in an empty cell of a reference population."""


@dataclass(frozen=True, repr=False)
class AreaForecast:
    """What it takes to draw the areas' future rates. It prints the parents' rules, and then the areas'."""

    upper: Forecast
    areas: Areas
    net: NetForecast
    """Of all migration, relative to the parent."""
    population: Floats
    """[area, sex, age]: the base population by single age."""
    sites: Sites
    references: tuple[Reference, ...] = ()
    held: tuple[Floats, ...] = ()
    """Each year's further rates of net migration [site, sex, age]."""

    def __repr__(self) -> str:
        rules = (
            described(rule, self.upper.project.constants) for rule in (departure, persistence, spread, sites)
        )
        return "\n".join([repr(self.upper), "areas within their parents", *rules])

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each future year in turn. Nothing by area and age is kept between years."""

        def random(name: str) -> np.random.Generator:
            return stream(self.upper.project, "areas", name, draws[0])

        levels = {name: own.levels(len(draws), random(name)) for name, own in self.areas.departures.items()}
        relative, in_step = self.net.draw(draws, random("net")), self._in_step()

        def of_areas(year: int, rates: Rates) -> Rates:
            reference, own = self.references[year], {name: next(level) for name, level in levels.items()}
            net = relative(year, reference.people)
            net[:, self.sites.areas] += self.held[year]
            return self.areas.rates(in_step(rates), reference, own, net)

        return map(of_areas, count(), self.upper.rates(draws))

    def with_references(self) -> "AreaForecast":
        """With the central projection, each of whose years is taken again once its end is better known."""
        years = map(self._in_step(), map(mean_rates, self.upper.rates(np.arange(CENTRAL_DRAWS))))
        people, relative, references = self.population[None], self.net.draw(None, None), []
        at, parents, held = self.sites.areas, self.areas.parents, []
        moves = np.zeros_like(self.population[at])

        def taken(year: int, above: ParentsYear, guess: Floats, moves: Floats) -> tuple[Reference, Floats]:
            reference = self.areas.reference((people[0] + guess) / 2 + TRACE)
            net = relative(year, reference.people)
            net[:, at] += moves / reference.people[at]
            return reference, step(people, self.areas.rates(above, reference, {}, net))[0][0]

        for year, above in enumerate(years):
            end, tried = people[0], 0 * moves
            for _ in range(CENTRAL_PASSES):
                reference, end = taken(year, above, end, tried)
            unheld = end
            for _ in range(SITE_PASSES * bool(len(at))):
                reference, end = taken(year, above, end, tried := moves)
                wanted = self.sites.wanted(unheld[at], sum_by(end, parents)[parents[at]])
                moves = better_moves(moves, wanted - end[at, :, HELD], reference.people[at])
            references.append(reference)
            held.append(tried / reference.people[at])
            people = end[None]
        return replace(self, references=tuple(references), held=tuple(held))

    def _in_step(self) -> Callable[[Rates], ParentsYear]:
        """Projects the parents, without chance, through each year whose rates it is given."""
        start = sum_by(self.population, self.areas.parents)

        def through(rates: Rates) -> ParentsYear:
            nonlocal start
            end = step(start, rates)[0]
            people, start = (start + end) / 2 + TRACE, end
            leaving = rates.push * people
            net = rates.pull * leaving.sum(1, keepdims=True) - leaving * rates.pull.sum(1, keepdims=True)
            return ParentsYear(rates, people, net / people)

        return through


def forecast_rates(dataset: Dataset, fits: Mapping[str, Fit], project: Project) -> Forecast | AreaForecast:
    """The future of every component, before any judgement. One that has no fit is left for assumptions."""
    if dataset.upper is None or not fits:
        return forecast_regions(dataset.alone, fits, project)
    (parents, settings), project = as_modelled(dataset, project), dataset.settled(project)
    upper = forecast_regions(parents, fits, settings)
    areas = Areas.of(dataset.base, dataset.parent_index, departures(dataset, project), project)
    net, found = relative_migration(dataset, project), sites(dataset, project)
    return AreaForecast(upper, areas, net, dataset.base, found).with_references()


def mean_rates(rates: Rates) -> Rates:
    drawn = ["fertility", "male_share", "mortality", "emigration", "immigration", "push", "pull"]
    drawn += [name for name in GROWTH if getattr(rates, name) is not None] + ["corridor"] * (
        rates.corridor.ndim > 2
    )
    return replace(rates, **{name: getattr(rates, name).mean(axis=0, keepdims=True) for name in drawn})
