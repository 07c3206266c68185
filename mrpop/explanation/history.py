"""Each region's past components of change, in the years and terms of the projection's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats, interpolation, ratio
from mrpop.core.dataset import Dataset, Events, Flows, is_given
from mrpop.core.results import COMPARED_YEARS
from mrpop.core.selection import Mask
from mrpop.explanation.words import SIGNS, SUMS
from mrpop.prepare.disclosure import half_of
from mrpop.prepare.small_counts import known_events


@dataclass(frozen=True)
class History:
    """Arrays are [year, region], for the twelve months to each of the `years`. The last is the base year."""

    years: Floats
    counts: Mapping[str, Floats]
    """Of the components that add up to the change. NaN before a component's table starts."""
    given: Mapping[str, Mask]
    """Whether a count is the input's own."""


@dataclass(frozen=True)
class _Periods:
    """Yearly counts [period, region], in periods of any length."""

    ends: Floats
    lengths: Floats | int
    counts: Floats
    given: Mask

    @property
    def first_year(self) -> int:
        return int(np.ceil(np.min(self.ends - self.lengths))) + 1

    def in_years(self, years: Floats, size: Callable[[Floats], Any]) -> tuple[Floats, Mask]:
        """A year that no period reaches takes the nearest one's count, grown with the nation's `size`."""
        starts, years = self.ends - self.lengths, years[:, None]
        overlap = np.maximum(np.minimum(self.ends, years) - np.maximum(starts, years - 1), 0)
        distance = np.maximum(starts - years, years - 1 - self.ends)
        weights = np.where(
            overlap.any(axis=1, keepdims=True), overlap, distance == distance.min(1, keepdims=True)
        )
        is_same = (self.ends == years) & (starts == years - 1)
        grown = np.where(overlap > 0, 1, size(years - 0.5) / size(self.ends - self.lengths / 2))
        return grown * weights / weights.sum(axis=1, keepdims=True) @ self.counts, is_same @ self.given


def history_of(dataset: Dataset) -> History | None:
    """None if there is no past. Every component reaches over the years that an explanation compares."""
    if not {"births", "deaths"} <= dataset.events.keys():
        return None
    tables = {name: _events(name, events) for name, events in dataset.events.items()}
    if dataset.internal_migration is not None:
        tables |= _moves(dataset.internal_migration, dataset)
    for name, net in dataset.net.items():
        ends, lengths, totals, is_counted = (
            net.totals[key].values for key in ("period", "length", "count", "given")
        )
        tables[name] = _Periods(ends, lengths, totals, np.broadcast_to(is_counted[:, None], totals.shape))
    size = partial(
        np.interp, xp=dataset.population["year"].values, fp=dataset.population.values.sum(axis=(1, 2, 3))
    )
    first = min(dataset.base_year, *(table.first_year for table in tables.values()))
    years, counts, given = np.arange(first, dataset.base_year + 1.0), {}, {}
    for name, table in tables.items():
        counts[name], given[name] = table.in_years(years, size)
        counts[name][years < min(table.first_year, dataset.base_year - COMPARED_YEARS + 1)] = np.nan
    for name in () if dataset.is_open else SUMS["net_international"]:  # assumptions may open the country
        counts[name], given[name] = np.zeros(given["births"].shape), np.ones_like(given["births"])
    counts["adjustment"] = _unexplained(dataset, years, counts)
    given["adjustment"] = np.zeros(counts["adjustment"].shape, bool)
    return History(years, counts, given)


def between_dates(dataset: Dataset, by_date: Floats, times: Floats) -> Floats:
    """[time, region] from [date of a population, region]."""
    return interpolation(times, dataset.population["year"].values) @ by_date


def _events(name: str, events: Events) -> _Periods:
    """A suppressed count takes its expected value."""
    cells = np.where(events.suppressed, known_events(name, events)[0], events.count)
    is_whole = ~np.isnan(events.count.values).any(axis=(2, 3))
    given = is_whole & is_given(events, "region", "yearly count")[:, None]
    return _Periods(events.count["period"].values, 1, _filled(cells).sum(axis=(2, 3)), given)


def _moves(flows: Flows, dataset: Dataset) -> dict[str, _Periods]:
    corridors, hidden = flows.corridors.values.astype(float), flows.hidden
    cells = tuple(hidden[key].to_numpy(int) for key in ("period", "origin", "destination"))
    np.add.at(corridors, cells, np.where(hidden["suppressed"], half_of(flows.suppressed_below), np.nan))
    corridors, ends = _filled(corridors), flows.corridors["period"].values
    if flows.measure == "transitions":
        corridors *= _moves_for_each_transition(flows, dataset)[..., None]
    found = {}
    for name, axis in (("internal_in", 1), ("internal_out", 2)):
        given = np.tile(is_given(flows, "region", "yearly count")[:, None], len(dataset.regions))
        given[cells[0], cells[3 - axis]] = False
        found[name] = _Periods(
            ends, flows.interval, corridors.sum(axis=axis), given & (flows.measure == "moves")
        )
    return found


def _moves_for_each_transition(flows: Flows, dataset: Dataset) -> Floats:
    """[period, origin]: a year's moves. A census misses second moves, and those who were not yet born."""
    movers, at_risk = flows.departures.values, flows.exposure.values
    hazard = -np.log1p(-np.minimum(ratio(movers, at_risk), 0.95)) / flows.interval
    middle = flows.corridors["period"].values - flows.interval / 2
    people = between_dates(dataset, dataset.population.values.sum(axis=(2, 3)), middle)
    rate = ratio((hazard * at_risk).sum(axis=(2, 3)), at_risk.sum(axis=(2, 3)))
    return ratio(rate * people, movers.sum(axis=(2, 3)), 1 / flows.interval)


def _filled(cells: Floats) -> Floats:
    """[period, ...]: a missing count is the same cell's last known one, or else its next."""
    if not np.isnan(cells).any():
        return cells
    table = pd.DataFrame(cells.reshape(len(cells), -1)).ffill().bfill().fillna(0)
    return np.array(table).reshape(cells.shape)


def _unexplained(dataset: Dataset, years: Floats, counts: Mapping[str, Floats]) -> Floats:
    """The change that the components leave. Between dates of the population it is spread evenly."""
    explained = np.sum([SIGNS[name] * own for name, own in counts.items()], axis=0)
    if dataset.net and dataset.gap is None:  # net migration was inferred to close the accounts
        return np.asarray(0 * explained)
    totals: xr.DataArray = dataset.population.sum(["sex", "age"])
    dates, left = totals["year"].values, np.full(explained.shape, np.nan)
    for start, end, change in zip(dates, dates[1:], np.diff(totals.values, axis=0), strict=False):
        if (during := (years > start) & (years <= end)).any():
            left[during] = change / (end - start) - explained[during].mean(axis=0)
    left[-COMPARED_YEARS:] = np.nan_to_num(left[-COMPARED_YEARS:])
    return left
