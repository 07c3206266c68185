"""The areas' past events, without what the project has set aside."""

from dataclasses import replace

import numpy as np

from mrpop.areas.departures import Departure, Observed, departure
from mrpop.core.ages import age_groups, bands
from mrpop.core.dataset import Dataset, Events, Flows, is_given
from mrpop.core.parents import as_net
from mrpop.core.results import NET_MIGRATION
from mrpop.forecast.net.rates import NetForecast, net_forecast
from mrpop.models.default.disturbances import net_marks
from mrpop.models.net.kind import counted_past
from mrpop.models.rates.component import TABLES, Component
from mrpop.prepare.small_counts import known_events
from mrpop.prepare.whole_migration import all_migration
from mrpop.settings.project import Project

TURNOVER = "internal_migration"


def departures(dataset: Dataset, project: Project) -> dict[str, Departure]:
    """By model, for each that the areas have events of. That of moves between them is of their turnover."""
    constants, parents, oldest = project.constants, dataset.parent_index, dataset.base.shape[-1] - 1
    pasts, doubts = _from_net_international(dataset, project), dict[str, float]()
    names = [name for name, table in TABLES.items() if table in dataset.events]
    for name in names + [TURNOVER] * (dataset.internal_migration is not None):
        component = Component(name, dataset.alone, project)
        table, kind = component.table, name if name in ("fertility", "mortality") else "migration"
        pasts[name] = _observed(name, table, ~net_marks(component))
        doubts[name] = getattr(constants, f"doubt_{kind}_region") * (not is_given(table, "region")[-1])
    return {
        name: departure(
            past,
            parents,
            oldest,
            constants,
            drift=getattr(constants, f"departure_{name}_drift", constants.departure_migration_drift),
            doubt=doubts.get(name, 0.0),
        )
        for name, past in pasts.items()
    }


def relative_migration(dataset: Dataset, project: Project) -> NetForecast:
    """The future of all the net migration of each area, beyond its parent's."""
    gross = [TURNOVER] * (dataset.internal_migration is not None)
    models = [
        *gross,
        *reversed(list(dataset.net)),
        *sorted({"immigration", "emigration"} & set(dataset.events)),
    ]
    whole = replace(dataset.alone, net={NET_MIGRATION: all_migration(dataset, project)})
    return net_forecast(
        counted_past(Component(NET_MIGRATION, whole, as_net(project, NET_MIGRATION, models))),
        dataset.base,
        project.projection.horizon,
        project.constants,
        parents=dataset.parent_index,
        has_ages="age" not in dataset.lacks,
    )


def _observed(name: str, table: Events | Flows, kept: np.ndarray) -> Observed:
    if isinstance(table, Events):
        count, exposure = known_events(TABLES[name], table)
    else:
        count, exposure = (table.departures.values + table.arrivals.values) / 2, table.exposure.values
    ends, groups = table.exposure["period"].values, age_groups(table.exposure["age"].values)
    return Observed(ends, groups, count * kept[..., None, None], exposure * kept[..., None, None])


def _from_net_international(dataset: Dataset, project: Project) -> dict[str, Observed]:
    """Arrivals and departures about the turnover that is assumed for the parents too."""
    if "net_international" not in dataset.net:
        return {}
    totals = Component("net_international", dataset.alone, project).net.totals
    count, exposure = (totals[name].values[..., None, None] for name in ("usual", "exposure"))
    turnover = project.constants.pool_international * exposure
    return {
        name: Observed(totals["period"].values, bands(0, 1), turnover + np.maximum(sign * count, 0), exposure)
        for name, sign in (("immigration", 1), ("emigration", -1))
    }
