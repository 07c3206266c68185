"""The one interface of every kind of model: check the data, fit, and draw future rates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Dataset
from mrpop.core.results import Diagnostics, Say
from mrpop.core.shown import Shown
from mrpop.models.rates.component import Component

Factors = tuple[Floats, Floats, Floats]
"""Push by origin, corridor by origin and destination, and pull by destination."""


class ByYear(Protocol):
    def __getitem__(self, year: int, /) -> Floats:
        """[draw, region, sex, age] in one future year, counted from zero."""


class CorridorsByYear(Protocol):
    def __getitem__(self, key: tuple[slice, int], /) -> Floats:
        """Like an array [draw, year, origin, destination], of which a year is read at a time."""


class EventRates(Protocol):
    """Rates of births, deaths or emigration, or counts of immigration, by single year of age."""

    @property
    def time_effects(self) -> Mapping[str, xr.DataArray]:
        """Past time effects [draw, period, column] whose future shocks `draw` can be given."""

    def expected(self, years: Floats) -> Floats:
        """The central values [year, region, sex, age] in any years, past or future."""

    def draw(self, draws: Integers, random: np.random.Generator, shocks: Mapping[str, Floats]) -> ByYear:
        """One future for each of `draws`, which are numbered from zero without limit."""


class FlowRates(Protocol):
    """Rates of migration between regions, by single year of age."""

    def expected(self, years: Floats) -> Factors:
        """The central factors in any years. Pull may lack the axis of years."""

    def draw(self, draws: Integers, random: np.random.Generator) -> tuple[ByYear, CorridorsByYear, ByYear]:
        """Push, corridor and pull."""


@dataclass(frozen=True)
class Past:
    """What a model was shown and what it fitted. Arrays are [period, region or corridor, cell]."""

    ends: Floats
    ages: Sequence[AgeGroup]
    observed: Floats
    fitted: Floats
    exposure: Floats


class Fit(Protocol):
    """A model that has seen its data."""

    @property
    def diagnostics(self) -> Diagnostics | None:
        """None for a model that was not sampled by Markov chains."""

    def past(self) -> Past | None:
        """For the report's age profiles. None for a model that only forecasts."""


class Fits(Shown, dict[str, Fit]):
    """The fit of each model of a data set."""

    def __init__(self, fits: Mapping[str, Fit], dataset: Dataset) -> None:
        super().__init__(fits)
        self.dataset = dataset


class ForecastingFit(Fit, Protocol):
    """One that forecasts itself. `mrpop.forecast` draws the future of the default models."""

    def forecast(self, component: Component) -> EventRates | FlowRates: ...


@dataclass(frozen=True)
class Kind:
    """A kind of model. `mrpop.models.kinds` lists them by name."""

    fit: Callable[[Component, Say], Fit]
    check: Callable[[Component], object] = lambda component: None
    """Raises `InputError`, before anything is fitted, if the model cannot take this component."""
