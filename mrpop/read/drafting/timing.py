"""Where the flows' periods lie against the population dates, and how long they are."""

import datetime

import numpy as np
import pandas as pd

from mrpop.core.messages import listed
from mrpop.read.cells.columns import labels_of, same_region, years_of
from mrpop.read.cells.periods import day_name, parse_period
from mrpop.read.drafting.document import Noted, Question, question
from mrpop.read.drafting.entries import Entry, projected
from mrpop.read.drafting.kinds import PROJECTION, table_named

CLEARLY_BETTER = 0.5
"""A `year_label` is taken from the accounts if it leaves at most this share of the others' squared error."""

_LOSSES = ("deaths", "emigration", "internal_out")


def base_year(population: Entry) -> Noted | Question:
    """The latest year that was observed. A table may run on into a projection without marking where."""
    cells, name, today = population.cells, population.name, datetime.date.today().year
    cells = cells[~cells["flag"].isin(projected(cells, "flag"))]
    years = sorted(int(year) for year in years_of(cells).dropna().unique())
    past = [year for year in reversed(years) if year <= today][:12]
    is_marked = len(cells) < len(population.cells) or "drop" in population.settings
    if future := [year for year in years if year > today]:
        text = f"{name} has future years, {listed(future)}. Which is the last that was observed?"
        return question(text, *past)
    if table_named(population.wording) == PROJECTION and not is_marked:
        return question(f"{name} speaks of a projection. Which is the last year that was observed?", *past)
    if isinstance(stated := population.settings.get("constants", {}).get("year"), Question):
        return stated
    return Noted(years[-1], "The latest population.") if years else question("Which is the base year?")


def settle_timing(population: Entry, flows: list[Entry]) -> None:
    annual = []
    for entry in flows:
        periods = [period for label in labels_of(entry.cells["year"]) if (period := parse_period(label))]
        span = max((period.last - period.first for period in periods), default=0)
        if entry.table == "internal_migration" and _has_stayers(entry, population):
            _as_transitions(entry, span)
        elif span > 1:
            if entry.table == "internal_migration":
                text = "Are these moves added up over each period, or residence now against its start?"
                entry.set("measure", question(text, "transitions", "moves"))
            entry.set("interval", span)
        elif not span:
            annual.append(entry)
    label = _year_label(population, annual) if annual else None
    for place, entry in enumerate(annual):
        entry.set("year_label", label.value if place and isinstance(label, Noted) else label)


def _has_stayers(entry: Entry, population: Entry) -> bool:
    """Moves within a region never come to half of its people in a year, as those who stay do."""
    rows = entry.details()
    stayers = rows[same_region(rows)].groupby("year")["count"].sum()
    return bool(stayers.max() > 0.45 * population.by_year().sum(axis=1).min())


def _as_transitions(entry: Entry, span: int) -> None:
    entry.set("measure", Noted("transitions", "Most people are on the diagonal, as in a census's question."))
    ages = labels_of(entry.cells["age"]) if "age" in entry.cells else []
    youngest = min((int(age.strip("+").split("-")[0]) for age in ages if age[:1].isdecimal()), default=0)
    if span:
        entry.set("interval", span)
        return
    asked = question("How many years back does the question on residence look?", 5, 1)
    reason = f"Nobody is younger than {youngest}."
    entry.set("interval", Noted(youngest, reason) if youngest in (1, 5, 10) else asked)
    text = f"Are the years of {entry.name} those of the census (`end`), or of the earlier residence?"
    entry.set("year_label", question(text, "end", "start"))


def _year_label(population: Entry, flows: list[Entry]) -> Noted | Question:
    """From the day of the population, or else from the lag at which the flows best explain its change."""
    dates = population.dates
    dated = dates[max(dates)] if dates else None
    if dated and dated.year_label != "middle":
        return Noted(dated.year_label, f"The population is at {day_name(dated.day)}.")
    errors = _unexplained(population, flows)
    ranked = sorted(errors, key=errors.__getitem__)
    if ranked and errors[ranked[0]] < CLEARLY_BETTER * errors[ranked[1]]:
        reason = "With this label, the flows explain the population's yearly changes far best."
        return Noted(ranked[0], reason)
    text = (
        "On which day is the population counted? Answer `start` for 1 January and `end` for 31 December. For "
        "mid-year, answer `middle` if events are in calendar years, and `end` if their years run to that day."
    )
    return question(text, *(("middle", "end") if dated else ("end", "start", "middle")))


def _unexplained(population: Entry, flows: list[Entry]) -> dict[str, float]:
    """For each `year_label`, how much the gap in each region's accounts varies from year to year."""
    if (people := population.by_year()).empty:
        return {}
    people = people.reindex(np.arange(people.index.min(), people.index.max() + 1))
    net = pd.DataFrame(0.0, people.index, people.columns)
    for entry in (entry for entry in flows if entry.table and "measure" not in entry.settings):
        if "origin" in entry.cells:
            gain = entry.by_year("destination") - entry.by_year("origin")
        else:
            gain = entry.by_year() * (-1 if entry.table in _LOSSES else 1)
        net += gain.reindex_like(net) if entry.ends else 0
    gains = {"end": net, "start": net.shift(), "middle": (net + net.shift()) / 2}
    gaps = {label: (people.diff() - gain).where(gains["middle"].notna()) for label, gain in gains.items()}
    if gaps["end"].count().max() < 4:
        return {}
    # The median is not swayed by a census that revises the series, or by a boundary that moves.
    scaled = {label: (gap - gap.median()).abs() / np.sqrt(people.mean() + 1) for label, gap in gaps.items()}
    return {label: float(np.nanmedian(gap)) ** 2 for label, gap in scaled.items()}
