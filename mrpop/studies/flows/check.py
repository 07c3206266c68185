"""The models of a table of flows in JAGS, written as the paper has them."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.results import Say
from mrpop.crosscheck.comparison import Crosscheck, Labels, by_chain, combined, compare_draws
from mrpop.crosscheck.programs import Program, piece
from mrpop.machine.random_streams import stream
from mrpop.r.jags import JagsRun, run_jags
from mrpop.sampling.sampler import sampled
from mrpop.settings.study import Study
from mrpop.studies.flows.model import SCALES, TRENDS, FlowModel, FlowTable
from mrpop.studies.flows.study import Prepared
from mrpop.studies.results import jags_options

MOST_REGIONS, MOST_AGES, MOST_PERIODS = 5, 5, 7

_UNIT = {"corridor": "c", "origin": "o[c]", "destination": "d[c]", "age": "a"}


def sample_in_jags(model: FlowModel, start: xr.Dataset, **options: Any) -> JagsRun:
    """JAGS's draws, under the names of mrpop's. A chain starts from each draw of `start`."""
    table = model.table
    data: dict[str, Any] = dict(zip(("periods", "corridors", "ages"), table.count.shape, strict=True))
    data |= {"count": table.count, "o": table.origins + 1, "d": table.destinations + 1}
    data |= {"regions": len(table.regions), "gap": np.diff(table.years) / table.step}
    for name in model.trends:
        free = len(table.units(name)) - 1
        data |= {f"{name}_even": np.full(free, 1 / (free + 1)), f"{name}_psi": np.eye(free) + 1}
    nodes = [f"{name}_{part}" for name in model.trends for part in ("tempo", "time", "precision")]
    past = " + ".join(f"{name}_tempo[{_UNIT[name]}] * {name}_time[t]" for name in model.trends)
    trends = "".join(piece("flow_trend", "mrpop.studies", trend=name) for name in model.trends)
    run = run_jags(
        Program(piece("flows", "mrpop.studies", past=past) + trends).text,
        data,
        ["age", "origin", "destination", "corridor", "precision", *nodes],
        starts=[_start(model, start.isel(draw=index)) for index in range(start.sizes["draw"])],
        **options,
    )
    draws = run.draws
    scales = np.stack([draws[f"{name}_precision"] for name in model.trends], axis=2) ** -0.5
    named = {
        "scales": draws["precision"] ** -0.5,
        "age": draws["age"],
        "ends": np.concatenate([draws["origin"], draws["destination"]], axis=2),
        "corridor": draws["corridor"],
        "tempo": np.concatenate([draws[f"{name}_tempo"] for name in model.trends], axis=2),
        "time": np.stack([draws[f"{name}_time"] for name in model.trends], axis=2),
        "tempo_scales": scales[..., 0],
        "time_scales": scales[..., 1],
    }
    return replace(run, draws=named)


def _start(model: FlowModel, draw: xr.Dataset) -> dict[str, Floats]:
    origin, destination = np.split(draw["ends"].values, 2)
    start = {"origin": origin, "destination": destination, "precision": draw["scales"].values ** -2}
    start |= {name: draw[name].values for name in ("age", "corridor")}
    start["u"] = np.log(np.nan_to_num(model.table.count) + 0.5)
    for index, name in enumerate(model.trends):
        scales = np.array([draw[f"{part}_scales"].values[index] for part in ("tempo", "time")])
        start[f"{name}_free"] = draw["tempo"].values[model.trend_of[:, index] > 0][:-1]
        start[f"{name}_time"] = np.append(np.nan, draw["time"].values[index, 1:])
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


def crosscheck(prepared: Prepared, study: Study, say: Say) -> Crosscheck:
    table, checks = subset(prepared.table), []
    note = (
        f"The flow models were checked on {len(table.regions)} regions, the ages {', '.join(table.ages)} and "
        f"the years from {table.years[0]}. JAGS started from mrpop's draws, to explore the same mode."
    )
    labels: Labels = {
        "scale": [SCALES],
        "last log mean": [table.corridors],
        "last log mean by age": [table.ages],
        "next log mean": [table.corridors],
    }
    for name in dict.fromkeys(prepared.settings.models):
        model, random = FlowModel(table, TRENDS[name]), stream(study.shared, "crosscheck", name)
        posterior, convergence = sampled(name, model.build, study.sampling, random, say)
        doubts = [f"{name} fell short of the convergence gate on this subset."] * (not convergence.passed)
        say(f"{name}: sampling in JAGS")
        run = sample_in_jags(model, posterior.isel(draw=[0, 1]), thin=5, **jags_options(study, random))
        pooled = {
            key: np.swapaxes(part, 0, 1).reshape(-1, *part.shape[2:]) for key, part in run.draws.items()
        }
        theirs = xr.Dataset({key: (posterior[key].dims, part) for key, part in pooled.items()})
        sides = (
            _compared(model, posterior, study.sampling.chains, random),
            _compared(model, theirs, 2, random),
        )
        checks.append(compare_draws(name, *sides, labels=labels, notes=[note, *doubts]))
    return combined(checks)


def _compared(
    model: FlowModel, posterior: xr.Dataset, chains: int, random: np.random.Generator
) -> dict[str, Floats]:
    """What the data identify. JAGS crawls along the directions in which the terms overlap."""
    last = model.log_mean(posterior, posterior["time"].values[..., -1])
    following = model.log_mean(posterior, model.walk(posterior, 1, random)[:, 0])
    quantities = {
        "scale": posterior["scales"].values,
        "last log mean": last.mean(axis=2),
        "last log mean by age": last.mean(axis=1),
        "next log mean": following.mean(axis=2),
    }
    return {name: by_chain(draws, chains) for name, draws in quantities.items()}
