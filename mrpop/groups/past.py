"""How each group has differed from its region. Arrays are [region, group, sex, age] unless stated."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from mrpop.areas.departures import Departure, Observed, departure
from mrpop.core.ages import age_groups
from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Dataset, Events, Net
from mrpop.core.parents import as_net
from mrpop.core.results import NET_MIGRATION
from mrpop.forecast.gap import Gap, gap
from mrpop.forecast.net.persistence import Persistence, with_regional_limit
from mrpop.forecast.net.rates import NetForecast, net_forecast
from mrpop.forecast.series import damped
from mrpop.models.default.disturbances import net_marks
from mrpop.models.net.kind import counted_past
from mrpop.models.rates.component import TABLES, Component, model_names
from mrpop.prepare.incomplete.net import with_usual
from mrpop.prepare.incomplete.windows import spans_of
from mrpop.prepare.small_counts import known_events
from mrpop.prepare.whole_migration import unexplained
from mrpop.settings.project import Project


@dataclass(frozen=True)
class Share:
    """A group's rate of one event, over its region's: as everywhere, and then as in that region."""

    everywhere: Departure
    here: Departure

    @cached_property
    def factor(self) -> Floats:
        common = self.everywhere.factor
        return np.asarray(self.here.factor.reshape(-1, *common.shape) * common)

    def levels(self, draws: int, random: np.random.Generator) -> Iterator[Floats]:
        """Each year's further factors [draw, region, group]. They leave each region's events as they are."""
        events = self.here.events.reshape(-1, len(self.everywhere.factor))
        for common, own in zip(
            self.everywhere.levels(draws, random), self.here.levels(draws, random), strict=True
        ):
            levels = own.reshape(draws, *events.shape) * common[:, None]
            yield levels / np.sum(levels * events, axis=-1, keepdims=True)


def group_shares(dataset: Dataset, project: Project) -> dict[str, Share]:
    """For each event that every group has, by the name of its array in `Rates`. Shock years are left out."""
    pasts: dict[str, list[tuple[xr.DataArray, xr.DataArray]]] = defaultdict(list)
    for group in dataset.groups.values():
        for name in (name for name in model_names(group) if name not in group.net):
            component = Component(name, group, project)
            table, kept = component.table, ~net_marks(component)[..., None, None]
            if isinstance(table, Events):
                found = {name: known_events(TABLES[name], table)}
            else:
                ends = {"push": table.departures, "pull": table.arrivals}
                found = {key: (count.values, table.exposure.values) for key, count in ends.items()}
            for key, (count, exposure) in found.items():
                pasts[key].append(
                    (table.exposure.copy(data=count * kept), table.exposure.copy(data=exposure * kept))
                )
    return {
        name: _share(name, own, dataset, project)
        for name, own in pasts.items()
        if len(own) == len(dataset.groups)
    }


def _share(
    name: str, pasts: list[tuple[xr.DataArray, xr.DataArray]], dataset: Dataset, project: Project
) -> Share:
    constants, oldest = project.constants, dataset.base.shape[-1] - 1
    arrays = xr.align(*(array for pair in pasts for array in pair))
    count, exposure = (np.stack([array.values for array in arrays[side::2]], axis=2) for side in (0, 1))
    ends, ages = arrays[0]["period"].values, age_groups(arrays[0]["age"].values)
    (periods, regions, groups, *cells), drift = count.shape, f"group_{name}_drift"
    expected = exposure * ratio(count.sum(axis=2, keepdims=True), exposure.sum(axis=2, keepdims=True))
    everywhere = departure(
        Observed(ends, ages, count.sum(axis=1), expected.sum(axis=1)),
        np.zeros(groups, int),
        oldest,
        constants,
        drift=getattr(constants, drift, constants.group_migration_drift),
    )
    exposure = exposure * everywhere.factor[..., [group.start for group in ages]]
    here = departure(
        Observed(ends, ages, *(array.reshape(periods, -1, *cells) for array in (count, exposure))),
        np.repeat(np.arange(regions), groups),
        oldest,
        constants,
        drift=getattr(constants, f"departure_{name}_drift", constants.departure_migration_drift),
    )
    return Share(everywhere, here)


def base_of(dataset: Dataset) -> Floats:
    return np.stack([group.base for group in dataset.groups.values()], axis=1)


def change_rates(dataset: Dataset, project: Project) -> Floats | None:
    """[region, group, new group, sex, age]: the nation's rates, at a level that each region has earned."""
    if dataset.changes is None:
        return None
    people, weight = base_of(dataset)[:, :, None], project.constants.group_borrowed_events
    national = ratio(dataset.changes.sum(axis=0), people.sum(axis=0) + 1)
    seen, expected = (own.sum(axis=(-2, -1), keepdims=True) for own in (dataset.changes, national * people))
    return np.asarray(national * (seen + weight) / (expected + weight))


def child_shares(dataset: Dataset, project: Project) -> Floats | None:
    """[region, mother's group, child's group]. A region borrows from the nation."""
    if dataset.children is None:
        return None
    national = dataset.children.sum(axis=0) + 1e-9 * np.eye(len(dataset.groups))
    births = dataset.children + project.constants.group_borrowed_events * national / national.sum(
        1, keepdims=True
    )
    return np.asarray(births / births.sum(axis=-1, keepdims=True))


def _transferred(dataset: Dataset) -> Floats:
    """The yearly rate at which each group lately gained from the others, by changes and by births."""
    people = base_of(dataset)
    gained = np.zeros_like(people)
    if dataset.changes is not None:
        gained += dataset.changes.sum(axis=1) - dataset.changes.sum(axis=2)
    if dataset.children is not None:
        gained[..., 0] += (dataset.children.sum(axis=1) - dataset.children.sum(axis=2))[..., None] / 2
    return np.asarray(gained / (people + 1))


def _without_transfers(series: xr.Dataset, rates: Floats, people: Floats) -> xr.Dataset:
    """One group's net change, less what is forecast apart. The arrays are [region, sex, age]."""
    if series["count"].ndim == 2:
        rates = ratio(np.sum(rates * people, axis=(1, 2)), people.sum(axis=(1, 2)))
    return series.assign(count=series["count"] - series["exposure"] * rates)


def relative_migration(dataset: Dataset, project: Project) -> list[NetForecast]:
    """Where the groups' migration is known only net: the future of each one's, beyond its region's.

    Two signs of the learnt rule do not hold for that difference. A nation's waves are mostly inward, but one
    group's gain beyond everyone's is another's loss. And a recent turn in a region is shared by its groups:
    what one of them shows beyond that is mostly chance, or a change in how people are classed.
    """
    groups, transferred = list(dataset.groups.values()), _transferred(dataset)
    if not all(group.net for group in groups):
        return []

    def relative(part: str) -> list[xr.Dataset]:
        series = []
        for position, group in enumerate(groups):
            first, *others = (getattr(net, part) for net in group.net.values())
            more = sum(spans_of(first).from_(spans_of(other), other["count"].values) for other in others)
            whole = first.assign(count=first["count"] + more)
            series.append(_without_transfers(whole, transferred[:, position], group.base))
        aligned = xr.align(*series)
        rate = sum(own["count"] for own in aligned) / (sum(own["exposure"] for own in aligned) + 1e-9)
        return [own.assign(count=own["count"] - own["exposure"] * rate) for own in aligned]

    settings, found = as_net(project, NET_MIGRATION, list(groups[0].net)), []
    constants = with_regional_limit(project.constants)  # a minority often grows faster than any nation
    left = lasting(project)[:, None]
    for group, totals, by_age in zip(groups, relative("totals"), relative("by_age"), strict=True):
        whole = replace(group, net={NET_MIGRATION: Net(with_usual(totals, project.constants), by_age)})
        past, horizon = counted_past(Component(NET_MIGRATION, whole, settings)), project.projection.horizon
        has_ages = "age" not in dataset.lacks
        made = net_forecast(past, group.base, horizon, constants, national=True, has_ages=has_ages)
        own, everyone = group.base.sum(axis=(1, 2)), dataset.base.sum(axis=(1, 2))
        national = _of_group(_less_sure_if_fast(made.national), "waves", own.sum() / everyone.sum(), left)
        regional = _of_group(made.regional, "recent", ratio(own, everyone))
        found.append(replace(made, national=national, regional=regional))
    return found


def lasting(project: Project) -> Floats:
    """[year]: how much is left of a group's difference from everyone, in fertility and in net migration."""
    return np.asarray(np.exp(-np.arange(project.projection.horizon) / project.constants.group_lasting))


def _less_sure_if_fast(national: Persistence | None) -> Persistence:
    """A group's national rate may be as fast as a region's, and then has the same further error."""
    assert national is not None
    constants = national.record.constants
    fast = constants.spread_region_fast * damped(national.record.recent, constants.persistence_limit)
    return replace(national, spread=np.hypot(national.spread, fast))


def _of_group(
    future: Persistence | None, unwanted: str, share: Floats, left: Floats | float = 1
) -> Persistence | None:
    """Without one sign, and with what is `left` of the others in each year.

    The groups' mean error is later taken from each one's, which shrinks it by as much as that group's `share`
    of the people. Its spread is raised to make up for that. A majority's error mirrors the others'.
    """
    if future is None:
        return None
    parts = {name: part * left for name, part in future.parts.items() if name != unwanted}
    return replace(future, parts=parts, spread=future.spread / np.sqrt(1 - np.minimum(share, 0.5)))


def group_gaps(dataset: Dataset, project: Project) -> list[Gap | None]:
    """Where the groups' migration is all known gross, each has a gap in the accounts of its own."""
    groups, transferred = list(dataset.groups.values()), _transferred(dataset)
    if project.projection.adjustment == "none" or any(group.net for group in groups):
        return []
    found = []
    for position, group in enumerate(groups):
        left = unexplained(group, project)
        left = None if left is None else _without_transfers(left, transferred[:, position], group.base)
        found.append(gap(replace(group, gap=left), None, project))
    return found if any(found) else []
