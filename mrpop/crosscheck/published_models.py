"""The published models in JAGS, and what is compared with them.

JAGS has them as printed: with overlapping terms, and a noise for every cell that it samples.
"""

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.crosscheck.programs import Program, layout, piece, poisson_counts
from mrpop.models.published.fit import PublishedFit, PublishedModel
from mrpop.models.published.lognormal import LogNormalModel
from mrpop.models.published.priors import continued

PERIODS_AHEAD = 3


def published_program(component: str, model: PublishedModel) -> Program:
    counts, precisions = model.counts, len(model.variance_names)
    data = {
        "precisions": precisions,
        "ahead": PERIODS_AHEAD,
        "lowest": model.persistence.lowest,
        "persistence_precision": model.persistence.precision,
    }
    starts = {"precision": np.full(precisions, 30.0), "persistence": 0.5}
    program = layout(counts) + Program(piece("published_time"), data, starts)
    if isinstance(model, LogNormalModel):
        return program + _international(model)
    loadings = counts.count.shape[1 if model.loaded_rows else 2]
    statements = piece(f"published_{component}") + piece("published_loadings") + piece("published_counts")
    starts = {"vector": np.full(loadings, loadings**-0.5)}
    return program + Program(statements, {"loadings": loadings}, starts) + poisson_counts(counts)


def _international(model: LogNormalModel) -> Program:
    counts = model.counts
    observed = (np.log(counts.count + 1) - counts.log_exposure)[counts.known]
    program = Program(piece("published_international"), {"observed": observed, "centre": model.centre})
    if not (hidden := np.flatnonzero(counts.suppressed[counts.known])).size:
        return program
    bounds = model.bounds(counts.known & counts.suppressed)
    data = {"hidden": hidden + 1, "between": np.ones(len(hidden)), "bounds": bounds}
    return program + Program(piece("suppressed_rates"), data, {"RSA": np.median(model.log_rate, axis=0)})


def published_draws(fit: PublishedFit, random: np.random.Generator) -> dict[str, Floats]:
    """mrpop's draws [draw, ...] of the nodes that are compared, under their names in JAGS."""
    mean = fit.model.mean(fit.posterior, continued(fit.posterior, PERIODS_AHEAD, random))
    return {
        "log_spread": np.log(fit.posterior["variances"].values) / 2,
        "persistence": fit.posterior["persistence"].values,
        "log_rate": mean[:, :-PERIODS_AHEAD],
        "forecast": mean[:, -1],
    }
