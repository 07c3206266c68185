"""The parents of small areas, and the data set to which their models are fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mrpop.core.arrays import ratio, sum_by
from mrpop.core.dataset import PARENT_MARK, Dataset, Events, Net
from mrpop.core.findings import input_error
from mrpop.core.messages import quoted
from mrpop.core.parents import needs_corridors
from mrpop.core.tables import Table
from mrpop.prepare.incomplete.net import with_usual
from mrpop.prepare.small_counts import known_events
from mrpop.prepare.whole_migration import net_of_moves, unexplained
from mrpop.settings.project import Project

COUNTRY = "the whole country"


def parents_of(population: Table, regions: Sequence[str], project: Project) -> dict[str, tuple[str, ...]]:
    """The regions of each parent, both in the order of the population."""
    if project.regions.parents is None:
        return {}
    if population.parents is None:
        problem, remedy = "`regions.parents` was not read with this table.", "Read it with the project."
        raise input_error("contradictory_settings", population.source, problem, remedy)
    parent_of, names = dict(population.parents.to_numpy()), set(regions)
    found: dict[str, tuple[str, ...]] = {}
    for region in regions:
        parent = parent_of[region] + PARENT_MARK * (parent_of[region] in names)
        found[parent] = (*found.get(parent, ()), region)
    for name, stated in project.outputs.areas.items():
        if set(found.get(name, stated)) != set(stated):
            problem = f"{quoted(name)} is already a parent, with other regions."
            raise input_error("bad_setting", f"outputs.areas.{name}", problem, "Rename this area.")
    return found


def has_two_levels(dataset: Dataset, project: Project) -> bool:
    """Whether the models are fitted to parents. Many regions with none have the country for their parent,
    unless the project has chosen a model for them."""
    flows, regions = dataset.internal_migration, len(dataset.regions)
    if flows is not None and (flows.has_corridors or needs_corridors(project)):
        return False
    if flows is None and not dataset.net:  # nothing is known of the areas' past
        return False
    if dataset.parents:
        return len(dataset.parents) < regions
    is_default = all(model.specification == "default" for _, model in project.models)
    return is_default and regions > project.constants.departure_regions


def upper_level(dataset: Dataset, project: Project) -> Dataset:
    """The sums of each parent's areas. Moves in and out of areas show only the parents' net migration."""
    names, parents = list(dataset.parents) or [COUNTRY], dataset.parent_index

    def summed(array: xr.DataArray) -> xr.DataArray:
        labels = {name: array[name].values for name in array.dims} | {"region": np.array(names)}
        return xr.DataArray(sum_by(array.values, parents, array.get_axis_num("region")), labels, array.dims)

    def all_summed(series: xr.Dataset) -> xr.Dataset:
        return xr.Dataset(
            {name: summed(own) if "region" in own.dims else own for name, own in series.items()}
        )

    def events(name: str, table: Events) -> Events:
        count, known = (summed(table.exposure.copy(data=own)) for own in known_events(name, table))
        exposure = summed(table.exposure)
        count = count * ratio(exposure.values, known.values, 1)
        is_unknown = (known == 0) & (exposure > 0) & (count == 0)
        return Events(count.where(~is_unknown), xr.zeros_like(count, bool), exposure, None, table.given)

    nets = dict(dataset.net)
    if dataset.internal_migration is not None:
        nets["net_internal"] = net_of_moves(dataset, project)
    gap = unexplained(dataset, project)
    return replace(
        dataset,
        population=summed(dataset.population),
        events={name: events(name, table) for name, table in dataset.events.items()},
        internal_migration=None,
        net={
            name: Net(with_usual(all_summed(net.totals), project.constants), all_summed(net.by_age))
            for name, net in nets.items()
            if len(names) > 1 or name != "net_internal"
        },
        gap=None if gap is None else all_summed(gap),
        streams={
            name: {key: events(name, own) for key, own in each.items()}
            for name, each in dataset.streams.items()
        },
        findings=(),
        parents={},
        groups={},
    )
