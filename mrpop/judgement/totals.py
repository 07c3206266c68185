"""A step whose components are scaled until they give stated totals.

Only the rates of events change, so the accounts balance and nothing turns negative, as in any step. Each
total has a power: the log of a factor on its levers. The step is taken again, with the same luck, until
the powers settle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.engine.chance import Chance
from mrpop.engine.step import Outcome, Rates, advance
from mrpop.judgement.levers import DRIVERS, MOVES, SCALED, Claim, Levers, balancing_power
from mrpop.judgement.scaling import Scaling, scaled

TOLERANCE = 1e-7
"""As a share of a total. Moves between regions may be in single precision, and are allowed ten times more."""
MOST_ROUNDS = 200
LARGEST_POWER = 70
REMEMBERED_ROUNDS = 6


@dataclass(frozen=True)
class Count:
    """A number of events in one year, or of people at its end."""

    claim: Claim
    levers: Levers
    wanted: Floats
    """[draw, part of the claim]."""
    lasting: float = 0
    """The years over which its effect on the rates then fades."""

    @property
    def place(self) -> str:
        return self.claim.place

    def scalings(self, power: Floats) -> list[Scaling]:
        signs, by_region = DRIVERS[self.claim.quantity], self.claim.spread(power)
        return [Scaling(event, signs[event] * by_region * regions) for event, regions in self.levers.items()]

    def stride(
        self, outcome: Outcome, events: Mapping[str, Floats], factors: dict[str, Floats]
    ) -> tuple[Floats, Floats]:
        """The change of power that should meet it, and its present error as a share of its size.

        `events` and `factors` are [draw, region]. The factors are what this round's strides so far will
        do to the events, and gain this one's.
        """
        signs, total = DRIVERS[self.claim.quantity], self.claim.total
        coming = {event: events[event] * factors[event] for event in SCALED}
        if self.claim.quantity == "population":
            coming["adjustment"] = outcome.end.sum(axis=(2, 3))
            got, signed = total(coming["adjustment"]), {"births": 1, "deaths": -1, **signs}
        else:
            got, signed = self.claim.counted(events), signs
        ahead = sum(
            signed[event] * total(coming[event] - events[event]) for event in SCALED if event in signed
        )
        gains, losses = np.zeros((2, *self.wanted.shape))
        for event, regions in self.levers.items():
            (gains if signs[event] > 0 else losses)[:] += total(coming[event] * regions)
        moves = sum(total(events[event]) for event in MOVES if event in signs)
        error = np.abs(got - self.wanted) / (np.maximum(np.abs(self.wanted), 1) + 10 * moves)
        stride = balancing_power(gains, losses, gains - losses + self.wanted - got - ahead)
        stride *= (self.wanted != 0) | (error > TOLERANCE / 1000)  # no finite power gives none at all
        for one in self.scalings(stride):
            factors[one.event] = factors.get(one.event, 1) * np.exp(one.by_region)
        return stride, error


@dataclass(frozen=True)
class Headcount:
    """The national population at the end of one year."""

    place: str
    levers: Levers
    cells: Floats
    """[sex, age, cell]: ones and zeros. A sex and age is in at most one cell."""
    wanted: Floats
    """[draw, cell]."""
    vital_response: float
    lasting: float = 0
    overruled: frozenset[str] = frozenset()
    """The events that other judgement settles. It is met as if it did not, and then gives way."""

    def scalings(self, power: Floats) -> list[Scaling]:
        by_cohort = np.tensordot(power, self._of_cohorts, (1, 2))
        return [
            Scaling(event, regions[None].astype(float), by_cohort * self._response(event))
            for event, regions in self.levers.items()
        ]

    def stride(self, outcome: Outcome, _: object, factors: dict[str, Floats]) -> tuple[Floats, Floats]:
        """As for a `Count`: a Newton step in each cell."""

        def in_cells(events: Floats, by_region: Floats, response: Floats | None = None) -> Floats:
            national = np.einsum("nrsc,nr->nsc", events, np.broadcast_to(by_region, events.shape[:2]))
            national = national if response is None else national * response[: national.shape[-1]]
            return np.tensordot(national, self._of_cohorts[:, : national.shape[-1]], 2)

        signs = {"births": 1, "deaths": -1, **DRIVERS["net_international"]}
        events, got = outcome.events, in_cells(outcome.end, np.ones(1))
        ahead = sum(sign * in_cells(events[event], factors[event] - 1) for event, sign in signs.items())
        slope = sum(
            in_cells(events[event], factors[event] * regions, np.abs(self._response(event)))
            for event, regions in self.levers.items()
        )
        longest = 1 / max(np.abs(self._response(event)).max() for event in self.levers)
        stride = np.clip(ratio(self.wanted - got - ahead, np.asarray(slope)), -longest, longest)
        return stride, np.abs(got - self.wanted) / np.maximum(self.wanted, 1)

    @property
    def _of_cohorts(self) -> Floats:
        return np.concatenate([self.cells, self.cells[:, -1:]], axis=1)

    def _response(self, event: str) -> Floats:
        """[cohort]: how far its log rates move with the power. Births give the infants, if free."""
        vital = self.vital_response
        size = {"immigration": 1.0, "emigration": -1.0, "births": vital, "deaths": -vital}[event]
        response = np.full(self.cells.shape[1] + 1, size)
        response[0] *= event == "births" or "births" not in self.levers
        return response


@dataclass(frozen=True)
class Met:
    outcome: Outcome
    scalings: Sequence[Sequence[Scaling]]
    """Of each total."""
    unmet: Sequence[str]
    """The places of those that no rates gave."""
    unscaled: Mapping[str, Floats]
    """[draw, region]: the events before any scaling, with the same luck."""


def meet_totals(
    people: Floats,
    rates: Rates,
    chance: Chance | None,
    totals: Sequence[Count | Headcount],
    tolerance: float = TOLERANCE,
    most_rounds: int = MOST_ROUNDS,
) -> Met:
    """Parts come before wholes among the `totals`, and a `Headcount` is last."""
    outcome = advance(people, rates, chance)
    unscaled = outcome.by_region()
    if not totals:
        return Met(outcome, [], [], unscaled)
    tolerance = max(tolerance, 20 * float(np.finfo(outcome.end.dtype).eps))
    ends = np.cumsum([total.wanted.shape[1] for total in totals])
    powers, past = np.zeros((len(people), ends[-1])), list[tuple[Floats, Floats]]()
    scalings: list[list[Scaling]] = [[] for _ in totals]
    for left in reversed(range(most_rounds)):
        events, factors = outcome.by_region(), dict.fromkeys(SCALED, np.ones(people.shape[:2]))
        strides, errors = zip(*(total.stride(outcome, events, factors) for total in totals), strict=True)
        unmet = [total.place for total, error in zip(totals, errors, strict=True) if error.max() > tolerance]
        past = [*past[1 - REMEMBERED_ROUNDS :], (powers, np.hstack(strides))]
        powers = _accelerated(past)
        if not (unmet and left) or np.abs(powers).max() > LARGEST_POWER:
            break
        own = np.split(powers, ends[:-1], axis=1)
        scalings = [total.scalings(power) for total, power in zip(totals, own, strict=True)]
        outcome = advance(
            people, scaled(rates, (one for its in scalings for one in its), by_cohort=True), chance
        )
    return Met(outcome, scalings, unmet, unscaled)


def _accelerated(past: Sequence[tuple[Floats, Floats]]) -> Floats:
    """The next powers [draw, unknown], from some rounds' powers and strides (Anderson 1965).

    Totals that share levers undo one another's strides, and would settle slowly. So in each draw that is
    near its answer, the rounds are mixed in the way that leaves the least stride.
    """
    powers, strides = np.moveaxis(np.array(past), 0, -1)
    plain = powers[..., -1] + strides[..., -1]
    if len(past) < 3:
        return np.asarray(plain)
    is_near = np.abs(strides).max(axis=1, keepdims=True)[..., :-1] < 0.3
    mixture = np.linalg.pinv(np.diff(strides) * is_near, 1e-6) @ strides[..., -1:]
    leap = (np.diff(powers + strides) @ mixture)[..., 0]
    return np.asarray(plain - leap / np.maximum(np.abs(leap).max(axis=1, keepdims=True), 1))


def in_effect(
    count: Count, scalings: Sequence[Scaling], met: Met, expected: Mapping[str, Floats], doubted: float = 0
) -> list[Scaling]:
    """A count's scalings also undo chance. These are what the rates alone would need, given the events that
    they lead one to have `expected`. With `doubted` events, few events say little of their rates."""
    found, events = [], met.outcome.by_region()
    for event, regions in count.levers.items():
        powers = [one.by_region for one in scalings if one.event == event] or [np.zeros(1)]
        if event == "adjustment":
            found.append(Scaling(event, powers[0] * regions[None]))
            continue
        happened, lucky, usual = (
            count.claim.total(each[event] * regions) for each in (events, met.unscaled, expected)
        )
        factor = np.exp(powers[0]) * count.claim.spread(ratio(lucky, usual, 1))
        happened = count.claim.spread(happened)
        factor = ratio(happened + doubted, ratio(happened, factor) + doubted, 1) if doubted else factor
        found.append(Scaling(event, np.log(np.maximum(factor, 1e-300)) * regions))
    return found
