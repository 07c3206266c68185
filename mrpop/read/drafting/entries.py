"""One entry under `tables`: its columns, the rows to use, and what its labels and signs mean."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.columns import constant, labels_of, relabelled, same_region, tells_apart, unpaired
from mrpop.read.cells.labels import UNKNOWN, is_total, own_forms, parse_sex
from mrpop.read.cells.vocabulary import mentions
from mrpop.read.cells.wording import PIECE, without_asides
from mrpop.read.drafting.document import Noted, Question, Settings, question
from mrpop.read.drafting.downloads import FACTS, KEYS, Download
from mrpop.read.layouts.roles import PARTS_OF_YEAR
from mrpop.read.units import RATES, is_derived, stated_units


@dataclass
class Entry:
    """It is filled in step by step, and `cells` follow the settings made so far."""

    table: str | None
    download: Download
    cells: pd.DataFrame
    settings: Settings
    reason: str = ""
    """Why it was taken for its table, where that needs saying."""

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
        self.cells = self.cells[
            ~self.cells[self.ends if column == "region" else [column]].isin(labels).any(axis=1)
        ]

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


def find_regions(entry: Entry, known: Collection[str], known_heading: str | None) -> None:
    """Name the column of regions, or the two of a move. `known` are the population's, if found yet."""
    cells = entry.cells
    if {"origin", "destination"} <= set(cells) or ("region" in cells and not known):
        return
    found = [name for name in (*entry.ends, *entry.others) if _overlap(labels_of(cells[name]), known) >= 0.5]
    found = unpaired(cells, found)
    if len(found) == 2:
        origin, destination = sorted(found, key=lambda name: name in (known_heading, "destination", "region"))
        ends = [
            {"origin": origin, "destination": destination},
            {"origin": destination, "destination": origin},
        ]
        ends = [entry.settings.get("columns", {}) | each for each in ends]
        if destination in (known_heading, "destination") or origin == "origin":
            entry.set(
                "columns", Noted(ends[0], f"`{destination}` was taken as where people live after moving.")
            )
        else:
            entry.set("columns", question(f"In {entry.download.name}, which is the origin?", *ends))
        entry.cells = cells.rename(columns={origin: "origin", destination: "destination"})
        return
    if not found and not entry.ends:
        found = [
            name
            for name in entry.others
            if tells_apart(cells, name, KEYS)
            and not mentions(name, "breakdown")
            and name not in PARTS_OF_YEAR
        ]
        found = [name for name in found if not any(map(is_derived, [name, *labels_of(cells[name])[:30]]))]
        found = unpaired(cells, found)
        found = [name for name in found if not known or 2 * len(labels_of(cells[name])) >= len(known) > 3]
    if found and found[0] != "region":
        asked = question(f"Which column of {entry.download.name} has the regions?", *found)
        entry.set("columns", "region", asked if found[1:] else found[0])
        entry.cells = cells.drop(columns="region", errors="ignore").rename(columns={found[0]: "region"})


def settle_labels(entry: Entry) -> None:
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
            asked = (
                f"Which `{column}` does each of {listed(map(quoted, unread), 3)} stand for? List them all."
            )
            entry.set("rename", column, question(asked, {unread[0]: "0-4" if column == "age" else "2020"}))
        elif unread:
            text = (
                f"mrpop cannot read these as `{column}`. List them to leave them out, or else `rename` them."
            )
            entry.set("drop", column, question(text, unread))
        if column == "age":
            forms |= _misprints(entry, forms)
        entry.cells = entry.cells.assign(**{column: relabelled(entry.cells[column], forms)})
        if (entry.cells.loc[entry.cells[column] == UNKNOWN, "count"] > 0).any():
            reason = "Counts of unknown age or sex are shared out in proportion; `drop` would leave them out."
            entry.set("unknown", Noted("share", reason))


def settle_other_columns(entry: Entry) -> None:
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
    if doubtful:
        text = f"Are the rows to be added up over {listed(doubtful)}? If not, choose with `where` instead."
        entry.set("sum", question(text, summed))
    elif summed:
        entry.set("sum", summed)
    if summed and entry.table != "population" and (entry.cells["status"] == "suppressed").any():
        entry.set("suppressed_below", question("Below what number are counts suppressed?", 3, 5, 10))


def settle_numbers(entry: Entry) -> None:
    """The meaning of signs, and the unit."""
    cells, download = entry.cells, entry.download
    for sign in labels_of(cells.loc[cells["unclear"], "flag"]):
        meanings = ["zero", "missing", "suppressed"]
        likely = meanings if re.match("[-–—−]", sign) else reversed(meanings)
        entry.set("symbols", sign, question(f"What does {quoted(sign)} in place of a number mean?", *likely))

    said = next(stated_units(cells, download.sheet, download.measure), None)
    if said and said.unit != RATES:
        asked = question(f"What is the unit? In {download.name}, {said.wording}.", said.unit, 1)
        entry.set("multiply", Noted(said.unit, f"In the file, {said.wording}.") if said.is_firm else asked)
        entry.cells = cells.assign(count=cells["count"] * said.unit)
    elif said and (cells["count"].dropna() % 1 != 0).any() and entry.table != "population":
        entry.set("measure", Noted("rates", f"In the file, {said.wording}."))
        if cells["count"].abs().max() > 2:
            entry.set(
                "multiply", question("Are the rates per 1,000, per 100,000 or per 100?", 1e-3, 1e-5, 0.01)
            )


def _overlap(labels: list[str], known: Collection[str]) -> float:
    return len(set(labels).intersection(known)) / max(min(len(labels), len(known)), 1)


def _from_wording(entry: Entry) -> None:
    """A file for one year or one sex often says so only in its name or its title."""
    words = PIECE.findall(" ".join(map(without_asides, entry.download.wording)))
    years = list(dict.fromkeys(word for word in words if re.fullmatch("(19|20)[0-9]{2}", word)))
    value: str | Question
    if "year" not in entry.cells:
        value = years[0] if len(years) == 1 else question(f"Which year is {entry.download.name} for?", *years)
        entry.set("constants", "year", value)
        entry.cells = entry.cells.assign(year=constant([*years, TOTAL][0], len(entry.cells)))
    sexes = {sex for word in words if (sex := parse_sex(word)) and (word[2:] or word in ("F", "M"))}
    if "sex" not in entry.cells and len(sexes) == 1 and entry.table != "births":
        entry.set("constants", "sex", question(f"Is {entry.download.name} for one sex?", *sexes, TOTAL))


def _misprints(entry: Entry, forms: dict[str, str | None]) -> dict[str, str]:
    """A group such as `0-5` that reaches a year into the next, where all the others meet."""
    groups = {
        label: AgeGroup.from_label(form) for label, form in forms.items() if form and form[0].isdecimal()
    }
    ordered = sorted(set(groups.values()), key=lambda group: group.start)
    faults = [(first, second) for first, second in pairwise(ordered) if first.stop != second.start]
    if len(ordered) < 5 or len(faults) != 1 or faults[0][0].stop != faults[0][1].start + 1:
        return {}
    [(wrong, following)] = faults
    if following.start <= wrong.start or following.stop == wrong.stop:
        return {}
    mended = {
        label: str(AgeGroup(wrong.start, following.start)) for label in groups if groups[label] == wrong
    }
    entry.set(
        "rename", "age", Noted(mended, f"This seems to be a misprint, since the next group is {following}.")
    )
    return mended


def years_of(cells: pd.DataFrame) -> pd.Series:
    """The last year of each row's label, as a number."""
    years = pd.to_numeric(cells["year"].array.categories.str[-4:], errors="coerce")
    return pd.Series(years.to_numpy(float)[cells["year"].array.codes], cells.index)
