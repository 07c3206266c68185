"""Population groups and streams of migration, from the tables that are divided among them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, age_groups, bands, membership
from mrpop.core.arrays import SEXES, TOTAL, Floats, ratio
from mrpop.core.dataset import Dataset, Events
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import counted, did_you_mean, listed, quoted
from mrpop.core.tables import PARTS, PUBLISHED, Table, typed
from mrpop.prepare.open_ages import summed
from mrpop.prepare.scope import period_ends
from mrpop.settings.project import Project

MOST_PARTS = 30
RECENT_YEARS = 5
"""Changes of group, and children's groups, are measured over so many."""


def with_parts(
    dataset: Dataset,
    tables: Mapping[str, Table],
    project: Project,
    prepare: Callable[[Mapping[str, Table], Project], Dataset],
) -> Dataset:
    """The `dataset` of the summed `tables`, with its groups and streams. `prepare` makes one for a group."""
    names = _labels(tables["population"], "group", dataset.base_year)
    findings = _checked(tables, names, dataset, project)
    streams = {
        name: _streams(tables[name], dataset, project)
        for name in ("immigration", "emigration")
        if name in tables and name in dataset.events and len(_labels(tables[name], "stream")) > 1
    }
    dataset = replace(dataset, streams=streams, findings=(*dataset.findings, *findings))
    if not names:
        return dataset
    by_group = {name: table for name, table in tables.items() if _labels(table, "group")}
    own = project.projecting(closed=not dataset.is_open)
    groups = {
        group: prepare({name: _of_group(table, group) for name, table in by_group.items()}, own)
        for group in names
    }
    dataset = replace(dataset, groups=groups)
    changes, children = (
        _transfers(tables[name], pair, dataset, project)
        if name in tables and _labels(tables[name], pair[1])
        else None
        for name, pair in (
            ("group_changes", ("from_group", "to_group")),
            ("births", ("group", "child_group")),
        )
    )
    if changes is not None:
        changes *= 1 - np.eye(len(names))[..., None, None]
    return replace(dataset, changes=changes, children=None if children is None else children.sum(axis=(3, 4)))


def _labels(table: Table, column: str, year: int | None = None) -> list[str]:
    """In the table's order, and perhaps only those of one `year`."""
    if table.parts is None or column not in table.parts:
        return []
    rows = table.parts if year is None else table.parts[table.parts["year"] == year]
    return [label for label in rows[column].unique() if label != TOTAL]


def _checked(
    tables: Mapping[str, Table], names: Sequence[str], dataset: Dataset, project: Project
) -> list[Finding]:
    """Raises `InputError` for a group that the base population lacks. Gives the warnings."""
    errors = []
    for table in tables.values():
        known = table.finest[table.finest["year"] <= dataset.base_year]
        for column in (column for column in PARTS if _labels(table, column)):
            if len(found := _labels(table, column)) > MOST_PARTS:
                problem = f"`{column}` has {len(found):,} labels, but at most {MOST_PARTS} can be projected."
                errors.append(
                    Finding("error", "too_many_groups", table.source, problem, "Merge some, or `sum` them.")
                )
                continue
            strangers = known[~known[column].isin([*names, TOTAL]) & (column != "stream")]
            for row in strangers.drop_duplicates(column).to_dict("records"):
                problem = f"the group {quoted(row[column])} is not in the population of {dataset.base_year}."
                others = (
                    f"Its groups are {listed(names)}."
                    if names
                    else f"Add the table up with `sum: [{column}]`."
                )
                place = f"{table.source}, row {row['row']}"
                errors.append(
                    Finding(
                        "error", "unknown_group", place, problem, did_you_mean(row[column], names) or others
                    )
                )
        if (
            table.name != "population"
            and table.parts is not None
            and project.tables.of_flow(table.name).holds_rates
        ):
            problem = "its rates are by group or stream, and cannot be added up to each region's."
            errors.append(Finding("error", "contradictory_settings", table.source, problem, "Give counts."))
    for name, pair in (("group_changes", ("from_group", "to_group")), ("births", ("group",))):
        is_needed = name in tables and (name != "births" or _labels(tables[name], "child_group"))
        for column in (column for column in pair if is_needed and not _labels(tables[name], column)):
            remedy = f"Say which it is, as in `tables.{name}.columns: {{{column}: <heading>}}`."
            errors.append(
                Finding(
                    "error", "missing_column", tables[name].source, f"there is no column `{column}`.", remedy
                )
            )
    if errors:
        raise InputError(errors)
    return _absent_people(tables["population"], names, dataset) if names else []


def _absent_people(population: Table, names: Sequence[str], dataset: Dataset) -> list[Finding]:
    """A group may have no rows where it has no people, but it must be counted at every date."""
    rows = population.finest[population.finest["year"] <= dataset.base_year]
    for group, year in (
        pair for pair, size in rows.groupby(["group", "year"], observed=False).size().items() if not size
    ):
        if group in names:
            problem = f"the group {quoted(group)} has no rows for {year}."
            remedy = "Merge it with another by `rename` and `sum`, or leave that year out with `drop`."
            raise input_error("incomplete_population", population.source, problem, remedy)
    absent = len(names) * int((population.frame["year"] <= dataset.base_year).sum()) - len(rows)
    problem = f"{counted(absent, 'cell')} of some groups have no row, which was taken as nobody."
    return [Finding("warning", "absent_group", population.source, problem, "Check that none was lost.")] * (
        absent > 0
    )


def _of_group(table: Table, group: str) -> Table:
    """With a row for each of the summed table's. One that the group lacks is zero."""
    keys, own = table.label_columns, table.finest[table.finest["group"] == group]
    if own.duplicated(keys).any():
        own = summed(own, keys)
    rows = table.frame[[*keys, "row"]].merge(own[[*keys, "count", "status"]], "left", keys)
    is_absent = rows["status"].isna()
    rows = rows.assign(count=rows["count"].mask(is_absent, 0), status=rows["status"].fillna(PUBLISHED))
    return replace(
        table, frame=typed(rows), source=f"{table.source}, group {group}", parts=None, parents=None
    )


def _streams(table: Table, dataset: Dataset, project: Project) -> dict[str, Events]:
    """Each takes its share of the completed total, in as much detail as the table has."""
    total, rows, settings = dataset.events[table.name], table.finest, project.tables.of_flow(table.name)
    periods, groups = total.count["period"].values, age_groups(total.count["age"].values)
    rows = rows[period_ends(rows["year"].to_numpy(), settings) <= dataset.base_year]
    years, ends = np.unique(period_ends(rows["year"].to_numpy(), settings), return_inverse=True)
    nearest = np.eye(len(years))[
        np.abs(years - settings.interval / 2 - periods[:, None] + 0.5).argmin(axis=1)
    ]
    names, counts = _labels(table, "stream"), rows["count"].fillna(0).to_numpy()
    weights = []
    for name in names:
        own = counts * (rows["stream"] == name).to_numpy()
        by_cell = _by_cell(rows, own, ends, np.ones(total.count.shape[1:]), dataset.regions, groups)
        weights.append(np.tensordot(nearest, by_cell, 1) + 1e-9 * (own.sum() + 1) / (counts.sum() + 1))
    shares = np.array(weights) / np.sum(weights, axis=0)
    return {
        name: replace(total, count=total.count * share) for name, share in zip(names, shares, strict=True)
    }


def _transfers(table: Table, pair: tuple[str, str], dataset: Dataset, project: Project) -> Floats:
    """People a year [region, group, other group, sex, age] lately. What the table does not say of them is
    as in the first group's population."""
    settings, rows = project.tables.of_flow(table.name), table.finest
    ends = period_ends(rows["year"].to_numpy(), settings)
    if not (is_known := ends <= dataset.base_year).any():
        problem = f"it has no period that ends by the base year, {dataset.base_year}."
        raise input_error("no_overlap", table.source, problem, "Check its years and `year_label`.")
    rows = rows[is_known & (ends > ends[is_known].max() - RECENT_YEARS)]
    if table.name == "births":
        rows = rows.drop(columns=["age", "sex"], errors="ignore")
    counts = rows["count"].fillna(0).to_numpy() / (rows["year"].nunique() * settings.interval)
    found = np.zeros((len(dataset.regions), *[len(dataset.groups)] * 2, *dataset.base.shape[1:]))
    ages, names = bands(found.shape[-1] - 1, 1), list(dataset.groups)
    for (old, new), own in rows.reset_index(drop=True).groupby(list(pair)):
        people, same = dataset.groups[old].base + 1e-9, np.zeros(len(own), int)
        by_cell = _by_cell(own, counts[own.index], same, people, dataset.regions, ages)
        found[:, names.index(old), names.index(new)] = by_cell[0]
    return found


def _by_cell(
    rows: pd.DataFrame,
    counts: Floats,
    periods: np.ndarray,
    weights: Floats,
    regions: Sequence[str],
    groups: Sequence[AgeGroup],
) -> Floats:
    """[period, region, sex, group]: each row's count, spread over its cells by their `weights`."""
    (places, sexes, ages), (at, of_sex, of_age) = zip(
        *(
            pd.factorize(rows.get(key, pd.Series(TOTAL, rows.index)).astype(str))[::-1]
            for key in ("region", "sex", "age")
        ),
        strict=True,
    )
    oldest = max(groups[-1].start, 130)
    members = (
        np.array([np.isin(regions, [place]) | (place == TOTAL) for place in places], float),
        np.array([[label in (sex, TOTAL) for sex in SEXES] for label in sexes], float),
        membership(age_groups("0+" if age == TOTAL else age for age in ages), oldest).T
        @ membership(groups, oldest)
        > 0,
    )
    by_label = np.zeros((periods.max() + 1, len(places), len(sexes), len(ages)))
    np.add.at(by_label, (periods, at, of_sex, of_age), counts)
    each = ratio(by_label, np.einsum("rsa,ir,js,ka->ijk", weights, *members, optimize=True))
    return np.asarray(np.einsum("pijk,ir,js,ka->prsa", each, *members, optimize=True) * weights)
