"""Keeping small observed counts out of a release's public tables and draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.ages import age_groups
from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import parent_index
from mrpop.core.results import COMPARED_YEARS, COMPONENTS
from mrpop.core.selection import Geography, Mask, select_ages
from mrpop.release.groups import withheld_by_group
from mrpop.release.suppression import hide_regions, suppress
from mrpop.release.table_files import figure_columns
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Outputs, Question
from mrpop.summary.age_structure import age_structure
from mrpop.summary.record import SHARE

NUDGE = 1e-3
"""People moved between hidden cells, to see which indicators depend on them."""


@dataclass(frozen=True)
class Protection:
    """What is kept from the public. Places are regions, `Total` and areas."""

    threshold: int = 0
    cells: frozenset[tuple[str, str, str]] = frozenset()
    """Of the base year's population, by place, sex and age."""
    indicators: frozenset[tuple[str, str]] = frozenset()
    """Of the base year, by place and name."""
    withheld: frozenset[str] = frozenset()
    """Places whose whole population is hidden. So are all their projections, which would give it away."""
    questions: frozenset[str] = frozenset()
    """Those that look at a part of the base year's population, or at groups of which some are
    withheld, by their text."""
    by_age: frozenset[str] = frozenset()
    """Places whose projections by age are hidden too, because they did not start from stand-ins."""
    by_group: frozenset[str] | None = None
    """Places that have no figures by population group. With None, no group has a hidden cell either."""

    @property
    def is_needed(self) -> bool:
        return bool(self.cells) or self.by_group is not None

    members: Mask | None = field(default=None, compare=False)
    """[`Total` and then each area, region]."""


def find_protection(
    population: pd.DataFrame,
    outputs: Outputs,
    threshold: int,
    parents: Sequence[str] = (),
    groups: pd.DataFrame | None = None,
) -> Protection:
    """What must be hidden, given the tables of the population and of any `groups`. `parents` are among the
    areas of `outputs`."""
    if not threshold:
        return Protection()
    found = _of_regions(population, outputs, threshold, parents)
    if groups is None or not (
        found.cells or (groups.loc[groups["year"] == groups["year"].min(), "p50"] < threshold).any()
    ):
        return found
    regions = list(population["region"].unique())[:-1]
    by_group = withheld_by_group(groups, regions, found.withheld, outputs, threshold)
    asked = {one.text for one in outputs.questions if by_group and any(part.group for part in one.measures)}
    return replace(found, by_group=by_group, questions=found.questions | asked)


def _of_regions(
    population: pd.DataFrame, outputs: Outputs, threshold: int, parents: Sequence[str]
) -> Protection:
    base = population[
        (population["scenario"] == PRINCIPAL) & (population["year"] == population["year"].min())
    ]
    regions, sexes, ages = (list(base[column].unique()) for column in ("region", "sex", "age"))
    table = base["p50"].to_numpy().reshape(len(regions), len(sexes), len(ages))
    # A population without sexes or ages has one of them, which is also their total.
    table = np.repeat(np.repeat(table, 1 + (len(sexes) == 1), 1), 1 + (len(ages) == 1), 2)
    groups, sexes = age_groups(ages[:-1] or ["0+"]), sexes * (1 + (len(sexes) == 1))
    index = parent_index(regions[:-1], {name: outputs.areas[name] for name in parents}) if parents else None
    found = suppress(table[:-1, :-1, :-1], threshold, index)

    members = Geography(tuple(regions[:-1]), outputs.areas).members()
    named = [select_ages(name, groups, outputs.age_groups, "outputs") for name in outputs.age_groups]
    in_group = np.array(named, dtype=float).reshape(len(named), len(groups))

    def with_custom(cells: Floats) -> Floats:
        cells = np.concatenate([cells, np.tensordot(members, cells[:-1], 1)])
        return np.concatenate([cells, cells[..., :-1] @ in_group.T], axis=-1)

    people, shift = with_custom(table), with_custom(found.shift)
    hidden = (people < threshold) | (np.abs(shift) > 1e-9)
    places, labels = [*regions, *outputs.areas], [*(ages[:-1] or ages), TOTAL, *outputs.age_groups]
    true, nudged = (
        age_structure(cells[:, -1, : len(groups)], groups) if len(groups) > 1 else {}
        for cells in (people, people + NUDGE * shift)
    )
    return Protection(
        threshold,
        frozenset((places[place], sexes[sex], labels[age]) for place, sex, age in np.argwhere(hidden)),
        frozenset(
            (places[place], name)
            for name in true
            for place in np.flatnonzero(~np.isclose(true[name], nudged[name], rtol=1e-13, atol=0))
        ),
        frozenset(places[place] for place in np.flatnonzero(hidden[:, -1, len(groups)])),
        frozenset(one.text for one in outputs.questions if _looks_inside(one, base["year"].min(), outputs)),
        members=np.vstack([np.ones(len(regions) - 1), members]) > 0,
    )


def _looks_inside(question: Question, base_year: int, outputs: Outputs) -> bool:
    """The chance of a projected figure's being above a hidden count, say, would place that count. Derived
    measures use the stand-ins even in the base year."""
    return any(
        base_year in (measure.year, measure.since)
        and bool(measure.ages or measure.sex or measure.quantity not in ("population", *outputs.derived))
        for measure in question.measures
    )


def protect_tables(tables: Mapping[str, pd.DataFrame], protection: Protection) -> dict[str, pd.DataFrame]:
    """The tables, with NaN for every hidden figure."""
    past = _protected_past(tables, protection) if protection.threshold and "history" in tables else {}
    if not protection.is_needed:
        return {**tables, **past}
    base_year = tables["population"]["year"].min()

    def protected(table: pd.DataFrame) -> pd.DataFrame:
        if "question" in table:
            hidden = table["question"].isin(protection.questions) | bool(
                protection.withheld or protection.by_age
            )
        elif "scenario" in table:
            hidden, base = table["region"].isin(protection.withheld), table[table["year"] == base_year]
            if "age" in table:
                hidden |= (
                    table["region"].isin(protection.by_age)
                    & (table["age"] != TOTAL)
                    & (table["year"] > base_year)
                )
            if "group" in table or "from_group" in table:
                kind = table.reindex(columns=["indicator", "sex", "age"])
                is_whole = (kind["indicator"] == SHARE) | ((kind["sex"] == TOTAL) & (kind["age"] == TOTAL))
                hidden |= table["region"].isin(protection.by_group or ()) | (
                    (table["year"] == base_year) & ~is_whole
                )
            if "measure" in table:
                hidden |= table["region"].isin(protection.by_age)
            if table is tables.get("derived"):
                hidden[base.index[base["p50"] < protection.threshold]] = True
            for labels, secret in (
                (["region", "sex", "age"], protection.cells),
                (["region", "indicator"], protection.indicators),
            ):
                if set(labels) <= set(table):
                    hidden[
                        base.index[[row in secret for row in base[labels].itertuples(index=False, name=None)]]
                    ] = True
        else:
            return table
        return table.assign(**{column: table[column].mask(hidden) for column in figure_columns(table)})

    return {name: past[name] if name in past else protected(table) for name, table in tables.items()}


def _protected_past(tables: Mapping[str, pd.DataFrame], protection: Protection) -> dict[str, pd.DataFrame]:
    """A small count of events hides its place's whole year, since the other components and the change in the
    population would give it away. It also hides any explanation that starts from that year."""
    history, explained = tables["history"], tables["explained"]
    places, hidden = pd.Index(history["region"].unique()), np.zeros(len(history), bool)
    assert protection.members is not None
    regions = places[: protection.members.shape[1]]
    for rows in history.groupby("year").indices.values():
        year = history.iloc[rows]
        events = year[year["component"].isin(COMPONENTS) & (year["component"] != "adjustment")]
        counts = events.pivot(index="region", columns="component", values="value").reindex(regions).to_numpy()
        counts = counts[:, counts.any(axis=0)] * ~regions.isin(protection.withheld)[:, None]
        secret = places[hide_regions(counts, protection.members, protection.threshold)]
        hidden[rows] = year["region"].isin([*secret, *protection.withheld])
    lately = history["region"][hidden & (history["year"] > history["year"].max() - COMPARED_YEARS)]
    secrets = explained["region"].isin(lately) & (explained["part"] != "future")
    secrets |= explained["region"].isin(protection.withheld)
    return {
        "history": history.assign(value=history["value"].mask(hidden)),
        "explained": explained.assign(value=explained["value"].mask(secrets)),
    }


def protect_draws(draws: xr.DataArray, protection: Protection, base_year: int) -> xr.DataArray:
    """One variable of the draws, with NaN for the base year and for withheld places."""
    places = draws["region" if "region" in draws.dims else "place"]
    hidden = protection.withheld | (
        protection.by_age if {"age", "measure"} & set(draws.dims) else frozenset()
    )
    hidden |= (protection.by_group or frozenset()) if "group" in draws.dims else frozenset()
    return draws.where((draws["year"] != base_year) & ~places.isin(list(hidden)))
