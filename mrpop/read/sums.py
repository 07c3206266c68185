"""Adding up rows: over extra dimensions and quarters, and wherever regions or shares meet in one cell."""

from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import SHOWN, capped, cell_name, counted, for_rows, listed, quoted
from mrpop.core.tables import MISSING, NET_TABLES, PUBLISHED, STATUSES, SUPPRESSED
from mrpop.read.cells.columns import as_labels, cell_numbers, coded, distinct_cells, labels_of, where
from mrpop.read.layouts.roles import PARTS_OF_YEAR
from mrpop.read.tidy import Rows
from mrpop.settings.tables import FlowSettings


def place_of(row: dict[str, Any]) -> str:
    return f"{row['source']}, row {row['row']}"


def require_distinct(rows: Rows) -> None:
    """Rows that are about to be added must not repeat one another."""
    frame, keys = rows.frame, rows.dimensions
    if distinct_cells(frame, keys) == len(frame):
        return
    numbers = pd.Series(cell_numbers(frame, keys))
    repeated = numbers[numbers.duplicated()].unique()
    errors = []
    for number in repeated[:SHOWN]:
        first, second = frame[(numbers == number).to_numpy()].head(2).to_dict("records")
        problem = f"{cell_name(first)} is given more than once; see also {place_of(first)}."
        remedy = "Keep one row. If `rename` made them alike on purpose, list that column under `sum`."
        errors.append(Finding("error", "duplicate_row", place_of(second), problem, remedy))
    raise InputError(capped(errors, rows.source, len(repeated)))


def require_whole_years(rows: Rows) -> None:
    """A flow by quarter or month must be summed, over all of each year. A population must not be."""
    frame, name, summed, source = rows.frame, rows.name, rows.summed, rows.source
    for part in PARTS_OF_YEAR.keys() & set(frame):
        parts = [label for label in labels_of(frame[part]) if label != TOTAL]
        if name == "population" and part in summed:
            remedy = f"Choose one with `tables.population.where: {{{part}: {parts[0]}}}`."
            raise input_error("part_of_year", source, f"a population cannot be summed over {part}s.", remedy)
        if name == "population" or not parts:
            continue
        if part not in summed:
            problem = f"the counts are by {part} ({listed(map(quoted, parts))}), but mrpop needs years."
            raise input_error("part_of_year", source, problem, f"Set `tables.{name}.sum: [{part}]`.")
        found = frame[frame[part] != TOTAL].groupby("year")[part].nunique()
        expected = 4 if len(parts) == 4 and {"M03", "M12"} <= set(parts) else PARTS_OF_YEAR[part]
        if short := list(found.index[found != expected]):
            problem = f"{listed(short)} does not have all {expected} {part}s."
            remedy = f"Leave it out with `tables.{name}.drop: {{year: [{', '.join(short)}]}}`."
            raise input_error("part_of_year", source, problem, remedy)


def combined(rows: Rows) -> Rows:
    """One row for each cell, placed at the first of its parts.

    A sum is missing if any part is. It stays suppressed if one part is and the rest are zero. Otherwise
    each suppressed part adds half the stated threshold. The flags of all parts are kept.
    """
    frame, name, settings = rows.frame, rows.name, rows.settings
    cell, distinct = pd.factorize(cell_numbers(frame, rows.keys))
    if len(distinct) == len(frame):
        return rows
    source = str(frame["source"].iloc[0])
    if name not in NET_TABLES and (errors := for_rows(frame[frame["count"] < 0], source, _negative)):
        raise InputError(errors)
    count = np.bincount(cell, frame["count"].fillna(0)).astype(float)
    hidden, missing = (np.bincount(cell, frame["status"] == status) for status in (SUPPRESSED, MISSING))
    has_hidden = (hidden > 0) & (missing == 0)
    estimated = has_hidden & ((hidden > 1) | (count > 0)) & isinstance(settings, FlowSettings)
    if isinstance(settings, FlowSettings) and estimated.any():
        if settings.suppressed_below is None:
            problem = f"{counted(int(estimated.sum()), 'sum')} would include suppressed counts."
            remedy = f"Set `tables.{name}.suppressed_below`; each will be taken as half of it."
            raise input_error("suppression_threshold", source, problem, remedy)
        count += hidden * settings.suppressed_below / 2
        problem = (
            f"in {counted(int(estimated.sum()), 'sum')} of several rows, each suppressed row was counted as "
            f"{settings.suppressed_below / 2:g}, and each absent row as 0."
        )
        rows = rows.changed(frame, Finding("warning", "partly_suppressed", source, problem))

    status = np.where(has_hidden & ~estimated, STATUSES.index(SUPPRESSED), STATUSES.index(PUBLISHED))
    status[missing > 0] = STATUSES.index(MISSING)
    count[status != STATUSES.index(PUBLISHED)] = np.nan
    firsts = frame[~pd.Series(cell).duplicated().to_numpy()].reset_index(drop=True)
    flagged = where(frame["flag"], bool)
    pairs = pd.DataFrame({"cell": cell[flagged], "flag": frame["flag"][flagged].astype("str") + " "})
    flags = pairs.drop_duplicates().sort_values("flag").groupby("cell")["flag"].sum().reindex(firsts.index)
    return rows.changed(firsts.assign(count=count, status=coded(status, STATUSES), flag=as_labels(flags)))


def _negative(row: dict[str, Any]) -> Finding:
    problem = f"the count for {cell_name(row)} is {row['count']:g}, but cannot be negative."
    remedy = "Give gross counts. Net ones go under `net_international`, `net_internal` or `net_migration`."
    return Finding("error", "negative_count", place_of(row), problem, remedy)
