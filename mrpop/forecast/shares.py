"""Pulling the projection part of the way towards an extrapolation of each region's share of the nation.

A mean of a cohort-component projection and a damped extrapolation is usually better than either (Wilson 2016;
Tayman, Swanson and Baker 2021). The pull acts on migration between regions, so the accounts still balance.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.selection import Geography
from mrpop.engine.step import Rates
from mrpop.forecast.net.persistence import persistence
from mrpop.models.net.record import Record, set_aside
from mrpop.prepare.incomplete.net import with_usual
from mrpop.settings.project import Project

MIGRATION = ("internal_migration", "immigration", "emigration")


def weight_of_extrapolation(dataset: Dataset, project: Project) -> float:
    """Unless the project states it, only the default model of gross migration between regions is pulled."""
    if len(dataset.regions) == 1 or dataset.population.sizes["year"] == 1:
        return 0.0
    if project.projection.extrapolation is not None:
        return project.projection.extrapolation
    is_default = dataset.internal_migration and project.models.internal_migration.specification == "default"
    return project.constants.extrapolation_weight if is_default else 0.0


def extrapolation(dataset: Dataset, project: Project) -> Floats:
    """Each region's share of the nation is pulled towards what the learnt rule makes of its past growth.

    This gives those shares [year, region], from the first projected year. Gains add up, and losses compound.
    """
    sizes = dataset.population.sum(["sex", "age"])
    totals = set_aside(with_usual(growth_of(sizes), project.constants), _marked(dataset, project))
    record = Record.of("growth", totals, project.constants)
    change = persistence(record, project.projection.horizon).mean.cumsum(axis=0)
    ahead = (sizes.values[-1] + 1) * np.where(change > 0, 1 + change, np.exp(np.minimum(change, 0)))
    return np.asarray(ahead / ahead.sum(axis=1, keepdims=True))


def growth_of(sizes: xr.DataArray) -> xr.Dataset:
    """The change of a population [year, region], laid out as `Net.totals`."""
    dates, people, cells = sizes["year"].values, sizes.values, ("period", "region")
    change = (cells, np.diff(people, axis=0) / np.diff(dates)[:, None])
    variables = {"count": change, "exposure": (cells, (people[1:] + people[:-1]) / 2)}
    return xr.Dataset(variables | {"length": ("period", np.diff(dates))}, {"period": dates[1:]})


def _marked(dataset: Dataset, project: Project) -> np.ndarray:
    """[interval between dates, region]: whether the project has set that migration aside."""
    dates, geography = dataset.population["year"].values, Geography(dataset.regions, project.outputs.areas)
    names = (*MIGRATION, *dataset.net)
    since = max(getattr(project.models, name).since or 0 for name in names)
    marked = np.repeat((dates[1:] < min(since, dates[-1]))[:, None], len(dataset.regions), axis=1)
    for mark in project.judgement.shock_years:
        if set(mark.components) & set(names):
            years = np.any([(dates[:-1] < year) & (year <= dates[1:]) for year in mark.years], axis=0)
            marked |= np.outer(years, geography.select(mark.regions, "judgement"))
    return marked


def attracted(rates: Rates, attraction: Floats) -> Rates:
    """With each region's pull raised, and its push lowered, by the log factor `attraction` [region]."""
    factor = np.exp(attraction)[:, None, None]
    return replace(rates, push=rates.push / factor, pull=rates.pull * factor)


def more_attraction(wanted: Floats, people: Floats, moves: Floats) -> Floats:
    """One step towards the `wanted` shares, given each region's `people` and its `moves` in and out."""
    return ratio(wanted * people.sum() - people, moves) * (1 - ratio(moves, moves.sum()))
