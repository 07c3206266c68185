"""Whether the counts could be those of a real population. This catches units that no wording gives away.

The bounds are wide enough for any country, and each allows for chance, so that a small place passes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.findings import Finding
from mrpop.core.messages import amount, listed, quoted
from mrpop.core.tables import NET_TABLES, Table
from mrpop.settings.checks import Severity
from mrpop.settings.project import Project
from mrpop.settings.tables import FlowSettings

CRUDE_RATES = {"births": (0.002, 0.07), "deaths": (0.0005, 0.06)}
"""The least and the most events a year for each person, in a whole country."""
MIGRATION_RATES = (0.00002, 0.6)
REGIONAL_LEEWAY = 5
"""One region may lie this many times further out."""
CHANCE = 4
"""Standard deviations of a Poisson count."""
LARGEST_JUMP = 30
"""The factor by which a population may change between two of its dates."""

_UNITS = "Check the unit of this table and of the population, and set `multiply` where it is not persons."


@dataclass(frozen=True)
class _People:
    by_region: pd.DataFrame
    """[year, region], with a column for their total."""
    by_age: pd.Series

    def at(self, years: Floats, regions: pd.Index) -> Floats:
        """[year, region], or nothing more than five years beyond the population's dates."""
        dates = self.by_region.index.to_numpy(float)
        people = np.array([np.interp(years, dates, self.by_region[region]) for region in regions]).T
        return np.asarray(people * ((dates[0] - 5 <= years) & (years <= dates[-1] + 5))[:, None])


def check_plausibility(tables: Mapping[str, Table], project: Project) -> list[Finding]:
    """At most one finding on the size of each table, and one on its ages."""
    population = tables["population"].frame
    population = population[~population["region"].isin(project.regions.unknown)]
    by_region = population.pivot_table("count", "year", "region", "sum", fill_value=0)
    by_region.columns = by_region.columns.astype("str")
    people = _People(
        by_region.assign(**{TOTAL: by_region.sum(axis=1)}), population.groupby("age")["count"].sum()
    )
    findings = list(_population_faults(tables["population"], by_region, project))[:1]
    for name, table in tables.items():
        settings = None if name == "population" else project.tables.of_flow(name)
        if settings is None or table.frame["count"].isna().all():
            continue
        if settings.holds_rates:
            findings += _rate_faults(table)
        else:
            findings += list(_size_faults(table, settings, people))[:1] or _age_faults(table, people)
    return findings


def _population_faults(table: Table, by_region: pd.DataFrame, project: Project) -> Iterator[Finding]:
    counts, settings = table.frame["count"], project.tables.population
    for whole, within in ((100, []), (100, ["sex"]), (1, []), (1, ["sex"])):
        sums = table.frame.groupby(["year", "region", *within])["count"].sum()
        if _are_fractions(counts) and ((sums / whole - 1).abs() < 0.02).all():
            problem = (
                f"every region adds up to {whole}, so these seem to be shares and not numbers of people."
            )
            yield Finding("error", "rates_as_counts", table.source, problem, "Give the population as counts.")
    are_short = bool(np.allclose(counts * 1000, (counts * 1000).round(), rtol=0, atol=1e-6))
    is_as_given = settings.multiply is None and settings.unknown is None and project.geography is None
    if is_as_given and _are_fractions(counts) and are_short and counts.median() < 200:
        problem = (
            f"the counts are small numbers with decimals, and add up to {amount(by_region.iloc[-1].sum())}."
        )
        remedy = "If they are in thousands, set `tables.population.multiply` to 1000; if not, to 1."
        yield Finding("warning", "unit", table.source, problem, remedy)
    earlier, later = by_region.to_numpy()[:-1], by_region.to_numpy()[1:]
    smaller, larger = np.minimum(earlier, later), np.maximum(earlier, later)
    for year, region in np.argwhere((smaller > 5) & (larger > LARGEST_JUMP * smaller) & (larger > 2000))[:1]:
        problem = (
            f"{quoted(by_region.columns[region])} goes from {amount(earlier[year, region])} people in "
            f"{by_region.index[year]} to {amount(later[year, region])} in {by_region.index[year + 1]}."
        )
        yield Finding(
            "warning", "implausible_rate", table.source, problem, "Check that the unit stays the same."
        )


def _size_faults(table: Table, settings: FlowSettings, people: _People) -> Iterator[Finding]:
    """The whole table against the population, then each year, then each region."""
    events = _by_year_and_region(table, people)
    at_risk = people.at(events.index.to_numpy(float), events.columns) * settings.interval * events.notna()
    events = events.where(at_risk > 0, 0).abs()
    least, most = CRUDE_RATES.get(table.name, MIGRATION_RATES)
    has_fractions = _are_fractions(table.frame["count"])
    if table.name not in CRUDE_RATES and not has_fractions:
        least = 0  # a place may truly be all but closed
    total, exposure, what = events.sum(axis=None), at_risk.sum(axis=None), table.name.replace("_", " ")

    def fault(severity: Severity, count: float, years: float, where: str = "") -> Finding:
        problem = (
            f"{what}{where} come to {amount(1000 * count / years)} a year for each 1,000 people; "
            f"real populations have {f'from {1000 * least:g} to' if least else 'at most'} {1000 * most:g}."
        )
        if not has_fractions:
            return Finding(severity, "implausible_rate", table.source, problem, _UNITS)
        remedy = (
            f"If they are rates, set `tables.{table.name}.measure: rates`; if thousands, `multiply: 1000`."
        )
        problem += " The numbers have decimals, so they may be rates or percentages, and not counts."
        return Finding(severity, "rates_as_counts", table.source, problem, remedy)

    if exposure and (
        _is_outside(total, exposure, least, most) or (has_fractions and total < least * exposure)
    ):
        is_absurd = total > max(1, 10 * most) * exposure + 10 or (
            has_fractions and total < least / 10 * exposure
        )
        yield fault("error" if is_absurd else "warning", total, exposure)
    for axis, leeway, word in ((1, 2, "in"), (0, REGIONAL_LEEWAY, "of")):
        counts, years = events.sum(axis=axis), at_risk.sum(axis=axis)
        is_odd = (counts > 0) & _is_outside(counts, years, least / leeway, most * leeway)
        if len(odd := counts.index[is_odd]):
            yield fault("warning", counts[is_odd].sum(), years[is_odd].sum(), f" {word} {listed(odd)}")
    sizes, counts = at_risk.sum(), events.sum()
    sizes, counts = np.log(sizes[counts > 0]), np.log(counts[counts > 0])
    if table.name not in NET_TABLES and len(sizes) > 2 and np.ptp(sizes) > np.log(5):
        slope, _ = np.polyfit(sizes, counts, 1)
        if slope < 0.2 and (has_fractions or (table.name in CRUDE_RATES and counts.min() > np.log(100))):
            problem = f"large regions have hardly more {what} than small ones, so these may be rates."
            remedy = (
                f"If so, set `tables.{table.name}.measure: rates`, and `multiply: 0.001` for rates per 1,000."
            )
            yield Finding("warning", "rates_as_counts", table.source, problem, remedy)


def _by_year_and_region(table: Table, people: _People) -> pd.DataFrame:
    """Events by the region that they befall. The nation's count only in years that have no others."""
    frame, home = table.frame, table.region_columns[0]
    counted = frame["count"].notna() & frame[home].isin(people.by_region.columns)
    if home == "origin":
        counted &= frame["origin"] != frame["destination"]
    frame = frame.loc[counted, [key for key in ("year", home, "age", "sex", "count") if key in frame]]
    shapes = [(frame[key] == TOTAL).rename(f"all {key}") for key in ("age", "sex") if key in frame]
    events = frame.groupby(["year", home, *shapes])["count"].sum().groupby(["year", home]).max().unstack()
    events.columns = events.columns.astype("str")
    if TOTAL in events and events.shape[1] > 1:
        events[TOTAL] = events[TOTAL].where(events.drop(columns=TOTAL).isna().all(axis=1))
    return events


def _age_faults(table: Table, people: _People) -> list[Finding]:
    if "age" not in table.frame or table.name in NET_TABLES:
        return []
    frame = table.frame
    moved = (
        frame["count"].where(frame["origin"] != frame["destination"]) if "origin" in frame else frame["count"]
    )
    events = moved.groupby(frame["age"]).sum().drop(TOTAL, errors="ignore")
    problem = ""
    if table.name == "births":
        beyond = _between(events, 0, 10) + _between(events, 60, None)
        if _is_outside(beyond, events.sum(), 0, 0.02):
            problem = f"{beyond / events.sum():.0%} of births are to mothers under 10 or over 59."
    else:
        young, old = (_between(events, *ages) for ages in ((5, 45), (70, None)))
        young_people, old_people = (_between(people.by_age, *ages) for ages in ((5, 45), (70, None)))
        ratio = old_people / young_people if young_people else 0
        has_both = ratio and _between(events * 0 + 1, 5, 45) > 1 and _between(events * 0 + 1, 70, None)
        if has_both and table.name == "deaths" and _is_outside(old, young * ratio, 2, None):
            problem = "people over 70 are hardly more likely to die than those aged 5 to 44."
        elif has_both and table.name != "deaths" and _is_outside(old, (young + 10) * ratio, 0, 5):
            problem = "people over 70 are many times more likely to move than those aged 5 to 44."
    remedy = "Check that this is the right table, and that its ages are read as you expect."
    return [Finding("warning", "implausible_ages", table.source, problem, remedy)] if problem else []


def _rate_faults(table: Table) -> list[Finding]:
    """Rates are for each person, so that most are far below 1."""
    rates = table.frame["count"].abs()
    usual = rates[rates > 0].median()
    if not usual > (0.3 if table.name in CRUDE_RATES else 0.6):
        return []
    problem = f"half of the rates are {amount(usual)} or more for each person, which no population has."
    remedy = f"For rates per 1,000, set `tables.{table.name}.multiply: 0.001`. For counts, remove `measure`."
    return [Finding("error", "implausible_rate", table.source, problem, remedy)]


def _between(by_age: pd.Series, start: int, stop: int | None) -> float:
    """The sum over the groups that lie wholly within these ages."""
    groups = [AgeGroup.from_label(label) for label in by_age.index]
    inside = [group.start >= start and (stop is None or (group.stop or np.inf) <= stop) for group in groups]
    return float(by_age[inside].sum()) if inside else 0.0


def _is_outside(
    events: pd.Series | float, exposure: pd.Series | float, least: float, most: float | None
) -> pd.Series:
    """Whether the events are too few or too many for these rates, by more than chance."""
    low, high = least * exposure, np.inf if most is None else most * exposure
    return (events < low - CHANCE * np.sqrt(low)) | (events > high + CHANCE * np.sqrt(high) + CHANCE)


def _are_fractions(counts: pd.Series) -> bool:
    given = counts[counts.fillna(0) != 0]
    return bool(len(given) and (given % 1 != 0).mean() > 0.5)
