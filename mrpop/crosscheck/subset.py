"""The part of a table on which a model is checked."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Events, Flows
from mrpop.models.rates.counts import flow_cells
from mrpop.settings.own_models import CrosscheckSettings

FEWEST_EVENTS = 150
"""Ages with fewer in the chosen regions and periods, in either sex, are passed over if others have more."""


def subset(table: Events | Flows, settings: CrosscheckSettings) -> Events | Flows:
    """Some regions, periods and ages, with counts rounded, because JAGS takes only whole numbers."""
    by_size = np.argsort(-table.exposure.sum(["period", "sex", "age"]).values, kind="stable")
    # JAGS barely moves where nearly every count is zero, so the smallest regions are the last to be chosen.
    larger = by_size[: max(len(by_size) // 2, settings.regions)]
    chosen: dict[str, Any] = {
        "region": np.sort(_spaced(larger, settings.regions)),
        "period": slice(-settings.periods, None),
    }
    if isinstance(table, Events):
        ages = _ages(table.count.isel(chosen).sum(["period", "region"]).values, settings.ages)
        count, suppressed, exposure = (
            array.isel(chosen).isel(age=ages) for array in (table.count, table.suppressed, table.exposure)
        )
        return replace(table, count=count.round(), suppressed=suppressed, exposure=exposure)

    count, suppressed = (
        array[chosen["period"]][:, chosen["region"]][:, :, chosen["region"]] for array in flow_cells(table)
    )
    ages = _ages(np.nansum(count, axis=(0, 1, 2)), settings.ages)
    exposure = table.exposure.isel(chosen).isel(age=ages)
    count, suppressed = count[..., ages].round(), suppressed[..., ages]
    published, regions = np.nan_to_num(count), exposure["region"].values
    cells, ends = _places(published > 0), exposure["period"].values
    corridors = {"period": ends, "origin": regions, "destination": regions}
    return replace(
        table,
        corridors=xr.DataArray(published.sum(axis=(3, 4)), corridors),
        departures=exposure.copy(data=published.sum(axis=2)),
        arrivals=exposure.copy(data=published.sum(axis=1)),
        exposure=exposure,
        hidden=_places(np.isnan(count)).assign(suppressed=suppressed[np.isnan(count)]),
        cells=cells.assign(period=ends[cells["period"]], count=published[published > 0]),
    )


def described(table: Events | Flows) -> str:
    regions, ages = (", ".join(map(str, table.exposure[name].values)) for name in ("region", "age"))
    ends = table.exposure["period"].values
    return f"{regions}; ages {ages}; the {len(ends)} periods that end from {ends[0]:g} to {ends[-1]:g}"


def _spaced(positions: Integers, count: int) -> Integers:
    return positions.take(np.unique(np.linspace(0, len(positions) - 1, count).round().astype(int)))


def _ages(events: Floats, count: int) -> Integers:
    """From events [sex, age]."""
    fewest = events.min(axis=0)
    enough = min(FEWEST_EVENTS, np.sort(fewest)[-min(count, len(fewest))])
    return _spaced(np.flatnonzero(fewest >= enough), count)


def _places(cells: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(np.argwhere(cells), columns=["period", "origin", "destination", "sex", "age"])
