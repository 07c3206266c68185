"""The autoregressions in JAGS, with the precision sampled, and forecasts as unobserved years."""

from collections.abc import Iterator

import numpy as np

from mrpop.core.results import Crosscheck
from mrpop.crosscheck.comparison import Labels
from mrpop.crosscheck.programs import Program, Twin, piece
from mrpop.models.series.model import SeriesFit
from mrpop.settings.study import SeriesSettings
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.series.data import Models
from mrpop.studies.series.study import fitted

STEPS = 3
"""Further ahead, the tails of a forecast are too heavy for its mean to settle."""

_AR = {"shocks": "dnorm(centre[t, 1], precision)", "prior": "dgamma(0.5, scatter / 2)"}
_VAR = {"shocks": "dmnorm(centre[t, ], precision)", "prior": "dwish(scatter, series)"}


def checks(every: Models, inquiry: Inquiry[SeriesSettings]) -> Iterator[Crosscheck]:
    for series, models in every.items():
        for name, model in models.items():
            fit = fitted(label := f"{series}: {name}", model, inquiry)
            yield inquiry.check(series_twin(fit, inquiry.stream("crosscheck", label)))


def series_twin(fit: SeriesFit, random: np.random.Generator) -> Twin:
    model = fit.model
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
    statements = piece("series", "mrpop.studies", **(_AR if len(model.scatter) == 1 else _VAR))
    equations = list(model.series.columns)
    labels: Labels = {
        "coefficients": [
            [f"{equations[s]} on {model.regressors[r]}" for r, s in zip(*model.free, strict=True)]
        ],
        "precision": [equations, equations],
        "forecast": [list(years[-STEPS:])],
    }
    return Twin(fit.diagnostics, ours, Program(statements, data), labels)
