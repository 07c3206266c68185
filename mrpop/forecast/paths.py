"""The time terms of a default model, continued from their past into years of our choosing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.arrays import Floats, Integers
from mrpop.forecast.series import joint_covariance, outlook, own_scale
from mrpop.machine.random_streams import mirrored_normal
from mrpop.models.default.posterior import Posterior
from mrpop.models.rates.component import Component
from mrpop.models.series.national import national_paths
from mrpop.models.terms.priors import Process
from mrpop.models.terms.term import REGIONAL_SERIES


@dataclass(frozen=True)
class Path:
    """What a rule acts on."""

    component: Component
    fit: Posterior
    draws: Integers
    years: Floats
    effects: Mapping[str, Floats]
    """Each time term's effect on the log rate, as [draw, year, column]."""

    @property
    def ahead(self) -> Floats:
        """[year]: the years since the last fitted period, or zero in the past."""
        return np.asarray(np.maximum(self.years - self.fit.model.periods.ends[-1], 0))

    def change(self, term: str) -> Floats:
        """[draw, year, column]: since the last fitted period. `time` has one column."""
        if term == "time":
            change = self.effects[term][..., :1] - self.fit.national_effect(self.draws)[:, -1:, None]
        else:
            change = self.effects[term] - self.fit.effect(term, self.draws)[:, -1:]
        return np.asarray(change * (self.ahead > 0)[:, None])

    def plus(self, term: str, effect: Floats) -> "Path":
        return replace(self, effects={**self.effects, term: self.effects[term] + effect})


def continuation(path: Path, random: np.random.Generator | None, shocks: Mapping[str, Floats]) -> Path:
    """Each time term is drawn from its process, given its whole past.

    With no `random`, it is that draw's mean. `shocks` may give a term its standard normal shocks, as [draw,
    year, region], with a single region for the national term. That is how two components move together.
    """
    effects = {
        name: _continued(path, name, term.prior, random, shocks.get(name))
        for name, term in path.fit.model.terms.items()
        if isinstance(term.prior, Process)
    }
    return replace(path, effects=effects)


def _continued(
    path: Path, name: str, process: Process, random: np.random.Generator | None, normal: Floats | None
) -> Floats:
    fit, draws, years, constants = path.fit, path.draws, path.years, path.component.project.constants
    term, periods = fit.model.terms[name], fit.model.periods
    contrasts, level = fit.coefficients(name)[draws] @ term.bases[1].T, np.zeros(1)
    if name == "time":
        moved = fit.model.terms["time_by_age"].change_in_total(fit.effect("time_by_age", draws))
        contrasts, level = contrasts + periods.contrasts().T @ moved, moved.mean(axis=1, keepdims=True)
    values = {parameter: fit.parameter(name, parameter)[draws] for parameter in process.parameters}
    joint, seen = joint_covariance(process, values, periods, years), contrasts.shape[1]
    found = outlook(joint, seen)
    mean = level + process.drift * (years - periods.centre)[:, None] + found.mean(contrasts)

    if random is not None and normal is None:
        series = term.columns.shape[0 if name in REGIONAL_SERIES else 1]
        normal = mirrored_normal(random, (len(draws), len(years), series))
    if name == "time" and fit.series is not None:
        return _from_autoregression(path, mean, normal, random)
    if normal is None:
        return np.asarray(mean)
    left, is_raised = found.left, np.zeros(len(draws), bool)
    for key in {"innovation", "trend"} & set(values):
        floor = constants.continuation_floor * process.parameters[key].median
        is_raised, values[key] = is_raised | (values[key] < floor), np.maximum(values[key], floor)
    if is_raised.any():
        raised = {key: value[is_raised] for key, value in values.items()}
        left[is_raised] = outlook(joint_covariance(process, raised, periods, years), seen).left
    shocks = np.linalg.cholesky(left) @ normal
    if name not in REGIONAL_SERIES:
        return np.asarray(mean + shocks @ term.columns.T)
    if len(weights := term.column_weights) == 1:
        return np.asarray(mean)

    # Each region has a volatility of its own, and their weighted mean shock is left to the national term.
    variance = np.diagonal(joint, axis1=1, axis2=2)[:, :seen, None] * (1 - 2 * weights + weights @ weights)
    misfit = np.maximum(np.sum(contrasts**2 / variance, axis=1), constants.continuation_floor**2 * seen)
    shocks *= own_scale(misfit, seen, constants.continuation_degrees, random)[:, None]
    return np.asarray(mean + shocks - (shocks @ weights)[..., None])


def _from_autoregression(
    path: Path, mean: Floats, normal: Floats | None, random: np.random.Generator | None
) -> Floats:
    """The national time effect, with future years as the fit's autoregression has them.

    That was fitted to the effect's posterior mean, so each draw keeps its own last departure from the mean.
    """
    assert path.fit.series is not None
    if (future := path.ahead > 0).any():
        last = path.fit.national_effect()[:, -1]
        shocks = np.zeros((len(path.draws), future.sum())) if normal is None else normal[:, future, 0]
        drawn = national_paths(path.fit.series, path.draws, path.ahead[future], shocks, random)
        drawn += (last[path.draws] - last.mean())[:, None]
        mean[:, future] = (np.median(drawn, axis=0) if normal is None else drawn)[..., None]
    return mean
