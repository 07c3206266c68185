"""One open age group for a table whose own changes between years or regions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import listed
from mrpop.core.tables import MISSING, PUBLISHED, SUPPRESSED, Table, typed

YOUNGEST_OPEN_AGE = 40
"""A lower open age is more likely a subtotal than the last group of a list."""


def with_one_open_age(table: Table) -> tuple[Table, list[Finding]]:
    """Everyone from the lowest open age up in one group, unless groups overlap in one place and year."""
    frame = table.frame
    labels = [label for label in frame["age"].unique() if label != TOTAL] if "age" in frame else []
    groups = {label: AgeGroup.from_label(label) for label in labels}
    open_ages = sorted(group.start for group in groups.values() if group.stop is None)
    if not open_ages or open_ages[0] < YOUNGEST_OPEN_AGE:
        return table, []
    lowest = AgeGroup(open_ages[0], None)
    oldest = [label for label, group in groups.items() if group.start >= lowest.start]
    if len(oldest) == 1:
        return table, []

    is_old, series = frame["age"].isin(oldest), [key for key in table.label_columns if key != "age"]
    ages = frame.loc[is_old, "age"].astype("str")
    rows = frame[is_old].assign(
        start=ages.map({label: group.start for label, group in groups.items()}),
        stop=ages.map({label: group.stop or np.inf for label, group in groups.items()}),
    )
    rows = rows.sort_values("start", kind="stable")
    by_series = rows.groupby(series, sort=False)
    gaps = rows["start"] - by_series["stop"].shift(fill_value=lowest.start)
    has_holes = (gaps > 0).any() or np.isfinite(by_series["stop"].max()).any()
    if (gaps < 0).any() or (has_holes and table.name == "population"):
        return table, []

    merged = summed(rows, series).assign(age=str(lowest))[frame.columns]
    frame = typed(pd.concat([frame[~is_old], merged]).sort_index().reset_index(drop=True))
    problem = f"the open age changes between {listed(open_ages)}, so {lowest} is used throughout."
    if lost := int((merged["status"] != PUBLISHED).sum()):
        problem += f" {lost:,} of its counts have an unpublished part, and so are unpublished."
    return replace(table, frame=frame), [Finding("note", "open_age", table.source, problem)]


def summed(rows: pd.DataFrame, series: list[str]) -> pd.DataFrame:
    """The first row of each series, with their sum. It stays suppressed if one part is and the rest are 0."""
    keys = [rows[key] for key in series]
    count = rows["count"].groupby(keys).transform("sum")
    hidden, missing = (
        (rows["status"] == each).groupby(keys).transform("sum") for each in (SUPPRESSED, MISSING)
    )
    is_small = (hidden == 1) & (missing == 0) & (count == 0)
    status = np.select([is_small, hidden + missing > 0], [SUPPRESSED, MISSING], PUBLISHED)
    return rows.assign(count=count.where(status == PUBLISHED), status=status)[~rows.duplicated(series)]
