"""Watching a projection's rates, for the tables of assumptions that its release gives back."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrpop.assumptions.triangles import lived_between
from mrpop.core.arrays import Floats, Integers, last_axis
from mrpop.core.dataset import Dataset
from mrpop.core.proportion import central_draws, tabled_years
from mrpop.core.results import ASSUMED_RATES, OF
from mrpop.core.tables import INTERNATIONAL_TABLES
from mrpop.engine.cohorts import mix
from mrpop.engine.step import Rates, move_rates
from mrpop.projection.simulation import Watch
from mrpop.settings.project import Project
from mrpop.summary.assumed import CRUDE, PERCENTILES, middle

PERSON_YEARS, MOTHERS = "person-years", "mothers"


def events_by_age(rates: Rates, years: Floats) -> dict[str, Floats]:
    """What the rates give in these person-`years`, as [draw, region, sex, age]. Births have one sex."""
    events = {
        "fertility": rates.fertility[..., None, :] * years[..., :1, :],
        "mortality": rates.mortality * years,
        "immigration": rates.immigration,
        "emigration": rates.emigration * years,
        "internal_in": rates.pull * mix(np.swapaxes(rates.corridor, -1, -2), rates.push * years),
        "internal_out": move_rates(rates.push, rates.corridor, rates.pull) * years,
    }
    return events | {key: events[key.partition(OF)[0]] * share for key, share in rates.streams.items()}


def watch(dataset: Dataset, project: Project, stated: Collection[str]) -> Watch:
    """It keeps each published component's median and `PERCENTILES` [region, sex, age group, statistic].

    A scenario may have `stated` international migration where the principal has none. In a year that the
    tables leave out, only each region's total is needed, and sexes and ages are summed.
    """
    names, hidden = ["fertility", "mortality"], dataset.assumed_of_groups
    is_open = dataset.is_open or not set(stated).isdisjoint(INTERNATIONAL_TABLES)
    sides = {
        "net_international": ("immigration", "emigration") * is_open,
        "net_internal": ("internal_in", "internal_out") * (len(dataset.regions) > 1),
    }
    for net, gross in sides.items():
        names += [] if net in hidden else [net] if hidden.intersection(gross) else gross
    names += ["net_migration"] * ("net_internal" in hidden) + ["adjustment"]
    starts = np.array([0] if "age" in dataset.lacks else [group.start for group in dataset.ages])
    view = _View(tuple(names), starts, "sex" not in dataset.lacks, tuple(dataset.groups))
    years = dataset.base_year + np.arange(project.projection.horizon + 1)
    tabled = tabled_years(
        years, len(dataset.regions), len(dataset.ages) * ("age" not in dataset.lacks), project.outputs
    )
    brief = replace(view, starts=starts[:1], has_sexes=False)
    views = [view, *(view if is_tabled else brief for is_tabled in tabled[2:])]
    return Watch(
        partial(_seen, views), view.keep, central_draws(dataset.base.size * (len(dataset.groups) or 1))
    )


def _seen(views: list["_View"], rates: Rates, start: Floats, end: Floats, year: int) -> dict[str, Floats]:
    return views[year].see(rates, start, end)


@dataclass(frozen=True)
class _View:
    names: tuple[str, ...]
    starts: Integers
    """Of the age groups."""
    has_sexes: bool
    groups: tuple[str, ...]

    def see(self, rates: Rates, start: Floats, end: Floats) -> dict[str, Floats]:
        years = lived_between(start, end).by_age
        events = events_by_age(rates, years)
        events["net_international"] = abroad = events["immigration"] - events["emigration"]
        events["net_internal"] = within = events["internal_in"] - events["internal_out"]
        events["net_migration"] = abroad + within
        events["adjustment"] = years * (0 if rates.adjustment is None else rates.adjustment)
        mothers = years[..., :1, :] if len(self.starts) > 1 else years.sum(axis=-2, keepdims=True)
        lived = {"fertility": self._grouped(mothers), PERSON_YEARS: self._grouped(years)}
        names = [
            key
            for name in self.names
            for key in [key for key in events if key.startswith(name + OF)] or [name]
        ]
        if rates.changes is not None:
            changes = {
                f"group_changes{OF}{new}": rates.changes[:, :, at] * years
                for at, new in enumerate(self.groups)
            }
            events, names = events | changes, names + list(changes)
        found = {name: self._grouped(events[name]) for name in names}
        for name in (name for name in names if name.startswith(ASSUMED_RATES)):
            found[name] = found[name] / lived.get(name, lived[PERSON_YEARS])
        for at, group in enumerate(self.groups if rates.children is not None else ()):
            found[f"child_group{OF}{group}"] = np.asarray(rates.children)[:, :, at, None, None]
        return found | {PERSON_YEARS: lived[PERSON_YEARS], MOTHERS: lived["fertility"]}

    def keep(self, seen: dict[str, Floats]) -> dict[str, Floats]:
        people, mothers, kept = seen.pop(PERSON_YEARS).mean(axis=0), seen.pop(MOTHERS).mean(axis=0), {}
        for name, draws in seen.items():
            if not name.startswith(ASSUMED_RATES):
                kept[name] = middle(draws, np.ones(()), PERCENTILES)
                continue
            weights = mothers if name == "fertility" else people
            kept[name] = middle(draws, weights, PERCENTILES)
            kept[name + CRUDE] = np.sum(kept[name][..., 0] * weights, axis=(1, 2)) / people.sum(axis=(1, 2))
        return kept

    def _grouped(self, by_age: Floats) -> Floats:
        if len(self.starts) < by_age.shape[-1]:
            groups = np.searchsorted(self.starts, np.arange(by_age.shape[-1]), side="right") - 1
            by_age = last_axis(by_age, np.eye(len(self.starts))[groups])
        return by_age if self.has_sexes else by_age.sum(axis=-2, keepdims=True)
