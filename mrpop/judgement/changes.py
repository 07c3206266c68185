"""Future shocks and lasting changes, as factors on the rates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from mrpop.core.arrays import SEXES, Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.selection import Geography, Mask, select_single_ages
from mrpop.engine.step import Rates
from mrpop.engine.streams import in_stream
from mrpop.judgement.claims import require_stream
from mrpop.judgement.levers import SCALED, Claim, two_piece
from mrpop.machine.random_streams import stream
from mrpop.settings.judgement import Change
from mrpop.settings.project import Project


@dataclass(frozen=True)
class Factor:
    """A change to one of the arrays of `Rates`."""

    place: str
    rate: str
    regions: Mask
    cells: Mask
    """[year, ...]: where it applies, in a shape that broadcasts to the array."""
    size: Floats
    """[draw, year]."""
    stream: str | None = None

    def touches(self, claim: Claim, year: int) -> bool:
        """Whether it alters what `claim` is about, in a projected year counted from 0."""
        active = bool((self.size[:, year] != 1).any())
        rate = "push" if self.rate == "corridor" else self.rate
        is_apart = None not in (self.stream, claim.stream) and self.stream != claim.stream
        return (
            active
            and not is_apart
            and any(claim.overlaps(event, self.regions) for event in SCALED if SCALED[event] == rate)
        )

    def apply(self, rates: Rates, draws: Integers, year: int) -> Rates:
        size = self.size[draws, year]
        if (size == 1).all():
            return rates
        factor = np.where(self.cells[year], size.reshape(-1, *[1] * (self.cells.ndim - 1)), 1)

        def changed(own: Rates) -> Rates:
            arrays: dict[str, Any] = {self.rate: getattr(own, self.rate) * factor}
            return replace(own, **arrays)

        return in_stream(rates, self.stream, changed)


def factors(change: Change, place: str, dataset: Dataset, project: Project) -> list[Factor]:
    """One for each component that `change` names."""
    geography = Geography(dataset.regions, project.outputs.areas)
    regions, origins, destinations = (
        geography.select(names, place) for names in (change.regions, change.origins, change.destinations)
    )
    ages = select_single_ages(change.ages, dataset, project.outputs.age_groups, place)
    people = np.array([change.sex in (None, sex) for sex in SEXES])[:, None] & ages
    require_stream(change.stream, change.components, place, dataset)
    size, found = _size(change, place, project), []
    for rate in dict.fromkeys(change.components):
        cells = regions[:, None, None] & people
        if rate == "fertility":
            cells = cells[:, 0]
        if rate != "internal_migration":
            name: str = rate
        elif people.all() and not change.group:
            groups = len(dataset.divided) or 1
            name, cells = "corridor", origins[::groups, None] & destinations[::groups]
            if not (cells & ~np.eye(len(cells), dtype=bool)).any():
                problem = (
                    "its only origin is its only destination, and moves within a region are not counted."
                )
                raise input_error("bad_setting", place, problem, "Name two different regions.")
        else:
            name, end = ("pull", destinations) if change.destinations else ("push", origins)
            cells = end[:, None, None] & people
        found.append(
            Factor(place, name, regions, np.repeat(cells[None], size.shape[1], axis=0), size, change.stream)
        )
    return found


def _size(change: Change, place: str, project: Project) -> Floats:
    """[draw, year]. The components of one change share its random numbers, so they move together."""
    settings = project.projection
    years = settings.base_year + np.arange(1, settings.horizon + 1)
    first = years[0] if change.first_year is None else change.first_year
    last = years[-1] if change.last_year is None else change.last_year
    if not years[0] <= first <= min(last, years[-1]):
        problem = f"it runs from {first} to {last}, but the projection is of {years[0]} to {years[-1]}."
        raise input_error("bad_setting", place, problem, "Start it in a projected year.")
    strength = np.clip((years - first + 1) / change.phase_in, 0, 1) * (years <= last)

    random = stream(project, "change", change.model_dump_json(exclude={"rationale"}))
    happens, rank = ((random.permutation(settings.draws) + 0.5) / settings.draws for _ in range(2))
    factor = np.full(settings.draws, change.factor)
    if change.interval:
        median, low, high = np.log([change.factor, *change.interval])
        factor = np.exp(two_piece(median, low, high, ndtri(0.9), ndtri(rank)))
    return np.asarray(1 + np.outer((factor - 1) * (happens < change.probability), strength))
