"""A study's tables as labelled arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import Floats, interpolation
from mrpop.core.findings import input_error
from mrpop.core.messages import amount, counted, did_you_mean, listed, quoted
from mrpop.core.tables import SUPPRESSED, Table
from mrpop.prepare.scope import period_offset
from mrpop.settings.study import LAST_YEAR, Study
from mrpop.studies.inquiry import Inquiry


@dataclass(frozen=True)
class Counts:
    values: xr.DataArray
    """[year, region (or origin and destination), perhaps age], with NaN where a count is not known."""
    source: str


def counts_of(inquiry: Inquiry[Any], name: str, *, by_age: bool = False) -> Counts:
    """A table within the study's years, regions and sex, summed over whatever else it is divided by."""
    study = inquiry.study
    if name not in inquiry.tables:
        problem = f"the study `{study.study.method}` needs the table `{name}`."
        raise input_error("missing_table", "tables", problem, f"Add `{name}: {{path: ...}}`.")
    table = inquiry.tables[name]
    frame, places = _in_scope(table, inquiry, by_age), table.region_columns
    dimensions = ["year", *places, *(column for column in ("age", "sex", "triangle") if column in frame)]
    labels = {column: frame[column].unique() for column in dimensions} | {
        "year": np.unique(frame["year"]),
        **dict.fromkeys(places, pd.unique(frame[places].to_numpy().ravel())),
    }
    if by_age:
        labels["age"] = _ordered_ages(list(labels["age"]), table.source)

    withheld = (frame["status"] == SUPPRESSED).any()
    rule = "missing" if name == "population" else study.tables.of_flow(name).absent
    are_zero = rule == "zero" or (rule is None and not withheld)
    grid = np.full([len(labels[column]) for column in dimensions], 0.0 if are_zero else np.nan)
    grid[tuple(pd.Index(labels[column]).get_indexer(frame[column]) for column in dimensions)] = frame["count"]
    values = xr.DataArray(grid, [(column, np.asarray(labels[column])) for column in dimensions])
    if are_zero and (absent := _absent(values, frame)):
        inquiry.note("absent_rows", table.source, f"{counted(absent, 'absent row')} counted as zero.")
    spare = [column for column in dimensions[len(places) + 1 :] if not (by_age and column == "age")]
    return Counts(_without_unknown(values.sum(spare, skipna=False), table, inquiry), table.source)


def _in_scope(table: Table, inquiry: Inquiry[Any], by_age: bool) -> pd.DataFrame:
    frame, settings, left_out = table.frame, inquiry.study.study, inquiry.study.regions.exclude
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))
    for column in ("age",) * by_age + ("sex",) * bool(settings.sex):
        if column not in frame:
            problem = f"there is no column `{column}`, which this study needs."
            raise input_error("missing_column", table.source, problem)
    if settings.sex:
        frame = frame[frame["sex"] == settings.sex]
    if table.name != "population":
        frame = frame[frame["year"].between(settings.since or 0, settings.until or LAST_YEAR)]
    excluded = frame[table.region_columns].isin(left_out).any(axis=1)
    if excluded.any():
        names = listed(name for name in left_out if name in frame[table.region_columns].values)
        count = amount(frame["count"][excluded].sum())
        inquiry.note(
            "excluded_region", table.source, f"left out {names}, with a count of {count} over all years."
        )
    if excluded.all():
        remedy = "Check `study.since`, `study.until`, `study.sex` and `regions.exclude`."
        raise input_error("empty_table", table.source, "no rows are left to study.", remedy)
    return frame[~excluded]


def _absent(values: xr.DataArray, frame: pd.DataFrame) -> int:
    """How many cells have no row, leaving aside any diagonal."""
    if "origin" not in frame:
        return int(values.size - len(frame))
    between = values.size - values.size // values.sizes["origin"]
    return int(between - (frame["origin"] != frame["destination"]).sum())


def _ordered_ages(labels: Sequence[str], source: str) -> list[str]:
    groups = sorted(age_groups(labels), key=lambda group: group.start)
    for younger, older in pairwise(groups):
        if younger.stop != older.start:
            problem = f"the age groups {younger} and {older} overlap, or leave a gap."
            raise input_error("age_groups", source, problem, "Give every age once.")
    return list(map(str, groups))


def _without_unknown(values: xr.DataArray, table: Table, inquiry: Inquiry[Any]) -> xr.DataArray:
    """Counts with no region, shared out in proportion to those that have one."""
    for place in table.region_columns:
        unknown = values[place].isin(inquiry.study.regions.unknown).values
        if not unknown.any():
            continue
        spare, values = values[{place: unknown}].sum(place), values[{place: ~unknown}]
        known = values.sum(place)
        values = values * (1 + spare / known.where(known > 0, np.inf))
        problem = f"a count of {amount(float(spare.sum()))} with no {place} was shared out in proportion"
        if stranded := float(spare.where(known == 0).sum()):
            problem += f", but for {amount(stranded)} in cells that had nothing else, which were left out"
        inquiry.note("unknown_region_shared", table.source, f"{problem}.")
    return values


def in_regions(counts: Counts, regions: Sequence[str], reference: str) -> xr.DataArray:
    """The counts in the order of `regions`, which are those of the table `reference`, and must be theirs."""
    places = [place for place in ("region", "origin", "destination") if place in counts.values.dims]
    own = list(counts.values[places[0]].values)
    for names, others, here, there in (
        (own, regions, counts.source, reference),
        (regions, own, reference, counts.source),
    ):
        if strangers := [name for name in names if name not in others]:
            remedy = did_you_mean(strangers[0], others) or "Add it there, or list it under `regions.exclude`."
            problem = f"{listed(map(quoted, strangers))} cannot be found in {there}."
            raise input_error("unknown_region", here, problem, remedy)
    return counts.values.sel({place: list(regions) for place in places})


def in_groups(values: xr.DataArray, groups: Sequence[AgeGroup]) -> xr.DataArray:
    """Counts summed into `groups`, each of which is made up of some of theirs."""
    starts = [group.start for group in age_groups(values["age"].values)]
    parts = [
        values.isel(age=[group.start <= start < (group.stop or np.inf) for start in starts])
        for group in groups
    ]
    summed = xr.concat([part.sum("age", skipna=False) for part in parts], "age")
    return summed.assign_coords(age=list(map(str, groups))).transpose(*values.dims)


def people_at_risk(population: Counts, name: str, years: Sequence[int], study: Study) -> xr.DataArray:
    """The population in the middle of each period of the table `name`: interpolated, or else the nearest."""
    settings = study.tables.of_flow(name)
    length, dates = settings.interval, population.values["year"].values
    middles = np.asarray(years) + period_offset(settings) - length / 2
    weights = interpolation(middles, dates)
    used = weights.any(axis=0)
    if (beyond := (middles < dates[0] - length / 2) | (middles > dates[-1] + length / 2)).any():
        problem = f"there is no population for the moves of {listed(np.asarray(years)[beyond])}."
        raise input_error(
            "missing_population", population.source, problem, "Set `study.since` or `study.until`."
        )
    values = population.values[used]
    if values.isnull().any():
        problem = f"there is no count for {first_cell(values.isnull())}."
        remedy = "Give it, or set `study.since` or `study.until`."
        raise input_error("missing_value", population.source, problem, remedy)
    return xr.DataArray(
        np.tensordot(weights[:, used], values.values, 1),
        [("year", list(years)), *(values[dimension] for dimension in values.dims[1:])],
    )


def first_cell(flagged: xr.DataArray) -> str:
    """`Nelson, 90+ in 2003`: the first cell that is true."""
    cell = flagged[tuple(np.argwhere(flagged.values)[0])]
    names = ", ".join(str(cell[name].item()) for name in flagged.dims if name != "year")
    return f"{names} in {cell['year'].item()}"


def warn_of_unknown(count: Floats, source: str, inquiry: Inquiry[Any]) -> None:
    """A likelihood has to pass over such counts."""
    if unknown := int(np.isnan(count).sum()):
        problem = f"the fit leaves out {counted(unknown, 'cell')} with no published count."
        remedy = "If they were withheld for being small, the estimates for small cells are too high."
        inquiry.warn("unpublished_counts", source, problem, remedy)
