"""The tables of a release."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from mrpop.core.arrays import TOTAL, Integers
from mrpop.core.results import ASSUMED, Diagnostics, Projection, Year, diagnostics_table
from mrpop.core.shown import Shown
from mrpop.machine.parallel import in_threads
from mrpop.settings.judgement import PRINCIPAL
from mrpop.summary.accounts import account_rows, ledger_of
from mrpop.summary.assumed import assumed_tables
from mrpop.summary.custom import answers, differences
from mrpop.summary.derived import derived_tables, limit_tables
from mrpop.summary.draws import BETWEEN_REGIONS, Draws
from mrpop.summary.groups import with_groups, without_streams
from mrpop.summary.kept import kept_of
from mrpop.summary.long import rows, with_figures
from mrpop.summary.record import Record, recorded, years_of
from mrpop.summary.statistics import statistic_names

DECIMALS = {"population": 2, "component": 2, "indicator": 6}
"""In the tables of a projection so large that they leave out some years' ages."""
_STANDARD = ("population", "components", "indicators")


@dataclass(frozen=True, repr=False)
class Summary(Shown):
    """Projections as long, unrounded tables, with the principal's rows first. `docs/release.md` defines
    every column. Percentiles that only `outputs.intervals` call for come after the standard ones."""

    population: pd.DataFrame
    components: pd.DataFrame
    indicators: pd.DataFrame
    extra: Mapping[str, pd.DataFrame]
    """Those of `differences`, `questions`, `custom_population`, `custom_components`, `custom_indicators`,
    `derived`, `derived_change`, `limits`, `redirected`, `history`, `explained`, `groups`, `group_components`,
    `group_indicators` and `streams` that the project calls for; and the assumptions,
    as `assumed_fertility` and so on."""
    draws: Draws
    ledgers: tuple[xr.DataArray, ...]
    """Each scenario's accounts, as `mrpop.summary.accounts` keeps them."""
    fits: tuple[Diagnostics, ...]
    """Of the principal's models, and of those that scenarios fitted again."""

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The principal first."""
        return self.draws.scenarios

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        return diagnostics_table(self.fits)

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """A row for each draw, region and year. A thinned release has only the first draws."""
        return pd.concat(
            [part for ledger in self.ledgers for part in account_rows(ledger)], ignore_index=True
        )


def summarise(projection: Projection, scenarios: Iterable[Projection] = ()) -> Summary:
    """Describe the draws of a projection and of any other scenarios, with every margin.

    Each of `scenarios` is compared with `projection`, draw by draw, and let go before the next is taken.
    """
    parts: list[Summary] = []
    for each in chain([projection], scenarios):
        part = summary_of(each.without_draws(), each.population.sizes["draw"], years_of(each))
        parts.append(compared(part, parts[0]) if parts else part)
        del each
    return joined(parts)


def summary_of(outline: Projection, draws: int, years: Iterable[Year], workers: int | None = None) -> Summary:
    """One scenario's part of a summary, from each of its years in turn."""
    with threadpool_limits(1):
        record = recorded(outline, draws, years, in_threads(workers if draws > 1 else 1))
    kept = Draws.of([kept_of(record)])
    tables = _main_tables(record) | derived_tables(record) | limit_tables(record)
    tables = without_streams(tables | assumed_tables(record) | _group_tables(record))
    if outline.outputs.questions:
        tables["questions"] = answers(outline.outputs.questions, kept)
    tables |= outline.explain(tables["population"], tables["components"]) if outline.explain else {}
    history = tables.pop("history", None)
    for table in tables.values():
        table.insert(0, "scenario", outline.scenario)
    tables |= {"history": history} if history is not None and outline.scenario == PRINCIPAL else {}
    return Summary(
        **{name: tables.pop(name) for name in _STANDARD},
        extra=tables,
        draws=kept,
        ledgers=(ledger_of(record),),
        fits=outline.diagnostics,
    )


def compared(part: Summary, principal: Summary, workers: int | None = None) -> Summary:
    """A scenario's part, with its differences from the principal's."""
    table = differences(part.draws.kept[0], principal.draws.kept[0], in_threads(workers))
    table.insert(0, "scenario", part.scenarios[0])
    return replace(part, extra={**part.extra, "differences": table})


def joined(parts: Sequence[Summary]) -> Summary:
    """The parts of a summary as one, in their order."""
    extra = defaultdict(list)
    for part in parts:
        for name, table in part.extra.items():
            extra[name].append(table)
    return Summary(
        **{name: pd.concat([getattr(part, name) for part in parts], ignore_index=True) for name in _STANDARD},
        extra={name: pd.concat(tables, ignore_index=True) for name, tables in extra.items()},
        draws=Draws.of([kept for part in parts for kept in part.draws.kept]),
        ledgers=tuple(ledger for part in parts for ledger in part.ledgers),
        fits=tuple(fit for part in parts for fit in part.fits),
    )


def _main_tables(record: Record) -> dict[str, pd.DataFrame]:
    """Those of the regions and the country in the input's age groups; and apart from them, all the rest."""
    survey = record.survey
    places, areas = np.split(np.arange(len(survey.rows.names)), [survey.rows.regions + 1])

    def yearly(prefix: str, chosen: Iterable[int], left_out: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
        found = {}
        for column, series in (("component", record.series["components"]), ("indicator", record.indicators)):
            table = record.table(
                column, {name: series[name] for name in series if name not in left_out}, chosen
            )
            found[f"{prefix}{column}s"] = table if record.tabled.all() else table.round(DECIMALS[column])
        return found

    tables = {"population": _people(record, places, [*survey.ages, TOTAL]), **yearly("", places)}
    # A custom group may repeat one of the input's, under the same name.
    custom = (
        (places, list(survey.ranges)[:-1]),
        (areas, list(dict.fromkeys([*survey.ages, *survey.ranges]))),
    )
    if people := [_people(record, chosen, ages) for chosen, ages in custom if len(chosen) and ages]:
        tables["custom_population"] = pd.concat(people, ignore_index=True)
    return tables | (yearly("custom_", areas, BETWEEN_REGIONS) if len(areas) else {})


def _group_tables(record: Record) -> dict[str, pd.DataFrame]:
    if (places := record.groups) is None:
        return {}
    every = np.arange(len(places.survey.rows.names))
    components = places.table("component", places.series["components"])
    is_area = components["region"].isin(list(places.outline.outputs.areas)[len(places.outline.divided) :])
    tables = {
        "groups": _people(places, every, [*places.survey.ages, TOTAL]),
        "group_components": components[~(is_area & components["component"].isin(BETWEEN_REGIONS))],
        "group_indicators": places.table("indicator", places.indicators),
        **assumed_tables(places),
    }
    tables = {name: with_groups(table, record.outline) for name, table in tables.items()}
    if (changes := ASSUMED + "group_changes") in tables:
        tables[changes] = (
            tables[changes].rename(columns={"group": "from_group"}).query("from_group != to_group")
        )
    return tables


def _people(record: Record, places: Integers, ages: Sequence[str]) -> pd.DataFrame:
    """The statistics of some rows and ages, in each year that has them."""
    survey, columns = record.survey, statistic_names(record.survey.percentiles)
    homes = {age: (record.by_age, at) for at, age in enumerate(survey.ages)}
    homes |= {age: (record.people, at) for at, age in enumerate(survey.ranges)}
    keys = [(age, year) for age in ages for year, each in enumerate(homes[age][0]) if each.size]
    figures = np.empty((len(places), len(survey.sexes), len(keys), len(columns)))
    for position, (age, year) in enumerate(keys):
        by_year, at = homes[age]
        found = by_year[year][places, :, at].astype(float)
        figures[:, :, position] = (
            found if record.tabled.all() or not year else found.round(DECIMALS["population"])
        )
    outer = rows({"region": [survey.rows.names[place] for place in places], "sex": survey.sexes})
    inner = pd.DataFrame({"age": [age for age, _ in keys], "year": record.years[[year for _, year in keys]]})
    return with_figures(outer.merge(inner, how="cross"), figures, columns)
