"""Pulling the projection part of the way towards an extrapolation of each region's share of the nation.

A mean of a cohort-component projection and a damped extrapolation is usually better than either (Wilson 2016;
Tayman, Swanson and Baker 2021). The pull acts on migration between regions, so the accounts still balance.
"""

from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.selection import Geography
from mrpop.engine.step import Rates
from mrpop.settings.project import Project

NET_WEIGHT, GROSS_WEIGHT = 0.3, 0.1
"""An extrapolation has less to add where every flow is known in both directions."""
MEMORY = 20.0
"""Years over which the past loses its weight by a factor of e."""
FADING = 0.92
"""The share of its growth, against the nation's, that a region keeps from one year to the next."""
LARGEST_ATTRACTION = 0.3
MIGRATION = ("internal_migration", "immigration", "emigration")


def extrapolated_shares(dataset: Dataset, project: Project) -> Floats:
    """[year, region], from the first projected year. Gains add up, and losses compound."""
    totals = dataset.population.values.sum(axis=(2, 3)) + 1
    shares, dates = totals / totals.sum(axis=1, keepdims=True), dataset.population["year"].values
    length = np.diff(dates)[:, None]
    growth = np.diff(shares, axis=0) / np.maximum((shares[1:] + shares[:-1]) / 2, shares[-1]) / length
    usual = np.median(growth, axis=0)
    reach = 3 * np.median(np.abs(growth - usual), axis=0) if len(growth) > 4 else np.inf
    weights = (
        length * np.exp((dates[1:, None] - length / 2 - dates[-1]) / MEMORY) * _unmarked(dataset, project)
    )
    trend = ratio(
        np.sum(weights * np.clip(growth, usual - reach, usual + reach), axis=0), weights.sum(axis=0)
    )
    change = np.outer(np.cumsum(FADING ** np.arange(1, project.projection.horizon + 1)), trend)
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


def more_attraction(attraction: Floats, wanted: Floats, people: Floats, moves: Floats) -> Floats:
    """One step towards the `wanted` shares, given each region's `people` and its `moves` in and out."""
    step = ratio(wanted * people.sum() - people, moves) * (1 - ratio(moves, moves.sum()))
    return np.asarray(np.clip(attraction + step, -LARGEST_ATTRACTION, LARGEST_ATTRACTION))
