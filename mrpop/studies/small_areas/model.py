"""An expected level, and smooth deviations from it.

    count[r, t, a] ~ Poisson(people[r, t, a] * exp(schedule[t, a] + level[r] + deviation[r, t, a]))
    deviation[r, first t] = splines @ (a random walk of the first or second order, with steps of sd scale)
    deviation[r, t] = deviation[r, t - 1] moved along cohorts + splines @ N(0, scale^2)

for area r, period t and age a. For the random walk, `splines` is the identity. Deviations sum to zero over
areas. Their mean over an area's cells, weighted by the events in all areas, is left to `level`.

    schedule ~ N(mean, sd^2),    level ~ N(0, 1),    scale ~ N(0, 1) above zero
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.interpolate import BSpline

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, Integers, interpolation
from mrpop.models.terms.axes import Axis, Periods, constant_axis, contrast_axis
from mrpop.models.terms.graph import add_terms
from mrpop.models.terms.priors import LogNormal
from mrpop.models.terms.term import Term, crossed
from mrpop.sampling.variables import SteeredModel, data
from mrpop.settings.study import SmallAreaSettings, Smoother

FIXED = LogNormal(1.0, 0.0)


@dataclass(frozen=True)
class AreaTable:
    count: Floats
    """[area, period, age], with NaN where it is not known."""
    people: Floats
    areas: tuple[str, ...]
    years: Integers
    ages: tuple[AgeGroup, ...]

    @property
    def middles(self) -> Floats:
        """Of the age groups. An open one is taken to be as wide as the one before."""
        edges = [group.start for group in self.ages]
        edges.append(self.ages[-1].stop or 2 * edges[-1] - edges[-2])
        return np.convolve(edges, [0.5, 0.5], "valid")

    @property
    def events(self) -> Floats:
        """[period, age]: in all areas."""
        return np.asarray(np.nansum(self.count, axis=0))

    def ageing(self, years: int) -> Floats:
        """[age, earlier age]: where each group's cohort was so many years before, interpolated."""
        return interpolation(self.middles - years, self.middles)


@dataclass(frozen=True)
class AreaModel:
    table: AreaTable
    smoother: Smoother
    settings: SmallAreaSettings

    @cached_property
    def splines(self) -> Floats:
        """[age, coefficient]: cubic B-splines on evenly spaced knots."""
        middles, spacing = self.table.middles, self.settings.knot_spacing
        if self.smoother == "random_walk":
            return np.eye(len(middles))
        knots = middles[0] + spacing * np.arange(-3, np.ceil((middles[-1] - middles[0]) / spacing) + 4)
        return np.asarray(BSpline.design_matrix(middles, knots, 3, extrapolate=True).toarray())

    def deviation_covariance(self) -> Floats:
        """[period x age, period x age], for a scale of one, before any centring."""
        size, years = self.splines.shape[1], self.table.years
        walk = np.linalg.matrix_power(np.tri(size), self.settings.differences)[:, 1:]
        roots = [np.pad(self.splines @ walk, ((0, 0), (0, size * (len(years) - 1))))]
        for period, gap in enumerate(np.diff(years), 1):
            roots.append(self.table.ageing(gap) @ roots[-1])
            roots[-1][:, period * size - 1 : (period + 1) * size - 1] = self.splines
        root = np.vstack(roots)
        return np.asarray(root @ root.T)

    @cached_property
    def terms(self) -> dict[str, Term]:
        """Each over [area, period x age]. The mean of the levels is part of the schedule."""
        by_cell, by_area = self.table.events.ravel() + 0.5, np.nansum(self.table.count, axis=(1, 2)) + 0.5
        total, prior = float(by_cell.sum()), self.settings.schedule
        areas = contrast_axis(np.eye(len(by_area)), np.ones(len(by_area)), np.diag(by_area / by_area.sum()))
        root = np.linalg.cholesky(prior.sd**2 * np.eye(len(by_cell)) + 1 / len(by_area))
        information, rotation = np.linalg.eigh(root.T * (by_cell / total) @ root)
        schedule = Axis(root @ rotation, information)
        shapes = contrast_axis(self.deviation_covariance(), self.table.events.ravel())
        return {
            "schedule": crossed(constant_axis(len(by_area)), schedule, FIXED, total),
            "level": crossed(areas, constant_axis(len(by_cell)), FIXED, total),
            "deviation": crossed(areas, shapes, LogNormal(0.1, 0.7), total),
        }

    def build(self) -> pm.Model:
        count = self.table.count.reshape(len(self.table.areas), -1)
        people = self.table.people.reshape(count.shape) * ~np.isnan(count)
        with SteeredModel() as model:
            effects = add_terms(self.terms, Periods(self.table.years.astype(float)))
            # The term's scale comes with a log-normal prior. This exchanges it for the half-normal.
            scale = model["deviation_scale"]
            pm.Potential("half_normal", pm.logp(pm.HalfNormal.dist(1), scale) - pm.logp(scale, scale))
            log_rate = data("prior_mean", self.settings.schedule.mean) + sum(effects.values())
            expected = data("people", people) * pt.exp(log_rate)
            pm.Potential("counts", pt.sum(data("count", np.nan_to_num(count)) * log_rate - expected))
        return model

    def effects(self, posterior: xr.Dataset) -> tuple[Floats, Floats, Floats]:
        """The schedule [draw, period, age], levels [draw, area] and deviations [draw, area, period, age]."""
        schedule, level, deviation = (
            term.effect(posterior[f"{name}_coefficients"].values).reshape(-1, *self.table.count.shape)
            for name, term in self.terms.items()
        )
        return self.settings.schedule.mean + schedule[:, 0], level[:, :, 0, 0], deviation
