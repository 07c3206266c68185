"""The past growth of some places, summed up in a few figures that a census correction hardly moves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from mrpop.core.arrays import Floats, Integers, sum_within
from mrpop.settings.constants import Constants

Subject = Literal["nation", "region", "growth"]
"""A nation's net migration; a region's, relative to its parent's; or a region's whole growth, likewise."""


@dataclass(frozen=True)
class Record:
    """Each figure is [place]. Rates are a year, and never for fewer people than a place has now, so that
    its past gains are not expected to compound."""

    subject: Subject
    people: Floats
    parents: Integers
    """Each place's parent, numbered from zero. The nation is the one parent of its regions."""
    rates: Floats
    """[period, place]."""
    kept: np.ndarray
    """[period, place]: false where the project has set a period aside."""
    ends: Floats
    lengths: Floats
    constants: Constants
    nation: "Record | None" = None
    """Of these regions together."""

    @cached_property
    def usual(self) -> Floats:
        """The median rate."""
        return self._median(self._smooth)

    @cached_property
    def recent(self) -> Floats:
        """A mean of the latest rates."""
        if self.subject == "nation":
            return self._mean(self._smooth, self.constants.persistence_nation_recent_memory)
        return self._mean(self._smooth, self.constants.persistence_recent_memory)

    @cached_property
    def unsteadiness(self) -> Floats:
        """How far the rates have lain from the `usual` one, on average."""
        return self._mean(np.abs(self.rates - self.usual), self.constants.persistence_usual_years)

    @cached_property
    def waves(self) -> Floats:
        """The same, without what lasted only a year, as a census's correction does."""
        return self._mean(np.abs(self._smooth - self.usual), self.constants.persistence_usual_years)

    def centred(self, values: Floats) -> Floats:
        """`values` [..., place], less their mean over the people of each place's parent."""
        if self.subject == "nation":
            return values
        return values - sum_within(values * self.people, self.parents) / sum_within(self.people, self.parents)

    @cached_property
    def _smooth(self) -> Floats:
        """The median of three years passes over a correction that was too small to be found as a jump."""
        return np.where(
            self.lengths[:, None] > 1, self.rates, median_filter(self.rates, (3, 1), mode="nearest")
        )

    @cached_property
    def _ago(self) -> Floats:
        """[period, place]: the years before the latest period that was kept."""
        middles = np.where(self.kept, (self.ends - self.lengths / 2)[:, None], -np.inf)
        return np.asarray(middles.max(axis=0) - middles)

    def _mean(self, values: Floats, memory: float) -> Floats:
        weights = self.lengths[:, None] * np.exp(-self._ago / memory)
        return np.asarray(np.average(values, axis=0, weights=weights))

    def _median(self, values: Floats) -> Floats:
        return np.asarray(
            np.nanmedian(np.where(self._ago < self.constants.persistence_usual_years, values, np.nan), 0)
        )

    @classmethod
    def of(
        cls, subject: Subject, totals: xr.Dataset, constants: Constants, parents: Integers | None = None
    ) -> Self:
        """From `Net.totals`, with any variable `kept`."""
        count, people = totals["usual"].values, totals["exposure"].values + 1
        kept = totals["kept"].values if "kept" in totals else np.ones(count.shape, bool)
        if subject == "nation":
            count, people = count.sum(axis=1, keepdims=True), people.sum(axis=1, keepdims=True)
            kept = kept.max(axis=1, keepdims=True)
        parents = np.zeros(count.shape[1], int) if parents is None else parents
        if subject != "nation":
            count = count - people * sum_within(count, parents) / sum_within(people, parents)
        rates, ends = count / np.maximum(people, people[-1]), totals["period"].values
        nation = None if subject == "nation" else cls.of("nation", totals, constants)
        return cls(
            subject, people[-1], parents, rates, kept, ends, totals["length"].values, constants, nation
        )


def set_aside(totals: xr.Dataset, marked: np.ndarray) -> xr.Dataset:
    """`Net.totals`, with each region's median rate in the periods that are `marked` [period, region]."""
    if not marked.any():
        return totals
    marked, people = marked & ~marked.all(axis=0), totals["exposure"].values + 1
    median = np.nanmedian(np.where(marked, np.nan, totals["usual"].values / people), axis=0)
    return totals.assign(
        usual=totals["usual"].where(~marked, median * people),
        has_jump=totals["has_jump"] | marked,
        kept=(totals["usual"].dims, ~marked),
    )
