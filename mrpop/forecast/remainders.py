"""Forecasts of many short, noisy series that the models leave unexplained.

The series share one `Process`, whose parameters are set at their posterior mode. So is their `dispersion`:
counts may be noisier than Poisson, since people move as families and offices round.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mrpop.core.arrays import Floats
from mrpop.forecast.series import Outlook, joint_covariance, outlook, own_scale
from mrpop.machine.random_streams import mirrored
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.specifications import Specification


@dataclass(frozen=True)
class Remainder:
    mean: Floats
    """[year, ...]."""
    outlook: Outlook
    scale: Floats | float
    """[series]: a factor on all of each one's shocks."""
    excess: Floats | None
    """[series]: the standard deviation of each year's own noise, beyond the chance that a projection adds."""

    def draw(self, draws: int, random: np.random.Generator) -> Floats:
        """[draw, year, ...], in mirrored pairs."""
        half = self.outlook.shocks(-(-draws // 2), random.standard_normal)
        half *= self.scale
        if self.excess is not None:
            half += self.excess * random.standard_normal(half.shape)
        paths = mirrored(half, draws).reshape(draws, *self.mean.shape)
        return np.add(paths, self.mean, out=paths)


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
