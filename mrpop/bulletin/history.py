"""The nation's observed past, under the names that the summary gives to its future."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import pdtr

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import SEXES, Floats, ratio
from mrpop.core.dataset import Dataset, Events, Flows, is_given
from mrpop.engine.indicators import life_expectancy
from mrpop.summary.age_structure import age_structure
from mrpop.summary.quantities import BALANCES

OPEN_GROUP_DEATHS = 20
"""The deaths that the last group of a life table needs, for its rate to be worth inverting."""


def national_history(dataset: Dataset) -> dict[str, pd.Series]:
    """Each component and indicator that the input can give, by date. A flow is dated by its year's end.

    A total is NaN in a year with a missing count. Rates use the cells that are known. What was inferred is
    no part of it.
    """
    counts = {name: _with_suppressed_estimated(events) for name, events in dataset.events.items()}
    history = {
        name: _observed(count.sum(["region", "sex", "age"], skipna=False).to_series(), dataset.events[name])
        for name, count in counts.items()
    }
    for name, (gain, loss) in BALANCES.items():
        if gain in history and loss in history:
            history[name] = (history[gain] - history[loss]).reindex(history[gain].index)
    if dataset.internal_migration is not None and dataset.internal_migration.measure == "moves":
        history["internal_in"] = _observed(_moves(dataset.internal_migration), dataset.internal_migration)
    for name, net in dataset.net.items():
        totals = net.totals["count"].sum("region").to_series()
        history[name] = totals[(net.totals["given"] & (net.totals["length"] == 1)).values]
    for name, measures in (("births", _fertility), ("deaths", _longevity)):
        if (events := dataset.events.get(name)) is None:
            continue
        rates = measures(counts[name], events.exposure)
        history |= {measure: series[is_given(events, "sex", "age")] for measure, series in rates.items()}
    return history | _stocks(dataset)


def _observed(totals: pd.Series, table: Events | Flows) -> pd.Series:
    return totals[is_given(table, "yearly count")]


def _with_suppressed_estimated(events: Events) -> xr.DataArray:
    """Counts, with each suppressed one replaced by its Poisson mean given that it is below the limit.

    The rates, one for each sex and age, are found by expectation-maximisation. The middle of the range
    would put deaths in every small cell of children, and take years off life expectancy.
    """
    suppressed, limit = events.suppressed.values, events.suppressed_below
    if limit is None or not suppressed.any():
        return events.count
    count = np.where(suppressed, 0, events.count.values)
    exposure = np.where(np.isnan(count), 0, np.nan_to_num(events.exposure.values))
    for _ in range(20 if limit > 1 else 0):
        rate = ratio(np.nansum(count, axis=(0, 1)), exposure.sum(axis=(0, 1)))
        mean = (rate * exposure)[suppressed]
        count[suppressed] = ratio(mean * pdtr(limit - 2, mean), pdtr(limit - 1, mean), limit - 1.0)
    return events.count.copy(data=count)


def _pooled(count: xr.DataArray, exposure: xr.DataArray) -> tuple[Floats, Floats]:
    """Events and person-years [period, sex, age], over the regions in which both are known."""
    known = count.notnull() & exposure.notnull()
    return count.where(known).sum("region").values, exposure.where(known).sum("region").values


def _fertility(count: xr.DataArray, exposure: xr.DataArray) -> dict[str, pd.Series]:
    rates = ratio(*_pooled(count, exposure), np.nan)
    widths = [group.stop - group.start for group in age_groups(count["age"].values) if group.stop]
    return {"tfr": _series(rates[:, 0] @ np.array(widths), count["period"])}


def _longevity(count: xr.DataArray, exposure: xr.DataArray) -> dict[str, pd.Series]:
    deaths, years_lived = _pooled(count, exposure)
    groups = age_groups(count["age"].values)
    history = {}
    for column, sex in enumerate(SEXES):
        years = zip(deaths[:, column], years_lived[:, column], strict=True)
        values = np.array([_life_expectancy(*year, groups) for year in years])
        history[f"life_expectancy_{sex.lower()}"] = _series(values, count["period"])
    return history


def _life_expectancy(deaths: Floats, years_lived: Floats, groups: Sequence[AgeGroup]) -> float:
    """From one year's counts by age. The oldest groups are merged until they hold enough deaths."""
    if not deaths.any():
        return np.nan
    at_or_above = np.cumsum(deaths[::-1])[::-1]
    last = np.flatnonzero(at_or_above >= min(OPEN_GROUP_DEATHS, deaths.sum() / 10))[-1]
    merged = [np.add.reduceat(values, np.arange(last + 1)) for values in (deaths, years_lived)]
    return float(life_expectancy(ratio(merged[0], merged[1], np.nan), groups[: last + 1]))


def _moves(flows: Flows) -> pd.Series:
    moves = flows.corridors.sum(["origin", "destination"]).to_series().astype(float)
    incomplete = flows.hidden.loc[~flows.hidden["suppressed"].astype(bool), "period"]
    return moves.mask(np.isin(np.arange(len(moves)), incomplete))


def _stocks(dataset: Dataset) -> dict[str, pd.Series]:
    years = dataset.population["year"]
    people = dataset.population.sum(["region", "sex"], skipna=False).values.astype(float)
    total = people.sum(axis=-1)
    growth = ratio(total[1:], total[:-1], np.nan) ** (1 / np.diff(years)) - 1
    return {
        **{name: _series(values, years) for name, values in age_structure(people, dataset.ages).items()},
        "annual_growth": _series(growth, years[1:]),
    }


def _series(values: Floats, dates: xr.DataArray) -> pd.Series:
    return pd.Series(np.where(np.isfinite(values), values, np.nan), index=dates.values)
