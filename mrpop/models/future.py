"""All the rates of a projection, drawn together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.engine.cohorts import pool_corridor
from mrpop.engine.step import Rates, step
from mrpop.machine.random_streams import mirrored_normal, stream
from mrpop.models.default.overrides import adjustment_priors, births_by_sex_prior
from mrpop.models.doubt import Doubt, doubts
from mrpop.models.gap import Gap, future_gap
from mrpop.models.history import past_accounts
from mrpop.models.net.pool import through_pool
from mrpop.models.rates.component import Component
from mrpop.models.rates.interface import EventRates, Factors, Fit, FlowRates, NetRates
from mrpop.models.shares import GROSS_WEIGHT, NET_WEIGHT, attracted, extrapolated_shares, more_attraction
from mrpop.settings.project import Project

CENTRAL_PASSES = 3
"""Over each year of the central projection, whose rates depend on how the year ends."""
INTERNATIONAL = ("immigration", "emigration")
BIRTHS_BY_SEX_PRIOR = (10_000.0, 10_500.0)
"""Girls and boys: a sex ratio at birth of 1.05, give or take 0.015."""


@dataclass(frozen=True)
class Forecast:
    """What it takes to draw future rates."""

    project: Project
    population: Floats
    """[region, sex, age]: the base population by single age."""
    events: Mapping[str, EventRates]
    flows: FlowRates | None
    births_by_sex: Floats
    correlations: Mapping[str, float]
    """Between the shocks to immigration and emigration, for each time term."""
    gap: Gap | None

    nets: Mapping[str, NetRates] = field(default_factory=dict)
    doubts: Mapping[str, Doubt] = field(default_factory=dict)
    """About the rates that were inferred."""
    reference: Floats | None = None
    """[year, region, sex, age]: the people in the middle of each year of the central projection."""
    attraction: Floats | None = None
    """[year, region]: the pull towards `shares`."""
    shares: Floats | None = None
    """[year, region]: the mean of the models' own shares of the nation and the extrapolated ones."""

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each future year in turn. Each source has random numbers of its own."""

        def random(name: str) -> np.random.Generator:
            return stream(self.project, "forecast", name, draws[0])

        shocks = self._international_shocks(len(draws), random("international"))
        paths = {
            name: source.draw(draws, random(name), shocks.get(name, {}))
            for name, source in self.events.items()
        }
        errors = {
            name: doubt.draw(len(draws), random(f"{name} doubt")) for name, doubt in self.doubts.items()
        }
        moves = self.flows.draw(draws, random("internal_migration")) if self.flows else None
        nets = {name: source.draw(draws, random(name)) for name, source in self.nets.items()}
        gap = self.gap.draw(len(draws), random("adjustment")) if self.gap else None
        male_share = random("sex ratio").beta(self.births_by_sex[1], self.births_by_sex[0], size=len(draws))
        for year in range(self.project.projection.horizon):
            events = {
                name: path[year] * errors[name] if name in errors else path[year]
                for name, path in paths.items()
            }
            factors = (moves[0][year], moves[1][:, year], moves[2][year]) if moves else None
            rates = self._rates(events, factors, male_share, None if gap is None else gap[:, year])
            for name, net in nets.items():
                assert self.reference is not None
                rates = through_pool(rates, name, net(year, self.reference[year]), self.reference[year])
            yield rates if self.attraction is None else attracted(rates, self.attraction[year])

    def central_path(self, years: Floats, shares: Floats | None = None) -> tuple[Floats, Floats]:
        """The people [year, region, sex, age] that the central rates lead to, from the base year on; and the
        attraction [year, region] that brings the regions to any wanted `shares` [year, region]."""
        events = {name: source.expected(years) for name, source in self.events.items()}
        nets = {name: source.draw(None, None) for name, source in self.nets.items()}
        male_share, path = self.births_by_sex[1:] / self.births_by_sex.sum(), [self.population[None]]
        attraction, gap = np.zeros((len(years), len(self.population))), self.gap.mean if self.gap else None
        moves = self.flows.expected(years) if self.flows else None
        for year in range(len(years)):
            factors = None
            if moves is not None:
                factors = (
                    moves[0][None, year],
                    moves[1][year],
                    np.broadcast_to(moves[2], moves[0].shape)[None, year],
                )
            its_events = {name: rates[None, year] for name, rates in events.items()}
            rates = self._rates(its_events, factors, male_share, None if gap is None else gap[None, year])
            end = path[-1]
            for left in reversed(range(CENTRAL_PASSES)):
                reference = (path[-1][0] + end[0]) / 2 + 1e-6
                for name, net in nets.items():
                    rates = through_pool(rates, name, net(year, reference), reference)
                end, change = step(path[-1], attracted(rates, attraction[year]))
                if shares is not None and left:
                    turnover = change["internal_in"][0] + change["internal_out"][0]
                    attraction[year] = more_attraction(
                        attraction[year], shares[year], end[0].sum((1, 2)), turnover
                    )
            path.append(end)
        return np.concatenate(path), attraction

    def _rates(
        self, events: Mapping[str, Floats], moves: Factors | None, male_share: Floats, gap: Floats | None
    ) -> Rates:
        nothing = np.zeros_like(events["mortality"])
        return Rates(
            events["fertility"][:, :, 0],
            male_share,
            events["mortality"],
            events.get("emigration", nothing),
            events.get("immigration", nothing),
            *(moves or (nothing, pool_corridor(len(self.population)), nothing)),
            adjustment=gap @ self.gap.band_to_age if self.gap and gap is not None else None,
        )

    def _international_shocks(self, draws: int, random: np.random.Generator) -> dict[str, dict[str, Floats]]:
        inward, outward = {}, {}
        for term, correlation in self.correlations.items():
            size = (draws, self.project.projection.horizon, 1 if term == "time" else len(self.population))
            inward[term] = mirrored_normal(random, size)
            own = np.sqrt(1 - correlation**2) * mirrored_normal(random, size)
            outward[term] = correlation * inward[term] + own
        return {"immigration": inward, "emigration": outward}


def forecast(dataset: Dataset, fits: Mapping[str, Fit], project: Project) -> Forecast:
    settings = project.projection
    sources = {name: fit.forecast(Component(name, dataset, project)) for name, fit in fits.items()}
    flows = cast(FlowRates | None, sources.pop("internal_migration", None))
    nets = {name: cast(NetRates, sources.pop(name)) for name in dataset.net}
    events = cast(dict[str, EventRates], sources)
    births_by_sex = np.add(births_by_sex_prior(project, BIRTHS_BY_SEX_PRIOR), dataset.births_by_sex or 0.0)
    inward, outward = (events[name].time_effects if name in events else {} for name in INTERNATIONAL)
    correlations = {
        term: shock_correlation(inward[term], outward[term], term) for term in inward if term in outward
    }
    gap = None
    if settings.adjustment != "none":
        accounts = None
        if not nets and dataset.population.sizes["year"] > 1:
            accounts = past_accounts(dataset, events, flows, births_by_sex[1] / births_by_sex.sum())
        gap = future_gap(dataset, accounts, settings, adjustment_priors(project))
    made = Forecast(
        project, dataset.base, events, flows, births_by_sex, correlations, gap, nets, doubts(dataset)
    )
    return _with_central_path(made, dataset)


def _with_central_path(made: Forecast, dataset: Dataset) -> Forecast:
    """Add what rests on the central projection: its people, and the pull on their shares."""
    project, weight = made.project, weight_of_extrapolation(dataset, made.project)
    years = dataset.base_year + np.arange(1.0, project.projection.horizon + 1)
    if not (made.nets or weight):
        return made
    path = made.central_path(years)[0]
    if weight:
        own = path[1:].sum(axis=(2, 3)) + 1e-6
        mean = own ** (1 - weight) * extrapolated_shares(dataset, project) ** weight
        shares = mean / mean.sum(axis=1, keepdims=True)
        path, attraction = made.central_path(years, shares)
        made = replace(made, attraction=attraction, shares=shares)
    return replace(made, reference=(path[1:] + path[:-1]) / 2 + 1e-6)


def weight_of_extrapolation(dataset: Dataset, project: Project) -> float:
    """Unless the project states it, only the default model of migration between regions is pulled."""
    if len(dataset.regions) == 1 or dataset.population.sizes["year"] == 1:
        return 0.0
    if project.projection.extrapolation is not None:
        return project.projection.extrapolation
    return (NET_WEIGHT if dataset.net else GROSS_WEIGHT) * (
        project.models.internal_migration.specification == "default"
    )


def shock_correlation(first: xr.DataArray, second: xr.DataArray, term: str) -> float:
    """The correlation of past changes in two time effects, shrunk towards zero where they are few."""
    changes = [np.diff(effect.values, axis=1) for effect in xr.align(first, second, exclude=["draw"])]
    scale = np.sqrt(np.sum(changes[0] ** 2) * np.sum(changes[1] ** 2))
    if scale == 0:
        return 0.0
    count = changes[0].shape[1] * (1 if term == "time" else changes[0].shape[2] - 1)
    return float(np.sum(changes[0] * changes[1]) / scale * count / (count + 5))
