"""The accounting residual: past population change that the components do not explain."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Dataset, Events, Flows, Net, is_given
from mrpop.core.findings import Finding
from mrpop.core.messages import amount, capped
from mrpop.prepare.disclosure import half_of
from mrpop.validation.suites import check_measures

LONGEST_WINDOW = 5
LARGE_SHARE_A_YEAR = 0.005
LARGE_NUMBER = 30
"""A residual is large if it exceeds both that share of the population for each year, and this many people."""

_SIGNS = {"births": 1, "deaths": -1, "immigration": 1, "emigration": -1}
_COLUMN_TYPES = {"region": "str"} | dict.fromkeys(
    ("start", "end", "population_start", "change", "explained", "residual", "residual_share"), "float64"
)

Window = tuple[float, float]


@dataclass(frozen=True)
class _Gains:
    """What an annual component adds to each region: [period, region], NaN where a count is missing."""

    periods: Floats
    people: Floats

    def over(self, window: Window) -> Floats:
        """The sum, taking periods that are cut in two in proportion. NaN unless all of it is known."""
        start, end = window
        overlap = np.minimum(self.periods, end) - np.maximum(self.periods - 1, start)
        inside = overlap > 0
        if overlap[inside].sum() < end - start:
            return np.full(self.people.shape[1], np.nan)
        return np.asarray(overlap[inside] @ self.people[inside])


def accounting_residual(dataset: Dataset) -> pd.DataFrame:
    """Population change minus the components, by region and in total, over windows in which they are known.

    The columns are `region`, `start`, `end`, `population_start`, `change`, `explained`, `residual` and
    `residual_share` (of `population_start`). Windows last up to five years and are laid from the latest date
    back. Transitions keep their own intervals; they miss the moves of children born in the interval,
    which therefore end up in the residual. Times at which only internal migration is unknown get a `Total`
    row alone. Suppressed counts are taken as half their threshold. What was inferred from the population is
    no check on it, and counts as unknown.
    """
    external = [_event_gains(events, _SIGNS[name]) for name, events in dataset.events.items()]
    external += map(_net_gains, dataset.net.values())
    dates = dataset.population["year"].values.tolist()

    def outside(window: Window) -> Floats:
        return np.asarray(sum(gains.over(window) for gains in external))

    def is_known(window: Window) -> bool:
        return dates[0] <= window[0] and bool(np.isfinite(outside(window)).all())

    regional = _net_internal(dataset, dates, is_known)
    national = _windows(dates, lambda window: is_known(window) and not _overlaps_any(window, list(regional)))
    rows = []
    for window in sorted([*regional, *national]):
        first, last = (_population_at(dataset, time) for time in window)
        if window in regional:
            by_region = zip(
                dataset.regions, first, last - first, outside(window) + regional[window], strict=True
            )
            rows += [(region, *window, *values) for region, *values in by_region]
        rows.append((TOTAL, *window, first.sum(), last.sum() - first.sum(), outside(window).sum()))

    frame = pd.DataFrame(rows, columns=list(_COLUMN_TYPES)[:6])
    frame["residual"] = frame["change"] - frame["explained"]
    frame["residual_share"] = frame["residual"] / frame["population_start"].replace(0, np.nan)
    return frame.astype(_COLUMN_TYPES)


def residual_findings(residual: pd.DataFrame) -> tuple[Finding, ...]:
    """A warning for each region with a large residual, about its largest, worst first."""
    severity = residual["residual_share"].abs() / (residual["end"] - residual["start"])
    is_large = (severity > LARGE_SHARE_A_YEAR) & (residual["residual"].abs() > LARGE_NUMBER)
    worst = residual.loc[severity[is_large].sort_values(ascending=False).index].drop_duplicates("region")
    findings = [
        Finding(
            "warning",
            "accounting_residual",
            f"{row.region}, {row.start:g} to {row.end:g}",
            f"the population changed by {amount(row.change)}, "
            f"but the components give {amount(row.explained)}: "
            f"a gap of {row.residual_share:+.1%} of the population.",
            "Check the tables' coverage and `year_label`. "
            "`projection.adjustment` says how the gap is treated.",
        )
        for row in worst.itertuples()
    ]
    return tuple(capped(findings, "Other regions"))


def reversal_findings(dataset: Dataset, residual: pd.DataFrame) -> list[Finding]:
    """Where the residual is large, whether it would be much smaller with one flow the other way round."""
    if not residual_findings(residual):
        return []
    gap, measures = residual["residual"].abs().sum(), []
    for place, slip, other in _reversals(dataset):
        left = accounting_residual(other)["residual"].abs().sum()
        measures.append({"place": place, "slip": slip, "times_smaller": gap / (left + 1)})
    return check_measures("accounts", pd.DataFrame(measures))


def _reversals(dataset: Dataset) -> Iterator[tuple[str, str, Dataset]]:
    events, flows = dict(dataset.events), dataset.internal_migration
    for first, second in (("births", "deaths"), ("immigration", "emigration")):
        if first in events:
            swapped = replace(dataset, events=events | {first: events[second], second: events[first]})
            yield f"tables.{first} and tables.{second}", "the two tables exchanged", swapped
    if flows is not None:
        turned = replace(flows, corridors=flows.corridors.transpose("period", "destination", "origin"))
        slip = "origins and destinations exchanged"
        yield "Migration between regions", slip, replace(dataset, internal_migration=turned)
    for name, net in dataset.net.items():
        negated = replace(net, totals=net.totals.assign(count=-net.totals["count"]))
        yield f"tables.{name}", "its signs reversed", replace(dataset, net={**dataset.net, name: negated})


def _event_gains(events: Events, sign: int) -> _Gains:
    count = events.count.where(~events.suppressed, half_of(events.suppressed_below))
    return _Gains(count["period"].values, sign * _if_given(events, count.values.sum(axis=(2, 3))))


def _net_gains(net: Net) -> _Gains:
    given = net.totals["given"] & (net.totals["length"] == 1)
    return _Gains(net.totals["period"].values, net.totals["count"].where(given).values)


def _if_given(table: Events | Flows, by_region: Floats) -> Floats:
    return np.where(is_given(table, "region", "yearly count")[:, None], by_region, np.nan)


def _net_internal(
    dataset: Dataset, dates: Sequence[int], is_known: Callable[[Window], bool]
) -> dict[Window, Floats]:
    """Net internal migration by region, over the windows in which every component is known."""
    flows = dataset.internal_migration
    if flows is None:
        return {window: np.zeros(1) for window in _windows(dates, is_known)}
    periods, net = flows.corridors["period"].values, _if_given(flows, _net_by_period(flows))
    if flows.measure == "transitions":
        intervals = {(end - flows.interval, end): people for end, people in zip(periods, net, strict=True)}
        return {
            window: people for window, people in intervals.items() if is_known(window) and _finite(people)
        }
    moves = _Gains(periods, net)
    windows = _windows(dates, lambda window: is_known(window) and _finite(moves.over(window)))
    return {window: moves.over(window) for window in windows}


def _net_by_period(flows: Flows) -> Floats:
    corridors, hidden = flows.corridors.values.copy(), flows.hidden
    where = tuple(hidden[key].to_numpy(int) for key in ("period", "origin", "destination"))
    np.add.at(corridors, where, np.where(hidden["suppressed"], half_of(flows.suppressed_below), np.nan))
    return np.asarray(corridors.sum(axis=1) - corridors.sum(axis=2))


def _windows(dates: Sequence[int], usable: Callable[[Window], bool]) -> list[Window]:
    """The longest usable windows between population dates, laid end to end from the latest back."""
    windows: list[Window] = []
    for end in reversed(dates):
        if not windows or end <= windows[-1][0]:
            candidates = [(start, end) for start in dates if end - LONGEST_WINDOW <= start < end]
            windows += [window for window in candidates if usable(window)][:1]
    return windows


def _overlaps_any(window: Window, others: Sequence[Window]) -> bool:
    return any(start < window[1] and window[0] < end for start, end in others)


def _finite(values: Floats) -> bool:
    return bool(np.isfinite(values).all())


def _population_at(dataset: Dataset, time: float) -> Floats:
    totals = dataset.population.values.sum(axis=(2, 3))
    return np.array([np.interp(time, dataset.population["year"].values, series) for series in totals.T])
