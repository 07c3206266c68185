"""The default models in plain PyMC, as `docs/models.md` gives their equations.

mrpop fits the same posterior through compiled sums over the margins of a table, in coordinates that suit
the sampler. Here nothing is rearranged: each parameter has its prior, and each cell its Poisson count.
"""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from mrpop.core.arrays import Floats, Tensor
from mrpop.core.dataset import Dataset, Events, Flows
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed
from mrpop.core.proportional_fitting import factor_margins
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.default.kind import default_model
from mrpop.models.default.labels import Coordinates, coordinates, dimensions, estimated_terms, labelled_effect
from mrpop.models.rates.component import Component, model_names
from mrpop.models.rates.counts import flow_cells
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.priors import LogNormal, Process, variogram
from mrpop.models.terms.term import DISTURBANCE, Term
from mrpop.settings.project import Project

EVENTS = ("period", "region", "sex", "age")
MOVES = ("period", "origin", "destination", "sex", "age")
MOST_CELLS = 20_000_000

Effects = Mapping[str, tuple[Tensor, tuple[str, ...]]]
"""Each term's effect on the log rate, with its dimensions."""


class PlainModel(pm.Model):  # type: ignore[misc]
    """A PyMC model that prints its variables."""

    def __str__(self) -> str:
        return str(self.str_repr())


def pymc_model(name: str, dataset: Dataset, project: Project) -> pm.Model:
    """The default model of one component, such as `mortality`, with the project's priors and its data."""
    if name not in (names := model_names(dataset)):
        remedy = did_you_mean(name, names) or f"Its models are {listed(names)}."
        raise input_error("unknown_model", "pymc_model", f"this data set has no model {name!r}.", remedy)
    component = Component(name, dataset, project)
    if (kind := component.settings.specification) != "default":
        problem = f"is {kind!r}, but only the default models are given in plain PyMC."
        raise input_error("bad_setting", f"models.{name}.specification", problem, "Set it to `default`.")
    model = default_model(component)
    labels = coordinates(model, dataset.regions)
    cells = MOVES if isinstance(model, FlowModel) else EVENTS
    if (size := prod(len(labels[dimension]) for dimension in cells)) > MOST_CELLS:
        problem = f"the plain model would hold {size:,} cells, and the limit is {MOST_CELLS:,}."
        raise input_error("too_large", f"models.{name}", problem, "Set `since`, or merge regions or ages.")

    with PlainModel(coords=labels) as plain:
        terms = estimated_terms(model)
        effects = {key: _add_term(key, term, model.periods, labels) for key, term in terms.items()}
        if isinstance(model, EventModel):
            _add_events(model, effects, labels)
        else:
            _add_moves(model, effects, labels, _moves(model, component.table))
    return plain


def _add_term(name: str, term: Term, periods: Periods, labels: Coordinates) -> tuple[Tensor, tuple[str, ...]]:
    """Normal coefficients on fixed shapes. Over time the shapes are contrasts between periods, and each
    has the variance that the term's process gives it."""
    parameters = {key: _log_normal(f"{name}_{key}", prior) for key, prior in term.parameters.items()}
    if isinstance(term.prior, Process):
        spectrum = periods.spectrum()
        lags = np.arange(spectrum.shape[1], dtype=float)
        variance = spectrum @ variogram(parameters, lags, term.prior.trend_variogram(len(lags) - 1))
        scale = pt.sqrt(variance)[:, None]
    else:
        scale = parameters["scale"]
    coefficients = pm.Normal(f"{name}_coefficients", 0, scale, shape=term.information.shape)
    over = dimensions(name, term, labels)
    effect = labelled_effect(name, term, coefficients, labels)
    return pm.Deterministic(f"{name}_effect", effect, dims=over), over


def _add_events(model: EventModel, effects: Effects, labels: Coordinates) -> None:
    """log rate = the sum of the terms;  count ~ Poisson(exposure * rate)."""
    log_rate = sum(_along(effect, over, EVENTS) for effect, over in effects.values())
    shape = [len(labels[dimension]) for dimension in EVENTS]
    rate = pm.Deterministic("rate", pt.broadcast_to(pt.exp(log_rate), shape), dims=EVENTS)
    limit = np.full(model.count.shape, np.nan)
    period, region, _, cell, below = model.hidden.T
    limit[period, region, cell] = below
    count, exposure, limit = (array.reshape(shape) for array in (model.count, model.exposure, limit))
    _add_counts(exposure, rate, count, limit, {dimension: labels[dimension] for dimension in EVENTS})


def _add_moves(model: FlowModel, effects: Effects, labels: Coordinates, count: Floats) -> None:
    """log rate = the sum of the terms;  count ~ Poisson(exposure * rate * noise).

    Turnover is added at both ends of a move. Attraction is added at the destination, and taken away at
    the origin.
    """
    log_rate = 0
    for name, (effect, over) in effects.items():
        if name == DISTURBANCE:
            leaving, entering, over = effect[:, 0], effect[:, 1], ("period", "region")
        elif "region" in over:
            leaving, entering = -effect if name.startswith("attraction") else effect, effect
        else:
            log_rate += _along(effect, over, MOVES)
            continue
        for end, part in (("origin", leaving), ("destination", entering)):
            log_rate += _along(part, [end if each == "region" else each for each in over], MOVES)

    shape = [len(labels[dimension]) for dimension in MOVES]
    elsewhere = 1 - np.eye(shape[1])[..., None, None]
    rate = pm.Deterministic("rate", pt.broadcast_to(pt.exp(log_rate) * elsewhere, shape), dims=MOVES)
    precision = _log_normal("corridor_total_noise", model.noise) ** -2
    noise = pm.Gamma("noise", alpha=precision, beta=precision, dims=MOVES[:3])
    limit = np.full(count.shape, np.nan)
    limit[tuple(model.hidden.T[:4])] = model.hidden[:, 4]
    exposure = model.exposure.reshape(*shape[:2], 1, *shape[3:]) * elsewhere
    cells = {dimension: labels[dimension] for dimension in MOVES}
    _add_counts(exposure, rate * noise[..., None, None], count.reshape(shape), limit.reshape(shape), cells)


def _add_counts(exposure: Floats, rate: Tensor, count: Floats, limit: Floats, cells: Coordinates) -> None:
    """`limit` is NaN where a count is published, zero where it is missing, and else what it is below.

    `count` keeps the whole grid. An unpublished cell has a mean and a count of zero there, and so says
    nothing. The suppressed cells are a second observed variable, which is censored at their limit.
    """
    expected, published = exposure * rate, np.isnan(limit)
    mean, count = pt.where(published & (exposure > 0), expected, 0), np.where(published, count, 0)
    if (count % 1).any():
        fractional = {"logp": _poisson_logp, "random": _poisson_draws, "class_name": "FractionalPoisson"}
        pm.CustomDist("count", mean, **fractional, observed=count, dims=tuple(cells))
    else:
        pm.Poisson("count", mean, observed=count.astype(int), dims=tuple(cells))

    if (suppressed := (limit > 0) & (exposure > 0)).any():
        places = np.nonzero(suppressed)
        parts = (np.array(along, str)[at] for along, at in zip(cells.values(), places, strict=True))
        pm.modelcontext(None).add_coord("suppressed_cell", list(map(", ".join, zip(*parts, strict=True))))
        most, hidden = limit[places].astype(int) - 1, pm.Poisson.dist(expected[places])
        pm.Censored("suppressed", hidden, lower=most, upper=None, observed=most, dims="suppressed_cell")


def _poisson_logp(count: Tensor, mean: Tensor) -> Tensor:
    """PyMC's Poisson takes only whole numbers, but counts that were shared out or estimated are not."""
    return count * pt.log(pt.where(count > 0, mean, 1)) - mean - pt.gammaln(count + 1)


def _poisson_draws(mean: Floats, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
    return np.asarray(rng.poisson(mean, size), float)


def _moves(model: FlowModel, table: Events | Flows) -> Floats:
    """[period, origin, destination, cell]. Flows that were estimated from totals have only margins, and
    any table with those margins gives the same posterior."""
    assert isinstance(table, Flows)
    if table.cells is None:
        factors = factor_margins(model.departures, model.corridors, model.arrivals)
        return np.asarray(np.einsum("toc,tod,tdc->todc", *factors))
    fitted = np.isin(table.corridors["period"].values, model.periods.ends)
    return flow_cells(table)[0][fitted].reshape(*model.corridors.shape, -1)


def _log_normal(name: str, prior: LogNormal) -> Tensor:
    return pm.LogNormal(name, np.log(prior.median), prior.spread)


def _along(effect: Tensor, over: Sequence[str], cells: Sequence[str]) -> Tensor:
    """The effect with an axis for each dimension of the table, of length one where it does not vary."""
    return effect.dimshuffle([over.index(dimension) if dimension in over else "x" for dimension in cells])
