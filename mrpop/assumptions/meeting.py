"""Changing a year's events until they are as the tables state."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mrpop.assumptions.rows import SIGNED, refusal
from mrpop.assumptions.statements import UNSTATED, Statement
from mrpop.assumptions.triangles import ROUNDS, TRACE, Events, Lived, Moves
from mrpop.core.arrays import Floats, Integers, ratio, with_balance
from mrpop.core.messages import amount
from mrpop.core.results import OF
from mrpop.engine.cohorts import mix
from mrpop.engine.streams import shares_of

MOST_UNBALANCED = 0.25
"""Stated arrivals from other regions give way to the departures by up to this share."""


@dataclass
class Course:
    """A table on its way through the years, which must be taken in order."""

    statement: Statement
    is_alone: bool
    """Whether there is no model beneath it. Its figures then also hold outside their years."""
    is_shut: bool
    """Whether it must leave international migration as it is."""
    has_departures: bool
    """Whether it must leave the departures to other regions as they are."""
    start: Floats = field(init=False)
    """[series]: the model's figure in the first projected year."""
    change: Floats = field(init=False)
    """[series]: what the last stated figure did to the model's, as a factor or, if it has a sign, a sum."""

    def aims(self, own: Floats, year: int) -> Floats:
        """[series]: the figures of a year, given the model's `own`."""
        stated, is_signed = self.statement, self.statement.name in SIGNED
        if self.is_alone:
            return np.asarray(stated.values[year])
        if year == 0:
            self.start, self.change = own, own
        aims = self.start + np.minimum((year + 1) / (stated.first + 1), 1) * (
            stated.values[year] - self.start
        )
        is_over = year > stated.last
        self.change = np.where(is_over, self.change, aims - own if is_signed else ratio(aims, own))
        return np.where(is_over, own + self.change if is_signed else own * self.change, aims)


@dataclass(frozen=True)
class _Aim:
    """The events that each series of a table should have in one year."""

    series: Integers
    """Of each cell."""
    counts: Floats
    rest: float
    """The factor on the events of the cells that have no series."""

    @property
    def is_free(self) -> np.ndarray:
        return np.asarray((self.series == UNSTATED) & (self.rest == 1))

    def scaled(self, events: Floats) -> Floats:
        return np.asarray(
            events * np.append(ratio(self.counts, _sums(self.series, events)), self.rest)[self.series]
        )

    def shifted(self, net: Floats, turnover: Floats) -> Floats:
        lacking = ratio(self.counts - _sums(self.series, net), _sums(self.series, turnover))
        return np.where(self.series == UNSTATED, self.rest * net, net + turnover * lacking[self.series])


def _sums(series: Integers, values: Floats) -> Floats:
    return np.asarray(np.bincount(series.ravel() - UNSTATED, values.ravel())[1:])


def _aim(course: Course, series: Integers, own: Floats, exposure: Floats, year: int) -> _Aim:
    """From the model's `own` events in each cell."""
    stated, counts = course.statement, _sums(series, own)
    measure = stated.settings.measure
    size = np.ones_like(counts) if measure == "counts" else _sums(series, exposure)
    if measure == "tfr":
        size = ratio(counts, _total_fertility(series, own, exposure))
    is_whole = stated.settings.absent == "zero" or (course.is_alone and stated.name == "fertility")
    return _Aim(series, course.aims(ratio(counts, size), year) * size, 0.0 if is_whole else 1.0)


def _total_fertility(series: Integers, births: Floats, exposure: Floats) -> Floats:
    """[series]: the sum over ages of the rates of its regions together. Each age has two triangles."""
    ages = series.shape[-1] // 2 + 1
    cells = np.where(series == UNSTATED, UNSTATED, series * ages + np.arange(series.shape[-1]) // 2)
    rates = ratio(_sums(cells, births), _sums(cells, exposure))
    return np.add.reduceat(rates, np.arange(0, len(rates), ages))


def met(course: Course, events: Events, moves: Moves, lived: Lived, year: int) -> tuple[Events, Moves]:
    """The events and the moves between regions, changed as little as will meet one table."""
    stated = course.statement
    name, band = stated.name, stated.band[lived.age_at_end if stated.settings.age_at == "end" else lived.age]
    if name == "internal_migration":
        return events, _between_regions(course, moves, band, lived.years, year)

    if name == "child_group":
        return events | {name: _children(course, events.get(name), year)}, moves

    def aim(own: Floats) -> _Aim:
        exposure = np.broadcast_to(lived.years[:, None], own.shape) if own.ndim == 4 else lived.years
        return _aim(course, stated.series[..., band], own, exposure, year)

    if name == "group_changes":
        places, groups = stated.series.shape[:2]
        others = 1 - np.tile(np.eye(groups), (places // groups, 1))[..., None, None]
        own = events.get(name, 0) + TRACE * others * lived.years[:, None]
        return events | {name: aim(own).scaled(own)}, moves
    if stated.stream:
        parts = {key: share * events[name] for key, share in events.items() if key.startswith(name + OF)}
        own = parts.get(name + OF + stated.stream, 0) + TRACE * (events[name] + lived.years)
        parts[name + OF + stated.stream] = aim(own).scaled(own)
        return events | shares_of(parts) | {name: np.sum(list(parts.values()), axis=0)}, moves
    if name == "adjustment":
        return events | {name: aim(events[name]).shifted(events[name], lived.years)}, moves
    if name in events:
        return events | {name: aim(events[name]).scaled(events[name])}, moves
    if name == "internal_out":
        return events, replace(moves, push=moves.push * _factor(aim, moves.departures))
    if name == "internal_in" and not course.has_departures:
        return events, replace(moves, pull=moves.pull * _factor(aim, moves.arrivals))
    if name == "internal_in":
        wanted = aim(moves.arrivals)
        arrivals = _balanced(stated, wanted, wanted.scaled, moves.arrivals, moves)
        return events, moves.meeting(moves.departures, arrivals)
    return _net(course, aim, events, moves)


def _children(course: Course, shares: Floats | None, year: int) -> Floats:
    """[place, group]. A child is of no group that its mother's rows leave out."""
    series = course.statement.series[:, :, 0, 0]
    places, groups = series.shape
    shares = np.tile(np.eye(groups), (places // groups, 1)) if shares is None else shares
    aims = np.append(course.aims(_sums(series, shares) / _sums(series, np.ones(series.shape)), year), 0)
    shares = np.where((series != UNSTATED).any(axis=1, keepdims=True), aims[series], shares)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _factor(aim: Callable[[Floats], _Aim], own: Floats) -> Floats:
    return ratio(aim(own).scaled(own), own)


def _net(course: Course, aim: Callable[[Floats], _Aim], events: Events, moves: Moves) -> tuple[Events, Moves]:
    """Arrivals are multiplied by the factor that departures are divided by. Of a change in all net migration,
    the nation's part is international, and the rest is between regions."""
    name, gross = course.statement.name, (events["immigration"], events["emigration"])
    abroad, within = gross[0] - gross[1], moves.arrivals - moves.departures
    crossing, moving = gross[0] + gross[1], moves.arrivals + moves.departures
    if name == "net_international":
        abroad = aim(abroad).shifted(abroad, crossing)
    elif name == "net_internal" or course.is_shut:
        fixed = abroad * (name == "net_migration")
        wanted = aim(within + fixed)

        def shifted(net: Floats) -> Floats:
            return wanted.shifted(net + fixed, moving) - fixed

        within = _balanced(course.statement, wanted, shifted, within, moves, moving)
    else:
        change = aim(abroad + within).shifted(abroad + within, crossing + moving) - abroad - within
        national = (
            change if course.has_departures else moves.national(change) * crossing / moves.national(crossing)
        )
        abroad, within = abroad + national, within + change - national
    immigration, emigration = with_balance(*gross, abroad)
    if name != "net_international":
        arrivals, departures = with_balance(moves.arrivals, moves.departures, within)
        moves = moves.meeting(departures, arrivals)
    return events | {"immigration": immigration, "emigration": emigration}, moves


def _balanced(
    stated: Statement,
    aim: _Aim,
    meet: Callable[[Floats], Floats],
    values: Floats,
    moves: Moves,
    weights: Floats | None = None,
) -> Floats:
    """What `meet` makes of the `values`, but in balance over the regions. Those that the table leaves
    out give way first. The values are arrivals, or net moves that are shared by `weights`."""
    total = moves.national(moves.departures) * (weights is None)
    for _ in range(ROUNDS):
        before, values = values, meet(values)
        shares = (values if weights is None else weights) * np.where(aim.is_free, 1, TRACE)
        excess = moves.national(values) - total
        values = values - excess * ratio(shares, moves.national(shares))
        values = (
            values if weights is not None else values.clip(0) * ratio(total, moves.national(values.clip(0)))
        )
        if np.allclose(values, before, rtol=1e-6, atol=1e-9):
            break
    missed = abs(float((meet(values) - values).sum()))
    turnover = np.abs(values).sum() + (0 if weights is None else weights.sum() / 10)
    if missed > MOST_UNBALANCED * turnover + 1:
        problem = f"moves between regions must balance, but these leave {amount(missed)} people a year over."
        raise refusal(
            stated.table.source, problem, "Check that arrivals and departures count the same moves."
        )
    return values


def _between_regions(course: Course, moves: Moves, band: Integers, years: Floats, year: int) -> Moves:
    """The projection's flows are factored, so they take the table's three margins."""
    regions, shape, series = len(moves.corridor), years.shape, course.statement.series
    # Groups are set beside the sexes, since neither changes in a move.
    series = np.swapaxes(series.reshape(regions, -1, *series.shape[1:]), 1, 2).reshape(
        regions, regions, -1, series.shape[-1]
    )
    push, pull, years = (own.reshape(regions, -1, shape[-1]) for own in (moves.push, moves.pull, years))
    bands = np.eye(series.shape[-1])[band]

    def by_band(at_origin: Floats, at_destination: Floats) -> Floats:
        return np.asarray(np.einsum("ost,dst,tb->odsb", at_origin, at_destination, bands, optimize=True))

    flows = moves.corridor[..., None, None] * by_band(push, pull)
    exposure = np.broadcast_to((years @ bands)[:, None], flows.shape)
    wanted = _aim(course, series, flows, exposure, year).scaled(flows)
    corridors = moves.corridor[..., None, None] * ratio(wanted, flows)
    departures, arrivals = np.empty((2, *years.shape))
    for sex, position in np.ndindex(series.shape[2:]):
        cells, corridor = (slice(None), slice(sex, sex + 1), band == position), corridors[..., sex, position]
        departures[cells] = push[cells] * mix(corridor, pull[cells])
        arrivals[cells] = pull[cells] * mix(corridor.T, push[cells])
    return moves.meeting(departures.reshape(shape), arrivals.reshape(shape), wanted.sum(axis=(2, 3)))
