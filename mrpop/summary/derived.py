"""Tables for the measures derived from the population, and for the regional limits."""

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.derived import CHANGE
from mrpop.summary.record import Record

DERIVED_TABLES = {"derived": "", "derived_change": CHANGE}
"""Each with the ending of its measures' names."""


def derived_tables(record: Record) -> dict[str, pd.DataFrame]:
    """Each measure and its yearly change, for regions, the whole country and areas."""
    names = record.outline.derived
    return {
        table: record.table("measure", {name + end: record.series["derived"][name + end] for name in names})
        for table, end in DERIVED_TABLES.items()
        if names
    }


def limit_tables(record: Record) -> dict[str, pd.DataFrame]:
    """How often each limit binds, and the people that each place has gained through the limits so far."""
    if (stated := record.outline.limited) is None:
        return {}
    labels = {name: stated[name].variable for name in ("where", "measure", "kind", "figure")}
    labels["year"] = xr.Variable("year", record.years[1:])
    binding = xr.DataArray(np.stack(record.binding, axis=-1), labels, ("draw", "limit", "year"))
    chances = {
        "probability": binding.mean("draw"),
        "probability_so_far": (binding.cumsum("year") > 0).mean("draw"),
    }
    limits = xr.Dataset(chances).to_dataframe(["limit", "year"]).reset_index().dropna(subset="figure")
    limits = limits.rename(columns={"where": "region"})[
        ["region", "measure", "kind", "year", "figure", *chances]
    ]
    parts = np.flatnonzero(~record.survey.rows.member().all(axis=1))
    redirected = record.table("name", record.series["redirected"], parts.tolist())
    return {"limits": limits.reset_index(drop=True), "redirected": redirected.drop(columns="name")}
