"""All the rates of a projection, drawn together."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import cast

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers, last_axis
from mrpop.core.dataset import Dataset, Events
from mrpop.core.proportion import is_large
from mrpop.core.results import OF
from mrpop.engine.cohorts import pool_corridor
from mrpop.engine.step import Rates, step
from mrpop.forecast.doubt import Doubt, doubt
from mrpop.forecast.gap import Gap, gap
from mrpop.forecast.history import past_accounts
from mrpop.forecast.local import local_pattern
from mrpop.forecast.net.pattern import pattern
from mrpop.forecast.net.persistence import persistence, spread
from mrpop.forecast.net.pool import pool
from mrpop.forecast.net.rates import NetForecast, component_forecast
from mrpop.forecast.paths import continuation
from mrpop.forecast.rates import EventForecast, FlowForecast, default_forecast
from mrpop.forecast.rules import described
from mrpop.forecast.shares import attracted, extrapolation, more_attraction, weight_of_extrapolation
from mrpop.forecast.standard import standard
from mrpop.forecast.streams import DrawnStreams, Streams
from mrpop.machine.random_streams import mirrored_normal, stream
from mrpop.models.default.posterior import Posterior
from mrpop.models.net.kind import NetFit
from mrpop.models.rates.component import TABLES, Component, model_names
from mrpop.models.rates.interface import EventRates, Factors, Fit, FlowRates, ForecastingFit
from mrpop.models.streams import StreamFits, stream_components
from mrpop.models.terms.specifications import specification_of
from mrpop.settings.constants import Constants
from mrpop.settings.project import Project

CENTRAL_PASSES = 3
"""Over each year of the central projection, whose rates depend on how the year ends."""
INTERNATIONAL = ("immigration", "emigration")


@dataclass(frozen=True, repr=False)
class Forecast:
    """What it takes to draw future rates. It prints the rules of each component, with their constants."""

    project: Project
    population: Floats
    """[region, sex, age]: the base population by single age."""
    events: Mapping[str, EventRates]
    flows: FlowRates | None
    births_by_sex: Floats
    correlations: Mapping[str, float]
    """Between the shocks to immigration and emigration, for each time term."""
    gap: Gap | None
    nets: Mapping[str, NetForecast]
    doubts: Mapping[str, Doubt]
    """About the rates that were inferred."""
    reference: Floats | None = None
    """[year, region, sex, age]: the people in the middle of each year of the central projection."""
    attraction: Floats | None = None
    """[year, region]: the pull towards `shares`."""
    shares: Floats | None = None
    """[year, region]: the mean of the models' own shares of the nation and the extrapolated ones."""

    def __repr__(self) -> str:
        sources = {**self.events, **({"internal_migration": self.flows} if self.flows else {}), **self.nets}
        rules = {name: _rules(source) + [doubt] * (name in self.doubts) for name, source in sources.items()}
        shared: list[Callable[..., object]] = [correlation, gap, extrapolation]
        rules["all together"] = list(compress(shared, [self.correlations, self.gap, self.shares is not None]))
        return "\n".join(
            "\n".join([name, *(described(rule, self.project.constants) for rule in own)])
            for name, own in rules.items()
            if own
        )

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each future year in turn. Each source has random numbers of its own.

        All draws wait together between years, so nothing by region and age is kept from one to the next.
        """

        def random(name: str) -> np.random.Generator:
            return stream(self.project, "forecast", name, draws[0])

        shocks = self._international_shocks(len(draws), random("international"))
        paths = {
            name: source.draw(draws, random(name), shocks.get(name, {}))
            for name, source in self.events.items()
        }
        moves = self.flows.draw(draws, random("internal_migration")) if self.flows else None
        nets = {name: source.draw(draws, random(name)) for name, source in self.nets.items()}
        gaps = self.gap.draw(len(draws), random("adjustment")) if self.gap else None
        male_share = random("sex ratio").beta(self.births_by_sex[1], self.births_by_sex[0], size=len(draws))
        settings = self.project.projection
        precision = np.float32 if is_large(settings.draws, len(self.population), settings.horizon) else float

        def working(array: Floats) -> Floats:
            return array.astype(precision, copy=False)

        def of_year(year: int) -> Rates:
            events = {name: working(path[year]) for name, path in paths.items()}
            for name, error in self.doubts.items():  # it lasts, but would be too large to keep
                if name in events:
                    events[name] = events[name] * error.draw(len(draws), random(f"{name} doubt"), precision)
            factors = None
            if moves:
                factors = working(moves[0][year]), working(moves[1][:, year]), working(moves[2][year])
            growth, correction = gaps(year) if gaps else (None, None)
            rates = self._rates(events, factors, male_share, None if growth is None else working(growth))
            for path in paths.values():
                if isinstance(path, DrawnStreams):
                    shares = {key: working(share) for key, share in path.shares().items()}
                    rates = replace(rates, streams={**rates.streams, **shares})
            if self.gap and correction is not None:
                rates = replace(rates, correction=correction @ self.gap.band_to_age)
            for name, net in nets.items():
                assert self.reference is not None
                reference = working(self.reference[year])
                rates = pool(rates, name, net(year, reference), reference, self.project.constants)
            return rates if self.attraction is None else attracted(rates, working(self.attraction[year]))

        return map(of_year, range(settings.horizon))

    def central_path(self, years: Floats, shares: Floats | None = None) -> tuple[Floats, Floats]:
        """The people [year, region, sex, age] that the central rates lead to, from the base year on; and the
        attraction [year, region] that brings the regions to any wanted `shares` [year, region]."""
        events = {name: source.expected(years) for name, source in self.events.items()}
        nets = {name: source.draw(None, None) for name, source in self.nets.items()}
        male_share, path = self.births_by_sex[1:] / self.births_by_sex.sum(), [self.population[None]]
        attraction, gaps = np.zeros((len(years), len(self.population))), self.gap.mean if self.gap else None
        moves, constants = self.flows.expected(years) if self.flows else None, self.project.constants
        for year in range(len(years)):
            factors = None
            if moves is not None:
                factors = (
                    moves[0][None, year],
                    moves[1][year],
                    np.broadcast_to(moves[2], moves[0].shape)[None, year],
                )
            its_events = {name: rates[None, year] for name, rates in events.items()}
            rates = self._rates(its_events, factors, male_share, None if gaps is None else gaps[None, year])
            end = path[-1]
            for left in reversed(range(CENTRAL_PASSES)):
                reference = (path[-1][0] + end[0]) / 2 + 1e-6
                for name, net in nets.items():
                    rates = pool(rates, name, net(year, reference), reference, constants)
                end, change = step(path[-1], attracted(rates, attraction[year]))
                if shares is not None and left:
                    turnover = change["internal_in"][0] + change["internal_out"][0]
                    attraction[year] += more_attraction(shares[year], end[0].sum((1, 2)), turnover)
                    attraction = attraction.clip(
                        -constants.extrapolation_largest, constants.extrapolation_largest
                    )
            path.append(end)
        return np.concatenate(path), attraction

    def _rates(
        self, events: Mapping[str, Floats], moves: Factors | None, male_share: Floats, gaps: Floats | None
    ) -> Rates:
        nothing = np.broadcast_to(events["mortality"].dtype.type(0), events["mortality"].shape)
        return Rates(
            events["fertility"][:, :, 0],
            male_share,
            events["mortality"],
            events.get("emigration", nothing),
            events.get("immigration", nothing),
            *(moves or (nothing, pool_corridor(len(self.population)), nothing)),
            adjustment=last_axis(gaps, self.gap.band_to_age) if self.gap and gaps is not None else None,
        )

    def _international_shocks(self, draws: int, random: np.random.Generator) -> dict[str, dict[str, Floats]]:
        inward, outward = {}, {}
        for term, alike in self.correlations.items():
            size = (draws, self.project.projection.horizon, 1 if term == "time" else len(self.population))
            inward[term] = mirrored_normal(random, size)
            own = np.sqrt(1 - alike**2) * mirrored_normal(random, size)
            outward[term] = alike * inward[term] + own
        return {"immigration": inward, "emigration": outward}


def forecast_regions(dataset: Dataset, fits: Mapping[str, Fit], project: Project) -> Forecast:
    """The future of every component at one level. One that has no fit is left for assumptions."""
    sources = {name: source_of(fit, Component(name, dataset, project)) for name, fit in fits.items()}
    flows = cast(FlowRates | None, sources.pop("internal_migration", None))
    nets = {name: cast(NetForecast, sources.pop(name)) for name in dataset.net if name in fits}
    events, constants = cast(dict[str, EventRates], sources), project.constants
    for name, table in TABLES.items():
        if name not in events and (table in dataset.events or name not in INTERNATIONAL):
            events[name] = standard(name, dataset)
    born = births_by_sex(dataset, project)
    inward, outward = (events[name].time_effects if name in events else {} for name in INTERNATIONAL)
    correlations = {
        term: correlation(inward[term], outward[term], term, constants) for term in inward if term in outward
    }
    found = None
    # The gap is mostly the error of migration, so it goes with a model of migration that is not fitted.
    has_migration = fits and set(model_names(dataset)) - set(fits) <= set(TABLES)
    if project.projection.adjustment != "none" and has_migration:
        has_accounts = not nets and dataset.population.sizes["year"] > 1
        accounts = past_accounts(dataset, events, flows, born[1] / born.sum()) if has_accounts else None
        found = gap(dataset, accounts, project)
    made = Forecast(
        project, dataset.base, events, flows, born, correlations, found, nets, doubt(dataset, constants)
    )
    return _with_central_path(made, dataset)


def source_of(fit: Fit, component: Component) -> EventRates | FlowRates | NetForecast:
    """What draws one component's future."""
    if isinstance(fit, Posterior):
        return default_forecast(fit, component)
    if isinstance(fit, StreamFits):
        own = {
            component.name + OF + key: (fit.fits[key], part)
            for key, part in stream_components(component).items()
        }
        largest = max(own, key=lambda key: np.nansum(cast(Events, own[key][1].table).count))
        return Streams({key: cast(EventRates, source_of(*pair)) for key, pair in own.items()}, largest)
    if isinstance(fit, NetFit):
        return component_forecast(fit, component)
    return cast(ForecastingFit, fit).forecast(component)


def _rules(source: object) -> list[Callable[..., object]]:
    """Nothing is added to a model that forecasts itself."""
    if isinstance(source, Streams):
        return _rules(source.sources[source.largest])
    if isinstance(source, EventForecast | FlowForecast):
        return [continuation, *source.terms.rules, local_pattern]
    return [persistence, spread, pattern, pool] if isinstance(source, NetForecast) else []


def births_by_sex(dataset: Dataset, project: Project) -> Floats:
    """The girls and boys who were counted, and as many more as their ratio's prior is worth."""
    prior = specification_of("fertility", project).prior("sex_ratio")
    girls = (1 + 1 / prior.median) / prior.spread**2
    return np.add([girls, girls * prior.median], dataset.births_by_sex or 0.0)


def _with_central_path(made: Forecast, dataset: Dataset) -> Forecast:
    """Add what rests on the central projection: its people, and the pull on their shares."""
    project, weight = made.project, weight_of_extrapolation(dataset, made.project)
    years = dataset.base_year + np.arange(1.0, project.projection.horizon + 1)
    if not (made.nets or weight):
        return made
    path = made.central_path(years)[0]
    if weight:
        own = path[1:].sum(axis=(2, 3)) + 1e-6
        mean = own ** (1 - weight) * extrapolation(dataset, project) ** weight
        shares = mean / mean.sum(axis=1, keepdims=True)
        path, attraction = made.central_path(years, shares)
        made = replace(made, attraction=attraction, shares=shares)
    return replace(made, reference=(path[1:] + path[:-1]) / 2 + 1e-6)


def correlation(first: xr.DataArray, second: xr.DataArray, term: str, constants: Constants) -> float:
    """Shocks to immigration and emigration are correlated as their past changes were."""
    changes = [np.diff(effect.values, axis=1) for effect in xr.align(first, second, exclude=["draw"])]
    scale = np.sqrt(np.sum(changes[0] ** 2) * np.sum(changes[1] ** 2))
    if scale == 0:
        return 0.0
    count = changes[0].shape[1] * (1 if term == "time" else changes[0].shape[2] - 1)
    return float(np.sum(changes[0] * changes[1]) / scale * count / (count + constants.correlation_weight))
