"""The tables of a release. Margins and indicators are formed in each draw, and only then described."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.arrays import TOTAL, Floats
from mrpop.results import COMPONENTS, Diagnostics, Projection
from mrpop.summary.custom import answers, custom_tables, differences
from mrpop.summary.draws import Draws, keep_draws
from mrpop.summary.intervals import percentiles_for
from mrpop.summary.long import by_region, long_table, rows
from mrpop.summary.quantities import Quantities, quantities
from mrpop.summary.statistics import describe

_STANDARD = ("population", "components", "indicators", "accounts")


@dataclass(frozen=True)
class Summary:
    """Projections as long, unrounded tables, with the principal's rows first. `docs/release.md` defines
    every column. Percentiles that only `outputs.intervals` call for come after the standard ones."""

    population: pd.DataFrame
    components: pd.DataFrame
    indicators: pd.DataFrame
    diagnostics: pd.DataFrame
    accounts: pd.DataFrame
    extra: Mapping[str, pd.DataFrame]
    """Those of `differences`, `questions`, `custom_population`, `custom_components` and
    `custom_indicators` that the project calls for."""
    draws: Draws

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The principal first."""
        return self.draws.scenarios

    @property
    def fits(self) -> tuple[Diagnostics, ...]:
        """Of the principal's models, and of those that scenarios fitted again."""
        return tuple(Diagnostics(**row) for row in self.diagnostics.to_dict("records"))


def summarise(projection: Projection, scenarios: Iterable[Projection] = ()) -> Summary:
    """Describe the draws of a projection and of any other scenarios, with every margin.

    Each of `scenarios` is compared with `projection`, draw by draw, and let go before the next is taken.
    """
    parts = [summary_of(projection, projection)]
    for scenario in scenarios:
        parts.append(summary_of(scenario, projection))
        del scenario
    return joined(parts)


def summary_of(projection: Projection, principal: Projection) -> Summary:
    """One scenario's part of a summary."""
    own = quantities(projection)
    draws = keep_draws(projection, own)
    tables = _standard_tables(projection, own) | custom_tables(projection, own)
    if projection is not principal:
        tables["differences"] = differences(projection, own, quantities(principal))
    if projection.outputs.questions:
        tables["questions"] = answers(projection.outputs.questions, draws)
    for table in tables.values():
        table.insert(0, "scenario", projection.scenario)
    return Summary(
        **{name: tables.pop(name) for name in _STANDARD},
        diagnostics=_diagnostics(projection.diagnostics),
        extra=tables,
        draws=draws,
    )


def joined(parts: Sequence[Summary]) -> Summary:
    """The parts of a summary as one, in their order."""
    extra = defaultdict(list)
    for part in parts:
        for name, table in part.extra.items():
            extra[name].append(table)
    return Summary(
        **{name: pd.concat([getattr(part, name) for part in parts], ignore_index=True) for name in _STANDARD},
        diagnostics=_diagnostics(fit for part in parts for fit in part.fits),
        extra={name: pd.concat(tables, ignore_index=True) for name, tables in extra.items()},
        draws=Draws.of_all([part.draws for part in parts]),
    )


def _diagnostics(fits: Iterable[Diagnostics]) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, fits), columns=[field.name for field in fields(Diagnostics)])


def _standard_tables(projection: Projection, own: Quantities) -> dict[str, pd.DataFrame]:
    regions = projection.population.sizes["region"]
    components, indicators = (
        {name: draws.isel(region=slice(regions + 1)) for name, draws in group.items()}
        for group in (own.components, own.indicators)
    )
    percentiles = percentiles_for(projection.outputs.intervals)
    return {
        "population": _population(projection.population, percentiles),
        "components": by_region("component", components, percentiles),
        "indicators": by_region("indicator", indicators, percentiles),
        "accounts": _accounts(projection.components, own.population[TOTAL].isel(region=slice(regions))),
    }


def _years_with_margins(population: xr.DataArray) -> Iterator[Floats]:
    """One year's draws at a time, as [region, sex, age, draw], with a last `Total` on the first three."""
    for year in population.transpose("year", "region", "sex", "age", "draw").values:
        regions, sexes, ages, draws = year.shape
        people = np.empty((regions + 1, sexes + 1, ages + 1, draws))
        people[:-1, :-1, :-1] = year
        people[:-1, :-1, -1] = people[:-1, :-1, :-1].sum(axis=2)
        people[:-1, -1] = people[:-1, :-1].sum(axis=1)
        people[-1] = people[:-1].sum(axis=0)
        yield people


def _population(population: xr.DataArray, percentiles: Sequence[float]) -> pd.DataFrame:
    statistics = np.stack(
        [describe(people, percentiles) for people in _years_with_margins(population)], axis=-2
    )
    labels = {name: [*map(str, population[name].values), TOTAL] for name in ("region", "sex", "age")}
    return long_table(labels | {"year": population["year"].values.tolist()}, statistics, percentiles)


def _accounts(components: xr.Dataset, totals: xr.DataArray) -> pd.DataFrame:
    order = ("draw", "region", "year")
    people = totals.transpose(*order).values
    columns = {
        "population_start": people[..., :-1],
        **{name: components[name].transpose(*order).values for name in COMPONENTS},
        "population_end": people[..., 1:],
    }
    labels = {
        "draw": list(range(totals.sizes["draw"])),
        "region": list(map(str, totals["region"].values)),
        "year": totals["year"].values[1:].tolist(),
    }
    return rows(labels).assign(**{name: values.ravel().astype(float) for name, values in columns.items()})
