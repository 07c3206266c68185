"""The report's sections on derived measures and on regional limits."""

from dataclasses import dataclass

import numpy as np

from mrpop.bulletin.comparisons import national_comparison, rows_with
from mrpop.core.arrays import TOTAL
from mrpop.release.contents import Contents
from mrpop.release.numbers import UNDEFINED, chance
from mrpop.release.pages import Table
from mrpop.release.quantities import GAIN, NATION, PEOPLE, label, quantity_of
from mrpop.settings.judgement import PRINCIPAL
from mrpop.summary.statistics import describe

MOST_ROWS = 100
MOST_REDIRECTED = 20


@dataclass(frozen=True)
class MeasureSection:
    title: str
    outlook: str
    rationale: str
    is_uncertain: bool
    """Whether its rates have an interval."""
    places: Table
    scenarios: Table | None


@dataclass(frozen=True)
class LimitSection:
    """One scenario's."""

    scenario: str
    binding: Table
    redirected: Table


def measure_sections(contents: Contents) -> list[MeasureSection]:
    return [_measure(contents, name) for name in contents.projection.derived]


def limit_sections(contents: Contents) -> list[LimitSection]:
    """For the principal if it has limits, and for each scenario that has limits of its own."""
    stated = {PRINCIPAL: contents.project.judgement, **contents.project.scenarios}
    return [
        LimitSection("" if name == PRINCIPAL else name, _binding(contents, name), _redirected(contents, name))
        for name in contents.summary.scenarios
        if stated[name].limits and "limits" in contents.summary.extra
    ]


def _measure(contents: Contents, name: str) -> MeasureSection:
    base, final, interval = contents.base_year, contents.final_year, contents.interval
    draws = contents.summary.draws.data["derived"].sel(scenario=PRINCIPAL, measure=name)
    yearly = (draws.sel(year=final) - draws.sel(year=base)) / (final - base)

    def cells(place: str) -> list[str]:
        series = contents.series(name, place)
        changes = describe(yearly.sel(place=place).values.astype(float), (50, *interval.percentiles))[1:]
        if series["p50"].iloc[[0, -1]].isna().any():
            changes = changes * np.nan
        median, low, high = map(GAIN.format, changes)
        return [
            PEOPLE.format(series["p50"].iloc[0]),
            *PEOPLE.estimate(series.iloc[-1], interval),
            median,
            f"{low} to {high}",
        ]

    places = [*contents.largest_regions(MOST_ROWS), *contents.projection.outputs.areas]
    first, last, bounds, change, its_bounds = national = cells(TOTAL)
    lower, _, upper = contents.projection.derived[name].rates
    return MeasureSection(
        quantity_of(name).title,
        f"In the whole country, the number is projected to go from {first} in {base} to {last} in {final} "
        f"({bounds}). That is a change of {change} a year ({its_bounds}).",
        contents.projection.outputs.derived[name].rationale,
        not np.array_equal(lower, upper),
        Table(
            ["Region", str(base), str(final), label(interval), "Change a year", f"Its {label(interval)}"],
            [*([place, *cells(place)] for place in places), [NATION, *national]],
        ),
        national_comparison(contents, name, others) if (others := contents.summary.scenarios[1:]) else None,
    )


def _binding(contents: Contents, scenario: str) -> Table:
    own, rows = rows_with(contents.summary.extra["limits"], scenario=scenario), []
    for (region, measure, kind), years in own.groupby(["region", "measure", "kind"], sort=False):
        last, usual = years.iloc[-1], years.loc[years["probability"] > 0.5, "year"]
        what = "planned" if kind == "planned" else "at most"
        none = UNDEFINED if years["probability"].isna().all() else "No year"
        rows.append(
            [
                f"{region}: {quantity_of(measure).title}",
                f"{what} {PEOPLE.format(last['figure'])} in {last['year']}",
                chance(last["probability"]),
                chance(last["probability_so_far"]),
                str(usual.iloc[0]) if len(usual) else none,
            ]
        )
    return Table(
        ["Limit", "Last figure", "Binds in that year", "Binds in any year", "First likely to bind"], rows
    )


def _redirected(contents: Contents, scenario: str) -> Table:
    """The regions that gain or lose most, from the greatest loss to the greatest gain."""
    table = rows_with(contents.summary.extra["redirected"], scenario=scenario, year=contents.final_year)
    table = table[table["region"].isin(contents.largest_regions())].set_index("region")
    table = table.loc[table["mean"].abs().nlargest(MOST_REDIRECTED).index].sort_values("mean", kind="stable")
    rows = [
        [region, GAIN.format(row["mean"]), *GAIN.estimate(row, contents.interval)]
        for region, row in table.iterrows()
    ]
    return Table(["Region", "Mean", "Median", label(contents.interval)], rows)
