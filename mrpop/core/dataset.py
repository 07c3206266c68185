"""The input as the models see it: labelled arrays, with nothing later than the base year.

Regions are in the order of the population table, sexes are `SEXES`, and ages are labels in mrpop's
own form (`7`, `0-4`, `85+`), ascending and contiguous. The coordinate `period` is the time at which
a period ends, as a float on the scale of the population dates: the year of events labelled 2005 has
period 2005.0 under `year_label: end`, 2006.0 under `start` and 2005.5 under `middle`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.ages import AgeGroup, age_groups, membership
from mrpop.core.arrays import Floats, Integers
from mrpop.core.findings import Finding
from mrpop.core.open_group import single_ages
from mrpop.core.schedules import LAST_AGE, standard_population
from mrpop.core.shown import Shown
from mrpop.core.tables import INTERNATIONAL_TABLES
from mrpop.settings.assumptions import WAYS
from mrpop.settings.constants import Constants
from mrpop.settings.project import Project

PARENT_MARK = " (parent)"
DETAILS = ("total", "region", "sex", "age", "cell", "yearly count")
"""What a table may give of a period: any figure; figures by region; by sex; by age; by all three at once;
and counts for that very year, not rates or a sum over years."""
_GROSS = {"net_international": {"immigration", "emigration"}, "net_internal": {"internal_in", "internal_out"}}


def is_given(table: "Events | Flows", *details: str) -> np.ndarray:
    """[period]: whether the input gave all these `DETAILS`. Otherwise they were inferred."""
    if table.given is None:
        return np.ones(table.exposure.sizes["period"], bool)
    return np.asarray(table.given.sel(detail=list(details)).values.all(axis=0))


@dataclass(frozen=True)
class Events:
    """Annual births, deaths, immigration or emigration. Arrays are [period, region, sex, age].

    Births have the single sex `Female`, the mother's age, and only the ages that the table spans,
    all as closed groups. The other tables run from birth to an open group that starts no later
    than the population's.
    """

    count: xr.DataArray
    """NaN where the count is suppressed or missing."""
    suppressed: xr.DataArray
    """True where the count is known only to be below `suppressed_below`."""
    exposure: xr.DataArray
    """Person-years lived."""
    suppressed_below: int | None
    given: xr.DataArray | None = None
    """[detail, period], for `is_given`. None if nothing was inferred."""


@dataclass(frozen=True)
class Flows:
    """Migration between regions, as the margins of its published cells. Stayers are not included.

    For moves, ages run from birth to an open group. For transitions, ages are those at the end of
    the interval, and start at `interval` or above: younger children were not yet born.
    """

    measure: Literal["moves", "transitions"]
    interval: int
    """The length of each period in years; 1 for moves."""
    corridors: xr.DataArray
    """[period, origin, destination], with a zero diagonal."""
    departures: xr.DataArray
    """[period, region, sex, age], by origin."""
    arrivals: xr.DataArray
    """[period, region, sex, age], by destination."""
    exposure: xr.DataArray
    """[period, region, sex, age], by origin. Person-years for moves. For transitions, the people who
    started the interval in the region and ended it anywhere in the country."""
    hidden: pd.DataFrame
    """The unpublished cells: integer positions in the columns `period`, `origin`, `destination`, `sex`
    and `age`, and `suppressed`, which is false where the count is simply missing."""
    suppressed_below: int | None
    cells: pd.DataFrame | None = None
    """The published cells, with their `count`, placed as in `hidden` except that `period` is the period's
    end. None where the flows were estimated from in and out totals."""
    given: xr.DataArray | None = None
    """As for `Events`."""
    has_corridors: bool = True
    """False where only each region's arrivals and departures were given."""


@dataclass(frozen=True)
class Net:
    """Net migration. Each data set has the yearly `count` and `exposure`, and each period's `length`."""

    totals: xr.Dataset
    """By period and region, with the `usual` count, which leaves out lone jumps, and whether each `has_jump`.
    By period, whether the counts were `given`."""
    by_age: xr.Dataset
    """By period, region, sex and single age, over periods in which cohorts can be followed."""


@dataclass(frozen=True)
class Evidence:
    """What was given of one component, and what mrpop made of the rest, in words for the reader."""

    component: str
    given: str
    inferred: str


@dataclass(frozen=True, repr=False)
class Dataset(Shown):
    """Everything that a forecast from `base_year` may know."""

    population: xr.DataArray
    """[year, region, sex, age], in the input's age groups. The last year is the base year."""
    events: Mapping[str, Events]
    """`births` and `deaths`; also `immigration` and `emigration`, unless the population is closed or they
    are known only net."""
    internal_migration: Flows | None
    """None where there is only one region, or it is known only net."""
    births_by_sex: tuple[float, float] | None
    """All girls and all boys born, where the births table gives the child's sex."""
    findings: tuple[Finding, ...]
    """What was left out, shared out or assumed on the way from the tables."""
    net: Mapping[str, Net] = field(default_factory=dict)
    """`net_international` and `net_internal`, or `net_migration` for their sum, in place of gross moves."""
    gap: xr.Dataset | None = None
    """Laid out as `Net.totals`: the change that is left unexplained beside net migration."""
    evidence: tuple[Evidence, ...] = ()
    year_labels: Mapping[str, str] = field(default_factory=dict)
    """The defaults that the tables' dates set, for `Project.dated`."""
    stated: frozenset[str] = frozenset()
    """The components that the principal projection has tables of assumptions for."""
    groups: Mapping[str, "Dataset"] = field(default_factory=dict)
    """Each population group by itself. All else here is their sum."""
    divided: tuple[str, ...] = ()
    """The groups, if the `population` is that of places. See `mrpop.core.places`."""
    changes: Floats | None = None
    """[region, group, new group, sex, single age]: those who lately changed group in a year."""
    children: Floats | None = None
    """[region, mother's group, child's group]: those who were lately born in a year."""
    streams: Mapping[str, Mapping[str, Events]] = field(default_factory=dict)
    """The parts of `immigration` or `emigration`, by stream."""
    open_group_weight: float = Constants().open_group_weight
    parents: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The regions of each parent. One that has a region's name is followed by `PARENT_MARK`."""
    lacks: frozenset[str] = frozenset()
    """Those of `sex` and `age` that the population was not given by. The arrays then follow a standard
    population, and nothing is published by them."""
    upper: "Dataset | None" = None
    """The parents' own, if the models are fitted to that. With no `parents`, the country is the one."""

    @property
    def alone(self) -> "Dataset":
        """As one level, whose own tables a model is given."""
        return replace(self, upper=None)

    @cached_property
    def parent_index(self) -> Integers:
        """[region]: the position of its parent. With none, the country is the one."""
        return parent_index(self.regions, self.parents)

    @property
    def counted(self) -> Floats:
        """[region, sex, age]: the base population as it was given, with one sex or age if it has none."""
        return summed_over(self.population.values[-1], self.lacks)

    def settled(self, project: Project) -> Project:
        """The project with what its tables decide: the defaults of `year_label`, and parents as areas."""
        outputs = project.outputs.model_copy(update={"areas": {**project.outputs.areas, **self.parents}})
        dated = project.dated(self.year_labels)
        return dated.model_copy(update={"outputs": outputs}) if self.parents else dated

    @cached_property
    def base(self) -> Floats:
        """[region, sex, age]: the base population by the single ages that the projection follows."""
        deaths, rates = self.events.get("deaths"), None
        if deaths is not None and deaths.count["age"].values[-1] == self.population["age"].values[-1]:
            count, exposure = (array.values[-3:, :, :, -1] for array in (deaths.count, deaths.exposure))
            rates = (np.nansum(count, (0, 1)) + 1) / (np.sum(exposure * ~np.isnan(count), (0, 1)) + 10)
        return single_ages(self.population.values[-1], self.ages, self.open_group_weight, rates)

    @property
    def is_open(self) -> bool:
        """Whether there is international migration."""
        return bool({*self.events, *self.net, *self.stated} & set(INTERNATIONAL_TABLES))

    @property
    def is_incomplete(self) -> bool:
        """Whether anything was inferred from cohort change."""
        tables = [*self.events.values(), self.internal_migration]
        return bool(self.net) or any(table is not None and table.given is not None for table in tables)

    @property
    def assumed(self) -> frozenset[str]:
        """The components that the projection needs, but that neither data nor assumptions tell apart."""
        is_gross = {"international": "immigration" in self.events, "internal": bool(self.internal_migration)}
        way = {side: next((way for way in ways if way <= self.stated), None) for side, ways in WAYS.items()}
        has_no_past = not (self.net or any(is_gross.values()))
        if "net_migration" in (self.stated if has_no_past else self.net) and not all(way.values()):
            return frozenset(_GROSS).union(*_GROSS.values())
        is_net = (
            way[side] == {net} and not is_gross[side] if way[side] else net in self.net
            for side, net in zip(WAYS, _GROSS, strict=True)
        )
        return frozenset().union(*compress(_GROSS.values(), is_net))

    @property
    def assumed_of_groups(self) -> frozenset[str]:
        """The same by group, where some tables may lack the groups."""
        return self.assumed.union(*(group.assumed for group in self.groups.values()))

    @property
    def finest(self) -> Floats:
        """As `counted`, with a further first axis of any groups."""
        return np.array([group.counted for group in self.groups.values()] or [self.counted])

    @property
    def base_year(self) -> int:
        return int(self.population["year"][-1])

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(map(str, self.population["region"].values))

    @property
    def ages(self) -> tuple[AgeGroup, ...]:
        return age_groups(self.population["age"].values)

    @property
    def open_age(self) -> int:
        return self.ages[-1].start


def parent_index(regions: Sequence[str], parents: Mapping[str, Sequence[str]]) -> Integers:
    positions = {region: at for at, own in enumerate(parents.values()) for region in own}
    return np.array([positions.get(region, 0) for region in regions])


def summed_over(cells: Floats, lacks: frozenset[str]) -> Floats:
    """[..., sex, age], with a length of one for each dimension that the population `lacks`."""
    return np.asarray(cells.sum(tuple({"sex": -2, "age": -1}[name] for name in lacks), keepdims=True))


def spread_over(counts: Floats, ages: Sequence[AgeGroup], lacks: frozenset[str]) -> Floats:
    """The reverse, as in a standard population. The cells are binary fractions, so that they add up to whole
    counts exactly, and a count of five is never taken for less."""
    standard = standard_population() @ membership(ages, LAST_AGE)
    cells = np.floor(counts * (standard / summed_over(standard, lacks)) * 2**20) / 2**20
    cells[..., : counts.shape[-2], : counts.shape[-1]] += counts - summed_over(cells, lacks)
    return np.asarray(cells)


def between_dates(by_period: xr.DataArray, years: Floats, otherwise: Floats | float = np.nan) -> Floats:
    """Annual counts [period, ...] for the twelve months to each of `years`, with `otherwise` where there are
    none. A year that straddles two periods takes half of each."""
    offset = float(by_period["period"][0]) % 1
    halves = np.array([by_period.reindex(period=years + side * offset).values for side in (-1, 1)])
    return np.asarray(np.where(np.isnan(halves), otherwise, halves).sum(axis=0) / 2)
