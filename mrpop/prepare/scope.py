"""The rows that a forecast may use: nothing after the base year, and no excluded region."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import Floats, Integers
from mrpop.core.findings import Finding
from mrpop.core.messages import amount, listed
from mrpop.core.tables import Table
from mrpop.prepare.open_ages import with_one_open_age
from mrpop.settings.project import Project
from mrpop.settings.tables import FlowSettings


def period_offset(settings: FlowSettings) -> float:
    """The time from a flow's label to the end of its period."""
    return {"end": 0.0, "middle": 0.5, "start": 1.0}[settings.year_label] * settings.interval


def period_ends(years: Integers, settings: FlowSettings) -> Floats:
    """When the periods with these labels end."""
    return np.asarray(years + period_offset(settings), dtype=float)


def in_scope(tables: Mapping[str, Table], project: Project) -> tuple[dict[str, Table], list[Finding]]:
    """The tables without excluded regions and with one open age each, and notes on both.

    Rows whose date, or whose period's end, is after the base year go first.
    """
    scoped, notes = {}, []
    for name, table in tables.items():
        rows = table.frame
        offset = 0 if name == "population" else period_offset(project.tables.of_flow(name))
        known = (rows["year"] <= project.projection.base_year - offset).to_numpy()
        listed_ends = [rows[column].isin(project.regions.exclude) for column in table.region_columns]
        excluded = known & np.any(listed_ends, axis=0)
        scoped[name] = replace(table, frame=rows[known & ~excluded].reset_index(drop=True))
        if name == "population" or not project.tables.of_flow(name).holds_rates:
            scoped[name], merged = with_one_open_age(scoped[name])
            notes += merged
        if excluded.any():
            notes.append(
                Finding("note", "excluded_region", table.source, _left_out(table, rows[excluded], project))
            )
    return scoped, notes


def is_closed(names: Collection[str], regions: int, project: Project) -> bool:
    """Whether a project with these tables has no international migration."""
    if {"immigration", "emigration", "net_international", "net_migration"} & set(names):
        return False
    internal = regions == 1 or "internal_migration" in names or {"internal_in", "internal_out"} <= set(names)
    by_default = internal and {"births", "deaths"} <= set(names)
    return by_default if project.projection.closed is None else project.projection.closed


def regions_of(population: Table, project: Project) -> tuple[str, ...]:
    """The regions to project, in the order of the population table."""
    set_aside = {*project.regions.exclude, *project.regions.unknown}
    return tuple(region for region in population.frame["region"].unique() if region not in set_aside)


def _left_out(table: Table, rows: pd.DataFrame, project: Project) -> str:
    excluded = rows[table.region_columns].isin(project.regions.exclude)
    names = listed(
        name for name in project.regions.exclude if (rows[table.region_columns] == name).any(axis=None)
    )
    if table.name == "population":
        year = rows["year"].max()
        people = rows.loc[rows["year"] == year, "count"].sum()
        return f"{names} was left out, with a population of {amount(people)} in {year}."
    if table.name == "internal_migration":
        leaving = rows.loc[excluded["origin"] & ~excluded["destination"], "count"].sum()
        entering = rows.loc[~excluded["origin"] & excluded["destination"], "count"].sum()
        return f"{names} was left out, with {amount(entering)} moves to it and {amount(leaving)} from it."
    return f"{names} was left out, with a count of {amount(rows['count'].sum())} over all years."
