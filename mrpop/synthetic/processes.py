"""The random processes that make rates vary over time, regions and ages. All are on the log scale."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mrpop.core.arrays import Floats
from mrpop.synthetic.schedules import bump

SPREAD = 1.5
"""A country's parameters lie within this factor of the typical ones."""

TYPICAL_SD = {
    "mortality_national": 0.01,
    "mortality_noise": 0.012,
    "mortality_regional": 0.01,
    "fertility_national": 0.025,
    "fertility_regional": 0.015,
    "fertility_peak_age": 0.03,
    "immigration_national": 0.12,
    "immigration_regional": 0.06,
    "immigration_noise": 0.03,
    "emigration_national": 0.08,
    "emigration_regional": 0.05,
    "internal_national": 0.03,
    "push_regional": 0.04,
    "pull_regional": 0.04,
    "corridor_noise": 0.06,
    "profile": 0.06,
}
"""The standard deviation of a year's shock; for `profile`, that of the process itself."""

TYPICAL_PHI = {
    "mortality_regional": 0.8,
    "fertility_national": 0.95,
    "fertility_regional": 0.85,
    "immigration_national": 0.8,
    "immigration_regional": 0.85,
    "emigration_national": 0.8,
    "emigration_regional": 0.85,
    "internal_national": 0.8,
    "push_regional": 0.8,
    "pull_regional": 0.8,
    "profile": 0.85,
}

TYPICAL_CORRELATION = {"international": -0.4, "push_pull": -0.6}


def draw_parameters(random: Generator) -> dict[str, float]:
    """One country's parameters. The random factor applies to sd, to 1 - phi and to artanh(correlation)."""

    def factor() -> float:
        return float(SPREAD ** random.uniform(-1, 1))

    return {
        "mortality_drift": random.normal(-0.017, 0.005),
        "fertility_peak_age_drift": 0.07 * factor(),
        **{f"{name}_sd": sd * factor() for name, sd in TYPICAL_SD.items()},
        **{f"{name}_phi": 1 - (1 - phi) * factor() for name, phi in TYPICAL_PHI.items()},
        **{
            f"{name}_correlation": float(np.tanh(np.arctanh(correlation) * factor()))
            for name, correlation in TYPICAL_CORRELATION.items()
        },
    }


def autoregression(shocks: Floats, phi: float) -> Floats:
    """x[t] = phi x[t - 1] + shocks[t] along the first axis, starting from the stationary distribution."""
    path = shocks.copy()
    path[0] /= np.sqrt(1 - phi**2)
    for year in range(1, len(path)):
        path[year] += phi * path[year - 1]
    return path


@dataclass(frozen=True)
class Variation:
    """Draws one country's effects. Each broadcasts against [year, region, sex, age]."""

    parameters: dict[str, float]
    years: int
    regions: int
    age: Floats
    random: Generator

    def shocks(self, *, regional: bool = False) -> Floats:
        """A standard normal for each year, or for each year and region."""
        return self.random.standard_normal((self.years, self.regions if regional else 1, 1, 1))

    def correlated_shocks(self, name: str, *, regional: bool = False) -> tuple[Floats, Floats]:
        correlation = self.parameters[f"{name}_correlation"]
        first, independent = self.shocks(regional=regional), self.shocks(regional=regional)
        return first, correlation * first + np.sqrt(1 - correlation**2) * independent

    def noise(self, name: str, *, regional: bool = False) -> Floats:
        return self.parameters[f"{name}_sd"] * self.shocks(regional=regional)

    def random_walk(self, name: str, drift: float) -> Floats:
        return np.cumsum(drift + self.noise(name), axis=0)

    def time_effect(self, name: str, shocks: Floats) -> Floats:
        """The named AR(1) process, driven by standard normal shocks."""
        return autoregression(self.parameters[f"{name}_sd"] * shocks, self.parameters[f"{name}_phi"])

    def regional_time_effect(self, name: str) -> Floats:
        return self.time_effect(name, self.shocks(regional=True))

    def regional_deviation(self, *, level: float, shape: float) -> Floats:
        """A permanent deviation: a level for each region plus a smooth curve, with these sds."""
        levels = self.random.standard_normal((1, self.regions, 1, 1))
        return level * levels + shape * self._curves(1, self.regions)

    def wandering_profile(self, *, regional: bool = False) -> Floats:
        """A smooth curve over age that changes from year to year as an AR(1) process."""
        phi = self.parameters["profile_phi"]
        shocks = self._curves(self.years, self.regions if regional else 1)
        return autoregression(self.parameters["profile_sd"] * np.sqrt(1 - phi**2) * shocks, phi)

    def _curves(self, years: int, regions: int) -> Floats:
        """Smooth random curves, standard normal at each age. Ages 10 years apart correlate by 0.6."""
        basis = bump(self.age, np.arange(-7.0, self.age[-1] + 14, 7)[:, None], 7)
        basis /= np.linalg.norm(basis, axis=0)
        return np.asarray(self.random.standard_normal((years, regions, 1, len(basis))) @ basis)
