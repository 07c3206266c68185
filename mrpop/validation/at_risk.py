"""Whether there were people for each event to happen to."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import SEXES, Floats
from mrpop.core.findings import Finding, InputError
from mrpop.core.messages import amount, cell_name, counted, for_rows
from mrpop.core.schedules import LAST_AGE
from mrpop.core.tables import Table
from mrpop.prepare.incomplete.given import is_detailed
from mrpop.prepare.population import Population, with_exposure
from mrpop.settings.project import Project
from mrpop.settings.tables import FlowSettings

NEARBY_AGES = 5
"""People within this many years of age are taken as able to have passed through an empty cell."""
MOST_UNSEEN = 10
"""The most people who plausibly pass through one cell without being in it at either date."""
PASSING = 2
"""So many may come and go in any inhabited place with no trace in the tables, as they do in a hamlet."""

_EXITS = {
    "births": "births to mothers",
    "deaths": "deaths",
    "emigration": "emigrants",
    "internal_out": "departures",
    "internal_migration": "moves",
}
_ENTRIES = {
    "births": "region",
    "immigration": "region",
    "internal_in": "region",
    "internal_migration": "destination",
}


def check_people_at_risk(
    tables: Mapping[str, Table], population: Population, project: Project
) -> list[Finding]:
    """Events where the population is 0: a warning if people could have gone uncounted, else an error.

    An annual table with no year that the population covers is an error too.
    """
    transitions = project.tables.internal_migration.measure == "transitions"
    not_annual = {"population", "internal_migration"} if transitions else {"population"}
    annual = {name: table for name, table in tables.items() if name not in not_annual}
    detailed = {
        name: table for name, table in annual.items() if is_detailed(table, project.tables.of_flow(name))
    }
    findings = list[Finding]()
    for name, whole in annual.items():
        settings = project.tables.of_flow(name)
        try:
            table, _ = with_exposure(whole, settings, population)
        except InputError as error:
            findings += error.findings
            continue
        if name in _EXITS and name in detailed and not population.lacks:
            findings += _check(table, settings, population, detailed)
    return findings


def _check(
    table: Table, settings: FlowSettings, population: Population, tables: Mapping[str, Table]
) -> list[Finding]:
    rows = table.frame.assign(home=table.frame[table.region_columns[0]])
    if table.name == "births":
        rows = rows.assign(sex=SEXES[0])
    counted_at_home = (rows["count"] > 0) & rows["home"].isin(population.regions)
    if table.name == "internal_migration":
        counted_at_home &= rows["origin"] != rows["destination"]
    rows = rows[counted_at_home & (_people(rows, settings, population, margin=0) == 0)]
    if rows.empty:
        return []

    # Twice the mean of the two dates, so that someone seen at only one of them counts as one.
    nearby = 2 * _people(rows, settings, population, margin=NEARBY_AGES) + _entries(rows, tables)
    is_inhabited = _people(rows, settings, population, margin=LAST_AGE) > 0
    nearby = np.maximum(nearby, PASSING * is_inhabited)
    possible = rows["count"] <= np.minimum(nearby, MOST_UNSEEN) + _rounding_base(population)
    findings = for_rows(rows[~possible], table.source, partial(_impossible, table))
    if possible.any():
        first = rows[possible].head(1).to_dict("records")[0]
        problem = (
            f"the population is 0 for {counted(int(possible.sum()), 'row')} with {_EXITS[table.name]}, "
            f"such as row {first['row']} ({cell_name(first)})."
        )
        remedy = "Rounding, or people passing through between two dates, can explain so few."
        findings.append(Finding("warning", "nobody_at_risk", table.source, problem, remedy))
    return findings


def _people(rows: pd.DataFrame, settings: FlowSettings, population: Population, margin: int) -> Floats:
    """The person-years in each row's region, sex and year, within `margin` years of its age."""
    year, years = pd.factorize(rows["year"])
    age, labels = pd.factorize(rows["age"])
    open_age = population.ages[-1].start
    groups = [
        AgeGroup(min(max(group.start - margin, 0), open_age), group.stop and group.stop + margin)
        for group in age_groups(labels)
    ]
    region, sex = (
        pd.Index(population.regions).get_indexer(rows["home"]),
        pd.Index(SEXES).get_indexer(rows["sex"]),
    )
    return np.asarray(population.person_years(years.to_numpy(), settings, groups)[year, region, sex, age])


def _entries(rows: pd.DataFrame, tables: Mapping[str, Table]) -> pd.Series:
    """The people who were born in or moved to each row's region, in its year and at about its age."""
    total = pd.Series(0.0, rows.index)
    wanted = rows[["home", "year", "age"]].reset_index(names="wanted")
    for name in _ENTRIES.keys() & tables.keys():
        frame = tables[name].frame.assign(age="0") if name == "births" else tables[name].frame
        entries = frame.groupby([frame[_ENTRIES[name]].rename("home"), "year", "age"])["count"].sum()
        pairs = wanted.merge(entries.reset_index(), on=["home", "year"], suffixes=("", "_at_entry"))
        near = (_first_age(pairs["age"]) - _first_age(pairs["age_at_entry"])).abs() <= NEARBY_AGES
        total = total.add(pairs[near].groupby("wanted")["count"].sum(), fill_value=0)
    return total


def _first_age(labels: pd.Series) -> pd.Series:
    return (
        labels.astype("str")
        .map({label: AgeGroup.from_label(label).start for label in labels.unique()})
        .astype(int)
    )


def _rounding_base(population: Population) -> int:
    """The usual base of rounding that every count is a multiple of, or 0."""
    return next((base for base in (10, 5, 3) if not (population.counts % base).any()), 0)


def _impossible(table: Table, row: dict[str, Any]) -> Finding:
    problem = (
        f"{amount(row['count'])} {_EXITS[table.name]} for {cell_name(row)}, but the population there is 0."
    )
    remedy = "Check this row and the population table, or use wider age groups in both."
    return Finding("error", "nobody_at_risk", f"{table.source}, row {row['row']}", problem, remedy)
