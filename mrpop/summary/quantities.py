"""The draws of each yearly quantity, for regions, the whole country and custom areas."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mrpop.core.arrays import TOTAL, Floats, ratio
from mrpop.core.derived import CHANGE
from mrpop.core.results import COMPONENTS, Projection
from mrpop.machine.disk_array import Store, put_away, viewed
from mrpop.summary.survey import Survey, place_weights

ORDER = ("region", "year", "draw")
BALANCES = {
    "natural_change": ("births", "deaths"),
    "net_international": ("immigration", "emigration"),
    "net_internal": ("internal_in", "internal_out"),
}
"""Each net component, as a gain and the loss that is taken from it."""


@dataclass(frozen=True)
class Quantities:
    """Each array is [region, year, draw]. Its regions end with `Total` and then the areas."""

    population: dict[str, xr.DataArray]
    """For `Total` and for each custom age group."""
    components: dict[str, xr.DataArray]
    indicators: dict[str, xr.DataArray]
    derived: dict[str, xr.DataArray]
    """Each derived measure, and its yearly change."""


def quantities(projection: Projection, surveyed: Survey) -> Quantities:
    places, stores = place_weights(projection), surveyed.measures
    aggregates = np.array(list(places.values()))[projection.population.sizes["region"] :] > 0
    years = projection.population["year"].values

    def stored(store: Store) -> xr.DataArray:
        labels = {"region": list(places), "year": years[-store.shape[1] :]}
        return xr.DataArray(viewed(store, range(3)), labels, ORDER)

    def labelled(values: Floats) -> xr.DataArray:
        return stored(put_away(values))

    def with_aggregates(values: Floats) -> Floats:
        by_region = np.ascontiguousarray(values)
        return np.concatenate([by_region, [by_region[regions].sum(axis=0) for regions in aggregates]])

    population, indicators = (
        {name: stored(store) for name, store in stores[kind].items()} for kind in ("count", "structure")
    )
    totals = population[TOTAL].values
    indicators["annual_growth"] = labelled(ratio(np.diff(totals, axis=1), totals[:, :-1], np.nan))
    rated = projection.indicators
    if projection.area_indicators is not None:
        rated = xr.concat([rated, projection.area_indicators], "region")
    rates = {str(name): labelled(draws.transpose(*ORDER).values) for name, draws in rated.items()}

    components = projection.components.transpose(*ORDER)
    gross = {name: labelled(with_aggregates(components[name].values)) for name in COMPONENTS}
    net = {name: labelled(gross[gain].values - gross[loss].values) for name, (gain, loss) in BALANCES.items()}
    derived: dict[str, xr.DataArray] = {}
    for name in projection.derived:
        level = with_aggregates(stores["derived"][name][: aggregates.shape[1]])
        derived |= {name: labelled(level), name + CHANGE: labelled(np.diff(level, axis=1))}
    return Quantities(population, gross | net, rates | indicators, derived)
