"""From the parsed rows of a table to its cells: totals, sums, unknowns and geography, in that order."""

from dataclasses import replace

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import cell_name, counted, did_you_mean, listed, quoted
from mrpop.core.tables import Table, setting_of, typed
from mrpop.read.cells.columns import cell_numbers, labels_of, same_region, tells_apart, where, years_of
from mrpop.read.cells.labels import UNKNOWN
from mrpop.read.counts import is_provisional
from mrpop.read.geography import recode_regions
from mrpop.read.sums import combined, place_of, require_distinct, require_whole_years
from mrpop.read.tidy import Rows
from mrpop.read.totals import without_totals
from mrpop.read.unknowns import without_unknowns
from mrpop.settings.tables import MigrationSettings

_FACTS = ("count", "status", "flag", "source", "row")


def assemble(rows: Rows, lookup: pd.DataFrame | None, sha256: str) -> Table:
    """The table, whose remarks say what was checked, added up or left out on the way."""
    require_whole_years(rows)
    rows = _without_other_columns(rows)
    frame, settings = rows.frame, rows.settings
    has_unknowns = any(UNKNOWN in frame[key].array.categories for key in rows.keys if key in ("age", "sex"))
    is_merged = rows.summed or lookup is not None or len(frame["source"].array.categories) > 1
    if is_merged or has_unknowns:
        require_distinct(rows)  # otherwise the suites report repeats, with all else

    rows = without_totals(rows)
    optional = [key for key in rows.keys if key in ("age", "sex", "year", "triangle")]
    only_totals = [key for key in optional if labels_of(rows.frame[key]) == [TOTAL]]
    if "year" in only_totals:
        problem = "the table has only totals over `year`."
        raise input_error("no_details", rows.source, problem, "Download it by year.")
    rows = replace(rows, keys=[key for key in rows.keys if key not in only_totals])
    if settings.sum:
        columns = listed(f"`{column}`" for column in settings.sum)
        rows = rows.noted("note", "summed", f"`{rows.name}` was added up over {columns}.")
    rows = combined(rows) if rows.summed else rows
    frame = rows.frame[[*rows.keys, *_FACTS]]
    if isinstance(settings, MigrationSettings) and settings.measure == "moves":
        placeholders = same_region(frame) & (frame["count"].fillna(0) == 0).to_numpy()
        frame = frame[~placeholders].reset_index(drop=True) if placeholders.any() else frame
    rows = without_unknowns(rows.changed(frame))
    return _finished(rows if lookup is None else recode_regions(rows, lookup), sha256)


def _without_other_columns(rows: Rows) -> Rows:
    """Columns that the table does not use may be passed over, unless they tell its rows apart."""
    frame, dimensions, idle = rows.frame, rows.dimensions, []
    for column in (column for column in frame if column not in (*dimensions, *_FACTS)):
        varies = len(labels_of(frame[column])) > 1
        if varies and tells_apart(frame, column, dimensions):
            raise _extra_dimension(rows, column)
        guess = did_you_mean(column, {"sex", "suppressed", "triangle"}.difference(dimensions))
        if guess or (varies and all(tells_apart(frame, column, [key]) for key in (*dimensions, "source"))):
            problem = f"the column {quoted(column)} is not one that mrpop reads, and was passed over."
            rows = rows.noted("warning", "unused_column", problem, guess)
        else:
            idle.append(quoted(column) if varies else f"{quoted(column)} ({frame[column].iloc[0]})")
    if idle:
        problem = f"columns that add nothing were passed over: {listed(idle, 8)}."
        rows = rows.noted("note", "idle_column", problem)
    return rows.changed(frame[[*dimensions, *_FACTS]])


def _extra_dimension(rows: Rows, column: str) -> InputError:
    frame, labels = rows.frame, labels_of(rows.frame[column])
    several = frame[column].groupby(cell_numbers(frame, rows.dimensions)).transform("nunique") > 1
    row = frame[several].iloc[0].to_dict()
    problem = f"{cell_name(row)} has a count for each `{column}`: {listed(map(quoted, labels))}."
    remedy = f"Choose with `{setting_of(rows.name)}.where: {{{column}: {labels[0]}}}`, "
    remedy += f"or add them up with `sum: [{column}]`."
    lacking = [key for key in ("age", "sex") if key not in rows.dimensions]
    lacking += ["region"] if "region" in frame and labels_of(frame["region"]) == [TOTAL] else []
    remedy += f" If it is the {' or '.join(lacking)}, say so under `columns`." if lacking else ""
    return input_error("extra_dimension", place_of(row), problem, remedy)


def _finished(rows: Rows, sha256: str) -> Table:
    frame = rows.frame
    provisional = frame[where(frame["flag"], is_provisional) & frame["count"].notna().to_numpy()]
    if years := listed(sorted(labels_of(provisional["year"]))):
        problem = f"{counted(len(provisional), 'provisional count')}, for {years}, were used as they stand."
        rows = rows.noted("note", "provisional_count", problem)
    unused = ["source"] if any(labels_of(frame["flag"])) else ["source", "flag"]
    frame = typed(frame.assign(year=years_of(frame).fillna(0)).drop(columns=unused))
    return Table(rows.name, frame, rows.source, sha256, tuple(dict.fromkeys(rows.findings)))
