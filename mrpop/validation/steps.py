"""Steps in a region's series from one date to the next, beyond what the other regions did."""

from collections.abc import Iterator

import numpy as np

from mrpop.core.arrays import TOTAL, Floats, ratio
from mrpop.validation.counts import Counts, Measures, apart

FASTEST_TREND = 0.04
"""The most yearly growth or decline that one step can show to be a trend."""
LEEWAY = 0.02
"""A population may stray this far from its trend in each year but one between two dates."""


def steps(counts: Counts) -> Iterator[Measures]:
    """The `factor` of each step that chance cannot explain, and its size as a `percent_of_nation`.

    A flow's steps are those of its rates, and a population's are from its own trend. The step of `Total` is
    the median region's, so that one region's break is not also the nation's.
    """
    years = np.array(counts.axes["year"])
    if len(years) < 2 or not counts.is_gross:
        return
    is_flow, regions = counts.noun != "population", counts.axes.get(counts.region_axis, [TOTAL])
    observed, at_most, at_risk = (
        counts.summed(array, "year", counts.region_axis).reshape(len(years), -1)
        for array in (counts.observed, counts.at_most, counts.standard * ~counts.is_stated)
    )
    before, after = (observed[:-1], at_most[:-1]), (observed[1:], at_most[1:])
    # An empty year of a flow is an empty block, and an unknown one has no rate.
    is_seen = (observed[:-1] > 0) & (observed[1:] > 0) & (at_risk[:-1] > 0) & (at_risk[1:] > 0)
    growth = ratio(at_risk[1:], at_risk[:-1], 1) if is_flow else np.ones(is_seen.shape)
    change = np.log(np.where(is_seen, ratio(after[0], growth * before[0], 1), 1))
    length = np.diff(years)[:, None]
    trends = [0 * change] if is_flow else [length * trend for trend in _trends(change / length)]
    leeway = 1 if is_flow else np.exp(LEEWAY * (length - 1))

    own, together = [], []
    for trend in trends:
        shared = np.exp(_median(np.where(is_seen, change - trend, np.nan), axis=1, or_zero=len(regions) == 2))
        expected = growth * np.exp(trend) * shared
        own.append(apart(after, (before[0] * expected, before[1] * expected)))
        totals = [np.sum(side * is_seen, axis=1, keepdims=True) for side in before]
        together.append(apart((totals[0] * shared, totals[1] * shared), (totals[0], totals[1])))
    factors = np.hstack([np.min(own, axis=0) * (is_seen | (not is_flow)), np.min(together, axis=0)]) / leeway
    observed = np.column_stack([observed, observed.sum(axis=1)])
    shares = ratio(np.abs(np.diff(observed, axis=0)), np.maximum(observed[1:, -1:], observed[:-1, -1:]))
    for step, place in sorted(np.argwhere(factors > 1).tolist(), key=lambda at: -factors[*at]):
        yield counts.names | {
            "region": [*regions, TOTAL][place],
            "year_before": years[step],
            "year": years[step + 1],
            "before": observed[step, place],
            "after": observed[step + 1, place],
            "factor": factors[step, place],
            "percent_of_nation": 100 * shares[step, place],
        }


def _trends(yearly: Floats) -> list[Floats]:
    """The growth that could be expected of each step: none, the usual, and that of the steps on each side."""
    beside = np.pad(np.clip(yearly, -FASTEST_TREND, FASTEST_TREND), [(1, 1), (0, 0)], mode="reflect")
    usual = _median(yearly, axis=0, or_zero=True) * (len(yearly) > 1)
    return [0 * yearly, usual, beside[:-2], beside[2:]]


def _median(values: Floats, axis: int, *, or_zero: bool) -> Floats:
    """Of the values that are known. With `or_zero`, the median of two is not drawn towards the larger."""
    zeros = np.zeros_like(values.sum(axis=axis, keepdims=True))
    is_added = or_zero | np.isnan(values).all(axis=axis, keepdims=True)
    values = np.concatenate([values, np.where(is_added, zeros, np.nan)], axis=axis)
    return np.asarray(np.nanmedian(values, axis=axis, keepdims=True))
