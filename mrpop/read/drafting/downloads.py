"""The tables in a set of files, before it is known what any of them is."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mrpop.core.findings import InputError, input_error
from mrpop.read.cells.columns import stacked, tells_apart
from mrpop.read.cells.headings import SECTION
from mrpop.read.cells.labels import own_form, own_forms
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.text import read_bytes
from mrpop.read.cells.wording import differing, told_apart, without_asides
from mrpop.read.counts import parse_counts
from mrpop.read.dates import dates_of
from mrpop.read.drafting.document import Noted, Settings, question
from mrpop.read.drafting.entries import FACTS, KEYS, Entry
from mrpop.read.drafting.kinds import table_named
from mrpop.read.formats.archives import DOCUMENTATION, members_of
from mrpop.read.formats.detection import SHEET, parts_of, sheets_in
from mrpop.read.layouts.roles import identify
from mrpop.read.sources import expanded, is_plain_file

_OWN_FILES = (".yaml", ".yml", ".duckdb", ".schema.json")


def data_files(given: Sequence[Path]) -> tuple[Path, list[Path]]:
    """The folder that the files have in common, and their paths in it. A folder stands for its own files."""
    files = []
    for path in (Path(os.path.abspath(path)) for path in given):  # noqa: PTH100  # links keep their names
        if not path.exists():
            raise input_error("missing_file", path, "there is no such file or folder.", "Check the path.")
        inside = sorted(filter(_may_be_data, path.iterdir())) if path.is_dir() else [path]
        files += [file for file in inside if file not in files]
    if not files:
        raise input_error("missing_file", given[0], "the folder holds no files.", "Name the downloads.")
    folder = Path(os.path.commonpath([file.parent for file in files]))
    return folder, [file.relative_to(folder) for file in files]


def read_downloads(folder: Path, paths: Sequence[Path], request: Request) -> tuple[list[Entry], list[str]]:
    """The tables, with like files and sheets joined; and why any could not be read."""
    alike: dict[object, list[Entry]] = {}
    faults: list[str] = []
    for path in paths:
        with _noted(faults):
            for part in _in_file(folder, path, request, faults):
                form = (table_named(part.wording), re.sub("[0-9]+", "", part.sheet.measure))
                alike.setdefault((*form, *_form(part.cells)), []).append(part)
    return [whole for parts in alike.values() for whole in _joined(parts, folder)], faults


def _form(cells: pd.DataFrame) -> list[str]:
    """The columns that have a role, or tell rows apart."""
    labels = set(cells).difference(FACTS)
    return sorted(name for name in labels if name in KEYS or tells_apart(cells, name, KEYS))


@contextmanager
def _noted(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults.append(str(error.findings[0]))


def _may_be_data(path: Path) -> bool:
    return is_plain_file(path) and not path.name.endswith(_OWN_FILES) and not DOCUMENTATION.search(path.name)


def _in_file(folder: Path, path: Path, request: Request, faults: list[str]) -> Iterator[Entry]:
    """One for each sheet of each member that holds a table."""
    source, stated = path.as_posix(), request.settings
    every_member = request.stating(member=stated.member or "*")
    members = members_of(read_bytes(folder / path, source), source, every_member)
    for member, (place, content) in members.items():
        inner = {"member": member} if member and (stated.member or len(members) > 1) else {}
        with _noted(faults):
            for name, part in (parts := parts_of(content, place, request)).items():
                file = {"path": source, **inner}
                file |= {SHEET: name} if name and (stated.sheet or len(parts) > 1) else {}
                with _noted(faults):
                    yield _download(file, sheets_in({name: part}, part.source, request)[0])


def _download(file: Settings, sheet: Sheet) -> Entry:
    if sheet.cells.empty:
        raise input_error("empty_table", sheet.source, "the table has a header but no rows.")
    settings = sheet.request.settings.model_dump(exclude_defaults=True, exclude={"member", "sheet"})
    named = identify(replace(sheet, request=sheet.request.stating(constants=file.get("constants", {}))))
    try:
        cells, unclear = parse_counts(named)
    except InputError as error:
        if error.findings[0].check != "ambiguous_number":
            raise
        problem = error.findings[0].problem
        marks = ("comma", "point") if re.search(r"[0-9]\.[0-9]", problem) else ("point", "comma")
        settings["decimal"] = question(f"Which is the decimal mark? In {sheet.source}, {problem}", *marks)
        cells, unclear = parse_counts(replace(named, request=sheet.request.stating(decimal=marks[0])))
    if sheet.unknown_heading:
        settings["columns"] = sheet.request.settings.columns | {"count": sheet.unknown_heading}
    cells = cells.assign(unclear=unclear).reset_index(drop=True)
    return Entry([file], replace(sheet, measure=named.measure), dates_of(named), cells, settings)


def _joined(parts: list[Entry], folder: Path) -> list[Entry]:
    """Like parts as one table, with the labels that only their names and titles give, unless they clash."""
    labels = _labels_of(parts) if parts[1:] else None
    if labels is None:
        return [replace(part, settings=part.files[0] | part.settings) for part in parts]
    files = [dict(part.files[0]) for part in parts]
    if labels:
        for file, *own in zip(files, *labels.values(), strict=True):
            file["constants"] = dict(zip(labels, own, strict=True))
        parts = [_download(file, part.sheet) for file, part in zip(files, parts, strict=True)]
    settings = {name: value for part in reversed(parts) for name, value in part.settings.items()}
    dates = {year: dated for part in parts for year, dated in part.dates.items()}
    settings = (_by_pattern(files, labels, folder) or {"files": files}) | settings
    sheet = replace(parts[0].sheet, remarks=tuple(remark for part in parts for remark in part.sheet.remarks))
    return [Entry(files, sheet, dates, stacked([part.cells for part in parts]), settings)]


def _labels_of(parts: list[Entry]) -> dict[str, list[str]] | None:
    """For each column that the parts lack, the label of each. None if two still give the same cell."""

    def texts(part: Entry) -> list[str]:
        file, titles = part.files[0], part.sheet.titles or [""]
        names = [re.sub(r"(\.[a-z]\w{1,6})+$", "", file.get(key, "")) for key in ("member", "path")]
        later = ("; ".join(map(without_asides, lines)) for lines in (titles, part.sheet.footnotes))
        return [file.get("sheet", ""), titles[0], *names, *later]

    def clash() -> bool:
        alike: dict[object, list[pd.DataFrame]] = {}
        for part, *own in zip(parts, *labels.values(), strict=True):
            alike.setdefault(tuple(own), []).append(part.cells[keys].drop_duplicates())
        return any(stacked(frames).duplicated().any() for frames in alike.values() if frames[1:])

    cells, found = parts[0].cells, told_apart([texts(part) for part in parts])
    labels = {kind: row for kind, row in found if kind != SECTION and kind not in cells}
    keys = _form(cells)
    for row in (differing(row) for kind, row in found if kind == SECTION):
        if clash() and {*keys, *labels} <= {"age", "sex", "year", "triangle"}:
            labels["region"] = row
        elif clash() and "sex" not in (*cells, *labels) and "year" in (*cells, *labels) and len(set(row)) < 4:
            labels["sex"] = row  # the draft will ask which is which
    forms = own_forms("sex", labels.get("sex", []))
    if any(form != own_form("sex", label) for label, form in forms.items()):  # unclear in one file alone
        labels["sex"] = [forms[label] or label for label in labels["sex"]]
    return None if clash() else labels


def _by_pattern(files: list[Settings], labels: dict[str, list[str]], folder: Path) -> Settings | None:
    """A path with a `*` for each label, if it names just these files."""
    paths = [file["path"] for file in files]
    order = sorted(labels, key=lambda name: paths[0].rfind(labels[name][0]))
    starred = paths
    for row in [labels[name] for name in order] or [differing(paths)]:
        starred = ["*".join(path.rsplit(label or "*", 1)) for path, label in zip(starred, row, strict=True)]
    places = {(file.get("member"), file.get("sheet")) for file in files}
    if len(places) > 1 or len(set(starred)) > 1 or len(re.findall(r"\*+", starred[0])) != max(len(order), 1):
        return None
    if sorted(path.as_posix() for path in expanded(Path(starred[0]), folder)) != sorted(paths):
        return None
    named = {"from_name": Noted(order, "Each `*` of the path gives a label that the files lack.")}
    place = {key: value for key, value in files[0].items() if key != "constants"}
    return place | {"path": starred[0]} | (named if order else {})
