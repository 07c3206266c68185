"""Choosing a component's published model, and forecasting from its posterior."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.core.dataset import Events, Flows
from mrpop.core.findings import InputError, input_error
from mrpop.core.results import Diagnostics, Say
from mrpop.core.shown import Plotted
from mrpop.machine.random_streams import stream
from mrpop.models.published.bilinear import BilinearModel, bilinear_model
from mrpop.models.published.lognormal import LogNormalModel
from mrpop.models.published.priors import continued
from mrpop.models.rates.component import Component
from mrpop.models.rates.counts import event_counts, flow_counts
from mrpop.models.rates.grouped import GroupedEvents, GroupedFlows, grouped_forecast
from mrpop.models.rates.interface import Factors, Kind, Past
from mrpop.sampling.sampler import sampled

FEWEST_PERIODS = 3
CENTRAL_DRAWS = 100

PublishedModel = BilinearModel | LogNormalModel


def published_model(component: str, table: Events | Flows) -> PublishedModel:
    def refusal(problem: str) -> InputError:
        place = f"models.{component}.specification"
        return input_error(
            "published_model", place, problem, "Use `specification: default` for this component."
        )

    if isinstance(table, Flows) and table.cells is None:
        raise refusal("the published model needs flows by origin and destination, not in and out totals.")
    counts = flow_counts(table) if isinstance(table, Flows) else event_counts(table)
    if (periods := len(counts.count)) < FEWEST_PERIODS:
        raise refusal(
            f"the published model's time series needs {FEWEST_PERIODS} periods, "
            f"but the table has {periods} up to {counts.periods.ends[-1]:g}."
        )
    if component == "immigration":
        counts = replace(counts, exposure=np.ones_like(counts.exposure))
    international = component in ("immigration", "emigration")
    unseen = ~counts.known.any(axis=0) & (counts.exposure > 0).any(axis=0)
    if unseen.any() if international else np.all(unseen, axis=1).any():
        part = "region, sex and age" if international else "region or corridor"
        raise refusal(f"the published model cannot estimate a {part} whose counts are all missing.")
    return LogNormalModel(counts) if international else bilinear_model(component, counts)


@dataclass(frozen=True)
class PublishedFit(Plotted):
    """Each step of the time effect is one period of the table, and brings fresh noise to every cell."""

    model: PublishedModel
    posterior: xr.Dataset
    diagnostics: Diagnostics

    @property
    def kept(self) -> int:
        return self.posterior.sizes["draw"]

    @property
    def ages(self) -> tuple[AgeGroup, ...]:
        return self.model.counts.ages

    def past(self) -> Past:
        counts = self.model.counts
        given, ends = ~np.isnan(counts.count), counts.periods.ends
        if (counts.origins != counts.destinations).any():
            push, corridor, pull = self.central_factors(ends)
            rates = push[:, counts.origins] * pull[:, counts.destinations]
            rates *= corridor[:, counts.origins, counts.destinations, None]
            exposure = counts.exposure[:, np.unique(counts.origins, return_index=True)[1]]
        else:
            rates, exposure = self.central_rates(ends), counts.exposure * given
        return Past(ends, self.ages, np.nan_to_num(counts.count), rates * counts.exposure * given, exposure)

    def forecast(self, component: Component) -> GroupedEvents | GroupedFlows:
        return grouped_forecast(self, component)

    def central_rates(self, years: Floats) -> Floats:
        """[year, region, cell], past or future."""
        posterior, time, _ = self._time(np.arange(min(self.kept, CENTRAL_DRAWS)), years, None)
        noise = posterior["variances"].values[:, 0].mean()
        return np.asarray(np.exp(self.model.mean(posterior, time).mean(axis=0) + noise / 2))

    def future_rates(self, draws: Integers, years: Floats, random: np.random.Generator) -> Floats:
        """[draw, year, region, cell]."""
        posterior, time, _ = self._time(draws, years, random)
        mean = self.model.mean(posterior, time)
        spread = np.sqrt(posterior["variances"].values[:, :1, None, None])
        return np.asarray(np.exp(mean + spread * random.normal(size=mean.shape)))

    def central_factors(self, years: Floats) -> Factors:
        """Push [year, region, cell], corridor [year, origin, destination] and pull, past or future."""
        posterior, time, _ = self._time(np.arange(min(self.kept, CENTRAL_DRAWS)), years, None)
        push, corridor, pull = (np.exp(part.mean(axis=0)) for part in self._log_factors(posterior, time))
        return push, corridor * (1 - np.eye(push.shape[1])), pull

    def future_factors(self, draws: Integers, years: Floats, random: np.random.Generator) -> Factors:
        """As `central_factors`, by draw.

        The projection holds no rates by origin, destination and age. The cells' noise therefore enters
        with its mean, and with the variance that it gives each region's departures and arrivals.
        """
        posterior, time, steps = self._time(draws, years, random)
        push, corridor, pull = map(np.exp, self._log_factors(posterior, time))
        corridor = corridor * (1 - np.eye(push.shape[2]))
        counts = self.model.counts
        people = np.zeros(push.shape[2:])
        people[counts.origins] = counts.exposure[-1]
        excess = np.expm1(posterior["variances"].values[:, :1, None, None])

        def noise(matrix: Floats, other_end: Floats) -> Floats:
            variance = np.log1p(excess * ratio(matrix**2 @ other_end**2, (matrix @ other_end) ** 2))
            normal = random.normal(size=(len(draws), np.ptp(steps) + 1, *people.shape))[
                :, steps - steps.min()
            ]
            return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))

        return (
            push * noise(corridor, pull),
            corridor,
            pull * noise(np.swapaxes(corridor, 2, 3), push * people),
        )

    def _log_factors(self, posterior: xr.Dataset, time: Floats) -> Factors:
        assert isinstance(self.model, BilinearModel)
        counts = self.model.counts
        level = posterior["level"].values + posterior["variances"].values[:, :1] / 2
        corridor = np.zeros((*time.shape, counts.regions, counts.regions))
        by_row = level[:, None] + posterior["loading"].values[:, None] * time[..., None]
        corridor[..., counts.origins, counts.destinations] = by_row
        push, pull = (
            np.repeat(self.model.by_region(posterior, end)[:, None], time.shape[1], axis=1)
            for end in (False, True)
        )
        return push, corridor, pull

    def _time(
        self, draws: Integers, years: Floats, random: np.random.Generator | None
    ) -> tuple[xr.Dataset, Floats, Integers]:
        """Those draws, their time effect [draw, year], and the period that holds the middle of each year."""
        periods, posterior = self.model.counts.periods, self.posterior.isel(draw=draws % self.kept)
        ahead = np.maximum(np.ceil((years - 0.5 - periods.ends[-1]) / periods.length), 0).astype(int)
        steps = np.minimum(np.searchsorted(periods.ends, years - 0.5), len(periods.ends) - 1) + ahead
        return posterior, continued(posterior, int(ahead.max()), random)[:, steps], steps


def _fit(component: Component, say: Say) -> PublishedFit:
    name, project, model = component.name, component.project, published_model(component.name, component.table)
    return PublishedFit(model, *sampled(name, model.build, project.sampling, stream(project, name), say))


PUBLISHED = Kind(_fit, lambda component: published_model(component.name, component.table))
