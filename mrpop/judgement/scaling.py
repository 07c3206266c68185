"""Factors on the rates, as meeting a total leaves them, and how they carry on into later years."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.engine.step import Rates
from mrpop.judgement.levers import MOVES, SCALED


@dataclass(frozen=True)
class Scaling:
    """The log factor `by_region * by_cohort` on one kind of event. It is small enough to keep for years."""

    event: str
    by_region: Floats
    """[draw, region]."""
    by_cohort: Floats | None = None
    """[draw, sex, cohort]: the newborn, and then each age at the start of the year."""

    def times(self, weight: Floats) -> "Scaling":
        return replace(self, by_region=self.by_region * weight)


def scaled(rates: Rates, scalings: Iterable[Scaling], *, by_cohort: bool = False) -> Rates:
    """The rates with the factors. An age takes the mean of its two cohorts' unless they stay `by_cohort`."""
    for event, power in _added(scalings, rates.mortality.dtype).items():
        if event == "adjustment":
            before = 0 * rates.mortality if rates.adjustment is None else rates.adjustment
            rates = replace(rates, adjustment=before + power)
            continue
        factor = np.exp(power[..., :1] if event == "births" else power)
        if by_cohort and event not in MOVES and power.shape[-1] > 1:
            rates = replace(rates, scale={**rates.scale, event: rates.scale.get(event, 1) * factor})
            continue
        if event == "births":
            factor = factor.mean(axis=2)
        elif factor.shape[-1] > 1:
            factor = (factor[..., :-1] + factor[..., 1:]) / 2
        rates = replace(rates, **{SCALED[event]: getattr(rates, SCALED[event]) * factor})
    return rates


def _added(scalings: Iterable[Scaling], precision: np.dtype) -> Mapping[str, Floats]:
    """Each event's log factor, in a shape that broadcasts to [draw, region, sex, cohort]."""
    powers: dict[str, Floats] = {}
    for one in scalings:
        power = one.by_region.astype(precision)[..., None, None]
        power = power if one.by_cohort is None else power * one.by_cohort.astype(precision)[:, None]
        powers[one.event] = powers.get(one.event, 0) + power
    return powers


def fading(years: float, lasting: Floats | float) -> Floats:
    """From one to zero over the `lasting` years, and level at both ends, so that it makes no step."""
    return np.asarray((1 + np.cos(np.pi * np.minimum(years / np.maximum(lasting, 1e-9), 1))) / 2)


def aged(people: Floats, replaced: bool = True) -> Floats:
    """[..., age]: a year older. The infants are `replaced` by as many."""
    older = np.concatenate([replaced * people[..., :1], people[..., :-1]], axis=-1)
    older[..., -1] += people[..., -1]
    return older
