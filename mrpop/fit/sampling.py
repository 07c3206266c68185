"""Sampling with NUTS until the convergence gate is passed."""

import time
from collections.abc import Callable

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from mrpop.arrays import Floats
from mrpop.fit.density import Density, centre, compile_density
from mrpop.results import Diagnostics
from mrpop.settings import SamplingSettings

KEPT_DRAWS = 1000
ACCEPTANCE = (0.85, 0.95, 0.99)
"""The target for the first attempt, and after each attempt that diverges."""


def sample(
    name: str,
    model: pm.Model,
    settings: SamplingSettings,
    random: np.random.Generator,
    say: Callable[[str], None],
) -> tuple[xr.Dataset, Diagnostics]:
    """Draws of a model's named quantities, evenly thinned, and the diagnostics of all its chains.

    Chains that fall short of the gate run on from where they stopped. Chains that diverge are started
    afresh with smaller steps.
    """
    started = time.perf_counter()
    say("compiling")
    density, mode = centre(compile_density(model))
    chains = np.empty((settings.chains, 0, density.size))
    starts = mode + random.normal(size=(settings.chains, density.size))
    divergences = retreats = 0
    for attempt in range(1, settings.attempts + 1):
        if divergences:
            chains, retreats = chains[:, :0], min(retreats + 1, len(ACCEPTANCE) - 1)
        runs = []
        for number, start in enumerate(starts, 1):
            say(f"{'sampling' if attempt == 1 else 'sampling further'}, chain {number} of {settings.chains}")
            runs.append(_chain(density, start, settings, ACCEPTANCE[retreats], int(random.integers(2**63))))
        chains = np.concatenate([chains, [positions for positions, _ in runs]], axis=1)
        divergences = sum(count for _, count in runs)
        say("checking convergence")
        diagnostics = diagnose(name, chains, divergences, started)
        if diagnostics.passed:
            break
        starts = chains[:, -1]
    return _posterior(density, chains), diagnostics


def _chain(
    density: Density, start: Floats, settings: SamplingSettings, acceptance: float, seed: int
) -> tuple[Floats, int]:
    """One chain's positions [draw, parameter] and its number of divergences."""
    compiled = from_pyfunc(
        density.size,
        lambda: density,
        lambda *_: lambda position: {"position": position.copy()},
        [np.dtype("float64")],
        [(density.size,)],
        ["position"],
        make_initial_point_fn=lambda _: start.copy(),
    )
    trace = nutpie.sample(
        compiled,
        chains=1,
        tune=settings.tune,
        draws=settings.draws,
        seed=seed,
        target_accept=acceptance,
        save_warmup=False,
        progress_bar=False,
    )
    return trace.posterior["position"].values[0], int(trace.sample_stats["diverging"].sum())


def diagnose(name: str, chains: Floats, divergences: int, started: float) -> Diagnostics:
    """The worst rank-normalised R-hat and effective sample sizes in `chains` [chain, draw, parameter]."""
    draws = xr.Dataset({"position": (("chain", "draw", "parameter"), chains)})
    return Diagnostics(
        model=name,
        max_rhat=float(np.max(az.rhat(draws)["position"].values)),
        min_ess_bulk=float(np.min(az.ess(draws, method="bulk")["position"].values)),
        min_ess_tail=float(np.min(az.ess(draws, method="tail")["position"].values)),
        divergences=divergences,
        draws=chains.shape[0] * chains.shape[1],
        seconds=time.perf_counter() - started,
    )


def _posterior(density: Density, chains: Floats) -> xr.Dataset:
    """Thin to `KEPT_DRAWS`, taking the chains in turn so that any first few draws represent them all."""
    kept = np.unique(np.linspace(0, chains.shape[1] - 1, -(-KEPT_DRAWS // len(chains))).astype(int))
    draws = [density.deterministics(chain[index]) for index in kept for chain in chains]
    arrays = {
        name: np.array([draw[name] for draw in draws]) for name in draws[0] if not name.endswith("_width")
    }
    return xr.Dataset(
        {
            name: (("draw", f"{name}_row", f"{name}_column")[: array.ndim], array)
            for name, array in arrays.items()
        }
    )
