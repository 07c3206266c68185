"""Tables of assumptions as arrays: which figure speaks of which people, in each projected year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice

import numpy as np
import pandas as pd

from mrpop.assumptions.rows import refusal, rows_of
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.places import place_name, require_group
from mrpop.core.selection import Geography
from mrpop.core.tables import PARTS, Table
from mrpop.read.rate_tables import read_assumption
from mrpop.settings.assumptions import Assumption
from mrpop.settings.project import Project

UNSTATED = -1
PAIRS = {"group_changes": ("from_group", "to_group"), "child_group": ("group", "child_group")}


@dataclass(frozen=True)
class Statement:
    """One table. A series is the rows that have the same labels but for the year. Years count from 0."""

    name: str
    section: str
    """The part of the project file that has it."""
    settings: Assumption
    table: Table
    stream: str | None
    series: Integers
    """[place, sex, band], with a second axis for any destination or other group: which one covers each cell,
    or `UNSTATED`."""
    band: Integers
    """[age]: the ages of a band are all in the same rows."""
    values: Floats
    """[year, series]: on straight lines between the stated years, and level outside them."""
    first: Floats
    last: Floats
    """[series]: its first and last stated years."""
    rows: Integers
    """[series]: its first row in the file."""
    is_detailed: bool
    """Whether each row is for one region, one sex and some ages."""

    @property
    def place(self) -> str:
        return self.table.name


def read_statements(
    name: str, section: str, settings: Assumption, dataset: Dataset, project: Project
) -> list[Statement]:
    """One for each stream, or else one. `dataset` and `project` are in terms of places.

    Raises `InputError` for a row that is impossible, or that overlaps another.
    """
    table, totals = read_assumption(f"{section}.assumptions.{name}", settings, project)
    for column in (column for column in PAIRS.get(name, ()) if column not in table.frame):
        remedy = f"Say which it is, as in `{table.name}.columns: {{{column}: <heading>}}`."
        raise refusal(table.source, f"there is no column `{column}`.", remedy)
    if name == "child_group" and (table.frame[["sex", "age"]] != TOTAL).any(axis=None):
        raise refusal(table.source, "its shares are by sex or age.", "Give them for all of a group's births.")
    if "group" in settings.where and not dataset.divided:  # it only chose the rows
        table = replace(table, frame=table.frame.drop(columns="group", errors="ignore"))
    rows, notes = rows_of(name, table, settings, dataset.base.shape[-1] - 1)
    table = replace(table, remarks=(*table.remarks, *notes))
    streams = rows["stream"].astype(str) if "stream" in rows else pd.Series(TOTAL, rows.index)
    found = [
        _statement(name, section, settings, table, own.copy(), dataset, project)
        for _, own in rows.groupby(streams, sort=False)
    ]
    for one in found:
        _require_only_totals(totals, one.series, name, table.source)
    return found


def _statement(
    name: str,
    section: str,
    settings: Assumption,
    table: Table,
    rows: pd.DataFrame,
    dataset: Dataset,
    project: Project,
) -> Statement:
    ages, outlook = np.arange(dataset.base.shape[-1]), project.projection
    rows["ages"] = rows["start"] * (len(ages) + 1) + rows["stop"]
    places = _places(name, rows, table, dataset, project)
    keys = [*places, "sex", "ages"]
    rows["series"] = rows.groupby(keys, sort=False).ngroup()
    firsts = rows.drop_duplicates("series")

    labels = [firsts.drop_duplicates(key) for key in keys]
    within = (ages >= labels[-1][["start"]].to_numpy()) & (ages < labels[-1][["stop"]].to_numpy())
    in_bands, band = np.unique(within, axis=1, return_inverse=True)
    members = [
        *(_regions(own, key, places[key], table.source) for own, key in zip(labels, places, strict=False)),
        np.array([[label in (sex, TOTAL) for sex in SEXES] for label in labels[-2]["sex"]]),
        in_bands,
    ]
    series = _series(firsts, keys, members, table.source)

    years = rows["year"].fillna(outlook.base_year + 1) - (outlook.base_year + 1)
    values, first, last = _courses(rows.assign(year=years), outlook.horizon)
    if rows["year"].isna().all():
        last[:] = outlook.horizon
    is_detailed = (
        all((member.sum(axis=1) == 1).all() for member in members[:-2])
        and not (rows["sex"] == TOTAL).any()
        and not within.all(axis=1).any()
    )
    stream = next((label for label in rows.get("stream", [])[:1] if label != TOTAL), None)
    numbers = firsts["row"].to_numpy()
    return Statement(
        name, section, settings, table, stream, series, band, values, first, last, numbers, is_detailed
    )


def _places(
    name: str, rows: pd.DataFrame, table: Table, dataset: Dataset, project: Project
) -> dict[str, Geography]:
    """The columns that say where, with what their labels name. The first takes in the rows' groups."""
    first, groups = table.region_columns[0], dataset.divided
    for column in [column for column in PARTS if column in rows and column != "stream"]:
        for row in rows[rows[column] != TOTAL].drop_duplicates(column).to_dict("records"):
            require_group(row[column], groups, f"{table.source}, row {row['row']}")
    if (column := PAIRS.get(name, ["group"])[0]) in rows:
        pairs = zip(rows[first], rows[column], strict=True)
        rows[first] = [region if group == TOTAL else place_name(region, group) for region, group in pairs]
    areas = project.outputs.areas
    if name != "internal_migration":
        return {first: Geography(dataset.regions, areas)} | {
            key: Geography(groups, {}) for key in PAIRS.get(name, ())[1:]
        }
    regions = dict(islice(areas.items(), len(dataset.regions) // len(groups))) if groups else {}
    return {
        first: Geography(dataset.regions, regions),
        "destination": Geography(tuple(regions) or dataset.regions, {}),
    }


def _regions(rows: pd.DataFrame, key: str, geography: Geography, source: str) -> np.ndarray:
    """[label, region]."""
    places = [f"{source}, row {row}" for row in rows["row"]]
    if key != "region" and TOTAL in list(rows[key]):
        problem = f"its `{key}` is a total."
        remedy = "Name one. Totals of moves go under `internal_in` and `internal_out`."
        raise refusal(places[list(rows[key]).index(TOTAL)], problem, remedy)
    return np.array(
        [geography.select([label], place) for label, place in zip(rows[key], places, strict=True)]
    )


def _series(
    firsts: pd.DataFrame, keys: Sequence[str], members: Sequence[np.ndarray], source: str
) -> Integers:
    """The series of each cell, from the first row of each, and the `members` [label, cell] of each key."""
    positions = tuple(pd.factorize(firsts[key])[0] for key in keys)

    def by_cell(by_series: Floats | float) -> Floats:
        by_label = np.zeros([len(member) for member in members])
        by_label[positions] = by_series
        return reduce(lambda cells, member: np.tensordot(cells, member * 1.0, (0, 0)), members, by_label)

    for cell in np.argwhere(by_cell(1) > 1)[:1]:
        covers = [member[own, at] for member, own, at in zip(members, positions, cell, strict=True)]
        one, other = sorted(firsts.loc[np.all(covers, axis=0), "row"])[:2]
        remedy = "Give each person one figure, with the same regions and age groups in every year."
        raise refusal(f"{source}, row {other}", f"it overlaps row {one}: some people are in both.", remedy)
    return np.rint(by_cell(np.arange(1, len(firsts) + 1, dtype=float))).astype(np.int64) + UNSTATED


def _require_only_totals(totals: dict[str, int], series: Integers, name: str, source: str) -> None:
    """The reader passes over the totals among details. That is right only if the details are all there."""
    is_stated = series != UNSTATED
    places = is_stated.any(axis=(-2, -1))
    whole = {"region": places, "group": places, "sex": is_stated.any(axis=(0, -1))}
    for key, row in totals.items():
        if series.ndim == 3 and key in whole and not whole[key].all() and (name, key) != ("fertility", "sex"):
            problem = f"this total over `{key}` overlaps other rows, which give only some of its parts."
            raise refusal(f"{source}, row {row}", problem, "Give the total or all of its parts.")


def _courses(rows: pd.DataFrame, horizon: int) -> tuple[Floats, Floats, Floats]:
    """`values`, `first` and `last`. All series are laid end to end, so that one interpolation serves."""
    rows = rows.sort_values(["series", "year"])
    first, last = (rows.groupby("series")["year"].agg(end).to_numpy(copy=True) for end in ("min", "max"))
    stride = last.max() - first.min() + 1
    times = np.clip(np.arange(horizon)[:, None], first, last) + stride * np.arange(len(first))
    values = np.interp(times, rows["year"] + stride * rows["series"], rows["value"])
    return values, first.clip(0), last.clip(0)
