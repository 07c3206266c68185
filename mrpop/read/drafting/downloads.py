"""The tables in a set of files, before it is known what any of them is."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from mrpop.core.findings import InputError, input_error
from mrpop.read.cells.columns import constant, labels_of, stacked
from mrpop.read.cells.headings import split_headings
from mrpop.read.cells.labels import kind_of_labels
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.text import read_bytes
from mrpop.read.counts import parse_counts
from mrpop.read.dates import Dates, dates_of, descriptions
from mrpop.read.drafting.document import Noted, Settings, question
from mrpop.read.drafting.kinds import table_named
from mrpop.read.formats.archives import is_documentation
from mrpop.read.formats.detection import SHEET, members_of, read_sheets
from mrpop.read.layouts.roles import identify
from mrpop.read.sources import expanded
from mrpop.settings.files import FileSettings

KEYS = ("region", "origin", "destination", "age", "sex", "year", "triangle")
FACTS = ("count", "status", "flag", "unclear")

_OWN_FILES = (".yaml", ".yml", ".duckdb", ".schema.json")


@dataclass(frozen=True)
class Download:
    """One table, from one file or from several that are alike."""

    files: list[Settings]
    """The `path` of each, with any `member` or `sheet`."""
    sheet: Sheet
    measure: str
    cells: pd.DataFrame
    """Under mrpop's names where it has one, with `count` as numbers, and which signs are `unclear`."""
    dates: Dates
    settings: Settings = field(default_factory=dict)
    """What was needed to read it."""

    @property
    def name(self) -> str:
        first = ", ".join(
            str(self.files[0][key]) for key in ("path", "member", "sheet") if key in self.files[0]
        )
        return first.removesuffix(", *") + (f" and {len(self.files) - 1} like it" if self.files[1:] else "")

    @property
    def wording(self) -> list[str]:
        """What may say which table it is, the most direct first."""
        file = self.files[0]
        names = [Path(file[key]).name for key in ("member", "path") if key in file]
        return [self.measure, *self.sheet.captions, file.get("sheet", ""), *names, *self.sheet.titles]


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


def read_downloads(folder: Path, paths: Sequence[Path]) -> tuple[list[Download], list[str]]:
    """The tables, with those of like files joined; and why any file could not be read."""
    alike: dict[object, list[Download]] = {}
    faults = []
    for path in paths:
        try:
            for download in _in_file(folder, path):
                names = [re.sub(r"[0-9]+", "", download.measure), *download.cells]
                alike.setdefault((table_named(download.wording), *names), []).append(download)
        except InputError as error:
            faults.append(str(error.findings[0]))
    return [whole for parts in alike.values() for whole in _joined(parts, folder)], faults


def _may_be_data(path: Path) -> bool:
    is_hidden = path.name.startswith((".", "~$")) or path.name.endswith(_OWN_FILES)
    return path.is_file() and not is_hidden and not is_documentation(path.name)


def _in_file(folder: Path, path: Path) -> Iterator[Download]:
    source, request = path.as_posix(), Request(FileSettings(member="*"), prefix="")
    members = members_of(read_bytes(folder / path, source), source, request)
    members = {name: found for name, found in members.items() if not is_documentation(name)} or members
    for member, (place, content) in members.items():
        file = {"path": source} | ({"member": member} if len(members) > 1 else {})
        sheets = read_sheets(content, place, request)
        names = [str(sheet.cells.iloc[0, 0]) for sheet in sheets if len(sheet.cells)]
        forms = {(table_named([*sheet.captions, *sheet.titles]), *sheet.cells) for sheet in sheets}
        if len(sheets) == 1 or (len(forms) == 1 and sheets[0].cells.columns.is_unique):
            whole = replace(sheets[0], cells=stacked([sheet.cells for sheet in sheets]))
            yield _download(
                file | ({"sheet": "*"} if sheets[1:] and not kind_of_labels(names) else {}), whole
            )
        else:
            for name, sheet in zip(names, (sheet for sheet in sheets if len(sheet.cells)), strict=True):
                yield _download(file | {SHEET: name}, replace(sheet, cells=sheet.cells.iloc[:, 1:]))


def _download(file: Settings, sheet: Sheet) -> Download:
    if sheet.cells.empty:
        raise input_error("empty_table", sheet.source, "the table has a header but no rows.")
    request, settings = Request(FileSettings(), prefix=""), Settings()
    columns = identify(sheet, {}, request)
    try:
        counts = parse_counts(columns.cells, sheet, {}, request)
    except InputError as error:
        if error.findings[0].check != "ambiguous_number":
            raise
        problem = error.findings[0].problem
        marks = ("comma", "point") if re.search(r"[0-9]\.[0-9]", problem) else ("point", "comma")
        settings["decimal"] = question(f"Which is the decimal mark? In {sheet.source}, {problem}", *marks)
        counts = parse_counts(
            columns.cells, sheet, {}, Request(FileSettings.model_validate({"decimal": marks[0]}))
        )
    if sheet.unknown_heading:
        settings["columns"] = {"count": sheet.unknown_heading}
    texts = descriptions(columns.cells, sheet, columns.measure)
    dates = dates_of(columns.cells, texts) if "year" in columns.cells else {}
    cells = counts.cells.assign(unclear=counts.unclear).reset_index(drop=True)
    return Download([file], replace(sheet, cells=pd.DataFrame()), columns.measure, cells, dates, settings)


def _joined(parts: list[Download], folder: Path) -> list[Download]:
    """Like files as one table, with any labels that only their names give."""
    if len(parts) == 1:
        return parts
    files = [part.files[0] for part in parts]
    key = next(key for key in ("path", "member", "sheet") if len({file.get(key) for file in files}) > 1)
    start, middles, end = _differences([file.get(key, "") for file in files])
    lacking = {"region", "year", "sex"}.difference(parts[0].cells) - (
        {"region"} if "origin" in parts[0].cells else set()
    )
    labels = {
        kind or "region": texts for kind, texts in split_headings(middles) if (kind or "region") in lacking
    }
    if any(
        len(labels_of(column)) > 1 for name, column in parts[0].cells.items() if name not in (*KEYS, *FACTS)
    ):
        labels.pop("region", None)  # a column of the file itself is more likely to hold the regions
    frames = [
        part.cells.assign(**{name: constant(texts[place], len(part.cells)) for name, texts in labels.items()})
        for place, part in enumerate(parts)
    ]
    cells = stacked(frames)
    if (
        table_named(parts[0].wording) is None
        and not labels
        and cells.drop(columns=list(FACTS)).duplicated().any()
    ):
        return parts  # nothing says that they are one table, and their rows clash

    settings = {name: value for part in reversed(parts) for name, value in part.settings.items()}
    whole = replace(
        parts[0], files=files, cells=cells, dates={y: d for part in parts for y, d in part.dates.items()}
    )
    order = sorted(labels, key=lambda name: middles[0].find(labels[name][0]))
    between = {
        _starred(middle, [labels[name][place] for name in order]) for place, middle in enumerate(middles)
    }
    pattern = f"{start}{between.pop()}{end}"
    if key == "path" and not between and _matches_only(pattern, files, folder):
        settings = files[0] | {"path": pattern} | settings
        if labels:
            settings["from_name"] = Noted(order, "Each `*` of the path gives a label that the files lack.")
    else:
        own = [{name: texts[place] for name, texts in labels.items()} for place in range(len(files))]
        listing = [
            file | ({"constants": given} if given else {}) for file, given in zip(files, own, strict=True)
        ]
        settings = {"files": listing} | settings
    return [replace(whole, settings=settings)]


def _differences(names: list[str]) -> tuple[str, list[str], str]:
    """What all the names begin with, what differs, and what they end with. No word is cut in two."""
    words = [re.findall(r"[^\W\d_]+|[0-9]+|.", name) for name in names]
    start = os.path.commonprefix(words)  # noqa: RUF071  # lists of words, not paths
    end = os.path.commonprefix([each[len(start) :][::-1] for each in words])[::-1]  # noqa: RUF071
    return "".join(start), ["".join(each[len(start) : len(each) - len(end)]) for each in words], "".join(end)


def _starred(text: str, labels: list[str]) -> str:
    for label in labels:
        text = text.replace(label, "*", 1)
    return text if labels else "*"


def _matches_only(pattern: str, files: list[Settings], folder: Path) -> bool:
    try:
        found = {path.as_posix() for path in expanded(Path(pattern), folder)}
    except InputError:
        return False
    places = {(file.get("member"), file.get("sheet")) for file in files}
    return len(places) == 1 and found == {file["path"] for file in files}
