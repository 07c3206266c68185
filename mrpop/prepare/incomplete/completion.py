"""From incomplete tables to a data set that the models can take."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrpop.core.ages import age_groups
from mrpop.core.arrays import Integers, ratio
from mrpop.core.dataset import Dataset, Flows, Net
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount
from mrpop.core.tables import Table
from mrpop.prepare.incomplete.accounts import Accounts
from mrpop.prepare.incomplete.given import Given, from_events, from_table, through_ages, without_blanks
from mrpop.prepare.incomplete.labelled import events_from, flows_from
from mrpop.prepare.incomplete.margins import Margin, bind, periods_of
from mrpop.prepare.incomplete.net import jump_findings, net_components
from mrpop.prepare.incomplete.windows import Spans, Windows, spans_of
from mrpop.prepare.population import Population
from mrpop.settings.project import Project

PARTNERS = {"immigration": "emigration", "internal_in": "internal_out"}
PARTNERS |= {second: first for first, second in PARTNERS.items()}


def complete(
    dataset: Dataset, coarse: Mapping[str, Table], is_open: bool, project: Project, population: Population
) -> Dataset:
    """`dataset` holds what the detailed tables give. Add the `coarse` ones, and infer the rest."""
    if len(population.years) < 2:
        problem = f"it has only the date {population.years[0]}, but what the other tables lack is inferred "
        remedy = (
            "Give it at two dates or more, or give every component by region, age and sex. "
            "For one path from `judgement.assumptions` alone, set `projection.deterministic: true`."
        )
        raise input_error("one_date", "tables.population", f"{problem}from its change.", remedy)
    windows = Windows(population, project.constants)
    given = {name: from_events(events) for name, events in dataset.events.items()}
    given |= {
        name: from_table(table, project.tables.of_flow(name), windows) for name, table in coarse.items()
    }
    for name in sorted(PARTNERS.keys() & coarse.keys()):
        given[name] = without_blanks(given[name], coarse[name].source)
    findings = [finding for table in given.values() for finding in table.findings]
    findings += [
        found for name, table in coarse.items() for found in _disagreement(given[name], table.source)
    ]
    if dataset.internal_migration is not None:
        moved = _from_flows(dataset.internal_migration, windows.oldest)
        is_net = is_open and not {"immigration", "emigration"} & given.keys()
        given["internal_migration"] = _to_every_year(moved, population.years) if is_net else moved

    lone = {name: given.pop(name) for name in PARTNERS if name in given and PARTNERS[name] not in given}
    inferred = frozenset(coarse) | {PARTNERS[name] for name in lone}
    accounts, names = _accounts(windows, given, inferred, is_open)
    if lone:
        net = net_components(accounts, names)[0]
        for name, table in lone.items():
            given |= {name: table, PARTNERS[name]: _partner(name, table, net, windows)}
            given.pop("net_internal" if name.startswith("internal") else "net_international", None)
        accounts, names = _accounts(windows, given, inferred, is_open)
    accounts.tilt(frozenset(name.removeprefix("net_") for name in names))

    events = dict(dataset.events)
    for name in ("births", "deaths"):
        periods = accounts.periods(name)
        count, stated = accounts.events(name, periods), given.get(name, Given())
        events[name] = events_from(name, count, periods, stated, windows, events.get(name))
    for name in sorted(inferred & {"immigration", "emigration"}):
        periods = periods_of(given[name].margins)
        moves = accounts.moves("international", periods)
        count = moves.arrivals if name == "immigration" else moves.departures
        events[name] = events_from(name, count, periods, given[name] if name in coarse else Given(), windows)
    flows = dataset.internal_migration
    if flows is None and "internal" in accounts.tilts:
        moves_given = accounts.given["internal_migration"]
        periods = periods_of(moves_given.margins)
        if not (periods := periods[accounts.has("internal", periods)]).first.size:
            problem, remedy = "they have no period in common.", "Check their years and `year_label`."
            raise input_error("no_overlap", "internal_in and internal_out", problem, remedy)
        stated = Given() if any(name.startswith("internal") for name in lone) else moves_given
        flows = flows_from(accounts.moves("internal", periods), periods, stated, windows)
    net, gap = net_components(accounts, names) if names else ({}, None)
    findings += [finding for name in net for finding in jump_findings(name, net[name])]
    order = [name for name in ("births", "deaths", "immigration", "emigration") if name in events]
    return replace(
        dataset,
        events={name: events[name] for name in order},
        internal_migration=flows,
        net=net,
        gap=gap,
        findings=tuple(dict.fromkeys((*dataset.findings, *findings))),
    )


def _accounts(
    windows: Windows, given: Mapping[str, Given], coarse: frozenset[str], is_open: bool
) -> tuple[Accounts, list[str]]:
    """The accounts, and the net components that stand in for gross ones."""
    given, regions = dict(given), len(windows.population.regions)
    if "internal_in" in given:
        given["internal_migration"] = Given(
            given.pop("internal_out").margins, arrivals=given.pop("internal_in").margins
        )
        coarse |= {"internal_migration"}
    names = ["net_international"] * (is_open and "immigration" not in given)
    names += ["net_internal"] * (regions > 1 and "internal_migration" not in given)
    apart = any(margin.values.shape[1] > 1 for name in names for margin in given.get(name, Given()).margins)
    if len(names) == 2 and not apart:  # the nation's net migration is all international
        parts = [given.pop(name) for name in ("net_international", "net_migration") if name in given]
        given |= {"net_migration": Given(sum((part.margins for part in parts), ()))} if parts else {}
        names = ["net_migration"]
    return Accounts(windows, given, coarse), names


def _partner(name: str, table: Given, net: Mapping[str, Net], windows: Windows) -> Given:
    """The regional totals of the flow in the other direction, from this one's and the net."""
    periods, side = (
        periods_of(table.margins),
        "net_internal" if name.startswith("internal") else "net_international",
    )
    totals = bind(
        windows.constants.gross_usual_rate * windows.people(periods.middle), table.margins, periods
    ).sum(axis=(2, 3))
    series = net.get(side, net.get("net_migration"))
    gain = (
        np.zeros_like(totals)
        if series is None
        else periods.from_(spans_of(series.totals), series.totals["count"].values)
    )
    if "net_migration" in net:
        abroad = gain.sum(axis=1, keepdims=True) * ratio(totals, totals.sum(axis=1, keepdims=True))
        gain = gain - abroad if side == "net_internal" else abroad
    other = np.maximum(
        totals - gain if name in ("immigration", "internal_in") else totals + gain,
        windows.constants.gross_least_partner * totals,
    )
    return Given((Margin(periods, other[..., None, None]),))


def _from_flows(flows: Flows, oldest: int) -> Given:
    ends, groups = flows.departures["period"].values.astype(float), age_groups(flows.departures["age"].values)
    spans = Spans(ends - flows.interval, ends)
    out, into = (
        Margin(spans, side.values / flows.interval, groups) for side in (flows.departures, flows.arrivals)
    )
    if flows.measure == "transitions":
        out, into = (through_ages(margin, oldest) for margin in (out, into))
    return Given((out,), arrivals=(into,))


def _to_every_year(moves: Given, dates: Integers) -> Given:
    """With the nearest period's moves in the years that have none, so that net international migration can
    be measured in those too. They are often the latest."""
    years = np.arange(dates[0], dates[-1], dtype=float)
    lacking = Spans(years, years + 1)
    lacking = lacking[lacking.overlap(moves.margins[0].spans).sum(axis=1) == 0]

    def extended(margin: Margin) -> Margin:
        spans = Spans(
            np.append(margin.spans.first, lacking.first), np.append(margin.spans.last, lacking.last)
        )
        values = np.concatenate([margin.values, lacking.from_(margin.spans, margin.values)])
        return replace(margin, spans=spans, values=values)

    return Given(tuple(map(extended, moves.margins)), arrivals=tuple(map(extended, moves.arrivals)))


def _disagreement(table: Given, source: str) -> list[Finding]:
    """A warning if two margins of one table have different totals."""
    if len(table.margins) < 2:
        return []
    periods = periods_of(table.margins)
    totals = np.array([margin.over(periods).values.sum(axis=(1, 2, 3)) for margin in table.margins])
    low, high = np.fmin.reduce(totals), np.fmax.reduce(totals)
    if not (differ := high - low > 0.01 * np.abs(high) + 5).any():
        return []
    problem = (
        f"for the period to {periods.last[differ][0]:g}, its margins add up to both "
        f"{amount(low[differ][0])} and {amount(high[differ][0])} a year. The regions' totals prevail."
    )
    return [Finding("warning", "margins_differ", source, problem, "Check that they count the same events.")]
