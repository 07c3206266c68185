"""The prior of each term, as variables of the current `SteeredModel`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor import sparse
from scipy.sparse import csr_matrix

from mrpop.core.arrays import Tensor
from mrpop.models.terms.axes import Factored, Periods, is_constant
from mrpop.models.terms.coordinates import coefficient_coordinates, parameter_coordinates
from mrpop.models.terms.priors import LogNormal, Process, variogram
from mrpop.models.terms.term import DISTURBANCE, Term
from mrpop.sampling.variables import known, steer


class Equations(NamedTuple):
    """What a model makes of its terms."""

    effects: dict[str, Tensor]
    rate: Tensor
    expected: Tensor
    """The mean of each cell's Poisson count."""
    log_likelihood: Tensor
    """Of the whole table. It comes from the margins, so sampling computes neither `rate` nor `expected`."""


def add_terms(terms: Mapping[str, Term], periods: Periods, noise: Tensor = None) -> dict[str, Tensor]:
    """Each term's effect on the log rate. `noise` is the likelihood's coefficient of variation, if any.

    coefficients ~ Normal(0, scale)
    effect = offset + rows @ coefficients @ columns.T
    """
    effects, disturbances = {}, None
    for name, term in terms.items():
        if not term.information.size:  # as over a single region, where a sum to zero leaves nothing
            effects[name] = known(term.offset + np.zeros((len(term.rows), len(term.columns))))
            continue
        scale = _scale(term.prior, add_parameters(name, term.parameters), periods)
        coefficients = pm.Normal(f"{name}_coefficients", known(np.zeros(term.information.shape)), scale)
        steer(coefficients, coefficient_coordinates(coefficients.name, term, scale, noise, disturbances))
        effects[name] = _effect(term, coefficients)
        disturbances = coefficients if name == DISTURBANCE else disturbances
    return effects


def add_parameters(term: str, priors: Mapping[str, LogNormal]) -> dict[str, Tensor]:
    """parameter ~ LogNormal(log(median), spread). One with no spread is a constant."""
    parameters = {name: known(prior.median) for name, prior in priors.items()}
    logs = {name: (known(np.log(p.median)), known(p.spread)) for name, p in priors.items() if p.spread}
    for name, coordinates in parameter_coordinates(term, logs).items():
        parameters[name] = steer(pm.LogNormal(f"{term}_{name}", *logs[name]), coordinates)
    return parameters


def _scale(prior: LogNormal | Process, parameters: Mapping[str, Tensor], periods: Periods) -> Tensor:
    """Under a `Process`, each contrast between periods has the variance that the process gives it."""
    if not isinstance(prior, Process):
        return parameters["scale"]
    spectrum = periods.spectrum()
    lags = np.arange(spectrum.shape[1])
    by_lag = variogram(parameters, known(lags), known(prior.trend_variogram(len(lags) - 1)))
    return pt.sqrt(known(spectrum) @ by_lag)[:, None]


def _effect(term: Term, coefficients: Tensor) -> Tensor:
    """[row, column], of length one along a dimension over which the term does not vary."""
    constant = [axis for axis, basis in enumerate((term.rows, term.columns)) if is_constant(basis)]
    effect, (rows, columns) = pt.specify_broadcastable(coefficients, *constant), term.factored
    if not (term.direct or is_constant(term.rows)):
        effect = _sparsely(rows, effect) if rows else known(term.rows) @ effect
    if not (term.direct or is_constant(term.columns)):
        effect = _sparsely(columns, effect.T).T if columns else effect @ known(term.columns.T)
    effect = pt.specify_broadcastable(effect, *constant)
    if isinstance(term.offset, np.ndarray):
        return pt.specify_broadcastable(known(term.offset), *constant) + effect
    return effect


def _sparsely(basis: Factored, array: Tensor) -> Tensor:
    left, right = (sparse.shared(csr_matrix(factor)) for factor in (basis.left, basis.right))
    return sparse.structured_dot(left, sparse.structured_dot(right, array))
