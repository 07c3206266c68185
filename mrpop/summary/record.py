"""Summarising a projection as it goes. Only what a release needs is kept of each year."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mrpop.core.arrays import Floats, Integers, ratio
from mrpop.core.derived import CHANGE
from mrpop.core.proportion import ACCOUNTED_DRAWS, is_thinned, main_years, tabled_years
from mrpop.core.results import BASE_CORRECTION, COMPONENTS, LIMITED, RATE_INDICATORS, Projection, Year
from mrpop.core.selection import Mask
from mrpop.machine.parallel import Spread
from mrpop.summary.long import by_region
from mrpop.summary.quantities import derived_level, published
from mrpop.summary.shelf import Shelf
from mrpop.summary.statistics import describe, statistic_names
from mrpop.summary.survey import Survey

PEOPLE, REDIRECTED = "population", CHANGE
"""Names that no derived measure may have."""
GROUP_TOTAL, SHARE = "group_total", "share"
Series = dict[str, dict[int, Floats]]
"""Statistics [row, statistic] by name, and by year counted from the base year."""


@dataclass(frozen=True)
class Record:
    """One scenario. Lists have an item for each year so far."""

    outline: Projection
    survey: Survey
    shelf: Shelf
    """Has `population`, `total`, `counts` (the custom age groups), `derived`, the components and the
    indicators."""
    people: list[Floats] = field(default_factory=list)
    by_age: list[Floats] = field(default_factory=list)
    """As `Surveyed.statistics` and `Surveyed.by_age`."""
    series: dict[str, Series] = field(default_factory=lambda: defaultdict(dict))
    """For `components`, `indicators`, `derived` and `redirected`."""
    accounts: list[Floats] = field(default_factory=list)
    """[column, region, draw], from the first projected year."""
    binding: list[Floats] = field(default_factory=list)
    """[draw, limit], likewise."""
    watched: list[Mapping[str, Floats]] = field(default_factory=list)
    levels: dict[str, Floats] = field(default_factory=dict)
    """[row, draw]: the latest year's, from which the next year's changes are measured."""
    groups: "Record | None" = None
    """Of the places, where there are population groups. Its own shelf stays empty."""

    @cached_property
    def years(self) -> Integers:
        return self.outline.population["year"].values

    @cached_property
    def full(self) -> Mask:
        """The years in which all the draws are kept."""
        return main_years(self.years, self.outline.outputs) | (not self.shelf.is_thinned)

    @property
    def rated(self) -> tuple[str, ...]:
        """The indicators of rates, but for those that would rest on assumed sexes or ages."""
        lacks = self.outline.lacks
        return () if "age" in lacks else ("tfr",) if lacks else RATE_INDICATORS

    @property
    def indicators(self) -> Series:
        """Those of the rates come first."""
        found = self.series["indicators"]
        return {name: found[name] for name in (*self.rated, *found)}

    @cached_property
    def tabled(self) -> Mask:
        """The years in which the tables give every age."""
        survey = self.survey
        return tabled_years(self.years, survey.rows.regions, len(survey.ages), self.outline.outputs)

    def table(self, column: str, series: Series, rows: Iterable[int] | None = None) -> pd.DataFrame:
        """Of some rows, or else of all. The names of the `series` go in the `column`."""
        names = self.survey.rows.names
        chosen = {names[row]: row for row in (range(len(names)) if rows is None else rows)}
        return by_region(column, series, chosen, self.years, statistic_names(self.survey.percentiles))


def new_record(outline: Projection, draws: int) -> Record:
    sizes = outline.population.sizes
    shelf = Shelf(draws, is_thinned(draws, sizes["region"], sizes["year"] - 1, outline.outputs))
    return Record(
        outline,
        Survey.of(outline),
        shelf,
        groups=new_record(outline.groups, draws) if outline.groups else None,
    )


def recorded(outline: Projection, draws: int, years: Iterable[Year], spread: Spread) -> Record:
    record = new_record(outline, draws)
    for year in years:
        add_year(record, year, spread)
        if record.groups and year.groups:
            add_year(record.groups, year.groups, spread)
            totals = np.swapaxes(_by_group(record.groups, record.groups.levels[PEOPLE]), 1, 2)
            record.shelf.put(GROUP_TOTAL, len(record.people) - 1, [record.shelf.piece(totals)])
        del year  # before the next is made
    return record


def years_of(projection: Projection) -> Iterator[Year]:
    """A whole projection, as it was when it was made."""
    if projection.groups is None:
        return _years_of(projection)
    return map(
        lambda year, groups: replace(year, groups=groups), _years_of(projection), _years_of(projection.groups)
    )


def _years_of(projection: Projection) -> Iterator[Year]:
    people = projection.population.transpose("draw", "year", "region", "sex", "age")
    yield Year(np.asarray(people.isel(year=0, draw=slice(1)).values, float))
    rated = [each for each in (projection.indicators, projection.area_indicators) if each is not None]
    changes = {**projection.components, **({} if projection.limited is None else projection.limited)}
    for year in range(people.sizes["year"] - 1):
        yield Year(
            people.isel(year=year + 1).values,
            {
                str(name): draws.isel(year=year).transpose("draw", ...).values
                for name, draws in changes.items()
            },
            {
                name: np.hstack([each[name].isel(year=year).transpose("draw", ...).values for each in rated])
                for name in RATE_INDICATORS
            },
            projection.watched[year] if projection.watched else {},
        )


def add_year(record: Record, year: Year, spread: Spread) -> None:
    """Margins and indicators are formed in each draw, and only then described."""
    position, last = len(record.people), record.levels
    survey, shelf, rows, is_full = record.survey, record.shelf, record.survey.rows, record.full[position]
    is_full = is_full and not record.outline.divided
    surveyed = survey(year.people, record.tabled[position], shelf if is_full else None, spread)
    record.people.append(surveyed.statistics)
    record.by_age.append(surveyed.by_age)
    total = surveyed.counts[..., -1]
    derived = _derived(record, position, year, last)
    quantities, levels = {"indicators": surveyed.structure, "derived": derived}, {PEOPLE: total, **derived}
    kept = {"total": total, "counts": surveyed.counts[..., :-1]}
    if position:
        gross = {name: rows.summed(draws) for name, draws in year.changes.items() if name not in LIMITED}
        rated = {name: year.rated[name].T for name in record.rated}
        start = last[PEOPLE] + gross.get(BASE_CORRECTION, 0)
        growth = {"annual_growth": ratio(total - start, start, np.nan)}
        quantities["indicators"] = rated | surveyed.structure | growth
        quantities["components"] = published(gross, record.outline.assumed)
        kept |= gross | (growth if BASE_CORRECTION in gross and position == 1 else {})
        columns = (np.broadcast_to(last[PEOPLE], total.shape), *map(gross.__getitem__, COMPONENTS), total)
        accounted = ACCOUNTED_DRAWS if shelf.is_thinned else None
        record.accounts.append(np.stack([column[: rows.regions, :accounted] for column in columns]))
        record.watched.append(year.watched)
    if "binding" in year.changes:
        record.binding.append(year.changes["binding"])
        levels[REDIRECTED] = rows.summed(year.changes["redirected"]) + last.get(REDIRECTED, 0)
        quantities["redirected"] = {"": levels[REDIRECTED]}
    if record.outline.divided:
        by_group = _by_group(record, total)
        shares = ratio(by_group, by_group.sum(axis=1, keepdims=True), np.nan).reshape(-1, total.shape[1])
        quantities["indicators"], kept = (
            quantities["indicators"] | {SHARE: np.insert(shares, rows.regions, 1, 0)},
            {},
        )
    if is_full:
        shelf.put("population", position, surveyed.kept)
        kept |= quantities["indicators"]
    if derived:
        kept["derived"] = np.stack(list(derived.values()), axis=-1)

    kept = {name: draws for name, draws in kept.items() if draws.size}
    for name, piece in zip(kept, spread(shelf.piece, kept.values()), strict=True):
        shelf.put(name, position, [piece])
    named = {(kind, name): draws for kind, each in quantities.items() for name, draws in each.items()}
    described = spread(lambda draws: describe(draws, survey.percentiles), named.values())
    for (kind, name), statistics in zip(named, described, strict=True):
        if position or not name.endswith(CHANGE):
            record.series[kind].setdefault(name, {})[position] = statistics
    last.update(levels)


def _by_group(record: Record, by_row: Floats) -> Floats:
    """[row of the regions' own record, group, draw], from a record of places."""
    without_total = np.delete(by_row, record.survey.rows.regions, axis=0)
    return without_total.reshape(-1, len(record.outline.divided), by_row.shape[1])


def _derived(record: Record, position: int, year: Year, last: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each measure, and its change, which is NaN in the base year."""
    found = {}
    for name, measure in record.outline.derived.items():
        by_place = derived_level(measure, year.people, record.survey.groups, position, record.shelf.draws)
        found[name] = record.survey.rows.summed(by_place)
        found[name + CHANGE] = found[name] - last.get(name, np.nan)
    return found
