"""Population groups as places: each region and group together is one, and the region is an area of them.

Places are in the order of regions, and within each of groups. All that works on regions then works on them.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mrpop.core.arrays import TOTAL
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.settings.judgement import Change, Judgement, Known, Target
from mrpop.settings.project import Project

DIVISIBLE = ("targets", "changes", "known")
"""The kinds of judgement that can name a group."""


def place_name(region: str, group: str) -> str:
    return f"{region}, {group}"


def by_place(dataset: Dataset) -> Dataset:
    """With the population of its places. The rest of its past stays that of the regions."""
    if not dataset.groups:
        return dataset
    people = np.stack([group.population.values for group in dataset.groups.values()], axis=2)
    labels = {str(name): dataset.population[name].values for name in dataset.population.dims}
    labels["region"] = np.array(
        [place_name(one, group) for one in dataset.regions for group in dataset.groups]
    )
    population = xr.DataArray(people.reshape(len(people), -1, *people.shape[3:]), labels)
    return replace(dataset, population=population, groups={}, parents={}, divided=tuple(dataset.groups))


def group_areas(dataset: Dataset, project: Project) -> dict[str, tuple[str, ...]]:
    """The places of each group in the whole country, and in each area."""
    return {
        place_name(area, group): tuple(place_name(region, group) for region in regions)
        for area, regions in {TOTAL: dataset.regions, **project.outputs.areas}.items()
        for group in dataset.groups
    }


def for_places(dataset: Dataset, project: Project) -> Project:
    """The project in terms of places. Raises `InputError` if its judgement names an unknown group."""

    def places(regions: Iterable[str]) -> tuple[str, ...]:
        return tuple(place_name(region, group) for region in regions for group in dataset.groups)

    def judged(section: str, judgement: Judgement) -> Any:
        items = {
            kind: tuple(
                _of_its_group(item, f"{section}.{kind}, item {number}", dataset)
                for number, item in enumerate(getattr(judgement, kind), 1)
            )
            for kind in DIVISIBLE
        }
        return judgement.model_copy(update=items)

    changes = {
        "judgement": judged("judgement", project.judgement),
        "scenarios": {name: judged(f"scenarios.{name}", own) for name, own in project.scenarios.items()},
    }
    if not dataset.groups:
        return project
    areas = {region: places([region]) for region in dataset.regions}
    areas |= {name: places(regions) for name, regions in project.outputs.areas.items()}
    outputs = project.outputs.model_copy(update={"areas": areas | group_areas(dataset, project)})
    return project.model_copy(update=changes | {"outputs": outputs})


def require_group(group: str, groups: Iterable[str], place: str) -> None:
    if group not in (groups := list(groups)):
        others = f"Its groups are {listed(groups)}." if groups else "Give the population a column `group`."
        problem = f"the group {quoted(group)} is not in the population."
        raise input_error("unknown_group", place, problem, did_you_mean(group, groups) or others)


def _of_its_group(item: Change | Known | Target, place: str, dataset: Dataset) -> Change | Known | Target:
    if (group := item.group) is None:
        return item
    require_group(group, dataset.groups, place)

    def own(regions: Iterable[str]) -> tuple[str, ...]:
        return tuple(place_name(region, group) for region in regions or [TOTAL])

    if isinstance(item, Known) and item.by_region:
        counts = dict(zip(own(item.by_region), item.by_region.values(), strict=True))
        return item.model_copy(update={"by_region": counts})
    keys = ["regions"]
    if isinstance(item, Change) and "internal_migration" in item.components:
        keys.append("destinations" if item.destinations else "origins")
    return item.model_copy(update={key: own(getattr(item, key)) for key in keys})
