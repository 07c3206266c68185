"""The model of births, deaths, immigration or emigration.

    count[t, r, c] ~ Poisson(exposure[t, r, c] * rate[t, r, c])
    log rate = level + profile[c] + region[r] + region_by_age[r, c]
               + time[t] + time_by_age[t, c] + time_by_sex[t, c] + time_by_region[t, r]

for period t, region r and age-sex cell c. The counts enter only through their three margins.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import Floats, Integers, Tensor
from mrpop.core.dataset import Events
from mrpop.models.terms.axes import Periods, constant_axis
from mrpop.models.terms.graph import Equations, add_terms
from mrpop.models.terms.likelihoods import by_margins, expected_events, unpublished
from mrpop.models.terms.regions import region_axis
from mrpop.models.terms.specifications import Specification
from mrpop.models.terms.term import DISTURBANCE, Cells, Term, crossed, national_terms, regional_shapes
from mrpop.sampling.variables import known


@dataclass(frozen=True)
class EventModel:
    """Arrays are [period, region, cell]."""

    terms: Mapping[str, Term]
    periods: Periods
    ages: tuple[AgeGroup, ...]
    count: Floats
    exposure: Floats
    hidden: Integers
    """The unpublished counts, as `kernels.unpublished` takes them. `count` has zeros in their place."""

    def add(self) -> Equations:
        """To the current PyMC model."""
        effects = add_terms(self.terms, self.periods)
        parts = self._past(effects)
        lasting, by_age, by_region = map(pt.exp, parts)
        rate = lasting * by_age[:, None] * by_region[..., None]
        exposure, margins = known(self.exposure), [self.count.sum(axis=axis) for axis in range(3)]
        log_likelihood = by_margins(margins, parts) - expected_events(lasting, by_age, by_region, exposure)
        if self.hidden.size:
            no_pull = known(np.ones((1, self.count.shape[2])))
            log_likelihood += unpublished(
                lasting, by_age, by_region[..., None], no_pull, exposure, self.hidden
            )
        return Equations(effects, rate, exposure * rate, log_likelihood)

    def _past(self, effects: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """`surfaces` in the fitted periods, with any breaks."""
        lasting, by_age, by_region = surfaces(effects)
        if DISTURBANCE in effects:
            by_region = by_region + effects[DISTURBANCE].reshape(by_region.shape)
        return lasting, by_age, by_region

    def rates(self, effects: Mapping[str, Floats]) -> Floats:
        """Fitted rates [..., period, region, cell]."""
        lasting, by_age, by_region = self._past(effects)
        return np.asarray(np.exp(lasting[..., None, :, :] + by_age[..., None, :] + by_region[..., None]))

    def published(self, rates: Floats) -> Floats:
        """The counts that `rates` lead one to expect in the published cells."""
        expected = rates * self.exposure
        expected[self.hidden[:, 0], self.hidden[:, 1], self.hidden[:, 3]] = 0
        return expected


def surfaces(effects: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
    """The three parts of the log rate: [region, cell], [period, cell] and [period, region]."""
    lasting = effects["level"] + effects["profile"] + effects["region"] + effects["region_by_age"]
    return (
        lasting,
        effects["time_by_age"] + effects["time_by_sex"],
        effects["time"] + effects["time_by_region"],
    )


def event_model(events: Events, specification: Specification) -> EventModel:
    shape = (*events.count.shape[:2], -1)
    given = events.count.values.reshape(shape)
    count = np.nan_to_num(given)
    person_years = events.exposure.values.reshape(shape)
    suppressed = events.suppressed.values.reshape(shape)
    periods = Periods(events.count["period"].values.astype(float))

    # Only the bases are built from this guess at the suppressed counts; the likelihood censors them.
    guess = count + suppressed * (events.suppressed_below or 0) / 3
    total = float(guess.sum())
    by_period = guess.sum(axis=(1, 2))
    cells = Cells(age_groups(events.count["age"].values), guess.sum(axis=(0, 1)))
    regions = region_axis(guess.sum(axis=(0, 2)))
    everywhere, every_cell = constant_axis(shape[1]), constant_axis(count.shape[2])
    crude = np.full((1, 1), np.log((total + 0.5) / person_years.sum()))
    terms = {
        "level": crossed(everywhere, every_cell, specification.prior("level_scale"), total, crude),
        **national_terms(specification, cells, periods, by_period, shape[1], total),
        "region": crossed(regions, every_cell, specification.prior("region_scale"), total),
        "region_by_age": regional_shapes("region_by_age", specification, cells, regions),
        "time_by_region": crossed(
            periods.axis(by_period), regions, specification.process("time_by_region"), total
        ),
    }
    period, region, cell = np.nonzero(np.isnan(given))
    limit = suppressed[period, region, cell] * (events.suppressed_below or 0)
    hidden = np.column_stack([period, region, np.zeros_like(region), cell, limit]).astype(np.int64)
    return EventModel(terms, periods, cells.ages, count, person_years, hidden)
