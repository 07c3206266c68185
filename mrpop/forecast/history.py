"""The past population and its components on one grid: every year, and every single age."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from mrpop.core.ages import age_groups, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Dataset, between_dates
from mrpop.core.open_group import single_ages
from mrpop.engine.cohorts import mix
from mrpop.engine.step import move_rates
from mrpop.forecast.gap import net_by_cohort
from mrpop.models.rates.component import TABLES
from mrpop.models.rates.interface import EventRates, FlowRates

SIGNS = {"mortality": -1, "emigration": -1, "immigration": +1}


def past_accounts(
    dataset: Dataset,
    events: Mapping[str, EventRates],
    flows: FlowRates | None,
    male_share: float,
) -> tuple[Floats, Floats]:
    """The population [year, region, sex, age], and the net events [year, region, sex, cohort] between.

    Events are as published. The models' estimates stand in where they are not: in suppressed cells,
    beyond the end of a table, and for migration known only from census transitions. The years start
    where more than half of the annual tables do.
    """
    dates = dataset.population["year"].values
    starts = sorted(float(table.count["period"][0]) for table in dataset.events.values())
    first = min(max(dates[0], int(np.ceil(starts[len(starts) // 2])) - 1), dates[-1] - 1)
    years = np.arange(first + 1.0, dates[-1] + 1)
    counted = np.array(
        [single_ages(counts, dataset.ages, dataset.open_group_weight) for counts in dataset.population.values]
    )
    population = make_interp_spline(dates, counted, k=1)(np.arange(first, dates[-1] + 1))
    people = (population[1:] + population[:-1]) / 2

    def recorded(name: str) -> Floats:
        rates = events[name].expected(years)
        expected = rates if name == "immigration" else rates * people[:, :, : rates.shape[2]]
        return _as_published(dataset.events[TABLES[name]].count, expected, years)

    net = sum(
        (sign * recorded(name) for name, sign in SIGNS.items() if name in events), np.zeros_like(people)
    )
    if flows is not None and dataset.internal_migration is not None:
        push, corridor, pull = flows.expected(years)
        departures = people * move_rates(push, corridor, pull)
        arrivals = pull * mix(np.swapaxes(corridor, 1, 2), push * people)
        table = dataset.internal_migration
        if table.measure == "moves" and table.hidden.empty:
            departures = _as_published(table.departures, departures, years)
            arrivals = _as_published(table.arrivals, arrivals, years)
        net += arrivals - departures
    births = recorded("fertility").sum(axis=-1) * np.array([1 - male_share, male_share])
    return population, net_by_cohort(births, net)


def _as_published(count: xr.DataArray, expected: Floats, years: Floats) -> Floats:
    """Scale `expected` [year, region, sex, age] to each age group's published count, if it has one."""
    member = membership(age_groups(count["age"].values), expected.shape[-1] - 1)
    fitted = expected @ member
    published, whole = between_dates(count, years, fitted), fitted @ member.T
    within = np.where(whole > 0, ratio(expected, whole), member @ (1 / member.sum(axis=0)))
    return np.asarray(within * (published @ member.T))
