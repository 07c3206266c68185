"""Fitting one component's model twice, in mrpop and in JAGS."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mrpop.arrays import Floats
from mrpop.crosscheck.comparison import Crosscheck, Labels, by_chain, compare_draws
from mrpop.crosscheck.default_models import YEARS_AHEAD, default_draws, default_program
from mrpop.crosscheck.programs import Program, jags_draws
from mrpop.crosscheck.published_models import PERIODS_AHEAD, published_draws, published_program
from mrpop.crosscheck.subset import described, subset
from mrpop.dataset import Dataset, Events, Flows
from mrpop.fit.components import TABLES, Fit, component_table, fit_model
from mrpop.fit.events import EventModel
from mrpop.published.counts import event_counts, flow_counts
from mrpop.published.fits import PublishedFit
from mrpop.settings import Project
from mrpop.settings.judgement import Judgement
from mrpop.streams import stream

DEFAULT_NOTE = (
    "For the default models, JAGS checks the logarithm of each parameter, the log rates of the first and "
    f"last period, and the forecast of every term {YEARS_AHEAD} years on. It is given mrpop's bases over "
    "age and region. Shock years and breaks are left out, as is what the projection adds to the terms: "
    "drift, single ages, annual rates from transitions, and the correlation of immigration with emigration."
)
PUBLISHED_NOTE = (
    "For the published models, JAGS checks the logarithm of each standard deviation, the persistence, and "
    f"the mean log rates of the first and last period and of {PERIODS_AHEAD} periods on."
)


@dataclass(frozen=True)
class Prepared:
    """mrpop's side of a check, and the JAGS program that should give the same."""

    name: str
    draws: dict[str, Floats]
    """[chain, draw, ...], by the name of the node."""
    program: Program
    labels: Labels
    notes: tuple[str, ...]


def check_component(
    name: str, dataset: Dataset, project: Project, say: Callable[[str], None] = lambda _: None
) -> Crosscheck:
    prepared = prepare_check(name, dataset, project, say)
    say("sampling in JAGS")
    return compare_with_jags(prepared, project)


def prepare_check(
    name: str, dataset: Dataset, project: Project, say: Callable[[str], None] = lambda _: None
) -> Prepared:
    """Fit the project's default or published model of a component to the subset."""
    table = subset(component_table(name, dataset, project), project.crosscheck)
    if isinstance(table, Flows):
        dataset, counts = replace(dataset, internal_migration=table), flow_counts(table)
    else:
        dataset, counts = replace(dataset, events={TABLES[name]: table}), event_counts(table)
    unmarked = project.model_copy(update={"judgement": Judgement()})
    fit, random = fit_model(name, dataset, unmarked, say), stream(project, "crosscheck", name)
    labels = _labels(table, counts.origins, counts.destinations)
    if isinstance(fit, Fit):
        if isinstance(fit.model, EventModel):
            counts = replace(counts, exposure=fit.model.exposure)
        draws, program, note = (
            default_draws(fit, counts, random),
            default_program(fit.model, counts),
            DEFAULT_NOTE,
        )
    else:
        assert isinstance(fit, PublishedFit)
        draws, program, note = (
            published_draws(fit, random),
            published_program(name, fit.model),
            PUBLISHED_NOTE,
        )
        labels["log_spread"] = [fit.model.variance_names]
    notes = [note, f"{name} was checked, with counts rounded to whole numbers, on {described(table)}."]
    if not fit.diagnostics.passed:
        notes.append(f"mrpop's fit of {name} to this subset fell short of the convergence gate.")
    by_node = {node: by_chain(values, project.sampling.chains) for node, values in draws.items()}
    return Prepared(name, by_node, program, labels, tuple(notes))


def compare_with_jags(prepared: Prepared, project: Project) -> Crosscheck:
    seed = int(stream(project, "jags", prepared.name).integers(2**31))
    place = f"The cross-check of {prepared.name}"
    theirs = jags_draws(prepared.program, list(prepared.draws), project.crosscheck, seed, place)
    sides = _compared(prepared.draws), _compared(theirs)
    return compare_draws(prepared.name, *sides, "jags", labels=prepared.labels, notes=prepared.notes)


def _compared(draws: dict[str, Floats]) -> dict[str, Floats]:
    """Positive parameters as logarithms, whose tails are light; and only the first and last periods."""
    compared = {}
    for node, values in draws.items():
        if values.ndim == 2 and node != "persistence":
            compared[f"log {node}"] = np.log(values)
        else:
            compared[node] = values[:, :, [0, -1]] if node == "log_rate" else values
    return compared


def _labels(
    table: Events | Flows, origins: np.ndarray, destinations: np.ndarray
) -> dict[str, list[list[str]]]:
    regions, sexes, ages, ends = (table.exposure[name].values for name in ("region", "sex", "age", "period"))
    rows = [
        f"{regions[origin]} to {regions[destination]}" if origin != destination else str(regions[origin])
        for origin, destination in zip(origins, destinations, strict=True)
    ]
    cells = [f"{sex} {age}" for sex in sexes for age in ages]
    return {"log_rate": [[f"{ends[0]:g}", f"{ends[-1]:g}"], rows, cells], "forecast": [rows, cells]}
