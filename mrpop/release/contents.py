"""Everything that goes into a release, and looking figures up in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from mrpop.arrays import TOTAL
from mrpop.dataset import Dataset
from mrpop.findings import Finding
from mrpop.results import Backtest, Crosscheck, Projection, Revision
from mrpop.settings import Project
from mrpop.summary import PRINCIPAL, STATISTICS, Summary

RESIDUAL_COLUMNS = (
    "region",
    "start",
    "end",
    "population_start",
    "change",
    "explained",
    "residual",
    "residual_share",
)


@dataclass(frozen=True)
class Contents:
    """What the tables, the report and the manifest are made from."""

    project: Project
    dataset: Dataset
    summary: Summary
    projection: Projection
    findings: tuple[Finding, ...]
    residual: pd.DataFrame
    inputs: Mapping[str, Mapping[str, str | int]]
    backtest: Backtest | None = None
    crosscheck: Crosscheck | None = None
    identifier: str = ""
    draft: bool = True
    revision: Revision | None = None

    @property
    def base_year(self) -> int:
        return self.dataset.base_year

    @property
    def final_year(self) -> int:
        return int(self.projection.population["year"][-1])

    @property
    def failed_models(self) -> tuple[str, ...]:
        return tuple(fit.model for fit in self.summary.fits if not fit.passed)

    @property
    def disagreeing_models(self) -> tuple[str, ...]:
        return () if self.crosscheck is None else self.crosscheck.disagreeing

    @property
    def compared_regions(self) -> tuple[str, ...]:
        """The regions to show beside the nation: none if the only one is the nation itself."""
        return self.dataset.regions if len(self.dataset.regions) > 1 else ()

    @property
    def is_open(self) -> bool:
        """Whether there is international migration."""
        return "immigration" in self.dataset.events

    @cached_property
    def is_adjusted(self) -> bool:
        return bool(self.projection.components["adjustment"].any())

    def population(self, region: str = TOTAL) -> pd.DataFrame:
        """The statistics of a region's whole population, by year."""
        return self.series("population", region)

    def series(self, name: str, region: str = TOTAL) -> pd.DataFrame:
        """The statistics of a component or an indicator, by year."""
        return self._series[name, region]

    def has(self, name: str) -> bool:
        """Whether the nation has this indicator in every year."""
        return (name, TOTAL) in self._series and bool(self.series(name)["p50"].notna().all())

    def population_draws(self, year: int, region: str = TOTAL) -> xr.DataArray:
        """The draws of a region's whole population."""
        people = self.projection.population.sel(year=year)
        people = people.sum("region") if region == TOTAL else people.sel(region=region)
        return people.sum(["sex", "age"])

    def chance_of_growth(self, region: str = TOTAL) -> float:
        """The share of draws in which the population ends larger than it began."""
        base, final = (self.population_draws(year, region) for year in (self.base_year, self.final_year))
        return float((final > base).mean())

    def growth(self, region: str = TOTAL) -> pd.Series:
        """The statistics of change from the base year to the final year, as a fraction of the base."""
        base, final = self.population(region)["p50"].iloc[0], self.population(region).iloc[-1]
        return final / (base or float("nan")) - 1

    def annual_mean(self, component: str, region: str = TOTAL) -> float:
        """A component's mean over draws and projected years. Unlike medians, these add up."""
        return float(self.series(component, region)["mean"].mean())

    @cached_property
    def _series(self) -> dict[tuple[str, str], pd.DataFrame]:
        people = self.summary.population
        table = pd.concat(
            [
                people[(people["sex"] == TOTAL) & (people["age"] == TOTAL)].assign(name="population"),
                self.summary.components.rename(columns={"component": "name"}),
                self.summary.indicators.rename(columns={"indicator": "name"}),
            ]
        )
        table = table[table["scenario"] == PRINCIPAL].set_index("year")
        return dict(iter(table[list(STATISTICS)].groupby([table["name"], table["region"]])))
