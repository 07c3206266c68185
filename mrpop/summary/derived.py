"""Tables for the measures derived from the population, and for the regional limits."""

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.derived import CHANGE
from mrpop.core.results import Projection
from mrpop.summary.intervals import percentiles_for
from mrpop.summary.long import by_region
from mrpop.summary.quantities import ORDER, Quantities
from mrpop.summary.survey import place_weights

DERIVED_TABLES = {"derived": "", "derived_change": CHANGE}
"""Each with the ending of its measures' names."""


def derived_tables(projection: Projection, own: Quantities) -> dict[str, pd.DataFrame]:
    """Each measure and its yearly change, for regions, the whole country and areas."""
    percentiles = percentiles_for(projection.outputs.intervals)
    return {
        table: by_region(
            "measure", {name + ending: own.derived[name + ending] for name in projection.derived}, percentiles
        )
        for table, ending in DERIVED_TABLES.items()
        if projection.derived
    }


def limit_tables(projection: Projection) -> dict[str, pd.DataFrame]:
    """How often each limit binds, and the people that each place has gained through the limits so far."""
    if (record := projection.limited) is None:
        return {}
    binding = record["binding"].transpose("draw", "limit", "year")
    chances = {
        "probability": binding.mean("draw"),
        "probability_so_far": (binding.cumsum("year") > 0).mean("draw"),
    }
    limits = xr.Dataset(chances).to_dataframe(["limit", "year"]).reset_index().dropna(subset="figure")
    limits = limits.rename(columns={"where": "region"})[
        ["region", "measure", "kind", "year", "figure", *chances]
    ]

    places, gained = place_weights(projection), record["redirected"].transpose(*ORDER).cumsum("year")
    sums = {
        name: gained.values[inside > 0].sum(axis=0) for name, inside in places.items() if not inside.all()
    }
    draws = xr.DataArray(np.array(list(sums.values())), {"region": list(sums), "year": gained["year"]}, ORDER)
    redirected = by_region("name", {"": draws}, percentiles_for(projection.outputs.intervals))
    return {"limits": limits.reset_index(drop=True), "redirected": redirected.drop(columns="name")}
