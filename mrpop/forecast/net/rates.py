"""The fitted model of net migration as a source of future rates by single year of age."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from mrpop.core.arrays import Floats, Integers, outlying
from mrpop.core.schedules import standard_migration
from mrpop.forecast.net.pattern import Pattern, pattern, without_jumps
from mrpop.forecast.series import Outlook, damped, outlook, own_scale
from mrpop.machine.random_streams import mirrored_normal
from mrpop.models.net.kind import NetFit
from mrpop.models.net.model import Series, autocovariance
from mrpop.models.rates.component import Component
from mrpop.settings.constants import Constants

CENTRAL_DRAWS = 50


@dataclass(frozen=True)
class NetPath:
    """What a rule acts on. Rates are [draw, year, series], in units of each series' `size`."""

    name: str
    series: Series
    years: Floats
    outlook: Outlook
    mean: Floats
    shocks: Floats

    @property
    def rates(self) -> Floats:
        return np.asarray((self.mean + self.shocks) * self.series.size)


def net_continuation(
    fit: NetFit, name: str, draws: Integers, years: Floats, random: np.random.Generator | None
) -> NetPath:
    """Each series is drawn given its whole past, and fades towards zero."""
    series, kept = fit.model.series[name], draws % fit.posterior.sizes["draw"]
    values = {key: fit.posterior[f"{name}_{key}"].values[kept, None, None] for key in series.priors}
    times, weights = np.concatenate([series.years, years]), block_diag(series.averaging, np.eye(len(years)))
    covariance = weights @ autocovariance(values, np.abs(times[:, None] - times)) @ weights.T
    found = outlook(covariance, len(series.seen), series.chance)
    mean = found.mean(series.seen)
    if random is None:
        return NetPath(name, series, years, found, mean, np.zeros_like(mean))
    slow = len(series.shapes)
    misfit = found.misfit(series.seen)[:, -slow:].sum(axis=1, keepdims=True)
    shocks = found.shocks(len(draws), partial(mirrored_normal, random))
    return NetPath(
        name,
        series,
        years,
        found,
        mean,
        shocks * own_scale(misfit, slow, series.constants.net_degrees, random),
    )


def boom(path: NetPath, constants: Constants) -> NetPath:
    """What lies far beyond both zero and the usual rate of recent years soon passes."""
    series, weight = path.series, path.series.averaging.sum(axis=1, keepdims=True)
    rates = series.seen / weight
    usual = np.median(
        rates[series.averaging @ (series.years > series.years[-1] - constants.boom_years) > 0], axis=0
    )
    excess = outlying(
        rates, usual / 2, np.abs(usual) / 2 + constants.boom_size + 2 * np.sqrt(series.chance) / weight
    )
    left = 1 - damped((path.years - series.years[-1]) / constants.boom_lasting, 1)
    return replace(path, mean=path.mean - path.outlook.mean(weight * excess) + np.outer(left, excess[-1]))


def widening(path: NetPath, constants: Constants) -> NetPath:
    """Regional errors are widened, since a net series hides the feedback between arrivals and departures."""
    return replace(path, shocks=constants.widening * path.shocks) if path.name == "regional" else path


NET_RULES = (boom, widening)


@dataclass(frozen=True)
class NetForecast:
    component: Component
    fit: NetFit
    pattern: Pattern

    def draw(
        self, draws: Integers | None, random: np.random.Generator | None
    ) -> Callable[[int, Floats], Floats]:
        """A function of a future year and of that year's reference population [region, sex, age], which
        gives [draw, region, sex, age]. With no `draws`, there is one: the central path."""
        years, constants, paths = self.component.years, self.component.project.constants, {}
        for name in self.fit.model.series:
            path = net_continuation(
                self.fit, name, np.arange(CENTRAL_DRAWS) if draws is None else draws, years, random
            )
            for rule in NET_RULES:
                path = rule(path, constants)
            paths[name] = path.rates.mean(axis=0, keepdims=True) if draws is None else path.rates
        errors = None
        if draws is not None and random is not None:
            errors = constants.widening * self.pattern.errors(len(draws), len(years), random)
        schedule = standard_migration(self.pattern.mean.shape[-1] - 1)
        base = self.component.population.sum(axis=(1, 2)) + 1

        def rates(year: int, reference: Floats) -> Floats:
            size, movers = reference.sum(axis=(1, 2)), reference.sum(axis=1) @ schedule
            total = np.zeros((1, len(size)))
            if "regional" in paths:
                total = paths["regional"][:, year] * np.minimum(base, size)
                total = total - total.sum(axis=1, keepdims=True) * size / size.sum()
            if "national" in paths:
                total = total + paths["national"][:, year] * size * min(base.sum() / size.sum(), 1)
            by_age = self.pattern.mean
            if errors is not None:
                by_age = by_age + errors[:, year] @ self.pattern.band_to_age
            by_age = by_age * self.pattern.kept(total / size)[..., None, None]
            level = (total - np.einsum("...rsa,rsa->...r", by_age, reference)) / movers
            return np.asarray(by_age + level[..., None, None] * schedule)

        return rates


def net_forecast(fit: NetFit, component: Component) -> NetForecast:
    series, constants = fit.model.series, component.project.constants
    regional = "regional" in series and (
        component.name != "net_international" or "net_internal" not in component.dataset.net
    )
    return NetForecast(
        component, fit, pattern(without_jumps(component.net), "national" in series, regional, constants)
    )
