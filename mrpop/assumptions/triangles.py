"""A year's events in Lexis triangles, which add up both to ages at the event and to cohorts.

The newborn have one triangle, and each older cohort has two: before its birthday and after. Arrays are
[region, sex, triangle], or have the cells of a region on one axis where they pass along corridors.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.core.proportional_fitting import fit_factors
from mrpop.core.results import OF
from mrpop.core.schedules import standard_fertility, standard_migration, standard_mortality
from mrpop.engine.cohorts import is_pool, mix
from mrpop.engine.step import Rates, entries_by_cohort

TRACE = 1e-12
"""Every rate gains this much of a standard schedule, which shapes a figure where the model has no events."""
HIGHEST_HAZARD = 50.0
"""At this rate everyone is gone within weeks."""
ROUNDS = 40

Events = dict[str, Floats]
"""By component. A stream has its share of its component, and `child_group` has shares [place, group]."""


@dataclass(frozen=True)
class Lived:
    """The person-years of a year."""

    by_cohort: Floats

    @cached_property
    def cohort(self) -> Integers:
        """[triangle]."""
        return np.asarray(np.arange(1, 2 * self.by_cohort.shape[-1]) // 2)

    @cached_property
    def age(self) -> Integers:
        """[triangle]: at the event."""
        return np.asarray(np.minimum(np.arange(len(self.cohort)) // 2, self.cohort[-1] - 1))

    @cached_property
    def age_at_end(self) -> Integers:
        return np.asarray(np.minimum(self.cohort, self.age[-1]))

    @cached_property
    def years(self) -> Floats:
        """In each triangle. None is quite empty, so that it can still have a rate."""
        return np.asarray(self.by_cohort[..., self.cohort] / np.where(self.cohort, 2, 1) + 1e-9)

    @cached_property
    def by_age(self) -> Floats:
        """The same as `in_ages(years)`, without forming the triangles."""
        halves = self.by_cohort / 2
        years = halves[..., :-1] + halves[..., 1:] + 2e-9
        years[..., 0] += halves[..., 0]
        years[..., -1] += halves[..., -1] + 1e-9
        return years

    def in_ages(self, by_triangle: Floats) -> Floats:
        return np.add.reduceat(by_triangle, 2 * np.arange(self.age[-1] + 1), axis=-1)

    def in_cohorts(self, by_triangle: Floats) -> Floats:
        return np.add.reduceat(by_triangle, np.append(0, np.arange(1, len(self.cohort), 2)), axis=-1)


def lived_between(start: Floats, end: Floats) -> Lived:
    """If each cohort's size follows a straight line from the `start` to the `end` [..., age]."""
    shares = ratio(start[..., -2:], start[..., -2:].sum(axis=-1, keepdims=True), 0.5)
    survivors = np.concatenate([end[..., :-1], end[..., -1:] * shares], axis=-1)
    survivors[..., 1:] += start
    return Lived(survivors / 2)


@dataclass(frozen=True)
class Moves:
    """Migration between regions: `push[o] * corridor[o, d] * pull[d]` people move in each cell."""

    push: Floats
    corridor: Floats
    pull: Floats

    @cached_property
    def departures(self) -> Floats:
        return self.push * mix(self.corridor, self.pull)

    @cached_property
    def arrivals(self) -> Floats:
        return self.pull * mix(self.corridor.T, self.push)

    def national(self, by_place: Floats) -> Floats:
        """For each place: the sum over the regions, of its own group."""
        regions = len(self.corridor)
        return np.tile(by_place.reshape(regions, -1, *by_place.shape[1:]).sum(axis=0), (regions, 1, 1))

    def meeting(self, departures: Floats, arrivals: Floats, corridors: Floats | None = None) -> "Moves":
        """With these margins, and any totals [origin, destination]. If the margins of a cell disagree, the
        departures hold."""
        if len(self.corridor) == 1:
            return self
        shape = len(self.corridor), -1
        inward = None if is_pool(self.corridor) and corridors is None else self.corridor.T
        # Arrivals are fitted first, and so in the place of departures.
        pull, corridor, push = fit_factors(
            arrivals.reshape(shape),
            None if corridors is None else corridors.T,
            departures.reshape(shape),
            (self.pull.reshape(shape), inward, self.push.reshape(shape) + TRACE),
            ROUNDS,
        )
        corridor = self.corridor if corridors is None else corridor.T
        return Moves(push.reshape(self.push.shape), corridor, pull.reshape(self.pull.shape))


def events_of(rates: Rates, lived: Lived) -> tuple[Events, Moves]:
    """What the `rates` of one path give. They have no axis of draws."""
    age, years, oldest = lived.age, lived.years, int(lived.age[-1])
    women, moving = np.array([[1.0], [0.0]]), TRACE * standard_migration(oldest)
    entering = np.full(len(age), 0.5)
    entering[-3] = 0  # those who enter the open age are all taken to be in its cohort
    events = {
        "fertility": ((rates.fertility + TRACE * standard_fertility(oldest))[:, None] * women)[..., age]
        * years,
        "mortality": (rates.mortality + TRACE * standard_mortality(np.zeros(2), oldest))[..., age] * years,
        "emigration": (rates.emigration + moving)[..., age] * years,
        "immigration": rates.immigration[..., age] * entering + moving[age] * years,
        "adjustment": 0 * years
        if rates.adjustment is None
        else rates.adjustment[..., lived.age_at_end] * years,
    }
    events |= {key: share[..., age] for key, share in rates.streams.items()}
    if rates.changes is not None:
        events["group_changes"] = rates.changes[..., age] * years[:, None]
    if rates.children is not None:
        events["child_group"] = rates.children
    pull = rates.pull[..., age] if rates.pull.any() else years / years.sum(axis=0)
    return events, Moves((rates.push + moving)[..., age] * years, rates.corridor, pull)


def _without_trace(events: Floats, years: Floats) -> Floats:
    return np.where(events > 100 * TRACE * years, events, 0)


def rates_of(events: Events, moves: Moves, lived: Lived, rates: Rates) -> Rates:
    """`rates` with those that give these events. Their `scale` keeps each cohort's own, but for arrivals."""
    years, by_age = (
        lived.by_age,
        {name: lived.in_ages(own) for name, own in events.items() if name != "child_group"},
    )
    for name in by_age.keys() & {"fertility", "immigration", "emigration", "group_changes"}:
        by_age[name] = _without_trace(by_age[name], years[:, None] if name == "group_changes" else years)
    fitted = replace(moves, push=lived.in_ages(moves.push), pull=moves.pull[..., :-1:2])
    fitted = fitted.meeting(lived.in_ages(moves.departures), lived.in_ages(moves.arrivals))
    leaving = np.minimum(_without_trace(fitted.departures, years) / years, HIGHEST_HAZARD)
    mortality, emigration = (
        np.minimum(by_age[name] / years, HIGHEST_HAZARD) for name in ("mortality", "emigration")
    )

    def scale(wanted: Floats, rate: Floats) -> Floats:
        hazard = np.minimum(lived.in_cohorts(wanted) / lived.in_cohorts(lived.years), HIGHEST_HAZARD)
        return ratio(
            hazard * lived.in_cohorts(lived.years), lived.in_cohorts(rate[..., lived.age] * lived.years), 1
        )

    at_end = np.flatnonzero(np.diff(lived.age_at_end, prepend=-1))
    gained, among = (np.add.reduceat(own, at_end, axis=-1) for own in (events["adjustment"], lived.years))
    return replace(
        rates,
        fertility=(by_age["fertility"] / years)[:, 0],
        mortality=mortality,
        emigration=emigration,
        immigration=by_age["immigration"],
        push=ratio(leaving, mix(fitted.corridor, fitted.pull)),
        corridor=fitted.corridor,
        pull=fitted.pull,
        adjustment=(gained / among).clip(-1, 1) if gained.any() else None,
        changes=by_age["group_changes"] / years[:, None] if "group_changes" in events else None,
        children=events.get("child_group"),
        streams={
            key: ratio(lived.in_ages(share * events[name]), by_age[name])
            for key, share in events.items()
            if (name := key.partition(OF)[0]) != key
        },
        scale={
            "deaths": scale(events["mortality"], mortality),
            "emigration": scale(events["emigration"], emigration),
            "internal_out": scale(moves.departures, leaving),
            "immigration": ratio(
                lived.in_cohorts(events["immigration"]), entries_by_cohort(by_age["immigration"]), 1
            ),
        },
    )
