"""A stand-in for a model that is not fitted, because the office states its component in full."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.schedules import standard_fertility, standard_migration, standard_mortality
from mrpop.models.rates.component import TABLES


@dataclass(frozen=True)
class Standard:
    """The same values [region, sex, age] in every year and draw."""

    values: Floats
    time_effects: dict[str, xr.DataArray] = field(default_factory=dict)

    def expected(self, years: Floats) -> Floats:
        return np.broadcast_to(self.values, (len(years), *self.values.shape))

    def draw(self, draws: Integers, random: np.random.Generator, shocks: object) -> "Standard":
        return Standard(self.expected(draws.astype(float)))

    def __getitem__(self, year: int) -> Floats:
        return self.values


def standard(name: str, dataset: Dataset) -> Standard:
    """A standard schedule, at the level of the nation's latest count if there is one."""
    people = dataset.base[:, : 1 if name == "fertility" else 2]
    oldest = people.shape[-1] - 1
    schedules = {
        "fertility": standard_fertility(oldest),
        "mortality": standard_mortality(np.zeros(2), oldest),
    }
    rates = np.ones_like(people) * schedules.get(name, standard_migration(oldest))
    if (table := dataset.events.get(TABLES[name])) is not None:
        rates *= np.nansum(table.count.values[-1]) / np.sum(rates * people)
    return Standard(rates * people if name == "immigration" else rates)
