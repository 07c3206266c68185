"""How much of a place's past migration lasts, and how wrong that forecast will be.

    rate[t] = sum over signs of  weight * sign * exp(-t / memory)  +  error[t]
    error   = spread * own scale * (skewed AR(1) + noise)

for future year t, counted from zero. The signs are what the past shows. Their weights and the spread were
learnt from many countries by `benchmarks/learning`, which calls these same functions.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.forecast.series import damped, own_scale, wandering
from mrpop.machine.random_streams import mirrored_normal
from mrpop.models.net.record import Record, Subject
from mrpop.settings.constants import Constants

YOUNG_ADULTS, TEENAGERS = slice(20, 30), slice(10, 20)
FEW = 20
"""People added to both sides of a ratio, so that a hamlet's says little."""
USUAL_SIZE: Mapping[Subject, float] = {"nation": 1e7, "region": 1e5, "growth": 1e5}
"""The population at which `spread_<subject>_floor` holds as it stands."""
OF_RECENT = ("recent", "surge", "turn")
"""The signs that make up what lasts of a recent rate. They fade soonest."""
MEAN_DEVIATION = (2 / np.pi) ** 0.5
"""Of a standard normal."""


def signs(record: Record, base: Floats | None = None) -> dict[str, Floats]:
    """What foretells each place's rate, as [place]. `base` [region, sex, age] is by single age."""
    constants, nation = record.constants, record.nation
    limit = constants.persistence_limit if nation else constants.persistence_nation_limit
    recent, usual = damped(record.recent, limit), damped(record.usual, limit)
    if nation is None:  # waves add to a gain, and at most as much again
        waves = damped(record.waves, np.maximum(usual, 0))
        return {"usual": usual, "recent": recent - usual, "waves": waves}
    turn, chance = record.recent - record.usual, constants.net_moves / record.people
    recent += (usual - recent) * chance / (chance + turn**2)  # a small place's turn is often mere chance
    surge = np.maximum(signs(nation)["recent"], 0) / constants.persistence_nation_limit
    found = {"recent": recent, "surge": recent * np.minimum(surge, 1), "usual": usual}
    found["size"] = np.log(record.people)
    if record.subject == "region":
        found["turn"] = (recent - usual) * record.people / (record.people + constants.persistence_large)
    if base is not None:
        young, younger = (base[..., ages].sum(axis=(1, 2)) + FEW for ages in (YOUNG_ADULTS, TEENAGERS))
        found["young"] = damped(record.centred(np.log(young / younger)), constants.persistence_young_limit)
    return {name: record.centred(sign) for name, sign in found.items()}


def with_regional_limit(constants: Constants) -> Constants:
    """For a national rate that is damped only as much as a region's."""
    return constants.model_copy(update={"persistence_nation_limit": constants.persistence_limit})


def effect(subject: Subject, sign: str, years: int, constants: Constants) -> Floats:
    """[year]: what each unit of a sign adds. A nation's usual rate stays, so that a steady rate is steady."""
    if (subject, sign) == ("nation", "usual"):
        return np.ones(years)
    memory = constants.persistence_memory if sign in OF_RECENT else constants.persistence_lasting
    return np.asarray(
        getattr(constants, f"persistence_{subject}_{sign}") * np.exp(-np.arange(years) / memory)
    )


def skew(subject: Subject, constants: Constants) -> float:
    """A few places boom, so most fall a little short of their mean. A nation has no others to gain from."""
    return float(getattr(constants, f"persistence_{subject}_skew", 0))


def spread(
    subject: Subject, people: Floats, unsteadiness: Floats, recent: Floats, constants: Constants
) -> Floats:
    """Errors are larger where a place is small or has been unsteady, or a region has been changing fast."""
    floor, unsteady, fast = (
        constants.spread_region_floor,
        constants.spread_region_unsteady,
        constants.spread_region_fast,
    )
    if subject == "nation":
        floor, unsteady, fast = constants.spread_nation_floor, constants.spread_nation_unsteady, 0
    least = floor * (np.maximum(people, FEW) / USUAL_SIZE[subject]) ** constants.spread_size_power
    unsteadiness, recent = (damped(rate, constants.persistence_limit) for rate in (unsteadiness, recent))
    return np.asarray(np.sqrt(least**2 + (unsteady * unsteadiness) ** 2 + (fast * recent) ** 2))


@dataclass(frozen=True)
class Persistence:
    """The future of a record. Rates are for the base year's people, or for those left if they are fewer."""

    record: Record
    parts: Mapping[str, Floats]
    """[year, place]: what each sign adds to the central rate."""
    spread: Floats

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(sum(self.parts.values()))

    def draw(self, draws: int, random: np.random.Generator, factors: Floats | float = 1) -> Iterator[Floats]:
        """[draw, place] for each year in turn, with any `factors` [year, place] on the errors."""
        constants, size = self.record.constants, (draws, len(self.spread))
        scale = self.spread * own_scale(np.zeros(size), 0, constants.spread_degrees, random)
        errors = wandering(size, constants.persistence_lasting, random)
        for mean, factor, lasting in zip(*np.broadcast_arrays(self.mean, factors), errors, strict=False):
            passing = constants.spread_noise * mirrored_normal(random, size)
            leaning = skew(self.record.subject, constants) * (np.abs(lasting) - MEAN_DEVIATION)
            yield mean + factor * scale * (lasting + leaning + passing)


def persistence(
    record: Record, horizon: int, base: Floats | None = None, is_whole: bool = True
) -> Persistence:
    """A learnt part of past migration lasts, and fades. Large regions and those that draw the young gain.

    Where a region's migration is in two records, only one `is_whole`. The other has just what its own past
    shows, or the effects of size and age would count twice.
    """
    subject, constants, found = record.subject, record.constants, signs(record, base)
    parts = {
        name: np.outer(effect(subject, name, horizon, constants), sign)
        for name, sign in found.items()
        if is_whole or name in (*OF_RECENT, "usual")
    }
    parts["recent"] = np.sum([parts.pop(name) for name in OF_RECENT if name in parts], axis=0)
    people = record.people if is_whole else np.full_like(record.people, np.inf)
    return Persistence(record, parts, spread(subject, people, record.unsteadiness, record.recent, constants))
