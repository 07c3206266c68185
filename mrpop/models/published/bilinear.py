"""The Poisson log-normal models of internal migration, mortality and fertility (eq. 1-7).

    count ~ Poisson(exposure * rate),    log rate ~ Normal(M, variance)

    internal migration   M = OA + DA + OS + DS + OD1 + OD2 time[t]
    mortality            M = RA + RS + AS1 + AS2 time[t]
    fertility            M = RA + A1 + A2 time[t]

for origin O, destination D, region R, age A and sex S. As printed the terms overlap, and only their sum is
identified. So each interaction's means by row and by column are integrated into the terms that already
hold them, whose priors are far wider. All three models are then one graph:

    M[t, row, cell] = level[row] + interactions[row, cell] + loading[row or cell] * time[t]

The squares of the loadings sum to one, and every direction is equally likely.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import block_diag

from mrpop.core.arrays import Floats, Integers, Tensor
from mrpop.models.published.likelihood import log_likelihood
from mrpop.models.published.priors import (
    VAGUE,
    WEAK,
    Persistence,
    add_autoregression,
    add_free,
    add_variances,
)
from mrpop.models.rates.counts import Counts
from mrpop.models.terms.axes import Axis, constant_axis, contrast_axis
from mrpop.sampling.variables import data

FERTILITY_PERSISTENCE = Persistence(lowest=-1.0, precision=9.0)


@dataclass(frozen=True)
class Interaction:
    """An effect [region, cell], `regions.basis @ coefficients @ cells.basis.T`, with normal coefficients."""

    regions: Axis
    cells: Axis
    spread: float | None = None
    """Their standard deviation, unless it is to be estimated."""
    at_destination: bool = False

    @property
    def information(self) -> Floats:
        return np.outer(self.regions.information, self.cells.information)


@dataclass(frozen=True)
class Guess:
    """A rough fit, [period, row, cell]. It steers the sampler, and has no bearing on the posterior."""

    variance: float
    level: Floats
    """[row]."""
    residual: Floats
    information: Floats


@dataclass(frozen=True)
class BilinearModel:
    counts: Counts
    interactions: Mapping[str, Interaction]
    level_spread: float
    """Of the rows' levels about their mean."""
    loaded_rows: bool
    """Whether the loadings are by row, or else by cell."""
    persistence: Persistence
    guess: Guess

    @property
    def variance_names(self) -> list[str]:
        return ["noise", "time", *(name for name, term in self.interactions.items() if term.spread is None)]

    def build(self) -> pm.Model:
        counts, information = self.counts, self.guess.information
        estimated = [term.information.size for term in self.interactions.values() if term.spread is None]
        direction, course = self._leading_change()
        with pm.Model() as model:
            variances = add_variances(
                [self.guess.variance, np.var(np.diff(course)) + 0.01, *[0.02] * len(estimated)],
                [counts.known.sum() / 4, len(course), *estimated],
            )
            level = add_free("level", self.guess.level, information.sum(axis=(0, 2)) + WEAK**-2)
            spread = data("level_spread", self.level_spread)
            pm.Potential("level_prior", -0.5 * pt.sum(((level - level.mean()) / spread) ** 2))
            lasting = pm.Deterministic("level", level)[:, None] + self._add_interactions(variances)
            loading, time = self._add_change(direction, course, variances[1])
            place = self._loading_places()
            observed = (data(name, values) for name, values in _observed(counts).items())
            total = log_likelihood(lasting, loading[data("place", place)], time, variances[:1], *observed)
            pm.Potential("counts", total)
        return model

    def _add_interactions(self, variances: Tensor) -> Tensor:
        """[row, cell]. The coefficients are one vector, recentred as in `coefficient_coordinates`."""
        terms = self.interactions
        sizes = [term.information.size for term in terms.values()]
        fixed = np.repeat([(term.spread or 0.0) ** 2 for term in terms.values()], sizes)
        named = self.variance_names
        which = np.repeat([named.index(name) if name in named else 0 for name in terms], sizes)
        variance = (
            data("fixed", fixed) + data("estimated", 1.0 * (fixed == 0)) * variances[data("which", which)]
        )
        each = np.concatenate([term.information.ravel() for term in terms.values()])
        information = data("interactions_information", each * self.guess.information.sum())
        score = data("interactions_score", np.zeros_like(each))
        standardised = pm.Flat("interactions_standardised", shape=information.shape)
        shrinkage = 1 + variance * information
        width = pt.sqrt(variance / shrinkage)
        coefficients = pm.Deterministic("interactions", width * (width * score + standardised))
        pm.Potential("interactions_prior", -0.5 * pt.sum(coefficients**2 / variance + pt.log(shrinkage)))

        layout = block_diag(*self._positions().values())
        blocks = (
            data("in_block", 1.0 * (layout > 0)) * coefficients[data("layout", np.maximum(layout - 1, 0))]
        )
        rows = np.hstack([term.regions.basis[self._ends(term)] for term in terms.values()])
        columns = np.hstack([term.cells.basis for term in terms.values()])
        return data("rows", rows) @ (blocks @ data("columns", columns.T))

    def _add_change(self, direction: Floats, course: Floats, variance: Tensor) -> tuple[Tensor, Tensor]:
        """Two vectors whose product is that of the loadings and the centred time effect.

        Their relative length and sign are free, so they are given a prior that suits the sampler: it
        integrates to the same value along every ray, and leaves the posterior of the product unchanged.
        """
        information = self.guess.information.sum(axis=2 if self.loaded_rows else 1)
        contrasts = self.counts.periods.contrasts()
        weight = course**2 @ information + len(direction)
        vector = add_free("loading", direction, weight)
        shapes = add_free("time", course @ contrasts, information @ direction**2 @ contrasts**2 + 10)
        time = data("contrasts", contrasts) @ shapes
        length = pt.sqrt(pt.sum(vector**2))
        pm.Deterministic("loading", vector / length)
        add_autoregression(time * length, variance, self.persistence)

        size = weight @ direction**2
        ray = pt.log(pt.sum(data("ray_weight", weight / size) * vector**2)) / 2
        side = pt.sum(data("side_weight", weight * direction / np.sqrt(size)) * vector)
        jacobian = (shapes.shape[0] - vector.shape[0]) * pt.log(length)
        pm.Potential("ray", jacobian - data("ray_size", size) * ray**2 / 2 - pt.softplus(-side))
        return vector, time

    def _leading_change(self) -> tuple[Floats, Floats]:
        """Guesses at the loadings and the time effect."""
        axis = 2 if self.loaded_rows else 1
        information = self.guess.information.sum(axis=axis)
        change = np.sum(self.guess.residual * self.guess.information, axis=axis) / (information + 100)
        left, strength, right = np.linalg.svd(change - change.mean(axis=0), full_matrices=False)
        return right[0], left[:, 0] * strength[0]

    def _loading_places(self) -> Integers:
        """[row, cell]: which loading each takes."""
        return np.asarray(np.indices(self.counts.count.shape[1:])[0 if self.loaded_rows else 1])

    def _ends(self, term: Interaction) -> Integers:
        return self.counts.destinations if term.at_destination else self.counts.origins

    def _positions(self) -> dict[str, Integers]:
        """Each interaction's coefficients, numbered through from one."""
        positions, first = {}, 1
        for name, term in self.interactions.items():
            positions[name] = first + np.arange(term.information.size).reshape(term.information.shape)
            first += term.information.size
        return positions

    def by_region(self, posterior: xr.Dataset, at_destination: bool) -> Floats:
        """[draw, region, cell]: the sum of the interactions at one end of a row."""
        coefficients = posterior["interactions"].values
        total = np.zeros((len(coefficients), self.counts.regions, self.counts.count.shape[2]))
        for name, positions in self._positions().items():
            if (term := self.interactions[name]).at_destination == at_destination:
                total += term.regions.basis @ coefficients[:, positions - 1] @ term.cells.basis.T
        return total

    def mean(self, posterior: xr.Dataset, time: Floats) -> Floats:
        """M [draw, period, row, cell] for the centred time effect [draw, period]."""
        lasting = (
            posterior["level"].values[..., None] + self.by_region(posterior, False)[:, self.counts.origins]
        )
        lasting += self.by_region(posterior, True)[:, self.counts.destinations]
        loading = posterior["loading"].values[:, self._loading_places()]
        return np.asarray(lasting[:, None] + loading[:, None] * time[..., None, None])


def _observed(counts: Counts) -> dict[str, np.ndarray]:
    limit = counts.limit if counts.suppressed.any() else 0
    return {"coded": counts.coded, "log_exposure": counts.log_exposure, "limit": np.array([limit])}


def bilinear_model(component: str, counts: Counts) -> BilinearModel:
    """The model of `internal_migration`, `mortality` or `fertility`."""
    has_corridors = component == "internal_migration"
    guess = _guess(counts, variance=0.08 if has_corridors else 0.005)
    by_row, by_cell = guess.information.sum(axis=(0, 2)), guess.information.sum(axis=(0, 1))
    sex, age = np.divmod(np.arange(len(by_cell)), len(counts.ages))
    ages, sexes, everywhere = _axis(age, by_cell), _axis(sex, by_cell), constant_axis(counts.regions)
    origins, destinations = (
        contrast_axis(np.eye(counts.regions), np.bincount(end, by_row).astype(float))
        for end in (counts.origins, counts.destinations)
    )
    if has_corridors:
        # A and S are each the mean of two interactions, so they enter the rate twice.
        interactions = {
            "age": Interaction(everywhere, ages, 2 * VAGUE),
            "sex": Interaction(everywhere, sexes, 2 * VAGUE),
            "origin_by_age": Interaction(origins, ages),
            "destination_by_age": Interaction(destinations, ages, at_destination=True),
            "origin_by_sex": Interaction(origins, sexes),
            "destination_by_sex": Interaction(destinations, sexes, at_destination=True),
        }
        return BilinearModel(counts, interactions, WEAK, True, Persistence(), guess)
    interactions = {
        "profile": Interaction(everywhere, _axis(np.arange(len(by_cell)), by_cell), WEAK),
        "region_by_age": Interaction(origins, ages),
    }
    if component == "fertility":
        return BilinearModel(counts, interactions, VAGUE, False, FERTILITY_PERSISTENCE, guess)
    interactions["region_by_sex"] = Interaction(origins, sexes)
    return BilinearModel(counts, interactions, 2 * VAGUE, False, Persistence(), guess)


def _axis(group: Integers, information: Floats) -> Axis:
    """Contrasts between the groups that the cells belong to."""
    axis = contrast_axis(np.eye(group.max() + 1), np.bincount(group, information).astype(float))
    return Axis(axis.basis[group], axis.information)


def _guess(counts: Counts, variance: float) -> Guess:
    """From a table of rates that is the product of one factor by row and one by cell."""
    events, exposure = counts.guessed, counts.exposure * counts.known
    by_row = np.ones((exposure.shape[1], 1))
    for _ in range(5):
        by_cell = (events.sum(axis=(0, 1)) + 0.5) / ((exposure * by_row).sum(axis=(0, 1)) + 0.5)
        by_row = ((events.sum(axis=(0, 2)) + 0.5) / ((exposure * by_cell).sum(axis=(0, 2)) + 0.5))[:, None]
    expected = exposure * by_row * by_cell
    information = expected / (1 + variance * expected)
    level = np.log(by_row[:, 0]) + np.average(np.log(by_cell), weights=information.sum(axis=(0, 1)) + 0.5)
    return Guess(variance, level, np.log((events + 0.5) / (expected + 0.5)), information)
