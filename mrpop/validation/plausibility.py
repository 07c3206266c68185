"""Whether the counts could be those of a real population.

This module only measures. The bounds, and the words of each finding, are in the suites of `expectations/`.
Each measure allows for chance, so that a small place passes.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL, ratio
from mrpop.core.findings import Finding, InputError
from mrpop.core.grading import graded
from mrpop.core.tables import Table
from mrpop.prepare.population import Population
from mrpop.read.units import are_fractions
from mrpop.settings.judgement import Judgement
from mrpop.settings.project import Project
from mrpop.validation.blocks import empty_blocks
from mrpop.validation.counts import Counts, Measures, apart, fewest, flow_counts, most, population_counts
from mrpop.validation.steps import steps
from mrpop.validation.suites import check_measures
from mrpop.validation.values import value_measures

YOUNG, OLD = (5, 45), (70, np.inf)
"""The ages whose rates are compared."""
SMALL_AREA, MANY_REGIONS = 10_000, 100
"""One estate, prison or campus can house so many people. A project is of small areas if it has parents, or
more regions than this."""
ONE_SITE = "A new town, a prison or a campus can explain this, so the counts were taken as they stand."
_COMPONENTS = {"births": "fertility", "deaths": "mortality"} | dict.fromkeys(
    ("internal_in", "internal_out"), "internal_migration"
)


def check_plausibility(
    tables: Mapping[str, Table], population: Population, project: Project
) -> list[Finding]:
    """The findings of each suite in turn, until one has errors: those would only mislead the rest."""
    people, flows = population_counts(tables["population"], population), list[Counts]()
    for name, table in tables.items():
        with suppress(InputError):  # a table with no usable year is reported elsewhere
            if name != "population" and len(table.frame):
                flows += flow_counts(table, project.tables.of_flow(name), population)
    events = [counts for counts in flows if counts.noun != "stayers"]
    suites: list[tuple[str, Iterable[Measures]]] = [
        ("values", value_measures(tables, project)),
        ("empty_blocks", (block for counts in (people, *flows) for block in empty_blocks(counts))),
        ("population_breaks", steps(people)),
        ("flow_breaks", (step for counts in events for step in _unmarked_steps(counts, project.judgement))),
        ("rates", _rate_measures(events, project)),
    ]
    findings = list[Finding]()
    for suite, measures in suites:
        frame = pd.DataFrame(measures).drop_duplicates()
        is_excused = _of_one_site(suite, frame, population, project)
        for excused, rows in frame.groupby(is_excused) if len(frame) else ():
            found = check_measures(suite, rows)
            found = [replace(one, severity="warning", remedy=ONE_SITE) for one in found] if excused else found
            findings += graded(project.checks, found)
        if any(finding.severity == "error" for finding in findings):
            break
    return findings


def _of_one_site(suite: str, measures: pd.DataFrame, population: Population, project: Project) -> np.ndarray:
    """[row]: whether one site could be the cause. In a project of small areas, that is only a warning."""
    if "region" not in measures or not (project.regions.parents or len(population.regions) > MANY_REGIONS):
        return np.zeros(len(measures), bool)
    if suite == "population_breaks":
        yearly = (measures["after"] - measures["before"]).abs() / (measures["year"] - measures["year_before"])
        return np.asarray((yearly <= SMALL_AREA) & (measures["region"] != TOTAL))
    sizes = pd.Series(population.counts.sum(axis=(2, 3)).min(axis=0), population.regions)
    return np.asarray(measures["region"].map(sizes) <= SMALL_AREA)


def _unmarked_steps(counts: Counts, judgement: Judgement) -> Iterator[Measures]:
    """The models allow for the shock years and breaks that the office has marked."""
    component = _COMPONENTS.get(counts.noun, counts.noun)
    shocks = {year for mark in judgement.shock_years if component in mark.components for year in mark.years}
    breaks = {mark.year for mark in judgement.breaks if component in mark.components}
    return (
        step
        for step in steps(counts)
        if step["year"] not in shocks | breaks and step["year_before"] not in shocks
    )


def _rate_measures(flows: Sequence[Counts], project: Project) -> Iterator[Measures]:
    for counts in flows:
        settings = project.tables.of_flow(counts.table.name)
        if getattr(settings, "measure", None) != "probabilities":
            is_as_given = settings.multiply is None and not settings.holds_rates
            yield counts.names | _crude(counts, is_as_given and are_fractions(counts.table.frame["count"]))
            yield counts.names | _by_age(counts)
        yield from (counts.names | region for region in _by_region(counts))
    for first, second in combinations(flows, 2):
        names = {first.table.name, second.table.name}
        if names == {"internal_in", "internal_out"} or (len(names) == 1 and first.is_gross):
            yield from _agreement(first, second)


def _crude(counts: Counts, has_decimals: bool) -> Measures:
    """Events a year for each 1,000 people: the most that all years suggest, and the least in the highest."""
    events, years = (counts.summed(array, "year").ravel() for array in (counts.observed, counts.standard))
    if not (unstated := counts.standard[~counts.is_stated].sum()):
        return {}
    highest = int(ratio(fewest(events), years).argmax())
    return {
        "rate": 1000 * events.sum() / years.sum(),
        "rate_at_most": 1000 * most(counts.at_most.sum()) / unstated,
        "rate_with_decimals": 1000 * events.sum() / unstated if has_decimals else np.nan,
        "year": str(counts.axes["year"][highest]),
        "highest_rate": 1000 * ratio(events, years)[highest],
        "highest_rate_at_least": 1000 * ratio(fewest(events), years)[highest],
    }


def _by_age(counts: Counts) -> Measures:
    groups = counts.axes.get("age", [])
    events, years = (counts.summed(array, "age").ravel() for array in (counts.observed, counts.exposure))

    def within(start: float, stop: float) -> list[int]:
        return [
            at for at, group in enumerate(groups) if start <= group.start and (group.stop or np.inf) <= stop
        ]

    if counts.noun == "births":
        beyond = events[within(0, 10) + within(60, np.inf)].sum()
        return {"percent_of_mothers_beyond": 100 * float(ratio(fewest(beyond), events.sum()))}
    young, old = within(*YOUNG), within(*OLD)
    if not (
        counts.is_gross and len(young) > 1 and events[old].any() and years[young].any() and years[old].any()
    ):
        return {}
    sizes = years[old].sum() / years[young].sum()
    return {
        "old_to_young_at_most": float(
            ratio(most(events[old].sum()), sizes * fewest(events[young].sum()), np.nan)
        ),
        "old_to_young_at_least": fewest(events[old].sum()) / (sizes * most(events[young].sum())),
    }


def _by_region(counts: Counts) -> Iterator[Measures]:
    """How many times higher or lower a region's rate is than the median region's, age for age."""
    if not (counts.is_gross and counts.region_axis):
        return
    arrays = (counts.observed, counts.at_most, counts.standard * ~counts.is_stated)
    events, at_most, years = (counts.summed(array, counts.region_axis).ravel() for array in arrays)
    if not events.any():
        return
    usual = np.median(ratio(events, years)[events > 0])
    factors = apart((events, at_most), (usual * years, usual * years))
    for place in np.flatnonzero((factors > 1) & (events > 0)).tolist():
        times = ratio(events, usual * years)[place]
        yield {
            "region": counts.axes[counts.region_axis][place],
            "times": times,
            "regional_factor": factors[place],
        }


def _agreement(first: Counts, second: Counts) -> Iterator[Measures]:
    """Two margins of the same events, in the year in which they differ most, of those known in full."""
    years, *places = np.intersect1d(first.axes["year"], second.axes["year"], return_indices=True)
    totals, is_whole = [], np.ones(len(years), bool)
    for counts, place in zip((first, second), places, strict=True):
        low, high, unknown = (
            counts.summed(array, "year").ravel()[place]
            for array in (counts.observed, counts.at_most, 1.0 * ~counts.is_known)
        )
        totals.append((low, high))
        is_whole &= unknown == 0
    if (factors := apart(*totals) * is_whole).any():
        worst = factors.argmax()
        yield {
            "place": " and ".join(dict.fromkeys([first.table.source, second.table.source])),
            "year": str(years[worst]),
            "first": totals[0][0][worst],
            "second": totals[1][0][worst],
            "margin_factor": factors[worst],
        }
