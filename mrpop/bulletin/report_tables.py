"""The tables of the release report."""

import math
from collections.abc import Callable, Sequence

import pandas as pd

from mrpop.bulletin.main_points import outcome
from mrpop.bulletin.volumes import listed_places
from mrpop.core.arrays import TOTAL
from mrpop.core.dataset import Dataset
from mrpop.core.results import BASE_CORRECTION, RATE_INDICATORS, Diagnostics
from mrpop.release.contents import Contents
from mrpop.release.numbers import chance, number, people, percent
from mrpop.release.pages import Table
from mrpop.release.quantities import (
    GROWTH,
    GROWTH_EVENT,
    PEOPLE,
    QUANTITIES,
    estimate_columns,
    label,
    place_name,
)
from mrpop.summary.intervals import Interval


def report_tables(contents: Contents) -> dict[str, Table]:
    """Each table, by the name that the template knows it by."""
    return {
        "nation": _nation(contents),
        "regions": change_table(contents),
        "components": _components(contents),
        "correction": _correction(contents),
        "indicators": _indicators(contents),
        "uncertainty": _uncertainty(contents),
        "residual": residual_table(contents.residual, listed_places(contents) or contents.dataset.regions),
        "evidence": evidence_table(contents.dataset),
        "convergence": convergence_table(contents.summary.fits),
    }


def evidence_table(dataset: Dataset | None) -> Table:
    rows = [[row.component, row.given, row.inferred] for row in (dataset.evidence if dataset else ())]
    return Table(["Component", "Given", "Inferred"], rows)


def revision_table(contents: Contents) -> Table | None:
    """The changes since the superseded release, if there is one."""
    if not (revision := contents.origin.revision) or revision.changes.empty:
        return None
    names, listed = revision.changes.iloc[:, 0], listed_places(contents)
    left_out = {*contents.protection.withheld, *(set(contents.compared_regions) - set(listed))}
    changes = revision.changes[~names.isin(left_out)]

    def cell(heading: str, value: str | float) -> str:
        if isinstance(value, str) or heading.lower() == "year":
            return place_name(str(value))
        return percent(value, 2, signed=True) if "share" in heading.lower() else PEOPLE.format(value)

    headings = [str(name).replace("_", " ") for name in changes.columns]
    rows = [list(map(cell, headings, row)) for row in changes.itertuples(index=False)]
    return Table([heading[:1].upper() + heading[1:] for heading in headings], rows)


def by_region(
    contents: Contents,
    columns: Sequence[str],
    cells: Callable[[str], Sequence[str]],
    places: Sequence[str] = (),
) -> Table:
    """By default for the places of the main report, and then the nation."""
    rows = [[place_name(place), *cells(place)] for place in places or (*listed_places(contents), TOTAL)]
    return Table(["Region", *columns], rows)


def _tabled(contents: Contents) -> list[Interval]:
    """The quoted interval and the widest. More would not fit across a page."""
    return sorted({*contents.quoted, *sorted(contents.intervals)[-1:]})


def _nation(contents: Contents) -> Table:
    nation, intervals = contents.population(), _tabled(contents)
    horizon = contents.final_year - contents.base_year
    step = 1 if horizon <= 6 else 5 if horizon <= 50 else 10
    years = [*range(contents.base_year + step, contents.final_year, step), contents.final_year]
    base = [f"{contents.base_year} (base)", PEOPLE.format(nation["p50"].iloc[0]), *[""] * len(intervals)]
    rows = [[str(year), *PEOPLE.estimate(nation.loc[year], *intervals)] for year in years]
    return Table(["Year", *estimate_columns(intervals)], [base, *rows])


def change_table(contents: Contents, places: Sequence[str] = ()) -> Table:
    def cells(region: str) -> list[str]:
        ends = contents.base("population", region), contents.final("population", region)["p50"]
        chances = [chance(contents.chance(GROWTH_EVENT, region)) for _ in contents.quoted]
        return [*map(people, ends), *GROWTH.estimate(contents.growth(region), *contents.quoted), *chances]

    uncertain = [] if contents.is_deterministic else [label(contents.interval), "Chance of growth"]
    return by_region(
        contents, [str(contents.base_year), final_heading(contents), "Change", *uncertain], cells, places
    )


def final_heading(contents: Contents) -> str:
    return str(contents.final_year) if contents.is_deterministic else f"{contents.final_year}, median"


def net_components(contents: Contents) -> list[str]:
    """Those that add up to a region's change."""
    names = ["natural_change"]
    if contents.has("net_migration"):
        names += ["net_migration"]
    else:
        names += ["net_international"] * contents.is_open + ["net_internal"] * bool(contents.compared_regions)
    return list(filter(contents.has, names + ["adjustment"] * contents.is_adjusted))


def _components(contents: Contents) -> Table:
    names = net_components(contents)

    def cells(region: str) -> list[str]:
        means = [contents.annual_mean(name, region) for name in names]
        return [people(mean, signed=True) for mean in (*means, sum(means))]

    return by_region(contents, [*(QUANTITIES[name].title for name in names), "All change"], cells)


def _correction(contents: Contents) -> Table:
    """From the base population, through its correction, to the first projected one."""
    if not contents.has(BASE_CORRECTION):
        return Table([], [])
    base_year, correction = contents.base_year, QUANTITIES[BASE_CORRECTION]

    def cells(region: str) -> list[str]:
        own = contents.series(BASE_CORRECTION, region).loc[base_year + 1]
        base, first = contents.population(region)["mean"].iloc[:2]
        bounds = correction.estimate(own, *contents.quoted)[1:]
        change = people(first - base - own["mean"], signed=True)
        return [people(base), people(own["mean"], signed=True), *bounds, people(base + own["mean"]), change]

    columns = [
        f"{base_year}, as estimated",
        "Correction",
        *map(label, contents.quoted),
        f"{base_year}, corrected",
    ]
    return by_region(contents, [*columns, f"Change to {base_year + 1}"], cells)


def _indicators(contents: Contents) -> Table:
    names = list(filter(contents.has, RATE_INDICATORS))
    columns = [QUANTITIES[name].title for name in names]
    return by_region(contents, columns, lambda region: [outcome(contents, name, region) for name in names])


def _uncertainty(contents: Contents) -> Table:
    intervals = _tabled(contents)
    columns = estimate_columns(intervals)
    return by_region(
        contents, columns, lambda region: PEOPLE.estimate(contents.final("population", region), *intervals)
    )


def residual_table(residual: pd.DataFrame, regions: Sequence[str]) -> Table:
    """Each region's periods added together, with the one in which the gap was widest."""
    periods = dict(iter(residual[residual["region"].isin([*regions, TOTAL])].groupby("region")))
    rows = []
    for region in (*regions, TOTAL):
        if region not in periods or (region != TOTAL and TOTAL in periods and len(regions) == 1):
            continue
        past = periods[region]
        widest = past.iloc[past["residual_share"].abs().fillna(-math.inf).argmax()]
        span = f"{widest['start']:g}–{widest['end']:g}"
        years = f"{past['start'].min():g}–{past['end'].max():g}"
        sums = [
            people(past[name].sum(skipna=False), signed=True) for name in ("change", "explained", "residual")
        ]
        gap = f"{percent(widest['residual_share'], 1, signed=True)} ({span})"
        rows.append([place_name(region), years, *sums, gap])
    return Table(["Region", "Years", "Change", "Explained", "Residual", "Widest gap"], rows)


def convergence_table(fits: Sequence[Diagnostics]) -> Table:
    rows = [
        [
            fit.model[0].upper() + fit.model[1:].replace("_", " "),
            number(fit.max_rhat, 4),
            *map(number, (fit.min_ess_bulk, fit.min_ess_tail, fit.divergences, fit.draws)),
            "Passed" if fit.passed else "FAILED",
        ]
        for fit in fits
    ]
    return Table(["Model", "R-hat", "Bulk ESS", "Tail ESS", "Divergences", "Draws", "Gate"], rows)
