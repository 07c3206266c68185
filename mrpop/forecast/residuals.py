"""Forecasts of many short, noisy series that the models leave unexplained.

The series share one `Process`, whose parameters are set at their posterior mode.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mrpop.arrays import Floats
from mrpop.fit.axes import Periods
from mrpop.fit.priors import LogNormal, Process
from mrpop.forecast.series import condition, joint_covariance

DISPERSION = LogNormal(1.0, 1.0)
"""Counts may be noisier than Poisson: people move as families, and offices round."""
FEWEST_EVENTS = 5
"""A series with fewer events in a period is too far from normal to inform the parameters."""


@dataclass(frozen=True)
class Outlook:
    """A normal forecast of independent series."""

    mean: Floats
    """[year, ...]."""
    root: Floats
    """[series, year, year]: the Cholesky factor of each one's covariance."""

    def draw(self, draws: int, random: np.random.Generator) -> Floats:
        """[draw, year, ...]."""
        paths = self.root @ random.normal(size=(*self.root.shape[:2], draws))
        return self.mean + paths.T.reshape(draws, *self.mean.shape)


def outlook(
    series: Floats,
    events: Floats,
    periods: Periods,
    years: Floats,
    process: Process,
    anchored: bool = False,
    overrides: Mapping[str, LogNormal] | None = None,
) -> Outlook:
    """Forecast `series` [period, ...], each seen through noise of variance about 1 / `events` [...].

    A series is measured from its own past mean, unless it is `anchored` to zero. `overrides` replace priors
    by name.
    """
    seen = series.reshape(len(series), -1)
    seen = seen if anchored else periods.contrasts().T @ seen
    noise = 1 / np.maximum(events.ravel(), 1e-6)
    usable = noise <= 1 / FEWEST_EVENTS
    priors = {**process.parameters, "dispersion": DISPERSION, **(overrides or {})}

    def parameters(standardised: Floats) -> dict[str, Floats]:
        pairs = zip(priors.items(), standardised, strict=True)
        return {name: prior.median * np.exp(prior.spread * value) for (name, prior), value in pairs}

    def deviance(standardised: Floats) -> float:
        values = parameters(standardised)
        signal, rotation = np.linalg.eigh(joint_covariance(process, values, periods, years[:0], anchored))
        variance = np.abs(signal)[:, None] + values["dispersion"] * noise[usable]
        misfit = (rotation.T @ seen[:, usable]) ** 2 / variance + np.log(variance)
        return float(misfit.sum() + standardised @ standardised)

    values = parameters(minimize(deviance, np.zeros(len(priors)), bounds=[(-5, 5)] * len(priors)).x)
    joint = joint_covariance(process, values, periods, years, anchored)
    observed = np.diag(np.arange(len(joint)) < len(seen))
    weights, covariance = condition(joint + values["dispersion"] * noise[:, None, None] * observed, len(seen))
    mean = np.einsum("syk,ks->ys", weights, seen).reshape(len(years), *series.shape[1:])
    return Outlook(mean, np.asarray(np.linalg.cholesky(covariance), dtype=float))
