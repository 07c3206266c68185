"""Taking each step of a projection under a scenario's judgement."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, islice

import numpy as np

from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.proportion import central_draws
from mrpop.core.results import Say
from mrpop.engine.future import Future, chunks
from mrpop.engine.step import Rates, step
from mrpop.engine.streams import by_stream, in_stream, of_stream
from mrpop.judgement.meeting import (
    Legacy,
    as_redirected,
    stated_streams,
    step_to_totals,
    towards,
    towards_streams,
)
from mrpop.judgement.plan import Plan, Stage
from mrpop.judgement.redirection import meet_limits
from mrpop.judgement.scaling import Scaling, aged, fading, scaled
from mrpop.judgement.special import of_the_rest
from mrpop.judgement.targets import Series, mean_path, natural
from mrpop.judgement.totals import Count
from mrpop.machine.parallel import Spread
from mrpop.settings.project import Project

Pilots = dict[tuple[str, ...], list[Floats]]
"""The paths of each stage's targets under one `Future`, by the places of all that went into them."""


@dataclass(frozen=True)
class Steering:
    plan: Plan
    paths: Mapping[str, Floats]
    """[draw, year] for each series of targets, by its place."""
    base: Floats
    first_year: int
    legacies: dict[int, Legacy] = field(default_factory=dict)
    """Of each block, by its first draw. So a block's years must be taken in order."""

    def __call__(
        self, people: Floats, rates: Rates, random: np.random.Generator | None, draws: Integers, year: int
    ) -> tuple[Rates, Floats, dict[str, Floats]]:
        """The rates that applied in a year (counted from 0), the people at its end, and its components."""
        plan, special = self.plan, self.plan.special
        legacy = self.legacies[draws[0]] = self.legacies[draws[0]] if year else Legacy()
        rates = self._with_less_gap(rates, people, year)
        rates = scaled(self.rates(plan.stages, rates, people, draws, year), self._carried(legacy, year))
        if approaches := list(self._approaches(people, draws, year)):
            rates = towards(people, rates, approaches)
        counts, of_streams = list(self._counts(draws, year)), list[Count]()
        if rates.streams:
            counts, of_streams = (
                [one for one in counts if bool(one.claim.stream) == kind] for kind in (False, True)
            )
            rates = towards_streams(people, rates, of_streams)
        applied, everyone = rates, people
        if special is not None:
            people, applied = np.abs(people - special), of_the_rest(rates, self.base, special)
        headcount = plan.headcounts.get(year)
        if counts or headcount:
            headcount = headcount and replace(headcount, wanted=headcount.wanted[draws])
            years = year, self.first_year + year
            outcome, scalings = step_to_totals(
                people, applied, random, counts, headcount, legacy, years, plan.constants
            )
            end, change, rates = outcome.end, outcome.by_region(), scaled(rates, scalings)
        else:
            end, change = step(people, applied, random=random)
        if plan.limits:
            end, change = meet_limits(plan.limits, end, special, change, applied, draws, year)
            if draws[0] < central_draws(self.base.size):  # it takes several steps, and no later draw is read
                rates = as_redirected(everyone, rates, plan.limits, change)
        if of_streams:
            change |= stated_streams(of_streams, change, by_stream(rates, people, change))
        return rates, end if special is None else end + special, change

    def on_average(self, places: Collection[str]) -> "Steering":
        """As `Plan.on_average`."""
        plan = self.plan.on_average(places)
        series = [series for stage in plan.stages for series in stage.series]
        paths = {one.place: mean_path(one.claim.quantity, self.paths[one.place]) for one in series}
        return Steering(plan, paths, self.base, self.first_year)

    def rates(
        self, stages: Sequence[Stage], rates: Rates, people: Floats, draws: Integers, year: int
    ) -> Rates:
        """The model's rates after the changes and targets of `stages`."""

        def wanted(series: Series) -> Floats:
            return self.paths[series.claim.place][:, year].take(draws)

        for stage in stages:
            for factor in stage.factors:
                rates = factor.apply(rates, draws, year)
            for together, run in groupby(stage.series, lambda series: series.is_between_regions):
                if together:
                    counts = [Count(series.claim, series.levers, wanted(series)[:, None]) for series in run]
                    rates = towards(people, rates, counts)
                    continue
                for series in run:
                    steer = partial(
                        series.steer, people=people, wanted=wanted(series), year=self.first_year + year
                    )
                    rates = in_stream(rates, series.claim.stream, steer)
        return rates

    def _counts(self, draws: Integers, year: int) -> Iterator[Count]:
        for count in self.plan.fixed.get(year, ()):
            path = self.paths.get(count.place)
            wanted = count.wanted if path is None else natural(count.claim.quantity, path[:, year, None])
            yield replace(count, wanted=wanted[draws])

    def _carried(self, legacy: Legacy, year: int) -> Iterator[Scaling]:
        """What earlier totals did to the rates. It is gone by the year of a target that it would upset."""
        for since, lasting, scaling in legacy.carried:
            until = self.plan.years_to_return(scaling.event, since, len(self.base))
            if (weight := fading(year - since, np.minimum(lasting, until))).any():
                yield scaling.times(weight)

    def _approaches(self, people: Floats, draws: Integers, year: int) -> Iterator[Count]:
        """On the way to a known population, equal yearly changes are expected."""
        for years, count in self.plan.approaching(year):
            if years:
                now, wanted = count.claim.total(people.sum(axis=(2, 3))), count.wanted[draws]
                if self.plan.special is not None:
                    wanted = wanted + count.claim.total(self.plan.special.sum(axis=(1, 2))[None])
                yield replace(count, wanted=now + (wanted - now) / (years + 1))

    def _with_less_gap(self, rates: Rates, people: Floats, year: int) -> Rates:
        """Where the population is stated, migrants would only have to undo what the gap added to it.

        So a national population leaves the gap only its regional parts, and a known one needs no correction
        to the base.
        """
        gap, correction = rates.adjustment, rates.correction
        if gap is None or "adjustment" in self.plan.tabled:
            return replace(rates, correction=None)
        if correction is not None and (known := self.plan.approaching(year)):
            kept = ~np.any([count.claim.regions for _, count in known], axis=0)[:, None, None]
            gap, correction = gap - correction * ~kept, correction * kept
        if self.plan.headcounts:
            weight = fading(max(year - max(self.plan.headcounts), 0), self.plan.constants.carried_years)
            older = aged(people)
            shares = weight * ratio(older, older.sum(axis=1, keepdims=True))
            gap = gap - (gap * shares).sum(axis=1, keepdims=True)
            if correction is not None:
                correction = correction - (correction * shares).sum(axis=1, keepdims=True)
        return replace(rates, adjustment=gap, correction=correction)


def steering(
    plan: Plan,
    future: Future,
    dataset: Dataset,
    project: Project,
    pilots: Pilots,
    say: Say,
    spread: Spread,
) -> Steering:
    """Find each target's path by a pilot run, unless `pilots` has it from another scenario."""
    base = dataset.base
    paths: dict[str, Floats] = {}
    found, key = Steering(plan, paths, base, dataset.base_year + 1), tuple[str, ...]()
    for position, stage in enumerate(plan.stages):
        places = [series.claim.place for series in stage.series]
        if not places:
            continue
        key += (*(f"{factor.place} {factor.rate} {factor.cells.sum()}" for factor in stage.factors), *places)
        if key not in pilots:
            say("finding the paths to the targets")
            pilots[key] = _pilot(found, position, future, project, spread)
        paths.update(zip(places, pilots[key], strict=True))
    return found


def _pilot(
    steering: Steering, position: int, future: Future, project: Project, spread: Spread
) -> list[Floats]:
    """The paths of one stage's targets."""
    work = partial(_measured, steering, position, future, project.projection.horizon)
    own = np.concatenate(list(spread(work, chunks(project, len(steering.base)))), axis=1)
    targets = steering.plan.stages[position].series
    return [series.path(values) for series, values in zip(targets, own, strict=True)]


def _measured(
    steering: Steering, position: int, future: Future, horizon: int, blocks: Sequence[Integers]
) -> Floats:
    """[series, draw, year]: what a stage's targets are about, before they apply. Only a count of emigrants
    or of moves needs the population to be projected."""
    *earlier, stage = steering.plan.stages[: position + 1]
    projected = any(
        series.claim.quantity == "emigration" or series.claim.quantity.startswith("net_")
        for series in stage.series
    )
    own = np.empty((len(stage.series), sum(map(len, blocks)), horizon))
    for draws in blocks:
        people = np.broadcast_to(steering.base, (len(draws), *steering.base.shape))
        for year, rates in enumerate(islice(future.rates(draws), horizon)):
            rates = steering.rates([*earlier, Stage(stage.factors, [])], rates, people, draws, year)
            end, change = step(people, rates) if projected else (people, {})
            own[:, draws - blocks[0][0], year] = [
                series.claim.counted(change)[:, 0]
                if series.is_between_regions
                else series.measure(of_stream(rates, series.claim.stream), people)
                for series in stage.series
            ]
            people = end
    return own
