"""Bases for the terms of a model.

Every basis sums to zero along its dimension, weighted by the events, so that terms do not overlap.
Its columns are uncorrelated in the prior and nearly so in the likelihood. That is what lets a sampler
move freely, whether a region has ten events or a million.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats


@dataclass(frozen=True)
class Factored:
    """A matrix as the product of two sparse ones. It multiplies [..., row, column] from either side."""

    left: Any
    right: Any
    __array_ufunc__ = None  # so that an array on the left hands its product over

    @cached_property
    def T(self) -> "Factored":
        return Factored(self.right.T.tocsr(), self.left.T.tocsr())

    def __matmul__(self, array: Floats) -> Floats:
        turned = np.moveaxis(array, -2, 0)
        product = self.left @ (self.right @ turned.reshape(len(turned), -1))
        return np.moveaxis(np.reshape(product, (-1, *turned.shape[1:])), 0, -2)

    def __rmatmul__(self, array: Floats) -> Floats:
        return np.swapaxes(self.T @ np.swapaxes(array, -1, -2), -1, -2)


@dataclass(frozen=True)
class Axis:
    """The shapes that a term may take along one dimension of a table."""

    basis: Floats
    """[position, shape]."""
    information: Floats
    """[shape]: the Fisher information about each shape, for each event in the table."""
    factored: Factored | None = None
    """The basis again, if it has a form that is quicker to multiply by."""

    def leading(self, count: int) -> "Axis":
        """The `count` shapes that matter most."""
        return Axis(self.basis[:, :count], self.information[:count])


def constant_axis(size: int) -> Axis:
    return Axis(np.ones((size, 1)), np.ones(1))


def is_constant(basis: Floats) -> bool:
    return basis.shape[1] == 1 and bool((basis == 1).all())


def contrast_axis(covariance: Floats, events: Floats, information: Floats | None = None) -> Axis:
    """Shapes that, with standard normal coefficients, have `covariance` once their weighted mean is removed.

    `information` is the Fisher information matrix for each event; by default, that of Poisson `events`.
    """
    share = (events + 0.5) / (events + 0.5).sum()
    centring = np.eye(len(share)) - share
    variances, directions = np.linalg.eigh(centring @ covariance @ centring.T)
    kept = variances > 1e-10 * covariance.max()
    root = directions[:, kept] * np.sqrt(variances[kept])
    weight = np.diag(share) if information is None else information
    strengths, rotation = np.linalg.eigh(root.T @ weight @ root)
    return Axis(root @ rotation[:, ::-1], np.abs(strengths[::-1]))


@dataclass(frozen=True)
class Periods:
    """The periods of a table: each is the `length` years up to one of `ends`."""

    ends: Floats
    length: int = 1

    @property
    def years(self) -> Floats:
        """The end of each year of each period."""
        return (self.ends[:, None] - np.arange(self.length)[::-1]).ravel()

    @property
    def averaging(self) -> Floats:
        """[period, year]: takes annual values to period means."""
        return np.kron(np.eye(len(self.ends)), np.full(self.length, 1 / self.length))

    @property
    def centre(self) -> float:
        return float(self.years.mean())

    def contrasts(self) -> Floats:
        """[period, shape]: orthonormal shapes, from a straight line to the fastest wave.

        They are the principal components of a random walk with a strong trend, so they come close to
        decorrelating any `Process`.
        """
        elapsed = self.ends - self.ends.mean()
        centring = np.eye(len(elapsed)) - 1 / len(elapsed)
        covariance = centring @ (np.outer(elapsed, elapsed) - np.abs(elapsed[:, None] - elapsed)) @ centring
        return np.ascontiguousarray(np.linalg.eigh(covariance)[1][:, :0:-1])

    def axis(self, events: Floats) -> Axis:
        basis = self.contrasts()
        return Axis(basis, (events + 0.5) / (events + 0.5).sum() @ basis**2)

    def spectrum(self) -> Floats:
        """[shape, lag]: takes a variogram at lags of 0, 1, ... years to the variance of each contrast."""
        weights = self.contrasts().T @ self.averaging
        lags = np.abs(self.years[:, None] - self.years).round().astype(int).ravel()
        by_lag = [-np.bincount(lags, np.outer(row, row).ravel()) for row in weights]
        return np.reshape(by_lag, (len(weights), lags.max() + 1))
