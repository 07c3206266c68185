"""The draws of each yearly quantity, for regions, the whole country and custom areas."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import TOTAL, Floats, ratio
from mrpop.core.derived import CHANGE, DerivedRates
from mrpop.core.results import COMPONENTS, Projection
from mrpop.core.selection import Geography, select_ages
from mrpop.machine.disk_array import Store, put_away, room, viewed
from mrpop.machine.parallel import in_threads
from mrpop.summary.age_structure import age_structure
from mrpop.summary.long import PLACES_AT_ONCE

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


def people_by_place(projection: Projection, areas: bool = True) -> Iterator[tuple[str, Floats]]:
    """The people [draw, year, sex, age] of each region, of `Total` and of any `areas`, one at a time."""
    nation = np.zeros(())
    for region, name in enumerate(projection.population["region"].values):
        people = _people_in(projection, region)
        nation = np.add(nation, people, out=nation if region else None)
        yield str(name), people
    yield TOTAL, nation
    yield from people_by_area(projection) if areas else ()


def people_by_area(projection: Projection) -> Iterator[tuple[str, Floats]]:
    places = place_weights(projection)
    for name in projection.outputs.areas:
        yield (
            name,
            reduce(np.add, (_people_in(projection, int(region)) for region in np.flatnonzero(places[name]))),
        )


def _people_in(projection: Projection, region: int) -> Floats:
    people = projection.population.isel(region=region).compute().transpose("draw", "year", "sex", "age")
    return np.ascontiguousarray(people.values, float)


def _derived(measure: DerivedRates, region: int, people: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """[year, draw]: a measure in one region, from its people [draw, year, sex, age]."""
    banded = np.add.reduceat(
        people, np.searchsorted([group.start for group in groups], measure.starts), axis=-1
    )
    banded[:, 0] = measure.base[region]
    rates = measure.drawn(np.arange(len(people)), slice(None), region)
    return np.asarray(np.einsum("nysb,nysb->yn", banded, rates))


def quantities(projection: Projection) -> Quantities:
    places, ages = place_weights(projection), age_weights(projection)
    aggregates = np.array(list(places.values()))[projection.population.sizes["region"] :] > 0
    groups, years = age_groups(projection.population["age"].values), projection.population["year"].values

    def stored(store: Store) -> xr.DataArray:
        labels = {"region": list(places), "year": years[-store.shape[1] :]}
        return xr.DataArray(viewed(store, range(3)), labels, ORDER)

    def labelled(values: Floats) -> xr.DataArray:
        return stored(put_away(values))

    def with_aggregates(values: Floats) -> Floats:
        by_region = np.ascontiguousarray(values)
        return np.concatenate([by_region, [by_region[regions].sum(axis=0) for regions in aggregates]])

    def measured(numbered: tuple[int, tuple[str, Floats]]) -> tuple[int, dict[tuple[str, str], Floats]]:
        """[year, draw] for one place, by kind and name."""
        place, (_, by_sex) = numbered
        people = by_sex.sum(axis=2)
        found = {("count", name): np.vecdot(people, weights).T for name, weights in ages.items()}
        found |= {("structure", name): draws.T for name, draws in age_structure(people, groups).items()}
        for name, measure in projection.derived.items() if place < aggregates.shape[1] else ():
            found["derived", name] = _derived(measure, place, by_sex, groups)
        return place, found

    stores: dict[str, dict[str, Store]] = defaultdict(dict)
    for place, found in in_threads(PLACES_AT_ONCE)(measured, enumerate(people_by_place(projection))):
        for (kind, name), draws in found.items():
            if name not in stores[kind]:
                stores[kind][name] = room((len(places), *draws.shape))
            stores[kind][name][place] = draws
    population, indicators = (
        {name: stored(store) for name, store in stores[kind].items()} for kind in ("count", "structure")
    )
    totals = population[TOTAL].values
    indicators["annual_growth"] = labelled(ratio(np.diff(totals, axis=1), totals[:, :-1], np.nan))
    rated = projection.indicators
    if projection.area_indicators is not None:
        rated = xr.concat([rated, projection.area_indicators], "region")
    rates = {str(name): labelled(draws.compute().transpose(*ORDER).values) for name, draws in rated.items()}

    flows = ((name, projection.components[name].compute().transpose(*ORDER)) for name in COMPONENTS)
    gross = {name: labelled(with_aggregates(draws.values)) for name, draws in flows}
    net = {name: labelled(gross[gain].values - gross[loss].values) for name, (gain, loss) in BALANCES.items()}
    derived: dict[str, xr.DataArray] = {}
    for name in projection.derived:
        level = with_aggregates(stores["derived"].pop(name)[: aggregates.shape[1]])
        derived |= {name: labelled(level), name + CHANGE: labelled(np.diff(level, axis=1))}
    return Quantities(population, gross | net, rates | indicators, derived)
