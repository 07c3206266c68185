"""The parents of small areas."""

from collections.abc import Sequence

from mrpop.core.dataset import PARENT_MARK
from mrpop.core.findings import input_error
from mrpop.core.messages import quoted
from mrpop.core.tables import Table
from mrpop.settings.project import Project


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
