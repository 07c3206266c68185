"""An office's own earlier projections, as methods to score."""

import numpy as np
import xarray as xr

from mrpop.core.arrays import TOTAL
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.read.rate_tables import read_rate_tables
from mrpop.settings.project import Project


def rival_totals(name: str, project: Project, outcome: Dataset) -> xr.DataArray:
    """[draw, year, region]: one path, over the years since its base year whose outcome is known."""
    settings = project.backtest.rivals[name]
    table = read_rate_tables(f"backtest.rivals.{name}", settings, project)[0]
    rows, dates = table.frame, outcome.population["year"].values
    rows = rows[rows["year"].isin(dates[dates > settings.base_year]) & (rows["region"] != TOTAL)]
    if rows.empty:
        problem = f"it has no region's figure for a year after {settings.base_year} that the population has."
        raise input_error("rival_projection", table.source, problem, "Check its years and `base_year`.")
    sums = rows.groupby(["year", rows["region"].astype("str")])["count"].sum(skipna=False)
    totals = sums.unstack().reindex(columns=list(outcome.regions))
    for year, region in np.argwhere(~(totals.to_numpy() >= 0))[:1]:
        problem = f"it has no usable figure for {totals.columns[region]} in {totals.index[year]}."
        raise input_error("rival_projection", table.source, problem, "Give every region in each year.")
    labels = {"draw": [0], "year": totals.index.to_numpy(int), "region": list(outcome.regions)}
    return xr.DataArray(totals.to_numpy()[None], labels)
