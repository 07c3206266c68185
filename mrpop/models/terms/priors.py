"""Priors for how much, and how smoothly, log rates vary over age, region and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import AgeGroup, membership
from mrpop.core.arrays import Floats, Tensor


@dataclass(frozen=True)
class LogNormal:
    """A positive quantity with this median, whose logarithm has standard deviation `spread`."""

    median: float
    spread: float


@dataclass(frozen=True)
class Process:
    """A time series: an AR(1), plus white noise, plus an optional trend.

        x[t] = ar[t] + noise * e[t] + level[t]
        ar[t] = exp(-1 / memory) * ar[t-1] + innovation * e'[t]
        level[t] = level[t-1] + drift + slope[t]

    `slope` is a stationary AR(1) with standard deviation `trend` and coefficient `momentum`. With no
    momentum the level is a random walk; with momentum near one it follows a lasting trend.
    """

    innovation: LogNormal
    memory: LogNormal
    noise: LogNormal
    trend: LogNormal | None = None
    momentum: float = 0.0
    drift: float = 0.0

    @property
    def parameters(self) -> dict[str, LogNormal]:
        named = {"innovation": self.innovation, "memory": self.memory, "noise": self.noise}
        return named if self.trend is None else {**named, "trend": self.trend}

    def trend_variogram(self, longest: int) -> Floats:
        """Half the variance of the change in `level` over 0 to `longest` years, for a `trend` of one."""
        each_year = 2 * np.cumsum(self.momentum ** np.arange(longest)) - 1
        return np.concatenate([[0.0], np.cumsum(each_year) / 2])


def variogram(values: Mapping[str, Tensor], lag: Tensor, trend_variogram: Tensor) -> Tensor:
    """Half the variance of the change in a `Process` over `lag` whole years, given its parameters."""
    fading = np.expm1(-lag / values["memory"]) / np.expm1(-2 / values["memory"])
    stationary = values["innovation"] ** 2 * fading + values["noise"] ** 2 * (lag > 0)
    return stationary + values["trend"] ** 2 * trend_variogram if "trend" in values else stationary


@dataclass(frozen=True)
class AgePattern:
    """A Gaussian process over age and sex, with unit variance.

    The correlation at a distance d, in units of `length` years, is exp(-d), or (1 + d) exp(-d) if
    `smooth`. `stretches` are (first age, last age, extra years of distance for each year between):
    they let the pattern turn sharply in infancy, or at the ages of leaving school.
    """

    length: float
    smooth: bool
    sex_correlation: float
    stretches: tuple[tuple[int, int, float], ...] = ()

    def covariance(self, sexes: int, groups: Sequence[AgeGroup]) -> Floats:
        """The covariance of the pattern's means over groups, as [sex x age, sex x age]."""
        ages = np.arange((groups[-1].stop or groups[-1].start + 5), dtype=float)
        position = ages + sum(extra * np.clip(ages, first, last) for first, last, extra in self.stretches)
        distance = np.abs(position[:, None] - position) / self.length
        by_age = np.exp(-distance) * (1 + distance if self.smooth else 1)
        averaging = membership(groups, len(ages) - 1)
        averaging /= averaging.sum(axis=0)
        by_sex = self.sex_correlation + (1 - self.sex_correlation) * np.eye(sexes)
        return np.kron(by_sex, averaging.T @ by_age @ averaging)
