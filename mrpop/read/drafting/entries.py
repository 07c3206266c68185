"""One entry under `tables`: its columns, the rows to use, and what its labels and signs mean."""

import datetime
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.columns import (
    constant,
    labels_of,
    relabelled,
    same_region,
    tells_apart,
    unpaired,
    years_of,
)
from mrpop.read.cells.labels import UNKNOWN, is_total, own_forms, parse_sex
from mrpop.read.cells.sheet import Sheet
from mrpop.read.cells.vocabulary import mentions
from mrpop.read.cells.wording import PIECE, without_asides
from mrpop.read.dates import Dates
from mrpop.read.drafting.document import Noted, Settings, question
from mrpop.read.drafting.kinds import PROJECTION
from mrpop.read.layouts.roles import PARTS_OF_YEAR
from mrpop.read.units import RATES, is_derived, stated_units

KEYS = ("region", "origin", "destination", "age", "sex", "year", "triangle")
FACTS = ("count", "status", "flag", "unclear")


@dataclass
class Entry:
    """One table, from one file or from several that are alike. It is settled step by step."""

    files: list[Settings]
    """The `path` of each, with any `member` or `sheet`."""
    sheet: Sheet
    dates: Dates
    cells: pd.DataFrame
    """As the settings so far leave them, with `count` as numbers, and which signs are `unclear`."""
    settings: Settings
    table: str | None = None
    reason: str = ""
    """Why it was taken for its table, where that needs saying."""

    @property
    def name(self) -> str:
        return name_of(self.files[0]) + (f" and {len(self.files) - 1} like it" if self.files[1:] else "")

    @property
    def wording(self) -> list[str]:
        """What may say which table it is, the most direct first."""
        file, sheet = self.files[0], self.sheet
        names = [Path(file[key]).name for key in ("member", "path") if key in file]
        return [sheet.measure, *sheet.captions, file.get("sheet", ""), *names, *sheet.titles]

    @property
    def ends(self) -> list[str]:
        return [column for column in ("region", "origin", "destination") if column in self.cells]

    @property
    def others(self) -> list[str]:
        """The columns that have no role."""
        return [column for column in self.cells if column not in (*KEYS, *FACTS)]

    def set(self, *keys: object) -> None:
        """The last argument is the value."""
        section = self.settings
        for key in keys[:-2]:
            section[key] = dict(section.get(key, {}))
            section = section[key]
        section[keys[-2]] = keys[-1]

    def keep(self, column: str, label: str, value: object = None) -> None:
        self.set("where", column, value or label)
        self.cells = self.cells[self.cells[column] == label]

    def drop(self, column: str, labels: list[str], reason: str) -> None:
        self.set("drop", column, Noted(labels, reason))
        columns = self.ends if column == "region" else [column]
        self.cells = self.cells[~self.cells[columns].isin(labels).any(axis=1)]

    def details(self) -> pd.DataFrame:
        """The rows that are not totals over age or sex, where there are any."""
        rows = self.cells
        for column in {"age", "sex"} & set(rows):
            if (is_detail := ~rows[column].isin([TOTAL, ""])).any():
                rows = rows[is_detail]
        return rows

    def by_year(self, end: str = "region") -> pd.DataFrame:
        """[year, region], without the moves inside a region."""
        rows = self.details()
        rows = rows[~same_region(rows)] if "origin" in rows else rows
        regions = rows[end].astype("str") if end in rows else pd.Series(TOTAL, rows.index)
        return rows["count"].groupby([years_of(rows), regions]).sum(min_count=1).unstack()


def name_of(file: Settings) -> str:
    return ", ".join(str(file[key]) for key in ("path", "member", "sheet") if key in file)


def settle(entry: Entry, regions: list[str], heading: str | None) -> None:
    """All that one table can tell, beside the population's regions and their heading."""
    _find_regions(entry, regions, heading)
    _settle_labels(entry)
    for column in entry.others:
        if labels := projected(entry.cells, column):
            entry.drop(column, labels, "These rows are projected, and not observed.")
    _settle_other_columns(entry)
    _settle_numbers(entry)


def projected(cells: pd.DataFrame, column: str) -> list[str]:
    """The labels that say so or have future years, if all the other labels have only earlier years."""
    spans = years_of(cells).groupby(cells[column]).agg(["min", "max"])
    said = [mentions(label, PROJECTION) for label in spans.index]
    ahead = (spans["max"] > datetime.date.today().year) | pd.Series(said, spans.index, bool)
    return list(spans.index[ahead]) if spans["min"][ahead].min() >= spans["max"][~ahead].max() else []


def _find_regions(entry: Entry, known: Collection[str], known_heading: str | None) -> None:
    """Name the column of regions, or the two of a move. `known` are the population's, if found yet."""
    cells = entry.cells
    if {"origin", "destination"} <= set(cells) or ("region" in cells and not known):
        return
    labels = {name: set(labels_of(cells[name])) for name in (*entry.ends, *entry.others)}
    shared = {name: len(own.intersection(known)) for name, own in labels.items()}
    found = [name for name in labels if 2 * shared[name] >= min(len(labels[name]), len(known)) > 0]
    if len(found := unpaired(cells, found)) == 2:
        origin, destination = sorted(found, key=lambda name: name in (known_heading, "destination", "region"))
        ends = entry.settings.get("columns", {}) | {"origin": origin, "destination": destination}
        swapped = ends | {"origin": destination, "destination": origin}
        asked = question(f"In {entry.name}, which is the origin?", ends, swapped)
        noted = Noted(ends, f"`{destination}` was taken as where people live after moving.")
        is_clear = destination in (known_heading, "destination") or origin == "origin"
        entry.set("columns", noted if is_clear else asked)
        entry.cells = cells.rename(columns={origin: "origin", destination: "destination"})
        return
    if not found and not entry.ends:
        found = [name for name in labels if not mentions(name, "breakdown") and name not in PARTS_OF_YEAR]
        found = [name for name in found if not any(map(is_derived, [name, *labels_of(cells[name])[:30]]))]
        found = unpaired(cells, [name for name in found if tells_apart(cells, name, KEYS)])
        found = [name for name in found if not known or 2 * len(labels[name]) >= len(known) > 3]
    if found and found[0] != "region":
        asked = question(f"Which column of {entry.name} has the regions?", *found)
        entry.set("columns", "region", asked if found[1:] else found[0])
        entry.cells = cells.drop(columns="region", errors="ignore").rename(columns={found[0]: "region"})


def _settle_labels(entry: Entry) -> None:
    """Put ages, sexes and years in mrpop's form, and say what to do with those that have none."""
    _from_wording(entry)
    for column in (column for column in ("age", "sex", "year") if column in entry.cells):
        forms = own_forms(column, labels_of(entry.cells[column]))
        unread = sorted(label for label, form in forms.items() if label and not form)
        if unread and all(map(is_derived, unread)):
            entry.drop(column, unread, "These are not counts.")
        elif column == "sex" and unread and not set(forms.values()) >= set(SEXES):
            orders = [("Male", "Female"), ("Female", "Male")]
            codes = sorted(label for label, form in forms.items() if label and form not in (TOTAL, UNKNOWN))
            codes = sorted(codes, key=lambda label: label in ("0", "3", "9"))
            meanings = [dict(zip(codes, (*order, *[TOTAL] * len(codes)), strict=False)) for order in orders]
            entry.set("rename", "sex", question("Which sex does each label stand for?", *meanings))
            forms |= meanings[0]
        elif len(unread) == len(forms):
            text = f"Which `{column}` does each of {listed(map(quoted, unread), 3)} stand for? List them all."
            entry.set("rename", column, question(text, {unread[0]: "0-4" if column == "age" else "2020"}))
        elif unread:
            text = f"mrpop cannot read these as `{column}`. List them to leave them out, or `rename` them."
            entry.set("drop", column, question(text, unread))
        if column == "age":
            forms |= _misprints(entry, forms)
        entry.cells = entry.cells.assign(**{column: relabelled(entry.cells[column], forms)})
        if (entry.cells.loc[entry.cells[column] == UNKNOWN, "count"] > 0).any():
            reason = "Counts of unknown age or sex are shared out in proportion; `drop` would leave them out."
            entry.set("unknown", Noted("share", reason))


def _settle_other_columns(entry: Entry) -> None:
    """Choose from, or add up over, every further column that tells rows apart."""
    summed, doubtful = list[str](), list[str]()
    for column in unpaired(entry.cells, entry.others):
        if not tells_apart(entry.cells, column, [*KEYS, *summed]):
            continue
        labels = labels_of(entry.cells[column])
        counts = [label for label in labels if not is_derived(label)]
        totals = [label for label in labels if is_total(label)]
        if len(counts) == 1 or len(totals) == 1:
            entry.keep(column, (counts if len(counts) == 1 else totals)[0])
        elif column in PARTS_OF_YEAR and entry.table == "population":
            entry.keep(column, labels[0], question(f"Which {column}'s population is to be used?", *labels))
        elif counts != labels or mentions(column, "measures"):
            likely = (counts or labels)[:8]
            entry.keep(column, likely[0], question(f"Which `{column}` gives the counts?", *likely))
        else:
            summed.append(column)
            if column not in PARTS_OF_YEAR and not mentions(column, "breakdown"):
                doubtful.append(f"`{column}` ({listed(map(quoted, labels), 4)})")
    if summed:
        text = f"Are the rows to be added up over {listed(doubtful)}? If not, choose with `where` instead."
        entry.set("sum", question(text, summed) if doubtful else summed)
    if summed and entry.table != "population" and (entry.cells["status"] == "suppressed").any():
        entry.set("suppressed_below", question("Below what number are counts suppressed?", 3, 5, 10))


def _settle_numbers(entry: Entry) -> None:
    """The meaning of signs, and the unit."""
    cells = entry.cells
    for sign in labels_of(cells.loc[cells["unclear"], "flag"]):
        meanings = ["zero", "missing", "suppressed"]
        likely = meanings if re.match("[-–—−]", sign) else reversed(meanings)
        entry.set("symbols", sign, question(f"What does {quoted(sign)} in place of a number mean?", *likely))

    said = next(stated_units(replace(entry.sheet, cells=cells)), None)
    if said and said.unit != RATES:
        asked = question(f"What is the unit? In {entry.name}, {said.wording}.", said.unit, 1)
        entry.set("multiply", Noted(said.unit, f"In the file, {said.wording}.") if said.is_firm else asked)
        entry.cells = cells.assign(count=cells["count"] * said.unit)
    elif said and (cells["count"].dropna() % 1 != 0).any() and entry.table != "population":
        entry.set("measure", Noted("rates", f"In the file, {said.wording}."))
        if cells["count"].abs().max() > 2:
            text = "Are the rates per 1,000, per 100,000 or per 100?"
            entry.set("multiply", question(text, 1e-3, 1e-5, 0.01))


def _from_wording(entry: Entry) -> None:
    """A file for one year or one sex often says so only in its name or its title."""
    words = PIECE.findall(" ".join(map(without_asides, entry.wording)))
    years = list(dict.fromkeys(word for word in words if re.fullmatch("(19|20)[0-9]{2}", word)))
    if "year" not in entry.cells:
        asked = question(f"Which year is {entry.name} for?", *years)
        entry.set("constants", "year", years[0] if len(years) == 1 else asked)
        entry.cells = entry.cells.assign(year=constant([*years, TOTAL][0], len(entry.cells)))
    sexes = {sex for word in words if (sex := parse_sex(word)) and (word[2:] or word in ("F", "M"))}
    if "sex" not in entry.cells and len(sexes) == 1 and entry.table != "births":
        entry.set("constants", "sex", question(f"Is {entry.name} for one sex?", *sexes, TOTAL))


def _misprints(entry: Entry, forms: dict[str, str | None]) -> dict[str, str]:
    """A group such as `0-5` that reaches a year into the next, where all the others meet."""
    groups = {AgeGroup.from_label(form) for form in forms.values() if form and form[0].isdecimal()}
    ordered = sorted(groups, key=lambda group: group.start)
    match [(first, second) for first, second in pairwise(ordered) if first.stop != second.start]:
        case [(wrong, following)] if len(ordered) >= 5 and wrong.stop == following.start + 1:
            if wrong.start < following.start and wrong.stop != following.stop:
                right = str(AgeGroup(wrong.start, following.start))
                mended = {label: right for label, form in forms.items() if form == str(wrong)}
                reason = f"This seems to be a misprint, since the next group is {following}."
                entry.set("rename", "age", Noted(mended, reason))
                return mended
    return {}
