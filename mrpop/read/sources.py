"""A project's tables, from files or from data frames."""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from mrpop.findings import Finding, InputError, input_error
from mrpop.read.delimited import read_delimited
from mrpop.read.messages import did_you_mean, listed, quoted
from mrpop.read.sheet import Sheet
from mrpop.read.text import read_bytes
from mrpop.read.tidy import tidy_table
from mrpop.settings import Project, TableSettings
from mrpop.tables import SUPPRESSED, TABLE_NAMES, Table

Readers = Mapping[str, Callable[[], Table]]
Failures = dict[str, tuple[Finding, ...]]


def read_tables(project: Project) -> dict[str, Table]:
    """Every table that the project names. `InputError` holds the faults of all the files."""
    return _all_or_error(*read_what_can_be(project))


def read_what_can_be(project: Project) -> tuple[dict[str, Table], Failures]:
    """The tables that can be read, and by name the errors of those that cannot."""
    named = {name: settings for name, settings in project.tables if settings != type(settings)()}
    return _attempt({name: partial(_from_file, name, settings, project) for name, settings in named.items()})


def from_frames(frames: Mapping[str, pd.DataFrame]) -> dict[str, Table]:
    """Tables from data frames that have the columns of the tidy files. Rows are numbered from 1."""
    return _all_or_error(*_attempt({name: partial(_from_frame, name, frames[name]) for name in frames}))


def _attempt(readers: Readers) -> tuple[dict[str, Table], Failures]:
    tables, failures = {}, {}
    for name, read in readers.items():
        try:
            tables[name] = read()
        except InputError as error:
            failures[name] = error.findings
    return tables, failures


def _all_or_error(tables: dict[str, Table], failures: Failures) -> dict[str, Table]:
    if failures:
        raise InputError(finding for findings in failures.values() for finding in findings)
    return tables


def _from_file(name: str, settings: TableSettings, project: Project) -> Table:
    if settings.path is None:
        raise input_error("missing_file", f"tables.{name}", "the table has no `path`.", "Name its file.")
    source = settings.path.as_posix()
    content = read_bytes(project.data / settings.path, source)
    sha256 = hashlib.sha256(content).hexdigest()
    return tidy_table(name, read_delimited(content, source), sha256, settings.decimal)


def _from_frame(name: str, frame: pd.DataFrame) -> Table:
    if name not in TABLE_NAMES:
        remedy = did_you_mean(name, TABLE_NAMES) or f"The tables are {listed(TABLE_NAMES, len(TABLE_NAMES))}."
        raise input_error("unknown_table", name, f"mrpop has no table {quoted(name)}.", remedy)
    cells = frame.reset_index([level for level in frame.index.names if level and level not in frame])
    if {"status", "row"} <= set(cells):  # the frame of another Table
        cells = cells.assign(suppressed=cells["status"] == SUPPRESSED).drop(columns=["status", "row"])
    cells = cells.set_axis(range(1, len(cells) + 1))
    sha256 = hashlib.sha256(cells.to_csv(index=False, lineterminator="\n").encode()).hexdigest()
    return tidy_table(name, Sheet(cells, f"{name} table"), sha256)
