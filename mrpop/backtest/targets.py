"""The quantities that a backtest scores, as they were forecast and as they turned out."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.backtest.scores import interval, scores
from mrpop.core.ages import age_groups
from mrpop.core.dataset import Dataset, Events, Flows, between_dates, is_given
from mrpop.core.places import by_place
from mrpop.core.results import COMPONENTS, Projection

Targets = Mapping[str, xr.DataArray]
"""Each has the dimension `year`; a forecast also has `draw`."""

KEYS = ("method", "base_year", "horizon", "year", "target")
GROUPS = "group_total"
CALIBRATION_LEVELS = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95)


def total_targets(regional: xr.DataArray) -> Targets:
    return {
        "national_total": (nation := regional.sum("region")),
        "regional_total": regional,
        "regional_share": regional / nation,
    }


def population_targets(population: xr.DataArray) -> Targets:
    """Totals, and region-age-sex cells by five-year age group and by any finer groups of the input."""
    fifth = [group.start // 5 for group in age_groups(population["age"].values)]
    starts = np.unique(fifth, return_index=True)[1]
    ordered = population.transpose(..., "age")
    cells = ordered.isel(age=starts).copy(data=np.add.reduceat(ordered.values, starts, axis=-1))
    cells = cells.assign_coords(age=5 * np.unique(fifth))
    finer = {"cell_by_input_age": population} if len(starts) < len(fifth) else {}
    return {**total_targets(population.sum(["sex", "age"])), "cell": cells, **finer}


def forecast_targets(projection: Projection) -> Iterator[Targets]:
    """One projected year at a time."""
    for year in projection.components["year"].values:
        components = {
            name: projection.components[name].sel(year=[year])
            for name in COMPONENTS
            if name not in projection.assumed
        }
        groups = (
            {GROUPS: projection.groups.population.sel(year=[year]).sum(["sex", "age"])}
            if projection.groups
            else {}
        )
        yield {**population_targets(projection.population.sel(year=[year])), **groups, **components}


def outcomes(dataset: Dataset) -> Targets:
    """What happened. A component's regional total is NaN in a year when any part of it is unpublished
    or inferred."""
    by_period = {
        name: _if_given(events, events.count.sum(["sex", "age"], skipna=False))
        for name, events in dataset.events.items()
    }
    flows = dataset.internal_migration
    if flows is not None and flows.measure == "moves":
        for name, margin, end in (
            ("internal_in", flows.arrivals, "destination"),
            ("internal_out", flows.departures, "origin"),
        ):
            by_period[name] = _if_given(flows, margin.sum(["sex", "age"]))
            hidden = tuple(flows.hidden[["period", end]].to_numpy(int).T)
            by_period[name].values[hidden] = np.nan
    people = dataset.population
    return {
        **(total_targets(people.sum(["sex", "age"])) if dataset.lacks else population_targets(people)),
        **({GROUPS: by_place(dataset).population.sum(["sex", "age"])} if dataset.groups else {}),
        **{name: _by_year(totals) for name, totals in by_period.items()},
    }


def _if_given(table: Events | Flows, totals: xr.DataArray) -> xr.DataArray:
    return totals.copy(data=np.where(is_given(table, "region", "yearly count")[:, None], totals, np.nan))


def _by_year(by_period: xr.DataArray) -> xr.DataArray:
    years = np.floor(by_period["period"].values)
    labels = {"year": years.astype(int), "region": by_period["region"].values}
    return xr.DataArray(between_dates(by_period, years), labels)


def score_targets(
    method: str, forecasts: Iterable[Targets], actual: Targets, base_year: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores of each target in each year after the base year, and its coverage at many levels."""
    rows: list[dict[str, Any]] = []
    calibration: list[dict[str, Any]] = []
    for forecast, target in ((part, name) for part in forecasts for name in actual if name in part):
        predicted, happened = xr.align(forecast[target], actual[target], join="inner", copy=False)
        for year in (int(year) for year in happened["year"].values if year > base_year):
            outcome = happened.sel(year=year)
            known = ~np.isnan(outcome.values.ravel())
            if not known.any():
                continue
            draws = predicted.sel(year=year).transpose("draw", *outcome.dims).values
            draws, values = draws.reshape(len(draws), -1)[:, known], outcome.values.ravel()[known]
            key = dict(zip(KEYS, (method, base_year, year - base_year, year, target), strict=True))
            rows.append(key | scores(draws, values))
            for level in CALIBRATION_LEVELS if len(draws) > 1 else ():
                lower, upper = interval(draws, level)
                covered = np.mean((lower <= values) & (values <= upper))
                calibration.append(key | {"n": len(values), "level": level, "coverage": covered})
    for table in (rows, calibration):
        table.sort(key=lambda row: list(actual).index(row["target"]))
    return pd.DataFrame(rows), pd.DataFrame(calibration, columns=[*KEYS, "n", "level", "coverage"]).astype(
        {"method": "str"}
    )
