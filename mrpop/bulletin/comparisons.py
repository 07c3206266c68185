"""The report's tables of scenarios, custom areas, age groups and questions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from mrpop.bulletin.report_tables import by_region, final_heading
from mrpop.bulletin.volumes import other_areas
from mrpop.core.arrays import TOTAL
from mrpop.core.results import RATE_INDICATORS
from mrpop.release.contents import Contents
from mrpop.release.numbers import chance
from mrpop.release.pages import Table
from mrpop.release.quantities import GAIN, PEOPLE, QUANTITIES, estimate_columns, label
from mrpop.settings.judgement import PRINCIPAL


@dataclass(frozen=True)
class Comparisons:
    """A table is None if the project does not call for it."""

    scenarios: Table | None
    by_scenario: dict[str, Table]
    questions: Table | None
    areas: Table | None
    ages: Table | None


def comparison_tables(contents: Contents) -> Comparisons:
    outputs, others = contents.projection.outputs, contents.summary.scenarios[1:]
    return Comparisons(
        national_comparison(contents, "population", contents.summary.scenarios) if others else None,
        {name: by_region(contents, *_compared(contents, "population", name)) for name in others},
        _questions(contents) if outputs.questions else None,
        _areas(contents) if other_areas(contents) else None,
        _ages(contents) if outputs.age_groups else None,
    )


def national_comparison(contents: Contents, quantity: str, scenarios: Sequence[str]) -> Table:
    rows = []
    for scenario in scenarios:
        columns, cells = _compared(contents, quantity, scenario)
        rows.append([_title(scenario), *cells(TOTAL)])
    return Table(["Scenario", *columns], rows)


def _compared(
    contents: Contents, quantity: str, scenario: str
) -> tuple[list[str], Callable[[str], list[str]]]:
    """Columns, and a region's cells: a scenario's final figure, and its difference from the principal's."""
    quoted, gaps = contents.quoted, contents.summary.extra["differences"]
    gaps = rows_with(gaps, year=contents.final_year, quantity=quantity, scenario=scenario, age=TOTAL)
    by_place = gaps.set_index("region").to_dict("index")

    def cells(region: str) -> list[str]:
        own = PEOPLE.estimate(contents.final(quantity, region, scenario), *quoted)
        return own + ([""] * len(own) if scenario == PRINCIPAL else GAIN.estimate(by_place[region], *quoted))

    return [*estimate_columns(quoted), "Difference", *(f"Its {label(one)}" for one in quoted)], cells


def _questions(contents: Contents) -> Table:
    answers, scenarios = contents.summary.extra["questions"], contents.summary.scenarios
    in_words = partial(how_likely, contents)
    columns = [map(in_words, rows_with(answers, scenario=name)["probability"]) for name in scenarios]
    texts = [question.text for question in contents.projection.outputs.questions]
    return Table(["Question", *map(_title, scenarios)], list(zip(texts, *columns, strict=True)))


def how_likely(contents: Contents, probability: float) -> str:
    """A chance, or whether it happens on the one path of a deterministic projection."""
    if contents.is_deterministic and not math.isnan(probability):
        return "Yes" if probability else "No"
    return chance(probability)


def _areas(contents: Contents) -> Table:
    shown = {name: QUANTITIES[name] for name in (*RATE_INDICATORS, "median_age") if contents.has(name)}
    rows = []
    for area in other_areas(contents):
        medians = (quantity.format(contents.final(name, area)["p50"]) for name, quantity in shown.items())
        rows.append([area, *PEOPLE.estimate(contents.final("population", area), *contents.quoted), *medians])
    return Table(
        ["Area", "Population", *map(label, contents.quoted), *(one.title for one in shown.values())], rows
    )


def _ages(contents: Contents) -> Table:
    nation = rows_with(
        contents.summary.extra["custom_population"], scenario=PRINCIPAL, region=TOTAL, sex=TOTAL
    )
    rows = []
    for name, ages in contents.projection.outputs.age_groups.items():
        years = rows_with(nation, age=name)
        cells = PEOPLE.format(years["p50"].iloc[0]), *PEOPLE.estimate(years.iloc[-1], *contents.quoted)
        rows.append([name if name == ages else f"{name} ({ages})", *cells])
    columns = ["Age group", str(contents.base_year), final_heading(contents), *map(label, contents.quoted)]
    return Table(columns, rows)


def _title(scenario: str) -> str:
    return "Principal" if scenario == PRINCIPAL else scenario


def rows_with(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    for column, wanted in labels.items():
        table = table[table[column] == wanted]
    return table
