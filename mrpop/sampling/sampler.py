"""Sampling until the convergence gate is passed."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from mrpop.core.arrays import Floats
from mrpop.core.results import MIN_ESS, Diagnostics, Say
from mrpop.sampling.convergence import diagnose
from mrpop.sampling.density import Density, centre, compile_density
from mrpop.sampling.hamiltonian import Hamiltonian
from mrpop.sampling.nuts import Nuts
from mrpop.settings.models import SamplingSettings

KEPT_DRAWS = 1000
ACCEPTANCE = (0.85, 0.95, 0.99)
"""The target for the first attempt, and after each attempt that diverges."""
LARGEST_IN_DOUBLE = 20_000
"""The posterior of a model with more parameters is kept in single precision."""


def sampled(
    name: str,
    build: Callable[[], pm.Model],
    settings: SamplingSettings,
    random: np.random.Generator,
    say: Say,
    workers: int | None = None,
) -> tuple[xr.Dataset, Diagnostics]:
    """Draws of a model's named quantities, evenly thinned, and the diagnostics of all its chains.

    Unless the settings ask for NUTS, they come from the faster `Hamiltonian`, on up to `workers` threads. If
    that cannot pass the gate and more than one attempt is allowed, NUTS starts afresh.
    """
    started = time.perf_counter()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        say("finding the mode")
        density, mode = centre(compile_density(build()))
        shape = (settings.chains, settings.draws * settings.attempts, density.size)
        chains: Any = np.empty(shape, np.float32)  # it takes memory only as it is filled

        def attempts(sampler: Hamiltonian | Nuts, is_last: bool) -> tuple[int, Diagnostics | None]:
            """Chains that fall short run on from where they stopped, or afresh if they diverged."""
            length = retreats = 0
            for left in reversed(range(settings.attempts)):
                doing = f"{sampler.label} further" if length else sampler.label
                draws, target = range(length, length + settings.draws), ACCEPTANCE[retreats]
                found = sampler.run(chains, draws, settings.tune, target, lambda now: say(f"{doing}, {now}"))  # noqa: B023
                # One divergence fails an attempt, so only the last of all goes on after it.
                final = is_last and not left
                if (divergences := sum(found) if final else int(any(found))) and not final:
                    length, retreats = 0, min(retreats + 1, len(ACCEPTANCE) - 1)
                    continue
                length += settings.draws
                say("checking convergence")
                diagnostics = diagnose(name, chains, divergences, started, length, workers)
                if diagnostics.passed or final:
                    return length, diagnostics
                if not is_last and not diagnostics.min_ess_bulk * (1 + 4 * left) > MIN_ESS:
                    break
            return 0, None

        diagnostics = None
        if settings.method != "nuts":
            fast = Hamiltonian(density, mode, settings.chains, random, workers)
            length, diagnostics = attempts(fast, settings.attempts == 1)
        if diagnostics is None:
            length, diagnostics = attempts(Nuts(density, mode, settings.chains, random), True)
        assert diagnostics is not None
        return _posterior(density, chains, length), diagnostics


def _posterior(density: Density, chains: Floats, length: int) -> xr.Dataset:
    """Thin to `KEPT_DRAWS`, taking the chains in turn so that any first few draws represent them all."""
    kept = np.unique(np.linspace(0, length - 1, -(-KEPT_DRAWS // chains.shape[0])).astype(int))
    places = [(chain, int(index)) for index in kept for chain in range(chains.shape[0])]
    precision = np.float32 if density.size > LARGEST_IN_DOUBLE else float
    arrays: dict[str, Floats] = {}
    for draw, place in enumerate(places):
        for name, value in density.quantities(chains[place].astype(float)).items():
            if name not in arrays:
                arrays[name] = np.empty((len(places), *value.shape), precision if value.ndim else float)
            arrays[name][draw] = value
    return xr.Dataset({name: (_dimensions(name, array.ndim - 1), array) for name, array in arrays.items()})


def _dimensions(name: str, count: int) -> list[str]:
    return ["draw", *(f"{name}_{axis}" for axis in ("row", "column", *range(2, count))[:count])]
