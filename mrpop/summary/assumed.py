"""The rates and counts that a projection assumed, as tables that can be stated again."""

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL, Floats, ratio
from mrpop.core.results import ASSUMED, ASSUMED_RATES
from mrpop.summary.long import rows
from mrpop.summary.record import Record
from mrpop.summary.statistics import describe

PERCENTILES = (10, 90)
FIGURES = ("value", "p10", "p90")
DIGITS = 6
"""Significant figures. More would only fill the disk."""


def assumed_tables(record: Record, components: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """From what was watched. Each region's counts add up to its median in the table of `components`."""
    survey, tables = record.survey, dict[str, pd.DataFrame]()
    years = np.flatnonzero(record.tabled[1:] | (np.arange(len(record.watched)) == 0))
    regions = list(survey.rows.names[: survey.rows.regions])
    medians = components.set_index(["component", "year", "region"])["p50"].sort_index()
    for name in record.watched[0]:
        by_year = [record.watched[year][name] for year in years]
        if name not in ASSUMED_RATES:
            totals = (medians[name, record.years[year + 1]].reindex(regions).to_numpy() for year in years)
            by_year = [
                with_totals(own, np.ones(()), total) for own, total in zip(by_year, totals, strict=True)
            ]
        figures = np.stack(by_year, axis=3)
        ages = np.array(survey.ages or [TOTAL])
        labels = {"region": regions, "sex": SEXES if figures.shape[1] > 1 else [TOTAL], "age": ages}
        if name == "fertility":
            is_fertile = figures.max(axis=(0, 1, 3, 4)) > 1e-9
            is_fertile |= not is_fertile.any()
            figures, labels = figures[:, :, is_fertile], {"region": regions, "age": ages[is_fertile]}
        table = rows({**labels, "year": record.years[years + 1]})
        columns = _shortened(figures.reshape(-1, len(FIGURES))).T
        if name != "adjustment" or columns.any():
            tables[ASSUMED + name] = table.assign(**dict(zip(FIGURES, columns, strict=True)))
    return tables


def middle(draws: Floats, weights: Floats, percentiles: tuple[float, ...] = ()) -> Floats:
    """The median and any `percentiles` [region, sex, age, statistic] of `draws` [draw, region, sex, age].

    Medians do not add up. So those of each region are scaled, or moved if they have signs, until their
    weighted sum is the median of the region's.
    """
    if not draws.any():
        return np.zeros((*draws.shape[1:], 1 + len(percentiles)))
    found = describe(np.moveaxis(draws, 0, -1), (50, *percentiles))[..., 1:].astype(float)
    return with_totals(found, weights, np.median(np.sum(draws * weights, axis=(2, 3)), axis=0))


def with_totals(statistics: Floats, weights: Floats, totals: Floats) -> Floats:
    """`statistics` [region, sex, age, statistic], the first of which is to have these weighted `totals`."""
    is_signed = statistics.min() < 0
    size = np.abs(statistics).mean(axis=-1, keepdims=True) if is_signed else statistics
    lacking = totals - np.sum(statistics[..., 0] * weights, axis=(1, 2))
    share = ratio(lacking, np.sum(size[..., 0] * weights, axis=(1, 2)))
    return np.asarray(statistics + share[:, None, None, None] * size)


def _shortened(values: Floats) -> Floats:
    """To `DIGITS`, and to no more than ten decimals."""
    unit = 10.0 ** np.minimum(DIGITS - 1 - np.floor(np.log10(np.abs(values) + 1e-20)), 10).clip(0)
    return np.asarray(np.rint(values * unit) / unit + 0.0)
