"""Migration between regions, estimated from each region's arrivals and departures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Events, Flows
from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, counted
from mrpop.core.proportional_fitting import TOLERANCE, elsewhere, fit_factors
from mrpop.core.tables import Table
from mrpop.prepare.disclosure import half_of
from mrpop.prepare.events import events_of
from mrpop.prepare.migration import CELL_KEYS, labelled_corridors
from mrpop.prepare.population import Population, at_risk
from mrpop.settings.project import Project


def flows_from_margins(
    tables: Mapping[str, Table], project: Project, population: Population
) -> tuple[Flows, list[Finding]]:
    """Flows that match `internal_out` and `internal_in` in each period, sex and age, with a zero diagonal."""
    place = f"{tables['internal_in'].source} and {tables['internal_out'].source}"
    (leaving, findings), (entering, more_findings) = (
        events_of(tables[name], project.tables.of_flow(name), population)
        for name in ("internal_out", "internal_in")
    )
    periods, groups, unmatched = _in_common(leaving, entering, place)
    departures, arrivals = (_by_cohort(events, periods, groups) for events in (leaving, entering))
    unknown = np.isnan((departures + arrivals).sum(axis=-1))
    departures[unknown] = arrivals[unknown] = 0
    departures, arrivals, reconciled = _reconcile(departures, arrivals, place)

    departures, corridors, arrivals = fit_margins(
        np.moveaxis(departures, -1, 1), np.moveaxis(arrivals, -1, 1)
    )
    exposure, assumed = at_risk(population.at(periods - 0.5, groups), departures, place)
    flows = Flows(
        measure="moves",
        interval=1,
        corridors=labelled_corridors(corridors, periods, population),
        departures=population.labelled_flow(departures, periods, groups),
        arrivals=population.labelled_flow(arrivals, periods, groups),
        exposure=population.labelled_flow(exposure, periods, groups),
        hidden=_hidden(unknown, len(population.regions)),
        suppressed_below=None,
        has_corridors=False,
    )
    problem = "flows between regions were estimated from these totals by iterative proportional fitting."
    if leaving.suppressed.any() or entering.suppressed.any():
        problem += " Suppressed totals were counted as half their threshold."
    if unknown.any():
        problem += (
            f" Flows stay unknown for {counted(int(unknown.sum()), 'group')} of year, "
            "sex and age with a missing total."
        )
    findings = [finding for finding in [*findings, *more_findings] if finding.check != "exposure_assumed"]
    return flows, [
        *findings,
        *unmatched,
        Finding("note", "flows_estimated", place, problem),
        *reconciled,
        *assumed,
    ]


def fit_margins(departures: Floats, arrivals: Floats) -> tuple[Floats, Floats, Floats]:
    """The departures, corridors [period, origin, destination] and arrivals of the flows of greatest entropy.

    Their margins [period, region, sex, age] must be feasible. Where one region is an end of every move, the
    margins leave no choice and iteration would only creep towards the answer, so it is written down: one
    term for moves from that hub, and one for moves to it.
    """
    shape = departures.shape
    departures, arrivals = (margin.reshape(*shape[:2], -1) for margin in (departures, arrivals))
    involved = departures + arrivals
    forced = involved.max(axis=1, keepdims=True) >= departures.sum(axis=1, keepdims=True) * (1 - TOLERANCE)
    hub = forced & (np.arange(shape[1])[:, None] == involved.argmax(axis=1, keepdims=True))
    spokes, start = forced & ~hub, (departures, None, np.ones_like(arrivals))
    push, between, pull = fit_factors(departures * ~forced, None, arrivals * ~forced, start, rounds=10_000)
    push, pull = np.stack([push, hub, departures * spokes]), np.stack([pull, arrivals * spokes, hub])
    return (
        (push * elsewhere(pull)).sum(axis=0).reshape(shape),
        between * (push @ pull.mT).sum(axis=0),
        (pull * elsewhere(push)).sum(axis=0).reshape(shape),
    )


def _in_common(leaving: Events, entering: Events, place: str) -> tuple[Floats, list[AgeGroup], list[Finding]]:
    """The periods that both tables have, and the finest age groups that both can be summed into."""
    both = (leaving.count, entering.count)
    periods = np.intersect1d(leaving.count["period"], entering.count["period"])
    if not len(periods):
        raise input_error(
            "no_overlap", place, "they have no period in common.", "Check their years and `year_label`."
        )
    starts = sorted(set(_first_ages(leaving)).intersection(_first_ages(entering)))
    groups = [AgeGroup(start, stop) for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    differ = any(count.sizes["period"] != len(periods) or count.sizes["age"] != len(groups) for count in both)
    problem = (
        f"their years or ages differ, so only the {counted(len(periods), 'year')} "
        f"and {counted(len(groups), 'age group')} that they have in common were used."
    )
    return periods, groups, [Finding("note", "margins_differ", place, problem)] if differ else []


def _first_ages(events: Events) -> list[int]:
    return [group.start for group in age_groups(events.count["age"].values)]


def _by_cohort(events: Events, periods: Floats, groups: Sequence[AgeGroup]) -> Floats:
    """Counts as [period, sex, group, region], NaN where one is missing."""
    count = events.count.where(~events.suppressed, half_of(events.suppressed_below)).sel(period=periods)
    starts = _first_ages(events)
    summed = np.add.reduceat(count.values, [starts.index(group.start) for group in groups], axis=-1)
    return np.moveaxis(summed, 1, -1)


def _reconcile(departures: Floats, arrivals: Floats, place: str) -> tuple[Floats, Floats, list[Finding]]:
    """Margins [..., region] that a table with a zero diagonal can have.

    Both are scaled to the mean of their totals. If a region's arrivals and departures together then exceed
    that total, the excess could only be moves within it, and comes off both: its net migration is kept.
    """
    leaving, entering = departures.sum(axis=-1, keepdims=True), arrivals.sum(axis=-1, keepdims=True)
    total = (leaving + entering) / 2
    departures, arrivals = total * _shares(departures), total * _shares(arrivals)
    excess = np.clip(departures + arrivals - total, 0, np.minimum(departures, arrivals))

    findings = []
    if differing := int((~np.isclose(leaving, entering)).sum()):
        problem = (
            f"arrivals and departures differ in {counted(differing, 'group')} of year, sex and age, by "
            f"{amount(np.abs(leaving - entering).sum())} of {amount(total.sum())} moves; "
            "both were scaled to their mean."
        )
        findings.append(Finding("warning", "margins_differ", place, problem))
    if excess.sum() > 1e-9 * total.sum():
        problem = (
            f"{amount(excess.sum())} of {amount(total.sum())} moves could only have been within a region, "
            "and were taken off both its arrivals and its departures."
        )
        findings.append(Finding("warning", "margins_infeasible", place, problem))
    return departures - excess, arrivals - excess, findings


def _shares(margin: Floats) -> Floats:
    """Each region's share; where a margin is empty, its share of the whole table."""
    overall = margin.sum(axis=(0, 1, 2))
    total = margin.sum(axis=-1, keepdims=True)
    return np.where(total > 0, ratio(margin, total), ratio(overall, overall.sum(), 1 / len(overall)))


def _hidden(unknown: np.ndarray, regions: int) -> pd.DataFrame:
    """Every corridor of each [period, sex, age] that is unknown."""
    cohorts = pd.DataFrame(np.argwhere(unknown), columns=["period", "sex", "age"])
    corridors = pd.DataFrame(np.argwhere(~np.eye(regions, dtype=bool)), columns=["origin", "destination"])
    cells = cohorts.merge(corridors, how="cross")[CELL_KEYS]
    return cells.sort_values(CELL_KEYS, ignore_index=True).assign(suppressed=False)
