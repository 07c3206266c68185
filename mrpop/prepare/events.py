"""Annual events by region, sex and age."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES
from mrpop.core.dataset import Events
from mrpop.core.findings import Finding
from mrpop.core.messages import listed
from mrpop.core.tables import MISSING, PUBLISHED, SUPPRESSED, Table
from mrpop.prepare.age_layout import birth_layout, event_layout
from mrpop.prepare.cells import Cells, cells_of
from mrpop.prepare.disclosure import disclosure_of
from mrpop.prepare.population import Population, at_risk, skipped_years, with_exposure
from mrpop.prepare.scope import period_ends
from mrpop.prepare.sharing import share_unknown
from mrpop.settings.tables import FlowSettings


def annual_cells(table: Table, settings: FlowSettings, population: Population) -> Cells:
    """The cells of an annual flow in the years that have exposure. Unknown regions are still apart."""
    table, unused = with_exposure(table, settings, population)
    layout = (birth_layout if table.name == "births" else event_layout)(table, population.ages)
    cells = cells_of(table, population.regions, layout, disclosure_of(table, settings))
    return replace(cells, findings=(*unused, *skipped_years(cells.years, table.source), *cells.findings))


def events_of(table: Table, settings: FlowSettings, population: Population) -> tuple[Events, list[Finding]]:
    cells = share_unknown(annual_cells(table, settings, population))
    findings = list(cells.findings)
    published = cells.having(PUBLISHED, cells.frame, cells.keys)
    count = np.where(published, cells.total(cells.frame, cells.keys), np.nan)
    exposure = population.person_years(cells.years, settings, cells.ages)[:, :, : len(cells.sexes)]
    if table.name not in ("immigration", "internal_in"):
        exposure, assumed = at_risk(exposure, count, table.source)
        findings += assumed

    periods = period_ends(cells.years, settings)
    arrays = (count, cells.having(SUPPRESSED, cells.frame, cells.keys), exposure)
    labelled = [population.labelled_flow(array, periods, cells.ages) for array in arrays]
    return Events(labelled[0], labelled[1], labelled[2], cells.threshold), findings


def never_counted(table: Table, settings: FlowSettings, population: Population) -> list[Finding]:
    """A warning if some ages of a sex, or a sex in some regions, are unknown in every year.

    A model can fill a gap from the other years, but for these it would have only its priors.
    """
    if settings.absent != MISSING and not (table.frame["status"] == MISSING).any():
        return []
    events, _ = events_of(table, settings, population)
    is_unknown = events.count.isnull() & ~events.suppressed
    series = pd.concat(
        ((is_unknown.mean(over) > 0.5) & (events.count.sum(over) == 0)).to_series()
        for over in (["period", "region"], ["period", "age"])
    )
    names = listed(" ".join(labels) for labels in series.index[series])
    problem = f"no count is known in any year for {names}. Those were inferred from the population's change."
    return [Finding("warning", "missing_count", table.source, problem)] if series.any() else []


def births_by_sex(births: Table | None) -> tuple[float, float] | None:
    """All girls and all boys born, where the table gives the child's sex."""
    if births is None or "sex" not in births.frame:
        return None
    girls, boys = (births.frame.loc[births.frame["sex"] == sex, "count"].sort_values().sum() for sex in SEXES)
    return (float(girls), float(boys)) if bool(girls) == bool(boys) else None
