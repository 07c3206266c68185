"""One scenario's judgement about the future, checked and turned into arrays. This needs no fit."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.results import Constrained
from mrpop.judgement.changes import Factor, factors
from mrpop.judgement.claims import claim_of, require_modelled, require_parts_fit, require_somewhere_to_go
from mrpop.judgement.known import Fact, known_counts
from mrpop.judgement.layers import Layers, as_fitted, items, layers
from mrpop.judgement.levers import DRIVERS, MOVES, RATES, Claim, Levers, allocate, contradiction, left_free
from mrpop.judgement.limits import Course, Limits, read_limits
from mrpop.judgement.national import National, read_national
from mrpop.judgement.special import held_out
from mrpop.judgement.targets import COUNTED, Series
from mrpop.judgement.totals import Count, Headcount
from mrpop.settings.constants import Constants
from mrpop.settings.judgement import Judgement, Target
from mrpop.settings.project import Project

Item = TypeVar("Item", Factor, Series, Count, Headcount, Course)
ABROAD = frozenset(DRIVERS["net_international"])
SPECIAL = "special populations"
"""Stands for the places of them all."""


@dataclass(frozen=True)
class Stage:
    """Changes to the rates, and then the targets that hold in spite of them."""

    factors: Sequence[Factor]
    series: Sequence[Series]


@dataclass(frozen=True)
class Plan:
    """Years are counted from 0, the first projected one."""

    stages: Sequence[Stage]
    fixed: Mapping[int, Sequence[Count]]
    """One that a target states has only its median here, until a pilot run gives its draws."""
    headcounts: Mapping[int, Headcount]
    special: Floats | None
    limits: Limits | None
    constants: Constants
    constrained: Constrained | None
    tabled: frozenset[str]
    """The events that a table of assumptions is about."""

    @property
    def places(self) -> list[str]:
        """Of all its items, in the order in which they apply."""
        places: list[str] = []
        for stage in self.stages:
            places += [factor.place for factor in stage.factors] + [series.place for series in stage.series]
        places += [SPECIAL] * (self.special is not None)
        counted = [count.place for year in sorted(self.fixed) for count in self.fixed[year]]
        places += sorted(counted, key=lambda place: place.endswith(".constraint"))
        places += [headcount.place for headcount in self.headcounts.values()]
        places += [course.place for course in self.limits.courses] if self.limits else []
        return list(dict.fromkeys(places))

    def on_average(self, places: Collection[str]) -> "Plan":
        """For one draw: only the items at `places`, each at its mean."""

        def kept(items: Iterable[Item], drawn: str = "") -> list[Item]:
            own = [item for item in items if item.place in places]
            return [
                replace(item, **{drawn: getattr(item, drawn).mean(0, keepdims=True)}) if drawn else item
                for item in own
            ]

        courses = kept(self.limits.courses) if self.limits else []
        return replace(
            self,
            stages=[Stage(kept(stage.factors, "size"), kept(stage.series)) for stage in self.stages],
            fixed={year: kept(counts, "wanted") for year, counts in self.fixed.items()},
            headcounts={year: own for year, one in self.headcounts.items() for own in kept([one], "wanted")},
            special=self.special if SPECIAL in places else None,
            limits=replace(self.limits, courses=courses) if self.limits and courses else None,
        )

    def years_to_return(self, event: str, year: int, regions: int) -> Floats:
        """[region]: from a year until these events must again follow a target or a table, if ever."""
        years = np.full(regions, self.constants.carried_years if event in self.tabled else np.inf, float)
        for series in (series for stage in self.stages for series in stage.series):
            if event in DRIVERS[series.claim.quantity]:
                ahead = min((at - year for at in series.targets if at > year), default=np.inf)
                years[series.claim.regions] = np.minimum(years[series.claim.regions], ahead)
        return years

    def approaching(self, year: int) -> list[tuple[int, Count]]:
        """Each region's next known population after this year, with the years until it."""
        found: list[tuple[int, Count]] = []
        for at in sorted(at for at in self.fixed if at >= year):
            earlier = [count.claim for _, count in found]
            found += [
                (at - year, count)
                for count in self.fixed[at]
                if count.claim.quantity == "population"
                and not any(other.overlaps("adjustment", count.claim.regions) for other in earlier)
            ]
        return found


def plan(dataset: Dataset, project: Project, scenario: str) -> Plan:
    """Raises `InputError` if the scenario's judgement is impossible, or contradicts itself."""
    stack, constants = layers(project, scenario), as_fitted(project, scenario).constants
    if project.projection.step != 1:
        _require_no_steering(stack)
    known = known_counts(stack, dataset, project)
    stages = _stages(stack, known, dataset, project)
    groups = dict(items(stack, "special_populations"))
    special = held_out(groups, dataset, project) if groups else 0 * dataset.base
    standing = _standing_targets(stages)

    # A count is stated with the claims that bar it from some regions' rates.
    stated: dict[int, list[tuple[Count, list[Claim]]]] = defaultdict(list)
    for year, series in standing:
        if series.claim.quantity in COUNTED:
            stated[year].append((Count(series.claim, {}, np.full((1, 1), series.targets[year].median)), []))
    for fact in known:
        wanted, lasting = np.tile(fact.counts, (project.projection.draws, 1)), constants.carried_years
        if fact.claim.quantity == "population":
            wanted, lasting = wanted - fact.claim.total(special.sum(axis=(1, 2))[None]), 0
        barred = [one.claim for at, one in standing if at == fact.year and one.claim.quantity not in COUNTED]
        stated[fact.year].append((Count(fact.claim, {}, wanted, lasting), barred))

    headcounts, constrained = {}, None
    for section, judgement in [(section, layer) for section, layer in stack.items() if layer.constraint][-1:]:
        assert judgement.constraint is not None
        place, everywhere = f"{section}.constraint", np.ones(len(dataset.regions), dtype=bool)
        national = read_national(judgement.constraint, dataset, project)
        constrained = national.described(dataset)
        targeted = [series.claim for at, series in standing if at < national.years]
        held = np.tensordot(special.sum(axis=0), national.cells, 2)
        for year in range(national.years):
            # What is known to have happened overrules what the national projection expected.
            facts = _of_everywhere(
                [fact.claim for fact in known if fact.year == year and not fact.claim.stream]
            )
            judged = [*targeted, *(count.claim for count, _ in stated[year])]
            lasting = constants.carried_years * national.years if year == national.years - 1 else 0
            own = [Claim(place, quantity, everywhere) for quantity in national.events]
            own = [claim for claim in own if not DRIVERS[claim.quantity].keys() <= facts]
            for claim in own:
                require_modelled(place, [RATES[event] for event in DRIVERS[claim.quantity]], dataset)
                _require_not_stopped(claim, year, stages)
                wanted = national.events[claim.quantity][:, year, None]
                stated[year].append((Count(claim, {}, wanted, lasting), targeted))
            if national.is_by_age or (national.cells.size and "adjustment" not in facts):
                levers, overruled = _left_for_population(place, national, judged, own, dataset)
                wanted, response = national.population[:, year] - held, constants.constraint_vital_response
                headcounts[year] = Headcount(
                    place, levers, national.cells, wanted, response, lasting, overruled
                )

    fixed = {year: _with_levers(entries, dataset) for year, entries in stated.items() if entries}
    limits = read_limits(stack, dataset, project)
    names = {name for judgement in stack.values() for name in judgement.assumptions}
    tabled = {event for event, rate in RATES.items() if rate in names} | names & {"adjustment"}
    tabled |= {event for name in names for event in DRIVERS.get(name, MOVES if "internal" in name else ())}
    return Plan(
        stages,
        fixed,
        headcounts,
        special if groups else None,
        limits,
        constants,
        constrained,
        frozenset(tabled),
    )


def _of_everywhere(claims: Collection[Claim]) -> set[str]:
    """The events that the claims between them settle in every region."""
    return {
        event
        for event in {event for claim in claims for event in DRIVERS[claim.quantity]}
        if np.any([claim.regions for claim in claims if event in DRIVERS[claim.quantity]], axis=0).all()
    }


def _with_levers(entries: list[tuple[Count, list[Claim]]], dataset: Dataset) -> list[Count]:
    """A stream's count takes no levers from its component's."""
    of_streams = [count for count, _ in entries if count.claim.stream]
    if not (entries := [entry for entry in entries if not entry[0].claim.stream]):
        return of_streams
    counts, barred = zip(*sorted(entries, key=lambda entry: entry[0].claim.precedence), strict=True)
    require_parts_fit([(count.claim, np.median(count.wanted, axis=0)) for count in counts])
    claims = [count.claim for count in counts]
    levers = _sparing_adjustment(claims, allocate(claims, barred), dataset)
    require_somewhere_to_go(claims, levers, dataset)
    return of_streams + [replace(count, levers=own) for count, own in zip(counts, levers, strict=True)]


def _sparing_adjustment(claims: Sequence[Claim], levers: Sequence[Levers], dataset: Dataset) -> list[Levers]:
    """A known population is met by migration. Only where none is free to meet it is the rest unexplained."""
    spared, is_all_known = [], "adjustment" in _of_everywhere(claims)
    for claim, own in zip(claims, levers, strict=True):
        useless = {"adjustment", *(() if dataset.is_open else ABROAD)}
        useless |= set(MOVES) if claim.regions.all() and not claim.each else set()
        free = {event: regions for event, regions in own.items() if event not in useless}
        if "adjustment" not in own:
            spared.append(own)
        elif not free or (is_all_known and not free.keys() & ABROAD):
            spared.append({"adjustment": own["adjustment"]})
        else:
            stuck = claim.spread(claim.total(np.sum([*free.values()], axis=0)[None]) == 0)[0] > 0
            spared.append(free | ({"adjustment": stuck & own["adjustment"]} if stuck.any() else {}))
    return spared


def _stages(stack: Layers, known: Sequence[Fact], dataset: Dataset, project: Project) -> list[Stage]:
    """A change waits until after the targets, unless it would move one from its stated value."""
    stages: list[Stage] = []
    waiting: list[Factor] = []
    for section, judgement in stack.items():
        for place, change in items({section: judgement}, "changes"):
            require_modelled(
                place,
                change.components,
                dataset,
                bool(change.regions or change.origins or change.destinations),
            )
            waiting += factors(change, place, dataset, project)
        if series := _series({section: judgement}, dataset, project):
            due = [
                any(factor.touches(one.claim, year) for one in series for year in one.targets)
                for factor in waiting
            ]
            stages.append(Stage([factor for factor, now in zip(waiting, due, strict=True) if now], series))
            waiting = [factor for factor, now in zip(waiting, due, strict=True) if not now]
            for one in series:
                for year in range(project.projection.horizon):
                    _require_not_stopped(one.claim, year, stages)
    stages.append(Stage(waiting, []))

    # No change applies to what is known to have happened.
    for factor in (factor for stage in stages for factor in stage.factors):
        for fact in known:
            if fact.claim.quantity != "population" and factor.touches(fact.claim, fact.year):
                factor.cells[fact.year, fact.claim.regions] = False
    return stages


def _series(layer: Layers, dataset: Dataset, project: Project) -> list[Series]:
    claims: dict[tuple[str, str | None, bytes], Claim] = {}
    targets: dict[tuple[str, str | None, bytes], dict[int, Target]] = defaultdict(dict)
    medians = defaultdict(list)
    for place, target in items(layer, "targets"):
        values = target.interval or [target.median]
        year, claim = claim_of(
            place, target.quantity, target.regions, target.year, values, dataset, project, target.stream
        )
        key = claim.quantity, claim.stream, claim.regions.tobytes()
        if year in targets[key]:
            raise contradiction(place, f"`{claim.quantity}` already has a target there for {target.year}.")
        claims.setdefault(key, claim)
        targets[key][year] = target
        medians[year].append((claim, np.array([target.median])))
    for figures in medians.values():
        require_parts_fit(figures)
    keys = sorted(claims, key=lambda key: claims[key].precedence)
    levers = allocate([claims[key] for key in keys], [[]] * len(keys))
    require_somewhere_to_go([claims[key] for key in keys], levers, dataset)
    return [
        Series(claims[key], own, dict(sorted(targets[key].items())))
        for key, own in zip(keys, levers, strict=True)
    ]


def _standing_targets(stages: Sequence[Stage]) -> list[tuple[int, Series]]:
    """Each target's year and series, unless a later stage has moved the rates behind it."""

    def is_moved(claim: Claim, year: int, stage: Stage) -> bool:
        return any(factor.touches(claim, year) for factor in stage.factors) or any(
            claim.overlaps(event, regions)
            for series in stage.series
            for event, regions in series.levers.items()
        )

    return [
        (year, series)
        for position, stage in enumerate(stages)
        for series in stage.series
        for year in series.targets
        if not any(is_moved(series.claim, year, later) for later in stages[position + 1 :])
    ]


def _require_not_stopped(claim: Claim, year: int, stages: Sequence[Stage]) -> None:
    if DRIVERS[claim.quantity].keys() & MOVES:
        return  # other moves may serve
    for factor in (factor for stage in stages for factor in stage.factors):
        everyone = factor.touches(claim, year) and factor.cells[year, claim.regions].all()
        if everyone and factor.size[:, year].min() == 0:
            raise contradiction(claim.place, f"it needs {factor.rate}, which {factor.place} sets to zero.")


def _left_for_population(
    place: str, national: National, judged: Sequence[Claim], own: Sequence[Claim], dataset: Dataset
) -> tuple[Levers, frozenset[str]]:
    """The levers of a national population, and the events in which other judgement overrules it.

    A total can be met by any component. People of one age cannot: no migrants should stand in for infants
    who were not born. They need the ages of deaths and migrants too, though the file gives their totals.
    """
    overruled, claims = set[str](), [*judged, *own]
    if national.is_by_age:
        settled = _of_everywhere(judged)
        overruled = settled if settled >= ABROAD else settled - ABROAD
        claims = [claim for claim in judged if not overruled & DRIVERS[claim.quantity].keys()]
        claims += [claim for claim in own if claim.quantity == "births"]
    events = [event for event in RATES if event not in ABROAD or dataset.is_open]
    if not (levers := left_free(dict.fromkeys(events, np.ones(len(dataset.regions), dtype=bool)), claims)):
        rivals = "; ".join(dict.fromkeys(claim.place for claim in claims))
        raise contradiction(place, f"no component is left to meet its population: all are set by {rivals}.")
    return levers, frozenset(overruled)


def _require_no_steering(stack: Layers) -> None:
    """Judgement about the future is applied a year at a time."""
    for section, judgement in stack.items():
        for kind in Judgement.model_fields:
            if kind not in ("shock_years", "breaks") and getattr(judgement, kind):
                problem = "needs annual steps, but `projection.step` is 5."
                raise input_error("impossible_judgement", f"{section}.{kind}", problem, "Set `step: 1`.")
