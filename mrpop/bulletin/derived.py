"""The report's sections on derived measures and on regional limits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrpop.bulletin.comparisons import how_likely, national_comparison, rows_with
from mrpop.bulletin.volumes import listed_places, other_areas
from mrpop.core.arrays import TOTAL
from mrpop.release.contents import Contents
from mrpop.release.numbers import UNDEFINED
from mrpop.release.pages import Table
from mrpop.release.quantities import GAIN, PEOPLE, estimate_columns, label, place_name, quantity_of
from mrpop.settings.judgement import PRINCIPAL
from mrpop.summary.intervals import percentiles_for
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


def yearly_change(contents: Contents, name: str) -> pd.DataFrame:
    """The statistics of a measure's average change a year, by place."""
    base, final = contents.base_year, contents.final_year
    yearly = (contents.place_draws(name, final) - contents.place_draws(name, base)) / (final - base)
    changes = describe(yearly.T, percentiles_for(contents.project.outputs.intervals))
    changes[np.isnan(contents.figures(name, "p50")[:, [0, -1], 0]).any(axis=1)] = np.nan
    return pd.DataFrame(changes, list(contents.places), contents.statistics)


def _measure(contents: Contents, name: str) -> MeasureSection:
    base, final, quoted = contents.base_year, contents.final_year, contents.quoted
    changes, bounds = yearly_change(contents, name), list(map(label, quoted))

    def cells(place: str) -> list[str]:
        return [
            place_name(place),
            PEOPLE.format(contents.base(name, place)),
            *PEOPLE.estimate(contents.final(name, place), *quoted),
            *GAIN.estimate(changes.loc[place], *quoted),
        ]

    places = [*contents.largest_regions(MOST_ROWS, listed_places(contents)), *other_areas(contents), TOTAL]
    last, *its_bounds = PEOPLE.estimate(contents.final(name), *quoted)
    lower, _, upper = contents.projection.derived[name].rates
    return MeasureSection(
        quantity_of(name).title,
        f"In the whole country, the number is projected to go from {PEOPLE.format(contents.base(name))} in "
        f"{base} to {last} in {final}{''.join(f' ({each})' for each in its_bounds)}. That is a change of "
        f"{GAIN.bracketed(changes.loc[TOTAL], *quoted, unit=' a year')}.",
        contents.projection.outputs.derived[name].rationale,
        not np.array_equal(lower, upper),
        Table(
            ["Region", str(base), str(final), *bounds, "Change a year", *(f"Its {each}" for each in bounds)],
            list(map(cells, places)),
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
                how_likely(contents, last["probability"]),
                how_likely(contents, last["probability_so_far"]),
                str(usual.iloc[0]) if len(usual) else none,
            ]
        )
    first = "First binds" if contents.is_deterministic else "First likely to bind"
    return Table(["Limit", "Last figure", "Binds in that year", "Binds in any year", first], rows)


def _redirected(contents: Contents, scenario: str) -> Table:
    """The regions that gain or lose most, from the greatest loss to the greatest gain."""
    table = rows_with(contents.summary.extra["redirected"], scenario=scenario, year=contents.final_year)
    table = table[table["region"].isin(contents.largest_regions())].set_index("region")
    table = table.loc[table["mean"].abs().nlargest(MOST_REDIRECTED).index].sort_values("mean", kind="stable")
    if contents.is_deterministic:
        return Table(
            ["Region", "People"], [[name, GAIN.format(mean)] for name, mean in table["mean"].items()]
        )
    rows = [
        [region, GAIN.format(row["mean"]), *GAIN.estimate(row, contents.interval)]
        for region, row in table.iterrows()
    ]
    return Table(["Region", "Mean", *estimate_columns(contents.quoted)], rows)
