"""Forecasts of many short, noisy series that the models leave unexplained.

The series share one `Process`, whose parameters are set at their posterior mode. So is their `dispersion`:
counts may be noisier than Poisson, since people move as families and offices round.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.optimize import minimize

from mrpop.core.arrays import Floats
from mrpop.engine.variates import Single, Singles, normals
from mrpop.forecast.series import Outlook, joint_covariance, outlook, own_scale
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.specifications import Specification

_NEGLIGIBLE = 1e-5
"""A direction in which shocks are smaller than this share of the largest is left out."""


@dataclass(frozen=True)
class Remainder:
    mean: Floats
    """[year, ...]."""
    outlook: Outlook
    scale: Floats | float
    """[series]: a factor on all of each one's shocks."""
    excess: Floats | None
    """[series]: the standard deviation of each year's own noise, beyond the chance that a projection adds."""

    def draw(self, draws: int, random: np.random.Generator) -> "Walk":
        return Walk(self, draws, int(random.integers(2**62)))

    @cached_property
    def recursion(self) -> "_Recursion":
        """The outlook's shocks, a year at a time.

        Each year's shock is a sum of normals: its own, the earlier years', and those that the noise hid of
        the past. All that those so far add to the years ahead lies in a space of very few dimensions, since
        the process has so little memory. A series' place in that space is its state.
        """
        found = self.outlook
        hidden = np.sqrt(found.noise / found.variance) * self.scale
        ahead = found.weights * np.sqrt(found.signal.T)
        basis = orth(ahead, _NEGLIGIBLE)
        # The few sums of hidden normals that matter are drawn together, by their own covariance.
        into = basis.T @ ahead
        values, vectors = np.linalg.eigh(np.einsum("ic,jc,cs->sij", into, into, hidden**2, optimize=True))
        start, steps = np.moveaxis(vectors * np.sqrt(np.abs(values))[:, None], 0, -1), []
        for year, own in enumerate(found.root.T):
            ahead = np.column_stack([ahead, own[year:]])
            parts, ahead = np.column_stack([basis, own[year:]]), ahead[1:]
            basis = orth(ahead, _NEGLIGIBLE) if len(ahead) else ahead[:, :0]
            steps.append(np.vstack([parts[0], basis.T @ parts[1:]]).astype(Single))
        scale, excess = (
            np.asarray(self.scale, Single),
            None if self.excess is None else self.excess.astype(Single),
        )
        return _Recursion(start.astype(Single, order="C"), steps, self.mean.astype(Single), scale, excess)


class _Recursion(NamedTuple):
    start: Floats
    """[state, normal, series]."""
    steps: list[Singles]
    """For each year, a matrix from the state and a new normal to the shock and the next state."""
    mean: Floats
    scale: Singles
    excess: Singles | None


class Walk:
    """Draws [draw, ...] of a remainder in any year, in mirrored pairs and single precision. Years are quick
    to read in order, and between them it holds only a number or two for each pair of draws of a series."""

    def __init__(self, source: Remainder, draws: int, seed: int) -> None:
        self.recursion, self.draws, self.seed = source.recursion, draws, seed
        self.size = (-(-draws // 2), self.recursion.mean[0].size)
        self._restart()

    def __getitem__(self, year: int) -> Floats:
        mean = self.recursion.mean[year]
        if year < self.year:
            self._restart()
        for _ in range(self.year, year):
            self._shocks()
        half = self._shocks().reshape(-1, *mean.shape)
        pairs = np.empty((2 * len(half), *mean.shape), Single)
        np.add(mean, half, out=pairs[::2])
        np.subtract(mean, half, out=pairs[1::2])
        return pairs[: self.draws]

    def _restart(self) -> None:
        self.random, self.year, start = np.random.default_rng(self.seed), 0, self.recursion.start
        self.state = np.einsum("ijs,jns->ins", start, normals((len(start), *self.size), self.random))

    def _shocks(self) -> Floats:
        new = normals((1, *self.size), self.random) * self.recursion.scale
        moved = np.tensordot(self.recursion.steps[self.year], np.concatenate([self.state, new]), 1)
        shocks, self.state, self.year = moved[0], moved[1:].copy(), self.year + 1
        if self.recursion.excess is not None:
            shocks += self.recursion.excess * normals(self.size, self.random)
        return np.asarray(shocks)


def remainder(
    series: Floats,
    events: Floats,
    periods: Periods,
    years: Floats,
    specification: Specification,
    anchored: bool = False,
) -> Remainder:
    """Forecast `series` [period, ...], each seen through noise of variance about 1 / `events` [...].

    A local series is measured from its own past mean, and its future counts are as overdispersed as its past.
    The gap in the accounts is `anchored`: measured from zero, with a scale of its own for each series.
    """
    process = specification.process("" if anchored else "local")
    dispersion = specification.prior("dispersion" if anchored else "local_dispersion")
    priors, constants = {**process.parameters, "dispersion": dispersion}, specification.constants
    seen = series.reshape(len(series), -1)
    seen = seen if anchored else periods.contrasts().T @ seen
    noise, most_noise = 1 / np.maximum(events.ravel(), 1e-6), 1 / constants.remainder_fewest_events
    usable, its_noise = (array[..., noise <= most_noise] for array in (seen, noise))

    def parameters(standardised: Floats) -> dict[str, Floats]:
        pairs = zip(priors.items(), standardised, strict=True)
        return {name: prior.median * np.exp(prior.spread * value) for (name, prior), value in pairs}

    def outlook_at(values: dict[str, Floats], years: Floats, noise: Floats) -> Outlook:
        covariance = joint_covariance(process, values, periods, years, anchored)
        return outlook(covariance, len(seen), values["dispersion"] * noise)

    def deviance(standardised: Floats) -> float:
        past, degrees = outlook_at(parameters(standardised), years[:0], its_noise), constants.gap_degrees
        misfit = past.misfit(usable).sum(axis=0)
        misfit = (degrees + len(seen)) * np.log1p(misfit / degrees) if anchored else misfit
        return float(misfit.sum() + np.log(past.variance).sum() + standardised @ standardised)

    values = parameters(minimize(deviance, np.zeros(len(priors)), bounds=[(-5, 5)] * len(priors)).x)
    found = outlook_at(values, years, noise)
    mean = found.mean(seen).reshape(len(years), *series.shape[1:])
    if anchored:
        scale = own_scale(found.misfit(seen).sum(axis=0), len(seen), constants.gap_degrees)
        return Remainder(mean, found, scale, None)
    # In a series of a few events, chance itself is most of the noise.
    excess = (values["dispersion"] - 1) * np.minimum(noise * periods.length, most_noise)
    return Remainder(mean, found, 1.0, np.sqrt(np.log1p(excess)) if values["dispersion"] > 1 else None)
