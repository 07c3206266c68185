"""Which rates may be scaled, in which regions, to meet each stated figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.core.findings import InputError, input_error
from mrpop.core.selection import Mask

DRIVERS = {
    "tfr": {"births": +1},
    "life_expectancy_female": {"deaths": -1},
    "life_expectancy_male": {"deaths": -1},
    "births": {"births": +1},
    "deaths": {"deaths": +1},
    "immigration": {"immigration": +1},
    "emigration": {"emigration": +1},
    "net_international": {"immigration": +1, "emigration": -1},
}
"""The events behind each quantity, and the direction in which more of them move it."""
RATES = {
    "births": "fertility",
    "deaths": "mortality",
    "immigration": "immigration",
    "emigration": "emigration",
}
"""The rates behind each kind of event."""

Levers = Mapping[str, Mask]
"""For each kind of event, the regions in which it may be scaled."""


@dataclass(frozen=True)
class Claim:
    """A statement about a quantity in some regions, taken together."""

    place: str
    """Where the project file makes it."""
    quantity: str
    regions: Mask

    def overlaps(self, event: str, regions: Mask) -> bool:
        return event in DRIVERS[self.quantity] and bool((self.regions & regions).any())

    @property
    def precedence(self) -> tuple[int, int]:
        """Parts come before wholes, and gross migration before net."""
        return int(self.regions.sum()), len(DRIVERS[self.quantity])


def allocate(claims: Sequence[Claim], barred: Sequence[Sequence[Claim]]) -> list[Levers]:
    """The levers of each claim: what the claims before it, and those that it is `barred` by, leave free."""
    allocated = []
    for position, claim in enumerate(claims):
        # The two sexes' life expectancies rest on different rates.
        others = [
            other
            for other in (*claims[:position], *barred[position])
            if {other.quantity, claim.quantity} != {"life_expectancy_female", "life_expectancy_male"}
        ]
        if not (levers := left_free(dict.fromkeys(DRIVERS[claim.quantity], claim.regions), others)):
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


def with_balance(gains: Floats, losses: Floats, balance: Floats) -> tuple[Floats, Floats]:
    """Gains multiplied by the factor that losses are divided by, so that they differ by `balance`."""
    product = gains * losses
    larger = (np.abs(balance) + np.sqrt(balance**2 + 4 * product)) / 2
    smaller = ratio(product, larger)
    return np.where(balance > 0, larger, smaller), np.where(balance < 0, larger, smaller)


def two_piece(median: float, low: float, high: float, bound: float, scores: Floats) -> Floats:
    """Values at normal `scores` of a distribution that is normal on each side of its median, and reaches
    `low` and `high` at scores of minus and plus `bound`."""
    return np.asarray(median + scores / bound * np.where(scores < 0, median - low, high - median))
