"""Totals among the details: they are compared with the details' sums, and then left out."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import cell_name, counted, for_rows
from mrpop.read.cells.columns import cell_numbers, labels_of, same_region, stacked
from mrpop.read.cells.labels import UNKNOWN
from mrpop.read.sums import place_of

ROUNDING_BASES = (1000, 100, 50, 25, 10, 5, 3)
MOST_SHORT, FEW_SHORT = 0.1, 50
"""Details that fall short of their total by more than both this share and this count are refused."""


def has_totals(frame: pd.DataFrame, keys: Sequence[str]) -> bool:
    return bool(_with_totals(frame, keys) or _age_subtotals(frame))


def without_totals(
    frame: pd.DataFrame, keys: Sequence[str], source: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """The details, and how they compare with the totals. A column of nothing but totals is left alone."""
    margins = _with_totals(frame, keys)
    is_total = pd.DataFrame({key: frame[key] == TOTAL for key in margins}, frame.index)
    is_detail = ~is_total.any(axis=1).to_numpy(bool)
    compared, subtotal = [], np.zeros(len(frame), dtype=bool)
    for label, parts in _age_subtotals(frame).items():
        is_label, is_part = (frame["age"] == label).to_numpy(), frame["age"].isin(parts).to_numpy()
        rows = _compare(
            frame, is_label & is_detail, is_part & is_detail, [key for key in keys if key != "age"]
        )
        rows = rows[rows["parts"] > 0]  # where it has no parts, it is itself the detail
        subtotal |= frame.index.isin(rows.index) | (is_label & ~is_detail)
        compared.append(rows)
    is_detail = is_detail & ~subtotal

    for pattern in is_total[~is_detail & ~subtotal].drop_duplicates().itertuples(index=False, name=None):
        summed = [key for key, is_summed in zip(margins, pattern, strict=True) if is_summed]
        totals = (is_total.to_numpy() == np.array(pattern)).all(axis=1) & ~subtotal
        compared.append(_compare(frame, totals, is_detail, [key for key in keys if key not in summed]))
    details = frame[is_detail].reset_index(drop=True)
    if not any(map(len, compared)):
        return details, []
    return details, _findings(
        pd.concat(compared).sort_index(), rounding_base(details["count"].to_numpy()), source
    )


def finest_rows(frame: pd.DataFrame, keys: Sequence[str], source: str) -> tuple[pd.DataFrame, list[Finding]]:
    """As `without_totals`, but a year with no details keeps the totals that no finer ones add up to, such as
    the nation's by age and each region's for all ages."""
    margins = [key for key in _with_totals(frame, keys) if key in ("region", "age", "sex")]
    summed = sum(((frame[key] == TOTAL).to_numpy() << place for place, key in enumerate(margins)), 0)
    shapes = pd.DataFrame({"year": frame["year"], "summed": summed})[frame["count"].fillna(0) != 0]
    finest = {
        year: frozenset(one for one in found if not any(one != other == one & other for other in found))
        for year, found in shapes[shapes["year"] != TOTAL].groupby("year")["summed"].unique().items()
    }
    if not (coarse := {year: shape for year, shape in finest.items() if shape != {0}}):
        return without_totals(frame, keys, source)
    parts = [frame[~frame["year"].isin(coarse)]]
    for shape in sorted(set().union(*coarse.values())):
        years = [year for year in coarse if shape in coarse[year]]
        parts.append(frame[frame["year"].isin(years) & (summed & shape == shape)])
    found = [without_totals(part.reset_index(drop=True), keys, source) for part in parts if len(part)]
    return stacked([rows for rows, _ in found]), [finding for _, more in found for finding in more]


def _with_totals(frame: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if TOTAL in (labels := labels_of(frame[key])) and len(labels) > 1]


def _age_subtotals(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The age groups that narrower ones fill exactly, each with the narrowest of those."""
    if "age" not in frame:
        return {}
    groups = [
        AgeGroup.from_label(label) for label in labels_of(frame["age"]) if label not in (TOTAL, UNKNOWN)
    ]
    ends = {group: group.stop or np.inf for group in groups}
    found: dict[AgeGroup, list[AgeGroup]] = {}
    for group in sorted(groups, key=lambda group: (ends[group] - group.start, -group.start)):
        inside = [
            part
            for part in groups
            if part != group and part not in found and group.start <= part.start and ends[part] <= ends[group]
        ]
        inside.sort(key=lambda part: part.start)
        if [group.start, *(ends[part] for part in inside)] == [*(part.start for part in inside), ends[group]]:
            found[group] = inside
    return {str(group): list(map(str, parts)) for group, parts in found.items()}


def _compare(
    frame: pd.DataFrame, totals: np.ndarray, details: np.ndarray, keys: Sequence[str]
) -> pd.DataFrame:
    """The totals, each with the `sum` of its details, their number of `parts`, and how many are `hidden`."""
    numbers, count = cell_numbers(frame, keys), frame["count"].to_numpy()[details]
    wanted, position = np.unique(numbers[totals], return_inverse=True)
    belongs = pd.Index(wanted).get_indexer(numbers[details]) + 1

    def added(weights: np.ndarray | None) -> np.ndarray:
        return np.asarray(np.bincount(belongs, weights, minlength=len(wanted) + 1)[1:][position], dtype=float)

    stays = same_region(frame)[details] if "region" not in frame else np.zeros(len(count), dtype=bool)
    known = np.nan_to_num(count)
    return frame[totals].assign(
        sum=added(known),
        stays=added(known * stays),
        parts=added(None),
        hidden=added(np.isnan(count) & ~stays),
    )


def rounding_base(counts: np.ndarray) -> int:
    """The largest usual base of which all the counts are multiples."""
    counts = pd.unique(counts[np.isfinite(counts)])
    return next((base for base in ROUNDING_BASES if counts.any() and not (counts % base).any()), 1)


def _findings(totals: pd.DataFrame, base: int, source: str) -> list[Finding]:
    """Each count may be out by two thirds of the base, but errors in many counts mostly cancel.

    A total of moves may or may not include those within a region.
    """
    totals = totals[totals["count"].notna()]
    terms = totals["parts"] + 1
    slack = 2 / 3 * base * np.minimum(terms, 4 * np.sqrt(terms))
    alone = (totals["parts"] == 0) & (totals["count"] > slack)
    exceeded = totals["sum"] - totals["stays"] > totals["count"] + slack
    short = ~alone & (totals["hidden"] == 0) & (totals["sum"] < totals["count"] - slack)
    largest_first = totals[short].iloc[np.argsort((totals["sum"] - totals["count"])[short], kind="stable")]
    agree = len(totals) - int((alone | exceeded | short).sum())
    problem = f"{counted(len(totals), 'total')} served only as checks; {agree:,} agree with their details."
    return [
        *for_rows(totals[alone], source, _alone),
        *for_rows(totals[exceeded], source, partial(_mismatch, exceeded=True)),
        *for_rows(largest_first, source, partial(_mismatch, exceeded=False)),
        Finding("note", "totals_checked", source, problem),
    ]


def _alone(row: dict[str, Any]) -> Finding:
    problem = f"the total for {cell_name(row)} is {row['count']:,.10g}, but has no details."
    return Finding("error", "total_only", place_of(row), problem, "Add them, or leave it out with `drop`.")


def _mismatch(row: dict[str, Any], *, exceeded: bool) -> Finding:
    stated, added = (f"{row[column]:,.10g}" for column in ("count", "sum"))
    problem = f"the total for {cell_name(row)} is {stated}, but its details add up to {added}."
    if exceeded:
        remedy = "If a subtotal is among the details, leave it out with `drop`."
        return Finding("error", "total_exceeded", place_of(row), problem, remedy)
    # A download may hold only some of the regions in its total, but not some of the ages or sexes.
    is_regional = TOTAL not in (row.get(end) for end in ("region", "origin", "destination"))
    lacks_rows = is_regional and row["count"] - row["sum"] > max(MOST_SHORT * row["count"], FEW_SHORT)
    remedy = "Add the rows that are lacking, say what they mean with `absent`, or `drop` the total."
    return Finding("error" if lacks_rows else "warning", "total_not_reached", place_of(row), problem, remedy)
