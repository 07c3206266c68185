"""The future of population groups: each draw of the regions' rates, shared out among them.

For group g of region r, at each sex and age:

    births, deaths and gross flows    rate[r, g] = rate[r] * factor[r, g] / mean factor in r
    net migration                     net[r, g] = net[r] + relative[r, g] - mean relative in r

Means are over the people of a central projection, so that a region's groups together have its rates.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count, repeat
from typing import Any

import numpy as np

from mrpop.areas.future import CENTRAL_DRAWS, TRACE, mean_rates
from mrpop.areas.rates import GROWTH
from mrpop.core.arrays import Floats, Integers, ratio, with_balance
from mrpop.core.dataset import Dataset
from mrpop.core.results import NET_MIGRATION
from mrpop.engine.cohorts import is_pool, mix
from mrpop.engine.future import Future
from mrpop.engine.step import Rates, move_rates, step
from mrpop.forecast.future import CENTRAL_PASSES
from mrpop.forecast.gap import Gap
from mrpop.forecast.net.rates import NetForecast
from mrpop.groups.past import (
    Share,
    base_of,
    change_rates,
    child_shares,
    group_gaps,
    group_shares,
    lasting,
    relative_migration,
)
from mrpop.machine.random_streams import mirrored_normal, stream
from mrpop.settings.project import Project

Growth = tuple[Floats | None, Floats | None]
"""An adjustment, and any part of it that corrects the base population."""
TINY = 1e-30
ARRIVALS = ("immigration", "pull")
"""These are shared out among a region's groups. The others are rates."""


@dataclass(frozen=True)
class Reference:
    """One year of the central projection. Arrays are [region, group, sex, age]."""

    people: Floats
    """In the middle of the year."""
    shares: Floats
    """The same, as shares of each region's."""
    factors: Mapping[str, Floats]
    """From a region's array of `Rates` to its groups', where they differ."""


@dataclass(frozen=True)
class GroupForecast:
    """What it takes to draw the rates of each place."""

    regions: Future
    project: Project
    population: Floats
    """[region, group, sex, age]."""
    shares: Mapping[str, Share]
    relative: Sequence[NetForecast]
    sides: frozenset[str]
    """Those of `international` and `internal` that the `relative` net migration covers."""
    gaps: Sequence[Gap | None]
    transfers: Mapping[str, Floats]
    """Any `changes` and `children`, by region and group."""
    references: tuple[Reference, ...] = ()

    def rates(self, draws: Integers) -> Iterator[Rates]:
        """The rates of each future year in turn. Nothing by place and age is kept between years."""

        def random(*names: object) -> np.random.Generator:
            return stream(self.project, "groups", *map(str, names), draws[0])

        levels = {name: share.levels(len(draws), random(name)) for name, share in self.shares.items()}
        nets = [own.draw(draws, random("net", group)) for group, own in enumerate(self.relative)]
        gaps = [own and own.draw(len(draws), random("gap", group)) for group, own in enumerate(self.gaps)]
        transfers = self._drawn_transfers(len(draws), random("changes"))

        def of_places(year: int, rates: Rates) -> Rates:
            reference, own = self.references[year], {name: next(level) for name, level in levels.items()}
            growth = [gap(year) if gap else (None, None) for gap in gaps]
            return self._rates(
                rates, reference, own, _stacked(nets, year, reference), growth, next(transfers)
            )

        return map(of_places, count(), self.regions.rates(draws))

    def with_references(self) -> "GroupForecast":
        """With the central projection, each of whose years is taken again once its end is better known."""
        nets, references = [own.draw(None, None) for own in self.relative], []
        gaps = [own.mean if own else None for own in self.gaps]
        people = _places(self.population[None])
        for year, rates in enumerate(map(mean_rates, self.regions.rates(np.arange(CENTRAL_DRAWS)))):
            end, growth = people, [(None if gap is None else gap[None, year], None) for gap in gaps]
            for _ in range(CENTRAL_PASSES):
                reference = self._reference(year, (people + end) / 2 + TRACE, rates.mortality.dtype)
                relative = _stacked(nets, year, reference)
                end = step(people, self._rates(rates, reference, {}, relative, growth, self.transfers))[0]
            references.append(reference)
            people = end
        return replace(self, references=tuple(references))

    def _drawn_transfers(self, draws: int, random: np.random.Generator) -> Iterator[Mapping[str, Floats]]:
        """The rate of each change of group wanders, alike in all regions, as a gross flow's does."""
        if (changes := self.transfers.get("changes")) is None:
            return repeat(self.transfers)
        size, drift = (draws, 1, *changes.shape[1:3], 1, 1), self.project.constants.group_migration_drift
        logs = accumulate(drift * mirrored_normal(random, size) for _ in count())
        return ({**self.transfers, "changes": changes * np.exp(log)} for log in logs)

    def _reference(self, year: int, people: Floats, precision: np.dtype) -> Reference:
        people = people.reshape(self.population.shape)
        shares = people / people.sum(axis=1, keepdims=True)
        factors = dict.fromkeys(ARRIVALS, shares)
        for name, share in self.shares.items():
            # A group's share of the immigrants does not grow with the group.
            among = self.population + TRACE if name == "immigration" else shares
            among, factor = among[:, :, : share.factor.shape[2]], share.factor + 1e-9
            if name == "fertility":
                factor = factor ** lasting(self.project)[year]
            factors[name] = (
                factor * (among if name in ARRIVALS else 1) / np.sum(factor * among, 1, keepdims=True)
            )
        people, shares = people.astype(precision), shares.astype(precision)
        return Reference(people, shares, {name: factor.astype(precision) for name, factor in factors.items()})

    def _rates(
        self,
        rates: Rates,
        reference: Reference,
        levels: Mapping[str, Floats],
        relative: Floats | None,
        gaps: Sequence[Growth],
        transfers: Mapping[str, Floats],
    ) -> Rates:
        """Arrays are [draw, region, group, sex, age] until the end."""
        people, draws, corridor = reference.people, len(rates.mortality), rates.corridor

        def shared(name: str, whole: Floats) -> Floats:
            """From [draw, region, sex, age]."""
            if name not in reference.factors:
                return np.broadcast_to(whole[:, :, None], (draws, *people.shape[:2], *whole.shape[2:]))
            found = whole[:, :, None] * reference.factors[name]
            if name in levels:
                found *= levels[name][..., None, None]
            return found

        whole = move_rates(rates.push, corridor, rates.pull)
        immigration, emigration, pull = (
            shared(name, getattr(rates, name)) for name in ("immigration", "emigration", "pull")
        )
        leaving, total_pull = shared("push", whole), _along(corridor, pull) + TINY
        if relative is not None:
            more = (relative - np.einsum("nrgsa,rgsa->nrsa", relative, reference.shares)[:, :, None]) * people
            if "internal" in self.sides:  # a group's own pool does not give it its share of the region's gain
                inward = corridor if is_pool(corridor) else np.swapaxes(corridor, -1, -2)
                arrivals = rates.pull * mix(inward, rates.push * people.sum(axis=1))
                more += arrivals[:, :, None] * reference.shares - pull * _along(
                    inward, leaving * people / total_pull
                )
            if "international" in self.sides:
                immigration, emigration = _with_more(immigration, emigration * people, more)
                emigration /= people
            else:
                leaving = np.maximum(leaving - more / people, 0)
        arrays = {
            "fertility": shared("fertility", rates.fertility[:, :, None])[:, :, :, 0],
            "mortality": shared("mortality", rates.mortality),
            "immigration": immigration,
            "emigration": emigration,
            "push": leaving / total_pull,
            "pull": pull,
            **{
                name: np.broadcast_to(own, (draws, *self.transfers[name].shape))
                for name, own in transfers.items()
            },
        }
        for side, name in enumerate(GROWTH):
            if any(growth[side] is not None for growth in gaps):
                arrays[name] = np.zeros_like(pull)
                for group, (gap, growth) in enumerate(zip(self.gaps, gaps, strict=True)):
                    if gap and (its := growth[side]) is not None:
                        arrays[name][:, :, group] = its @ gap.band_to_age
            elif not gaps and (growth := getattr(rates, name)) is not None:
                arrays[name] = shared(name, np.broadcast_to(growth, rates.mortality.shape))
        changed: dict[str, Any] = dict.fromkeys(GROWTH) | {name: _places(own) for name, own in arrays.items()}
        streams = {name: _places(shared(name, share[:draws])) for name, share in rates.streams.items()}
        return replace(rates, **changed, streams=streams)


def forecast_groups(regions: Future, dataset: Dataset, project: Project, *, is_fitted: bool) -> Future:
    """The future of the places, from that of the `regions`. It is the same one if there are no groups."""
    if not dataset.groups:
        return regions
    nets = next(iter(dataset.groups.values())).net
    transfers = {"changes": change_rates(dataset, project), "children": child_shares(dataset, project)}
    sides = {side for side in ("international", "internal") if {f"net_{side}", NET_MIGRATION} & set(nets)}
    return GroupForecast(
        regions,
        project,
        base_of(dataset),
        group_shares(dataset, project),
        relative_migration(dataset, project) if is_fitted else [],
        frozenset(sides),
        group_gaps(dataset, project) if is_fitted else [],
        {name: own for name, own in transfers.items() if own is not None},
    ).with_references()


def _stacked(
    nets: Sequence[Callable[[int, Floats], Floats]], year: int, reference: Reference
) -> Floats | None:
    people = reference.people
    return np.stack([net(year, people[:, group]) for group, net in enumerate(nets)], axis=2) if nets else None


def _places(array: Floats) -> Floats:
    return array.reshape(len(array), -1, *array.shape[3:])


def _along(corridor: Floats, by_group: Floats) -> Floats:
    """`mix`, for each group apart."""
    return mix(corridor, _places(by_group)).reshape(by_group.shape)


def _with_more(arrivals: Floats, departures: Floats, more: Floats) -> tuple[Floats, Floats]:
    """With `more` net migrants in each group. The turnover that this adds to a region is taken off again."""
    gains, losses = with_balance(arrivals, departures, arrivals - departures + more)
    common = np.minimum(gains, losses)
    added = np.minimum((gains - arrivals).sum(axis=2), (losses - departures).sum(axis=2))
    common *= ratio(added, common.sum(axis=2)).clip(0, 1)[:, :, None].astype(common.dtype)
    return gains - common, losses - common
