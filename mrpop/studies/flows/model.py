"""The models M1, M2 and M3 of Wiśniowski and Raymer's study of interregional migration in Italy.

    count[t, c, a] ~ Poisson(exp(u[t, c, a])),      u ~ N(M, noise^2)
    M = origin[o, a] + destination[d, a] + corridor[c] + the sum over trends of tempo * time[t]

for period t, age a, and corridor c from o to d. M1 has one trend, with a tempo for each corridor. M2 has
one with a tempo for each origin, and one for each destination. M3 adds to M1 one for each age.

    origin[o, a], destination[d, a] ~ N(age[a], their own scale^2);  age, corridor ~ N(0, their own scale^2)
    tempo ~ N(0, scale^2), given that a trend's tempos sum to one
    time is a random walk from zero;  each precision 1 / scale^2 ~ N(0, 1000^2), above zero
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import block_diag

from mrpop.core.arrays import Floats, Integers, Tensor, ratio
from mrpop.models.published.likelihood import log_likelihood
from mrpop.models.rates.counts import UNKNOWN
from mrpop.models.terms.axes import contrast_axis
from mrpop.sampling.variables import data
from mrpop.sampling.whitening import Blocks, Whitening, whiten

TRENDS = {"M1": ("corridor",), "M2": ("origin", "destination"), "M3": ("corridor", "age")}
SCALES = ("noise", "age", "origin", "destination", "corridor")
PRECISION_PRIOR = 1000.0


@dataclass(frozen=True)
class FlowTable:
    count: Floats
    """[period, corridor, age], with NaN where it is not known."""
    origins: Integers
    destinations: Integers
    """[corridor]: positions among the regions."""
    regions: tuple[str, ...]
    ages: tuple[str, ...]
    years: Integers

    @property
    def step(self) -> int:
        """The years in one step of the random walk."""
        return int(np.diff(self.years).min())

    @property
    def corridors(self) -> list[str]:
        pairs = zip(self.origins, self.destinations, strict=True)
        return [f"{self.regions[origin]} to {self.regions[destination]}" for origin, destination in pairs]

    @property
    def ends(self) -> Floats:
        """[corridor, origin and then destination]: ones and zeros."""
        identity = np.eye(len(self.regions))
        return np.hstack([identity[self.origins], identity[self.destinations]])

    def units(self, trend: str) -> list[str]:
        """What a trend has a tempo for."""
        return list({"corridor": self.corridors, "age": self.ages}.get(trend, self.regions))


@dataclass(frozen=True)
class FlowModel:
    """The units of all its trends lie end to end, so that the three models are one graph."""

    table: FlowTable
    trends: tuple[str, ...]

    @cached_property
    def trend_of(self) -> Floats:
        """[unit, trend]: ones and zeros."""
        return np.asarray(block_diag(*(np.ones((len(self.table.units(name)), 1)) for name in self.trends)))

    @cached_property
    def loadings(self) -> tuple[Floats, Floats]:
        """[corridor, unit] and [age, unit]: where each tempo acts."""
        _, corridors, ages = self.table.count.shape
        origin, destination = np.hsplit(np.pad(self.table.ends, ((0, ages), (0, 0))), 2)
        corridor, age = np.hsplit(np.eye(corridors + ages), [corridors])
        each = {"origin": origin, "destination": destination, "corridor": corridor, "age": age}
        both = np.hstack([each[name] for name in self.trends])
        return both[:corridors], both[corridors:]

    def log_mean(self, posterior: xr.Dataset, time: Floats) -> Floats:
        """M as [draw, corridor, age], given one period's `time` [draw, trend]."""
        change = posterior["tempo"].values * (time @ self.trend_of.T)
        by_corridor, by_age = (change @ loading.T for loading in self.loadings)
        lasting = self.table.ends @ posterior["ends"].values + posterior["corridor"].values[..., None]
        return np.asarray(lasting + by_corridor[:, :, None] + by_age[:, None])

    def predict(self, posterior: xr.Dataset, time: Floats, random: np.random.Generator) -> Floats:
        """Counts [draw, corridor, age], with fresh noise in every cell."""
        noise = posterior["scales"].values[:, 0, None, None]
        log_mean = random.normal(self.log_mean(posterior, time), noise)
        return random.poisson(np.exp(np.minimum(log_mean, np.log(2.0**60)))).astype(float)

    def walk(self, posterior: xr.Dataset, steps: int, random: np.random.Generator) -> Floats:
        """`time` as [draw, future step, trend]."""
        scale = posterior["time_scales"].values[:, None]
        shocks = scale * random.normal(size=(len(scale), steps, len(self.trends)))
        return np.asarray(posterior["time"].values[:, None, :, -1] + shocks.cumsum(axis=1))

    @cached_property
    def whitening(self) -> Whitening:
        return whiten(self._graph, self._starts())

    def build(self) -> pm.Model:
        return self._graph(self.whitening)

    def _graph(self, whitening: Whitening) -> pm.Model:
        periods, corridors, _ = self.table.count.shape
        with pm.Model() as model:
            free = whitening.add()
            tempo, time, level = self._add_trends(free)
            scales = pm.Deterministic("scales", _scales("scales", free["log_scales"]))
            age, ends = self._add_profiles(free, scales)
            # What is sampled is each corridor's level in the average period, which the data fix directly.
            to_corridor, to_age = map(data, ("to_corridor", "to_age"), self.loadings)
            corridor = pm.Deterministic("corridor", free["corridor"] - to_corridor @ (tempo * level))
            pm.Potential("lasting_prior", _normal(age, scales[1]) + _normal(corridor, scales[4]))
            change = time * tempo
            design = np.hstack(
                [np.tile(self.table.ends, (periods, 1)), np.repeat(np.eye(periods), corridors, axis=0)]
            )
            by_age = data("design", design) @ pt.concatenate([ends, change @ to_age.T])
            self._add_counts(by_age + (corridor + change @ to_corridor.T).ravel()[:, None], scales[0])
        return model

    def _add_profiles(self, free: dict[str, Tensor], scales: Tensor) -> tuple[Tensor, Tensor]:
        """The common age profile, and those of the origins and then the destinations [end, age].

        The data cannot tell the row and column means of the deviations from other terms, so those
        parts are sampled in units of their scale. The rest is recentred as in `coefficient_coordinates`.
        """
        table, (weight, lasting, _) = self.table, self._rough
        regions, ages = len(table.regions), len(table.ages)
        rows, columns = np.kron(np.eye(2), np.eye(regions) - 1 / regions), np.eye(ages) - 1 / ages
        information = np.mean(table.ends.T @ weight.sum(axis=0))
        score = data("end_score", information * rows @ np.linalg.pinv(table.ends) @ lasting @ columns)
        scale = (data("end_scale", np.eye(len(SCALES))[np.repeat([2, 3], regions)]) @ scales)[:, None]
        width = 1 / pt.sqrt(1 + scale**2 * data("end_information", information))
        seen = data("centre_rows", rows) @ free["ends"] @ data("centre_columns", columns)
        standardised = free["ends"] - seen + width * (width * scale * score + seen)
        freedom = data("end_freedom", (regions - 1) * (ages - 1) / regions)
        pm.Potential("ends_prior", freedom * pt.sum(pt.log(width)) - 0.5 * pt.sum(standardised**2))
        age = pm.Deterministic("age", free["age"])
        return age, pm.Deterministic("ends", age + scale * standardised)

    def _add_trends(self, free: dict[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """The tempos [unit], each unit's time [period, unit], and its mean over the periods.

        The data fix the product of a tempo and its time far better than either. So, as in `add_term`,
        tempos are sampled in units of their posterior given the time, and scales relative to its size.
        """
        periods = len(self.table.years)
        gaps = np.diff(self.table.years) / self.table.step
        walk = np.triu(np.ones((periods - 1, periods)), 1) * np.sqrt(gaps)[:, None]
        time = pm.Deterministic("time", free["steps"] @ data("walk", walk))
        level = time @ data("averaging", np.full(periods, 1 / periods))
        centred = time - level[:, None]
        size = pt.sum(centred**2, axis=1)
        shear = 0.5 * pt.log(size + 1e-3)
        time_scales = pm.Deterministic("time_scales", _scales("time", free["log_time_scales"] + shear))
        tempo_scales = pm.Deterministic("tempo_scales", _scales("tempo", free["log_tempo_scales"] - shear))

        basis, weight, evidence = self._tempo_evidence()
        owner = data("owner", (np.abs(basis.T) @ self.trend_of > 0).astype(float))
        variance = owner @ tempo_scales**2
        shrinkage = 1 + variance * data("tempo_weight", weight) * (owner @ size)
        score = pt.sum(data("tempo_evidence", evidence) * (owner @ centred), axis=1)
        width = pt.sqrt(variance / shrinkage)
        contrasts = width * (width * score + free["tempo"])
        pm.Potential(
            "trend_prior",
            _normal(free["steps"], time_scales[:, None])
            - 0.5 * pt.sum(contrasts**2 / variance + pt.log(shrinkage)),
        )
        even = data("even_tempo", self.trend_of @ (1 / self.trend_of.sum(axis=0)))
        tempo = pm.Deterministic("tempo", even + data("tempo_basis", basis) @ contrasts)
        trend_of = data("trend_of", self.trend_of)
        return tempo, (trend_of @ time).T, trend_of @ level

    def _add_counts(self, log_mean: Tensor, noise: Tensor) -> None:
        """The noise in each cell is integrated out. The whole table goes in as one period with no trend."""
        coded = np.nan_to_num(self.table.count, nan=UNKNOWN).reshape(1, -1, len(self.table.ages))
        zeros, zero = data("zeros", np.zeros_like(coded)), data("zero", [0.0])
        likelihood = log_likelihood(
            log_mean, zeros[0], zero, noise[None] ** 2, data("coded", coded), zeros, data("limit", [0])
        )
        pm.Potential("counts", likelihood)

    @cached_property
    def _rough(self) -> tuple[Floats, Floats, Floats]:
        """The weight of each cell, its log count's mean over the periods, and its departure from that."""
        count = np.nan_to_num(self.table.count) + 0.5
        weight = ~np.isnan(self.table.count) / (0.3**2 + 1 / count)
        lasting = ratio((weight * np.log(count)).sum(axis=0), weight.sum(axis=0))
        return weight, lasting, np.log(count) - lasting

    def _tempo_evidence(self) -> tuple[Floats, Floats, Floats]:
        """Contrasts among the tempos [unit, contrast], the information on each in one period, and its
        score in each period. They steer the sampler, and have no bearing on the posterior."""
        weight, _, change = self._rough
        change = change - ratio((weight * change).sum(axis=(1, 2)), weight.sum(axis=(1, 2)))[:, None, None]
        information, score = (
            cells.sum(axis=2) @ self.loadings[0] + cells.sum(axis=1) @ self.loadings[1]
            for cells in (weight, weight * change)
        )
        axes = [
            contrast_axis(np.eye(len(own)), np.ones(len(own)), np.diag(own))
            for own in (information.mean(axis=0)[member > 0] for member in self.trend_of.T)
        ]
        basis = block_diag(*(axis.basis for axis in axes))
        return basis, np.concatenate([axis.information for axis in axes]), (score @ basis).T

    def _starts(self) -> list[Blocks]:
        """Two trends can share the overall change in ways that are separate modes, so several are tried."""
        weight, lasting, change = self._rough
        overall = ratio((weight * change).sum(axis=(1, 2)), weight.sum(axis=(1, 2)))
        units, trends = self.trend_of.sum(axis=0), len(self.trends)
        age = lasting.mean(axis=0) / 2
        return [
            {
                "age": age,
                "ends": np.zeros((2 * len(self.table.regions), len(age))),
                "corridor": (lasting - 2 * age).mean(axis=1),
                "steps": np.outer(units * shares, np.diff(overall)),
                "tempo": np.zeros(len(self.trend_of) - trends),
                "log_scales": np.log([0.3, 2.0, 0.3, 0.3, 1.0]),
                "log_time_scales": np.full(trends, -1.0),
                "log_tempo_scales": np.full(trends, -1.0),
            }
            for shares in ([[1.0]] if trends == 1 else [[0.5, 0.5], [1.5, -0.5], [-0.5, 1.5]])
        ]


def _scales(name: str, log_scales: Tensor) -> Tensor:
    """Standard deviations whose precisions are half-normal."""
    precision = pt.exp(-2 * log_scales)
    pm.Potential(f"{name}_precision", pt.sum(-2 * log_scales - 0.5 * (precision / PRECISION_PRIOR) ** 2))
    return pt.exp(log_scales)


def _normal(values: Tensor, scale: Tensor) -> Tensor:
    return -pt.sum(0.5 * (values / scale) ** 2 + pt.log(scale))
