"""An autoregression as the source of a component's national time effect in a projection."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mrpop.core.arrays import Floats, Integers, interpolation
from mrpop.core.findings import input_error
from mrpop.core.results import Diagnostics, Say
from mrpop.machine.random_streams import stream
from mrpop.models.series.model import SeriesFit, SeriesModel, fit_series, logarithms, series_model
from mrpop.models.terms.axes import Periods
from mrpop.settings.project import Project
from mrpop.settings.series import NationalSeriesSettings


def national_model(
    effect: Floats | None, periods: Periods, settings: NationalSeriesSettings, component: str
) -> SeriesModel:
    """The model of a time `effect` [period]. Dummies and covariates go by the year in which a period ends.

    With no effect yet, a stand-in lets the settings be checked before anything is fitted.
    """
    effect = np.sin(periods.ends**2) if effect is None else effect
    place = f"models.{component}.series"
    if component in ("fertility", "mortality"):
        raise input_error(
            "bad_setting", place, "only migration can follow this model.", "Remove the setting."
        )
    if periods.length != 1 or (np.diff(periods.ends) != 1).any():
        problem = "an autoregression needs a table with every year, and periods of one year."
        raise input_error("bad_setting", place, problem, "Remove the setting, or set `since`.")
    years = pd.Index(np.ceil(periods.ends).astype(int))
    covariates = {
        f"log {name}": logarithms(pd.Series(values), years, name, place)
        for name, values in settings.covariates.items()
    }
    series = pd.DataFrame({"time effect": pd.Series(effect, years)} | covariates)
    return series_model(series, settings.dummies, settings, place)


def fit_national(
    model: SeriesModel, component: str, project: Project, main: Diagnostics, say: Say
) -> tuple[SeriesFit, Diagnostics]:
    """The fit, and the worse of its diagnostics and those of the component's `main` model."""
    fit = fit_series("autoregression", model, project.sampling, stream(project, component, "series"), say)
    if len(fit.stationary) < fit.posterior.sizes["draw"] / 10:
        problem = "over nine tenths of the autoregression's posterior is explosive."
        remedy = "Give `priors.own_lag` a mean below 1, or leave out a covariate that trends."
        raise input_error("explosive_series", f"models.{component}.series", problem, remedy)
    own = fit.diagnostics
    return fit, replace(
        main,
        max_rhat=float(np.maximum(main.max_rhat, own.max_rhat)),
        min_ess_bulk=float(np.minimum(main.min_ess_bulk, own.min_ess_bulk)),
        min_ess_tail=float(np.minimum(main.min_ess_tail, own.min_ess_tail)),
        divergences=main.divergences + own.divergences,
        seconds=main.seconds + own.seconds,
    )


def national_paths(
    fit: SeriesFit, draws: Integers, ahead: Floats, normal: Floats, random: np.random.Generator | None
) -> Floats:
    """The effect [draw, year] at each of `ahead` years after the last period; with no `random`, its centre.

    `normal` [draw, year] gives the shocks to the effect itself. Over decades an explosive root would
    swamp a projection, so the prior is cut to the stationary models.
    """
    steps = int(np.ceil(ahead.max()))
    size = (len(draws), steps, len(fit.model.scatter))
    shocks = np.zeros(size) if random is None else random.normal(size=size)
    shocks[:, np.ceil(ahead).astype(int) - 1, 0] = normal
    paths = fit.paths(fit.stationary[draws % len(fit.stationary)], shocks)[..., 0]
    paths = np.column_stack([np.full(len(draws), fit.model.outcomes[-1, 0]), paths])
    return paths @ interpolation(ahead, range(steps + 1)).T
