"""The population, and the person-years that it implies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup, bands, membership, split_counts
from mrpop.core.arrays import SEXES, Floats, Integers
from mrpop.core.dataset import spread_over
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, counted, listed
from mrpop.core.open_group import OLDEST
from mrpop.core.tables import Table
from mrpop.prepare.age_layout import AgeLayout, population_layout
from mrpop.prepare.cells import cells_of
from mrpop.prepare.disclosure import Disclosure
from mrpop.prepare.scope import period_ends, period_offset, regions_of
from mrpop.prepare.sharing import share_unknown
from mrpop.settings.project import Project
from mrpop.settings.tables import FlowSettings

YEARS_PER_EVENT = 0.5
"""The person-years behind each event in a cell where the population shows nobody."""


@dataclass(frozen=True)
class Population:
    counts: Floats
    """[year, region, sex, age]"""
    years: Integers
    regions: tuple[str, ...]
    ages: tuple[AgeGroup, ...]
    findings: tuple[Finding, ...]
    lacks: frozenset[str] = frozenset()
    """As for a `Dataset`."""

    def labelled(self) -> xr.DataArray:
        labels = {"region": list(self.regions), "sex": list(SEXES), "age": list(map(str, self.ages))}
        return xr.DataArray(self.counts, {"year": self.years, **labels})

    def at(self, times: Floats, groups: Sequence[AgeGroup]) -> Floats:
        """People in other age groups [time, region, sex, group], linear in time between the dates."""
        weights = np.stack([np.interp(times, self.years, date) for date in np.eye(len(self.years))], axis=1)
        regrouped = split_counts(self.counts, self.ages) @ membership(groups, self.ages[-1].start)
        return np.tensordot(weights, regrouped, axes=1)

    def person_years(self, years: Integers, settings: FlowSettings, groups: Sequence[AgeGroup]) -> Floats:
        """[period, region, sex, group], in each year of the periods with these labels."""
        return self.at(period_ends(years, settings) - settings.interval / 2, groups)

    def labelled_flow(self, values: np.ndarray, periods: Floats, groups: Sequence[AgeGroup]) -> xr.DataArray:
        """Label an array [period, region, sex, group]. A single sex is `Female`."""
        labels = {"region": list(self.regions), "sex": list(SEXES[: values.shape[2]])}
        return xr.DataArray(values, {"period": periods, **labels, "age": list(map(str, groups))})


def population_of(table: Table, project: Project) -> Population:
    base_year = project.projection.base_year
    if base_year not in table.frame["year"].to_numpy():
        problem = f"there is no population for the base year, {base_year}."
        raise input_error("no_base_year", table.source, problem, "Choose a year that the table has.")
    regions, lacks = regions_of(table, project), frozenset({"sex", "age"}.difference(table.frame))
    if "age" in lacks:
        table, layout = replace(table, frame=table.frame.assign(age="0+")), AgeLayout(bands(0, 1), {"0+": 0})
    else:
        layout = population_layout(table)
    cells = share_unknown(cells_of(table, regions, layout, Disclosure()))
    findings = list(cells.findings)
    if gaps := sorted(set(range(cells.years[0], base_year)).difference(cells.years)):
        problem = f"there is no population for {listed(gaps)}; person-years there were interpolated linearly."
        findings.append(Finding("note", "population_interpolated", table.source, problem))
    counts, ages = cells.total(cells.frame, cells.keys), bands(OLDEST, 5) if "age" in lacks else cells.ages
    if lacks:
        counts = spread_over(counts, ages, lacks)
        problem = (
            f"the population is not by {' or '.join(sorted(lacks))}, so it is taken to be spread like a "
            "standard one, and only totals are published."
        )
        remedy = "If the file has these details, name their columns under `tables.population.columns`."
        findings.append(Finding("warning", "population_totals", table.source, problem, remedy))
    return Population(counts, cells.years, regions, ages, tuple(findings), lacks)


def with_exposure(
    table: Table, settings: FlowSettings, population: Population
) -> tuple[Table, list[Finding]]:
    """The years of a flow whose middle the population reaches back to."""
    earliest = population.years[0] - period_offset(settings) + settings.interval / 2
    return only_years(table, table.frame["year"] >= earliest, population)


def only_years(table: Table, usable: np.ndarray, population: Population) -> tuple[Table, list[Finding]]:
    """The usable rows of a flow, and findings on the years that go unused and the years that it lacks."""
    years = table.frame["year"]
    if not usable.any():
        january = " A year's events come after a population at 1 January of that year."
        raise input_error(
            "no_overlap",
            table.source,
            f"none of its periods lies between the first population, of {population.years[0]}, "
            f"and the base year, {population.years[-1]}.{january * (table.year_label == 'start')}",
            f"Check the years, `tables.{table.name}.year_label` and `projection.base_year`.",
        )
    findings = []
    if not usable.all():
        unused = listed(np.unique(years[~usable]))
        problem = f"the counts for {unused} were left out: the population starts in {population.years[0]}."
        findings.append(Finding("note", "no_exposure", table.source, problem))
    return replace(table, frame=table.frame[usable].reset_index(drop=True)), findings


def skipped_years(years: Integers, source: str) -> list[Finding]:
    """A warning if an annual series has years with no rows."""
    gaps = sorted(set(range(years[0], years[-1])).difference(years))
    problem = f"there are no rows for {listed(gaps)}, which was taken as no data, not as zeros."
    return [Finding("warning", "absent_year", source, problem)] if gaps else []


def at_risk(exposure: Floats, events: Floats, source: str) -> tuple[Floats, list[Finding]]:
    """Exposure that is positive wherever something happened.

    Someone can pass through an age between two dates, and a small population can be rounded to zero.
    """
    unseen = (exposure == 0) & (events > 0)
    problem = (
        f"the population is 0 in {counted(int(unseen.sum()), 'cell')} with events "
        f"({amount(events[unseen].sum())} "
        f"in all); each event there was given {YEARS_PER_EVENT} person-years."
    )
    findings = [Finding("note", "exposure_assumed", source, problem)] if unseen.any() else []
    return np.where(unseen, YEARS_PER_EVENT * events, exposure), findings
