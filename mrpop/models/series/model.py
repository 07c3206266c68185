"""The AR(1) and the VAR(1), on logarithms.

    x[t] = constant + A x[t-1] + dummy effects + e[t],      e[t] ~ N(0, precision^-1)

The first series is migration, and the dummies act on it alone. The coefficients have independent normal
priors. `precision` is Wishart, with as many degrees of freedom as there are series and, as in BUGS, the
inverse of `scatter` for its scale. The coefficients are sampled with the precision integrated out, and
the precision is then drawn exactly, given each draw of them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.findings import input_error
from mrpop.core.messages import listed
from mrpop.core.results import Diagnostics, Say
from mrpop.models.series.var import fit_var
from mrpop.sampling.sampler import sampled
from mrpop.sampling.variables import data
from mrpop.sampling.whitening import Whitening
from mrpop.settings.models import SamplingSettings
from mrpop.settings.series import AutoregressionSettings, NormalSettings

FEWEST_YEARS = 6
DIFFUSE = (0.0, 1000**0.5)
EXPERT = {
    "constant": DIFFUSE,
    "own_lag": (1, 1),
    "covariate": (0.5, 1),
    "feedback": (0, 0.1),
    "dummy": (1, 10**0.5),
}
"""The mean and standard deviation of each kind of coefficient. In an AR(1), `own_lag` is diffuse."""
TIGHTNESS, CROSS_WEIGHT = 0.4, 0.5
"""Of the Minnesota prior."""


@dataclass(frozen=True)
class SeriesModel:
    series: pd.DataFrame
    """[year, series], for consecutive years."""
    dummies: Mapping[str, Sequence[int]]
    mean: Floats
    sd: Floats
    """[regressor, series]: the priors. Regressors are the lags, the constant and the dummies. A
    coefficient with no spread is zero."""
    scatter: Floats
    """[series, series]."""

    @property
    def regressors(self) -> list[str]:
        return [*(f"{name} a year before" for name in self.series), "constant", *self.dummies]

    @property
    def free(self) -> tuple[Integers, ...]:
        """The regressor and the series of each coefficient."""
        return np.nonzero(self.sd)

    @property
    def outcomes(self) -> Floats:
        """[year, series], from the second year."""
        return np.asarray(self.series.to_numpy()[1:])

    def fixed_regressors(self, years: Integers) -> Floats:
        """[year, the constant and then each dummy]."""
        return np.column_stack([np.ones(len(years)), *(np.isin(years, on) for on in self.dummies.values())])

    @cached_property
    def design(self) -> Floats:
        """[year, series, coefficient]."""
        regressors = np.hstack([self.series.to_numpy()[:-1], self.fixed_regressors(self.series.index[1:])])
        return np.asarray(regressors[:, None, self.free[0]] * np.eye(len(self.scatter))[:, self.free[1]])

    def residuals(self, coefficients: Floats) -> Floats:
        """[..., year, series] from coefficients [..., coefficient]."""
        return np.asarray(self.outcomes - np.einsum("tsc,...c->...ts", self.design, coefficients))

    def conditional(self, precision: Floats) -> tuple[Floats, Floats]:
        """The mean and covariance of the coefficients' posterior, given `precision` [..., series, series]."""
        design, weight = self.design, self.sd[self.free] ** -2.0
        products = np.einsum("tic,tjd->ijcd", design, design)
        covariance = np.linalg.inv(np.tensordot(precision, products, 2) + np.diag(weight))
        score = np.tensordot(precision, np.einsum("tic,tj->ijc", design, self.outcomes), 2)
        return np.einsum("...cd,...d->...c", covariance, score + weight * self.mean[self.free]), covariance

    def build(self) -> pm.Model:
        weight = sum(self.outcomes.shape)
        precision = np.linalg.inv(self.scatter).astype(float)
        for _ in range(20):
            centre, covariance = self.conditional(precision)
            residuals = self.residuals(centre)
            precision = (weight - 1) * np.linalg.inv(self.scatter + residuals.T @ residuals)
        with pm.Model() as model:
            free = Whitening({"coefficients": centre}, np.linalg.cholesky(covariance).astype(float)).add()
            coefficients = pm.Deterministic("coefficients", free["coefficients"])
            outcomes = data("outcomes", self.outcomes)
            fitted = data("design", self.design.reshape(-1, len(centre))) @ coefficients
            errors = outcomes - fitted.reshape(outcomes.shape)
            spread = pt.linalg.det(data("scatter", self.scatter) + errors.T @ errors)
            standardised = (coefficients - data("mean", self.mean[self.free])) / data(
                "sd", self.sd[self.free]
            )
            pm.Potential(
                "series", -0.5 * (pt.sum(standardised**2) + data("weight", 1.0 * weight) * pt.log(spread))
            )
        return model


@dataclass(frozen=True)
class SeriesFit:
    model: SeriesModel
    posterior: xr.Dataset
    """`coefficients` [draw, coefficient] and `precision` [draw, series, series]."""
    diagnostics: Diagnostics

    @cached_property
    def matrices(self) -> Floats:
        """The coefficients as [draw, regressor, series]."""
        matrices = np.zeros((self.posterior.sizes["draw"], *self.model.sd.shape))
        regressors, series = self.model.free
        matrices[:, regressors, series] = self.posterior["coefficients"].values
        return matrices

    @cached_property
    def stationary(self) -> Integers:
        """The draws whose forecasts do not explode."""
        lags = self.matrices[:, : len(self.model.scatter)]
        return np.flatnonzero(np.abs(np.linalg.eigvals(lags)).max(axis=1) < 1)

    def paths(self, draws: Integers, normal: Floats) -> Floats:
        """[draw, future year, series], from standard normals of that shape. The first moves migration."""
        model, size = self.model, len(self.model.scatter)
        matrices = self.matrices[draws]
        root = np.linalg.cholesky(np.linalg.inv(self.posterior["precision"].values[draws]))
        years = model.series.index[-1] + 1 + np.arange(normal.shape[1])
        paths = normal @ np.swapaxes(root, 1, 2) + model.fixed_regressors(years) @ matrices[:, size:]
        latest = np.tile(model.outcomes[-1], (len(draws), 1))
        for step in range(len(years)):
            paths[:, step] += np.einsum("di,dij->dj", latest, matrices[:, :size])
            latest = paths[:, step]
        return np.asarray(paths)

    def forecast(self, horizon: int, random: np.random.Generator, repeats: int = 1) -> Floats:
        """Log migration [draw, future year], with `repeats` paths for each draw of the posterior."""
        draws = np.tile(np.arange(self.posterior.sizes["draw"]), repeats)
        return self.paths(draws, random.normal(size=(len(draws), horizon, len(self.model.scatter))))[..., 0]


def series_model(
    series: pd.DataFrame, dummies: Mapping[str, Sequence[int]], settings: AutoregressionSettings, place: str
) -> SeriesModel:
    """The model of `series`, which are logarithms, with the priors that `settings` give."""
    size = series.shape[1]
    if len(series) < FEWEST_YEARS:
        problem = f"an autoregression needs {FEWEST_YEARS} years, but there are {len(series)}."
        raise input_error("too_few_periods", place, problem)
    own = np.eye(size, dtype=bool)
    kinds = np.full((size + 1 + len(dummies), size), "", dtype=object)
    kinds[:size] = np.where(own, "own_lag", np.where(np.arange(size) == 0, "covariate", "feedback"))
    kinds[size], kinds[size + 1 :, 0] = "constant", "dummy"
    family = EXPERT | ({"own_lag": DIFFUSE} if size == 1 else {})
    mean, sd = np.zeros((2, *kinds.shape))
    for kind, prior in family.items():
        mean[kinds == kind], sd[kinds == kind] = prior
    scatter = np.eye(1) if size == 1 else np.where(own, 0.1, 0.005)

    if settings.prior == "minnesota":
        errors = np.sqrt([fit_var(series[[name]], name=place).covariance.item() for name in series])
        errors = np.maximum(errors, 1e-6)  # a series can be an exact trend
        mean[:size], sd[:size] = own, TIGHTNESS * np.where(own, 1, CROSS_WEIGHT * errors / errors[:, None])
        scatter = size * np.diag(errors**2)
    for kind, given in settings.priors:
        if isinstance(given, NormalSettings):
            mean[kinds == kind], sd[kinds == kind] = given.mean, given.sd
    if settings.priors.shock:
        scatter = size * settings.priors.shock**2 * np.eye(size)
    return SeriesModel(series, dummies, mean, sd, scatter)


def fit_series(
    name: str, model: SeriesModel, settings: SamplingSettings, random: np.random.Generator, say: Say
) -> SeriesFit:
    posterior, diagnostics = sampled(name, model.build, settings, random, say)
    residuals = model.residuals(posterior["coefficients"].values)
    root = np.linalg.cholesky(np.linalg.inv(model.scatter + np.swapaxes(residuals, 1, 2) @ residuals))
    normal = root @ random.normal(size=(*root.shape[:2], sum(model.outcomes.shape)))
    precision = (("draw", "precision_row", "precision_column"), normal @ np.swapaxes(normal, 1, 2))
    return SeriesFit(model, posterior.assign(precision=precision), diagnostics)


def logarithms(values: pd.Series, years: pd.Index, name: str, source: str) -> pd.Series:
    values = values.reindex(years).astype(float)
    if len(unusable := years[~values.between(0, np.inf, inclusive="neither")]):
        problem = f"{name} is missing or not positive in {listed(unusable)}, so it has no logarithm."
        raise input_error("missing_value", source, problem, "Give every year, or use a shorter run of years.")
    return values.apply(np.log)
