"""The model of net migration for each person, summed over ages.

    rate[t, r] = national[t] + regional[t, r]
    series     = scale * (lasting AR(1) + passing AR(1) + white noise + chance)

for period t and region r. Each series is stationary about zero, so whatever has set a region or the nation
apart fades. Its `scale` is its own, with 1 / scale^2 ~ Gamma(degrees / 2, degrees / 2): a region may be
calmer or wilder than the rest, and its future has heavy tails.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from mrpop.core.arrays import Floats, Tensor
from mrpop.models.terms.graph import add_parameters
from mrpop.models.terms.priors import LogNormal
from mrpop.models.terms.specifications import Specification
from mrpop.sampling.variables import SteeredModel, data
from mrpop.settings.constants import Constants

PARAMETERS = ("lasting", "lasting_memory", "passing", "passing_memory", "noise")


def autocovariance(values: Mapping[str, Tensor], lag: Tensor) -> Tensor:
    """Between two years that are `lag` apart, before a series' scale."""
    lasting, passing = (
        values[part] ** 2 * np.exp(-lag / values[f"{part}_memory"]) for part in ("lasting", "passing")
    )
    return lasting + passing + values["noise"] ** 2 * (lag < 0.5)


@dataclass(frozen=True)
class Series:
    """Series that share their parameters: the nation's one, or one for each region."""

    rates: Floats
    """[period, series]."""
    people: Floats
    """[series]."""
    size: Floats
    """[series]: the part of the scale that is known from the population."""
    years: Floats
    """The end of each year of each period."""
    averaging: Floats
    """[period, year]: takes yearly rates to a period's, times the root of its length. Chance is then as
    large in one period as in another."""
    priors: Mapping[str, LogNormal]
    constants: Constants

    @property
    def seen(self) -> Floats:
        """[period, series], as `averaging` weighs them and in units of `size`."""
        return np.asarray(self.rates * self.averaging.sum(axis=1, keepdims=True) / self.size)

    @property
    def chance(self) -> Floats:
        """[series]: the variance that chance adds to what was `seen`."""
        return np.asarray(self.constants.net_moves / self.people / self.size**2)

    @cached_property
    def shapes(self) -> Floats:
        """[shape, period]: orthonormal, and uncorrelated at the priors' medians. They are taken to be so at
        any parameters. Only those slower than `net_shortest_wave` are kept."""
        medians = {name: prior.median for name, prior in self.priors.items()}
        covariance = autocovariance(medians, np.abs(self.years[:, None] - self.years))
        shapes = np.linalg.eigh(self.averaging @ covariance @ self.averaging.T)[1].T[::-1]
        return np.asarray(shapes[: 1 + int(2 * len(self.years) / self.constants.net_shortest_wave)])

    def spectrum(self) -> Floats:
        """[shape, lag]: takes the autocovariance at lags of 0, 1, ... years to each shape's variance."""
        lags = np.abs(self.years[:, None] - self.years).round().astype(int).ravel()
        return np.array(
            [np.bincount(lags, np.outer(row, row).ravel()) for row in self.shapes @ self.averaging]
        )

    def add(self, name: str) -> None:
        """To the current PyMC model. With its scale integrated out, a series is multivariate t."""
        values, spectrum = add_parameters(name, self.priors), self.spectrum()
        by_lag = autocovariance(values, data(f"{name}_lag", np.arange(spectrum.shape[1], dtype=float)))
        variance = (data(f"{name}_spectrum", spectrum) @ by_lag)[:, None] + data(
            f"{name}_chance", self.chance
        )
        seen = data(f"{name}_seen", self.shapes @ self.seen)
        degrees = data(f"{name}_degrees", self.constants.net_degrees)
        misfit = (degrees + seen.shape[0]) * pt.log1p(pt.sum(seen**2 / variance, axis=0) / degrees)
        pm.Potential(f"{name}_series", -0.5 * (pt.sum(pt.log(variance)) + pt.sum(misfit)))


@dataclass(frozen=True)
class NetModel:
    series: Mapping[str, Series]
    """`national` unless the migration is internal, and `regional` unless there is one region."""

    def build(self) -> pm.Model:
        with SteeredModel() as model:
            for name, series in self.series.items():
                series.add(name)
        return model


def net_model(totals: xr.Dataset, specification: Specification) -> NetModel:
    """From `Net.totals`. A place that has grown is measured by its latest size, so that its past gains are
    not expected to compound."""
    count, exposure, length = totals["usual"].values, totals["exposure"].values, totals["length"].values
    years = np.concatenate(
        [end - np.arange(span)[::-1] for end, span in zip(totals["period"].values, length, strict=True)]
    )
    averaging = np.repeat(np.diag(length**-0.5), length.astype(int), axis=1)
    nation = exposure.sum(axis=1, keepdims=True)
    national = count.sum(axis=1, keepdims=True) / nation
    constants = specification.constants
    places = {
        "national": (national, nation, constants.net_size_of_nation),
        "regional": (count / (exposure + 1) - national, exposure + 1, constants.net_size_of_region),
    }
    series = {}
    for name, (rates, people, usual_size) in places.items():
        if specification.model != "net_internal" if name == "national" else count.shape[1] > 1:
            priors = {key: specification.prior(f"{name}_{key}") for key in PARAMETERS}
            size = (people[-1] / usual_size) ** constants.net_size_power
            rates = rates * np.minimum(people / people[-1], 1)
            series[name] = Series(rates, people.mean(axis=0), size, years, averaging, priors, constants)
    return NetModel(series)
