"""Counts whose age or sex is not known."""

from collections.abc import Sequence

import pandas as pd

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, cell_name
from mrpop.core.tables import setting_of
from mrpop.read.cells.columns import stacked
from mrpop.read.cells.labels import UNKNOWN
from mrpop.read.sums import combined, place_of
from mrpop.settings.tables import TableSettings


def without_unknowns(
    frame: pd.DataFrame, keys: Sequence[str], name: str, settings: TableSettings, source: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """Share them out or drop them, as the settings say. With no rule, there must be none but zeros."""
    findings = []
    for column in (column for column in ("age", "sex") if column in keys):
        is_unknown = frame[column] == UNKNOWN
        if not is_unknown.any():
            continue
        whole, pending = frame["count"].sum(), frame[is_unknown & (frame["count"].fillna(0) != 0)]
        unpublished = int(frame.loc[is_unknown, "count"].isna().sum())
        frame, total = frame[~is_unknown].reset_index(drop=True), pending["count"].sum()
        if unpublished:
            problem = f"unpublished counts of unknown {column} ({unpublished:,}) were left out."
            findings.append(Finding("note", f"unknown_{column}_left_out", source, problem))
        if pending.empty:
            continue
        found = f"{amount(total)} of unknown {column} ({total / whole:.1%} of the table)"
        if settings.unknown is None:
            key = f"{setting_of(name)}.unknown"
            remedy = f"Set `{key}` to `share` them out in proportion, or to `drop` them."
            raise input_error(f"unknown_{column}", place_of(pending.iloc[0]), f"there are {found}.", remedy)
        if settings.unknown == "drop":
            findings.append(
                Finding("warning", f"unknown_{column}_left_out", source, f"{found} were left out.")
            )
            continue
        shares, broadly = _shares(pending, frame, column, keys)
        frame, notes = combined(stacked([frame, *shares]), keys, name, settings)
        problem = f"{found} were shared out in proportion to the other counts of the same place and year."
        if broadly:
            problem += (
                f" For {amount(broadly)} of them there were none, so all regions' proportions were used."
            )
        findings += [Finding("note", f"unknown_{column}_shared", source, problem), *notes]
    return frame, findings


def _shares(
    pending: pd.DataFrame, known: pd.DataFrame, column: str, keys: Sequence[str]
) -> tuple[list[pd.DataFrame], float]:
    """Rows that divide each pending count, and how much of it needed broader proportions.

    Proportions never come from another year, so that nothing after a base year can inform it.
    """
    others = [key for key in keys if key != column]
    positive, shares = known[known["count"] > 0], []
    for within in (others, [key for key in others if key in ("year", "age", "sex")], ["year"]):
        weights = positive.groupby([*within, column])["count"].sum()
        proportions = (weights / weights.groupby(within).transform("sum")).rename("proportion").reset_index()
        shared = pending.drop(columns=column).reset_index(names="pending").merge(proportions, on=within)
        shares.append(
            shared.assign(count=shared["count"] * shared["proportion"])[pending.columns].astype(known.dtypes)
        )
        pending = pending.drop(index=shared["pending"].unique())
    if not pending.empty:
        row = pending.iloc[0].to_dict()
        problem = f"no count in {row['year']} has a known {column}, so {cell_name(row)} cannot be shared out."
        raise input_error(f"unknown_{column}", place_of(row), problem, "Leave the year out with `drop`.")
    return shares, sum(share["count"].sum() for share in shares[1:])
