"""Fitting one component's model twice, in mrpop and in JAGS."""

from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset, Events, Flows
from mrpop.core.results import Say, silent
from mrpop.crosscheck.default_models import YEARS_AHEAD, default_draws, default_program
from mrpop.crosscheck.programs import Twin
from mrpop.crosscheck.published_models import PERIODS_AHEAD, published_draws, published_program
from mrpop.crosscheck.subset import described, subset
from mrpop.machine.random_streams import stream
from mrpop.models.default.events import EventModel
from mrpop.models.default.posterior import Posterior
from mrpop.models.kinds import fit_model
from mrpop.models.published.fit import PublishedFit
from mrpop.models.rates.component import TABLES, Component
from mrpop.models.rates.counts import event_counts, flow_counts
from mrpop.settings.judgement import Judgement
from mrpop.settings.project import Project

DEFAULT_NOTE = (
    "For the default models, JAGS checks the logarithm of each parameter, the log rates of the first and "
    f"last period, and the forecast of every term {YEARS_AHEAD} years on. It is given mrpop's bases over "
    "age and region. Shock years and breaks are left out, as is what the projection adds to the terms: "
    "floors, limits, the settling of fertility, local patterns, single ages, annual rates from transitions, "
    "the pull towards extrapolated shares, and the correlation of immigration with emigration."
)
PUBLISHED_NOTE = (
    "For the published models, JAGS checks the logarithm of each standard deviation, the persistence, and "
    f"the mean log rates of the first and last period and of {PERIODS_AHEAD} periods on."
)
IN_JAGS = ("default", "published")
"""The kinds of model that have a twin in JAGS."""


def component_twin(name: str, dataset: Dataset, project: Project, say: Say = silent) -> Twin:
    """Fit the project's default or published model of a component to the subset."""
    table = subset(Component(name, dataset, project).table, project.crosscheck)
    if isinstance(table, Flows):
        dataset, counts = replace(dataset, internal_migration=table), flow_counts(table)
    else:
        dataset, counts = replace(dataset, events={TABLES[name]: table}), event_counts(table)
    unmarked = project.model_copy(update={"judgement": Judgement()})
    fit, random = fit_model(name, dataset, unmarked, say), stream(project, "crosscheck", name)
    labels = _labels(table, counts.origins, counts.destinations)
    note = f"{name} was checked, with counts rounded to whole numbers, on {described(table)}."
    if isinstance(fit, PublishedFit):
        labels["log_spread"] = [list(fit.model.variance_names)]
        draws, program = published_draws(fit, random), published_program(name, fit.model)
        return Twin(fit.diagnostics, draws, program, labels, (PUBLISHED_NOTE, note), _compared)
    assert isinstance(fit, Posterior)
    if isinstance(fit.model, EventModel):
        counts = replace(counts, exposure=fit.model.exposure)
    draws = default_draws(fit, Component(name, dataset, unmarked), counts, random)
    program = default_program(fit.model, counts, project.constants)
    return Twin(fit.diagnostics, draws, program, labels, (DEFAULT_NOTE, note), _compared)


def _compared(node: str, draws: Floats) -> tuple[str, Floats]:
    """Positive parameters as logarithms, whose tails are light; and only the first and last periods."""
    if draws.ndim == 2 and node != "persistence":
        return f"log {node}", np.log(draws)
    return node, draws[:, :, [0, -1]] if node == "log_rate" else draws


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
