"""Taking each step of a projection under a scenario's judgement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.results import Say
from mrpop.engine.future import Future, chunks
from mrpop.engine.step import Rates, step
from mrpop.judgement.plan import Plan, Stage
from mrpop.judgement.redirection import meet_limits
from mrpop.judgement.special import of_the_rest
from mrpop.judgement.targets import natural
from mrpop.judgement.totals import Count, meet_totals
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

    def __call__(
        self, people: Floats, rates: Rates, random: np.random.Generator | None, draws: Integers, year: int
    ) -> tuple[Rates, Floats, dict[str, Floats]]:
        """The rates that applied in a year (counted from 0), the people at its end, and its components."""
        rates = applied = self.rates(self.plan.stages, rates, people, draws, year)
        if (special := self.plan.special) is not None:
            people, applied = np.abs(people - special), of_the_rest(rates, self.base, special)
        counts, headcount = list(self._counts(year)), self.plan.headcounts.get(year)
        if counts or headcount:
            outcome, factors = meet_totals(
                people, applied, random, counts, headcount, draws, self.first_year + year
            )
            end, change = outcome.end, outcome.by_region()
            rates = replace(
                rates, **{name: getattr(rates, name) * factor for name, factor in factors.items()}
            )
        else:
            end, change = step(people, applied, random=random)
        if limits := self.plan.limits:
            end, change = meet_limits(limits, end, special, change, applied, draws, year)
        return rates, end if special is None else end + special, change

    def rates(
        self, stages: Sequence[Stage], rates: Rates, people: Floats, draws: Integers, year: int
    ) -> Rates:
        """The model's rates after the changes and targets of `stages`."""
        for stage in stages:
            for factor in stage.factors:
                rates = factor.apply(rates, draws, year)
            for series in stage.series:
                wanted = self.paths[series.claim.place][draws, year]
                rates = series.steer(rates, people, wanted, self.first_year + year)
        return rates

    def _counts(self, year: int) -> Iterator[Count]:
        for count in self.plan.fixed.get(year, ()):
            path = self.paths.get(count.claim.place)
            yield (
                count if path is None else replace(count, wanted=natural(count.claim.quantity, path[:, year]))
            )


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
    needs the population to be projected."""
    *earlier, stage = steering.plan.stages[: position + 1]
    projected = any(series.claim.quantity in ("emigration", "net_international") for series in stage.series)
    own = np.empty((len(stage.series), sum(map(len, blocks)), horizon))
    for draws in blocks:
        people = np.broadcast_to(steering.base, (len(draws), *steering.base.shape))
        for year, rates in enumerate(islice(future.rates(draws), horizon)):
            rates = steering.rates([*earlier, Stage(stage.factors, [])], rates, people, draws, year)
            own[:, draws - blocks[0][0], year] = [series.measure(rates, people) for series in stage.series]
            if projected:
                people = step(people, rates)[0]
    return own
