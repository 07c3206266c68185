"""Totals among the details: they are compared with the details' sums, and then left out."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import cell_name, counted, for_rows
from mrpop.read.cells.columns import cell_numbers, labels_of, same_region, stacked
from mrpop.read.cells.labels import UNKNOWN
from mrpop.read.sums import place_of, require_distinct
from mrpop.read.tidy import Rows

ROUNDING_BASES = (1000, 100, 50, 25, 10, 5, 3)
MOST_SHORT, FEW_SHORT = 0.1, 50
"""Details that fall short of their total by more than both this share and this count are refused."""


def without_totals(rows: Rows) -> Rows:
    """Only the details. But a flow's year with none keeps the totals that no finer ones add up to, such as
    the nation's by age and each region's for all ages."""
    if not (_with_totals(rows.frame, rows.dimensions) or _age_subtotals(rows.frame)):
        return rows
    require_distinct(rows)
    parts = [rows.frame] if rows.name == "population" else _by_finest(rows.frame, rows.dimensions)
    found = [_details(part, rows.dimensions, rows.source) for part in parts if len(part)]
    # Rates do not add up to their totals.
    findings = [] if rows.settings.holds_rates else [finding for _, more in found for finding in more]
    if getattr(rows.settings, "absent", None) in ("suppressed", "missing"):  # details may well fall short
        findings = [finding for finding in findings if finding.check != "total_not_reached"]
    return rows.changed(stacked([details for details, _ in found]), *findings)


def _details(frame: pd.DataFrame, keys: Sequence[str], source: str) -> tuple[pd.DataFrame, list[Finding]]:
    """The details, and how they compare with the totals. A column of nothing but totals is left alone."""
    margins = _with_totals(frame, keys)
    is_total = pd.DataFrame({key: frame[key] == TOTAL for key in margins}, frame.index)
    is_detail = ~is_total.any(axis=1).to_numpy(bool)
    compared, subtotal = [], np.zeros(len(frame), dtype=bool)
    for label, parts in _age_subtotals(frame).items():
        is_label, is_part = (frame["age"] == label).to_numpy(), frame["age"].isin(parts).to_numpy()
        rows = _compare(frame, is_label & is_detail, is_part & is_detail, set(keys) - {"age"})
        rows = rows[rows["parts"] > 0]  # where it has no parts, it is itself the detail
        subtotal |= frame.index.isin(rows.index) | (is_label & ~is_detail)
        compared.append(rows)
    is_detail = is_detail & ~subtotal

    for pattern in is_total[~is_detail & ~subtotal].drop_duplicates().itertuples(index=False, name=None):
        summed = [key for key, is_summed in zip(margins, pattern, strict=True) if is_summed]
        totals = (is_total.to_numpy() == np.array(pattern)).all(axis=1) & ~subtotal
        compared.append(_compare(frame, totals, is_detail, set(keys) - set(summed)))
    details = frame[is_detail].reset_index(drop=True)
    if not any(map(len, compared)):
        return details, []
    base = rounding_base(details["count"].to_numpy())
    return details, _findings(pd.concat(compared).sort_index(), base, source)


def _by_finest(frame: pd.DataFrame, keys: Sequence[str]) -> list[pd.DataFrame]:
    """The years that have details; and for each finest kind of total in the others, the rows of that kind."""
    margins = [key for key in _with_totals(frame, keys) if key in ("region", "age", "sex")]
    summed = sum(((frame[key] == TOTAL).to_numpy() << place for place, key in enumerate(margins)), 0)
    shapes = pd.DataFrame({"year": frame["year"], "summed": summed})[frame["count"].fillna(0) != 0]
    finest = {
        year: frozenset(one for one in found if not any(one != other == one & other for other in found))
        for year, found in shapes[shapes["year"] != TOTAL].groupby("year")["summed"].unique().items()
    }
    coarse = {year: shape for year, shape in finest.items() if shape != {0}}
    parts = [frame[~frame["year"].isin(coarse)]]
    for shape in sorted(set().union(*coarse.values())):
        years = [year for year in coarse if shape in coarse[year]]
        parts.append(frame[frame["year"].isin(years) & (summed & shape == shape)])
    return parts


def _with_totals(frame: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if TOTAL in (labels := labels_of(frame[key])) and len(labels) > 1]


def _age_subtotals(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The age groups that narrower ones fill exactly, each with the narrowest of those."""
    if "age" not in frame:
        return {}
    labels = set(labels_of(frame["age"])) - {TOTAL, UNKNOWN}
    groups = sorted(map(AgeGroup.from_label, labels), key=lambda group: group.start)
    ends = {group: group.stop or np.inf for group in groups}
    found: dict[AgeGroup, list[AgeGroup]] = {}
    for group in sorted(groups, key=lambda group: (ends[group] - group.start, -group.start)):
        inside = [part for part in groups if group.start <= part.start and ends[part] <= ends[group]]
        inside = [part for part in inside if part != group and part not in found]
        if [group.start, *(ends[part] for part in inside)] == [*(part.start for part in inside), ends[group]]:
            found[group] = inside
    return {str(group): list(map(str, parts)) for group, parts in found.items()}


def _compare(frame: pd.DataFrame, totals: np.ndarray, details: np.ndarray, keys: set[str]) -> pd.DataFrame:
    """The totals, each with the `sum` of its details, their number of `parts`, and how many are `hidden`."""
    numbers, count = cell_numbers(frame, keys), frame["count"].to_numpy()[details]
    stays = same_region(frame)[details] if "region" not in frame else np.zeros(len(count), dtype=bool)
    terms = {"sum": count, "stays": count * stays, "parts": 1.0, "hidden": np.isnan(count) & ~stays}
    sums = pd.DataFrame(terms).groupby(numbers[details], sort=False).sum()
    return frame[totals].join(sums.reindex(numbers[totals], fill_value=0).set_axis(frame.index[totals]))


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
    faults = [for_rows(rows, source, _mismatch) for rows in (totals[alone], totals[exceeded], largest_first)]
    return [*chain(*faults), Finding("note", "totals_checked", source, problem)]


def _mismatch(row: dict[str, Any]) -> Finding:
    stated = f"the total for {cell_name(row)} is {row['count']:,.10g}"
    if not row["parts"] and row["count"] > 0:
        remedy = "Add them, or leave it out with `drop`."
        return Finding("error", "total_only", place_of(row), f"{stated}, but has no details.", remedy)
    problem = f"{stated}, but its details add up to {row['sum']:,.10g}."
    if row["sum"] > row["count"]:
        remedy = "If a subtotal is among the details, leave it out with `drop`."
        return Finding("error", "total_exceeded", place_of(row), problem, remedy)
    # A download may hold only some of the regions in its total, but not some of the ages or sexes.
    is_regional = TOTAL not in (row.get(end) for end in ("region", "origin", "destination"))
    lacks_rows = is_regional and row["count"] - row["sum"] > max(MOST_SHORT * row["count"], FEW_SHORT)
    remedy = "Add the rows that are lacking, say what they mean with `absent`, or `drop` the total."
    return Finding("error" if lacks_rows else "warning", "total_not_reached", place_of(row), problem, remedy)
