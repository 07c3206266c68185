"""From a table, however coarse, to its margins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeGuard

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, age_groups, ages_passed, bands
from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Events, summed_over
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, cell_name, counted, listed
from mrpop.core.schedules import standard_mortality
from mrpop.core.tables import MISSING, NET_TABLES, SUPPRESSED, Table
from mrpop.prepare.age_layout import AgeLayout, birth_layout, event_layout, transition_layout
from mrpop.prepare.cells import UNKNOWN, Cells, cells_of
from mrpop.prepare.disclosure import disclosure_of, half_of
from mrpop.prepare.incomplete.margins import ALL_AGES, Margin
from mrpop.prepare.incomplete.windows import Spans, Windows
from mrpop.prepare.population import skipped_years, with_exposure
from mrpop.prepare.scope import period_ends
from mrpop.prepare.sharing import share_unknown
from mrpop.settings.tables import EventSettings, FlowSettings, MigrationSettings

HIGHEST_RATES = {"deaths": 2.0, "births": 0.6}
HIGHEST_CRUDE_BIRTH_RATE = 0.08


@dataclass(frozen=True)
class Given:
    """All that one table says."""

    margins: tuple[Margin, ...] = ()
    findings: tuple[Finding, ...] = ()
    corridors: Margin | None = None
    """Of moves between regions, whose `values` are [span, origin, destination, 1]."""
    arrivals: tuple[Margin, ...] = ()
    """Of the same moves, whose `margins` are the departures."""
    counted: bool = True
    """Whether the table held counts of events, and not rates or transitions."""


def is_detailed(table: Table, settings: FlowSettings) -> bool:
    """Whether a table has counts for single years, by region, age and sex. One age group is no ages."""
    frame = table.frame
    needed = [*table.region_columns, "age", *["sex"] * (table.name != "births")]
    annual = settings.interval == 1 or is_transitions(settings)
    return (
        table.name not in NET_TABLES
        and annual
        and not settings.holds_rates
        and all(column in frame and not (frame[column] == TOTAL).any() for column in needed)
        and not ("sex" in frame and (frame["sex"] == TOTAL).any())
        and not (frame["age"].nunique() == 1 and _is_broad(AgeGroup.from_label(frame["age"].iloc[0])))
    )


def is_transitions(settings: FlowSettings) -> TypeGuard[MigrationSettings]:
    return isinstance(settings, MigrationSettings) and settings.measure == "transitions"


def _is_broad(group: AgeGroup) -> bool:
    return group.start == 0 if group.stop is None else group.stop - group.start >= 30


def from_events(events: Events) -> Given:
    """Of a table that is detailed."""
    count, ends = (
        events.count.where(~events.suppressed, half_of(events.suppressed_below)),
        events.count["period"],
    )
    spans = Spans(ends.values - 1.0, ends.values.astype(float))
    return Given((_whole(spans, count.values, age_groups(count["age"].values)),))


def from_table(table: Table, settings: FlowSettings, windows: Windows) -> Given:
    table, findings = with_exposure(table, settings, windows.population)
    if settings.interval == 1:
        findings += skipped_years(np.unique(table.frame["year"]), table.source)
    margins, arrivals, corridors = [], [], []
    for part in margin_rows(table):
        cells = _cells(_as_rates(part, settings, windows), settings, windows)
        findings += cells.findings
        ends = period_ends(cells.years, settings)
        spans, values = Spans(ends - settings.interval, ends), _values(cells, findings)
        if table.name == "internal_migration":
            regions = np.arange(values.shape[1])
            values[:, regions, regions] = 0
            values = _filled_corridors(values, table.source, cells.regions, findings) / settings.interval
            corridors.append(Margin(spans, values.sum(axis=(3, 4))[..., None]))
            arrivals.append(_whole(spans, values.sum(axis=1), cells.ages))
            margins.append(_whole(spans, values.sum(axis=2), cells.ages))
        elif settings.holds_rates:
            margin, people = _whole(spans, values, cells.ages), windows.people(spans.middle)
            mothers = table.name == "births" and cells.ages != ALL_AGES
            margins.append(replace(margin, values=margin.values * margin.of(people[:, :, : 2 - mothers])))
        else:
            margins.append(_whole(spans, values / settings.interval, cells.ages))
    if is_transitions(settings):
        margins, arrivals = (
            [through_ages(one, windows.oldest) for one in side] for side in (margins, arrivals)
        )
    if lacks := windows.population.lacks:  # details cannot be set against people who are only assumed
        margins, arrivals = (
            [
                Margin(one.spans, summed_over(one.values, lacks), ALL_AGES if "age" in lacks else one.groups)
                for one in side
            ]
            for side in (margins, arrivals)
        )
    is_counted = getattr(settings, "measure", None) in ("counts", "moves")
    margins.sort(key=lambda margin: margin.values.shape[1])  # regional totals prevail
    return Given(tuple(margins), tuple(findings), _joined(corridors), tuple(arrivals), is_counted)


def margin_rows(table: Table) -> Iterator[Table]:
    """The rows of each margin. Those for all ages have the age `0+`, and those for both sexes no sex."""
    frame = table.frame.assign(**{key: TOTAL for key in ("age", "sex") if key not in table.frame})
    summed = [frame[key] == TOTAL for key in (table.region_columns[0], "age", "sex")]
    for (_, no_age, no_sex), rows in frame.groupby(summed):
        rows = rows.assign(age=str(ALL_AGES[0])) if no_age else rows
        yield replace(table, frame=rows.drop(columns=["sex"] * no_sex).reset_index(drop=True))


def _cells(table: Table, settings: FlowSettings, windows: Windows) -> Cells:
    rows, population = table.frame, windows.population
    if list(rows["age"].unique()) == [str(ALL_AGES[0])]:
        layout = AgeLayout(ALL_AGES, {str(ALL_AGES[0]): 0})
    elif is_transitions(settings):
        layout = transition_layout(table, settings, population.ages)
    else:
        layout = (birth_layout if table.name == "births" else event_layout)(table, population.ages)
    if table.name == "internal_migration" and getattr(settings, "measure", None) == "moves":
        table = replace(table, frame=rows[rows["origin"] != rows["destination"]])
    if settings.holds_rates and table.name != "births" and settings.absent is None:
        settings = settings.model_copy(update={"absent": "missing"})
    national = (rows[table.region_columns[0]] == TOTAL).all()
    cells = cells_of(
        table, (TOTAL,) if national else population.regions, layout, disclosure_of(table, settings)
    )
    if table.name not in NET_TABLES:
        return share_unknown(cells)
    # A net count gives no proportions, so the population does.
    frame, sizes = cells.frame, population.counts[-1].sum(axis=(1, 2))
    if (unknown := frame[(frame["region"] == UNKNOWN) & frame["count"].notna()]).empty:
        return replace(cells, frame=frame[frame["region"] != UNKNOWN])
    frame, others = frame[frame["region"] != UNKNOWN], ["period", "sex", "age"]
    added = (
        cells.total(unknown, others)[tuple(frame[others].to_numpy().T)] * sizes[frame["region"]] / sizes.sum()
    )
    problem = f"a net {amount(unknown['count'].sum())} with no known region were shared out by population."
    note = Finding("note", "unknown_region_shared", table.source, problem)
    return replace(cells, frame=frame.assign(count=frame["count"] + added), findings=(*cells.findings, note))


def _values(cells: Cells, findings: list[Finding]) -> Floats:
    suppressed, missing = (cells.having(status, cells.frame, cells.keys) for status in (SUPPRESSED, MISSING))
    if suppressed.any():
        half = half_of(cells.threshold)
        problem = f"{counted(int(suppressed.sum()), 'suppressed count')} were each taken as {half:g}."
        findings.append(Finding("note", "partly_suppressed", cells.source, problem))
    return np.where(
        missing, np.nan, cells.total(cells.frame, cells.keys) + suppressed * half_of(cells.threshold)
    )


def through_ages(margin: Margin, oldest: int) -> Margin:
    """Transitions by age at the end of their interval, as moves at the ages passed through in it."""
    if margin.groups == ALL_AGES:
        return margin
    time = ages_passed(margin.groups, oldest, int(margin.spans.length[0]))
    return Margin(margin.spans, margin.values @ (time / time.sum(axis=0)).T, bands(oldest, 1))


def without_blanks(table: Given, source: str) -> Given:
    """Of gross migration, whose level no cohort can show. Several margins fill each other's blanks."""
    if len(table.margins) > 1:
        return table
    findings, [margin] = list(table.findings), table.margins
    margin = replace(margin, values=_filled(margin.values, source, findings))
    return replace(table, margins=(margin,), findings=tuple(findings))


def _filled(moves: Floats, source: str, findings: list[Finding]) -> Floats:
    """Moves [span, ...] that are missing only where every span's are."""
    known = np.sum(~np.isnan(moves), axis=0)
    if (missing := np.isnan(moves)).any():
        problem = f"{counted(int(missing.sum()), 'missing count')} were taken as their mean in other periods."
        findings.append(Finding("warning", "missing_count", source, problem))
    return np.where(missing & (known > 0), np.nansum(moves, axis=0) / np.maximum(known, 1), moves)


def _filled_corridors(moves: Floats, source: str, regions: Sequence[str], findings: list[Finding]) -> Floats:
    """A corridor that is missing in every span takes the moves of the way back, or else has none."""
    moves = _filled(moves, source, findings)
    if never := int(np.isnan(moves).sum()):
        problem = (
            f"{counted(never, 'count')} missing in every period were taken as those of the way back, or as 0."
        )
        findings.append(Finding("warning", "missing_count", source, problem))
    moves = np.where(np.isnan(moves), np.swapaxes(moves, 1, 2), moves)
    if (is_unknown := np.isnan(moves).mean(axis=(0, 2, 3, 4)) >= 0.25).any():
        problem = (
            f"many moves to and from {listed(compress(regions, is_unknown))} are missing in every period."
        )
        raise input_error(
            "missing_count", source, problem, "Give estimates, or mark small counts as suppressed."
        )
    return np.nan_to_num(moves)


def _joined(corridors: list[Margin]) -> Margin | None:
    """Each period's corridors, from the first margin that has it."""
    if not corridors:
        return None
    edges = np.concatenate([(margin.spans.first, margin.spans.last) for margin in corridors], axis=1)
    edges, first = np.unique(edges, axis=1, return_index=True)
    return Margin(Spans(*edges), np.concatenate([margin.values for margin in corridors])[first])


def _whole(spans: Spans, values: Floats, groups: tuple[AgeGroup, ...]) -> Margin:
    """With zeros at the ages that the groups leave out."""
    before = [AgeGroup(0, groups[0].start)] * (groups[0].start > 0)
    after = [] if groups[-1].stop is None else [AgeGroup(groups[-1].stop, None)]
    padded = np.pad(values, [(0, 0)] * 3 + [(len(before), len(after))])
    return Margin(spans, padded, (*before, *groups, *after))


def _as_rates(table: Table, settings: FlowSettings, windows: Windows) -> Table:
    """Rates or probabilities as rates, with one for all the ages of the population's open group."""
    if not (isinstance(settings, EventSettings) and settings.holds_rates):
        return table
    rows, open_age = table.frame.astype({"age": "str"}), windows.population.ages[-1].start
    groups = age_groups(rows["age"])
    start, width = np.array([(group.start, (group.stop or np.inf) - group.start) for group in groups]).T
    _require_rates(table, settings, crude=bool(np.isinf(width).all()))
    if settings.measure == "probabilities":  # everyone in an open group dies in it, which gives no rate
        usable = (rows["count"] < 1) & np.isfinite(width)
        rate = (-np.log1p(-rows["count"].where(usable)) / width).where(usable)
        rows = rows.assign(count=rate, status=rows["status"].where(usable, MISSING))
    oldest = start + width > open_age
    if table.name == "births" or rows.loc[oldest, "age"].nunique() < 2:
        return replace(table, frame=rows)
    merged = []
    keys = [key for key in table.label_columns if key != "age"]
    old = rows[oldest].assign(start=start[oldest], width=width[oldest]).sort_values("start")
    for _, part in old.groupby(keys):
        known = part.dropna(subset="count")
        rate = _mean_rate(known, table.name == "deaths") if len(known) else np.nan
        merged.append(part.head(1).assign(age=f"{old['start'].min():.0f}+", count=rate))
    return replace(table, frame=pd.concat([rows[~oldest], *merged], ignore_index=True)[list(rows)])


def _mean_rate(rows: pd.DataFrame, of_death: bool) -> float:
    """Over a life table's person-years. If it lacks its open group, the standard table's slope goes on."""
    rates, starts, widths = (rows[column].to_numpy(float) for column in ("count", "start", "width"))
    if not of_death:
        return float(np.average(rates, weights=np.minimum(widths, 5)))
    if np.isfinite(widths[-1]):
        standard = standard_mortality(np.zeros(2), int(starts[-1] + widths[-1])).mean(axis=0)
        beyond = rates[-1] * standard[-1] / standard[int(starts[-1]) : -1].mean()
        rates, widths = np.append(rates, beyond), np.append(widths, np.inf)
    rates = np.maximum(rates, 1e-9)
    rates[-1] = rates[-2:].max()  # an open group of a few people may have had no death
    alive = np.exp(-np.cumsum(np.append(0, rates * widths)))
    return float(1 / np.sum(-np.diff(alive) / rates))


def _require_rates(table: Table, settings: EventSettings, crude: bool) -> None:
    highest = 1.0 if settings.measure == "probabilities" else HIGHEST_RATES.get(table.name, 2.0)
    highest = HIGHEST_CRUDE_BIRTH_RATE if crude and table.name == "births" else highest
    if len(wrong := table.frame[table.frame["count"].abs() > highest]):
        row = wrong.iloc[0].to_dict()
        problem = f"{row['count']:g} for {cell_name(row)} is too high for `measure: {settings.measure}`."
        remedy = f"For rates per 1,000 people, set `tables.{table.name}.multiply: 0.001`."
        raise input_error("implausible_rate", f"{table.source}, row {row['row']}", problem, remedy)
