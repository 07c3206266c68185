"""Tables as arrays, each beside the counts that its population would lead one to expect."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, membership
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers, ratio
from mrpop.core.schedules import (
    LAST_AGE,
    standard_fertility,
    standard_migration,
    standard_mortality,
    survivorship,
)
from mrpop.core.tables import MISSING, NET_TABLES, Table
from mrpop.prepare.age_layout import table_groups
from mrpop.prepare.disclosure import PLAUSIBLE_THRESHOLD
from mrpop.prepare.incomplete.given import is_transitions, margin_rows
from mrpop.prepare.population import Population, with_exposure
from mrpop.read.totals import rounding_base
from mrpop.settings.tables import FlowSettings

Measures = dict[str, Any]
"""A row of the frame that a suite is run on."""

CHANCE = 4
"""Standard deviations of a Poisson count."""
MOST_CELLS = 2_000_000
"""A larger table of origins and destinations is seen from each end, and by corridor."""

# Schedules [sex, age]. They are low wherever real populations differ most, so it is safe to expect as much.
_AGES = np.tile(np.arange(LAST_AGE + 1), (2, 1))
_ALIVE = survivorship(standard_mortality(np.zeros(2)))
_FEW_SO_OLD = np.interp(_AGES, [60, 80, 100], [1, 0.3, 0.01])
_MIGRATION = standard_migration(LAST_AGE) * _FEW_SO_OLD
_SCHEDULES = {
    "births": np.outer([1, 0], standard_fertility(LAST_AGE) * np.where(abs(_AGES[0] - 30) <= 12, 1, 1e-4)),
    "deaths": standard_mortality(np.zeros(2)) * np.where(_AGES < 95, 1, 0.2),
    "stayers": _FEW_SO_OLD,
}


@dataclass(frozen=True)
class Counts:
    """One margin of a table. The arrays have a dimension for each of `axes`."""

    table: Table
    noun: str
    """What is counted: the table's name, or `stayers`."""
    axes: Mapping[str, Sequence[Any]]
    """The labels of `year`, then of the region, or origin and destination, and of `sex` and `age`."""
    observed: Floats
    """Without its sign, and zero where there is no count. Rates have been turned into counts."""
    exposure: Floats
    """Person-years, or zero where the count is unknown."""
    standard: Floats
    """The same person-years, weighted by a standard schedule of ages."""
    is_known: np.ndarray
    is_listed: np.ndarray
    is_stated: np.ndarray
    """Where there is no row, and the project says what that means."""
    hidden: float
    """The most that rounding or suppression can hide in one cell."""

    def summed(self, values: Floats, *kept: str) -> Floats:
        """Over the other axes, which keep a length of one."""
        others = tuple(place for place, axis in enumerate(self.axes) if axis not in kept)
        return np.asarray(values.sum(axis=others, keepdims=True))

    @property
    def at_most(self) -> Floats:
        """The counts, with all that may be hidden."""
        return np.asarray(np.where((self.observed == 0) & (self.standard > 0), self.hidden, self.observed))

    @property
    def region_axis(self) -> str:
        """Empty for the whole country."""
        return next((axis for axis in self.axes if axis in ("region", "origin", "destination")), "")

    @property
    def is_gross(self) -> bool:
        return self.noun not in NET_TABLES

    @property
    def names(self) -> Measures:
        noun = "people" if self.noun == "population" else self.noun.replace("_", " ")
        return {"place": self.table.source, "table": self.table.name, "noun": noun}


def fewest(counts: Floats) -> Floats:
    """The least mean that could give these counts by chance."""
    return np.asarray(np.maximum(np.sqrt(counts) - CHANCE / 2, 0) ** 2)


def most(counts: Floats) -> Floats:
    """The greatest mean that could give these counts by chance."""
    return np.asarray((np.sqrt(counts + 1) + CHANCE / 2) ** 2)


def apart(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
    """The least factor between the means of two counts, each given as its least and its most."""
    return np.asarray(np.maximum(fewest(first[0]) / most(second[1]), fewest(second[0]) / most(first[1])))


def population_counts(table: Table, population: Population) -> Counts:
    """Each region's size is taken as given, and only its sexes and ages are in question."""
    people = population.counts
    axes = {
        "year": list(population.years),
        "region": population.regions,
        "sex": SEXES,
        "age": population.ages,
    }
    shape = (_ALIVE * _FEW_SO_OLD**2) @ membership(population.ages, LAST_AGE)
    standard = people.sum(axis=(2, 3), keepdims=True) * shape / shape.sum()
    everywhere = np.ones(people.shape, bool)
    hidden = rounding_base(people.ravel()) - 1
    return Counts(
        table, table.name, axes, people, people, standard, everywhere, everywhere, ~everywhere, hidden
    )


def flow_counts(table: Table, settings: FlowSettings, population: Population) -> Iterator[Counts]:
    """Each margin of a flow, in the years for which it has rows. Raises `InputError` if there are none."""
    if not is_transitions(settings):  # which may have their own people at risk
        table, _ = with_exposure(table, settings, population)
    for margin in margin_rows(table):
        rows = margin.frame
        details = [axis for axis in ("sex", "age", "triangle") if axis in rows]
        if table.name != "internal_migration":
            is_national = (rows["region"] == TOTAL).all()
            yield _counts(margin, table.name, ["region"] * (not is_national) + details, settings, population)
            continue
        stays = rows["origin"] == rows["destination"]
        views = [["origin", "destination", *details]]
        if len(population.regions) ** 2 * rows[["year", *details]].nunique().prod() > MOST_CELLS:
            views = [["origin", *details], ["destination", *details], ["origin", "destination"]]
        for view in views:
            yield _counts(margin, table.name, view, settings, population)
        with_stayers = rows["year"].isin(rows.loc[stays & (rows["count"] > 0), "year"].unique())
        if is_transitions(settings) and with_stayers.any():
            stayers = replace(margin, frame=rows[with_stayers])
            yield _counts(stayers, "stayers", ["origin", *details], settings, population)


def _counts(
    table: Table, noun: str, view: Sequence[str], settings: FlowSettings, population: Population
) -> Counts:
    rows, regions = table.frame, population.regions
    labels = {"year": np.unique(rows["year"]).tolist(), "sex": SEXES, "age": _every_age(table)}
    labels |= (
        {"triangle": sorted({"Lower", "Upper", *rows["triangle"].unique()})} if "triangle" in rows else {}
    )
    axes: dict[str, Sequence[object]] = {axis: labels.get(axis, regions) for axis in ("year", *view)}
    shape = [len(its) for its in axes.values()]
    kept = np.all([rows[end].isin([*regions, TOTAL]) for end in table.region_columns], axis=0)
    if "origin" in rows:
        kept &= (rows["origin"] == rows["destination"]).to_numpy() == (noun == "stayers")
    rows = rows[kept]
    cell = np.ravel_multi_index([_positions(rows[axis], its) for axis, its in axes.items()], shape)

    def total(values: pd.Series | None) -> Floats:
        return np.bincount(cell, values, minlength=prod(shape)).reshape(shape).astype(float)

    counts = rows["count"].abs()
    is_listed, observed = total(None) > 0, total(counts.fillna(0))
    absent = settings.absent or ("missing" if settings.holds_rates and noun != "births" else None)
    is_stated = ~is_listed & (absent is not None)
    if noun == "births" and absent == "missing":  # beyond the table's ages, there are no rows to be absent
        at = list(axes).index("age")
        for end in (0, -1):
            np.moveaxis(is_stated, at, 0)[end] &= np.take(is_listed, end, at).any()
    is_known = (total(rows["status"] == MISSING) == 0) & ~(is_stated & (absent == "missing"))
    exposure, standard = _at_risk(noun, axes, labels["age"], settings, population)
    if settings.holds_rates:
        observed, hidden = observed * exposure, 0.0
    else:
        may_omit = counts.any() and noun not in NET_TABLES  # counts below the least that it shows
        least = min(counts[counts > 0].min(), PLAUSIBLE_THRESHOLD) if may_omit else 1
        hidden = max(settings.suppressed_below or least, rounding_base(counts.to_numpy())) - 1
    if noun == "internal_migration":
        hidden *= prod(len(labels.get(key, regions)) for key in table.label_columns if key not in axes)
    observed, exposure, standard = (array * is_known for array in (observed, exposure, standard))
    return Counts(table, noun, axes, observed, exposure, standard, is_known, is_listed, is_stated, hidden)


def _positions(column: pd.Series, labels: Sequence[object]) -> Integers:
    codes, found = pd.factorize(column)
    return np.asarray(pd.Index(map(str, labels)).get_indexer(found.astype("str"))[codes])


def _every_age(table: Table) -> list[AgeGroup]:
    """The table's groups, and one for each run of ages that they leave out."""
    edges = sorted({0, *(edge or 0 for group in table_groups(table) for edge in (group.start, group.stop))})
    return [AgeGroup(start, stop) for start, stop in zip(edges, [*edges[1:], None], strict=True)]


def _at_risk(
    noun: str,
    axes: Mapping[str, Sequence[object]],
    groups: Sequence[AgeGroup],
    settings: FlowSettings,
    population: Population,
) -> tuple[Floats, Floats]:
    """The `exposure` and `standard` of every cell. Within the open group, ages follow a life table."""
    open_age = population.ages[-1].start
    people = settings.interval * population.person_years(np.array(axes["year"]), settings, population.ages)
    within = membership(population.ages, LAST_AGE) * np.where(open_age > _AGES, 1, _ALIVE)[..., None]
    within = ratio(within, within.sum(axis=1, keepdims=True))  # [sex, age, the population's group]
    schedule = _SCHEDULES.get(noun, _MIGRATION)
    if noun == "births" and len(groups) > 1:  # no mother is in the population's open group
        schedule = schedule * (open_age > _AGES)
    if is_transitions(settings) and settings.age_at == "end":
        schedule = schedule * (settings.interval <= _AGES)
    exposed = np.outer([1, noun != "births" or len(groups) == 1], np.ones(LAST_AGE + 1))

    def spread(weights: Floats) -> Floats:
        by_group = np.swapaxes(within * weights[..., None], 1, 2) @ membership(groups, LAST_AGE)
        cells = np.einsum("yrsp,spg->yrsg", people, by_group, optimize=True)
        if noun == "births":  # the sex is the child's
            cells = np.repeat(cells.sum(axis=2, keepdims=True) / 2, 2, axis=2)
        has = (True, bool({"region", "origin", "destination"} & set(axes)), "sex" in axes, "age" in axes)
        cells = cells.sum(axis=tuple(np.flatnonzero(np.logical_not(has))))
        if "origin" in axes and "destination" in axes:
            sizes = population.counts[-1].sum(axis=(1, 2)) * (1 - np.eye(len(population.regions)))
            cells = np.einsum("yo...,od->yod...", cells, ratio(sizes, sizes.sum(axis=1, keepdims=True)))
        if triangles := len(axes.get("triangle", ())):
            cells = np.repeat(cells[..., None] / triangles, triangles, axis=-1)
        return np.asarray(cells)

    standard = spread(schedule)
    return spread(exposed), standard * ratio(people.sum(), standard.sum())
