"""The observed figures that the report draws, without those under the office's threshold."""

import numpy as np
import pandas as pd

from mrpop.bulletin.history import national_history
from mrpop.core.arrays import TOTAL
from mrpop.core.results import COMPONENTS, RATE_INDICATORS
from mrpop.release.contents import Contents
from mrpop.release.suppression import hide_small
from mrpop.summary.quantities import BALANCES


def past_populations(contents: Contents) -> pd.DataFrame:
    """By year, with a column for each region, for `Total` and for each area."""
    protection = contents.protection
    people = contents.dataset.population.sum(["sex", "age"], skipna=False).to_pandas().astype(float)
    total = people.sum(axis=1, skipna=False)
    people.iloc[:-1] = np.reshape(
        [hide_small(year, protection.threshold) for year in people.to_numpy()[:-1]], (-1, people.shape[1])
    )
    people[TOTAL] = total.mask(total < protection.threshold)
    people.loc[:, people.columns.isin(protection.withheld)] = np.nan
    areas = {  # a sum would give a hidden part away
        area: people[list(dict.fromkeys(regions))].sum(axis=1, skipna=False)
        for area, regions in contents.projection.outputs.areas.items()
    }
    return people.join(pd.DataFrame(areas, people.index))


def past_of_nation(contents: Contents) -> dict[str, pd.Series]:
    """Each component and indicator, by date. If one flow is small, its year shows none, nor any rate."""
    history, threshold = national_history(contents.dataset), contents.protection.threshold
    history["adjustment"] = _annual_residual(contents.residual)
    counts = [history[name] for name in COMPONENTS[:-1] if name in history]
    small = [date for count in counts for date in count.index[count < threshold]]
    for name, series in history.items():
        if name in (*COMPONENTS, *BALANCES, *RATE_INDICATORS):
            history[name] = series.mask(series.index.isin(small))
        elif (TOTAL, name) in contents.protection.indicators:
            history[name] = series.mask(series.index == contents.base_year)
    return history


def latest_flows(contents: Contents) -> pd.DataFrame:
    """Migration from each region (row) to each other (column), in the last period that was observed."""
    assert contents.dataset.internal_migration is not None
    corridors = contents.dataset.internal_migration.corridors[-1].to_pandas()
    counts = np.array(corridors, dtype=float)
    np.fill_diagonal(counts, np.nan)
    counts = hide_small(counts.ravel(), contents.protection.threshold).reshape(counts.shape)
    return pd.DataFrame(counts, corridors.index, corridors.columns)


def _annual_residual(residual: pd.DataFrame) -> pd.Series:
    """The nation's past residual for an average year of each period, dated by the middle one of them."""
    past = residual[residual["region"] == TOTAL].drop(columns="region").astype(float).sort_values("end")
    annual = past["residual"] / (past["end"] - past["start"])
    return annual.set_axis((past["start"] + 1 + past["end"]) / 2)
