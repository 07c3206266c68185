"""Workbooks: a cover, contents, notes, and one table to a sheet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from mrpop.core.arrays import TOTAL, Floats, Integers
from mrpop.core.results import ASSUMED, ASSUMED_RATES
from mrpop.release.edition import UNDATED, Edition
from mrpop.release.exports.table_sheet import NOT_SHOWN, TableSheet
from mrpop.release.numbers import round_all_people
from mrpop.release.parents import parent_files
from mrpop.release.quantities import EVENTS, NATION, PEOPLE, Quantity, headings, quantity_of
from mrpop.release.table_files import LABELS, TITLES
from mrpop.release.wording import Wording
from mrpop.settings.judgement import PRINCIPAL

FILE = "tables.xlsx"
MOST_ROWS = 100_000
"""A longer table keeps only every fifth year, then only the first and last, then only the principal.
The workbooks of parents share these rows among them."""
MOST_ROWS_BESIDE_PARENTS = 20_000
"""In the main workbook, where the parents' own have the rest."""
MEDIANS_IN_A_ROW = 8
"""Medians by age, side by side, count as one row for so many of them."""
MOST_ASSUMED = 3
"""A table of assumptions with more figures than so many times `MOST_ROWS` is left to its CSV file."""
HEADER_ROW = 3
CHANCE = Quantity("Probability", "Per cent", 1, percentage=True)
BINDING = {"probability": "Binds, per cent", "probability_so_far": "Has bound, per cent"}


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    cells: pd.DataFrame
    decimals: Sequence[int] | int = 0
    """For each row, or for all."""
    note: str = ""


def write_workbooks(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    edition: Edition,
    say: Wording,
    parents: Mapping[str, Sequence[str]],
) -> None:
    """`tables` are the unrounded ones for the public. Many small areas have their details in a workbook for
    each of their `parents`, and only their populations in the main one."""
    tables = {
        name: table
        for name, table in tables.items()
        if "scenario" in table and name in TITLES and name != "explained"
    }
    people, files = tables["population"], parent_files(parents)
    years, totals = (people["year"].min(), people["year"].max()), people[_is_whole(people)]
    family = {place: parent for parent in files for place in (parent, *parents[parent])}
    homes = {
        name: table["region"].astype("category").map(family)
        for name, table in tables.items()
        if files and "region" in table
    }
    rows = {name: home.groupby(home, observed=True).indices for name, home in homes.items()}
    for parent, stem in files.items():
        own = {name: _at(tables[name], found[parent]) for name, found in rows.items() if parent in found}
        most = MOST_ROWS * (len(parents[parent]) + 1) / len(family)
        sheets = _sheets(own, totals[totals["region"].isin(parents[parent])], edition, most)
        (folder / stem).parent.mkdir(exist_ok=True)
        _write(
            folder / f"{stem}.xlsx", sheets, replace(edition, title=f"{edition.title}: {parent}"), say, years
        )
    for name, home in homes.items():
        tables[name] = tables[name][home.isna() | tables[name]["region"].isin(files)]
    most = MOST_ROWS_BESIDE_PARENTS if files else MOST_ROWS
    _write(folder / FILE, _sheets(tables, totals, edition, most), edition, say, years)


def _at(table: pd.DataFrame, rows: Integers) -> pd.DataFrame:
    """Taking rows copies a whole column of text first, so it is cut to their span."""
    return table.iloc[rows[0] : rows[-1] + 1].iloc[rows - rows[0]]


def _write(path: Path, made: Iterable[Sheet], edition: Edition, say: Wording, years: tuple[int, int]) -> None:
    sheets = [sheet for sheet in made if len(sheet.cells)]
    with xlsxwriter.Workbook(path, {"tmpdir": path.parent}) as book:
        office = edition.publication.office
        book.set_properties(
            {"title": edition.title, "subject": edition.mark, "author": office, "created": UNDATED}
        )
        kind = "probabilistic" if edition.intervals else "deterministic"
        cover = [
            f"Published by {office}." if office else "",
            f"A {kind} population projection, {years[0]} to {years[1]}.",
            "This country is simulated. Nothing here describes a real place." if edition.synthetic else "",
            "Each sheet holds one table. Read the notes before using the figures.",
        ]
        page = _headed(book.add_worksheet("Cover"), book, edition.title, edition, say)
        page.set_column(0, 0, 110)
        for row, line in enumerate(filter(None, cover), 2):
            page.write_string(row, 0, say(line))

        listed = [("Notes", "How to read these tables"), *((sheet.name, sheet.title) for sheet in sheets)]
        contents = Sheet("Contents", "Contents", pd.DataFrame(listed, columns=["Sheet", "Title"]))
        page = _write_sheet(book, contents, edition, say)
        for row, (name, _) in enumerate(listed, HEADER_ROW + 1):
            page.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        notes = pd.DataFrame(_notes(edition).items(), columns=["Topic", "Note"])
        for sheet in (Sheet("Notes", "Notes", notes), *sheets):
            _write_sheet(book, sheet, edition, say)


def _notes(edition: Edition) -> dict[str, str]:
    unit = edition.publication.numbers.rounding
    reason = ", or withheld to protect small counts" if edition.publication.threshold else ""
    uncertain = {
        "Median": "The middle of the simulated futures: the outcome is as likely to be higher as lower.",
        "Intervals": "Each runs from its lower to its upper bound, and holds the stated share of simulated "
        "futures.",
        "Adding up": "Medians and bounds do not add up over regions, ages or components. Means of counts do.",
        "Uncertainty left out": "Error in counting the population, future changes of policy, and breaks "
        "unlike anything in the years observed. The report has the full list.",
    }
    one_path = {
        "One path": "The figures follow from one set of assumptions. The outcome will differ from them."
    }
    return (uncertain if edition.intervals else one_path) | {
        "Years": "A flow covers the twelve months that end at its year. The first year is observed.",
        "Rounding": f"Counts are rounded to the nearest {unit}, once. The CSV files are unrounded.",
        NOT_SHOWN: f"The figure is undefined{reason}.",
    }


def _is_whole(people: pd.DataFrame) -> pd.Series:
    return (people["sex"] == TOTAL) & (people["age"] == TOTAL)


def _sheets(
    tables: Mapping[str, pd.DataFrame], totals: pd.DataFrame, edition: Edition, most: float
) -> Iterator[Sheet]:
    """Each is thinned to at `most` so many rows, if it can be."""
    yield _sheet("Population", "Population", totals.drop(columns=["sex", "age"]), edition, most)
    for name, table in tables.items():
        if table.empty:
            continue
        if name == "population":
            yield _sheet(
                "Age_and_sex", "Population by age and sex", table, edition, most, 5, ~_is_whole(table)
            )
        elif name.startswith(ASSUMED):
            shown = table[_thinned(table, table["year"].notna(), 5, MOST_ASSUMED * most)]
            yield from [_assumed(name, shown)] if len(shown) <= MOST_ASSUMED * most else []
        else:
            yield _sheet(name.capitalize(), TITLES[name], table, edition, most)


def _sheet(
    name: str,
    title: str,
    table: pd.DataFrame,
    edition: Edition,
    most: float,
    every: int = 1,
    rows: pd.Series | None = None,
) -> Sheet:
    """Of the table's `rows`, or else of all. They are thinned before they are copied."""
    if "question" in table:
        cells = table[["scenario", "question"]].rename(columns=str.capitalize)
        cells["Probability, per cent"] = table["probability"].map(CHANCE.rounded)
        return Sheet(name, title, cells, CHANCE.decimals)
    rows = pd.Series(data=True, index=table.index) if rows is None else rows
    kept = _thinned(table, rows, every, most)
    if kept.sum() > 2 * most and "age" in table:
        shown = table[_thinned(table, rows | True, 5, MEDIANS_IN_A_ROW * most)]
        return _medians_by_age(name, title, shown, round_all_people(shown["p50"].to_numpy()))
    shown = table[kept]
    cells = shown[[column for column in shown if column in LABELS]].replace({"region": {TOTAL: NATION}})
    note = "" if len(shown) == rows.sum() else "Selected years. The CSV files have every year and scenario."
    if "event" in shown:
        cells = cells.assign(event=shown["event"].map(EVENTS)).rename(columns=str.capitalize)
        cells["Probability, per cent"] = shown["probability"].map(CHANCE.rounded)
        return Sheet(name, title, cells, CHANCE.decimals, note)
    quantities = [PEOPLE] * len(shown)
    for column in {"component", "indicator", "quantity", "measure"} & set(shown):
        quantities = list(map(quantity_of, shown[column]))
        cells[column] = [quantity.title for quantity in quantities]
    cells = cells.rename(columns=str.capitalize).assign(Unit=[quantity.unit for quantity in quantities])
    statistics = headings(edition.intervals) | ({"mean": "Mean"} if edition.intervals else {})
    figures = {"figure": "Limit"} if "figure" in shown else statistics
    for column, heading in figures.items():
        cells[heading] = list(map(Quantity.rounded, quantities, shown[column].tolist()))
    for column, heading in BINDING.items() if "figure" in shown else ():
        cells[heading] = (100 * shown[column]).round()
    return Sheet(name, title, cells, [quantity.decimals for quantity in quantities], note)


def _assumed(name: str, shown: pd.DataFrame) -> Sheet:
    if "age" not in shown:  # the shares of children
        cells = shown[[column for column in shown if column in LABELS]].rename(columns=str.capitalize)
        cells["Share, per cent"] = shown["value"].map(CHANCE.rounded)
        return Sheet(name.capitalize(), TITLES[name], cells, CHANCE.decimals)
    is_rate = name.removeprefix(ASSUMED) in ASSUMED_RATES
    title, values = (
        TITLES[name] + " for each 1,000 people" * is_rate,
        shown["value"].to_numpy() * 1000**is_rate,
    )
    return replace(_medians_by_age(name.capitalize(), title, shown, values.round(2)), decimals=2)


def _medians_by_age(name: str, title: str, table: pd.DataFrame, values: Floats) -> Sheet:
    """With a column for each age, where a row for each would be too many."""
    labels = [column for column in table if column in LABELS and column != "age"]
    row, (column, ages) = (
        table.groupby(labels, sort=False, observed=True).ngroup(),
        pd.factorize(table["age"]),
    )
    medians = np.full((row.max() + 1, len(ages)), np.nan)
    medians[row, column] = values
    cells = (
        table.loc[~row.duplicated(), labels].astype({"region": "str"}).replace({"region": {TOTAL: NATION}})
    )
    by_age = pd.DataFrame(medians, cells.index, list(map(str, ages)))
    note = "Medians by age, in selected years. The CSV files have the intervals."
    return Sheet(name, title, cells.rename(columns=str.capitalize).join(by_age), note=note)


def _thinned(table: pd.DataFrame, rows: pd.Series, every: int, most: float) -> pd.Series:
    years = table["year"]
    ends = rows & years.isin([years.min(), years.max()])
    for step in (every, 5):
        if (kept := ends | (rows & ((years.max() - years) % step == 0))).sum() <= most:
            return kept
    return ends & ((table["scenario"] == PRINCIPAL) | (ends.sum() <= 10 * most))


def _headed(page: Any, book: Any, title: str, edition: Edition, say: Wording) -> Any:
    heading = {"bold": True, "font_size": 15, "font_color": edition.publication.colours.main}
    page.write_string(0, 0, say(title), book.add_format(heading))
    page.write_string(1, 0, say(edition.mark))
    page.set_footer(f"&L{say(edition.mark)[:120].replace('&', '&&')}&R&P / &N")
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    return page


def _write_sheet(book: Any, sheet: Sheet, edition: Edition, say: Wording) -> Any:
    page, cells = (
        _headed(book.add_worksheet(sheet.name, TableSheet), book, sheet.title, edition, say),
        sheet.cells,
    )
    page.write_string(2, 0, say(f"This sheet holds one table. {sheet.note}".strip()))
    figures = [
        book.add_format({"num_format": f"#,##0.{'0' * places}".rstrip("."), "align": "right"})
        for places in range(3)
    ]
    words = book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
    colours = {"bold": True, "font_color": "white", "bg_color": edition.publication.colours.main}
    is_text = {
        heading: heading == "Year" or values.dtype.kind not in "if" for heading, values in cells.items()
    }
    columns = [
        {
            "header": say(heading),
            "header_format": book.add_format(colours | {"align": "left" if left else "right"}),
        }
        for heading, left in is_text.items()
    ]
    options = {"name": f"Table_{sheet.name}", "style": "Table Style Light 1", "autofilter": False}
    page.start_table(HEADER_ROW, len(cells), options | {"columns": columns})
    decimals = np.broadcast_to(sheet.decimals, len(cells))
    for position, (heading, values) in enumerate(cells.items()):
        reworded = {text: say(text) for text in values.unique() if isinstance(text, str)}
        width = 3 + max(map(len, [say(heading), " " * 10, *reworded.values()]))
        page.set_column(position, position, min(100, width))
        values = values.astype(object).map(reworded) if reworded else values
        if heading == "Sheet":
            page.add_column(values, [book.get_default_url_format()], 0 * decimals)
        else:
            page.add_column(values, [words] * len(figures) if is_text[heading] else figures, decimals)
    page.repeat_rows(HEADER_ROW)
    return page
