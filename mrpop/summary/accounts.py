"""The accounts of every draw, region and year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.results import COMPONENTS, Projection
from mrpop.machine.disk_array import room, viewed
from mrpop.summary.long import rows

LABELS = ("draw", "region", "year")
COLUMNS = ("population_start", *COMPONENTS, "population_end")
ROWS_AT_ONCE = 500_000


def ledger_of(projection: Projection, totals: xr.DataArray) -> xr.DataArray:
    """[draw, region, year, column], named for its scenario. `totals` are the people in each region."""
    people = totals.transpose(*LABELS).values
    store = room((*people[..., 1:].shape, len(COLUMNS)))
    count = max(ROWS_AT_ONCE // people[0].size, 1)
    for draws in (slice(first, first + count) for first in range(0, len(people), count)):
        part = projection.components.isel(draw=draws).transpose(*LABELS)
        changes = (part[name].values for name in COMPONENTS)
        store[draws] = np.stack([people[draws, :, :-1], *changes, people[draws, :, 1:]], -1)
    labels = {
        "draw": np.arange(len(people)),
        "region": list(map(str, totals["region"].values)),
        "year": totals["year"].values[1:],
        "column": list(COLUMNS),
    }
    return xr.DataArray(viewed(store, range(4)), labels, tuple(labels), name=projection.scenario)


def account_rows(ledger: xr.DataArray) -> Iterator[pd.DataFrame]:
    """A ledger as a long table, some draws at a time."""
    draws = max(ROWS_AT_ONCE // (ledger.sizes["region"] * ledger.sizes["year"]), 1)
    for first in range(0, ledger.sizes["draw"], draws):
        part = ledger.isel(draw=slice(first, first + draws))
        table = rows({"scenario": [ledger.name], **{name: part[name].values.tolist() for name in LABELS}})
        yield table.assign(**dict(zip(COLUMNS, part.values.reshape(-1, len(COLUMNS)).T, strict=True)))
