"""Draws described as long tables."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from mrpop.core.arrays import Floats, Integers
from mrpop.summary.statistics import statistic_names


def by_region(
    column: str,
    series: Mapping[str, Mapping[int, Floats]],
    regions: Mapping[str, int],
    years: Integers,
    columns: Sequence[str],
) -> pd.DataFrame:
    """Figures [row, column], by name and by position among `years`, in the order of region, name and year.
    `regions` gives the row of each."""
    keys = [(name, year) for name, by_year in series.items() for year in by_year]
    figures = np.stack([series[name][year][list(regions.values())] for name, year in keys], axis=1)
    inner = pd.DataFrame({column: [name for name, _ in keys], "year": years[[year for _, year in keys]]})
    return with_figures(rows({"region": regions}).merge(inner, how="cross"), figures, columns)


def with_figures(labels: pd.DataFrame, figures: Floats, columns: Sequence[str]) -> pd.DataFrame:
    """`figures` is [..., column], with a value for each row of the `labels`."""
    return labels.assign(**dict(zip(columns, figures.reshape(-1, len(columns)).T, strict=True)))


def long_table(
    labels: Mapping[str, Collection[object]], statistics: Floats, percentiles: Sequence[float]
) -> pd.DataFrame:
    return with_figures(rows(labels), statistics, statistic_names(percentiles))


def rows(labels: Mapping[str, Collection[object]]) -> pd.DataFrame:
    """Every combination of the labels, the last varying fastest."""
    return pd.MultiIndex.from_product(list(map(list, labels.values())), names=list(labels)).to_frame(
        index=False
    )
