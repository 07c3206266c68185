"""The log-normal models of immigration counts and emigration rates (eq. 8).

    log((count + 1) / exposure) ~ Normal(level[region, cell] + time[t], variance)

Immigration's exposure is one. A suppressed count is known to round to a number from zero up to its limit.
"""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from mrpop.core.arrays import Floats, ratio
from mrpop.models.published.priors import WEAK, Persistence, add_autoregression, add_free, add_variances
from mrpop.models.rates.counts import Counts
from mrpop.sampling.variables import data


@dataclass(frozen=True)
class LogNormalModel:
    counts: Counts
    persistence: Persistence = Persistence()  # noqa: RUF009  (it is frozen)

    @property
    def variance_names(self) -> list[str]:
        return ["noise", "time"]

    @property
    def log_rate(self) -> Floats:
        """[period, region, cell]. It means nothing where the count is unpublished."""
        return np.log(self.counts.guessed + 1) - self.counts.log_exposure

    @property
    def centre(self) -> float:
        """The prior mean of every level."""
        return float(self.log_rate[self.counts.known].mean())

    def bounds(self, cells: np.ndarray) -> Floats:
        """[cell, 2]: what the log rate lies between in these suppressed cells."""
        return np.asarray(np.log([0.5, self.counts.limit + 0.5]) - self.counts.log_exposure[cells][:, None])

    def build(self) -> pm.Model:
        counts, periods = self.counts, len(self.counts.count)
        known, values = counts.known.reshape(periods, -1), self.log_rate.reshape(periods, -1)
        means = ratio(np.sum(values * known, axis=0), known.sum(axis=0), self.centre)
        course = ratio(np.sum((values - means) * known, axis=1), known.sum(axis=1))
        noise = np.var((values - means - course[:, None])[known]) + 0.005
        contrasts = counts.periods.contrasts()
        hidden = counts.known & counts.suppressed
        given = 1.0 * (known & ~hidden.reshape(periods, -1))
        period, place = np.nonzero(hidden.reshape(periods, -1))
        bounds = self.bounds(hidden)

        with pm.Model() as model:
            variances = add_variances([noise, np.var(np.diff(course)) + 0.005], [known.sum(), periods])
            level = pm.Deterministic("level", add_free("level", means, known.sum(axis=0) / noise + WEAK**-2))
            pm.Potential("level_prior", -0.5 * pt.sum(((level - data("centre", self.centre)) / WEAK) ** 2))
            information = known.sum(axis=1) @ contrasts**2 / noise + 10
            time = data("contrasts", contrasts) @ add_free("time", course @ contrasts, information)
            add_autoregression(time, variances[1], self.persistence)

            # The sum of squares, expanded so that the table enters through one product.
            squares = (
                data("squares", np.sum(given * values**2))
                + pt.sum(level * (data("by_place", given.sum(axis=0)) * level))
                + pt.sum(time * (data("by_period", given.sum(axis=1)) * time))
                + 2 * pt.sum(time * (data("given", given) @ level))
                - 2 * pt.sum(data("sum_by_place", np.sum(given * values, axis=0)) * level)
                - 2 * pt.sum(data("sum_by_period", np.sum(given * values, axis=1)) * time)
            )
            size = data("size", given.sum())
            pm.Potential("published", -0.5 * (squares / variances[0] + size * pt.log(variances[0])))
            mean = level[data("place", place)] + time[data("period", period)]
            distance = pt.abs(mean - data("middle", bounds.mean(axis=1)))
            half_width, unit = data("half_width", np.diff(bounds)[:, 0] / 2), pt.sqrt(2 * variances[0])
            between = pt.erfc((distance - half_width) / unit) - pt.erfc((distance + half_width) / unit)
            pm.Potential("suppressed", pt.sum(pt.log(between)))
        return model

    def mean(self, posterior: xr.Dataset, time: Floats) -> Floats:
        """The mean log rate [draw, period, region, cell] for the centred time effect [draw, period]."""
        level = posterior["level"].values.reshape(-1, 1, *self.counts.count.shape[1:])
        return np.asarray(level + time[..., None, None])
