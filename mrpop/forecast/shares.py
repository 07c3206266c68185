"""Pulling the projection part of the way towards an extrapolation of each region's share of the nation.

A mean of a cohort-component projection and a damped extrapolation is usually better than either (Wilson 2016;
Tayman, Swanson and Baker 2021). The pull acts on migration between regions, so the accounts still balance.
"""

from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats, outlying, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.selection import Geography
from mrpop.engine.step import Rates
from mrpop.forecast.series import damped
from mrpop.settings.project import Project

MIGRATION = ("internal_migration", "immigration", "emigration")


def weight_of_extrapolation(dataset: Dataset, project: Project) -> float:
    """Unless the project states it, only the default model of migration between regions is pulled."""
    if len(dataset.regions) == 1 or dataset.population.sizes["year"] == 1:
        return 0.0
    if project.projection.extrapolation is not None:
        return project.projection.extrapolation
    weight = project.constants.extrapolation_net if dataset.net else project.constants.extrapolation_gross
    return weight * (project.models.internal_migration.specification == "default")


def extrapolation(dataset: Dataset, project: Project) -> Floats:
    """Each region's share of the nation is pulled towards its fading trend.

    This gives that trend [year, region], from the first projected year. Gains add up, and losses compound.
    """
    constants, totals = project.constants, dataset.population.values.sum(axis=(2, 3)) + 1
    shares, dates = totals / totals.sum(axis=1, keepdims=True), dataset.population["year"].values
    length = np.diff(dates)[:, None]
    growth = np.diff(shares, axis=0) / np.maximum((shares[1:] + shares[:-1]) / 2, shares[-1]) / length
    if len(growth) > 4:
        usual = np.median(growth, axis=0)
        growth -= outlying(
            growth, usual, constants.extrapolation_outlier * np.median(np.abs(growth - usual), axis=0)
        )
    ago = dates[-1] - dates[1:, None] + length / 2
    weights = length * np.exp(-ago / constants.extrapolation_memory) * _unmarked(dataset, project)
    trend = ratio(np.sum(weights * growth, axis=0), weights.sum(axis=0))
    change = np.outer(
        damped(np.arange(1.0, project.projection.horizon + 1), constants.extrapolation_lasting), trend
    )
    ahead = shares[-1] * np.where(change > 0, 1 + change, np.exp(np.minimum(change, 0)))
    return np.asarray(ahead / ahead.sum(axis=1, keepdims=True))


def _unmarked(dataset: Dataset, project: Project) -> np.ndarray:
    """[interval between dates, region]: false where the project has set that migration aside."""
    dates, geography = dataset.population["year"].values, Geography(dataset.regions, project.outputs.areas)
    since = max(getattr(project.models, name).since or 0 for name in (*MIGRATION, *dataset.net))
    kept = np.repeat((dates[1:] >= min(since, dates[-1]))[:, None], len(dataset.regions), axis=1)
    for mark in project.judgement.shock_years:
        if set(mark.components) & set(MIGRATION):
            years = np.any([(dates[:-1] < year) & (year <= dates[1:]) for year in mark.years], axis=0)
            kept &= ~np.outer(years, geography.select(mark.regions, "judgement"))
    return kept


def attracted(rates: Rates, attraction: Floats) -> Rates:
    """With each region's pull raised, and its push lowered, by the log factor `attraction` [region]."""
    factor = np.exp(attraction)[:, None, None]
    return replace(rates, push=rates.push / factor, pull=rates.pull * factor)


def more_attraction(wanted: Floats, people: Floats, moves: Floats) -> Floats:
    """One step towards the `wanted` shares, given each region's `people` and its `moves` in and out."""
    return ratio(wanted * people.sum() - people, moves) * (1 - ratio(moves, moves.sum()))
