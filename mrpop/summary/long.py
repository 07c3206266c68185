"""Draws described as long tables."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.summary.statistics import describe, statistic_names


def by_region(
    column: str, quantities: Mapping[str, xr.DataArray], percentiles: Sequence[float]
) -> pd.DataFrame:
    """Describe named draws [region, year, draw], in the order of region, name and year."""
    tables = []
    for name, draws in quantities.items():
        labels = {
            "region": list(map(str, draws["region"].values)),
            column: [name],
            "year": draws["year"].values.tolist(),
        }
        statistics = describe(draws.values, percentiles)
        tables.append(long_table(labels, statistics, percentiles))
    table = pd.concat(tables)
    return table.sort_values(
        "region", key=lambda names: names.factorize()[0], kind="stable", ignore_index=True
    )


def long_table(
    labels: Mapping[str, Collection[object]], statistics: Floats, percentiles: Sequence[float]
) -> pd.DataFrame:
    columns = statistics.reshape(-1, statistics.shape[-1]).T
    return rows(labels).assign(**dict(zip(statistic_names(percentiles), columns, strict=True)))


def rows(labels: Mapping[str, Collection[object]]) -> pd.DataFrame:
    """Every combination of the labels, the last varying fastest."""
    return pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(index=False)
