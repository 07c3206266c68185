"""Tables of assumptions as arrays: which figure speaks of which people, in each projected year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from mrpop.assumptions.rows import refusal, rows_of
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.core.selection import Geography
from mrpop.core.tables import Table
from mrpop.read.rate_tables import read_assumption
from mrpop.settings.assumptions import Assumption
from mrpop.settings.project import Project

UNSTATED = -1


@dataclass(frozen=True)
class Statement:
    """One table. A series is the rows that have the same labels but for the year. Years count from 0."""

    name: str
    section: str
    """The part of the project file that has it."""
    settings: Assumption
    table: Table
    series: Integers
    """[region, sex, band], or [origin, destination, sex, band]: which one covers each cell, or `UNSTATED`."""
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
    findings: tuple[Finding, ...]

    @property
    def place(self) -> str:
        return self.table.name


def statement(name: str, section: str, settings: Assumption, dataset: Dataset, project: Project) -> Statement:
    """Raises `InputError` for a row that is impossible, or that overlaps another."""
    table, totals = read_assumption(f"{section}.assumptions.{name}", settings, project)
    ages, outlook = np.arange(dataset.base.shape[-1]), project.projection
    rows, notes = rows_of(name, table, settings, len(ages) - 1)
    rows["ages"] = rows["start"] * (len(ages) + 1) + rows["stop"]
    keys = [*table.region_columns, "sex", "ages"]
    rows["series"] = rows.groupby(keys, sort=False).ngroup()
    firsts = rows.drop_duplicates("series")

    labels = [firsts.drop_duplicates(key) for key in keys]
    within = (ages >= labels[-1][["start"]].to_numpy()) & (ages < labels[-1][["stop"]].to_numpy())
    in_bands, band = np.unique(within, axis=1, return_inverse=True)
    geography = Geography(dataset.regions, project.outputs.areas if len(keys) == 3 else {})
    members = [
        *(_regions(own, key, geography, table.source) for own, key in zip(labels, keys[:-2], strict=False)),
        np.array([[label in (sex, TOTAL) for sex in SEXES] for label in labels[-2]["sex"]]),
        in_bands,
    ]
    series = _series(firsts, keys, members, table.source)
    _require_only_totals(totals, series, name, table.source)

    years = rows["year"].fillna(outlook.base_year + 1) - (outlook.base_year + 1)
    values, first, last = _courses(rows.assign(year=years), outlook.horizon)
    if rows["year"].isna().all():
        last[:] = outlook.horizon
    is_detailed = (
        all((member.sum(axis=1) == 1).all() for member in members[:-2])
        and not (rows["sex"] == TOTAL).any()
        and not within.all(axis=1).any()
    )
    found = (*table.remarks, *notes)
    numbers = firsts["row"].to_numpy()
    return Statement(
        name, section, settings, table, series, band, values, first, last, numbers, is_detailed, found
    )


def _regions(rows: pd.DataFrame, key: str, geography: Geography, source: str) -> np.ndarray:
    """[label, region]."""
    places = [f"{source}, row {row}" for row in rows["row"]]
    if key != "region" and TOTAL in list(rows[key]):
        problem = f"its `{key}` is the total of all regions."
        remedy = "Name one region, or state `internal_in` and `internal_out`."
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
    whole = {"region": is_stated.any(axis=(-2, -1)), "sex": is_stated.any(axis=(0, -1))}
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
