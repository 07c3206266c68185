"""The one way to continue a series, and the one way to damp its change."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.engine.variates import normals
from mrpop.machine.random_streams import mirrored
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.priors import Process, variogram


def damped(change: Floats, limit: Floats | float) -> Floats:
    """A small change is left as it is, and none passes the `limit`. A steady trend thus fades."""
    return np.asarray(limit * np.tanh(ratio(change, np.asarray(limit))))


def wandering(size: tuple[int, ...], memory: float, random: np.random.Generator) -> Iterator[Floats]:
    """Each year's values [draw, ...] of standard AR(1)s that start as wide as they stay. They come in
    mirrored pairs, and in single precision."""
    kept, half = math.exp(-1 / memory), normals((-(-size[0] // 2), *size[1:]), random)
    while True:
        yield mirrored(half, size[0])
        half *= kept
        half += math.sqrt(1 - kept**2) * normals(half.shape, random)


@dataclass(frozen=True)
class Outlook:
    """The future of independent normal series that share one covariance, given their past.

    The past [..., seen, series] is taken apart into its principal components. Leading axes are draws.
    """

    rotation: Floats
    """[..., component, seen]."""
    signal: Floats
    """[..., component, 1]: the variance of each component."""
    noise: Floats
    """[series]: the variance of the error through which each was seen."""
    weights: Floats
    """[..., year, component]: what each component, if it were known, would say of the future."""
    left: Floats
    """[..., year, year]: the covariance that would then be left."""

    @cached_property
    def root(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.left))

    @property
    def variance(self) -> Floats:
        """[..., component, series]: of what was seen."""
        return self.signal + self.noise

    def mean(self, seen: Floats) -> Floats:
        """[..., year, series]."""
        return self.weights @ (self.signal / self.variance * (self.rotation @ seen))

    def misfit(self, seen: Floats) -> Floats:
        """[..., component, series]: each squared, over its variance. The largest components are last."""
        return np.asarray((self.rotation @ seen) ** 2 / self.variance)


def outlook(covariance: Floats, seen: int, noise: Floats | float = 0.0) -> Outlook:
    """From the `covariance` [..., seen + year, seen + year] of the first so many values and the future."""
    signal, vectors = np.linalg.eigh(covariance[..., :seen, :seen])
    signal, cross = np.abs(signal), covariance[..., seen:, :seen] @ vectors
    weights = cross / signal[..., None, :]
    left = covariance[..., seen:, seen:] - weights @ cross.mT
    return Outlook(vectors.mT, signal[..., None], np.atleast_1d(noise), weights, left)


def own_scale(
    misfit: Floats, count: int, degrees: float, random: np.random.Generator | None = None
) -> Floats:
    """A factor on a series' shocks, given the summed `misfit` of `count` past values.

    The prior is 1 / factor^2 ~ Gamma(degrees / 2, degrees / 2). A factor that is drawn gives the future the
    heavy tails of a multivariate t; with no `random` it is a typical one.
    """
    chi_square: Floats | float = degrees + count
    if random is not None:  # mirrored draws share theirs
        half = random.chisquare(degrees + count, (-(-len(misfit) // 2), *misfit.shape[1:]))
        chi_square = np.abs(mirrored(half, len(misfit)))
    return np.asarray(np.sqrt((degrees + misfit) / chi_square))


def joint_covariance(
    process: Process, values: Mapping[str, Floats], periods: Periods, years: Floats, anchored: bool = False
) -> Floats:
    """The covariance [..., seen + year, seen + year] of what was seen of a series and its values in `years`.

    Ordinarily the series' own level is unknown: what was seen is the contrasts between `periods`, and
    values are measured from their mean. An `anchored` series is stationary about zero, and was seen
    as it is. `values` holds the process's parameters, each as [...].
    """
    times = np.concatenate([periods.years, years])
    lags = np.abs(times[:, None] - times)
    longest = int(lags.max()) + 1
    parameters = {name: np.asarray(value)[..., None] for name, value in values.items()}
    by_lag = variogram(parameters, np.arange(longest + 1.0), process.trend_variogram(longest))
    whole, part = lags.astype(int), lags % 1
    between = by_lag.take(whole, axis=-1)
    if part.any():
        between += part * np.diff(by_lag).take(whole, axis=-1)

    if anchored:
        variance = variogram(parameters, np.array([np.inf]), 0.0)[..., None]
        seen, reference, between = periods.averaging, np.zeros(len(periods.years)), between - variance
    else:
        seen, reference = periods.contrasts().T @ periods.averaging, periods.averaging.mean(axis=0)
    weights = np.block(
        [
            [seen, np.zeros((len(seen), len(years)))],
            [-np.tile(reference, (len(years), 1)), np.eye(len(years))],
        ]
    )
    return np.asarray(-weights @ between @ weights.T)
