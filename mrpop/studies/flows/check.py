"""The models of a table of flows in JAGS, written as the paper has them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.results import Crosscheck
from mrpop.crosscheck.comparison import Labels
from mrpop.crosscheck.programs import Program, Twin, piece
from mrpop.settings.study import FlowsSettings
from mrpop.studies.flows.model import SCALES, TRENDS, FlowModel, FlowTable
from mrpop.studies.inquiry import Inquiry

MOST_REGIONS, MOST_AGES, MOST_PERIODS = 5, 5, 7

_UNIT = {"corridor": "c", "origin": "o[c]", "destination": "d[c]", "age": "a"}


def flow_program(model: FlowModel, start: xr.Dataset) -> Program:
    """Its chains start from one of mrpop's draws."""
    table = model.table
    data: dict[str, Any] = dict(zip(("periods", "corridors", "ages"), table.count.shape, strict=True))
    data |= {"count": table.count, "o": table.origins + 1, "d": table.destinations + 1}
    data |= {"regions": len(table.regions), "gap": np.append(np.diff(table.years) / table.step, 1)}
    for name in model.trends:
        free = len(table.units(name)) - 1
        data |= {f"{name}_even": np.full(free, 1 / (free + 1)), f"{name}_psi": np.eye(free) + 1}
    past = " + ".join(f"{name}_tempo[{_UNIT[name]}] * {name}_time[t]" for name in model.trends)
    trends = "".join(piece("flow_trend", "mrpop.studies", trend=name) for name in model.trends)
    return Program(piece("flows", "mrpop.studies", past=past) + trends, data, _start(model, start))


def _start(model: FlowModel, draw: xr.Dataset) -> dict[str, Floats]:
    origin, destination = np.split(draw["ends"].values, 2)
    start = {"origin": origin, "destination": destination, "precision": draw["scales"].values ** -2}
    start |= {name: draw[name].values for name in ("age", "corridor")}
    start["u"] = np.log(np.nan_to_num(model.table.count) + 0.5)
    for index, name in enumerate(model.trends):
        scales = np.array([draw[f"{part}_scales"].values[index] for part in ("tempo", "time")])
        start[f"{name}_free"] = draw["tempo"].values[model.trend_of[:, index] > 0][:-1]
        start[f"{name}_time"] = np.array([np.nan, *draw["time"].values[index, 1:], np.nan])
        start[f"{name}_precision"] = scales**-2
    return start


def subset(table: FlowTable) -> FlowTable:
    """The first regions, the last periods, and evenly spaced age groups, in whole numbers."""
    kept = (table.origins < MOST_REGIONS) & (table.destinations < MOST_REGIONS)
    ages = slice(None, None, -(-len(table.ages) // MOST_AGES))
    return FlowTable(
        table.count[-MOST_PERIODS:, kept, ages].round(),
        table.origins[kept],
        table.destinations[kept],
        table.regions[:MOST_REGIONS],
        table.ages[ages],
        table.years[-MOST_PERIODS:],
    )


def checks(whole: FlowTable, inquiry: Inquiry[FlowsSettings]) -> Iterator[Crosscheck]:
    """Of what the data identify. JAGS crawls along the directions in which the terms overlap."""
    table = subset(whole)
    note = (
        f"The flow models were checked on {len(table.regions)} regions, the ages {', '.join(table.ages)} and "
        f"the years from {table.years[0]}. JAGS started from one of mrpop's draws, to explore the same mode."
    )
    labels: Labels = {
        "scale": [SCALES],
        "last_log_mean": [table.corridors],
        "last_log_mean_by_age": [table.ages],
        "next_log_mean": [table.corridors],
    }
    for name in dict.fromkeys(inquiry.settings.models):
        model, random = FlowModel(table, TRENDS[name]), inquiry.stream("crosscheck", name)
        posterior, diagnostics = inquiry.sample(name, model.build, random)
        last = model.log_mean(posterior, posterior["time"].values[..., -1])
        following = model.log_mean(posterior, model.walk(posterior, 1, random)[:, 0])
        ours = {
            "scale": posterior["scales"].values,
            "last_log_mean": last.mean(axis=2),
            "last_log_mean_by_age": last.mean(axis=1),
            "next_log_mean": following.mean(axis=2),
        }
        program = flow_program(model, posterior.isel(draw=0))
        yield inquiry.check(Twin(diagnostics, ours, program, labels, (note,)))
