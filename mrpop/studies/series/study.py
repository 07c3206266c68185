"""Fitting, comparing and averaging the models of each series, and trying other priors."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import norm

from mrpop.core.arrays import Floats, Integers
from mrpop.models.series.model import SeriesFit, SeriesModel, fit_series
from mrpop.settings.series import TrajectorySettings
from mrpop.settings.study import SeriesSettings
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.results import by_table, stacked, summarised
from mrpop.studies.series.comparison import averaged, leave_one_out, model_weights, sums_of_squares
from mrpop.studies.series.data import AVERAGE, EXPERT, Models
from mrpop.studies.series.data import prepare as prepare

PATHS_PER_DRAW = 10
RELIABLE_K = 0.7
MOVING_AVERAGE = 30
AS_GIVEN = "as given"
VARIANTS = {
    "tighter coefficients": (1 / 3, 1.0),
    "looser coefficients": (3.0, 1.0),
    "smaller shocks": (1.0, 1 / 3),
}
"""Factors on the priors' standard deviations of the coefficients, and on their guess at the shocks."""


def run(every: Models, inquiry: Inquiry[SeriesSettings]) -> dict[str, pd.DataFrame]:
    parts = {}
    variants = {AS_GIVEN: (1.0, 1.0)} | (VARIANTS if inquiry.settings.sensitivity else {})
    for series, models in every.items():
        fits = {}
        for (name, model), (variant, (coefficients, shocks)) in product(models.items(), variants.items()):
            label = f"{series}: {name}" + ("" if variant == AS_GIVEN else f", {variant}")
            varied = replace(model, sd=model.sd * coefficients, scatter=model.scatter * shocks**2)
            fits[name, variant] = fitted(label, varied, inquiry)
        parts[series] = _tables(series, fits, inquiry)
        for row in parts[series]["comparison"].query(f"max_pareto_k > {RELIABLE_K}").itertuples():
            problem = f"its leave-one-out score is unreliable (Pareto k is {row.max_pareto_k:.2f})."
            remedy = "One year stands out. If a shock explains it, give it a dummy."
            inquiry.warn("unreliable_loo", f"{series}: {row.model}", problem, remedy)
    return by_table(parts, "series")


def fitted(label: str, model: SeriesModel, inquiry: Inquiry[SeriesSettings]) -> SeriesFit:
    fit = fit_series(label, model, inquiry.study.sampling, inquiry.stream(label), inquiry.say)
    inquiry.fits.append((fit.posterior, fit.diagnostics))
    return fit


def _tables(
    series: str, variants: Mapping[tuple[str, str], SeriesFit], inquiry: Inquiry[SeriesSettings]
) -> dict[str, pd.DataFrame]:
    settings, random = inquiry.settings, inquiry.stream(series, "average")
    unit = "moves for each 1,000 people" if "population" in inquiry.tables else "moves"
    paths = {
        key: fit.forecast(settings.horizon, inquiry.stream(series, "forecast"), PATHS_PER_DRAW)
        for key, fit in variants.items()
    }
    scores = {key: leave_one_out(fit) for key, fit in variants.items()}
    fits = {name: fit for (name, variant), fit in variants.items() if variant == AS_GIVEN}
    past = next(iter(fits.values())).model.series.iloc[:, 0]
    years = past.index[-1] + 1 + np.arange(settings.horizon)

    pointwise = np.array([scores[name, AS_GIVEN][0] for name in fits])
    weights = model_weights(pointwise, random)
    behind = pointwise - pointwise[pointwise.sum(axis=1).argmax()]
    squares = np.array([sums_of_squares(fit) for fit in fits.values()])
    comparison = {
        "model": list(fits),
        "sum_of_squares": squares.mean(axis=1),
        "sum_of_squares_p2.5": np.quantile(squares, 0.025, axis=1),
        "sum_of_squares_p97.5": np.quantile(squares, 0.975, axis=1),
        "elpd_loo": pointwise.sum(axis=1),
        "elpd_difference": behind.sum(axis=1),
        "difference_se": behind.std(axis=1, ddof=1) * np.sqrt(behind.shape[1]),
        "max_pareto_k": [scores[name, AS_GIVEN][1].max() for name in fits],
        "weight": weights,
        "chance_stationary": [len(fit.stationary) / fit.posterior.sizes["draw"] for fit in fits.values()],
    }
    forecasts = {name: paths[name, AS_GIVEN] for name in fits}
    if len(fits) > 1:
        forecasts[AVERAGE] = averaged(list(forecasts.values()), weights, random)
    if series in settings.trajectories:
        forecasts[EXPERT] = expert_paths(past.iloc[-1], settings.trajectories[series], len(years), random)
    sensitivity = {
        key: _natural(draws[:, -1:], years[-1:]).assign(elpd_loo=scores[key][0].sum())
        for key, draws in paths.items()
    }
    return {
        "forecasts": stacked({name: _natural(draws, years) for name, draws in forecasts.items()}, "model"),
        "comparison": pd.DataFrame(comparison),
        "parameters": stacked({name: _parameters(fit) for name, fit in fits.items()}, "model"),
        "sensitivity": stacked(sensitivity, "model", "priors"),
        "observed": pd.DataFrame({"year": past.index, "value": np.exp(past.to_numpy()), "unit": unit}),
    }


def expert_paths(
    last: float, expert: TrajectorySettings, horizon: int, random: np.random.Generator
) -> Floats:
    """Logs [draw, year]: a straight path to the middle of the expert's interval, plus a moving average of
    shocks that gives the last year that interval (Lutz, Sanderson and Scherbov, 2004, as Bijak describes)."""
    low, high = np.log([expert.low, expert.high])
    window = np.tri(horizon) - np.tri(horizon, k=-MOVING_AVERAGE - 1)
    scale = (high - low) / (2 * norm.ppf(0.9) * np.sqrt(window[-1].sum()))
    centre = np.linspace(last, (low + high) / 2, horizon + 1)[1:]
    return np.asarray(centre + scale * random.normal(size=(10_000, horizon)) @ window.T)


def _natural(logs: Floats, years: Integers) -> pd.DataFrame:
    """Percentiles on the series' own scale. With tails like Student's on the log scale, there is no mean."""
    rows = summarised(logs, year=years).drop(columns="mean").set_index("year")
    with np.errstate(over="ignore"):
        return rows.apply(np.exp).reset_index()


def _parameters(fit: SeriesFit) -> pd.DataFrame:
    model = fit.model
    equations, regressors = np.array(model.series.columns), np.array(model.regressors)
    shocks = np.sqrt(np.diagonal(np.linalg.inv(fit.posterior["precision"].values), axis1=1, axis2=2))
    terms = [*regressors[model.free[0]], *["sd of shocks"] * len(equations)]
    rows = summarised(np.hstack([fit.posterior["coefficients"].values, shocks]), term=terms)
    order = np.append(model.free[1], np.arange(len(equations)))
    rows.insert(0, "equation", equations[order])
    return rows.iloc[np.argsort(order, kind="stable")]
