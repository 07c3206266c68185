"""Effective draws per CPU second, against JAGS, for the published model of New Zealand's migration.

    python benchmarks/jags.py [JAGS iterations for each chain] [glm]

Both fit the whole table, with counts rounded to whole numbers, in two chains on one core. The effective
size is the least bulk ESS over what both identify: the standard deviations, the persistence, and the mean
log rates of the last period in every 20th cell. Warm-up is charged to both. JAGS is spared its long climb:
it starts from draws of mrpop's posterior.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import arviz as az
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import mrpop
from mrpop.crosscheck.comparison import by_chain
from mrpop.crosscheck.programs import Program, piece
from mrpop.crosscheck.published_models import published_program
from mrpop.models.published.bilinear import bilinear_model
from mrpop.models.published.priors import continued
from mrpop.models.rates.counts import flow_counts
from mrpop.r.jags import run_jags
from mrpop.sampling.density import compile_density
from mrpop.sampling.sampler import sampled
from mrpop.settings.models import SamplingSettings

COMPONENT, CHAINS, EVERY = "internal_migration", 2, 20
WATCHED = "for (i in 1:length(at_row)) { watched[i] <- log_rate[periods, at_row[i], at_cell[i]] }\n"
CENTRED = """for (i in 1:known) {
  log_cell_rate[i] ~ dnorm(log_rate[period[i], row[i], cell[i]], precision[1])
  count[i] ~ dpois(exp(log_exposure[i] + log_cell_rate[i]))
}
"""
"""Equations 1 and 2 as printed. Without its `glm` module, JAGS mixes best this way."""


def least_ess(draws):
    flat = np.concatenate([array.reshape(*array.shape[:2], -1) for array in draws], axis=-1)
    return float(az.ess(xr.Dataset({"x": (("chain", "draw", "element"), flat)}))["x"].min())


def start_at(model, draw):
    """Initial values for JAGS from one draw of mrpop's."""
    counts, ages = model.counts, len(model.counts.ages)
    starts = {
        "precision": 1 / draw["variances"].values[0],
        "persistence": draw["persistence"].item(),
        "intercept": draw["intercept"].item(),
        "vector": draw["loading"].values[0],
        "course": np.r_[np.nan, draw["time"].values[0, 1:], [np.nan] * 3],
        "OD": draw["level"].values[0] - draw["level"].values.mean(),
    }
    ends = [model.by_region(draw, end)[0].reshape(counts.regions, 2, ages) for end in (False, True)]
    by_age = [end.mean(axis=1) + draw["level"].values.mean() / 2 for end in ends]
    by_sex = [end.mean(axis=2) - end.mean(axis=(1, 2))[:, None] for end in ends]
    for name, (origin, destination) in (("A", by_age), ("S", by_sex)):
        shared = (origin.mean(axis=0) + destination.mean(axis=0)) / 2
        starts |= {name: shared, f"O{name}": origin - origin.mean(axis=0) + shared}
        starts[f"D{name}"] = destination - destination.mean(axis=0) + shared
    return starts


def main(iterations, glm):
    project = mrpop.load_project(Path(__file__).parents[1] / "examples" / "wisniowski-raymer")
    counts = flow_counts(mrpop.prepare_dataset(mrpop.read_tables(project), project).internal_migration)
    model = bilinear_model(COMPONENT, replace(counts, count=counts.count.round()))
    rows, cells = (index.ravel()[::EVERY] for index in np.indices(counts.count.shape[1:]))
    random = np.random.default_rng(1)

    started = time.process_time()
    density = compile_density(model.build())
    density(np.zeros(density.size))
    compiled = time.process_time()
    settings = SamplingSettings(method="nuts", chains=CHAINS, draws=500, attempts=1)
    posterior, _ = sampled(COMPONENT, model.build, settings, random, lambda _: None)
    seconds = time.process_time() - compiled
    mean = model.mean(posterior, continued(posterior, 0, None)[:, -1:])[:, 0]
    ours = [posterior["variances"].values, posterior["persistence"].values, mean[:, rows, cells]]
    speed = report("mrpop", compiled - started, seconds, least_ess([by_chain(part, CHAINS) for part in ours]))

    program = published_program(COMPONENT, model)
    if not glm:
        program = replace(program, statements=program.statements.replace(piece("published_counts"), CENTRED))
    program += Program(WATCHED, {"at_row": rows + 1, "at_cell": cells + 1})
    starts = []
    for chain in range(CHAINS):
        draw = posterior.isel(draw=[chain])
        noise = np.sqrt(draw["variances"].values[0, 0]) * random.normal(size=counts.known.sum())
        cell = model.mean(draw, continued(draw, 0, None))[0][counts.known] + noise
        starts.append(
            {
                **program.starts,
                **start_at(model, draw),
                **({"noise": noise} if glm else {"log_cell_rate": cell}),
            }
        )
    monitor = ["precision", "persistence", "watched"]
    run = run_jags(
        program.text,
        program.data,
        monitor,
        tune=iterations // 5,
        draws=iterations,
        starts=starts,
        glm=glm,
        seconds=1e5,
    )
    name = "JAGS with glm" if glm else "JAGS"
    theirs = report(name, run.compile_seconds, run.sampling_seconds, least_ess(run.draws.values()))
    print(f"Ratio: {speed / theirs:.0f}")


def report(name, compiling, sampling, ess):
    seconds = f"compiling {compiling:.1f} s, sampling {sampling:.1f} s"
    print(f"{name}: {seconds}, least ESS {ess:.1f}, {ess / sampling:.3g} a second", flush=True)
    return ess / sampling


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000, glm="glm" in sys.argv[2:])
