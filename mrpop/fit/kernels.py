"""The two sums over every cell of a table, as PyTensor operations with compiled gradients.

They are nearly all the cost of a gradient. Written as loops they run several times faster than the
same sums built from PyTensor's broadcasting. Both concern the expected count

    exposure[t, o, c] * push[o, c] * by_age[t, c] * corridor[t, o, d] * pull[d, c]

for period t, origin o, destination d and cell c. A table of events is the case of one destination.
"""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from mrpop.arrays import Floats, Integers
from mrpop.fit.priors import Tensor

compiled: Any = numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")


@compiled  # type: ignore[untyped-decorator]
def _totals(exposure: Floats, push: Floats, by_age: Floats, pull: Floats) -> Floats:
    periods, origins, cells = exposure.shape
    totals, leaving = np.empty((periods, origins, len(pull))), np.empty((origins, cells))
    pull = np.ascontiguousarray(pull)
    for t in range(periods):
        for o in range(origins):
            for c in range(cells):
                leaving[o, c] = exposure[t, o, c] * push[o, c] * by_age[t, c]
        np.dot(leaving, pull.T, totals[t])
    return totals


@compiled  # type: ignore[untyped-decorator]
def _totals_gradient(
    exposure: Floats, push: Floats, by_age: Floats, pull: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats]:
    periods, origins, cells = exposure.shape
    by_push, by_period = np.zeros((origins, cells)), np.zeros((periods, cells))
    weight = np.ascontiguousarray(weight).reshape(periods * origins, len(pull))
    leaving = weight @ np.ascontiguousarray(pull)
    for t in range(periods):
        for o in range(origins):
            for c in range(cells):
                weighted = exposure[t, o, c] * leaving[t * origins + o, c]
                by_push[o, c] += weighted * by_age[t, c]
                by_period[t, c] += weighted * push[o, c]
                leaving[t * origins + o, c] = exposure[t, o, c] * push[o, c] * by_age[t, c]
    return by_push, by_period, weight.T @ leaving


@compiled  # type: ignore[untyped-decorator]
def _unpublished(
    exposure: Floats, push: Floats, by_age: Floats, corridor: Floats, pull: Floats, hidden: Integers
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    by_push, by_period = np.zeros(push.shape), np.zeros(by_age.shape)
    by_corridor, by_pull = np.zeros(corridor.shape), np.zeros(pull.shape)
    total, reciprocal = 0.0, 1 / np.arange(1, hidden[:, 4].max() + 1 if len(hidden) else 1)
    for row in range(len(hidden)):
        t, o, d, c, limit = hidden[row, 0], hidden[row, 1], hidden[row, 2], hidden[row, 3], hidden[row, 4]
        expected = exposure[t, o, c] * push[o, c] * by_age[t, c] * corridor[t, o, d] * pull[d, c]
        if limit == 0:
            total += expected
            slope = expected
        else:
            # P(count < limit) = exp(-expected) * series
            term = series = 1.0
            for count in range(limit - 1):
                term *= expected * reciprocal[count]
                series += term
            total += np.log(series)
            slope = expected * (1 - term / series)
        by_push[o, c] += slope
        by_period[t, c] += slope
        by_corridor[t, o, d] += slope
        by_pull[d, c] += slope
    return np.full(1, total), by_push, by_period, by_corridor, by_pull


class Kernel(Op):  # type: ignore[misc]
    """A compiled function of arrays, with the numbers of dimensions of its results."""

    __props__ = ()
    function: Callable[..., Any]
    dimensions: tuple[int, ...]

    def make_node(self, *inputs: Tensor) -> Apply:
        results = [pt.tensor(dtype="float64", shape=(None,) * count) for count in self.dimensions]
        return Apply(self, [pt.as_tensor(value) for value in inputs], results)

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        results = self.function(*inputs)
        for output, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
            output[0] = result


@register_funcify_and_cache_key(Kernel)  # type: ignore[untyped-decorator]
def _for_numba(kernel: Kernel, **_: object) -> tuple[Callable[..., Any], str]:
    return kernel.function, hashlib.sha256(inspect.getsource(kernel.function).encode()).hexdigest()


class _TotalsGradient(Kernel):
    function, dimensions = staticmethod(_totals_gradient), (2, 2, 2)


class _Totals(Kernel):
    function, dimensions = staticmethod(_totals), (3,)

    def L_op(self, inputs: Sequence[Tensor], _: Sequence[Tensor], weights: Sequence[Tensor]) -> list[Tensor]:
        return [DisconnectedType()(), *_TotalsGradient()(*inputs, weights[0])]

    def connection_pattern(self, _: Apply) -> list[list[bool]]:
        return [[False], [True], [True], [True]]


class _Unpublished(Kernel):
    """Returns its sum, then the sum's derivatives by the log of each factor."""

    function, dimensions = staticmethod(_unpublished), (1, 2, 2, 3, 2)

    def L_op(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], weights: Sequence[Tensor]
    ) -> list[Tensor]:
        pairs = zip(outputs[1:], inputs[1:-1], strict=True)
        factors = [weights[0].sum() * slope / factor for slope, factor in pairs]
        return [DisconnectedType()(), *factors, DisconnectedType()()]

    def connection_pattern(self, _: Apply) -> list[list[bool]]:
        return [[factor, *[False] * 4] for factor in (False, True, True, True, True, False)]


def expected_totals(exposure: Tensor, push: Tensor, by_age: Tensor, pull: Tensor) -> Tensor:
    """The expected count summed over cells, before the corridor: [period, origin, destination]."""
    return _Totals()(exposure, push, by_age, pull)


def unpublished_term(
    exposure: Tensor, push: Tensor, by_age: Tensor, corridor: Tensor, pull: Tensor, hidden: Tensor
) -> Tensor:
    """What to add to a Poisson log likelihood that has treated the `hidden` counts as zeros.

    Each row of `hidden` is a period, origin, destination, cell, and the limit that the count is known to
    be below. A limit of zero marks a missing count, about which nothing is known.
    """
    return _Unpublished()(exposure, push, by_age, corridor, pull, hidden)[0].sum()
