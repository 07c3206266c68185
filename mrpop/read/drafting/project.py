"""From downloads to the text of a project file."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from mrpop.core.findings import Finding, InputError
from mrpop.core.messages import listed, quoted
from mrpop.core.tables import TABLE_NAMES
from mrpop.read.cells.columns import labels_of, tells_apart, unpaired, years_of
from mrpop.read.cells.sheet import Request
from mrpop.read.drafting.document import Noted, Question, Settings, as_yaml, comment, inline, question
from mrpop.read.drafting.downloads import data_files, read_downloads
from mrpop.read.drafting.entries import Entry, settle
from mrpop.read.drafting.kinds import PROJECTION, table_by_ages, table_named, tables_by_label
from mrpop.read.drafting.regions import settle_regions
from mrpop.read.drafting.timing import base_year, settle_timing
from mrpop.read.layouts.unfold import ACROSS
from mrpop.settings.tables import TableSettings

_STANDS_IN_FOR = {
    "internal_in": [{"internal_migration"}],
    "internal_out": [{"internal_migration"}],
    "net_international": [{"immigration", "emigration"}],
    "net_internal": [{"internal_migration"}, {"internal_in", "internal_out"}],
    "net_migration": [
        {name} for name in TABLE_NAMES if "migration" in name or "intern" in name if name != "net_migration"
    ],
}
"""The tables that say more, any set of which makes a table needless."""
_ORDER = ("path", "files", "from_name", *TableSettings.model_fields, "measure", "interval", "year_label")


@dataclass(frozen=True)
class Draft:
    text: str
    entries: list[Entry]
    left_out: list[str]
    questions: list[Question]


def draft_project(given: Sequence[Path], home: Path, stated: TableSettings | None = None) -> Draft:
    """A project file for the folder `home`. Raises `InputError` if no file holds a population.

    What is `stated` holds for every file.
    """
    folder, paths = data_files(given)
    downloads, left_out = read_downloads(folder, paths, Request(stated or TableSettings()))
    entries = [entry for download in downloads for entry in _entries(download)]
    population = _population(entries, left_out, folder)
    settle(population, [], None)
    regions = labels_of(population.cells["region"]) if "region" in population.cells else []
    others = [entry for entry in entries if entry is not population]
    for entry in others:
        settle(entry, regions, population.settings.get("columns", {}).get("region"))
        entry.table = _table_of(entry, population)
    _settle_scope(others)
    flows = _chosen(others, population, left_out)
    section = settle_regions(population, flows)
    settle_timing(population, flows)

    tables = {entry.table or _which_table(entry, flows): _in_order(entry) for entry in (population, *flows)}
    settings: Settings = {
        "title": "Regional population projections",
        "data": Noted(_way(home, folder), "The downloads stay where they are."),
        **({"regions": section} if section else {}),
        "tables": tables,
        "projection": {"base_year": base_year(population), "horizon": 25, "draws": 1000, "seed": 1},
    }
    text, questions = as_yaml(settings)
    closing = [line for fault in left_out for line in comment(f"Left out: {fault}")]
    return Draft("\n".join([text, *closing]).rstrip() + "\n", [population, *flows], left_out, questions)


def _entries(whole: Entry) -> Iterator[Entry]:
    """One for each table that a column such as `component` names, or else one for the whole."""
    named = table_named(whole.wording)
    for column in whole.others if named != PROJECTION else ():
        labels = labels_of(whole.cells[column])
        tables = tables_by_label(labels, whole.wording) if len(labels) <= 30 else {}
        if len(tables) > 1 or (tables and len(labels) == 1 and named in (None, "population")):
            for table, chosen in tables.items():
                entry = replace(whole, table=table, settings=dict(whole.settings))
                if len(labels) > 1:
                    asked = question(f"Which `{column}` is the table `{table}`?", *chosen)
                    entry.keep(column, chosen[0], asked if chosen[1:] else None)
                yield entry
            return
    yield replace(whole, table=named)


def _population(entries: list[Entry], left_out: list[str], folder: Path) -> Entry:
    """The one that says it is, or else the one that is far the largest. It is by age, if any table is."""
    by_age = [entry for entry in entries if "age" in entry.cells and "origin" not in entry.cells]
    named = [entry for entry in entries if entry.table == "population" and "origin" not in entry.cells]
    if not (by_age or left_out) and not any(map(_may_hide_ages, named)):
        by_age = named
    events = [_size(one) for one in entries if one.table not in (None, PROJECTION, "internal_migration")]
    for table in ("population", None, PROJECTION):
        least = 0 if table == "population" else 3 * max(events, default=0)
        if found := [entry for entry in by_age if entry.table == table and _size(entry) >= least]:
            largest = max(map(_size, found))
            population = max((entry for entry in found if 8 * _size(entry) >= largest), key=_merit)
            population.table = "population"
            return population
    faults = [Finding("error", "unreadable_file", *fault.split(": ", 1)) for fault in left_out]
    remedy = "Add a file with the population by age and sex. `mrpop read FILE` shows what mrpop sees in one."
    missing = Finding("error", "missing_table", str(folder), "no population was found.", remedy)
    raise InputError([*faults, *map(_why_not, entries), missing])


def _may_hide_ages(entry: Entry) -> str:
    """The column, besides that of the regions, that tells its rows apart."""
    names = [name for name in (*entry.ends, *entry.others) if tells_apart(entry.cells, name, ["year", "sex"])]
    names = [name for name in unpaired(entry.cells, names) if name not in entry.ends]
    return ACROSS if ACROSS in names else names[0] if names and (entry.ends or names[1:]) else ""


def _merit(entry: Entry) -> tuple[bool, float, int]:
    """Of several tables of the population, the best is by sex, and runs the latest."""
    return "sex" in entry.cells, years_of(entry.cells).max() if "year" in entry.cells else 0, len(entry.cells)


def _why_not(entry: Entry) -> Finding:
    """Why a table is not the population."""
    problem, remedy = "it is too small beside the other tables to be the population.", ""
    if entry.table not in (None, "population", PROJECTION) or "origin" in entry.cells:
        problem = f"it was taken for `{entry.table or 'internal_migration'}`, by its words or its columns."
    elif "age" not in entry.cells:
        problem = "it has no ages. Totals are used if they are named as the population, and stand alone."
        if column := _may_hide_ages(entry):
            where = "its headings" if column == ACROSS else f"the labels of {quoted(column)}"
            labels = listed(map(quoted, entry.cells[column].unique()), 3)
            problem = f"no ages were recognised among {where}, such as {labels}."
            example = Request().example("columns", inline({"age": column}))
            remedy = f"Ages are written as 7, 0-4 or 85+. If these are ages, add `{example}`."
    return Finding("error", "missing_table", entry.name, problem, remedy)


def _size(entry: Entry) -> float:
    """The count in a usual year."""
    years = entry.cells["year"].nunique() if "year" in entry.cells else 1
    return float(entry.cells["count"].abs().sum() / years)


def _table_of(entry: Entry, population: Entry) -> str | None:
    """Its shape overrules its words, since many a table of events has `population` in its title."""
    if {"origin", "destination"} <= set(entry.cells) and entry.table != PROJECTION:
        return "internal_migration"
    if entry.table not in (None, "population"):
        return entry.table
    if _size(entry) > 0.4 * _size(population):
        return "population"
    rows = entry.details()
    by_age = rows.groupby("age")["count"].sum() if "age" in rows else rows["count"][:0]
    return table_by_ages(by_age[[age[:1].isdecimal() for age in by_age.index]]) if len(by_age) else None


def _settle_scope(entries: list[Entry]) -> None:
    """Words such as `arrivals` do not say from where, but only moves between regions balance nationally."""
    tables = [entry.table for entry in entries]
    if tables.count("immigration") != 1 or tables.count("emigration") != 1:
        return
    pair = [entries[tables.index(name)] for name in ("immigration", "emigration")]
    arrivals, departures = (entry.by_year().sum(axis=1) for entry in pair)
    gaps = (arrivals / departures - 1).abs().dropna()
    are_internal = len(gaps) and gaps.max() < 0.002 and len(pair[0].by_year().columns) > 1
    if are_internal and "internal_in" not in tables:
        pair[0].table, pair[1].table = "internal_in", "internal_out"
        pair[0].reason = "Arrivals and departures balance in every year, so they were taken as internal."
    else:
        pair[0].reason = "These were taken as moves from abroad, and must not include moves between regions."


def _chosen(entries: list[Entry], population: Entry, left_out: list[str]) -> list[Entry]:
    """The most detailed entry for each table, in mrpop's order, and then those that are not recognised."""
    regions = population.cells.get("region", pd.Series()).unique()
    workbooks = {file["path"] for file in population.files if "sheet" in file}
    best, unknown = dict[str, Entry](), list[Entry]()
    entries = sorted(entries, key=lambda entry: -len(entry.cells))
    for entry in sorted(entries, key=lambda entry: -len({"age", "sex", *entry.ends} & set(entry.cells))):
        table, why = entry.table, ""
        has_years = "year" not in entry.settings.get("constants", {})
        has_regions = any(entry.cells[end].isin(regions).any() for end in entry.ends)
        is_series = has_years and (has_regions or not (entry.ends or entry.others))
        if table in (PROJECTION, "population"):
            why = "it seems to be a " + (table if table == PROJECTION else "second table of the population")
        elif not ("age" in entry.cells or is_series or (table and (has_regions or has_years))):
            why = "it does not seem to count people by age, or by region and year"
        elif table in best:
            why = f"{best[table].name} already gives `{table}`; `files` could join them"
        elif table:
            best[table] = entry
        elif entry.files[0]["path"] in workbooks:
            why = "it is unlike the population's sheets, and nothing says which table it is"
        else:
            unknown.append(entry)
        left_out += [f"{entry.name}: {why}."] if why else []
    for table, fuller in _STANDS_IN_FOR.items():
        if table in best and any(names <= set(best) for names in fuller):
            left_out.append(f"{best.pop(table).name}: `{table}` is not needed beside the fuller tables.")
    return [*(best[name] for name in TABLE_NAMES if name in best), *unknown]


def _which_table(entry: Entry, flows: list[Entry]) -> Question:
    is_net, taken = bool((entry.cells["count"] < 0).any()), {flow.table for flow in flows}
    free = [name for name in TABLE_NAMES[1:] if name not in (*taken, "internal_migration")]
    text = f"Which table is {entry.name}? If it is none of these, remove its lines."
    return question(text, *(name for name in free if name.startswith("net_") == is_net))


def _in_order(entry: Entry) -> Settings | Noted:
    settings = dict(sorted(entry.settings.items(), key=lambda pair: (*_ORDER, pair[0]).index(pair[0])))
    return Noted(settings, entry.reason) if entry.reason else settings


def _way(home: Path, folder: Path) -> str:
    """Relative, so that the two can be moved together, unless they are far apart."""
    relative = Path(os.path.relpath(folder.resolve(), home.resolve()))
    return (relative if relative.parts.count("..") <= 2 else folder).as_posix()
