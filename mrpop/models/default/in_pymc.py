"""A default model as the PyMC model that is sampled: its equations, with labels and observed counts."""

from collections.abc import Sequence
from math import prod

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from mrpop.core.arrays import Floats, Tensor
from mrpop.core.dataset import Events, Flows
from mrpop.core.proportional_fitting import factor_margins
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.default.labels import Coordinates, coordinates, dimensions, estimated_terms
from mrpop.models.rates.counts import flow_cells
from mrpop.sampling.variables import SteeredModel, untraced

EVENTS = ("period", "region", "sex", "age")
MOVES = ("period", "origin", "destination", "sex", "age")
MOST_CELLS = 20_000_000
"""A larger table is known only by its margins, so its likelihood is a potential and predicts no counts."""


class DefaultModel(SteeredModel):
    component: str
    source: EventModel | FlowModel
    """The terms and the data that it was made from."""


def in_pymc(
    component: str,
    source: EventModel | FlowModel,
    regions: Sequence[str] = (),
    table: Events | Flows | None = None,
) -> DefaultModel:
    """Flows have a count for every cell only if their `table` is given."""
    labels = coordinates(source, regions)
    cells = {name: labels[name] for name in (MOVES if isinstance(source, FlowModel) else EVENTS)}
    shape = [len(along) for along in cells.values()]
    model = DefaultModel(coords=labels)
    with model, untraced():
        effects, rate, expected, log_likelihood = source.add()
        for name, term in estimated_terms(source).items():
            over = dimensions(name, term, labels)
            sizes = [len(labels[dimension]) for dimension in over]
            pm.Deterministic(f"{name}_effect", effects[name].reshape(sizes), dims=over)
        pm.Deterministic("rate", rate.reshape(shape), dims=tuple(cells))
        if prod(shape) > MOST_CELLS or (count := _counts(source, table)) is None:
            pm.Potential("count", log_likelihood)
        else:
            _observe(source, count, expected, log_likelihood, cells)
    model.component, model.source = component, source
    model.unkept = {"noise", *(variable.name for variable in model.deterministics)}
    return model


def _observe(
    source: EventModel | FlowModel,
    count: Floats,
    expected: Tensor,
    log_likelihood: Tensor,
    cells: Coordinates,
) -> None:
    """count ~ Poisson(expected), of which the log probability of the whole table is `log_likelihood`.

    `count` keeps the whole grid, in which an unpublished cell has a mean and a count of zero. The suppressed
    cells are a second variable, which predicts the larger of a count and the most that could be suppressed.
    """
    period, region, destination, cell, below = source.hidden.T
    limit = np.full(count.shape, -1, np.int32)
    limit[(period, region, cell) if count.ndim == 3 else (period, region, destination, cell)] = below
    shape = [len(along) for along in cells.values()]
    count, expected, limit = count.reshape(shape), expected.reshape(shape), limit.reshape(shape)
    pm.CustomDist(
        "count",
        pt.where(limit < 0, expected, 0),
        log_likelihood,
        logp=lambda count, expected, log_likelihood: log_likelihood,
        random=lambda expected, _, rng, size: rng.poisson(expected, size),
        observed=count,
        dims=tuple(cells),
        dtype="float64" if (count % 1).any() else "int64",
        class_name="PoissonTable",
    )
    if below.any():
        places = np.nonzero(limit > 0)
        parts = (np.array(along, str)[at] for along, at in zip(cells.values(), places, strict=True))
        pm.modelcontext(None).add_coord("suppressed_cell", list(map(", ".join, zip(*parts, strict=True))))
        pm.CustomDist(
            "suppressed",
            expected[places],
            limit[places] - 1,
            logp=lambda *_: pt.zeros(()),  # it is part of `count`'s
            random=lambda expected, most, rng, size: np.maximum(rng.poisson(expected, size), most),
            observed=limit[places] - 1,
            dims="suppressed_cell",
            dtype="int64",
            class_name="CensoredPoisson",
        )


def _counts(source: EventModel | FlowModel, table: Events | Flows | None) -> Floats | None:
    """[period, region or origin and destination, cell]. Flows that were estimated from totals have only
    margins, and any table with those margins gives the same posterior."""
    if isinstance(source, EventModel):
        return source.count
    if not isinstance(table, Flows):
        return None
    if table.cells is None:
        factors = factor_margins(source.departures, source.corridors, source.arrivals)
        return np.asarray(np.einsum("toc,tod,tdc->todc", *factors))
    fitted = np.isin(table.corridors["period"].values, source.periods.ends)
    return np.nan_to_num(flow_cells(table)[0][fitted].reshape(*source.corridors.shape, -1))
