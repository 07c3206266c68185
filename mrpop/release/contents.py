"""Everything that goes into a release, and looking figures up in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.core.results import MAX_RHAT, MIN_ESS, Backtest, Crosscheck, Projection
from mrpop.core.selection import Mask
from mrpop.release.disclosure import Protection
from mrpop.release.manifest import FROM_PYTHON, Origin
from mrpop.release.obstacles import small_cells
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project
from mrpop.summary.derived import DERIVED_TABLES
from mrpop.summary.intervals import Interval, percentiles_for
from mrpop.summary.plausibility import CHECK
from mrpop.summary.statistics import statistic_names
from mrpop.summary.tables import Summary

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
    """Once there is `protection`, its tables have NaN where that withholds a figure."""
    projection: Projection
    """The principal. Its draws are not needed: the summary has what is wanted of them."""
    findings: tuple[Finding, ...] = ()
    residual: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=RESIDUAL_COLUMNS))
    backtest: Backtest | None = None
    crosscheck: Crosscheck | None = None
    """A further gate."""
    origin: Origin = FROM_PYTHON
    protection: Protection = field(default_factory=Protection)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of the folder `tables/`."""
        names = ("population", "components", "indicators", "diagnostics")
        tables = {name: getattr(self.summary, name) for name in names}
        tables |= {"residual": self.residual, **self.summary.extra}
        tables |= {"backtest": self.backtest.scores} if self.backtest else {}
        return tables | ({"crosscheck": self.crosscheck.rows} if self.crosscheck else {})

    def with_tables(self, tables: Mapping[str, pd.DataFrame]) -> Self:
        """The same contents with other figures in their `tables`."""
        tables = self.tables | dict(tables)
        summary = replace(
            self.summary,
            **{name: tables[name] for name in ("population", "components", "indicators")},
            extra={name: tables[name] for name in self.summary.extra},
        )
        backtest = self.backtest and replace(self.backtest, scores=tables["backtest"])
        crosscheck = self.crosscheck and replace(self.crosscheck, rows=tables["crosscheck"])
        return replace(self, summary=summary, backtest=backtest, crosscheck=crosscheck)

    @property
    def checks(self) -> dict[str, object]:
        """For the manifest."""
        doubts = [f"{one.place}: {one.problem}" for one in self.findings if one.check == CHECK]
        checks: dict[str, object] = {
            "convergence": {
                "passed": not self.failed_models,
                "gate": {"max_rhat": MAX_RHAT, "min_ess": MIN_ESS, "divergences": 0},
                "models": [fit.record for fit in self.summary.fits],
            },
            "plausibility": {"passed": not self.absurdities, "doubts": doubts},
            "findings": self.findings,
        }
        if backtest := self.backtest:
            checks["backtest"] = {"converged": backtest.passed, "base_years": backtest.base_years}
        if crosscheck := self.crosscheck:
            checks["crosscheck"] = {
                name: getattr(crosscheck, name) for name in ("passed", "disagreeing", "notes")
            }
        return checks

    @property
    def base_year(self) -> int:
        return self.dataset.base_year

    @property
    def final_year(self) -> int:
        return int(self.summary.draws.data["year"][-1])

    @property
    def failed_models(self) -> tuple[str, ...]:
        return tuple(fit.model for fit in self.summary.fits if not fit.passed)

    @property
    def small_cells(self) -> int:
        return small_cells(self.dataset.population.values[-1], self.project.publication.threshold)

    @property
    def disagreeing_models(self) -> tuple[str, ...]:
        return () if self.crosscheck is None else self.crosscheck.disagreeing

    @property
    def absurdities(self) -> tuple[Finding, ...]:
        """What fails the gate of believable futures. Any other error stops a release from being written."""
        return tuple(finding for finding in self.findings if finding.severity == "error")

    @property
    def passed(self) -> bool:
        return not (self.failed_models or self.disagreeing_models or self.absurdities)

    @property
    def compared_regions(self) -> tuple[str, ...]:
        """The regions to show beside the nation: none if the only one is the nation itself."""
        return self.dataset.regions if len(self.dataset.regions) > 1 else ()

    def largest_regions(self, count: int | None = None) -> tuple[str, ...]:
        """Of those compared and not withheld, in the input's order."""
        sizes = self.dataset.population[-1].sum(["sex", "age"]).to_series()
        shown = [region for region in self.compared_regions if region not in self.protection.withheld]
        largest = sorted(shown, key=lambda region: -sizes[region])[:count]
        return tuple(region for region in shown if region in largest)

    @property
    def shown_areas(self) -> tuple[str, ...]:
        return tuple(area for area in self.projection.outputs.areas if area not in self.protection.withheld)

    @cached_property
    def members(self) -> dict[str, Mask]:
        """The regions that each place holds: each region, `Total`, and each area."""
        member = self.summary.draws.data["member"]
        return dict(zip(map(str, member["place"].values), member.values > 0, strict=True))

    @property
    def intervals(self) -> tuple[Interval, ...]:
        return tuple(map(Interval, self.project.outputs.intervals))

    @property
    def interval(self) -> Interval:
        """The one that sentences quote."""
        return self.intervals[0]

    @property
    def is_open(self) -> bool:
        """Whether there is international migration."""
        return self.dataset.is_open

    @cached_property
    def is_adjusted(self) -> bool:
        return bool(self.last_year_of("adjustment").any())

    def last_year_of(self, component: str) -> Floats:
        """[draw]: the nation's figure in the final year of the principal projection."""
        draws = self.summary.draws.data[component].isel(scenario=0, year=-1)
        return np.asarray(draws.values.sum(axis=1, dtype=float))

    def population(self, region: str = TOTAL, scenario: str = PRINCIPAL) -> pd.DataFrame:
        return self.series("population", region, scenario)

    def series(self, name: str, region: str = TOTAL, scenario: str = PRINCIPAL) -> pd.DataFrame:
        """The statistics of any quantity, by year. Scenarios have the population and derived measures."""
        return self._series[scenario, name, region]

    def final(self, name: str, region: str = TOTAL, scenario: str = PRINCIPAL) -> pd.Series:
        return self.series(name, region, scenario).iloc[-1]

    def has(self, name: str) -> bool:
        """Whether the nation has this indicator in every projected year."""
        if (PRINCIPAL, name, TOTAL) not in self._series:
            return False
        return bool(self.series(name)["p50"].loc[self.base_year + 1 :].notna().all())

    def by_age(self, region: str, sex: str, year: int) -> pd.DataFrame:
        """The statistics of each age group, in the base year or the final year."""
        return self._by_age[region, sex, year]

    def chance_of_growth(self, region: str = TOTAL) -> float:
        """The share of draws in which the population ends larger than it began."""
        return float("nan") if region in self.protection.withheld else self._chances[region]

    def growth(self, region: str = TOTAL) -> pd.Series:
        """The statistics of change from the base year to the final year, as a fraction of the base."""
        base, final = self.population(region)["p50"].iloc[0], self.final("population", region)
        return final / (base or float("nan")) - 1

    def annual_mean(self, component: str, region: str = TOTAL) -> float:
        """A component's mean over draws and projected years. Unlike medians, these add up."""
        return float(self.series(component, region)["mean"].mean())

    @cached_property
    def _chances(self) -> dict[str, float]:
        ledger, change = self.summary.ledgers[0], []
        for draw in range(ledger.sizes["draw"]):
            accounts = ledger.variable[draw].values
            change.append(accounts[:, -1, -1] - accounts[:, 0, 0])
        changes = np.array(change)
        return {
            place: float(np.mean(changes[:, inside].sum(axis=1) > 0))
            for place, inside in self.members.items()
        }

    def _with_areas(self, name: str) -> pd.DataFrame:
        """One of the standard tables, and the same rows for the areas."""
        table, areas = getattr(self.summary, name), list(self.projection.outputs.areas)
        if not areas:
            return table
        custom = self.summary.extra[f"custom_{name}"]
        is_standard = custom["age"].isin(table["age"].unique()) if "age" in table else True
        return pd.concat([table, custom[custom["region"].isin(areas) & is_standard]], ignore_index=True)

    @cached_property
    def _by_age(self) -> dict[tuple[str, str, int], pd.DataFrame]:
        table = self._with_areas("population")
        ends = table["year"].isin([self.base_year, self.final_year])
        table = table[ends & (table["scenario"] == PRINCIPAL) & (table["age"] != TOTAL)]
        return dict(iter(table.set_index("age").groupby(["region", "sex", "year"])))

    @cached_property
    def _series(self) -> dict[tuple[str, str, str], pd.DataFrame]:
        people = self._with_areas("population")
        tables = [people[(people["sex"] == TOTAL) & (people["age"] == TOTAL)].assign(name="population")]
        for kind in ("component", "indicator"):
            table = self._with_areas(f"{kind}s").rename(columns={kind: "name"})
            tables.append(table[table["scenario"] == PRINCIPAL])
        for name in self.summary.extra.keys() & DERIVED_TABLES:
            tables.append(self.summary.extra[name].rename(columns={"measure": "name"}))
        table = pd.concat(tables).set_index("year")
        statistics = table[list(statistic_names(percentiles_for(self.project.outputs.intervals)))]
        return dict(iter(statistics.groupby([table["scenario"], table["name"], table["region"]])))
