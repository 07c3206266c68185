"""JAGS programs, put together from the pieces in the folder `jags`, and run against mrpop's draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from math import ceil
from string import Template
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.results import Crosscheck, Diagnostics, Say, silent
from mrpop.crosscheck.comparison import Labels, by_chain, compare_draws, fewest_effective
from mrpop.machine.random_streams import stream
from mrpop.models.rates.counts import Counts
from mrpop.models.terms.priors import LogNormal
from mrpop.r.jags import run_jags
from mrpop.settings.project import Project

WANTED_EFFECTIVE = 150
LONGEST = 10
"""How many times longer the second run may be."""


@dataclass(frozen=True)
class Program:
    """Statements with their data and initial values. Programs add up."""

    statements: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)
    starts: Mapping[str, Any] = field(default_factory=dict)

    def __add__(self, other: "Program") -> "Program":
        data, starts = {**self.data, **other.data}, {**self.starts, **other.starts}
        return Program(self.statements + other.statements, data, starts)

    @property
    def text(self) -> str:
        return f"model {{\n{self.statements}}}\n"


@dataclass(frozen=True)
class Twin:
    """A model's draws in mrpop, and the JAGS program that should give the same."""

    fit: Diagnostics
    """Of mrpop's chains. It names the model."""
    draws: Mapping[str, Floats]
    """[draw, ...], by the name of the node."""
    program: Program
    labels: Labels
    notes: tuple[str, ...] = ()
    compared: Callable[[str, Floats], tuple[str, Floats]] = lambda node, draws: (node, draws)
    """Takes a node's draws [chain, draw, ...] to the quantity that is compared, with its name."""


def piece(name: str, package: str = "mrpop.crosscheck", /, **values: object) -> str:
    text = files(package).joinpath("jags", f"{name}.jags").read_text(encoding="utf-8")
    return Template(text).substitute(values)


def log_normal_priors(prefix: str, priors: Mapping[str, LogNormal]) -> str:
    return "".join(
        f"{prefix}_{name} ~ dlnorm({np.log(prior.median):.17g}, {prior.spread**-2:.17g})\n"
        for name, prior in priors.items()
    )


def layout(counts: Counts) -> Program:
    """The sizes of a table, and where each of its known cells lies."""
    period, row, cell = np.add(np.nonzero(counts.known), 1)
    sex, age = np.add(np.divmod(np.arange(counts.count.shape[2]), len(counts.ages)), 1)
    sizes = dict(zip(("periods", "rows", "cells"), counts.count.shape, strict=True))
    sizes |= {"regions": counts.regions, "ages": len(counts.ages), "known": len(period)}
    places = {"period": period, "row": row, "cell": cell, "sex": sex, "age": age}
    return Program(data=sizes | places | {"o": counts.origins + 1, "d": counts.destinations + 1})


def poisson_counts(counts: Counts) -> Program:
    """The known cells' counts and exposures."""
    given = {"count": counts.count[counts.known], "log_exposure": counts.log_exposure[counts.known]}
    if not (suppressed := counts.suppressed[counts.known]).any():
        return Program(data=given)
    hidden = np.flatnonzero(suppressed) + 1
    censored = {"hidden": hidden, "below": 0 * hidden, "limit": counts.limit}
    starts = {"count": np.where(suppressed, counts.limit // 3, np.nan)}
    return Program(piece("suppressed_counts"), given | censored, starts)


def check_twin(twin: Twin, project: Project, say: Say = silent) -> Crosscheck:
    """Sample in JAGS, and compare. If its draws are worth too few, its chains are run again for longer."""
    name = twin.fit.model

    def sample(thin: int) -> dict[str, Floats]:
        return run_jags(
            twin.program.text,
            twin.program.data,
            list(twin.draws),
            tune=500 * ceil(thin / 3),
            draws=project.crosscheck.iterations,
            thin=thin,
            seed=int(stream(project, "jags", name).integers(2**31)),
            starts=twin.program.starts,
            glm=True,
            seconds=project.crosscheck.time_limit,
            place=f"The cross-check of {name}",
        ).draws

    say(f"sampling {name} in JAGS")
    if (effective := fewest_effective(theirs := sample(1))) < WANTED_EFFECTIVE:
        theirs = sample(min(ceil(2 * WANTED_EFFECTIVE / effective), LONGEST))
    ours = {node: by_chain(draws, project.sampling.chains) for node, draws in twin.draws.items()}
    mine, other = (dict(twin.compared(node, side[node]) for node in ours) for side in (ours, theirs))
    doubts = [] if twin.fit.passed else [f"mrpop's fit of {name} fell short of the convergence gate."]
    return compare_draws(name, mine, other, labels=twin.labels, notes=[*twin.notes, *doubts])
