"""Which rates may be scaled, in which regions, to meet each stated figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats, with_balance
from mrpop.core.findings import InputError, input_error
from mrpop.core.selection import Mask

_ABROAD, _WITHIN = {"immigration": +1, "emigration": -1}, {"internal_in": +1, "internal_out": -1}
DRIVERS = {
    "tfr": {"births": +1},
    "life_expectancy_female": {"deaths": -1},
    "life_expectancy_male": {"deaths": -1},
    "births": {"births": +1},
    "deaths": {"deaths": +1},
    "immigration": {"immigration": +1},
    "emigration": {"emigration": +1},
    "net_international": _ABROAD,
    "net_internal": _WITHIN,
    "net_migration": _ABROAD | _WITHIN,
    "population": _ABROAD | _WITHIN | {"adjustment": +1},
}
"""The events behind each quantity, and the direction in which more of them move it."""
RATES = {
    "births": "fertility",
    "deaths": "mortality",
    "immigration": "immigration",
    "emigration": "emigration",
}
MOVES = {"internal_in": "pull", "internal_out": "push"}
SCALED = RATES | MOVES
"""The rates behind each kind of event."""

Levers = Mapping[str, Mask]
"""For each kind of event, the regions in which it may be scaled."""


@dataclass(frozen=True)
class Claim:
    """A statement about a quantity in some regions."""

    place: str
    """Where the project file makes it."""
    quantity: str
    regions: Mask
    each: bool = False
    """Whether it has a part for each of its regions. Otherwise they are one part."""
    stream: str | None = None

    def total(self, by_region: Floats) -> Floats:
        """[draw, part] from [draw, region]."""
        own = by_region[:, self.regions]
        return own if self.each else own.sum(axis=1, keepdims=True)

    def counted(self, events: Mapping[str, Floats]) -> Floats:
        """[draw, part]: its quantity, from a step's components."""
        return self.total(
            np.sum([sign * events[event] for event, sign in DRIVERS[self.quantity].items()], axis=0)
        )

    def spread(self, by_part: Floats) -> Floats:
        """[draw, region]: each part's value in all its regions, and zero elsewhere."""
        by_region = np.zeros((len(by_part), len(self.regions)))
        by_region[:, self.regions] = by_part
        return by_region

    def overlaps(self, event: str, regions: Mask) -> bool:
        return event in DRIVERS[self.quantity] and bool((self.regions & regions).any())

    @property
    def precedence(self) -> tuple[bool, int, int]:
        """Events come before the population, parts before wholes, and gross migration before net."""
        size = 1 if self.each else int(self.regions.sum())
        return self.quantity == "population", size, len(DRIVERS[self.quantity])


def allocate(claims: Sequence[Claim], barred: Sequence[Sequence[Claim]]) -> list[Levers]:
    """The levers of each claim: what the claims before it, and those that it is `barred` by, leave free."""
    allocated = []
    for position, claim in enumerate(claims):
        # The two sexes' life expectancies rest on different rates, as two streams do.
        others = [
            other
            for other in (*claims[:position], *barred[position])
            if {other.quantity, claim.quantity} != {"life_expectancy_female", "life_expectancy_male"}
            and (other.stream == claim.stream or None in (other.stream, claim.stream))
        ]
        levers = left_free(dict.fromkeys(DRIVERS[claim.quantity], claim.regions), others)
        if not (levers and claim.total(np.sum([*levers.values()], axis=0)[None]).all()):
            rivals = dict.fromkeys(
                other.place
                for other in others
                if any(other.overlaps(event, claim.regions) for event in DRIVERS[claim.quantity])
            )
            raise contradiction(
                claim.place, f"`{claim.quantity}` is already settled there by {'; '.join(rivals)}."
            )
        allocated.append(levers)
    return allocated


def left_free(wanted: Levers, others: Sequence[Claim]) -> Levers:
    """Those of the `wanted` levers that no other claim is about."""
    free = dict(wanted)
    for other in others:
        for event in free.keys() & DRIVERS[other.quantity].keys():
            free[event] = free[event] & ~other.regions
    return {event: regions for event, regions in free.items() if np.any(regions)}


def contradiction(place: str, problem: str) -> InputError:
    remedy = "Remove one of them. A scenario can drop the principal's judgement with `without`."
    return input_error("contradictory_judgement", place, problem, remedy)


def balancing_power(gains: Floats, losses: Floats, balance: Floats) -> Floats:
    """The log of the factor of `with_balance`. It is bounded, since there may be no such factor."""
    gains, losses = gains + 1e-30, losses + 1e-30
    return np.asarray(np.log(with_balance(gains, losses, balance)[0] / gains + 1e-300).clip(-14, 14))


def two_piece(median: float, low: float, high: float, bound: float, scores: Floats) -> Floats:
    """Values at normal `scores` of a distribution that is normal on each side of its median, and reaches
    `low` and `high` at scores of minus and plus `bound`."""
    return np.asarray(median + scores / bound * np.where(scores < 0, median - low, high - median))
