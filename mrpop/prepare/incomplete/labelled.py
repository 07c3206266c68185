"""Completed tables in the form that the models take, each marked with what of it was given.

A period of several years becomes its middle year, with its yearly mean. The years between are then missing,
and nothing suggests that the rates moved smoothly through them.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.ages import AgeGroup, age_groups, membership
from mrpop.core.arrays import Floats
from mrpop.core.dataset import DETAILS, Events, Flows
from mrpop.prepare.incomplete.given import Given
from mrpop.prepare.incomplete.gross import Moves
from mrpop.prepare.incomplete.margins import covered
from mrpop.prepare.incomplete.windows import Spans, Windows
from mrpop.prepare.migration import CELL_KEYS, labelled_corridors
from mrpop.prepare.population import at_risk

LEAVING_HOME = range(16, 25)
"""Migration is kept by single year of age here, so that a student peak stays sharp."""


def events_from(
    name: str, count: Floats, spans: Spans, given: Given, windows: Windows, detailed: Events | None = None
) -> Events:
    """From `count` [span, region, sex, age]. The periods of a `detailed` table stay exactly as they are."""
    if detailed is not None and len(spans.first) == detailed.count.sizes["period"]:
        return detailed
    if detailed is not None:
        groups = age_groups(detailed.count["age"].values)
    elif name == "births":
        groups = _mothers(count, windows)
    else:
        groups = _groups(given, windows, [1] if name == "deaths" else LEAVING_HOME)
    ends, kept = _ends(spans, given)
    count = count @ membership(groups, windows.oldest)
    exposure = windows.population.at(spans.middle, groups)[:, :, : count.shape[2]]
    count[(exposure == 0) & (count < 1e-6)] = 0
    exposure = exposure if name == "immigration" else at_risk(exposure, count, name)[0]
    arrays = [count, np.zeros(count.shape, bool), exposure]
    labelled = [windows.population.labelled_flow(array[kept], ends, groups) for array in arrays]
    events = Events(labelled[0], labelled[1], labelled[2], None, _details(given, spans[kept], ends, count))
    if detailed is None:
        return events
    for field in ("count", "suppressed", "exposure"):
        getattr(events, field).loc[{"period": detailed.count["period"]}] = getattr(detailed, field)
    return replace(events, suppressed_below=detailed.suppressed_below)


def flows_from(moves: Moves, spans: Spans, given: Given, windows: Windows) -> Flows:
    population, groups = windows.population, _groups(given, windows, LEAVING_HOME)
    ends, kept = _ends(spans, given)
    departures, arrivals = (
        side @ membership(groups, windows.oldest) for side in (moves.departures, moves.arrivals)
    )
    exposure = at_risk(population.at(spans.middle, groups), departures, "internal migration")[0]
    assert moves.corridors is not None
    return Flows(
        "moves",
        1,
        labelled_corridors(moves.corridors[kept], ends, population),
        population.labelled_flow(departures[kept], ends, groups),
        population.labelled_flow(arrivals[kept], ends, groups),
        population.labelled_flow(exposure[kept], ends, groups),
        pd.DataFrame(columns=CELL_KEYS, dtype=int).assign(suppressed=False),
        None,
        given=_details(given, spans[kept], ends, departures),
        has_corridors=given.corridors is not None,
    )


def _ends(spans: Spans, given: Given) -> tuple[Floats, np.ndarray]:
    """The end of each span's middle year, on the table's own calendar; and the spans that are first there."""
    offset = given.margins[0].spans.last[0] % 1 if given.margins else 0.0
    ends, first = np.unique(np.floor(spans.middle + 0.5 - offset) + offset, return_index=True)
    return ends, first


def _groups(given: Given, windows: Windows, more: range | list[int]) -> tuple[AgeGroup, ...]:
    open_age = min(windows.population.ages[-1].start, 100)
    stated = [group.start for margin in given.margins for group in margin.groups]
    edges = sorted({edge for edge in (*range(0, open_age, 5), *more, *stated) if edge < open_age})
    return (*(AgeGroup(*ends) for ends in pairwise([*edges, open_age])), AgeGroup(open_age, None))


def _mothers(count: Floats, windows: Windows) -> tuple[AgeGroup, ...]:
    ages = np.flatnonzero(count.sum(axis=(0, 1, 2)) > 1e-6)
    first, last = (ages[0], ages[-1] + 1) if ages.size else (15, 50)
    last = min(last, windows.population.ages[-1].start)
    return tuple(AgeGroup(*ends) for ends in pairwise([*range(int(first), int(last), 3), int(last)]))


def _details(given: Given, spans: Spans, ends: Floats, count: Floats) -> xr.DataArray:
    margins = given.margins
    by = {
        "total": margins,
        "region": [margin for margin in margins if margin.values.shape[1] == count.shape[1]],
        "sex": [margin for margin in margins if margin.values.shape[2] == count.shape[2]],
        "age": [margin for margin in margins if np.nan_to_num(margin.values).any(axis=(0, 1, 2)).sum() > 1],
    }
    found = {detail: covered(its, spans) for detail, its in by.items()}
    whole = [one for one in by["age"] if not np.isnan(one.values).all(axis=0).any()]
    found["cell"] = covered([one for one in whole if one.values.shape[1:3] == count.shape[1:3]], spans)
    found["yearly count"] = found["total"] & (spans.length == 1) & given.counted
    return xr.DataArray([found[detail] for detail in DETAILS], {"detail": list(DETAILS), "period": ends})
