"""Each place's profile: a sentence, charts and a table in the page, and the figures that the picker draws."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrpop.bulletin.drawing.charts import pyramid_top
from mrpop.bulletin.drawing.palette import Palette
from mrpop.bulletin.main_points import regional_outlook
from mrpop.bulletin.report_figures import Drawing
from mrpop.bulletin.report_tables import net_components
from mrpop.core.ages import age_groups
from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.results import RATE_INDICATORS
from mrpop.release.contents import Contents
from mrpop.release.numbers import MARKS, round_people
from mrpop.release.pages import Panel, Table
from mrpop.release.quantities import headings, label, place_name, quantity_of
from mrpop.release.wording import Wording
from mrpop.settings.judgement import PRINCIPAL
from mrpop.summary.statistics import describe

MOST_TABLES = 40
"""With more regions than this, profiles in the page have no table."""
MOST_DRAWN = 100


@dataclass(frozen=True)
class Profile:
    name: str
    outlook: str
    table: Table | None
    figures: dict[str, object]
    """For `picker.js`, which says what they are."""
    panels: Sequence[Panel]
    """Its fan chart and pyramid, for print and for a browser without JavaScript."""


def profile_quantities(contents: Contents) -> list[str]:
    names = ["population", "median_age", "share_65_plus", "births", "deaths", *net_components(contents)[1:]]
    return list(filter(contents.has, [*names, *RATE_INDICATORS, *contents.projection.derived]))


def picker_settings(contents: Contents, palette: Palette, say: Wording) -> dict[str, object]:
    groups = age_groups(contents.summary.draws.data["age"].values)
    marks = contents.project.publication.numbers
    return {
        "years": list(range(contents.base_year, contents.final_year + 1)),
        "ages": list(map(str, groups)),
        "edges": [*(group.start for group in groups), pyramid_top(groups)],
        "sexes": list(map(say, SEXES)),
        "median": palette.median,
        "bands": [palette.bands[interval] for interval in sorted(contents.intervals)],
        "band": palette.bands[contents.interval],
        "fanColumns": list(headings(contents.intervals).values()),
        "pyramidColumns": list(headings([contents.interval]).values()),
        "thousands": MARKS[marks.thousands],
        "decimal": MARKS[marks.decimal],
    }


def profiles(draw: Drawing) -> list[Profile]:
    """The nation's, each region's, and then each area's."""
    contents, say, past = draw.contents, draw.say, draw.past
    names, drawn = (
        profile_quantities(contents),
        {*contents.largest_regions(MOST_DRAWN), *contents.shown_areas},
    )
    years = range(contents.base_year, contents.final_year + 1)
    shown = sorted({years[len(years) // 2], years[-1]})
    columns = ["Measure", str(years[0])]
    columns += [text for year in shown for text in (str(year), label(contents.interval))]

    def profile(region: str) -> Profile:
        cells = {name: _cells(contents, name, region, years) for name in names}
        rows = [
            [quantity_of(name).title, own[years[0]][0], *(text for year in shown for text in own[year])]
            for name, own in cells.items()
        ]
        figures: dict[str, object] = {
            "observed": list(zip(past.index.tolist(), _rounded(past[region]), strict=True)),
            "fan": list(
                map(_rounded, contents.population(region)[list(headings(contents.intervals))].to_numpy())
            ),
            "pyramids": _pyramids(contents, region),
            "cells": [[[say(text) for text in own[year]] for own in cells.values()] for year in years],
        }
        is_few = len(contents.compared_regions) <= MOST_TABLES or region in contents.shown_areas
        table = Table(columns, rows) if is_few and region not in contents.protection.withheld else None
        panels = draw.small(region) if region in drawn else ()
        return Profile(place_name(region), regional_outlook(contents, region), table, figures, panels)

    return [
        profile(region) for region in (TOTAL, *contents.compared_regions, *contents.projection.outputs.areas)
    ]


def _cells(contents: Contents, name: str, region: str, years: range) -> dict[int, tuple[str, str]]:
    """The median and the interval in words, by year. The base year has no interval, and no flows or rates."""
    cells = dict.fromkeys(years, ("", ""))
    for year, statistics in contents.series(name, region).to_dict("index").items():
        median, bounds = quantity_of(name).estimate(statistics, contents.interval)
        cells[year] = median, bounds if year > years[0] else ""
    return cells


def _pyramids(contents: Contents, region: str) -> list[list[list[float | None]]]:
    """[year, statistic, cell], in the saved draws' ages. A base-year group with a hidden part is hidden."""
    if region in contents.protection.withheld:
        return []
    draws = contents.summary.draws.data["population"].sel(scenario=PRINCIPAL)
    if region not in contents.dataset.regions:
        inside = contents.members[region]
        people = np.stack(
            [draws.sel(year=y).values[:, inside].sum(axis=1, dtype=float) for y in draws["year"]], 1
        )
    else:
        people = draws.sel(region=region).values
    cells = np.moveaxis(people[:, 1:].reshape(len(people), people.shape[1] - 1, -1), 0, -1)
    statistics = describe(np.ascontiguousarray(cells), (50, *contents.interval.percentiles))[..., 1:]
    starts = [group.start for group in contents.dataset.ages]
    firsts = [starts.index(group.start) for group in age_groups(draws["age"].values)]
    base = pd.DataFrame([contents.by_age(region, sex, contents.base_year)["p50"] for sex in SEXES]).to_numpy()
    observed = _rounded(np.add.reduceat(base, firsts, axis=1).ravel())
    return [[observed] * 3, *(list(map(_rounded, year.T.tolist())) for year in statistics)]


def _rounded(counts: Iterable[float]) -> list[float | None]:
    return [None if math.isnan(count) else round_people(count) for count in counts]
