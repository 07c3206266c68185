"""Putting a region's past on the basis that it has after a break."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.findings import Finding
from mrpop.core.tables import MISSING, Table


def break_factors(
    population: Table, breaks: Mapping[str, Sequence[int]]
) -> tuple[pd.DataFrame, list[Finding]]:
    """[date, region]: the factors that leave each break with the region's usual growth, and a note of each.

    `Total` in `breaks` stands for every region. In the result it has the factor of the whole country.
    """
    people = population.frame.pivot_table("count", "year", "region", "sum", fill_value=0)
    people.columns = people.columns.astype("str")
    factors, notes = pd.DataFrame(1.0, people.index, people.columns), []
    lengths = people.index.to_series().diff()
    for region, series in people.items():
        years = people.index[1:].intersection([*breaks.get(region, ()), *breaks.get(TOTAL, ())])
        growth = (series / series.shift()).replace(np.inf, np.nan)
        usual = np.nan_to_num((growth ** (1 / lengths)).drop(years).dropna().median(), nan=1) or 1
        for year in growth[years].dropna().index:
            factor = growth[year] / usual ** lengths[year]
            factors.loc[factors.index < year, region] *= factor
            problem = (
                f"{region} has a break in {year}, so its earlier population and events were multiplied by "
                f"{factor:.3g}, and its events across the break were taken as unknown."
            )
            notes.append(Finding("note", "break_spliced", population.source, problem))
    return factors.assign(**{TOTAL: ((factors * people).sum(axis=1) / people.sum(axis=1)).fillna(1)}), notes


def spliced(table: Table, factors: pd.DataFrame, start: Floats, end: Floats, *, of_rates: bool) -> Table:
    """The table on the latest basis, given when each row's period starts and ends."""
    frame, dates = table.frame, factors.index.to_numpy()
    first = np.clip(np.searchsorted(dates, start, side="right") - 1, 0, None)
    last = np.clip(np.searchsorted(dates, end), None, len(dates) - 1)
    padded = np.column_stack([factors, np.ones(len(dates))])  # for a region that is not known
    places = [factors.columns.get_indexer(frame[column].astype("str")) for column in table.region_columns]
    factor = padded[first, places[0]] * np.where(places[-1] == places[0], 1, padded[first, places[-1]])
    straddles = np.any([padded[first, place] != padded[last, place] for place in places], axis=0)
    straddles &= (frame[table.region_columns[0]] != TOTAL).to_numpy()
    count = (frame["count"] * (1 if of_rates else factor)).mask(straddles)
    return replace(table, frame=frame.assign(count=count, status=frame["status"].mask(straddles, MISSING)))
