"""Looking figures up in the tables of a projection."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.results import Projection
from mrpop.release.contents import Contents
from mrpop.summary.derived import DERIVED_TABLES
from mrpop.summary.intervals import Interval
from mrpop.summary.tables import Summary, summarise

USUAL_INTERVALS = (Interval(80), Interval(95))
_NAMED_IN = {"components": "component", "indicators": "indicator"} | dict.fromkeys(DERIVED_TABLES, "measure")
"""The column in which each table names its quantities."""


@dataclass(frozen=True)
class Results:
    summary: Summary
    contents: Contents | None = None
    """A trial's, which also have the past."""

    @classmethod
    def of(cls, result: Contents | Summary | Projection) -> Self:
        if isinstance(result, Contents):
            return cls(result.summary, result)
        return cls(result if isinstance(result, Summary) else summarise(result))

    @cached_property
    def population(self) -> pd.DataFrame:
        """Of regions, the country and areas, in the input's age groups."""
        own, custom = self.summary.population, self.summary.extra.get("custom_population")
        if custom is None:
            return own
        return pd.concat(
            [own, custom[custom["age"].isin(own["age"]) & ~custom["region"].isin(own["region"])]]
        )

    @cached_property
    def yearly(self) -> Mapping[str, pd.DataFrame]:
        """The rows of each quantity, by its name."""
        people = self.population
        rows = {"population": people[(people["sex"] == TOTAL) & (people["age"] == TOTAL)]}
        tables = {name: getattr(self.summary, name) for name in ("components", "indicators")}
        tables |= self.summary.extra
        for name, column in _NAMED_IN.items():
            if parts := [tables[each] for each in (name, f"custom_{name}") if each in tables]:
                rows |= dict(iter(pd.concat(parts).groupby(column, sort=False, observed=True)))
        return rows

    @property
    def regions(self) -> list[str]:
        return list(self.yearly["population"]["region"].unique())

    @property
    def years(self) -> list[int]:
        return sorted(map(int, self.yearly["population"]["year"].unique()))

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """None for a single path."""
        if self.summary.draws.data.sizes["draw"] == 1:
            return ()
        return self.contents.intervals if self.contents else USUAL_INTERVALS

    def series(self, quantity: str, region: str, scenario: str) -> pd.DataFrame:
        """Its statistics by year."""
        return _statistics(self.yearly[quantity], "year", region=region, scenario=scenario)

    def by_age(self, region: str, sex: str, year: int, scenario: str) -> pd.DataFrame:
        """The population's statistics, by age group."""
        rows = _statistics(self.population, "age", region=region, sex=sex, year=year, scenario=scenario)
        return rows[rows.index != TOTAL]


def _statistics(table: pd.DataFrame, index: str, **labels: object) -> pd.DataFrame:
    for column, label in labels.items():
        table = table[table[column] == label]
    return table.set_index(index).select_dtypes("float")


def require_among(asked: Iterable[object], labels: Collection[object], argument: str) -> None:
    for label in asked:
        if label not in labels:
            remedy = did_you_mean(str(label), map(str, labels)) if isinstance(label, str) else ""
            remedy = remedy or f"Choose from {listed(labels, 40)}."
            raise input_error("bad_request", argument, f"there is no {quoted(label)} here.", remedy)
