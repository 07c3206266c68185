"""JAGS programs, put together from the pieces in the folder `jags`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from math import ceil
from string import Template
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.crosscheck.comparison import fewest_effective
from mrpop.models.rates.counts import Counts
from mrpop.r.jags import run_jags
from mrpop.settings.own_models import CrosscheckSettings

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


def piece(name: str, package: str = "mrpop.crosscheck", /, **values: object) -> str:
    text = files(package).joinpath("jags", f"{name}.jags").read_text(encoding="utf-8")
    return Template(text).substitute(values)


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


def jags_draws(
    program: Program, monitor: list[str], settings: CrosscheckSettings, seed: int, place: str
) -> dict[str, Floats]:
    """Draws [chain, draw, ...]. If they are worth too few, the chains are run again for longer."""

    def run(thin: int) -> dict[str, Floats]:
        return run_jags(
            program.text,
            program.data,
            monitor,
            tune=500 * ceil(thin / 3),
            draws=settings.iterations,
            thin=thin,
            seed=seed,
            starts=program.starts,
            glm=True,
            seconds=settings.time_limit,
            place=place,
        ).draws

    draws = run(1)
    effective = fewest_effective(draws)
    return (
        draws if effective >= WANTED_EFFECTIVE else run(min(ceil(2 * WANTED_EFFECTIVE / effective), LONGEST))
    )
