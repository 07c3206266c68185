"""The multiplicative components of a table of flows (Raymer, Bonaguidi and Valentini, 2006)."""

from itertools import combinations

import xarray as xr


def multiplicative_components(flows: xr.DataArray) -> dict[tuple[str, ...], xr.DataArray]:
    """Components whose product is the table, by the dimensions that each runs over.

    `()` is the total. A main effect, such as `("origin",)`, holds shares of the total. An interaction is
    the ratio of its margin to what the simpler components lead one to expect, or zero where that is
    nothing. A dimension called `year` is not decomposed: each year has components of its own.
    """
    dimensions = [str(name) for name in flows.dims if name != "year"]
    components: dict[tuple[str, ...], xr.DataArray] = {}
    for order in range(len(dimensions) + 1):
        for kept in combinations(dimensions, order):
            margin = flows.sum([name for name in dimensions if name not in kept], skipna=False)
            expected = xr.ones_like(margin, dtype=float)
            for simpler, component in components.items():
                if set(simpler) < set(kept):
                    expected = expected * component
            components[kept] = margin / expected.where(expected != 0, float("inf"))
    return components
