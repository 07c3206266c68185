"""Future rates by single year of age, from a model that forecasts its table's own age groups.

The published models and an office's own are of this kind. Nothing is added to what they forecast.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Flows
from mrpop.models.rates.component import Component
from mrpop.models.rates.graduation import Graduation, graduate_events, graduate_flows
from mrpop.models.rates.interface import ByYear, Factors

TRACE = 1e-30
"""Added to a rate before taking its logarithm, since an office's model may forecast zero."""


class GroupedFit(Protocol):
    """Its cells are the table's sexes and age groups, flattened with sex outermost."""

    @property
    def ages(self) -> Sequence[AgeGroup]: ...

    def central_rates(self, years: Floats) -> Floats:
        """[year, region, cell], past or future."""

    def future_rates(self, draws: Integers, years: Floats, random: np.random.Generator) -> Floats:
        """[draw, year, region, cell]."""


class GroupedFlowFit(GroupedFit, Protocol):
    def central_factors(self, years: Floats) -> Factors:
        """Push [year, region, cell], corridor [year, origin, destination] and pull, past or future."""

    def future_factors(self, draws: Integers, years: Floats, random: np.random.Generator) -> Factors:
        """The same, by draw."""


@dataclass(frozen=True)
class GroupedEvents:
    fit: GroupedFit
    years: Floats
    graduation: Graduation

    @property
    def time_effects(self) -> dict[str, xr.DataArray]:
        return {}

    def expected(self, years: Floats) -> Floats:
        """The central rates [year, region, sex, age] in any years."""
        return self.graduation(np.log(self.fit.central_rates(years) + TRACE))

    def draw(self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]) -> ByYear:
        """Each year's rates [draw, region, sex, age]."""
        return _Graduated(self.graduation, self.fit.future_rates(draws, self.years, random))


@dataclass(frozen=True)
class GroupedFlows:
    fit: GroupedFlowFit
    years: Floats
    push: Graduation
    corridor: Floats
    """[origin, destination]: takes the model's corridors to annual ones."""
    pull: Graduation

    def expected(self, years: Floats) -> tuple[Floats, Floats, Floats]:
        push, corridor, pull = self.fit.central_factors(years)
        return self.push(np.log(push + TRACE)), self.corridor * corridor, self.pull(np.log(pull + TRACE))

    def draw(self, draws: Integers, random: np.random.Generator) -> tuple[ByYear, Floats, ByYear]:
        """Each year's push, the corridors [draw, year, origin, destination], and each year's pull."""
        push, corridor, pull = self.fit.future_factors(draws, self.years, random)
        return _Graduated(self.push, push), self.corridor * corridor, _Graduated(self.pull, pull)


@dataclass(frozen=True)
class _Graduated:
    graduation: Graduation
    rates: Floats
    """[draw, year, region, cell]."""

    def __getitem__(self, year: int) -> Floats:
        return self.graduation(np.log(self.rates[:, year] + TRACE))


def grouped_forecast(fit: GroupedFit, component: Component) -> GroupedEvents | GroupedFlows:
    """What a fit's `forecast` returns. One of internal migration must be a `GroupedFlowFit`."""
    table, population, years = component.table, component.population, component.years
    if not isinstance(table, Flows):
        latest = _shape_only(fit.central_rates(years[:1] - 1)[0], len(fit.ages))
        counts = component.name == "immigration"
        return GroupedEvents(fit, years, graduate_events(latest, fit.ages, population, counts))
    fit = cast(GroupedFlowFit, fit)
    push, corridor, pull = (part[0] for part in fit.central_factors(years[:1] - 1))
    corridor = corridor + TRACE * (1 - np.eye(len(corridor)))
    factors = _shape_only(push, len(fit.ages)), corridor, _shape_only(pull, len(fit.ages))
    interval = table.interval if table.measure == "transitions" else None
    return GroupedFlows(fit, years, *graduate_flows(factors, fit.ages, population, interval))


def _shape_only(rates: Floats, groups: int) -> Floats:
    """[region, sex, group], with zeros lifted so that a curve can be drawn through the logarithms."""
    lifted = np.where(rates > 0, rates, rates[rates > 0].min(initial=1.0) / 10)
    return lifted.reshape(len(rates), -1, groups)
