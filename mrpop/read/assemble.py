"""From the parsed rows of a table to its cells: totals, sums, unknowns and geography, in that order."""

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import cell_name, counted, did_you_mean, listed, quoted
from mrpop.core.tables import setting_of, typed
from mrpop.read.cells.columns import cell_numbers, distinct_cells, labels_of, same_region, where
from mrpop.read.cells.labels import UNKNOWN
from mrpop.read.counts import is_provisional
from mrpop.read.geography import recode_regions
from mrpop.read.sums import combined, place_of, require_distinct, require_whole_years
from mrpop.read.tidy import Rows
from mrpop.read.totals import finest_rows, has_totals, without_totals
from mrpop.read.unknowns import without_unknowns
from mrpop.settings.tables import MigrationSettings, TableSettings

_FACTS = ("count", "status", "flag", "source", "row")


def assemble(
    name: str, rows: Rows, settings: TableSettings, lookup: pd.DataFrame | None, source: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """The frame of a `Table`, and what was checked, added up or left out on the way."""
    frame, keys, dimensions = rows.frame, list(rows.keys), [*rows.keys, *rows.summed]
    require_whole_years(frame, name, rows.summed, source)
    findings = _other_columns(frame, dimensions, name, source)
    frame = frame[[*dimensions, *_FACTS]]
    has_unknowns = any(UNKNOWN in frame[key].array.categories for key in keys if key in ("age", "sex"))
    with_totals = has_totals(frame, dimensions)
    is_merged = rows.summed or lookup is not None or len(frame["source"].array.categories) > 1
    if is_merged or has_unknowns or with_totals:
        require_distinct(frame, dimensions, source)  # otherwise the suites report repeats, with all else

    if with_totals:
        frame, found = (without_totals if name == "population" else finest_rows)(frame, dimensions, source)
        if getattr(settings, "absent", None) in ("suppressed", "missing"):  # then details may well fall short
            found = [finding for finding in found if finding.check != "total_not_reached"]
        findings += [] if settings.holds_rates else found  # rates do not add up to their totals
    keys = _with_details(frame, keys, source)
    if rows.summed:
        frame, found = combined(frame, keys, name, settings)
        problem = f"`{name}` was added up over {listed(f'`{column}`' for column in settings.sum)}."
        findings += [Finding("note", "summed", source, problem)] * bool(settings.sum) + found
    frame = frame[[*keys, *_FACTS]]
    if isinstance(settings, MigrationSettings) and settings.measure == "moves":
        placeholders = same_region(frame) & (frame["count"].fillna(0) == 0).to_numpy()
        frame = frame[~placeholders].reset_index(drop=True) if placeholders.any() else frame
    frame, found = without_unknowns(frame, keys, name, settings, source)
    findings += found
    if lookup is not None and settings.holds_rates and len(labels_of(frame["region"])) > 1:
        problem, remedy = "`geography` cannot merge or split rates.", "Give counts, or rates for the nation."
        raise input_error("contradictory_settings", source, problem, remedy)
    if lookup is not None:
        frame, found = recode_regions(frame, keys, name, settings, lookup, source)
        findings += found
    return _finished(frame), [*findings, *_flag_notes(frame, source)]


def _other_columns(frame: pd.DataFrame, dimensions: list[str], name: str, source: str) -> list[Finding]:
    """Columns that the table does not use may be passed over, unless they tell its rows apart."""
    others = [column for column in frame if column not in (*dimensions, *_FACTS)]
    varying = [column for column in others if len(labels_of(frame[column])) > 1]
    if varying and (cells := distinct_cells(frame, dimensions)) < len(frame):
        for column in varying:
            if distinct_cells(frame, [*dimensions, column]) > cells:
                numbers = pd.Series(cell_numbers(frame, dimensions))
                several = frame[column].groupby(numbers).transform("nunique") > 1
                row, labels = frame[several].iloc[0].to_dict(), labels_of(frame[column])
                problem = f"{cell_name(row)} has a count for each `{column}`: {listed(map(quoted, labels))}."
                remedy = (
                    f"Choose with `{setting_of(name)}.where: {{{column}: {labels[0]}}}`, "
                    f"or add them up with `sum: [{column}]`."
                )
                if lacking := [key for key in ("age", "sex") if key not in dimensions] + (
                    ["region"] if "region" in frame and labels_of(frame["region"]) == [TOTAL] else []
                ):
                    remedy += f" If it is the {' or '.join(lacking)}, say so under `columns`."
                raise input_error("extra_dimension", place_of(row), problem, remedy)

    findings, idle = [], []
    for column in others:
        guess = did_you_mean(column, {"sex", "suppressed", "triangle"}.difference(dimensions))
        is_implied = column not in varying or any(
            distinct_cells(frame, [key, column]) == len(labels_of(frame[key]))
            for key in (*dimensions, "source")
        )
        if guess or not is_implied:
            problem = f"the column {quoted(column)} is not one that mrpop reads, and was passed over."
            findings.append(Finding("warning", "unused_column", source, problem, guess))
        else:
            idle.append(
                quoted(column) if column in varying else f"{quoted(column)} ({frame[column].iloc[0]})"
            )
    problem = f"columns that add nothing were passed over: {listed(idle, 8)}."
    return [*findings, Finding("note", "idle_column", source, problem)] if idle else findings


def _with_details(frame: pd.DataFrame, keys: list[str], source: str) -> list[str]:
    """The keys, less the optional ones that hold only totals."""
    only_totals = [
        key for key in keys if key in ("age", "sex", "year", "triangle") and labels_of(frame[key]) == [TOTAL]
    ]
    if "year" in only_totals:
        raise input_error(
            "no_details", source, "the table has only totals over `year`.", "Download it by year."
        )
    return [key for key in keys if key not in only_totals]


def _flag_notes(frame: pd.DataFrame, source: str) -> list[Finding]:
    provisional = frame[where(frame["flag"], is_provisional) & frame["count"].notna().to_numpy()]
    years = listed(sorted(labels_of(provisional["year"])))
    problem = f"{counted(len(provisional), 'provisional count')}, for {years}, were used as they stand."
    return [Finding("note", "provisional_count", source, problem)] if len(provisional) else []


def _finished(frame: pd.DataFrame) -> pd.DataFrame:
    years = np.array(
        [int(year) if year.isdigit() else 0 for year in frame["year"].array.categories], dtype=np.int32
    )
    unused = ["source"] if any(labels_of(frame["flag"])) else ["source", "flag"]
    return typed(frame.assign(year=years[frame["year"].array.codes]).drop(columns=unused))
