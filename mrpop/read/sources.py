"""A project's tables, from files or from data frames."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.tables import TABLE_NAMES, Table, setting_of
from mrpop.read.assemble import assemble
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.text import read_bytes
from mrpop.read.dates import Dates, check_dates, check_year_label, fitting_label
from mrpop.read.formats.detection import frame_sheet, read_sheets
from mrpop.read.levels import Levels, at_level, find_levels, mixed_levels
from mrpop.read.lookup import read_lookup
from mrpop.read.tidy import Rows, tidy_rows
from mrpop.settings.files import FileSettings
from mrpop.settings.project import Project
from mrpop.settings.section import plain_text
from mrpop.settings.study import Study
from mrpop.settings.tables import FlowSettings, Tables, TableSettings

Failures = dict[str, tuple[Finding, ...]]
Origin = tuple[list[tuple[Sheet, Request]], str, str]
"""A table's sheets, what messages call it, and its hash."""


def read_tables(project: Project) -> dict[str, Table]:
    """Every table that the project names. `InputError` holds the faults of all the files."""
    return _all_or_error(*read_what_can_be(project))


def read_what_can_be(project: Project) -> tuple[dict[str, Table], Failures]:
    """The tables that can be read, and by name the errors of those that cannot."""
    named = {name: settings for name, settings in project.tables if settings != type(settings)()}
    return _attempt({name: partial(from_files, name, named[name], project.data) for name in named}, project)


def from_frames(frames: Mapping[str, pd.DataFrame], project: Project | None = None) -> dict[str, Table]:
    """Tables from data frames, laid out as files may be. Rows are numbered from 1.

    With a `project`, its settings for each table and its `geography` apply.
    """
    settings = project.tables if project else Tables()
    return _all_or_error(
        *_attempt(
            {name: partial(_from_frame, name, frames[name], dict(settings)) for name in frames}, project
        )
    )


def read_for_study(
    study: Study, frames: Mapping[str, pd.DataFrame] | None = None
) -> tuple[dict[str, Table], Failures]:
    """A study's tables and covariates, from their files or else from `frames`. They may lack age and sex."""
    reading = _Reading(study)
    named = {name: settings for name, settings in study.tables if settings != type(settings)()}
    every = dict(study.tables) | study.covariates
    tables, failures = {}, {}
    names = list(named | study.covariates if frames is None else frames)
    for name in _population_first(names):
        try:
            if frames is None:
                sheets, source, sha256 = from_files(name, every[name], study.data)
            else:
                sheets, source, sha256 = _from_frame(name, frames[name], every)
            rows = tidy_rows(name, sheets, every[name], study.regions.totals, source, ("age", "sex"))
            tables[name] = reading.table(name, rows, every[name], source, sha256)
        except InputError as error:
            failures[name] = error.findings
    return {name: tables[name] for name in names if name in tables}, failures


def _attempt(
    readers: Mapping[str, Callable[[], Origin]], project: Project | None
) -> tuple[dict[str, Table], Failures]:
    reading, tables, failures = _Reading(project), {}, {}
    for name in _population_first(readers):
        try:
            sheets, source, sha256 = readers[name]()
            settings = getattr(project.tables if project else Tables(), name)
            if project is None and name == "internal_migration":  # it may hold stayers, so keep its diagonal
                settings = settings.model_copy(update={"measure": "transitions"})
            rows = tidy_rows(name, sheets, settings, project.regions.totals if project else (), source)
            del sheets
            tables[name] = reading.table(name, rows, settings, source, sha256)
        except InputError as error:
            failures[name] = error.findings
    return {name: tables[name] for name in readers if name in tables}, failures


def _population_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name != "population")


class _Reading:
    """Makes tables from their rows. The population comes first: its levels and dates bear on the rest."""

    def __init__(self, project: Project | Study | None) -> None:
        self.project = project
        self.lookup = read_lookup(project.geography, project.data) if project and project.geography else None
        self.levels: Levels | None = None
        self.dates: Dates = {}

    def table(self, name: str, rows: Rows, settings: TableSettings, source: str, sha256: str) -> Table:
        findings = list(rows.findings)
        if name == "population":
            findings += self._learn(rows, source)
        year_label = (
            "end" if rows.has_spans else fitting_label(self.dates, {} if name == "population" else rows.dates)
        )
        if self.project and year_label and isinstance(settings, FlowSettings) and not rows.has_spans:
            findings += check_year_label(self.dates, year_label, settings, source)
        if self.project and self.project.regions.level and self.levels:
            frame, found = at_level(rows.frame, self.levels, self.project.regions.level, source)
            rows, findings = replace(rows, frame=frame), [*findings, *found]
        # Merging regions adds up their counts, which would be nonsense for a covariate.
        frame, found = assemble(name, rows, settings, self.lookup if name in TABLE_NAMES else None, source)
        return Table(name, frame, source, sha256, tuple(dict.fromkeys([*findings, *found])), year_label)

    def _learn(self, rows: Rows, source: str) -> list[Finding]:
        """Levels are found here if one is to be chosen, or if a lookup would hide them from validation."""
        last = self.project.projection.base_year if isinstance(self.project, Project) else None
        self.dates = {year: dated for year, dated in rows.dates.items() if last is None or year <= last}
        findings = check_dates(self.dates, source)
        if self.project and (self.project.regions.level or self.lookup is not None):
            cells = [key for key in (*rows.keys, *rows.summed) if not key.startswith("region")]
            self.levels = find_levels(rows.frame, cells, last)
            if self.lookup is not None and not self.project.regions.level:
                excluded = self.project.regions.exclude
                merged_away = self.lookup.loc[self.lookup["to"].isin(excluded), "from"]
                findings += mixed_levels(self.levels, {*excluded, *merged_away}, source)
        return findings


def _all_or_error(tables: dict[str, Table], failures: Failures) -> dict[str, Table]:
    if failures:
        raise InputError(finding for findings in failures.values() for finding in findings)
    return tables


def from_files(name: str, settings: TableSettings, folder: Path) -> Origin:
    """The hash of several files is that of their hashes, one to a line."""
    sheets, hashes, names = [], [], []
    for file in settings.sources():
        if file.path is None:
            raise input_error("missing_file", setting_of(name), "the table has no `path`.", "Name its file.")
        names.append(file.path.as_posix())
        for path in expanded(file.path, folder):
            request = Request(
                _named_by(path, file, name), settings.columns.get("count"), f"{setting_of(name)}."
            )
            content = read_bytes(folder / path, path.as_posix())
            hashes.append(hashlib.sha256(content).hexdigest())
            sheets += [(sheet, request) for sheet in read_sheets(content, path.as_posix(), request)]
    sha256 = hashes[0] if len(hashes) == 1 else hashlib.sha256("\n".join(hashes).encode()).hexdigest()
    return sheets, " + ".join(dict.fromkeys(names)), sha256


def _named_by(path: Path, file: FileSettings, name: str) -> FileSettings:
    """The settings for one file, with the labels that `from_name` takes from its name as constants."""
    if not file.from_name or file.path is None:
        return file
    pieces = re.split(r"\*+", file.path.as_posix())
    match = re.fullmatch("([^/]*?)".join(map(re.escape, pieces)), path.as_posix(), re.IGNORECASE)
    if not match or len(pieces) != len(file.from_name) + 1:
        problem = f"`from_name` has {len(file.from_name)} columns, but the path has {len(pieces) - 1} `*`."
        raise input_error("contradictory_settings", setting_of(name), problem, "Name a column for each `*`.")
    labels = dict(zip(file.from_name, map(plain_text, match.groups()), strict=True))
    return file.model_copy(update={"constants": file.constants | labels})


def expanded(path: Path, folder: Path) -> list[Path]:
    """The files that a path with `*` matches, in order of name. Any other sign is part of a name."""
    if "*" not in str(path):
        return [path]
    root = Path(path.anchor) if path.is_absolute() else folder
    pattern = re.sub(r"[\[?]", r"[\g<0>]", re.sub(r"\*+", "*", path.relative_to(path.anchor).as_posix()))
    found = sorted(
        file for file in root.glob(pattern) if file.is_file() and not file.name.startswith((".", "~$"))
    )
    if not found:
        raise input_error("missing_file", path, f"no file in {root} matches.", "Check the path.")
    return [file if path.is_absolute() else file.relative_to(root) for file in found]


def _from_frame(name: str, frame: pd.DataFrame, tables: Mapping[str, TableSettings]) -> Origin:
    if name not in tables:
        remedy = did_you_mean(name, TABLE_NAMES) or f"The tables are {listed(TABLE_NAMES, len(TABLE_NAMES))}."
        raise input_error("unknown_table", name, f"mrpop has no table {quoted(name)}.", remedy)
    cells = frame.reset_index([level for level in frame.index.names if level and level not in frame])
    if {"status", "row"} <= set(cells):  # the frame of another Table
        cells = cells.drop(columns="row")
    sha256 = hashlib.sha256(cells.to_csv(index=False, lineterminator="\n").encode()).hexdigest()
    settings, source = tables[name], f"{name} table"
    request = Request(settings, settings.columns.get("count"), f"{setting_of(name)}.")
    return [(frame_sheet(cells, source, request), request)], source, sha256
