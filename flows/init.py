"""`mrpop init`: a commented project file, drafted from downloads or with template tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations, product
from pathlib import Path
from typing import Any

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import input_error
from mrpop.core.messages import counted, listed, quoted, said_once
from mrpop.read.cells.columns import tells_apart
from mrpop.read.drafting.document import Noted, Question, inline
from mrpop.read.drafting.entries import KEYS, Entry, name_of
from mrpop.read.drafting.project import draft_project
from mrpop.read.project_file import PROJECT_FILE, UNANSWERED
from mrpop.settings.reference import SCHEMA_FILE, generated_files

from .read import file_settings

_PROJECT = """\
title: Regional population projections
synthetic: true   # The templates hold made-up counts. Remove this line once they hold your own.

# Fill in the templates, or name the files that you downloaded: `mrpop read FILE` shows what mrpop sees.
# Only the population is required, and a flow may lack ages, sexes or regions.
tables:
  population: {path: population.csv}
  births: {path: births.csv}   # `age` is the mother's; `sex`, the child's, may be left out
  deaths:
    path: deaths.csv
    # Any table can take these keys.
    # sheet: Table 1                        # in a workbook
    # columns: {region: Municipality}       # which column is which
    # where: {measure: Deaths}              # keep only these rows
    # rename: {sex: {1: Male, 2: Female}}
    # sum: [quarter]                        # add up over extra columns
    # symbols: {"-": zero}                  # or missing, or suppressed
    # unknown: share                        # counts of unknown age or sex; or drop
    # year_label: start                     # for populations at 1 January; `middle` for mid-year ones
  immigration: {path: immigration.csv}   # or `net_international`, in place of both
  emigration: {path: emigration.csv}
  internal_migration: {path: internal_migration.csv}   # for a census, add `measure` and `interval`

# regions:
#   exclude: [Offshore]     # left out of every table
#   unknown: [Not stated]   # shared out in proportion
#   totals: [Whole land]    # used only as checks
# geography: {path: lookup.csv}   # columns from, to, and perhaps weight, first_year, last_year
# checks:
#   severity: {absent_year: error}

projection:
  base_year: 2024   # the population to start from; nothing later is used
  horizon: 25
  draws: 1000
  seed: 1
"""
_REGIONS, _SEXES, _YEARS = ("North", "South"), ("Female", "Male"), range(2015, 2025)
_AGES = (*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+")
_DEATHS = (1, 0, 0, 1, 1, 1, 1, 2, 2, 3, 4, 6, 9, 13, 19, 27, 38, 52)


def init(folder: Path, downloads: Sequence[Path] = (), **options: Any) -> int:
    if not downloads:
        if any(options.values()):
            raise input_error(
                "bad_setting", "--from", "there are options for files, but no files.", "Name them."
            )
        _write(folder, _PROJECT, _templates())
        print(f"Wrote {folder / PROJECT_FILE}, and template tables with made-up counts.")
        print(f"Put in your own, then run: mrpop check {folder}")
        return 0

    draft = draft_project(downloads, folder, file_settings(options))
    _write(folder, draft.text, {})
    for entry in draft.entries:
        print(f"{entry.table or 'Not recognised'}: {entry.name}")
        print(*(f"  {line}" for line in _understood(entry)), sep="\n")
    for reason in draft.left_out:
        print(f"Left out: {reason}")
    print(f"\nWrote {folder / PROJECT_FILE}.")
    if draft.questions:
        print(
            f"It has {counted(len(draft.questions), 'question')}. Replace each {UNANSWERED} with the answer."
        )
    for number, question in enumerate(draft.questions, start=1):
        print(f"  {number}. {question.text}")
    print(f"Then run: mrpop check {folder}")
    return 0


def _understood(entry: Entry) -> Iterator[str]:
    """The labels and counts of a table, where any labels came from, and what in its files was passed over."""
    cells = entry.details()
    for file in entry.files if entry.files[1:] else ():
        given = ", ".join(f"{name} {label}" for name, label in file.get("constants", {}).items())
        yield f"from {name_of(file)}" + f": {given}" * bool(given)
    for key in (key for key in KEYS if key in cells):
        labels = [label for label in cells[key].unique() if label and label != TOTAL]
        if key in ("age", "year"):
            labels.sort(key=lambda label: int(f"0{re.split('[^0-9]', label)[0]}"))
        shown = f"{labels[0]} to {labels[-1]}" if key in ("age", "year") and labels[3:] else listed(labels, 3)
        yield f"{key}: {shown or TOTAL}" + f" ({len(labels):,})" * bool(labels[3:])
    yield counted(int(cells["count"].count()), "number")
    for setting, verb in (("where", "Kept only"), ("drop", "Left out")):
        for column, choice in entry.settings.get(setting, {}).items():
            if not isinstance(choice, Question):
                yield f"{verb} `{column}`: {inline(choice.value if isinstance(choice, Noted) else choice)}"
    named = [entry.settings.get(setting, ()) for setting in ("where", "drop", "sum")]
    used = {name for names in named if not isinstance(names, Question) for name in names}
    idle = [name for name in entry.others if name not in used and not tells_apart(cells, name, KEYS)]
    if idle:
        yield f"Left out the columns that add nothing: {listed(map(quoted, idle), 8)}"
    yield from (f"{remark.severity.capitalize()}: {remark}" for remark in said_once(entry.sheet.remarks))


def _write(folder: Path, project: str, tables: Mapping[str, str]) -> None:
    project = f"# yaml-language-server: $schema={SCHEMA_FILE}\n{project}"
    files = {PROJECT_FILE: project, SCHEMA_FILE: generated_files()[SCHEMA_FILE], **tables}
    if taken := [name for name in files if (folder / name).exists()]:
        problem = f"it already has {', '.join(taken)}, and nothing was written."
        raise input_error("folder_in_use", folder, problem, "Name a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise input_error("unwritable_folder", folder, f"cannot write here: {error.strerror}.") from None


def _templates() -> dict[str, str]:
    """A population that stays the same: 360 births and 360 deaths a year in each region."""

    def table(
        header: str, places: list[str], ages: tuple[str, ...], count: int | None, first: int = 1
    ) -> str:
        rows = product(places, ages, _SEXES, _YEARS[first:])
        return f"{header},age,sex,year,count\n" + "".join(
            f"{','.join(map(str, row))},{count or _DEATHS[ages.index(row[1])]}\n" for row in rows
        )

    regions, corridors = list(_REGIONS), [",".join(ends) for ends in permutations(_REGIONS)]
    return {
        "population.csv": table("region", regions, _AGES, 1000, first=0),
        "births.csv": table("region", regions, _AGES[3:9], 30),
        "deaths.csv": table("region", regions, _AGES, None),
        "immigration.csv": table("region", regions, _AGES, 5),
        "emigration.csv": table("region", regions, _AGES, 5),
        "internal_migration.csv": table("origin,destination", corridors, _AGES, 20),
    }
