"""The rates and counts that a projection assumed, as tables that can be stated again."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from mrpop.core.arrays import SEXES, TOTAL, Floats, ratio
from mrpop.core.results import ASSUMED, ASSUMED_RATES, BASE_CORRECTION, OF
from mrpop.summary.long import rows
from mrpop.summary.record import Record
from mrpop.summary.statistics import describe
from mrpop.summary.survey import CELLS_AT_ONCE

PERCENTILES = (10, 90)
FIGURES = ("value", "p10", "p90")
DIGITS, DIGITS_IF_LARGE = 6, 4
"""Significant figures. More would only fill the disk."""
CRUDE = ", crude"
"""Ends the name of a watched rate for each region's people together."""
SMOOTHING = 5
"""The years over which the chance in a median of draws is averaged."""
_PARTS = {"group_changes": "to_group", "child_group": "child_group"}
_CLOSING = (("internal_in", "net_internal"), ("immigration", "net_international", "net_migration"))


def assumed_tables(record: Record) -> dict[str, pd.DataFrame]:
    """From what was watched."""
    survey, tables = record.survey, defaultdict(list)
    early = 1 + (BASE_CORRECTION in record.series["components"])  # it must not be drawn out over later years
    years = np.flatnonzero(record.tabled[1:] | (np.arange(len(record.watched)) < early))
    digits = DIGITS if record.tabled.all() else DIGITS_IF_LARGE
    regions = list(survey.rows.names[: survey.rows.regions])
    totals = _totals(record) if record.watched[0] else {}
    for name in (name for name in record.watched[0] if not name.endswith(CRUDE)):
        by_year = [record.watched[year][name] for year in years]
        if name in totals:
            by_year = [
                with_totals(*own, np.ones(())) for own in zip(by_year, totals[name][years], strict=True)
            ]
        figures = np.stack(by_year, axis=3, dtype=float)
        ages = np.array(survey.ages or [TOTAL])
        labels: dict[str, Collection[object]] = {
            "region": regions,
            "sex": SEXES if figures.shape[1] > 1 else [TOTAL],
            "age": ages,
        }
        kind, _, part = name.partition(OF)
        if kind == "child_group":
            labels = {"region": regions}
        elif name == "fertility":
            is_fertile = figures.max(axis=(0, 1, 3, 4)) > 1e-9
            is_fertile |= not is_fertile.any()
            figures, labels = figures[:, :, is_fertile], {"region": regions, "age": ages[is_fertile]}
        labels |= {_PARTS.get(kind, "stream"): [part]} if part else {}
        table = rows({**labels, "year": record.years[years + 1]})
        columns = _shortened(figures.reshape(-1, len(FIGURES)), digits).T
        if kind not in ("adjustment", "group_changes") or columns.any():
            tables[ASSUMED + kind].append(table.assign(**dict(zip(FIGURES, columns, strict=True))))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def _totals(record: Record) -> dict[str, Floats]:
    """[year, region], for each table of counts.

    The medians of a region's components do not quite add up to the change in its median population. Migration
    takes up the difference, so that the tables lead to the median population when they are stated again.
    """
    regions, median = record.survey.rows.regions, 1 + record.survey.percentiles.index(50)
    first, groups = record.watched[0], len(record.outline.divided) or 1

    def medians(name: str) -> Floats:
        return np.array([found[:regions, median] for found in record.series["components"][name].values()])

    def national(by_place: Floats) -> Floats:
        """For each place, of its own group."""
        return np.tile(by_place.reshape(len(by_place), -1, groups).sum(axis=1), regions // groups)

    totals = {name: medians(name) for name in first if not name.startswith((*ASSUMED_RATES, *_PARTS))}
    if record.shelf.draws == 1:
        return totals
    people = np.array([found[:regions, -1, -1, median] for found in record.people])
    events = {
        name: np.array([year[name + CRUDE] for year in record.watched]) * (people[1:] + people[:-1]) / 2
        for name in first
        if name + CRUDE in first
    }
    born = events.pop("fertility")
    joined = medians("births") + medians("group_in") if groups > 1 else born
    gained = joined - sum(events.values()) + sum(totals.values())
    lacking = uniform_filter1d(np.diff(people, axis=0) - gained, SMOOTHING, axis=0)
    within, abroad = (next((name for name in totals if name.startswith(names)), None) for names in _CLOSING)
    if within:
        excess = national(totals[within] + lacking - events.get("internal_out", 0))
        excess *= ratio(people[1:], national(people[1:]))
        totals[within], lacking = totals[within] + lacking - excess, excess
    if abroad:
        totals[abroad] = totals[abroad] + lacking
    return {
        name: own if name.startswith(("net_", "adjustment")) else own.clip(0) for name, own in totals.items()
    }


def middle(draws: Floats, weights: Floats, percentiles: tuple[float, ...] = ()) -> Floats:
    """The median and any `percentiles` [region, sex, age, statistic] of `draws` [draw, region, sex, age].

    Medians do not add up. So those of each region are scaled, or moved if they have signs, until their
    weighted sum is the median of the region's.
    """
    if not draws.any():
        return np.zeros((*draws.shape[1:], 1 + len(percentiles)))
    slabs = np.array_split(np.moveaxis(draws, 0, -1), -(-draws.size // CELLS_AT_ONCE))
    found = np.concatenate([describe(slab, (50, *percentiles))[..., 1:] for slab in slabs])
    return with_totals(
        found, np.median([np.sum(draw * weights, axis=(1, 2)) for draw in draws], axis=0), weights
    )


def with_totals(statistics: Floats, totals: Floats, weights: Floats) -> Floats:
    """`statistics` [region, sex, age, statistic], the first of which is to have these weighted `totals`."""
    is_signed = statistics.min() < 0
    size = np.abs(statistics).mean(axis=-1, keepdims=True) if is_signed else statistics
    lacking = totals - np.sum(statistics[..., 0] * weights, axis=(1, 2))
    share = ratio(lacking, np.sum(size[..., 0] * weights, axis=(1, 2)))
    return np.asarray(statistics + share[:, None, None, None] * size)


def _shortened(values: Floats, digits: int) -> Floats:
    """To so many `digits`, and to no more than ten decimals."""
    unit = 10.0 ** np.minimum(digits - 1 - np.floor(np.log10(np.abs(values) + 1e-20)), 10).clip(0)
    return np.asarray(np.rint(values * unit) / unit + 0.0)
