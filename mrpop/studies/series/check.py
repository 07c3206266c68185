"""The autoregressions in JAGS, with the precision sampled, and forecasts as unobserved years."""

import numpy as np

from mrpop.core.results import Say
from mrpop.crosscheck.comparison import Crosscheck, Labels, by_chain, combined, compare_draws
from mrpop.crosscheck.programs import Program, piece
from mrpop.machine.random_streams import stream
from mrpop.models.series.model import SeriesFit, fit_series
from mrpop.r.jags import run_jags
from mrpop.settings.study import Study
from mrpop.studies.results import jags_options
from mrpop.studies.series.data import Prepared

STEPS = 3
"""Further ahead, the tails of a forecast are too heavy for its mean to settle."""

_AR = {"shocks": "dnorm(centre[t, 1], precision)", "prior": "dgamma(0.5, scatter / 2)"}
_VAR = {"shocks": "dmnorm(centre[t, ], precision)", "prior": "dwish(scatter, series)"}


def crosscheck(prepared: Prepared, study: Study, say: Say) -> Crosscheck:
    checks = []
    for series, models in prepared.models.items():
        for name, model in models.items():
            label = f"{series}: {name}"
            fit = fit_series(label, model, study.sampling, stream(study.shared, label), say)
            say(f"{label}: sampling in JAGS")
            checks.append(check_series(label, fit, study, stream(study.shared, "crosscheck", label)))
    return combined(checks)


def check_series(name: str, fit: SeriesFit, study: Study, random: np.random.Generator) -> Crosscheck:
    model, settings = fit.model, study.sampling
    years = model.series.index[0] + np.arange(len(model.series) + STEPS)
    placed = np.zeros((*model.sd.shape, len(model.free[0])))
    placed[*model.free, np.arange(placed.shape[2])] = 1
    data = {
        "x": model.series.reindex(years).to_numpy(),
        "fixed": model.fixed_regressors(years),
        "placed": placed,
        "prior_mean": model.mean[model.free],
        "prior_precision": np.diag(model.sd[model.free] ** -2.0),
        "scatter": model.scatter,
        "years": len(years),
        "steps": STEPS,
        "regressors": len(placed),
        "series": len(model.scatter),
    }
    ours = {key: fit.posterior[key].values for key in ("coefficients", "precision")}
    ours["forecast"] = fit.forecast(STEPS, random)
    program = Program(piece("series", "mrpop.studies", **(_AR if len(model.scatter) == 1 else _VAR)))
    run = run_jags(program.text, data, list(ours), thin=2, **jags_options(study, random, longer=2))
    equations = list(model.series.columns)
    labels: Labels = {
        "coefficients": [
            [f"{equations[s]} on {model.regressors[r]}" for r, s in zip(*model.free, strict=True)]
        ],
        "precision": [equations, equations],
        "forecast": [list(years[-STEPS:])],
    }
    chains = {key: by_chain(draws, settings.chains) for key, draws in ours.items()}
    return compare_draws(name, chains, run.draws, labels=labels)
