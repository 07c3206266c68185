"""One scenario's judgement about the future, checked and turned into arrays. This needs no fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import amount
from mrpop.core.selection import Geography
from mrpop.judgement.changes import Factor, factors
from mrpop.judgement.layers import Layers, as_fitted, items, layers
from mrpop.judgement.levers import DRIVERS, RATES, Claim, Levers, allocate, contradiction, left_free
from mrpop.judgement.limits import Limits, read_limits
from mrpop.judgement.national import read_national
from mrpop.judgement.special import held_out
from mrpop.judgement.targets import COUNTED, Series
from mrpop.judgement.totals import Count, Headcount
from mrpop.settings.judgement import Judgement, Target
from mrpop.settings.project import Project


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


def plan(dataset: Dataset, project: Project, scenario: str) -> Plan:
    """Raises `InputError` if the scenario's judgement is impossible, or contradicts itself."""
    stack, constants = layers(project, scenario), as_fitted(project, scenario).constants
    if project.projection.step != 1:
        _require_no_steering(stack)
    known = _known(stack, dataset, project)
    stages = _stages(stack, known, dataset, project)
    groups = dict(items(stack, "special_populations"))
    special = held_out(groups, dataset, project) if groups else None
    standing = _standing_targets(stages)

    # A count is fixed with the claims that bar it from some regions' rates.
    stated: dict[int, list[tuple[Claim, Floats, list[Claim]]]] = defaultdict(list)
    for year, series in standing:
        if series.claim.quantity in COUNTED:
            stated[year].append((series.claim, np.array([series.targets[year].median]), []))
    for year, claim, count in known:
        barred = [
            series.claim for at, series in standing if at == year and series.claim.quantity not in COUNTED
        ]
        stated[year].append((claim, np.full(project.projection.draws, count), barred))

    headcounts = {}
    for section, judgement in [(section, layer) for section, layer in stack.items() if layer.constraint][-1:]:
        assert judgement.constraint is not None
        place, everywhere = f"{section}.constraint", np.ones(len(dataset.regions), dtype=bool)
        national = read_national(judgement.constraint, dataset, project)
        targeted = [series.claim for at, series in standing if at < national.years]
        held = 0.0 if special is None else np.tensordot(special.sum(axis=0), national.cells, 2)
        for year in range(national.years):
            # What is known to have happened overrules what the national projection expected.
            facts = [claim for at, claim, _ in known if at == year and claim.regions.all()]
            for quantity, values in national.events.items():
                claim = Claim(place, quantity, everywhere)
                _require_modelled(place, [RATES[event] for event in DRIVERS[quantity]], dataset)
                _require_not_stopped(claim, year, stages)
                if all(fact.quantity != quantity for fact in facts):
                    stated[year].append((claim, values[:, year], targeted))
            if national.cells.size:
                levers = _left_for_population(
                    place, [*targeted, *(entry[0] for entry in stated[year])], dataset
                )
                wanted, response = national.population[:, year] - held, constants.constraint_vital_response
                headcounts[year] = Headcount(place, levers, national.cells, wanted, response)

    fixed = {}
    for year, entries in stated.items():
        entries.sort(key=lambda entry: entry[0].precedence)
        _require_parts_fit([(claim, float(np.median(value))) for claim, value, _ in entries])
        levers_of = allocate([entry[0] for entry in entries], [entry[2] for entry in entries])
        fixed[year] = [
            Count(claim, own, value) for (claim, value, _), own in zip(entries, levers_of, strict=True)
        ]
    return Plan(stages, fixed, headcounts, special, read_limits(stack, dataset, project))


def _known(stack: Layers, dataset: Dataset, project: Project) -> list[tuple[int, Claim, float]]:
    """A scenario's own count replaces the principal's for the same year, component and regions."""
    found: dict[tuple[int, str, bytes], tuple[int, Claim, float]] = {}
    for section, judgement in stack.items():
        inherited = set(found)
        for place, item in items({section: judgement}, "known"):
            counts = {(name,): count for name, count in item.by_region.items()} or {item.regions: item.count}
            for names, count in counts.items():
                year, claim = _claim(place, item.component, names, item.year, [count], dataset, project)
                key = year, claim.quantity, claim.regions.tobytes()
                if key in found and key not in inherited:
                    raise contradiction(place, f"this count is also given by {found[key][1].place}.")
                inherited.discard(key)
                found[key] = year, claim, count
    return list(found.values())


def _stages(
    stack: Layers, known: Sequence[tuple[int, Claim, float]], dataset: Dataset, project: Project
) -> list[Stage]:
    """A change waits until after the targets, unless it would move one from its stated value."""
    stages: list[Stage] = []
    waiting: list[Factor] = []
    for section, judgement in stack.items():
        for place, change in items({section: judgement}, "changes"):
            _require_modelled(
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
        for year, claim, _ in known:
            if factor.touches(claim, year):
                factor.cells[year, claim.regions] = False
    return stages


def _series(layer: Layers, dataset: Dataset, project: Project) -> list[Series]:
    claims: dict[tuple[str, bytes], Claim] = {}
    targets: dict[tuple[str, bytes], dict[int, Target]] = defaultdict(dict)
    medians = defaultdict(list)
    for place, target in items(layer, "targets"):
        values = target.interval or [target.median]
        year, claim = _claim(place, target.quantity, target.regions, target.year, values, dataset, project)
        key = claim.quantity, claim.regions.tobytes()
        if year in targets[key]:
            raise contradiction(place, f"`{claim.quantity}` already has a target there for {target.year}.")
        claims.setdefault(key, claim)
        targets[key][year] = target
        medians[year].append((claim, target.median))
    for figures in medians.values():
        _require_parts_fit(figures)
    keys = sorted(claims, key=lambda key: claims[key].precedence)
    levers = allocate([claims[key] for key in keys], [[]] * len(keys))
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


def _claim(
    place: str,
    quantity: str,
    names: Sequence[str],
    year: int,
    values: Sequence[float],
    dataset: Dataset,
    project: Project,
) -> tuple[int, Claim]:
    first, last = dataset.base_year + 1, dataset.base_year + project.projection.horizon
    if not first <= year <= last:
        problem = f"it is for {year}, but the projection is of {first} to {last}."
        raise input_error("bad_setting", place, problem, "Change the year, or `projection.horizon`.")
    regions = Geography(dataset.regions, project.outputs.areas).select(names, place)
    _require_modelled(place, [RATES[event] for event in DRIVERS[quantity]], dataset, not regions.all())
    people, largest = float(dataset.population.values[-1, regions].sum()), max(map(abs, values))
    if quantity in (*RATES, *COUNTED) and largest > people:
        problem = f"{amount(largest)} a year is more than the {amount(people)} people who live there."
        raise input_error("impossible_judgement", place, problem, "Check the figure and its regions.")
    return year - first, Claim(place, quantity, regions)


def _require_modelled(
    place: str, components: Sequence[str], dataset: Dataset, is_partial: bool = False
) -> None:
    """Where migration is known only net, judgement may be about both directions at once and no more. It
    `is_partial` if it is about some origins, destinations or regions alone."""
    absent = set() if dataset.is_open else {"immigration", "emigration"}
    if len(dataset.regions) == 1:
        absent.add("internal_migration")
    if missing := absent & set(components):
        problem = f"it needs {min(missing).replace('_', ' ')}, which this project has no table of."
        raise input_error("impossible_judgement", place, problem, "Remove it, or add the table.")
    abroad = {"immigration", "emigration"} & set(components) & dataset.assumed
    if len(abroad) == 1:
        problem = f"it is about {min(abroad)} alone, but international migration is known only net."
        remedy = "State it for `net_international`, or add the tables `immigration` and `emigration`."
    elif abroad and is_partial and "net_international" in dataset.assumed:
        problem = "it is about international migration in some regions, which is known only for the nation."
        remedy = "State it for the whole country, or add the table `net_international`."
    elif "internal_migration" in components and is_partial and "internal_in" in dataset.assumed:
        problem = "it is about moves from or to some regions, but only their net migration is known."
        remedy = "Use a regional limit or plan, or add the table `internal_migration`."
    else:
        return
    raise input_error("impossible_judgement", place, problem, remedy)


def _require_not_stopped(claim: Claim, year: int, stages: Sequence[Stage]) -> None:
    for factor in (factor for stage in stages for factor in stage.factors):
        everyone = factor.touches(claim, year) and factor.cells[year, claim.regions].all()
        if everyone and factor.size[:, year].min() == 0:
            raise contradiction(claim.place, f"it needs {factor.rate}, which {factor.place} sets to zero.")


def _require_parts_fit(figures: Sequence[tuple[Claim, float]]) -> None:
    """The counts of separate parts cannot exceed the count of a whole that holds them."""
    for whole, total in figures:
        covered, parts = np.zeros_like(whole.regions), 0.0
        for part, count in sorted(figures, key=lambda figure: figure[0].precedence, reverse=True):
            inside = part is not whole and not (part.regions & (covered | ~whole.regions)).any()
            if inside and part.quantity == whole.quantity and whole.quantity in RATES:
                covered, parts = covered | part.regions, parts + count
        if covered.any() and parts > total:
            problem = f"its {amount(total)} is less than the {amount(parts)} stated for some of its regions."
            raise contradiction(whole.place, problem)


def _left_for_population(place: str, claims: Sequence[Claim], dataset: Dataset) -> Levers:
    events = [event for event in RATES if event in dataset.events or dataset.is_open]
    if not (levers := left_free(dict.fromkeys(events, np.ones(len(dataset.regions), dtype=bool)), claims)):
        rivals = "; ".join(dict.fromkeys(claim.place for claim in claims))
        raise contradiction(place, f"no component is left to meet its population: all are set by {rivals}.")
    return levers


def _require_no_steering(stack: Layers) -> None:
    """Judgement about the future is applied a year at a time."""
    for section, judgement in stack.items():
        for kind in Judgement.model_fields:
            if kind not in ("shock_years", "breaks") and getattr(judgement, kind):
                problem = "needs annual steps, but `projection.step` is 5."
                raise input_error("impossible_judgement", f"{section}.{kind}", problem, "Set `step: 1`.")
