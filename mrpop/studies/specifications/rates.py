"""The crude rates of each region, over the unbroken run of years that ends in the base year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.findings import input_error
from mrpop.core.messages import listed
from mrpop.prepare.scope import period_offset
from mrpop.settings.study import Study
from mrpop.studies.counts import Counts, counts_of, in_regions
from mrpop.studies.inquiry import Inquiry


@dataclass(frozen=True)
class History:
    population: pd.DataFrame
    """[year, region], up to the base year."""
    components: Mapping[str, pd.DataFrame]
    """[year, region], by the names in `SPECIFICATIONS`. `corridors` has a column for each pair of regions."""

    @property
    def regions(self) -> list[str]:
        return list(self.population.columns)

    @property
    def base_year(self) -> int:
        return int(self.population.index[-1])


def crude_rates(inquiry: Inquiry[Any]) -> History:
    population, tables = counts_of(inquiry, "population"), inquiry.tables
    regions = list(map(str, population.values["region"].values))
    if len(regions) < 2:
        raise input_error("too_small", population.source, "the specifications need at least two regions.")
    names = ["births", "deaths", "internal_migration"]
    names += ["immigration", "emigration"] * ("immigration" in tables or "emigration" in tables)
    counts = {name: counts_of(inquiry, name) for name in names}
    people = pd.DataFrame(population.values.to_pandas()).where(lambda values: values > 0).dropna()
    at_start = people.set_axis(people.index + 1)
    events = {name: _by_year(name, counts[name], regions, population.source, inquiry.study) for name in names}
    events = {name: frame[frame.index.isin(at_start.index)] for name, frame in events.items()}
    common = set(people.index).intersection(*(frame.index for frame in events.values()))
    if not common:
        problem = "no year has every component complete, with a population at its start and its end."
        raise input_error(
            "no_base_year", "tables", problem, "Check the years and `year_label` of each table."
        )

    base_year = max(common)
    events = {name: _unbroken(frame, base_year) for name, frame in events.items()}
    spans = listed(f"{name.replace('_', ' ')} from {frame.index[0]}" for name, frame in events.items())
    moves = events.pop("internal_migration")
    events["internal_out"], events["internal_in"] = (
        moves.T.groupby(level=end).sum().T[regions] for end in (0, 1)
    )
    rates = {name: frame / at_start.loc[frame.index] for name, frame in events.items()}
    corridors = moves / at_start.loc[moves.index, moves.columns.get_level_values(0)].to_numpy()
    rates["corridors"] = corridors.set_axis([" to ".join(pair) for pair in moves.columns], axis=1)
    rates["net_internal"] = rates["internal_in"] - rates["internal_out"]
    rates["growth"] = (rates["births"] - rates["deaths"] + rates["net_internal"]).dropna()
    if "immigration" in rates:
        rates["net_international"] = (rates["immigration"] - rates["emigration"]).dropna()
        rates["immigrants"] = events["immigration"]

    problem = f"the base year is {base_year}, the last that every table covers. The rates use {spans}."
    inquiry.note("years_used", "tables", problem)
    return History(people.loc[:base_year], rates)


def _by_year(name: str, counts: Counts, regions: list[str], reference: str, study: Study) -> pd.DataFrame:
    """The complete years of a table, each labelled by the population date that ends it."""
    settings = study.tables.of_flow(name)
    if settings.interval != 1 or period_offset(settings) % 1:
        problem = "crude rates need one-year periods that run from one population date to the next."
        raise input_error("bad_setting", f"tables.{name}", problem, "Give `year_label` as `end` or `start`.")
    values = in_regions(counts, regions, reference)
    if name == "internal_migration":
        between = ~np.eye(len(regions), dtype=bool)
        pairs = pd.MultiIndex.from_product([regions, regions])[between.ravel()]
        frame = pd.DataFrame(values.values[:, between], values["year"].values, pairs)
    else:
        frame = pd.DataFrame(values.values, values["year"].values, regions)
    return frame.set_axis(frame.index + int(period_offset(settings))).dropna()


def _unbroken(frame: pd.DataFrame, last: int) -> pd.DataFrame:
    first = last
    while first - 1 in frame.index:
        first -= 1
    return frame.loc[first:last]
