"""Names shared by the arrays of every stage."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Tensor = Any
"""A NumPy array or a PyTensor variable: the equations here serve both fitting and forecasting."""

SEXES = ("Female", "Male")
TOTAL = "Total"
"""The label of a margin over region, sex or age."""


def packed(array: Floats, precision: DTypeLike = float, shape: tuple[int, ...] | None = None) -> Floats:
    """As compiled loops take an array, broadcast to any `shape`, and copied only if need be."""
    array = array if shape in (None, array.shape) else np.broadcast_to(array, shape or ())
    usual = array.flags.carray and array.dtype == precision
    return array if usual else np.array(array, precision, order="C")


def precision_of(array: Floats) -> type:
    """Single, if the array is in that, and otherwise double."""
    return np.float32 if array.dtype == np.float32 else np.float64


def ratio(numerator: Floats, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """Divide, giving `otherwise` where the denominator is zero."""
    result = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), float(otherwise))
    np.divide(numerator, denominator, out=result, where=denominator != 0)
    return result


def last_axis(values: Floats, matrix: Floats) -> Floats:
    """`values @ matrix` in the precision of the values, as one product instead of many small ones."""
    product = values.reshape(-1, values.shape[-1]) @ matrix.astype(values.dtype, copy=False)
    return product.reshape(*values.shape[:-1], -1)


def sum_by(values: Floats, parents: Integers, axis: int = 0) -> Floats:
    """The sums over each parent's places, which lie along `axis`."""
    moved, member = np.moveaxis(values, axis, 0), _membership(parents.astype(int).tobytes(), values.dtype)
    sums = member @ moved.reshape(len(parents), -1)
    return np.asarray(np.moveaxis(sums.reshape(-1, *moved.shape[1:]), 0, axis))


@lru_cache(16)
def _membership(listed: bytes, precision: DTypeLike) -> Any:
    """[parent, place]. Making it takes far longer than using it."""
    from scipy.sparse import csr_array  # slow to import, and seldom needed

    parents = np.frombuffer(listed, int)
    return csr_array((np.ones(len(parents), precision), (parents, np.arange(len(parents)))))


def interpolation(points: ArrayLike, knots: ArrayLike) -> Floats:
    """[point, knot]: the weights that give straight lines between the knots, and no change outside them."""
    return np.transpose(
        [np.interp(np.asarray(points), np.asarray(knots), row) for row in np.eye(np.size(knots))]
    )


def sum_within(values: Floats, parents: Integers, axis: int = -1) -> Floats:
    """For each place along `axis`, the sum over all the places that have the same parent."""
    return np.take(sum_by(values, parents, axis), parents, axis)


def outlying(values: Floats, usual: Floats | float, tolerance: Floats | float) -> Floats:
    """The part of each value that lies more than `tolerance` from the `usual`. It is zero for most."""
    return np.asarray(values - np.clip(values, usual - tolerance, usual + tolerance))


def with_balance(gains: Floats, losses: Floats, balance: Floats) -> tuple[Floats, Floats]:
    """Gains multiplied by the factor that losses are divided by, so that they differ by `balance`."""
    product = gains * losses
    larger = (np.abs(balance) + np.sqrt(balance**2 + 4 * product)) / 2
    smaller = product / (larger + (larger == 0))
    return np.where(balance > 0, larger, smaller), np.where(balance < 0, larger, smaller)
