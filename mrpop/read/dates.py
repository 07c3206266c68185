"""The day of the year on which a population is counted, and what that means for `year_label`."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

from mrpop.core.findings import Finding
from mrpop.core.messages import listed
from mrpop.read.cells.columns import labels_of
from mrpop.read.cells.periods import Day, day_in, day_name, parse_period
from mrpop.read.cells.sheet import COLUMNS, Sheet
from mrpop.read.cells.vocabulary import mentions
from mrpop.read.layouts.roles import WRITTEN_YEAR
from mrpop.settings.tables import FlowSettings

NEAR = 0.13
"""Years. Dates within about six weeks of each other are taken as the same time of year."""
FAR = 0.35
"""Years. Dates that are over four months from a whole number of years apart are refused."""


@dataclass(frozen=True)
class Dated:
    day: Day
    offset: float
    """Years from the first day of the year that labels the count: 0 for 1 January, 1 for 31 December."""

    @property
    def year_label(self) -> str:
        """The setting that fits events of calendar years."""
        return "start" if self.offset < 0.25 else "middle" if self.offset < 0.75 else "end"


Dates = Mapping[int, Dated]
"""By the label of the year."""


def dates_of(sheet: Sheet) -> Dates:
    """From the labels of the years as written, or else from the most direct text that has a day."""
    cells, dates = sheet.cells, {}
    if WRITTEN_YEAR in cells:
        for label, written in cells[["year", WRITTEN_YEAR]].drop_duplicates().itertuples(index=False):
            period, renamed = parse_period(written), parse_period(label)
            day = period and (period.day or (period.part[:1] == "M" and (int(period.part[1:]), 15)))
            if period and renamed and day and 1 <= day[0] <= 12:
                dates[renamed.last] = Dated(day, period.last - renamed.last + _elapsed(day))
    labels = [labels_of(cells[name]) for name in cells.select_dtypes("category") if name not in COLUMNS]
    named = [only[0] for only in labels if len(only) == 1 and not parse_period(only[0])]
    titles = [title for title in sheet.titles if not mentions(title, "other_date")]
    found = next(filter(None, map(day_in, [sheet.measure, *named, *titles])), None)
    if found and not dates and "year" in cells:
        years = [int(label) for label in labels_of(cells["year"]) if label.isdecimal() and len(label) == 4]
        return dict.fromkeys(years, Dated(found, _elapsed(found)))
    return dates


def check_dates(dates: Dates, source: str) -> list[Finding]:
    """A note of the day, or a finding if the dates are not a whole number of years apart."""
    if not dates:
        return []
    day = day_name(dates[latest := max(dates)].day)
    gaps = {year: abs(dates[year].offset - dates[latest].offset) for year in dates}
    if not (odd := [year for year in sorted(dates) if gaps[year] > NEAR]):
        return [Finding("note", "population_date", source, f"the population is at {day}.")]
    other = max(odd, key=gaps.__getitem__)
    apart = latest - other + dates[latest].offset - dates[other].offset
    problem = (
        f"the dates are not evenly spaced: the population of {listed(odd)} is at "
        f"{day_name(dates[other].day)}, but that of {latest} at {day}. "
        f"{other} and {latest} are {apart:.1f} years apart, but would be taken to be {latest - other}."
    )
    remedy = (
        "Use one day of the year: `drop` the other dates, or, if 1 January stands for the end of the year "
        "before, `rename` it to that year."
    )
    return [Finding("error" if gaps[other] > FAR else "warning", "uneven_dates", source, problem, remedy)]


def fitting_label(population: Dates, own: Dates) -> str | None:
    """A flow is of calendar years, unless its own dates show that its years end with the population's."""
    if not population:
        return None
    stock = population[max(population)]
    ends_with_it = bool(own) and abs(own[max(own)].offset - stock.offset) <= NEAR < stock.offset
    return "end" if ends_with_it else stock.year_label


def check_year_label(population: Dates, fitting: str, settings: FlowSettings, source: str) -> list[Finding]:
    """What the dates made of a flow's `year_label`, or a warning if they are against the one stated."""
    if fitting == settings.year_label or getattr(settings, "measure", None) == "transitions":
        return []
    day = day_name(population[max(population)].day)
    problem = f"the population is at {day}, so events of calendar years need `year_label: {fitting}`"
    if settings.is_placed:
        shift = "half a year" if settings.year_label == "middle" else "a year"
        problem += f"; with the stated `{settings.year_label}` they are {shift} out."
        remedy = "Remove the setting, unless the table's years are labelled otherwise."
        return [] if fitting == "middle" else [Finding("warning", "year_label", source, problem, remedy)]
    if fitting == "middle":
        remedy = f"State `middle` to confirm this, or `end` if the table's years run to {day}."
        return [Finding("warning", "year_label", source, f"{problem}, which was used.", remedy)]
    return [Finding("note", "year_label", source, f"{problem}, which was used.")]


def _elapsed(day: Day) -> float:
    return (datetime.date(2000, *day) - datetime.date(2000, 1, 1)).days / 365
