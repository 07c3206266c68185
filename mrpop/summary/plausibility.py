"""The gate of believable futures: the measures to which `expectations/futures.json` sets bounds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.findings import Finding
from mrpop.core.grading import graded
from mrpop.core.messages import quoted
from mrpop.settings.judgement import PRINCIPAL, Change, Judgement, Target
from mrpop.settings.project import Project
from mrpop.summary.tables import Summary
from mrpop.validation.suites import check_measures

CHECK = "implausible_future"

CUSHION = 10_000
"""People added to both ends of a change, so that a village that trebles is not taken for a runaway."""
MILD_FACTOR = 1.5
ORDINARY = {"fertility": (1.0, 6.0), "mortality": (50.0, 90.0)}
"""The bounds leave room for changes of up to `MILD_FACTOR`, and for targets in these ranges."""

_KEYS = ["scenario", "region", "year"]
_RATES = {
    "fertility": ["tfr", "tfr_upper"],
    "mortality": ["life_expectancy_female", "life_expectancy_male", "life_expectancy_upper", "sex_gap"],
}
_STRUCTURE = ["growth", "sex_ratio_shift", "boys_for_each_girl"]
_COUNTED = {"births": "fertility", "deaths": "mortality"}
_BEHIND = {
    "natural_change": ("births", "deaths"),
    "net_international": ("immigration", "emigration", "net_international", "net_migration"),
    "net_internal": ("internal_migration", "internal_in", "internal_out", "net_internal", "net_migration"),
    "net_migration": ("net_migration",),
}
"""The tables that each part of growth may come from."""


@dataclass(frozen=True)
class _Stated:
    """Measures that the office has moved on purpose."""

    measures: list[str]
    regions: tuple[str, ...] = ()
    """Empty for all."""
    first_year: int | None = None
    last_year: int | None = None


def implausible_futures(
    summary: Summary, project: Project, judgements: Mapping[str, list[Judgement]], sources: Mapping[str, str]
) -> list[Finding]:
    """What is beyond belief in any region and scenario, unless that scenario's judgement asks for it.

    `sources` names the file of each table that was given.
    """
    rows = _population(summary.population).join(_rates(summary.indicators), how="inner").reset_index()
    rows["years_ahead"] = rows["year"] - project.projection.base_year
    rows["growth"] = 100 * (rows.pop("change") ** (1 / rows["years_ahead"]) - 1)
    for scenario, stack in judgements.items():
        for stated in _statements(stack, int(project.constants.carried_years)):
            excused = (rows["scenario"] == scenario) & _covers(stated, rows, project)
            rows.loc[excused, stated.measures] = np.nan

    def files(*names: str) -> str:
        given = [sources[name] for name in names if name in sources]
        return " or ".join(given) or sources.get("population", "the tables")

    largest = _largest_part_of_growth(summary.components).map(
        {part: files(*_BEHIND[part]) for part in _BEHIND}
    )
    rows = rows.join(largest.rename("growth_table"), on=["scenario", "region"])
    rows = rows.assign(births_table=files("births"), deaths_table=files("deaths"), place=_places(rows))
    rows = rows.sort_values("scenario", key=lambda names: names != PRINCIPAL, kind="stable")
    found = check_measures("futures", rows, once_for=["region"])
    return graded(project.checks, found)


def _population(table: pd.DataFrame) -> pd.DataFrame:
    """The size and the sex ratios of each region's median, against those of the base year."""

    def by_sex(age: str) -> pd.DataFrame:
        return (
            table[table["age"] == age]
            .pivot(index=_KEYS, columns="sex", values="p50")
            .reindex(columns=[*SEXES, TOTAL])
        )

    first = table["age"].iloc[0]
    people, youngest = by_sex(TOTAL), by_sex(first) * (np.nan if first == TOTAL else 1)
    base = people.groupby(["scenario", "region"]).transform("first")
    ratio, base_ratio = ((each["Male"] + 1) / (each["Female"] + 1) for each in (people, base))
    return pd.DataFrame(
        {
            "people": np.minimum(people[TOTAL], base[TOTAL]),
            "base_people": base[TOTAL],
            "change": (people[TOTAL].fillna(np.inf) + CUSHION) / (base[TOTAL] + CUSHION),
            # A mining town may keep its ratio, or lose it: only a move beyond both counts.
            "sex_ratio_shift": ratio / ratio.clip(base_ratio.clip(upper=1), base_ratio.clip(lower=1)),
            "children": youngest[TOTAL],
            "boys_for_each_girl": (youngest["Male"] + 1) / (youngest["Female"] + 1),
        }
    )


def _rates(table: pd.DataFrame) -> pd.DataFrame:
    lives = ["life_expectancy_female", "life_expectancy_male"]
    table = table[table["indicator"].isin(["tfr", *lives, "annual_growth"])]  # the last is never lacking
    median, upper = (
        table.pivot(index=_KEYS, columns="indicator", values=each).reindex(columns=["tfr", *lives])
        for each in ("p50", "p97.5")
    )
    return median.assign(
        tfr_upper=upper["tfr"],
        life_expectancy_upper=upper[lives].max(axis=1),
        sex_gap=median["life_expectancy_female"] - median["life_expectancy_male"],
    )


def _largest_part_of_growth(components: pd.DataFrame) -> pd.Series:
    parts = components[components["component"].isin(_BEHIND)]
    sizes = parts["p50"].abs().groupby([parts[key] for key in ("scenario", "region", "component")]).sum()
    return sizes.unstack().idxmax(axis=1).astype("str")


def _places(rows: pd.DataFrame) -> pd.Series:
    regions = rows["region"].astype("str").replace(TOTAL, "the whole country")
    names = {name: f", in the scenario {quoted(name)}" for name in rows["scenario"].unique()}
    return "The projection for " + regions + rows["scenario"].astype("str").map(names | {PRINCIPAL: ""})


def _statements(stack: list[Judgement], carried_years: int) -> Iterator[_Stated]:
    """Migration and plans move the size and the sexes of every region. Rates move only where they are far
    from the ordinary, so that a mild target does not hide a faulty table."""
    changes = [change for judgement in stack for change in judgement.changes]
    for change in changes:
        for component in change.components:
            if component not in _RATES:
                yield _Stated(_STRUCTURE, (), change.first_year)
            elif prod(_size(each) for each in changes if component in each.components) > MILD_FACTOR:
                yield _Stated(_RATES[component], change.regions, change.first_year, change.last_year)
                yield _Stated(_STRUCTURE, (), change.first_year)
    for judgement in stack:
        if judgement.limits or judgement.constraint or judgement.known:
            yield _Stated(_STRUCTURE)
        for known in judgement.known:
            if known.component in _COUNTED:
                yield _Stated(_RATES[_COUNTED[known.component]], (), known.year, known.year + carried_years)
        for target in judgement.targets:
            yield from _targeted(target)


def _targeted(target: Target) -> Iterator[_Stated]:
    rate = {"tfr": "fertility", "life": "mortality"}.get(target.quantity.partition("_")[0])
    if rate is None:
        yield _Stated(_STRUCTURE)
        return
    if rate == "mortality":
        yield _Stated(["sex_gap"], target.regions)
    low, high = target.interval or (target.median, target.median)
    if low < ORDINARY[rate][0] or high > ORDINARY[rate][1]:
        yield _Stated([*_RATES[rate], *_STRUCTURE], target.regions)


def _size(change: Change) -> float:
    """How many times larger or smaller a change may make its rates."""
    return max(max(factor, 1 / factor) if factor else np.inf for factor in change.interval or [change.factor])


def _covers(stated: _Stated, rows: pd.DataFrame, project: Project) -> pd.Series:
    """A statement on some regions also moves the whole country."""
    during = rows["year"].between(stated.first_year or -np.inf, stated.last_year or np.inf)
    if not stated.regions or TOTAL in stated.regions:
        return during
    regions = [region for name in stated.regions for region in project.outputs.areas.get(name, [name])]
    return during & rows["region"].isin([*regions, TOTAL])
