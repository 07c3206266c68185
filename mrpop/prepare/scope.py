"""The rows that a forecast may use: nothing after the base year, and no excluded region."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import Floats, Integers
from mrpop.core.findings import Finding
from mrpop.core.messages import amount, listed
from mrpop.core.tables import Table
from mrpop.prepare.breaks import break_factors, spliced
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
    """The tables without excluded regions or stated breaks, and with one open age each; and notes on all.

    Rows whose date, or whose period's end, is after the base year go first.
    """
    scoped, notes = {}, []
    for name, table in tables.items():
        if name == "group_changes":  # they leave a region's people as they are
            continue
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
    if project.regions.breaks and "population" in scoped and len(scoped["population"].frame):
        factors, found = break_factors(scoped["population"], project.regions.breaks)
        scoped = {name: _without_breaks(table, factors, project) for name, table in scoped.items()}
        notes += found
    return scoped, notes


def _without_breaks(table: Table, factors: pd.DataFrame, project: Project) -> Table:
    years = table.frame["year"].to_numpy()
    if table.name == "population":
        return spliced(table, factors, years, years, of_rates=False)
    settings = project.tables.of_flow(table.name)
    ends = period_ends(years, settings)
    return spliced(table, factors, ends - settings.interval, ends, of_rates=settings.holds_rates)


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
