"""Regional limits and plans as a figure for each year, and the refusal of those that cannot be met."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset
from mrpop.core.derived import DerivedRates
from mrpop.core.findings import input_error
from mrpop.core.messages import amount, did_you_mean, listed, quoted
from mrpop.core.selection import Geography, Mask
from mrpop.judgement.derived import derived_rates
from mrpop.judgement.layers import Layers, items
from mrpop.settings.judgement import Limit
from mrpop.settings.project import Project

SMALLEST_SHARE = 0.1
"""A figure below this share of what a region has now is taken to be in other units."""
FASTEST_FALL = 0.05
"""Limits on all regions are refused at once if the country would have to shrink by more each year."""

_refusal = partial(input_error, "impossible_judgement")


@dataclass(frozen=True)
class Course:
    """One limit through the projected years."""

    place: str
    stated: Limit
    regions: Mask
    figures: Floats
    """[year]: NaN once a plan has ended."""
    national: float
    """Its quantity in the whole country, in the base year."""

    @property
    def is_plan(self) -> bool:
        return bool(self.stated.planned)


@dataclass(frozen=True)
class Limits:
    courses: Sequence[Course]
    measures: Mapping[str, DerivedRates]
    """The derived measures that they are about."""
    first_year: int

    def labelled(self, record: xr.Dataset) -> xr.Dataset:
        """The record of a projection, with what each limit is."""
        labels = {
            "where": [course.stated.region for course in self.courses],
            "measure": [course.stated.quantity for course in self.courses],
            "kind": ["planned" if course.is_plan else "at_most" for course in self.courses],
        }
        figures = ("limit", "year"), np.array([course.figures for course in self.courses])
        return record.assign_coords(
            {name: ("limit", row) for name, row in labels.items()} | {"figure": figures}
        )


def read_limits(stack: Layers, dataset: Dataset, project: Project) -> Limits | None:
    """A scenario's limits replace the principal's for the same region and quantity."""
    stated: dict[str, Limit] = {}
    for section, judgement in stack.items():
        own = {(limit.region, limit.quantity) for limit in judgement.limits}
        stated = {place: one for place, one in stated.items() if (one.region, one.quantity) not in own}
        stated |= items({section: judgement}, "limits")
    if not stated:
        return None
    first: dict[object, str] = {}
    for place, limit in stated.items():
        if first.setdefault(key := (limit.region, limit.quantity, bool(limit.planned)), place) != place:
            raise _refusal(place, f"{first[key]} is the same kind of limit.", "Give all the years in one.")
    known = ["population", *project.outputs.derived]
    for place, limit in stated.items():
        if limit.quantity not in known:
            remedy = did_you_mean(limit.quantity, known) or "Define it under `outputs.derived`."
            raise _refusal(place, f"there is no quantity {quoted(limit.quantity)} to limit.", remedy)
    used = {limit.quantity for limit in stated.values()}
    measures = {name: derived_rates(name, dataset, project) for name in known[1:] if name in used}
    courses = [_course(place, limit, measures, dataset, project) for place, limit in stated.items()]
    for quantity in sorted(used):
        _require_room([course for course in courses if course.stated.quantity == quantity], dataset.base_year)
    return Limits(courses, measures, dataset.base_year + 1)


def _course(
    place: str, limit: Limit, measures: Mapping[str, DerivedRates], dataset: Dataset, project: Project
) -> Course:
    regions = Geography(dataset.regions, project.outputs.areas).select([limit.region], place)
    if regions.all():
        problem = "it covers the whole country, so there is no other region to exchange people with."
        raise _refusal(place, problem, "Use a `constraint` for the national population.")
    measure = measures.get(limit.quantity)
    base = measure.base * measure.rates[1, 0] if measure else dataset.population.values[-1]
    now, national = float(base[regions].sum()), float(base.sum())

    years, stated = zip(*sorted((limit.planned or limit.at_most).items()), strict=True)
    figures = np.array(stated) * (1 - limit.vacant)
    if years[0] <= dataset.base_year:
        problem = f"it has a figure for {years[0]}, which is not after the base year."
        raise _refusal(place, problem, f"Start in {dataset.base_year + 1} or later.")
    for year, given, figure in zip(years, stated, figures, strict=True):
        if figure < SMALLEST_SHARE * now or (limit.planned and figure > national):
            problem = (
                f"no migration can give {amount(given)} in {year}: in {dataset.base_year}, "
                f"`{limit.quantity}` is {amount(now)} there and {amount(national)} in the whole country."
            )
            raise _refusal(place, problem, "Give the whole number, not thousands or an increase.")
    start, after = (now, np.nan) if limit.planned else (max(now, figures[0]), figures[-1])
    projected = dataset.base_year + np.arange(1, project.projection.horizon + 1)
    path = np.interp(projected, [dataset.base_year, *years], [start, *figures], right=after)
    return Course(place, limit, regions, path, national)


def _require_room(courses: Sequence[Course], base_year: int) -> None:
    """Refuse limits on one quantity that contradict each other, or leave the country's people no place."""
    everywhere, years = np.ones_like(courses[0].regions), np.arange(len(courses[0].figures))
    members, figures = (np.array([getattr(one, name) for one in courses]) for name in ("regions", "figures"))
    plans = np.array([course.is_plan for course in courses])

    def added(chosen: Mask, whole: Mask) -> tuple[Floats, Mask]:
        """By year, the sum of separate chosen parts of a whole, and whether they are all of it."""
        covered, parts = np.zeros_like(whole), list[int]()
        for part in sorted(np.flatnonzero(chosen), key=lambda part: -members[part].sum()):
            if not (members[part] & (covered | ~whole)).any():
                covered, parts = covered | members[part], [*parts, int(part)]
        all_apply = np.isfinite(figures[parts]).all(axis=0)
        return np.nansum(figures[parts], axis=0), all_apply & np.array_equal(covered, whole)

    for number, course in enumerate(courses):
        others = (np.arange(len(courses)) != number) & ~(members & ~course.regions).any(axis=1)
        least, (most, are_all) = added(others & plans, course.regions)[0], added(others, course.regions)
        clash = least > course.figures * (1 + 1e-9)
        clash |= course.is_plan & are_all & (most < course.figures * (1 - 1e-9))
        for year in years[clash][:1]:
            problem = (
                f"its {amount(course.figures[year])} for {base_year + year + 1} contradicts "
                f"{listed(courses[other].place for other in np.flatnonzero(others).tolist())}."
            )
            raise _refusal(course.place, problem, "Change the figures, or remove one of them.")

    most, are_all = added(np.ones_like(plans), everywhere)
    too_few = are_all & (most < courses[0].national * (1 - FASTEST_FALL) ** (years + 1))
    for year in years[too_few | added(plans, everywhere)[1]][:1]:
        problem = (
            f"with the other limits, it fixes the whole country's `{courses[-1].stated.quantity}` at no more "
            f"than {amount(most[year])} in {base_year + year + 1}, which migration between regions cannot do."
        )
        raise _refusal(courses[-1].place, problem, "Leave at least one region free.")
