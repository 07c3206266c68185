"""A project's tables, from files or from data frames."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.tables import TABLE_NAMES, Table, setting_of
from mrpop.read.assemble import assemble
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.text import read_bytes
from mrpop.read.dates import Dates, check_dates, check_year_label, fitting_label
from mrpop.read.formats.detection import read_sheets, sheets_in
from mrpop.read.formats.frames import frame_cells
from mrpop.read.levels import Levels, at_level, find_levels, mixed_levels
from mrpop.read.lookup import read_lookup, read_parents
from mrpop.read.tidy import Rows, tidy_rows, with_parts
from mrpop.settings.files import FileSettings
from mrpop.settings.project import Project
from mrpop.settings.section import plain_text
from mrpop.settings.study import Study
from mrpop.settings.tables import FlowSettings, MigrationSettings, Tables, TableSettings

Failures = dict[str, tuple[Finding, ...]]
Origin = tuple[list[Sheet], str, str]
"""A table's sheets, what messages call it, and its hash."""

_WITH_STAYERS = Tables(internal_migration=MigrationSettings(measure="transitions"))
"""For frames with no project. Migration may hold stayers, so its diagonal is kept."""


def read_tables(
    project: Project | Study | None, frames: Mapping[str, pd.DataFrame] | None = None
) -> dict[str, Table]:
    """Every table that the project names. `InputError` holds the faults of all the files."""
    tables, failures = read_what_can_be(project, frames)
    if failures:
        raise InputError(finding for findings in failures.values() for finding in findings)
    return tables


def from_frames(frames: Mapping[str, pd.DataFrame], project: Project | None = None) -> dict[str, Table]:
    """Tables from data frames, laid out as files may be. Rows are numbered from 1.

    With a `project`, its settings for each table and its `geography` apply.
    """
    return read_tables(project, frames)


def read_what_can_be(
    project: Project | Study | None, frames: Mapping[str, pd.DataFrame] | None = None
) -> tuple[dict[str, Table], Failures]:
    """The tables that can be read, from their files or else from `frames`, and the errors of the others.

    A study's include its covariates, and may lack age and sex.
    """
    every = dict(project.tables if project else _WITH_STAYERS)
    every |= project.covariates if isinstance(project, Study) else {}
    described = [name for name, own in every.items() if own != type(own)()]
    names = described if frames is None else list(frames)
    folder, totals = (project.data, project.regions.totals) if project else (Path(), ())
    reading, tables, failures = _Reading(project), {}, {}
    for name in sorted(names, key=lambda name: name != "population"):
        try:
            if frames is None:
                sheets, source, sha256 = from_files(name, every[name], folder)
            else:
                sheets, source, sha256 = _from_frame(name, frames[name], every)
            rows = tidy_rows(name, sheets, source, totals, optional=("age", "sex"))
            del sheets
            tables[name] = reading.table(rows, sha256)
        except InputError as error:
            failures[name] = error.findings
    return {name: tables[name] for name in names if name in tables}, failures


class _Reading:
    """Makes tables from their rows. The population comes first: its levels and dates bear on the rest."""

    def __init__(self, project: Project | Study | None) -> None:
        self.project = project
        self.lookup = read_lookup(project.geography, project.data) if project and project.geography else None
        self.levels: Levels | None = None
        self.dates: Dates = {}
        self.has_groups = False

    def table(self, rows: Rows, sha256: str) -> Table:
        name, project, parts = rows.name, self.project, list[str]()
        if not isinstance(project, Study):
            rows, parts = with_parts(rows, has_parts=self.has_groups)
        summed = rows.summed
        rows = replace(rows, summed=[*summed, *parts])
        if name == "population":
            self.has_groups = bool(parts)
            rows = rows.changed(rows.frame, *self._learn(rows))
        own_dates = {} if name == "population" else rows.dates
        year_label = "end" if rows.has_spans else fitting_label(self.dates, own_dates)
        if project and year_label and isinstance(rows.settings, FlowSettings) and not rows.has_spans:
            found = check_year_label(self.dates, year_label, rows.settings, rows.source)
            rows = rows.changed(rows.frame, *found)
        if project and project.regions.level and self.levels:
            rows = at_level(rows, self.levels, project.regions.level)
        # Merging regions adds up their counts, which would be nonsense for a covariate.
        table = assemble(rows, self.lookup if name in TABLE_NAMES else None, sha256)
        if parts:
            apart = replace(rows, keys=[*rows.keys, *parts], summed=summed)
            table = replace(table, parts=assemble(apart, self.lookup, sha256).frame)
        if name == "population" and project and project.regions.parents:
            table = replace(table, parents=read_parents(project.regions.parents, project.data))
        return replace(table, year_label=year_label)

    def _learn(self, rows: Rows) -> list[Finding]:
        """Levels are found here if one is to be chosen, or if a lookup would hide them from validation."""
        last = self.project.projection.base_year if isinstance(self.project, Project) else None
        self.dates = {year: dated for year, dated in rows.dates.items() if last is None or year <= last}
        findings = check_dates(self.dates, rows.source)
        if self.project and (self.project.regions.level or self.lookup is not None):
            cells = [key for key in rows.dimensions if not key.startswith("region")]
            self.levels = find_levels(rows.frame, cells, last)
            if self.lookup is not None and not self.project.regions.level:
                excluded = self.project.regions.exclude
                merged_away = self.lookup.loc[self.lookup["to"].isin(excluded), "from"]
                findings += mixed_levels(self.levels, {*excluded, *merged_away}, rows.source)
        return findings


def from_files(name: str, settings: TableSettings, folder: Path, heading: str | None = None) -> Origin:
    """The hash of several files is that of their hashes, one to a line."""
    sheets, hashes, names = [], [], []
    for file in settings.sources():
        if file.path is None:
            raise input_error("missing_file", setting_of(name), "the table has no `path`.", "Name its file.")
        names.append(file.path.as_posix())
        request = Request(settings, f"{setting_of(name)}.", heading).stating(**dict(file))
        for path in expanded(file.path, folder):
            constants = file.constants | (_labels_in(path, file, name) if file.from_name else {})
            content = read_bytes(folder / path, path.as_posix())
            hashes.append(hashlib.sha256(content).hexdigest())
            sheets += read_sheets(content, path.as_posix(), request.stating(constants=constants))
    sha256 = hashes[0] if len(hashes) == 1 else hashlib.sha256("\n".join(hashes).encode()).hexdigest()
    return sheets, " + ".join(dict.fromkeys(names)), sha256


def _labels_in(path: Path, file: FileSettings, name: str) -> dict[str, str]:
    """Those that `from_name` takes from the name of one file."""
    pieces = re.split(r"\*+", Path(file.path or "").as_posix())
    match = re.fullmatch("([^/]*?)".join(map(re.escape, pieces)), path.as_posix(), re.IGNORECASE)
    if not match or len(pieces) != len(file.from_name) + 1:
        problem = f"`from_name` has {len(file.from_name)} columns, but the path has {len(pieces) - 1} `*`."
        raise input_error("contradictory_settings", setting_of(name), problem, "Name a column for each `*`.")
    return dict(zip(file.from_name, map(plain_text, match.groups()), strict=True))


def expanded(path: Path, folder: Path) -> list[Path]:
    """The files that a path with `*` matches, in order of name. Any other sign is part of a name."""
    if "*" not in str(path):
        return [path]
    root = Path(path.anchor) if path.is_absolute() else folder
    pattern = re.sub(r"[\[?]", r"[\g<0>]", re.sub(r"\*+", "*", path.relative_to(path.anchor).as_posix()))
    found = [file for file in sorted(root.glob(pattern)) if is_plain_file(file)]
    if not found:
        raise input_error("missing_file", path, f"no file in {root} matches.", "Check the path.")
    return [file if path.is_absolute() else file.relative_to(root) for file in found]


def is_plain_file(path: Path) -> bool:
    """Not hidden, nor the lock of a workbook that is open."""
    return path.is_file() and not path.name.startswith((".", "~$"))


def _from_frame(name: str, frame: pd.DataFrame, tables: Mapping[str, TableSettings]) -> Origin:
    if name not in tables:
        remedy = did_you_mean(name, TABLE_NAMES) or f"The tables are {listed(TABLE_NAMES, len(TABLE_NAMES))}."
        raise input_error("unknown_table", name, f"mrpop has no table {quoted(name)}.", remedy)
    cells = frame.reset_index([level for level in frame.index.names if level and level not in frame])
    if {"status", "row"} <= set(cells):  # the frame of another Table
        cells = cells.drop(columns="row")
    sha256 = hashlib.sha256(cells.to_csv(index=False, lineterminator="\n").encode()).hexdigest()
    source, request = f"{name} table", Request(tables[name], f"{setting_of(name)}.")
    return sheets_in({"": frame_cells(cells, source, request)}, source, request), source, sha256
