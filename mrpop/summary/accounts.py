"""The accounts of each draw, region and year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.results import COMPONENTS
from mrpop.summary.long import rows
from mrpop.summary.record import Record

LABELS = ("draw", "region", "year")
COLUMNS = ("population_start", *COMPONENTS, "population_end")
ROWS_AT_ONCE = 500_000


def ledger_of(record: Record) -> xr.DataArray:
    """[draw, region, year, column], named for its scenario."""
    values = np.stack(record.accounts).transpose(3, 2, 0, 1)
    labels = {
        "draw": np.arange(len(values)),
        "region": list(record.survey.rows.names[: values.shape[1]]),
        "year": record.years[1:],
        "column": list(COLUMNS),
    }
    return xr.DataArray(values, labels, tuple(labels), name=record.outline.scenario)


def account_rows(ledger: xr.DataArray) -> Iterator[pd.DataFrame]:
    """A ledger as a long table, some draws at a time."""
    draws = max(ROWS_AT_ONCE // (ledger.sizes["region"] * ledger.sizes["year"]), 1)
    for first in range(0, ledger.sizes["draw"], draws):
        part = ledger.isel(draw=slice(first, first + draws))
        table = rows({"scenario": [ledger.name], **{name: part[name].values.tolist() for name in LABELS}})
        yield table.assign(**dict(zip(COLUMNS, part.values.reshape(-1, len(COLUMNS)).T, strict=True)))
