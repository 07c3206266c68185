"""Migration between regions, from a table of origins and destinations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Flows
from mrpop.core.findings import Finding
from mrpop.core.messages import amount, counted
from mrpop.core.tables import MISSING, PUBLISHED, SUPPRESSED, Table
from mrpop.prepare.age_layout import transition_layout
from mrpop.prepare.cells import UNKNOWN, Cells, cells_of
from mrpop.prepare.disclosure import disclosure_of, half_of
from mrpop.prepare.events import annual_cells
from mrpop.prepare.population import Population, at_risk, only_years
from mrpop.prepare.scope import period_ends, period_offset
from mrpop.prepare.sharing import share_unknown
from mrpop.settings.tables import MigrationSettings

CELL_KEYS = ["period", "origin", "destination", "sex", "age"]
_BY_ORIGIN = ["period", "origin", "sex", "age"]
_BY_DESTINATION = ["period", "destination", "sex", "age"]


def flows_of(
    table: Table, settings: MigrationSettings, population: Population
) -> tuple[Flows, list[Finding]]:
    build = _moves if settings.measure == "moves" else _transitions
    cells, exposure, findings = build(table, settings, population)
    movers = _movers(cells)
    periods = period_ends(cells.years, settings)
    flows = Flows(
        measure=settings.measure,
        interval=settings.interval,
        corridors=labelled_corridors(cells.total(movers, CELL_KEYS[:3]), periods, population),
        departures=population.labelled_flow(cells.total(movers, _BY_ORIGIN), periods, cells.ages),
        arrivals=population.labelled_flow(cells.total(movers, _BY_DESTINATION), periods, cells.ages),
        exposure=population.labelled_flow(exposure, periods, cells.ages),
        hidden=_hidden(cells),
        suppressed_below=cells.threshold,
        cells=_counted(movers, periods),
    )
    return flows, findings


def labelled_corridors(values: Floats, periods: Floats, population: Population) -> xr.DataArray:
    regions = list(population.regions)
    return xr.DataArray(values, {"period": periods, "origin": regions, "destination": regions})


def _moves(
    table: Table, settings: MigrationSettings, population: Population
) -> tuple[Cells, Floats, list[Finding]]:
    rows, findings = table.frame, []
    within = _stays(rows, population)
    if within.any():
        problem = f"{amount(rows.loc[within, 'count'].sum())} moves within a region were left out."
        remedy = "If these are people who stayed, set `measure: transitions`."
        findings.append(Finding("note", "moves_within_region", table.source, problem, remedy))
    cells = share_unknown(
        annual_cells(replace(table, frame=rows[~within].reset_index(drop=True)), settings, population)
    )
    person_years = population.person_years(cells.years, settings, cells.ages)
    exposure, assumed = at_risk(person_years, cells.total(cells.frame, _BY_ORIGIN), table.source)
    return cells, exposure, [*findings, *cells.findings, *assumed]


def _transitions(
    table: Table, settings: MigrationSettings, population: Population
) -> tuple[Cells, Floats, list[Finding]]:
    rows = table.frame
    stays = _stays(rows, population)
    with_stayers = rows.loc[stays & (rows["count"] > 0), "year"].unique()
    # A diagonal with no count in a whole period is a placeholder, and says nothing of suppression.
    rows = rows[~stays | rows["year"].isin(with_stayers)]
    usable = rows["year"].isin(with_stayers) | (rows["year"] + period_offset(settings) >= population.years[0])
    table, findings = only_years(replace(table, frame=rows), usable, population)

    layout = transition_layout(table, settings, population.ages)
    cells = cells_of(table, population.regions, layout, disclosure_of(table, settings))
    lacks_stayers = ~np.isin(cells.years, with_stayers)
    at_end = population.at(period_ends(cells.years, settings), cells.ages)
    cells = share_unknown(_with_provisional_stayers(cells, lacks_stayers, at_end))
    exposure, assumed = _transition_exposure(cells, lacks_stayers, at_end)
    problem = "transitions miss children born in the interval, whose moves are in the accounting residual."
    unborn = Finding("note", "unborn", table.source, problem)
    return cells, exposure, [*findings, *cells.findings, *assumed, unborn]


def _with_provisional_stayers(cells: Cells, lacks_stayers: np.ndarray, at_end: Floats) -> Cells:
    """Add stayers to the periods that lack them, so that they take their share of unknown origins."""
    arrivals = cells.frame[cells.frame["destination"] != UNKNOWN]
    stayers = at_end - cells.total(arrivals, _BY_DESTINATION)
    period, region, sex, age = where = np.nonzero((stayers > 0) & lacks_stayers[:, None, None, None])
    rows = pd.DataFrame(dict(zip(CELL_KEYS, (period, region, region, sex, age), strict=True)))
    rows = rows.assign(count=stayers[where], status=PUBLISHED)
    return replace(cells, frame=pd.concat([cells.frame, rows], ignore_index=True))


def _transition_exposure(
    cells: Cells, lacks_stayers: np.ndarray, at_end: Floats
) -> tuple[Floats, list[Finding]]:
    """Stayers plus leavers. Stayers who are not given are the end population less the arrivals."""
    half = half_of(cells.threshold)
    hidden = _hidden(cells)
    movers = pd.concat([_movers(cells), hidden[hidden["suppressed"]].assign(count=half)])
    diagonal = cells.frame[cells.frame["origin"] == cells.frame["destination"]]
    given = cells.total(diagonal, _BY_ORIGIN) + half * cells.having(SUPPRESSED, diagonal, _BY_ORIGIN)
    derive = lacks_stayers[:, None, None, None] | cells.having(MISSING, diagonal, _BY_ORIGIN)
    derived = at_end - cells.total(movers, _BY_DESTINATION)

    findings = []
    if half:
        problem = f"in the number of people at risk of moving, each suppressed count was taken as {half:g}."
        findings.append(Finding("note", "exposure_assumed", cells.source, problem))
    if derive.any():
        problem = (
            f"stayers are not given for {counted(int(derive.sum()), 'cell')}, "
            "and were taken as the population "
            "nearest the end of the interval less arrivals from other regions. "
            "That includes recent immigrants."
        )
        findings.append(Finding("note", "stayers_derived", cells.source, problem))
    if short := int((derive & (derived < 0)).sum()):
        problem = (
            f"arrivals exceed the end population in {counted(short, 'cell')}, which were given no stayers."
        )
        findings.append(
            Finding("warning", "stayers_derived", cells.source, problem, "Check `year_label` and `age_at`.")
        )
    return np.where(derive, np.maximum(derived, 0), given) + cells.total(movers, _BY_ORIGIN), findings


def _stays(rows: pd.DataFrame, population: Population) -> pd.Series:
    return (rows["origin"] == rows["destination"]) & rows["origin"].isin(population.regions)


def _movers(cells: Cells) -> pd.DataFrame:
    return cells.frame[cells.frame["origin"] != cells.frame["destination"]]


def _counted(movers: pd.DataFrame, periods: Floats) -> pd.DataFrame:
    rows = movers[movers["count"] > 0]
    return rows[CELL_KEYS[1:]].astype("int16").assign(period=periods[rows["period"]], count=rows["count"])


def _hidden(cells: Cells) -> pd.DataFrame:
    """The unpublished cells off the diagonal. Absent ones are found one period at a time."""
    movers = _movers(cells)
    unpublished = movers[movers["status"] != PUBLISHED]
    found = [unpublished[CELL_KEYS].assign(suppressed=unpublished["status"] == SUPPRESSED)]
    if cells.absent != PUBLISHED:
        regions = np.arange(len(cells.regions))
        for period in range(len(cells.years)):
            absent = np.ones([cells.size(key) for key in CELL_KEYS[1:]], dtype=bool)
            absent[tuple(movers.loc[movers["period"] == period, CELL_KEYS[1:]].to_numpy().T)] = False
            absent[regions, regions] = False
            positions = pd.DataFrame(np.argwhere(absent), columns=CELL_KEYS[1:])
            found.append(positions.assign(period=period, suppressed=cells.absent == SUPPRESSED))
    return pd.concat(found).astype(dict.fromkeys(CELL_KEYS, int)).sort_values(CELL_KEYS, ignore_index=True)
