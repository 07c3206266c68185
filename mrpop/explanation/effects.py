"""What each stated judgement, and each rule that acts on the models, does in the first projected years.

One path is projected from the models' median rates. Each of its years is taken several times from the same
people, under one more judgement each time. So the effects are direct ones: what a judgement does to the size
and ages of the population shows under those causes.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mrpop.areas.future import AreaForecast
from mrpop.assumptions.future import central_rates, stated
from mrpop.assumptions.stated import REPLACED_BY
from mrpop.assumptions.statements import Statement
from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.messages import listed
from mrpop.core.results import BASE_CORRECTION, COMPARED_YEARS, COMPONENTS
from mrpop.engine.future import Future
from mrpop.engine.step import Rates
from mrpop.explanation import words
from mrpop.forecast.future import Forecast
from mrpop.forecast.shares import attracted
from mrpop.groups.future import GroupForecast
from mrpop.judgement.layers import items, layers
from mrpop.judgement.plan import SPECIAL
from mrpop.judgement.steering import Steering
from mrpop.models.rates.component import TABLES
from mrpop.settings.judgement import Change, Kind, Known, Limit, Target
from mrpop.settings.project import Project

MOST_NAMED = 6
"""More items than this of one kind and subject are one cause, so that the cost does not grow with them."""


@dataclass(frozen=True)
class Effects:
    by_cause: Mapping[str, Mapping[str, Floats]]
    """People a year in each region, by cause and then by component."""
    replaced: Mapping[str, str]
    """The cause that stands for the model of a component which was not fitted."""


def effects_of(
    modelled: Future,
    statements: Sequence[Statement],
    steering: Steering,
    dataset: Dataset,
    project: Project,
    scenario: str,
    fitted: Collection[str],
) -> Effects:
    """`modelled` is the future before any judgement."""
    years = min(COMPARED_YEARS, project.projection.horizon)
    judged, groups = list(_judgements(steering, project, scenario)), len(dataset.divided) or 1
    regions = modelled.regions if isinstance(modelled, GroupForecast) else modelled
    attraction = regions.attraction if isinstance(regions, Forecast) else None
    learnt = _learnt(regions, dataset, years)
    if not (statements or judged or attraction is not None):
        return Effects(learnt, {})
    short = project.projecting(horizon=years)
    # A mere factor on the rates has much the same effect on any draw's.
    path: Future = central_rates(modelled, dataset, short) if statements or judged else modelled

    single, unsteered = short.projecting(deterministic=True), steering.on_average(())
    steps: list[tuple[str, Future, Steering]] = [("", path, unsteered)]
    if attraction is not None:
        steps = [
            ("", _Unattracted(path, np.repeat(attraction, groups, axis=1)), unsteered),
            (words.SHARE, path, unsteered),
        ]
    for count, statement in enumerate(statements, 1):
        steps.append((_name(statement), stated(path, statements[:count], dataset, single, fitted), unsteered))
    places: set[str] = set()
    for name, own in judged:
        places |= own
        steps.append((name, steps[-1][1], steering.on_average(places)))

    totals, draws = np.zeros((len(steps), len(COMPONENTS), len(dataset.regions))), np.arange(1)
    people, futures = dataset.base[None], [future.rates(draws) for _, future, _ in steps]
    for year in range(years):
        for position, (*_, steer) in enumerate(steps):
            _, end, change = steer(people, next(futures[position]), None, draws, year)
            totals[position] += [change[name][0] / years for name in COMPONENTS]
            totals[position, -1] -= change.get(BASE_CORRECTION, np.zeros(1))[0] / years
        people = end
    totals = totals.reshape(*totals.shape[:2], -1, groups).sum(axis=-1)  # causes are by region
    by_cause = {
        name: dict(zip(COMPONENTS, after - before, strict=True))
        for (name, *_), (before, after) in zip(steps[1:], pairwise(totals), strict=True)
    }
    return Effects(learnt | by_cause, _replaced(statements, fitted))


def _learnt(modelled: Future, dataset: Dataset, years: int) -> dict[str, dict[str, Floats]]:
    """What the rule for net migration adds for a region's size and ages. The rest comes from its own past."""
    found: dict[str, dict[str, Floats]] = {}
    nets = list(modelled.nets.items()) if isinstance(modelled, Forecast) else []
    if isinstance(modelled, AreaForecast):
        nets = [(name, modelled.net) for name in list(dataset.net)[-1:]]
    for name, net in nets:
        for sign, part in net.parts.items():
            if sign in words.LEARNT:
                found.setdefault(words.LEARNT[sign], {})[name] = part[:years].mean(axis=0)
    return found


@dataclass(frozen=True)
class _Unattracted:
    future: Future
    attraction: Floats

    def rates(self, draws: Integers) -> Iterator[Rates]:
        return map(attracted, self.future.rates(draws), -self.attraction)


def _name(statement: Statement) -> str:
    stream = f" of {statement.stream}" if statement.stream else ""
    return f"assumed {statement.name.replace('_', ' ')}{stream} ({statement.place})"


def _replaced(statements: Sequence[Statement], fitted: Collection[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for model in REPLACED_BY.keys() - set(fitted):
        components = (
            ("internal_in", "internal_out") if model == "internal_migration" else [TABLES.get(model, model)]
        )
        for statement in [one for one in statements if any(one.name in way for way in REPLACED_BY[model])][
            :1
        ]:
            found |= dict.fromkeys(components, _name(statement))
    return found


def _judgements(steering: Steering, project: Project, scenario: str) -> Iterator[tuple[str, set[str]]]:
    """Each cause's name and its places in the project file, in the order in which they apply."""
    stack, subjects, regions = layers(project, scenario), dict[str, str](), dict[str, Sequence[str]]()
    kinds: tuple[Kind, ...] = ("changes", "targets", "known", "limits")
    for kind in kinds:
        for place, item in items(stack, kind):
            subjects[place], regions[place] = _subject(item)
    places = steering.plan.places
    many, grouped = Counter(subjects.get(place) for place in places), dict[str, set[str]]()
    for place in places:
        if place not in subjects:
            name = place if place == SPECIAL else f"{words.CONSTRAINT} ({place})"
        elif many[subjects[place]] > MOST_NAMED:
            name = f"{subjects[place]} ({many[subjects[place]]} items)"
        else:
            where = f" in {listed(regions[place], 2)}" if regions[place] else ""
            name = f"{subjects[place]}{where} ({place})"
        grouped.setdefault(name, set()).add(place)
    yield from grouped.items()


def _subject(item: Change | Target | Known | Limit) -> tuple[str, Sequence[str]]:
    """What an item is about, and where."""
    match item:
        case Change():
            subject, regions = (
                f"stated change to {listed(item.components, 5)}",
                (*item.regions, *item.origins, *item.destinations),
            )
        case Target():
            subject, regions = (
                f"target for {words.QUANTITIES.get(item.quantity, item.quantity)}",
                item.regions,
            )
        case Known():
            subject, regions = (
                f"known {words.QUANTITIES.get(item.component, item.component)} of {item.year}",
                (*item.regions, *item.by_region),
            )
        case Limit():
            subject, regions = f"{'plan for' if item.planned else 'limit on'} {item.quantity}", (item.region,)
    return subject.replace("_", " "), regions
