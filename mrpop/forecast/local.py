"""Changes over time in a region's own age pattern, and in single corridors.

The models see only margins of each table, so they give every region one lasting pattern. What is left
by region, five-year age band and period is measured here and forecast as a process of its own. Without
it, intervals for region-age cells would be too narrow, and would start from the mean pattern of the
whole series instead of the latest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, ratio
from mrpop.forecast.remainders import Remainder, remainder
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.rates.component import Component
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.specifications import specification_of


@dataclass(frozen=True)
class LocalPattern:
    by_band: Remainder
    """Of the log rate, over [region, band]."""
    share: Floats
    """[region, band]: of each region's events."""
    band: Floats
    """[band, group]: which of the model's age groups each band holds."""

    def effect(self, remainder: Floats) -> Floats:
        """On the log rate, from [draw, region, band]. Regional totals have their own term, and are kept."""
        total = np.einsum("nrb,rb->nr", np.exp(remainder), self.share.astype(remainder.dtype))
        return np.asarray(remainder - np.log(total)[..., None])


def local_pattern(
    observed: Floats, expected: Floats, model: EventModel | FlowModel, component: Component
) -> LocalPattern:
    """What the model leaves unexplained in a region's ages, or in a corridor, goes on as an AR(1).

    `observed` and `expected` events are [period, region, cell].
    """
    observed, expected, band = _by_band(observed, expected, model.ages)
    events = expected.mean(axis=0) + 1e-9
    by_band = departure(observed, expected, model.periods, component)
    return LocalPattern(by_band, events / events.sum(axis=1, keepdims=True), band)


def excess_by_band(observed: Floats, expected: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """[period, region, cell]: the ratio that the local pattern in each cell's band is measured from."""
    seen, fitted, band = _by_band(observed, expected, groups)
    return np.tile((seen + 0.5) / (fitted + 0.5) @ band, observed.shape[2] // len(groups))


def _by_band(observed: Floats, expected: Floats, groups: Sequence[AgeGroup]) -> tuple[Floats, Floats, Floats]:
    """Both as [period, region, band], with the same regional totals; and the groups in each band."""
    fifth = np.array([group.start // 5 for group in groups])
    band = (np.unique(fifth)[:, None] == fifth).astype(float)
    observed, expected = (
        events.reshape(*events.shape[:2], -1, len(groups)).sum(axis=2) @ band.T
        for events in (observed, expected)
    )
    return (
        observed,
        expected * ratio(observed.sum(axis=2, keepdims=True), expected.sum(axis=2, keepdims=True)),
        band,
    )


def departure(observed: Floats, expected: Floats, periods: Periods, component: Component) -> Remainder:
    """The future of the log ratio of observed to fitted events [period, ...]."""
    # Square roots give a residual that is close to the log ratio, yet is defined for a count of zero.
    residual = 2 * (np.sqrt(observed + 3 / 8) / np.sqrt(expected + 1 / 8) - 1) * (expected > 0)
    specification = specification_of(component.name, component.project)
    return remainder(residual, expected.mean(axis=0), periods, component.years, specification)
