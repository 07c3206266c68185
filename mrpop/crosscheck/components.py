"""Fitting one component's model twice, in mrpop and in JAGS."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset, Events, Flows
from mrpop.core.results import Say, silent
from mrpop.crosscheck.comparison import Crosscheck, Labels, by_chain, compare_draws
from mrpop.crosscheck.default_models import YEARS_AHEAD, default_draws, default_program
from mrpop.crosscheck.net_models import check_net
from mrpop.crosscheck.programs import Program, jags_draws
from mrpop.crosscheck.published_models import PERIODS_AHEAD, published_draws, published_program
from mrpop.crosscheck.subset import described, subset
from mrpop.machine.random_streams import stream
from mrpop.models.default.events import EventModel
from mrpop.models.default.posterior import Posterior
from mrpop.models.kinds import fit_model
from mrpop.models.published.fit import PublishedFit
from mrpop.models.rates.component import TABLES, Component
from mrpop.models.rates.counts import Counts, event_counts, flow_counts
from mrpop.settings.judgement import Judgement
from mrpop.settings.project import Project

DEFAULT_NOTE = (
    "For the default models, JAGS checks the logarithm of each parameter, the log rates of the first and "
    f"last period, and the forecast of every term {YEARS_AHEAD} years on. It is given mrpop's bases over "
    "age and region. Shock years and breaks are left out, as is what the projection adds to the terms: "
    "floors, limits, the settling of fertility, drift, single ages, annual rates from transitions, "
    "the pull towards extrapolated shares, and the correlation of immigration with emigration."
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


def check_component(name: str, dataset: Dataset, project: Project, say: Say = silent) -> Crosscheck:
    if name in dataset.net:
        return check_net(name, dataset, project, say)
    prepared = prepare_check(name, dataset, project, say)
    say("sampling in JAGS")
    return compare_with_jags(prepared, project)


def prepare_check(name: str, dataset: Dataset, project: Project, say: Say = silent) -> Prepared:
    """Fit the project's default or published model of a component to the subset."""
    table = subset(Component(name, dataset, project).table, project.crosscheck)
    if isinstance(table, Flows):
        dataset, counts = replace(dataset, internal_migration=table), flow_counts(table)
    else:
        dataset, counts = replace(dataset, events={TABLES[name]: table}), event_counts(table)
    unmarked = project.model_copy(update={"judgement": Judgement()})
    fit, random = fit_model(name, dataset, unmarked, say), stream(project, "crosscheck", name)
    labels = _labels(table, counts.origins, counts.destinations)
    translate = IN_JAGS[getattr(project.models, name).specification]
    draws, program, more, note = translate(name, fit, counts, random)
    labels |= more
    notes = [note, f"{name} was checked, with counts rounded to whole numbers, on {described(table)}."]
    if fit.diagnostics and not fit.diagnostics.passed:
        notes.append(f"mrpop's fit of {name} to this subset fell short of the convergence gate.")
    by_node = {node: by_chain(values, project.sampling.chains) for node, values in draws.items()}
    return Prepared(name, by_node, program, labels, tuple(notes))


Translation = tuple[dict[str, Floats], Program, dict[str, list[list[str]]], str]
"""mrpop's draws, the JAGS program, further labels, and a note for the reader."""


def _default(name: str, fit: Posterior, counts: Counts, random: np.random.Generator) -> Translation:
    if isinstance(fit.model, EventModel):
        counts = replace(counts, exposure=fit.model.exposure)
    return default_draws(fit, counts, random), default_program(fit.model, counts), {}, DEFAULT_NOTE


def _published(name: str, fit: PublishedFit, counts: Counts, random: np.random.Generator) -> Translation:
    labels = {"log_spread": [list(fit.model.variance_names)]}
    return published_draws(fit, random), published_program(name, fit.model), labels, PUBLISHED_NOTE


IN_JAGS: dict[str, Callable[..., Translation]] = {"default": _default, "published": _published}
"""The kinds of model that have a twin in JAGS."""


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
