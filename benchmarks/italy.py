"""Minimum effective draws per CPU second for Italy's M1, by mrpop's NUTS and by JAGS.

    OPENBLAS_NUM_THREADS=1 .venv/bin/python benchmarks/italy.py [DATA]

Each program runs two chains on one core, and its time includes its warm-up. mrpop's also includes the search
for the mode; JAGS is given mrpop's draws to start from. The minimum is taken twice: over all the paper's
parameters, and over what the data identify (the scales, tempos, time effects and last log means), which
spares JAGS the directions in which the terms overlap.
"""

import sys
import time
from pathlib import Path

import arviz as az
import numpy as np
import xarray as xr

import mrpop
from mrpop.core.results import silent
from mrpop.r.jags import run_jags
from mrpop.sampling.density import centre, compile_density
from mrpop.sampling.nuts import Nuts
from mrpop.sampling.sampler import ACCEPTANCE
from mrpop.studies.flows.check import flow_program
from mrpop.studies.flows.model import TRENDS, FlowModel
from mrpop.studies.methods import prepared

CHAINS, JAGS_DRAWS = 2, 1000
NODES = ["scale", "age", "origin", "destination", "corridor"]
NODES += ["corridor_tempo", "corridor_time", "corridor_precision"]


def as_named_in_mrpop(draws):
    return {
        "scales": draws["scale"],
        "age": draws["age"],
        "ends": np.concatenate([draws["origin"], draws["destination"]], axis=2),
        "corridor": draws["corridor"],
        "tempo": draws["corridor_tempo"],
        "time": draws["corridor_time"][:, :, None, :-1],
        "tempo_scales": draws["corridor_precision"][..., :1] ** -0.5,
        "time_scales": draws["corridor_precision"][..., 1:] ** -0.5,
    }


def report(name, model, draws, compiling, sampling):
    """`draws` are [chain, draw, ...]."""
    flat = xr.Dataset(
        {
            key: (("draw", f"{key}_row", f"{key}_column")[: v.ndim - 1], np.concatenate(v))
            for key, v in draws.items()
        }
    )
    last = model.log_mean(flat, flat["time"].values[..., -1])
    draws = draws | {"time": draws["time"][..., 1:], "last": last.reshape(CHAINS, -1, *last.shape[1:])}
    ess = {key: float(az.ess(az.convert_to_dataset(values))["x"].min()) for key, values in draws.items()}
    identified = min(value for key, value in ess.items() if key not in ("age", "ends", "corridor"))
    print(
        f"{name:10} compile {compiling:5.1f} s   sample {sampling:5.1f} s   "
        f"all: ESS {min(ess.values()):5.0f}, {min(ess.values()) / sampling:6.1f}/s   "
        f"identified: ESS {identified:5.0f}, {identified / sampling:6.1f}/s",
        flush=True,
    )
    return flat


def main():
    study = mrpop.load_study(Path(__file__).parents[1] / "examples" / "italy", *map(Path, sys.argv[1:]))
    table, _ = prepared(mrpop.read_study_tables(study), study)
    started = time.process_time()
    compile_density(FlowModel(table, TRENDS["M1"]).build())
    compiled, model, random = time.process_time(), FlowModel(table, TRENDS["M1"]), np.random.default_rng(1)
    density, mode = centre(compile_density(model.build()))
    chains, sampler = (
        np.empty((CHAINS, study.sampling.draws, density.size)),
        Nuts(density, mode, CHAINS, random),
    )
    print(
        "Divergences:",
        sum(sampler.run(chains, range(chains.shape[1]), study.sampling.tune, ACCEPTANCE[0], silent)),
    )
    seconds = time.process_time() - compiled
    named = [[density.quantities(position) for position in chain] for chain in chains]
    draws = {key: np.array([[draw[key] for draw in chain] for chain in named]) for key in named[0][0]}
    ours = report("mrpop", model, draws, compiled - started, seconds)
    programs = [flow_program(model, ours.isel(draw=draw)) for draw in (0, -1)]
    for glm in (False, True):
        options = {"tune": 300, "draws": JAGS_DRAWS, "glm": glm, "starts": [each.starts for each in programs]}
        run = run_jags(programs[0].text, programs[0].data, NODES, **options)
        draws = as_named_in_mrpop(run.draws)
        report("JAGS, glm" if glm else "JAGS", model, draws, run.compile_seconds, run.sampling_seconds)


if __name__ == "__main__":
    main()
