"""The draws of each yearly quantity, for regions, the whole country and custom areas."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mrpop.ages import age_groups
from mrpop.arrays import TOTAL, Floats, ratio
from mrpop.results import COMPONENTS, Projection
from mrpop.selection import Geography, select_ages
from mrpop.summary.age_structure import age_structure

BALANCES = {
    "natural_change": ("births", "deaths"),
    "net_international": ("immigration", "emigration"),
    "net_internal": ("internal_in", "internal_out"),
}
"""Each net component, as a gain and the loss that is taken from it."""


@dataclass(frozen=True)
class Quantities:
    """Each array is [draw, year, region] in some order. Its regions end with `Total` and then the areas."""

    population: dict[str, xr.DataArray]
    """For `Total` and for each custom age group."""
    components: dict[str, xr.DataArray]
    indicators: dict[str, xr.DataArray]


def place_weights(projection: Projection) -> dict[str, Floats]:
    """Ones and zeros over the regions: for each of them, for `Total`, and for each area."""
    regions, areas = tuple(map(str, projection.population["region"].values)), projection.outputs.areas
    weights = np.vstack([np.eye(len(regions)), np.ones(len(regions)), Geography(regions, areas).members()])
    return dict(zip([*regions, TOTAL, *areas], weights, strict=True))


def age_weights(projection: Projection) -> dict[str, Floats]:
    """Ones and zeros over the input's age groups: for each custom group, and for `Total`."""
    groups, named = age_groups(projection.population["age"].values), projection.outputs.age_groups
    return {
        name: select_ages(name, groups, named, "outputs.age_groups").astype(float) for name in (*named, TOTAL)
    }


def quantities(projection: Projection) -> Quantities:
    places, ages = place_weights(projection), age_weights(projection)
    aggregates = np.array(list(places.values()))[projection.population.sizes["region"] :] > 0
    groups = age_groups(projection.population["age"].values)

    def with_aggregates(by_region: Floats) -> Floats:
        return np.concatenate([by_region, [by_region[regions].sum(axis=0) for regions in aggregates]])

    def labelled(values: Floats, years: xr.DataArray) -> xr.DataArray:
        return xr.DataArray(
            values, {"region": list(places), "year": years.values}, ("region", "year", "draw")
        )

    counts, structure = defaultdict(list), defaultdict(list)
    for year in projection.population.transpose("year", "region", "draw", "sex", "age").values:
        people = with_aggregates(year.sum(axis=2, dtype=float))
        for name, weights in ages.items():
            counts[name].append((people * weights).sum(axis=-1))
        for name, draws in age_structure(people, groups).items():
            structure[name].append(draws)
    years = projection.population["year"]
    population, indicators = (
        {name: labelled(np.stack(values, axis=1), years) for name, values in found.items()}
        for found in (counts, structure)
    )
    totals = population[TOTAL].values
    indicators["annual_growth"] = labelled(ratio(np.diff(totals, axis=1), totals[:, :-1], np.nan), years[1:])
    rated = projection.indicators
    if projection.area_indicators is not None:
        rated = xr.concat([rated, projection.area_indicators], "region")

    flows = projection.components.transpose("region", "year", "draw")
    gross = {name: labelled(with_aggregates(flows[name].values), years[1:]) for name in COMPONENTS}
    net = {name: gross[gain] - gross[loss] for name, (gain, loss) in BALANCES.items()}
    return Quantities(
        population, gross | net, {str(name): draws for name, draws in rated.items()} | indicators
    )
