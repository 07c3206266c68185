"""Counts whose age or sex is not known."""

import pandas as pd

from mrpop.core.findings import input_error
from mrpop.core.messages import amount, cell_name
from mrpop.core.tables import setting_of
from mrpop.read.cells.columns import stacked
from mrpop.read.cells.labels import UNKNOWN
from mrpop.read.sums import combined, place_of
from mrpop.read.tidy import Rows


def without_unknowns(rows: Rows) -> Rows:
    """Share them out or drop them, as the settings say. With no rule, there must be none but zeros."""
    for column in (column for column in ("age", "sex") if column in rows.keys):
        frame, check = rows.frame, f"unknown_{column}"
        if not (is_unknown := frame[column] == UNKNOWN).any():
            continue
        rows = rows.changed(frame[~is_unknown].reset_index(drop=True))
        if unpublished := int(frame.loc[is_unknown, "count"].isna().sum()):
            problem = f"unpublished counts of unknown {column} ({unpublished:,}) were left out."
            rows = rows.noted("note", f"{check}_left_out", problem)
        if (pending := frame[is_unknown & (frame["count"].fillna(0) != 0)]).empty:
            continue
        total = pending["count"].sum()
        found = f"{amount(total)} of unknown {column} ({total / frame['count'].sum():.1%} of the table)"
        if rows.settings.unknown is None:
            key = f"{setting_of(rows.name)}.unknown"
            remedy = f"Set `{key}` to `share` them out in proportion, or to `drop` them."
            raise input_error(check, place_of(pending.iloc[0]), f"there are {found}.", remedy)
        if rows.settings.unknown == "drop":
            rows = rows.noted("warning", f"{check}_left_out", f"{found} were left out.")
            continue
        shares = _shares(pending, rows.frame, column, rows.keys)
        problem = f"{found} were shared out in proportion to the other counts of the same place and year."
        if broad := sum(share["count"].sum() for share in shares[1:]):
            problem += f" For {amount(broad)} of them there were none, so all regions' proportions were used."
        rows = rows.changed(stacked([rows.frame, *shares])).noted("note", f"{check}_shared", problem)
        rows = combined(rows)
    return rows


def _shares(pending: pd.DataFrame, known: pd.DataFrame, column: str, keys: list[str]) -> list[pd.DataFrame]:
    """Rows that divide each pending count: by its own place's proportions, and then by broader ones.

    Proportions never come from another year, so that nothing after a base year can inform it.
    """
    others = [key for key in keys if key != column]
    positive, shares = known[known["count"] > 0], []
    for within in (others, [key for key in others if key in ("year", "age", "sex")], ["year"]):
        weights = positive.groupby([*within, column])["count"].sum()
        proportions = (weights / weights.groupby(within).transform("sum")).rename("proportion").reset_index()
        shared = pending.drop(columns=column).reset_index(names="pending").merge(proportions, on=within)
        shared["count"] *= shared["proportion"]
        shares.append(shared[pending.columns].astype(known.dtypes))
        pending = pending.drop(index=shared["pending"].unique())
    if not pending.empty:
        row = pending.iloc[0].to_dict()
        problem = f"no count in {row['year']} has a known {column}, so {cell_name(row)} cannot be shared out."
        raise input_error(f"unknown_{column}", place_of(row), problem, "Leave the year out with `drop`.")
    return shares
