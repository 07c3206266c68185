"""The default models in JAGS, and what is compared with them.

Only the bases over age and region, the priors' numbers and the exposures come from mrpop's model. JAGS has
the likelihood cell by cell, the coefficients as they are, and each time series from its definition.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats, Integers
from mrpop.crosscheck.programs import Program, layout, log_normal_priors, piece, poisson_counts
from mrpop.forecast.rates import Terms
from mrpop.forecast.rules import Rule, kept_total
from mrpop.models.default import events, flows
from mrpop.models.default.posterior import Posterior
from mrpop.models.rates.component import Component
from mrpop.models.rates.counts import Counts
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.priors import Process
from mrpop.models.terms.term import REGIONAL_SERIES, Term
from mrpop.settings.constants import Constants

YEARS_AHEAD = 10


def default_program(
    model: events.EventModel | flows.FlowModel, counts: Counts, constants: Constants
) -> Program:
    periods, time, shares = model.periods, model.terms["time"].prior, model.terms["time_by_age"].shares
    assert isinstance(time, Process)
    weights = _weights(periods)
    lags = np.abs(np.subtract.outer(*[np.arange(weights.shape[1])] * 2))
    data = {
        "drift": time.drift,
        "elapsed": periods.ends[-1] + YEARS_AHEAD - periods.centre,
        "contrasts": periods.contrasts(),
        "lags": lags[0],
        "pairs": np.stack([weights @ (lags == lag) @ weights.T for lag in lags[0]], axis=-1),
        "keeps_total": float(shares is not None),
        "shares": np.ones(counts.count.shape[2]) if shares is None else shares,
        "volatility_prior": constants.continuation_degrees,
    }
    if isinstance(model, flows.FlowModel):
        data["noise_prior"] = [model.noise.median, model.noise.spread]
    equation = piece("default_flows" if isinstance(model, flows.FlowModel) else "default_events")
    program = Program(equation + piece("default_total"), data) + layout(counts) + poisson_counts(counts)
    for name, term in model.terms.items():
        program += _term(name, term, weights)
    return program


def _weights(periods: Periods) -> Floats:
    """[contrast and then the forecast, year]: each as a weighted sum of every year from the first on.
    The forecast is measured from the mean of the periods."""
    places = np.round(periods.years - periods.years[0]).astype(int)
    grid = np.eye(places[-1] + YEARS_AHEAD + 1)
    means = periods.averaging @ grid[places]
    return np.vstack([periods.contrasts().T @ means, grid[-1] - means.mean(axis=0)])


def _term(name: str, term: Term, weights: Floats) -> Program:
    rows, columns = len(term.rows), len(term.columns)
    offset = np.broadcast_to(term.offset, (rows, columns))
    if not term.information.size:
        return Program(data={name: offset, f"{name}_future": np.zeros(columns)})
    basis = np.einsum("ia,jb->ijab", term.rows, term.columns).reshape(rows, columns, -1)
    program = Program(
        log_normal_priors(name, term.parameters), {f"{name}_offset": offset, f"{name}_basis": basis}
    )
    variance = f"{name}_scale^2"
    if isinstance(term.prior, Process):
        variance = f"{name}_covariance[{name}_contrast[k], {name}_contrast[k]]"
        program += _process(name, term, term.prior, weights)
    sizes = {"rows": rows, "columns": columns, "coefficients": term.information.size}
    return program + Program(piece("default_term", term=name, variance=variance, **sizes))


def _process(name: str, term: Term, process: Process, weights: Floats) -> Program:
    columns, shapes = term.columns.shape
    years = np.arange(weights.shape[1])
    # The trend is the running sum of a stationary AR(1).
    summed = weights @ np.tri(len(years))
    data = {
        f"{name}_contrast": np.repeat(np.arange(len(weights) - 1) + 1, shapes),
        f"{name}_lasting": summed @ process.momentum ** np.abs(years[:, None] - years) @ summed.T,
    }
    trend = f"{name}_trend^2 * {name}_lasting[i, j]" if process.trend else "0"
    moved = "moved[t]" if name == "time" else "0"
    statements = piece("default_process", term=name, columns=columns, trend=trend, moved=moved)
    if name in REGIONAL_SERIES:
        shock = piece("default_regional_shock", term=name, columns=columns)
        return Program(statements + shock, data | {f"{name}_share": term.column_weights})
    shock = piece("default_national_shock", term=name, columns=columns, shapes=shapes)
    return Program(statements + shock, data | {f"{name}_shapes": term.columns})


def default_draws(
    fit: Posterior, component: Component, counts: Counts, random: np.random.Generator
) -> dict[str, Floats]:
    """mrpop's draws [draw, ...] of the nodes that are compared, under their names in JAGS."""
    parameters = {str(name): array.values for name, array in fit.posterior.items() if array.ndim == 1}
    past = {name: term.effect(fit.coefficients(name)) for name, term in fit.model.terms.items()}
    future = unmirrored_future(fit, component, fit.model.periods.ends[-1:] + YEARS_AHEAD, random)
    fitted, forecast = (
        log_rates(fit, effects, counts.origins, counts.destinations) for effects in (past, future)
    )
    return parameters | {"log_rate": fitted, "forecast": forecast[:, 0]}


def unmirrored_future(
    fit: Posterior, component: Component, years: Floats, random: np.random.Generator, *rules: Rule
) -> dict[str, Floats]:
    """The posterior's own forecast of every term, with no floor or limits. Shocks in mirrored pairs would
    not be the draws that tolerances assume."""
    shocks = {
        name: random.normal(
            size=(fit.kept, len(years), term.columns.shape[0 if name in REGIONAL_SERIES else 1])
        )
        for name, term in fit.model.terms.items()
    }
    constants = component.project.constants.model_copy(update={"continuation_floor": 0.0})
    component = replace(component, project=component.project.model_copy(update={"constants": constants}))
    return Terms(component, fit, (kept_total, *rules)).draw(np.arange(fit.kept), years, random, shocks)


def log_rates(
    fit: Posterior, effects: Mapping[str, Floats], origins: Integers, destinations: Integers
) -> Floats:
    """[draw, period, row, cell]."""
    if isinstance(fit.model, events.EventModel):
        return np.log(fit.model.rates(effects))
    push, by_age, corridor, pull = flows.Parts.of(effects).surfaces()
    lasting, between = push[:, origins] + pull[:, destinations], corridor[:, :, origins, destinations]
    return np.asarray(lasting[:, None] + by_age[:, :, None] + between[..., None])
