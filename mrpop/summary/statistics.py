"""The statistics that describe a set of draws."""

from collections.abc import Sequence

import numpy as np

from mrpop.core.arrays import Floats

PERCENTILES = (2.5, 10, 25, 50, 75, 90, 97.5)


def statistic_names(percentiles: Sequence[float]) -> tuple[str, ...]:
    return ("mean", *(f"p{percentile:g}" for percentile in percentiles))


STATISTICS = statistic_names(PERCENTILES)


def describe(draws: Floats, percentiles: Sequence[float] = PERCENTILES) -> Floats:
    """The mean and percentiles of draws [..., draw], as [..., statistic].

    Percentiles interpolate linearly, as NumPy's and R's do by default; one sort finds them all. Where
    the draws agree, every statistic is exactly their value. Where any is not finite, all are NaN.
    """
    ordered = np.array(draws, np.result_type(draws, np.float32), order="C")
    ordered.sort(axis=-1)
    ordered[~np.isfinite(ordered[..., [0, -1]]).all(axis=-1)] = np.nan
    position = np.array(percentiles) / 100 * (ordered.shape[-1] - 1)
    below, above = (ordered[..., side(position).astype(int)].astype(float) for side in (np.floor, np.ceil))
    least = ordered[..., :1].copy()
    ordered -= least
    mean = least.astype(float) + ordered.mean(axis=-1, keepdims=True)
    return np.concatenate([mean, below + (above - below) * (position % 1)], axis=-1)
