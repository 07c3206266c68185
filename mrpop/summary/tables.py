"""The tables of a release. Margins and indicators are formed in each draw, and only then described."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, fields

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.ages import age_groups
from mrpop.arrays import TOTAL, Floats, ratio
from mrpop.results import COMPONENTS, Diagnostics, Projection
from mrpop.summary.age_structure import age_structure
from mrpop.summary.statistics import STATISTICS, describe

PRINCIPAL = "principal"
"""The name of the main scenario."""

BALANCES = {
    "natural_change": ("births", "deaths"),
    "net_international": ("immigration", "emigration"),
    "net_internal": ("internal_in", "internal_out"),
}
"""Each net component, as a gain and the loss that is taken from it."""


@dataclass(frozen=True)
class Summary:
    """A projection as long, unrounded tables. `docs/release.md` defines every column."""

    population: pd.DataFrame
    components: pd.DataFrame
    indicators: pd.DataFrame
    diagnostics: pd.DataFrame
    accounts: pd.DataFrame


def summarise(projection: Projection) -> Summary:
    """Describe the draws of a projection, with every margin over region, sex and age."""
    totals = _regional_totals(projection.population)
    return Summary(
        population=_population(projection.population),
        components=_by_region("component", _components(projection.components)),
        indicators=_by_region("indicator", _indicators(projection, totals)),
        diagnostics=pd.DataFrame(
            map(astuple, projection.diagnostics), columns=[field.name for field in fields(Diagnostics)]
        ),
        accounts=_accounts(projection.components, totals),
    )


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


def _population(population: xr.DataArray) -> pd.DataFrame:
    statistics = np.stack([describe(people) for people in _years_with_margins(population)], axis=-2)
    labels = {name: [*map(str, population[name].values), TOTAL] for name in ("region", "sex", "age")}
    return _long_table(labels | {"year": population["year"].values.tolist()}, statistics)


def _regional_totals(population: xr.DataArray) -> xr.DataArray:
    return population.sum(["sex", "age"], skipna=False, dtype=float)


def _with_nation(draws: xr.DataArray) -> xr.DataArray:
    nation = draws.sum("region", skipna=False).expand_dims(region=[TOTAL])
    return xr.concat([draws, nation], "region")


def _components(components: xr.Dataset) -> dict[str, xr.DataArray]:
    gross = {name: _with_nation(components[name]) for name in COMPONENTS}
    return gross | {name: gross[gain] - gross[loss] for name, (gain, loss) in BALANCES.items()}


def _indicators(projection: Projection, totals: xr.DataArray) -> dict[str, xr.DataArray]:
    totals = _with_nation(totals).transpose("year", "region", "draw")
    groups = age_groups(projection.population["age"].values)
    structure = defaultdict(list)
    for year in projection.population.transpose("year", "region", "draw", "sex", "age").values:
        people = year.sum(axis=2, dtype=float)
        people = np.concatenate([people, people.sum(axis=0, keepdims=True)])
        for name, draws in age_structure(people, groups).items():
            structure[name].append(draws)
    growth = ratio(np.diff(totals.values, axis=0), totals.values[:-1], np.nan)
    return {
        **{str(name): draws for name, draws in projection.indicators.items()},
        **{name: totals.copy(data=np.stack(years)) for name, years in structure.items()},
        "annual_growth": totals[1:].copy(data=growth),
    }


def _by_region(column: str, quantities: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Describe named draws [draw, year, region], in the order of region, name and year."""
    tables = []
    for name, draws in quantities.items():
        labels = {
            "region": list(map(str, draws["region"].values)),
            column: [name],
            "year": draws["year"].values.tolist(),
        }
        statistics = describe(draws.transpose("region", "year", "draw").values.astype(float))
        tables.append(_long_table(labels, statistics))
    table = pd.concat(tables)
    return table.sort_values(
        "region", key=lambda names: names.factorize()[0], kind="stable", ignore_index=True
    )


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
    return _rows(labels).assign(**{name: values.ravel().astype(float) for name, values in columns.items()})


def _long_table(labels: Mapping[str, object], statistics: Floats) -> pd.DataFrame:
    columns = statistics.reshape(-1, len(STATISTICS)).T
    return _rows(labels).assign(**dict(zip(STATISTICS, columns, strict=True)))


def _rows(labels: Mapping[str, object]) -> pd.DataFrame:
    """Every combination of the labels in the principal scenario, the last varying fastest."""
    index = pd.MultiIndex.from_product([[PRINCIPAL], *labels.values()], names=["scenario", *labels])
    return index.to_frame(index=False)
