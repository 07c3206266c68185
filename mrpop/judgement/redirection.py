"""Meeting regional limits at the end of a step, by redirecting migration between regions.

Let X[r, s, c] be the moves that regions r and s exchange in a year, in both directions together, in the
cell c of sex and age. Each limit gives its regions an attraction, which for a ceiling is never positive.
With u[r] the sum of a region's attractions, the region gains

    gain[r, c] = sum over s of X[r, s, c] * (u[r] - u[s])

X is symmetric, so the gains of every cell sum to zero. They are linear in the attractions, so one linear
problem meets all the limits at once, and a full region passes on what another sends it. If that would
empty a cell, only part of it is done, and the problem is solved again. X is never formed.
"""

from collections.abc import Mapping

import numpy as np

from mrpop.core.arrays import Floats, Integers, packed, ratio, with_balance
from mrpop.core.findings import input_error
from mrpop.core.selection import Mask
from mrpop.engine.cohorts import mix
from mrpop.engine.step import Rates
from mrpop.judgement.limits import Limits
from mrpop.machine.loops import loop

TOLERANCE = 1e-10
"""As a share of a figure. The aim is twice this far below the figure, so that no draw exceeds it."""
LARGEST_LOSS = 0.9
"""The share of a cell's people that one round may take."""
MOST_ROUNDS = 100
MOST_SWEEPS = 1000


def meet_limits(
    limits: Limits,
    people: Floats,
    held: Floats | None,
    change: Mapping[str, Floats],
    rates: Rates,
    draws: Integers,
    year: int,
) -> tuple[Floats, dict[str, Floats]]:
    """The people at the end of a year (counted from 0) and its components, once the limits are met.

    Those `held` apart count towards a limit, but do not move. The components gain `redirected`
    [draw, region], the net gain through the limits, and `binding` [draw, limit].
    """
    courses = limits.courses
    limited = np.flatnonzero(np.any([course.regions for course in courses], axis=0))
    members = np.array([course.regions[limited] for course in courses], dtype=float)
    plans = np.array([course.is_plan for course in courses])
    aims = np.array([course.figures[year] for course in courses]) * (1 - 2 * TOLERANCE)
    quantities = np.array([course.stated.quantity for course in courses])
    weights = {
        name: _weights(limits, name, people.shape[-1], draws, year, limited)
        for name in dict.fromkeys(quantities)
    }

    staying = 0.0 if held is None else held[limited]
    start, gaps = people, np.zeros((len(draws), len(courses)))
    binding = np.zeros(gaps.shape, dtype=bool)
    for _ in range(MOST_ROUNDS):
        for name, weight in weights.items():
            totals = (weight * (people[:, limited] + staying)).sum(axis=(2, 3))
            gaps[:, quantities == name] = (aims - totals @ members.T)[:, quantities == name]
        unmet = np.where(plans, np.abs(gaps), -gaps) > TOLERANCE * aims
        if not unmet.any():
            return people, _accounted(change, (people - start).sum(axis=(2, 3)), binding)
        exchange = _Exchange(people, rates, limited)
        slopes = np.empty((*gaps.shape, len(courses)))
        for name, weight in weights.items():
            slopes[:, quantities == name] = members[quantities == name] @ exchange.slopes(weight) @ members.T
        attraction = _attractions(slopes, packed(gaps), plans, TOLERANCE / 10 * aims)
        attraction *= unmet.any(axis=1, keepdims=True)
        gain = exchange.gains(attraction @ members)
        worst = ratio(-gain, people).max(axis=(1, 2, 3), keepdims=True)
        people = people + gain / np.maximum(worst / LARGEST_LOSS, 1)
        binding |= attraction != 0
    course = courses[int(unmet.any(axis=0).argmax())]
    raise input_error(
        "unreachable_judgement",
        course.place,
        f"in some draws, no migration between regions can meet it in {limits.first_year + year}.",
        "Check that the regions exchange people, and that the other limits leave somewhere to go.",
    )


def _weights(
    limits: Limits, quantity: str, ages: int, draws: Integers, year: int, regions: Integers
) -> Floats:
    """What one person adds to the quantity, in a shape that broadcasts to the people of `regions`."""
    if quantity not in limits.measures:
        return np.ones(())
    measure = limits.measures[quantity]
    widths = np.diff(measure.starts, append=ages)
    return np.repeat(measure.drawn(draws, year + 1, regions), widths, axis=-1)


class _Exchange:
    """X[r, s] = sent[r] * corridor[r, s] * pull[s], plus the same with r and s changed round.

    Only pairs with a `limited` region are needed. A cell with fewer people than such moves has its part
    reduced in proportion, since it has few to give.
    """

    def __init__(self, people: Floats, rates: Rates, limited: Integers) -> None:
        groups, corridor = people.shape[1] // rates.corridor.shape[-1], rates.corridor
        if groups > 1:  # a move keeps its group
            corridor = np.asarray(np.kron(corridor, np.eye(groups)), float)
        corridor = np.broadcast_to(corridor, (len(people), *corridor.shape[-2:]))
        self.limited, self.outward = limited, corridor[:, limited]
        self.inward = np.swapaxes(corridor, 1, 2)[:, limited]
        self.sent, self.pull = rates.push * people, np.broadcast_to(rates.pull, people.shape)
        moves = self._with_limited(np.ones(()))
        moves[:, limited] = self._with_all()
        able = np.minimum(ratio(people, moves, 1), 1)
        self.sent, self.pull = self.sent * able, self.pull * able

    def gains(self, attraction: Floats) -> Floats:
        """[draw, region, sex, age], from the attraction [draw, limited region]."""
        gains = -self._with_limited(attraction[..., None, None])
        gains[:, self.limited] += attraction[..., None, None] * self._with_all()
        return gains

    def slopes(self, weights: Floats) -> Floats:
        """[draw, r, s] for limited regions: how the weighted sum of r's people rises with s's attraction."""

        def over_cells(own: Floats, other: Floats) -> Floats:
            rows, columns = (c.reshape(*c.shape[:2], -1) for c in (weights * own[:, self.limited], other))
            return np.asarray(rows @ np.swapaxes(columns, 1, 2))

        pairs = self.outward * over_cells(self.sent, self.pull)
        pairs += self.inward * over_cells(self.pull, self.sent)
        own = np.eye(len(self.limited)) * pairs.sum(axis=2, keepdims=True)
        return np.asarray(own - pairs[..., self.limited])

    def _with_all(self) -> Floats:
        """For each limited region r, the sum of X[r, s] over all regions."""
        leaving = self.sent[:, self.limited] * mix(self.outward, self.pull)
        return leaving + self.pull[:, self.limited] * mix(self.inward, self.sent)

    def _with_limited(self, values: Floats) -> Floats:
        """For every region r, the sum of X[r, s] * values[s] over the limited regions."""
        leaving = self.sent * mix(np.swapaxes(self.inward, 1, 2), self.pull[:, self.limited] * values)
        return leaving + self.pull * mix(np.swapaxes(self.outward, 1, 2), self.sent[:, self.limited] * values)


@loop
def _attractions(slopes: Floats, gaps: Floats, plans: Mask, tolerances: Floats) -> Floats:
    """[draw, limit]: what closes the gaps of plans and of exceeded ceilings, by projected Gauss-Seidel."""
    found = np.zeros(gaps.shape)
    for n in range(len(gaps)):
        for _ in range(MOST_SWEEPS):
            settled = True
            for one in range(len(plans)):
                left, slope = gaps[n, one], slopes[n, one, one]
                if np.isnan(left) or slope <= 0:
                    continue
                for other in range(len(plans)):
                    left -= slopes[n, one, other] * found[n, other]
                stride = left / slope if plans[one] else min(left / slope, -found[n, one])
                found[n, one] += stride
                settled &= abs(stride) * slope <= tolerances[one]
            if settled:
                break
    return found


def _accounted(change: Mapping[str, Floats], gained: Floats, binding: Mask) -> dict[str, Floats]:
    """A region's arrivals are multiplied by the factor that its departures are divided by."""
    before = change["internal_in"], change["internal_out"]
    after = with_balance(*before, before[0] - before[1] + gained)
    arrivals, departures = np.where(gained == 0, before, after)
    record = {"redirected": gained, "binding": binding.astype(float)}
    return {**change, "internal_in": arrivals, "internal_out": departures, **record}
