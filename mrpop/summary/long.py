"""Draws described as long tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.arrays import SEXES, TOTAL, Floats
from mrpop.summary.statistics import describe, statistic_names


def by_region(
    column: str, quantities: Mapping[str, xr.DataArray], percentiles: Sequence[float]
) -> pd.DataFrame:
    """Describe named draws [draw, year, region], in the order of region, name and year."""
    tables = []
    for name, draws in quantities.items():
        labels = {
            "region": list(map(str, draws["region"].values)),
            column: [name],
            "year": draws["year"].values.tolist(),
        }
        statistics = describe(draws.transpose("region", "year", "draw").values.astype(float), percentiles)
        tables.append(long_table(labels, statistics, percentiles))
    table = pd.concat(tables)
    return table.sort_values(
        "region", key=lambda names: names.factorize()[0], kind="stable", ignore_index=True
    )


def long_table(
    labels: Mapping[str, Sequence[object]], statistics: Floats, percentiles: Sequence[float]
) -> pd.DataFrame:
    columns = statistics.reshape(-1, statistics.shape[-1]).T
    return rows(labels).assign(**dict(zip(statistic_names(percentiles), columns, strict=True)))


def rows(labels: Mapping[str, Sequence[object]]) -> pd.DataFrame:
    """Every combination of the labels, the last varying fastest."""
    return pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(index=False)


def population_table(
    population: xr.DataArray,
    places: Mapping[str, Floats],
    ages: Mapping[str, Floats],
    percentiles: Sequence[float],
) -> pd.DataFrame:
    """Describe the people of each sex and of both, in `places` and `ages`: weights on regions and groups."""
    to_places, to_ages = np.array(list(places.values())), np.array(list(ages.values()))
    statistics = []
    for year in population.transpose("year", "region", "sex", "age", "draw").values:
        people = np.tensordot(to_places, to_ages @ np.ascontiguousarray(year), 1)
        people = np.concatenate([people, people.sum(axis=1, keepdims=True)], axis=1)
        statistics.append(describe(people, percentiles))
    labels = {"region": list(places), "sex": [*SEXES, TOTAL], "age": list(ages)}
    return long_table(
        {**labels, "year": population["year"].values.tolist()}, np.stack(statistics, axis=-2), percentiles
    )
