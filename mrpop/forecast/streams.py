"""The future of a component that is the sum of its streams."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.engine.streams import shares_of
from mrpop.models.rates.interface import ByYear, EventRates


@dataclass(frozen=True)
class Streams:
    """The largest stream moves together with the flow in the other direction. The others do not."""

    sources: Mapping[str, EventRates]
    largest: str

    @property
    def time_effects(self) -> Mapping[str, xr.DataArray]:
        return self.sources[self.largest].time_effects

    def expected(self, years: Floats) -> Floats:
        return np.asarray(sum(source.expected(years) for source in self.sources.values()))

    def draw(
        self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]
    ) -> "DrawnStreams":
        own = zip(self.sources.items(), random.spawn(len(self.sources)), strict=True)
        return DrawnStreams(
            {
                key: source.draw(draws, its, shocks if key == self.largest else {})
                for (key, source), its in own
            }
        )


@dataclass(frozen=True)
class DrawnStreams:
    paths: Mapping[str, ByYear]
    unread: dict[str, Floats] = field(default_factory=dict)

    def __getitem__(self, year: int) -> Floats:
        parts = {key: path[year] for key, path in self.paths.items()}
        self.unread.update(shares_of(parts))
        return np.asarray(sum(parts.values()))

    def shares(self) -> dict[str, Floats]:
        """Of the year that was last asked for. They are not kept."""
        return {key: self.unread.pop(key) for key in self.paths}
