"""One component of change, as a model is given it."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Dataset, Events, Flows, Net
from mrpop.core.findings import input_error
from mrpop.core.parents import as_modelled
from mrpop.settings.models import ModelSettings
from mrpop.settings.project import Project

AnyTable = TypeVar("AnyTable", Events, Flows)

TABLES = {
    "immigration": "immigration",
    "emigration": "emigration",
    "mortality": "deaths",
    "fertility": "births",
}
"""The table of events behind each model, slowest model first."""


@dataclass(frozen=True)
class Component:
    name: str
    """Its name under `models` in the project file."""
    dataset: Dataset
    project: Project
    """Given small areas, a component takes the data set and project of their parents."""

    def __post_init__(self) -> None:
        dataset, project = as_modelled(self.dataset, self.project)
        object.__setattr__(self, "dataset", dataset)
        object.__setattr__(self, "project", project)

    @property
    def settings(self) -> ModelSettings:
        settings: ModelSettings = getattr(self.project.models, self.name)
        return settings

    @property
    def table(self) -> Events | Flows:
        """The periods of its table that a model is fitted to."""
        if self.name == "internal_migration" and self.dataset.internal_migration is not None:
            return recent(self.dataset.internal_migration, self.name, self.settings)
        return recent(self.dataset.events[TABLES[self.name]], self.name, self.settings)

    @property
    def net(self) -> Net:
        """The same, for a component of net migration."""
        net, since = self.dataset.net[self.name], self.settings.since
        if since is None:
            return net
        _require_period(net.totals["period"].values, self.name, since)
        first = min(since, net.by_age["period"].values[-1])
        return Net(net.totals.sel(period=slice(since, None)), net.by_age.sel(period=slice(first, None)))

    @property
    def years(self) -> Floats:
        """The ends of the years to forecast."""
        return self.dataset.base_year + np.arange(1.0, self.project.projection.horizon + 1)

    @property
    def population(self) -> Floats:
        """[region, sex, age]: the base population by single year of age."""
        return self.dataset.base


def model_names(dataset: Dataset) -> list[str]:
    """The models that a data set calls for, slowest first."""
    dataset = dataset.upper or dataset
    flows = ["internal_migration"] if dataset.internal_migration is not None else []
    return [*flows, *(name for name, table in TABLES.items() if table in dataset.events), *dataset.net]


def recent(table: AnyTable, model: str, settings: ModelSettings) -> AnyTable:
    """The table from `settings.since` on."""
    if settings.since is None:
        return table
    ends = table.exposure["period"].values
    _require_period(ends, model, settings.since)
    return in_periods(table, np.flatnonzero(ends >= settings.since))


def _require_period(ends: Floats, model: str, since: int) -> None:
    if ends[-1] < since:
        problem = f"is {since}, but the last period that can be used ends in {ends[-1]:g}."
        raise input_error("bad_setting", f"models.{model}.since", problem, "Give an earlier year.")


def in_periods(table: AnyTable, kept: Integers) -> AnyTable:
    """The table in only some of its periods, given by position."""
    arrays = {name: value for name, value in vars(table).items() if isinstance(value, xr.DataArray)}
    changes: dict[str, Any] = {name: array.isel(period=kept) for name, array in arrays.items()}
    if isinstance(table, Flows):
        hidden = table.hidden[table.hidden["period"].isin(kept)]
        changes["hidden"] = hidden.assign(period=np.searchsorted(kept, hidden["period"]))
    return replace(table, **changes)
