"""Changes over time in a region's own age pattern, and in single corridors.

The models see only margins of each table, so they give every region one lasting pattern. What is left
by region, five-year age band and period is measured here and forecast as a process of its own. Without
it, intervals for region-age cells would be too narrow, and would start from the mean pattern of the
whole series instead of the latest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, ratio
from mrpop.machine.loops import exponential
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.priors import LogNormal, Process
from mrpop.models.terms.residuals import Outlook, outlook

PROCESS = Process(innovation=LogNormal(0.025, 1.0), memory=LogNormal(8, 0.5), noise=LogNormal(0.015, 1.0))


@dataclass(frozen=True)
class Drift:
    by_band: Outlook
    """Of the log rate, over [region, band]."""
    share: Floats
    """[region, band]: of each region's events."""
    band: Floats
    """[band, group]: which of the model's age groups each band holds."""

    def draw(self, draws: int, random: np.random.Generator) -> Floats:
        """[draw, year, region, band]. Regional totals, which have their own term, are left as they were."""
        paths = self.by_band.draw(draws, random)
        return np.asarray(paths - np.log(np.vecdot(exponential(paths), self.share)[..., None]))


def measure_drift(
    observed: Floats,
    expected: Floats,
    groups: Sequence[AgeGroup],
    periods: Periods,
    years: Floats,
    priors: Mapping[str, LogNormal],
) -> Drift:
    """From observed and fitted events [period, region, cell]."""
    observed, expected, band = _by_band(observed, expected, groups)
    events = expected.mean(axis=0) + 1e-9
    return Drift(
        departure(observed, expected, periods, years, priors),
        events / events.sum(axis=1, keepdims=True),
        band,
    )


def excess_by_band(observed: Floats, expected: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """[period, region, cell]: the ratio that the drift in each cell's band is measured from."""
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


def departure(
    observed: Floats, expected: Floats, periods: Periods, years: Floats, priors: Mapping[str, LogNormal]
) -> Outlook:
    """The outlook for the log ratio of observed to fitted events [period, ...]."""
    # Square roots give a residual that is close to the log ratio, yet is defined for a count of zero.
    residual = 2 * (np.sqrt(observed + 3 / 8) / np.sqrt(expected + 1 / 8) - 1)
    return outlook(
        residual * (expected > 0), expected.mean(axis=0), periods, years, PROCESS, overrides=priors
    )
