"""The log likelihoods of the default models, less a constant, from the margins of their tables.

The log rate is a sum of parts, each over two dimensions. So the Poisson log likelihood is

    the sum over parts of (the counts summed to its shape * part)  -  the sum of the expected counts

and only the second sum visits every cell. `mrpop.models.terms.kernels` does that.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_undefined
from pytensor.graph import Apply, Op

from mrpop.core.arrays import Floats, Integers, Tensor
from mrpop.models.terms import kernels
from mrpop.sampling.variables import known


def by_margins(margins: Sequence[Floats], parts: Sequence[Tensor]) -> Tensor:
    """The sum over cells of count * log rate."""
    return sum(pt.sum(known(margin) * part) for margin, part in zip(margins, parts, strict=True))


def expected_events(lasting: Tensor, by_age: Tensor, by_region: Tensor, exposure: Tensor) -> Tensor:
    """The sum over periods, regions and cells of exposure * lasting * by_age * by_region."""
    return _WithSlopes(kernels.expected_events, 0, 2, 2, 2)(lasting, by_age, by_region, exposure)[0]


def over_cells(push: Tensor, by_age: Tensor, pull: Tensor, exposure: Tensor) -> Tensor:
    """[period, origin, destination]: the sum over cells of exposure * push * by_age * pull."""
    return _OverCells(kernels.over_cells, 3)(push, by_age, pull, exposure)


def unpublished(
    push: Tensor, by_age: Tensor, corridor: Tensor, pull: Tensor, exposure: Tensor, hidden: Integers
) -> Tensor:
    """What the suppressed and missing counts add, where they have been treated as zeros."""
    call = _WithSlopes(kernels.unpublished, 0, 2, 2, 3, 2)
    return call(push, by_age, corridor, pull, exposure, known(hidden, dtype=np.uint32))[0]


def without_noise(totals: Floats, factors: Sequence[Tensor], shape: Tensor, exposure: Tensor) -> Tensor:
    """In place of minus the expected totals, once gamma noise of this `shape` is integrated out of each. The
    `totals` are then negative binomial. `factors` are as `kernels.negative_binomial` takes them."""
    total, times = map(known, np.unique(totals, return_counts=True))
    constants = pt.gammaln(total + shape) - pt.gammaln(shape) - total * pt.log(shape)
    call = _WithSlopes(kernels.negative_binomial, 0, *[2] * len(factors), 0)
    return pt.sum(times * constants) - call(*factors, shape, known(totals), exposure)[0]


class _Kernel(Op):  # type: ignore[misc]
    """A function of arrays that gives arrays with so many `dimensions` each."""

    __props__ = ("function", "dimensions")

    def __init__(self, function: Any, *dimensions: int) -> None:
        self.function, self.dimensions = function, dimensions

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, inputs, [pt.tensor(shape=(None,) * count) for count in self.dimensions])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        for output, result in zip(outputs, self.function(*inputs), strict=True):
            output[0] = result


class _OverCells(_Kernel):
    def L_op(self, inputs: Sequence[Tensor], _: Sequence[Tensor], weights: Sequence[Tensor]) -> list[Tensor]:
        slopes = _Kernel(kernels.over_cells_slopes, 2, 2, 2)(*weights, *inputs)
        return [*slopes, grad_undefined(self, 3, inputs[3])]


class _WithSlopes(_Kernel):
    """Its function gives a number, and then the derivatives by its first inputs. The rest are data."""

    def L_op(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], weights: Sequence[Tensor]
    ) -> list[Tensor]:
        slopes = [weights[0] * slope for slope in outputs[1:]]
        return slopes + [grad_undefined(self, at, inputs[at]) for at in range(len(slopes), len(inputs))]
