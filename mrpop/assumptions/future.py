"""Futures that follow an office's tables.

One path is projected from the models' median rates. In each of its years those rates are changed until
they give what the tables state, among the people of that path. Every draw then takes the same change, and so
keeps its own departure from the median.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Any

import numpy as np

from mrpop.assumptions.meeting import Course, met
from mrpop.assumptions.out import events_by_age
from mrpop.assumptions.rows import refusal
from mrpop.assumptions.stated import courses
from mrpop.assumptions.statements import Statement
from mrpop.assumptions.triangles import Lived, Moves, events_of, lived_between, rates_of
from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.messages import amount
from mrpop.core.proportion import central_draws
from mrpop.core.results import OF
from mrpop.engine.future import Future, chunks
from mrpop.engine.step import Outcome, Rates, advance
from mrpop.engine.streams import DIVIDED, parts_of, shares_of, with_parts
from mrpop.settings.project import Project
from mrpop.settings.projection import CENTRAL_DRAWS
from mrpop.summary.assumed import middle

MOST_PASSES = 30
TOLERANCE = 1e-6
"""A year is settled once a pass changes no region's person-years by more than this share."""
FACTORS = ("fertility", "mortality", "emigration", "immigration", "push", "corridor", "pull", "changes")
MOST_UNMET = 0.001
"""Stated departures may find so few people lacking, as a share of a region's, as medians in tiny cells do."""


@dataclass(frozen=True)
class OnePath:
    """The same rates for every draw."""

    years: Sequence[Rates]
    """With no axis of draws."""

    def rates(self, draws: Integers) -> Iterator[Rates]:
        for rates in self.years:
            arrays: dict[str, Any] = {
                name: np.broadcast_to(array, (len(draws), *np.shape(array)))
                for name, array in vars(rates).items()
                if array is not None and name not in ("corridor", "scale", "streams")
            }
            yield replace(rates, **arrays, streams={key: share[None] for key, share in rates.streams.items()})


@dataclass(frozen=True)
class _Change:
    """What the tables do to a year's rates."""

    factors: Mapping[str, Floats]
    added: Mapping[str, Floats]
    """Where the model has no events to multiply, and to the adjustment."""
    scale: Mapping[str, Floats]
    streams: Mapping[str, Floats]
    """Factors on each stream's share."""
    children: Floats | None

    def __call__(self, rates: Rates) -> Rates:
        precision, draws = rates.mortality.dtype, len(rates.mortality)
        for name in DIVIDED:
            parts = {
                key: part * self.streams[key].astype(precision) for key, part in parts_of(rates, name).items()
            }
            rates = with_parts(rates, name, parts) if parts else rates
        changed = {name: getattr(rates, name) * own.astype(precision) for name, own in self.factors.items()}
        for name, more in self.added.items():
            own = changed.get(name, getattr(rates, name))
            changed[name] = more.astype(precision) + (
                np.zeros((draws, *more.shape), precision) if own is None else own
            )
        if self.children is not None:
            changed["children"] = np.broadcast_to(self.children, (draws, *self.children.shape))
        return replace(rates, **changed, scale=self.scale)


@dataclass(frozen=True)
class _Changed:
    future: Future
    changes: Sequence[_Change]

    def rates(self, draws: Integers) -> Iterator[Rates]:
        return map(_Change.__call__, self.changes, self.future.rates(draws))


def stated(
    future: Future,
    statements: Sequence[Statement],
    dataset: Dataset,
    project: Project,
    fitted: Collection[str],
) -> Future:
    """The `future` under these tables, or its one path if the project is deterministic. `fitted` names the
    models that it comes from."""
    if not (statements or project.projection.deterministic):
        return future
    path = _path(future, courses(statements, dataset, fitted), dataset, project, bool(fitted))
    if project.projection.deterministic:
        return OnePath([rates for _, rates in path])
    return _Changed(future, [_change(*year) for year in path])


def central_rates(future: Future, dataset: Dataset, project: Project) -> OnePath:
    """The median rates of each year."""
    return OnePath([rates for rates, _ in _path(future, [], dataset, project, varies=True)])


def _path(
    future: Future, tables: Sequence[Course], dataset: Dataset, project: Project, varies: bool
) -> Iterator[tuple[Rates, Rates]]:
    """Each year's median rates, and the same under the tables."""
    people, drawn = dataset.base, project.projecting(deterministic=False, draws=2)
    # A table is met by the median of all the draws, if they fit in memory.
    most = project.projection.model_draws
    wanted = central_draws(people.size, most if tables else min(most, CENTRAL_DRAWS))
    blocks = [block for chunk in chunks(drawn.projecting(draws=wanted), len(people)) for block in chunk]
    blocks = blocks if varies and not isinstance(future, OnePath) else [np.arange(1)]
    years = zip(*map(future.rates, blocks), strict=False)
    for year, draws in zip(count(), islice(years, project.projection.horizon)):
        guess = lived_between(people, np.concatenate([people[..., :1], people[..., :-1]], axis=-1))
        centre = _centre(draws, guess)
        rates, outcome = _settled(centre, tables, people, guess, year, dataset)
        people = outcome.end
        yield centre, rates


def _centre(blocks: Sequence[Rates], lived: Lived) -> Rates:
    first, years = blocks[0], lived.by_age
    means: dict[str, Any] = {
        name: sum(getattr(rates, name).sum(axis=0, dtype=float) for rates in blocks)
        / sum(len(rates.mortality) for rates in blocks)
        for name, array in vars(first).items()
        if isinstance(array, np.ndarray) and (name, array.ndim) != ("corridor", 2)
    }
    mean = replace(first, **means, streams={key: share[0] for key, share in first.streams.items()})
    if len(first.mortality) == 1:
        return mean
    parts = [
        {name: own.astype(np.float32) for name, own in events_by_age(rates, years).items()}
        for rates in blocks
    ]
    events = {
        name: middle(np.concatenate([part[name] for part in parts]), np.ones(()))[..., 0] for name in parts[0]
    }
    streams: dict[str, Floats] = {}
    for name in DIVIDED:  # each stream has a median of its own
        if own := {key: part for key, part in events.items() if key.startswith(name + OF)}:
            events[name], streams = np.sum(list(own.values()), axis=0), streams | shares_of(own)
    departures, arrivals = events["internal_out"], events["internal_in"]
    moves = Moves(mean.push * years, mean.corridor, mean.pull)
    moves = moves.meeting(departures, arrivals * ratio(moves.national(departures), moves.national(arrivals)))
    return replace(
        mean,
        fertility=events["fertility"][:, 0] / years[:, 0],
        mortality=events["mortality"] / years,
        immigration=events["immigration"],
        emigration=events["emigration"] / years,
        push=moves.push / years,
        pull=moves.pull,
        streams=streams,
    )


def _settled(
    centre: Rates, tables: Sequence[Course], people: Floats, lived: Lived, year: int, dataset: Dataset
) -> tuple[Rates, Outcome]:
    """Counts need person-years, which depend on the counts."""
    if not tables:
        return centre, advance(people, centre, None)
    arriving = np.ones_like(lived.by_cohort)
    for _ in range(MOST_PASSES):
        events, moves = events_of(centre, lived)
        for table in tables:
            events, moves = met(table, events, moves, lived, year)
        rates = rates_of(events, moves, lived, centre)
        rates = replace(rates, scale={**rates.scale, "internal_in": arriving})
        outcome = advance(people, rates, None)
        arrivals, got = lived.in_cohorts(moves.arrivals), outcome.events["internal_in"]
        arrivals *= ratio(moves.national(got), moves.national(arrivals))
        moved = np.abs(outcome.lived - lived.by_cohort) + np.abs(arrivals - got)
        if np.all(moved.sum(axis=(1, 2)) <= TOLERANCE * (people.sum(axis=(1, 2)) + 1)):
            break
        arriving, lived = arriving * ratio(arrivals, got, 1).clip(0.1, 10), Lived(outcome.lived)
    exits = {
        "deaths": events["mortality"],
        "emigration": events["emigration"],
        "internal_out": moves.departures,
    }
    unmet = np.sum(
        [wanted.sum(axis=(1, 2)) - outcome.events[name].sum(axis=(1, 2)) for name, wanted in exits.items()],
        axis=0,
    )
    for region in np.flatnonzero(unmet > 1 + MOST_UNMET * people.sum(axis=(1, 2)))[:1]:
        sources = [
            table.statement.table.source for table in tables if not table.statement.settings.holds_rates
        ]
        problem = (
            f"in {dataset.base_year + year + 1}, {amount(unmet[region])} more people would leave or die in "
            f"{dataset.regions[region]} than live there at those ages."
        )
        place = ", ".join(sources) or tables[0].statement.table.source
        raise refusal(place, problem, "Lower the counts, or state rates.")
    return rates, outcome


def _change(centre: Rates, rates: Rates) -> _Change:
    factors, added = {}, {}
    for name in FACTORS:
        old, new = getattr(centre, name), getattr(rates, name)
        if old is None and new is not None:
            added[name] = new
        elif new is not old and not np.allclose(new, old, rtol=1e-7, atol=1e-10):
            factors[name] = ratio(new, old)
            if (more := np.where(old == 0, new, 0)).any():
                added[name] = more
    if rates.adjustment is not None or centre.adjustment is not None:
        new, old = (0 if own.adjustment is None else own.adjustment for own in (rates, centre))
        added["adjustment"] = np.asarray(new - old)
    scale = {name: own for name, own in rates.scale.items() if not np.allclose(own, 1, atol=1e-6)}
    streams = {key: ratio(rates.streams[key], share, 1) for key, share in centre.streams.items()}
    return _Change(factors, added, scale, streams, rates.children)
