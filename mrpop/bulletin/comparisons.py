"""The report's tables of scenarios, custom areas, age groups and questions."""

from dataclasses import dataclass

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.release.contents import Contents
from mrpop.release.numbers import chance
from mrpop.release.pages import Table
from mrpop.release.quantities import NATION, PEOPLE, QUANTITIES, Quantity, label
from mrpop.settings.judgement import PRINCIPAL

GAP = Quantity("Difference", "People", signed=True)


@dataclass(frozen=True)
class Comparisons:
    """A table is None if the project does not call for it."""

    scenarios: Table | None
    by_scenario: dict[str, Table]
    questions: Table | None
    areas: Table | None
    ages: Table | None


def comparison_tables(contents: Contents) -> Comparisons:
    summary, outputs = contents.summary, contents.projection.outputs
    final = {"age": TOTAL, "year": contents.final_year}
    people, others = _rows(summary.population, sex=TOTAL, **final), summary.scenarios[1:]
    gaps = _rows(summary.extra["differences"], quantity="population", **final) if others else None
    interval = contents.interval
    columns = ("Median", label(interval), "Difference", f"Its {label(interval)}")

    def cells(scenario: str, region: str) -> list[str]:
        own = _rows(people, scenario=scenario, region=region).iloc[0]
        if scenario not in others:
            return [PEOPLE.format(own["p50"]), PEOPLE.interval(own, interval), "", ""]
        gap = _rows(gaps, scenario=scenario, region=region).iloc[0]
        return [
            PEOPLE.format(own["p50"]),
            PEOPLE.interval(own, interval),
            GAP.format(gap["p50"]),
            GAP.interval(gap, interval),
        ]

    def regions(scenario: str) -> Table:
        rows = [[region, *cells(scenario, region)] for region in contents.compared_regions]
        return Table(["Region", *columns], [*rows, [NATION, *cells(scenario, TOTAL)]])

    national = [[_title(name), *cells(name, TOTAL)] for name in summary.scenarios]
    return Comparisons(
        Table(["Scenario", *columns], national) if others else None,
        {name: regions(name) for name in others},
        _questions(contents) if outputs.questions else None,
        _areas(contents) if outputs.areas else None,
        _ages(contents) if outputs.age_groups else None,
    )


def _questions(contents: Contents) -> Table:
    answers, scenarios = contents.summary.extra["questions"], contents.summary.scenarios
    columns = [
        [chance(share) for share in _rows(answers, scenario=name)["probability"]] for name in scenarios
    ]
    texts = [question.text for question in contents.projection.outputs.questions]
    return Table(["Question", *map(_title, scenarios)], list(zip(texts, *columns, strict=True)))


def _areas(contents: Contents) -> Table:
    extra, names = (
        contents.summary.extra,
        ("tfr", "life_expectancy_female", "life_expectancy_male", "median_age"),
    )
    indicators = _rows(extra["custom_indicators"], scenario=PRINCIPAL, year=contents.final_year)
    medians = indicators.set_index(["region", "indicator"])["p50"]
    rows = [
        [
            area,
            *_people(contents, area, TOTAL)[1:],
            *(QUANTITIES[name].format(medians[area, name]) for name in names),
        ]
        for area in contents.projection.outputs.areas
    ]
    return Table(
        ["Area", "Population", label(contents.interval), *(QUANTITIES[name].title for name in names)], rows
    )


def _ages(contents: Contents) -> Table:
    rows = [
        [name if name == ages else f"{name} ({ages})", *_people(contents, TOTAL, name)]
        for name, ages in contents.projection.outputs.age_groups.items()
    ]
    return Table(
        ["Age group", str(contents.base_year), f"{contents.final_year}, median", label(contents.interval)],
        rows,
    )


def _people(contents: Contents, region: str, age: str) -> list[str]:
    """The base population, and the final one's median and interval."""
    years = _rows(
        contents.summary.extra["custom_population"], scenario=PRINCIPAL, region=region, sex=TOTAL, age=age
    )
    return [
        *map(PEOPLE.format, years["p50"].iloc[[0, -1]]),
        PEOPLE.interval(years.iloc[-1], contents.interval),
    ]


def _title(scenario: str) -> str:
    return "Principal" if scenario == PRINCIPAL else scenario


def _rows(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    for column, wanted in labels.items():
        table = table[table[column] == wanted]
    return table
