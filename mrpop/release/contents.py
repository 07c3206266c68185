"""Everything that goes into a release, and looking figures up in it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import Self

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.core.results import (
    BASE_CORRECTION,
    COMPONENTS,
    MAX_RHAT,
    MIN_ESS,
    NET_MIGRATION,
    Backtest,
    Crosscheck,
    Projection,
)
from mrpop.release.csv_files import in_parts
from mrpop.release.disclosure import Protection
from mrpop.release.manifest import FROM_PYTHON, Origin
from mrpop.release.obstacles import small_cells
from mrpop.release.quantities import DECLINE_EVENT, GROWTH_EVENT, PART, part_of
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project
from mrpop.summary.derived import DERIVED_TABLES
from mrpop.summary.draws import PRECISION
from mrpop.summary.intervals import Interval, percentiles_for
from mrpop.summary.long import rows
from mrpop.summary.plausibility import CHECK
from mrpop.summary.quantities import BALANCES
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
MOST_WITH_EVERY_YEAR = 4500
"""Regions times age groups. With more, ages are looked up only for every fifth year."""
PARTS = (
    ("groups", "", "group"),
    ("group_indicators", "indicator", "group"),
    ("group_components", "component", "group"),
    ("streams", "component", "stream"),
)
"""Tables of parts of the population or of its flows, each with its columns for the quantity and the part."""

Statistics = dict[str, float]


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
        tables |= {"residual": self.residual, **self._extra}
        tables |= {"backtest": self.backtest.scores} if self.backtest else {}
        return tables | ({"crosscheck": self.crosscheck.rows} if self.crosscheck else {})

    def with_tables(self, tables: Mapping[str, pd.DataFrame]) -> Self:
        """The same contents with other figures in their `tables`."""
        tables = self.tables | dict(tables)
        summary = replace(
            self.summary,
            **{name: tables[name] for name in ("population", "components", "indicators")},
            extra={name: tables[name] for name in self._extra},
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

    @cached_property
    def base_year(self) -> int:
        return self.dataset.base_year

    @cached_property
    def final_year(self) -> int:
        return int(self.summary.draws.data["year"][-1])

    @property
    def failed_models(self) -> tuple[str, ...]:
        return tuple(fit.model for fit in self.summary.fits if not fit.passed)

    @property
    def small_cells(self) -> int:
        return small_cells(self.dataset.finest, self.project.publication.threshold)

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

    def largest_regions(
        self, count: int | None = None, among: Sequence[str] | None = None
    ) -> tuple[str, ...]:
        """Of some places, or else of the regions compared: those not withheld, in their own order."""
        places = self.compared_regions if among is None else among
        shown = [place for place in places if place not in self.protection.withheld]
        largest = set(sorted(shown, key=lambda place: -self.base("population", place))[:count])
        return tuple(place for place in shown if place in largest)

    @cached_property
    def places(self) -> dict[str, int]:
        """The position in arrays of each region, `Total`, and each area."""
        names = (*self.dataset.regions, TOTAL, *self.projection.outputs.areas)
        return {name: position for position, name in enumerate(names)}

    @cached_property
    def years(self) -> range:
        return range(self.base_year, self.final_year + 1)

    @property
    def is_deterministic(self) -> bool:
        return self.project.projection.deterministic

    @cached_property
    def intervals(self) -> tuple[Interval, ...]:
        """A deterministic projection has none."""
        return () if self.is_deterministic else tuple(map(Interval, self.project.outputs.intervals))

    @property
    def quoted(self) -> tuple[Interval, ...]:
        """The interval that sentences quote, if there is one."""
        return self.intervals[:1]

    @property
    def interval(self) -> Interval:
        """The one that sentences quote, unless the projection is deterministic."""
        return Interval(self.project.outputs.intervals[0])

    @cached_property
    def statistics(self) -> list[str]:
        return list(statistic_names(percentiles_for(self.project.outputs.intervals)))

    @property
    def is_open(self) -> bool:
        """Whether there is international migration."""
        return self.dataset.is_open

    @cached_property
    def is_adjusted(self) -> bool:
        return self.has("adjustment") and any(self.final("adjustment").values())

    def figures(self, name: str, *statistics: str, place: str | None = None) -> Floats:
        """The principal's [place, year, statistic], or one place's. The base year has no flows or rates."""
        figures = self._figures[PRINCIPAL, name][slice(None) if place is None else self.places[place]]
        return figures[..., list(map(self.statistics.index, statistics))]

    def in_year(self, name: str, year: int, places: Sequence[str]) -> pd.DataFrame:
        """The principal's statistics, by place."""
        figures = self._figures[PRINCIPAL, name][
            list(map(self.places.__getitem__, places)), self.years.index(year)
        ]
        return pd.DataFrame(figures, list(places), self.statistics)

    def population(self, region: str = TOTAL, scenario: str = PRINCIPAL) -> pd.DataFrame:
        return self.series("population", region, scenario)

    def series(self, name: str, region: str = TOTAL, scenario: str = PRINCIPAL) -> pd.DataFrame:
        """The statistics of any quantity, by year. Scenarios have the population and derived measures."""
        figures = self._figures[scenario, name]
        first = int(np.isnan(figures[self.places[TOTAL], 0]).all())
        return pd.DataFrame(figures[self.places[region], first:], self.years[first:], self.statistics)

    def base(self, name: str, region: str = TOTAL) -> float:
        """The figure of the base year."""
        return self._at(name, region, PRINCIPAL, self.base_year)["p50"]

    def final(self, name: str, region: str = TOTAL, scenario: str = PRINCIPAL) -> Statistics:
        return self._at(name, region, scenario, self.years[-1])

    def has(self, name: str) -> bool:
        """Whether the nation has this quantity in every projected year."""
        figures = self._figures.get((PRINCIPAL, name))
        return figures is not None and not np.isnan(figures[self.places[TOTAL], 1:]).any()

    def parts(self, name: str, kind: str = "group") -> list[str]:
        """The groups, or else the streams, that the nation has a quantity for."""
        start = part_of(name, "", kind)
        keys = (key for _, key in self._figures if key.startswith(start))
        return [key.removeprefix(start) for key in keys if self.has(key)]

    @property
    def has_pyramids(self) -> bool:
        return not self.dataset.lacks

    @cached_property
    def age_years(self) -> list[int]:
        """Those that `ages` has."""
        is_small = len(self.dataset.regions) * len(self.dataset.ages) <= MOST_WITH_EVERY_YEAR
        return sorted({*self.years[:: 1 if is_small else 5], self.years[-1]})

    @cached_property
    def ages(self) -> Floats:
        """The principal's population [place, each of `age_years`, sex, age, statistic]."""
        ages = list(map(str, self.dataset.ages))
        axes: dict[str, Sequence[object]] = {
            "scenario": [PRINCIPAL],
            "region": list(self.places),
            "year": self.age_years,
            "sex": list(SEXES),
            "age": ages,
        }
        people = np.full((*map(len, axes.values()), len(self.statistics)), np.nan)
        for table in self._with_areas("population"):
            fill(people, axes, table, self.statistics)
        return np.asarray(people[0])

    def by_age(self, region: str, sex: str, year: int) -> pd.DataFrame:
        """The statistics of each age group, in one of `age_years`."""
        people = self.ages[self.places[region], self.age_years.index(year), SEXES.index(sex)]
        return pd.DataFrame(people, list(map(str, self.dataset.ages)), self.statistics)

    def chance(self, event: str, region: str = TOTAL, year: int | None = None) -> float:
        """The share of draws with an event of the table `chances`, by default in the final year."""
        return float(self._chances[event][self.places[region], self.years.index(year or self.years[-1])])

    def growth(self, region: str = TOTAL) -> Statistics:
        """The statistics of change from the base year to the final year, as a fraction of the base."""
        base = self.base("population", region) or float("nan")
        return {name: people / base - 1 for name, people in self.final("population", region).items()}

    def annual_mean(self, component: str, region: str = TOTAL) -> float:
        """A component's mean over draws and projected years. Unlike medians, these add up."""
        return float(self._figures[PRINCIPAL, component][self.places[region], 1:, 0].mean())

    def has_draws(self, name: str) -> bool:
        """Whether `place_draws` has a quantity in every year."""
        return PART not in name and self.summary.draws.full_years == list(self.years)

    def place_draws(self, name: str, year: int) -> Floats:
        """The principal's draws [draw, place] of any quantity."""
        variables, at = self.summary.draws.data.variables, {"scenario": 0, "year": self.years.index(year)}
        if name == NET_MIGRATION:
            return self.place_draws("net_international", year) + self.place_draws("net_internal", year)
        if name in BALANCES:
            return np.asarray(np.subtract(*(self.place_draws(part, year) for part in BALANCES[name])))
        if name in self.projection.derived:
            measures = variables["measure"].values.tolist()
            return np.asarray(
                variables["derived"].isel(at | {"measure": measures.index(name)}).values, dtype=float
            )
        if name not in COMPONENTS:
            return np.asarray(
                variables["total" if name == "population" else name].isel(at).values, dtype=float
            )
        regions = variables[name].isel(at).values.astype(float)
        return np.hstack([regions, regions @ variables["member"].values[regions.shape[1] :].T])

    def _at(self, name: str, region: str, scenario: str, year: int) -> Statistics:
        figures = self._figures[scenario, name][self.places[region], self.years.index(year)]
        return dict(zip(self.statistics, figures.tolist(), strict=True))

    @cached_property
    def _extra(self) -> Mapping[str, pd.DataFrame]:
        """The summary's further tables, and the chances that the report quotes."""
        if self.is_deterministic or "chances" in self.summary.extra:
            return self.summary.extra
        base, years, draws = self.place_draws("population", self.base_year), self.years[1:], self.place_draws
        margins: dict[str, Callable[[int], Floats]] = {
            GROWTH_EVENT: lambda year: draws("population", year) - base * (1 + PRECISION)
        }
        if self.has("natural_change"):
            margins[DECLINE_EVENT] = lambda year: -draws("natural_change", year)
        shares = [[(margin(year) > 0).mean(axis=0) for year in years] for margin in margins.values()]
        labels = {"scenario": [PRINCIPAL], "region": list(self.places), "event": list(margins), "year": years}
        chances = rows(labels).assign(probability=np.transpose(shares, (2, 0, 1)).ravel())
        return {**self.summary.extra, "chances": chances}

    @cached_property
    def _chances(self) -> dict[str, Floats]:
        """[place, year] for each event."""
        return {
            str(event): own.pivot(index="region", columns="year", values="probability")
            .reindex(index=list(self.places), columns=self.years)
            .to_numpy()
            for event, own in self._extra["chances"].groupby("event")
        }

    def _with_areas(self, name: str) -> Iterator[pd.DataFrame]:
        """One of the standard tables, and the same rows for the areas."""
        yield getattr(self.summary, name)
        if areas := list(self.projection.outputs.areas):
            custom = self.summary.extra[f"custom_{name}"]
            yield custom[custom["region"].isin(areas)]

    def _of_parts(self) -> Iterator[pd.DataFrame]:
        """The principal's rows for each group and stream, with the `name` that `part_of` gives them."""
        for name, kind, column in PARTS:
            if (table := self.summary.extra.get(name)) is not None:
                is_whole = (table[table.columns.intersection(["sex", "age"])] == TOTAL).all(axis=1)
                own = table[is_whole & (table["scenario"] == PRINCIPAL)]
                quantities = own[kind].tolist() if kind else repeat("population")
                yield own.assign(name=list(map(part_of, quantities, own[column].tolist(), repeat(column))))

    @cached_property
    def _figures(self) -> dict[tuple[str, str], Floats]:
        """[place, year, statistic], by scenario and quantity. The mean adjustment has no correction."""
        tables = [
            (people[(people["sex"] == TOTAL) & (people["age"] == TOTAL)].assign(name="population"), "name")
            for people in self._with_areas("population")
        ]
        for kind in ("component", "indicator"):
            tables += [(one[one["scenario"] == PRINCIPAL], kind) for one in self._with_areas(f"{kind}s")]
        tables += [(table, "measure") for name, table in self.summary.extra.items() if name in DERIVED_TABLES]
        tables += [(table, "name") for table in self._of_parts()]
        shape = len(self.places), len(self.years), len(self.statistics)
        figures: dict[tuple[str, str], Floats] = {}
        for table, column in tables:
            for key, own in table.groupby(["scenario", column], sort=False):
                array = figures.setdefault(key, np.full(shape, np.nan))
                fill(array, {"region": list(self.places), "year": self.years}, own, self.statistics)
        if (PRINCIPAL, BASE_CORRECTION) in figures:  # it is no part of a year's change
            figures[PRINCIPAL, "adjustment"][..., 0] -= figures[PRINCIPAL, BASE_CORRECTION][..., 0]
        return figures


def fill(
    array: Floats, axes: Mapping[str, Sequence[object]], table: pd.DataFrame, columns: str | list[str]
) -> None:
    """Put into an array some columns of those rows of a table whose labels are on its axes."""
    for part in in_parts(table):
        factors = [(labels, *part[name].factorize(use_na_sentinel=False)) for name, labels in axes.items()]
        positions = np.array([pd.Index(labels).get_indexer(found)[codes] for labels, codes, found in factors])
        wanted = (positions >= 0).all(axis=0)
        array[tuple(positions[:, wanted])] = part[columns].to_numpy()[wanted]
