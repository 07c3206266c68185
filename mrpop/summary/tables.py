"""The tables of a release. Margins and indicators are formed in each draw, and only then described."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
import xarray as xr

from mrpop.core.arrays import TOTAL
from mrpop.core.results import NET_MIGRATION, Diagnostics, Projection, diagnostics_table
from mrpop.summary.accounts import account_rows, ledger_of
from mrpop.summary.custom import answers, differences
from mrpop.summary.derived import derived_tables, limit_tables
from mrpop.summary.draws import BETWEEN_REGIONS, Draws, keep_draws
from mrpop.summary.long import by_region
from mrpop.summary.quantities import Quantities, quantities
from mrpop.summary.survey import Survey, survey

_STANDARD = ("population", "components", "indicators")


@dataclass(frozen=True)
class Summary:
    """Projections as long, unrounded tables, with the principal's rows first. `docs/release.md` defines
    every column. Percentiles that only `outputs.intervals` call for come after the standard ones."""

    population: pd.DataFrame
    components: pd.DataFrame
    indicators: pd.DataFrame
    extra: Mapping[str, pd.DataFrame]
    """Those of `differences`, `questions`, `custom_population`, `custom_components`, `custom_indicators`,
    `derived`, `derived_change`, `limits` and `redirected` that the project calls for."""
    draws: Draws
    ledgers: tuple[xr.DataArray, ...]
    """Each scenario's accounts, as `mrpop.summary.accounts` keeps them."""
    fits: tuple[Diagnostics, ...]
    """Of the principal's models, and of those that scenarios fitted again."""

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The principal first."""
        return self.draws.scenarios

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        return diagnostics_table(self.fits)

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """A row for every draw, region and year. A release writes them without holding them all."""
        return pd.concat(
            [part for ledger in self.ledgers for part in account_rows(ledger)], ignore_index=True
        )


def summarise(projection: Projection, scenarios: Iterable[Projection] = ()) -> Summary:
    """Describe the draws of a projection and of any other scenarios, with every margin.

    Each of `scenarios` is compared with `projection`, draw by draw, and let go before the next is taken.
    """
    first, principal = summary_of(projection)
    parts = [first]
    for scenario in scenarios:
        parts.append(summary_of(scenario, principal)[0])
        del scenario
    return joined(parts)


def summary_of(projection: Projection, principal: Quantities | None = None) -> tuple[Summary, Quantities]:
    """One scenario's part of a summary, and its quantities. It is compared with any `principal`."""
    surveyed = survey(projection)
    every = quantities(projection, surveyed)
    draws, own = keep_draws(projection, surveyed, every), _without_assumed(every, projection.assumed)
    tables = _main_tables(projection, surveyed, own)
    del surveyed  # it is large
    tables |= derived_tables(projection, own) | limit_tables(projection)
    if principal is not None:
        tables["differences"] = differences(projection, own, principal)
    if projection.outputs.questions:
        tables["questions"] = answers(projection.outputs.questions, draws)
    for table in tables.values():
        table.insert(0, "scenario", projection.scenario)
    totals = own.population[TOTAL].isel(region=slice(projection.population.sizes["region"]))
    summary = Summary(
        **{name: tables.pop(name) for name in _STANDARD},
        extra=tables,
        draws=draws,
        ledgers=(ledger_of(projection, totals),),
        fits=projection.diagnostics,
    )
    return summary, own


def joined(parts: Sequence[Summary]) -> Summary:
    """The parts of a summary as one, in their order."""
    extra = defaultdict(list)
    for part in parts:
        for name, table in part.extra.items():
            extra[name].append(table)
    return Summary(
        **{name: pd.concat([getattr(part, name) for part in parts], ignore_index=True) for name in _STANDARD},
        extra={name: pd.concat(tables, ignore_index=True) for name, tables in extra.items()},
        draws=Draws.of_all([part.draws for part in parts]),
        ledgers=tuple(ledger for part in parts for ledger in part.ledgers),
        fits=tuple(fit for part in parts for fit in part.fits),
    )


def _without_assumed(own: Quantities, assumed: frozenset[str]) -> Quantities:
    """Only the components that the data can tell apart are published."""
    known = {name: draws for name, draws in own.components.items() if name not in assumed}
    if "net_internal" in assumed:
        known[NET_MIGRATION] = own.components["net_international"] + own.components["net_internal"]
    return replace(own, components=known)


def _main_tables(projection: Projection, surveyed: Survey, own: Quantities) -> dict[str, pd.DataFrame]:
    """Those of the regions and the country in the input's age groups; and apart from them, all the rest."""
    areas, named = list(projection.outputs.areas), list(projection.outputs.age_groups)
    places = [place for place in surveyed.cells if place not in areas]
    ages = list(map(str, projection.population["age"].values))

    def yearly(prefix: str, regions: slice, left_out: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
        return {
            f"{prefix}{column}s": by_region(
                column,
                {name: draws.isel(region=regions) for name, draws in group.items() if name not in left_out},
                surveyed.percentiles,
            )
            for column, group in (("component", own.components), ("indicator", own.indicators))
        }

    tables = {"population": surveyed.rows(places, [*ages, TOTAL]), **yearly("", slice(len(places)))}
    # A custom group may repeat one of the input's, under the same name.
    custom = ((places, named), (areas, list(dict.fromkeys(surveyed.ages))))
    if people := [surveyed.rows(*labels) for labels in custom if all(labels)]:
        tables["custom_population"] = pd.concat(people, ignore_index=True)
    return tables | (yearly("custom_", slice(len(places), None), BETWEEN_REGIONS) if areas else {})
