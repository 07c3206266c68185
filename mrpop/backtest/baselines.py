"""Simple forecasts that the models have to beat."""

import numpy as np
import xarray as xr

from mrpop.assumptions.future import OnePath
from mrpop.core.ages import age_groups, bands, membership
from mrpop.core.arrays import SEXES, Floats, ratio
from mrpop.core.dataset import Dataset, Events, Flows
from mrpop.core.proportional_fitting import fit_factors
from mrpop.engine.cohorts import mix, pool_corridor
from mrpop.engine.step import Rates
from mrpop.forecast.future import births_by_sex
from mrpop.forecast.net.pool import pool
from mrpop.models.rates.interface import Factors
from mrpop.models.rates.transitions import annual_factors
from mrpop.settings.project import Project

TREND_YEARS = 10
RECENT_YEARS = 5
FEW = 0.01
"""Events added to every pooled count, so that no rate is exactly zero."""


def linear_totals(dataset: Dataset, horizon: int) -> xr.DataArray:
    """[draw, year, region]: one path, at each region's mean yearly change over the last ten years.

    A shorter series gives all that it has. The line stops at zero.
    """
    totals = dataset.population.sum(["sex", "age"])
    earlier = totals["year"].values[:-1]
    first = earlier[np.abs(earlier - (dataset.base_year - TREND_YEARS)).argmin()]
    then, now = totals.sel(year=first).values, totals.values[-1]
    ahead = np.arange(1, horizon + 1)
    line = np.maximum(now + np.outer(ahead, now - then) / (dataset.base_year - first), 0)
    return xr.DataArray(
        line[None], {"draw": [0], "year": dataset.base_year + ahead, "region": list(dataset.regions)}
    )


def cohort_change(dataset: Dataset, horizon: int) -> xr.DataArray | None:
    """[draw, year, region, sex, age]: one path by Hamilton and Perry's method, in five-year groups.

    A cohort that shrank over the last five years, or else ten, gives a ratio and one that grew a difference.
    Children keep their ratio to women aged 15 to 44. None if there is no population at such a date.
    """
    years, starts = dataset.population["year"].values, [group.start for group in dataset.ages]
    span = next((span for span in (5, 10) if dataset.base_year - span in years), None)
    groups = bands(dataset.open_age // 5 * 5, 5)
    if (
        span is None
        or span > horizon
        or len(groups) < 10
        or any(group.start not in starts for group in groups)
    ):
        return None
    edges, young = [starts.index(group.start) for group in groups], span // 5
    before, now = (
        np.add.reduceat(dataset.population.sel(year=dataset.base_year - back).values, edges, -1)
        for back in (span, 0)
    )

    def aged(people: Floats) -> Floats:
        return np.add.reduceat(people, np.arange(len(groups) - young), axis=-1)

    def mothers(people: Floats) -> Floats:
        return np.asarray(people[:, :1, 3:9].sum(axis=-1, keepdims=True))

    gain, path = now[..., young:] - aged(before), [now]
    for _ in range(horizon // span):
        people, cohorts = now.copy(), aged(path[-1])
        people[..., young:] = np.where(
            gain > 0, cohorts + gain, cohorts * ratio(now[..., young:], aged(before))
        )
        people[..., :young] = ratio(now[..., :young], mothers(now)) * mothers(people)
        path.append(people)
    labels = {
        "draw": [0],
        "year": dataset.base_year + span * np.arange(1, len(path)),
        "region": list(dataset.regions),
    }
    return xr.DataArray(np.array([path[1:]]), labels | {"sex": list(SEXES), "age": list(map(str, groups))})


def constant_rates(dataset: Dataset, project: Project) -> OnePath:
    """The pooled rates of the last five years, and their mean immigration, held for ever."""
    population = dataset.base
    nothing = np.zeros_like(population)
    by_age = {
        name: _pooled(events, population, name == "immigration") for name, events in dataset.events.items()
    }
    moves = (nothing, pool_corridor(len(population)), nothing)
    if dataset.internal_migration is not None:
        moves = pooled_flows(dataset.internal_migration, population)
    girls, boys = births_by_sex(dataset, project)
    international = (by_age.get("emigration", nothing), by_age.get("immigration", nothing))
    rates = Rates(
        by_age["births"][:, 0], np.array(boys / (girls + boys)), by_age["deaths"], *international, *moves
    )
    for name, net in dataset.net.items():
        count, exposure = (_recent(net.by_age[part]).sum(axis=0) for part in ("count", "exposure"))
        rates = pool(rates, name, count / (exposure + 1), population + 1e-6, project.constants)
    return OnePath([rates] * project.projection.horizon)


def _recent(array: xr.DataArray) -> Floats:
    return np.asarray(array.values[array["period"].values > array["period"].values[-1] - RECENT_YEARS])


def _pooled(events: Events, population: Floats, counts: bool) -> Floats:
    """Rates, or yearly counts, by single age. A suppressed count is taken as half the most it could be."""
    count = _recent(events.count.where(~events.suppressed, ((events.suppressed_below or 1) - 1) / 2))
    known = ~np.isnan(count)
    member = membership(age_groups(events.count["age"].values), population.shape[-1] - 1)
    if counts:
        return np.asarray(
            ratio(np.nansum(count, axis=0), known.sum(axis=0)) @ (member / member.sum(axis=0)).T
        )
    exposure = np.sum(_recent(events.exposure) * known, axis=0)
    total = np.nansum(count, axis=0)
    national = (total.sum(axis=0) + FEW) / (exposure.sum(axis=0) + 1)
    return np.asarray((total + national) / (exposure + 1) @ member.T)  # one person-year at the national rate


def pooled_flows(flows: Flows, population: Floats) -> Factors:
    """Factors that reproduce the recent margins, by proportional fitting."""
    groups = age_groups(flows.departures["age"].values)
    elsewhere = 1 - np.eye(len(population))
    departures, arrivals, corridors = (
        _recent(margin).sum(axis=0) + FEW for margin in (flows.departures, flows.arrivals, flows.corridors)
    )
    exposure = _recent(flows.exposure).sum(axis=0) + 1
    leaving, entering = (margin.reshape(len(population), -1) for margin in (departures, arrivals))
    start = leaving, elsewhere, np.ones_like(entering)
    _, corridor, pull = fit_factors(leaving, elsewhere * corridors, entering, start, rounds=100)
    pull = pull.reshape(arrivals.shape)
    push = departures / mix(corridor, pull) / exposure
    if flows.measure == "transitions":
        return annual_factors((push, corridor, pull), population + 1, groups, flows.interval)
    to_ages = membership(groups, population.shape[-1] - 1).T
    return push @ to_ages, corridor, pull @ to_ages
