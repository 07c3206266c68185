"""All the rates of a projection, drawn together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mrpop.ages import split_counts
from mrpop.arrays import Floats, Integers
from mrpop.dataset import Dataset
from mrpop.fit.components import AnyFit, Fit
from mrpop.fit.overrides import adjustment_priors, births_by_sex_prior
from mrpop.forecast.components import EventForecast, FlowForecast, forecast_events, forecast_flows
from mrpop.forecast.country_size import country_size
from mrpop.forecast.effects import shock_correlation
from mrpop.forecast.gap import Gap, measure_gap
from mrpop.forecast.grouped import GroupedEvents, GroupedFlows, grouped_events, grouped_flows
from mrpop.forecast.history import past_accounts
from mrpop.projection.engine import Rates
from mrpop.settings import Project
from mrpop.streams import mirrored_normal, stream

BIRTHS_BY_SEX_PRIOR = (10_000.0, 10_500.0)
"""Girls and boys: a sex ratio at birth of 1.05, give or take 0.015."""


@dataclass(frozen=True)
class Forecast:
    """What it takes to draw future rates."""

    project: Project
    population: Floats
    """[region, sex, age]: the base population by single age."""
    events: Mapping[str, EventForecast | GroupedEvents]
    flows: FlowForecast | GroupedFlows | None
    births_by_sex: Floats
    correlations: Mapping[str, float]
    """Between the shocks to immigration and emigration, for each time term."""
    gap: Gap | None

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each future year in turn. Each source has random numbers of its own."""

        def random(name: str) -> np.random.Generator:
            return stream(self.project, "forecast", name, draws[0])

        def kept(fit: AnyFit) -> Integers:
            return draws % fit.kept

        shocks = self._international_shocks(len(draws), random("international"))
        paths = {
            name: source.draw(kept(source.fit), random(name), shocks.get(name, {}))
            for name, source in self.events.items()
        }
        moves = self.flows and self.flows.draw(kept(self.flows.fit), random("internal_migration"))
        gap = self.gap.draw(len(draws), random("adjustment")) if self.gap else None
        male_share = random("sex ratio").beta(self.births_by_sex[1], self.births_by_sex[0], size=len(draws))
        nothing = np.zeros((len(draws), *self.population.shape))
        for year in range(self.project.projection.horizon):
            yield Rates(
                fertility=paths["fertility"][year][:, :, 0],
                male_share=male_share,
                mortality=paths["mortality"][year],
                emigration=paths["emigration"][year] if "emigration" in paths else nothing,
                immigration=paths["immigration"][year] if "immigration" in paths else nothing,
                push=moves[0][year] if moves else nothing,
                corridor=moves[1][:, year] if moves else np.zeros((len(self.population),) * 2),
                pull=moves[2][year] if moves else nothing,
                adjustment=gap[:, year] @ self.gap.band_to_age if self.gap and gap is not None else None,
            )

    def _international_shocks(self, draws: int, random: np.random.Generator) -> dict[str, dict[str, Floats]]:
        inward, outward = {}, {}
        for term, correlation in self.correlations.items():
            size = (draws, self.project.projection.horizon, 1 if term == "time" else len(self.population))
            inward[term] = mirrored_normal(random, size)
            own = np.sqrt(1 - correlation**2) * mirrored_normal(random, size)
            outward[term] = correlation * inward[term] + own
        return {"immigration": inward, "emigration": outward}


def forecast(dataset: Dataset, fits: Mapping[str, AnyFit], project: Project) -> Forecast:
    settings = project.projection
    years = dataset.base_year + np.arange(1.0, settings.horizon + 1)
    population = split_counts(dataset.population.values[-1], dataset.ages)
    events: dict[str, EventForecast | GroupedEvents] = {}
    flows: FlowForecast | GroupedFlows | None = None
    for name, fit in fits.items():
        if name == "internal_migration" and dataset.internal_migration is not None:
            flows = (
                forecast_flows(fit, population, years)
                if isinstance(fit, Fit)
                else grouped_flows(fit, dataset.internal_migration, population, years)
            )
        elif isinstance(fit, Fit):
            size = country_size(dataset) if name == "immigration" else None
            events[name] = forecast_events(fit, population, years, size)
        else:
            events[name] = grouped_events(fit, population, years, counts=name == "immigration")
    inward, outward = fits.get("immigration"), fits.get("emigration")
    births_by_sex = np.add(births_by_sex_prior(project, BIRTHS_BY_SEX_PRIOR), dataset.births_by_sex or 0.0)
    correlations = {
        term: shock_correlation(inward, outward, term)
        for term in ("time", "time_by_region")
        if isinstance(inward, Fit) and isinstance(outward, Fit)
    }
    gap = None
    if settings.adjustment != "none" and dataset.population.sizes["year"] > 1:
        accounts = past_accounts(dataset, events, flows, births_by_sex[1] / births_by_sex.sum())
        gap = measure_gap(
            *accounts, years, carried=settings.adjustment == "carry", priors=adjustment_priors(project)
        )
    return Forecast(project, population, events, flows, births_by_sex, correlations, gap)
