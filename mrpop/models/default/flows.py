"""The model of migration between regions.

    count[t, o, d, c] ~ Poisson(exposure[t, o, c] * rate[t, o, d, c] * noise[t, o, d])
    rate = push[t, o, c] * corridor[t, o, d] * pull[d, c]
    log push = profile[c] + time_by_age[t, c] + time_by_sex[t, c]
               + turnover_by_age[o, c] - attraction_by_age[o, c]
    log pull = turnover_by_age[d, c] + attraction_by_age[d, c]
    log corridor = corridor[o, d] + time[t] + turnover[t, o] - attraction[t, o]
                   + turnover[t, d] + attraction[t, d]

for period t, origin o, destination d and age-sex cell c. Attraction moves a region's push and pull
against each other, and turnover moves them together. The noise is gamma with mean one.
The counts enter only through their margins, so nothing is held by origin, destination and age.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import Floats, Integers, Tensor, ratio
from mrpop.core.dataset import Flows
from mrpop.models.default.first_guesses import gravity_corridors, guess_hidden
from mrpop.models.terms.axes import Axis, Periods, contrast_axis
from mrpop.models.terms.coordinates import noise_coordinates
from mrpop.models.terms.graph import Equations, add_parameters, add_terms
from mrpop.models.terms.likelihoods import by_margins, over_cells, unpublished, without_noise
from mrpop.models.terms.priors import LogNormal
from mrpop.models.terms.specifications import Specification
from mrpop.models.terms.term import DISTURBANCE, Cells, Term, crossed, national_terms, regional_shapes
from mrpop.sampling.variables import known, steer

CORRIDORS = ("period", "origin", "destination")


class Parts(NamedTuple):
    """The parts of the log rate. Any axis of draws comes first."""

    push: Tensor
    """[origin, cell]."""
    by_age: Tensor
    """[period, cell]."""
    corridor: Tensor
    """[origin, destination]."""
    leaving: Tensor
    """[period, origin]."""
    entering: Tensor
    """[period, destination]."""
    pull: Tensor
    """[destination, cell]."""

    @classmethod
    def of(cls, effects: Mapping[str, Tensor]) -> "Parts":
        return cls(
            push=effects["profile"] + effects["turnover_by_age"] - effects["attraction_by_age"],
            by_age=effects["time_by_age"] + effects["time_by_sex"],
            corridor=effects["corridor"],
            leaving=effects["time"] + effects["turnover"] - effects["attraction"],
            entering=effects["turnover"] + effects["attraction"],
            pull=effects["turnover_by_age"] + effects["attraction_by_age"],
        )

    def surfaces(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Push, by_age, the whole corridor [period, origin, destination], and pull."""
        corridor = self.corridor[..., None, :, :] + self.leaving[..., :, None] + self.entering[..., None, :]
        return self.push, self.by_age, corridor, self.pull


@dataclass(frozen=True)
class FlowModel:
    """`departures`, `arrivals` and `exposure` are [period, region, cell]."""

    terms: Mapping[str, Term]
    periods: Periods
    ages: tuple[AgeGroup, ...]
    transitions: bool
    corridors: Floats
    """[period, origin, destination]."""
    departures: Floats
    arrivals: Floats
    exposure: Floats
    hidden: Integers
    """The unpublished counts, as `kernels.unpublished` takes them."""
    guessed_corridors: Floats
    """`corridors` with a guess at the unpublished counts added. It only steers the sampler."""
    noise: LogNormal

    def add(self) -> Equations:
        """To the current PyMC model."""
        variation = add_parameters("corridor_total", {"noise": self.noise})["noise"]
        effects = add_terms(self.terms, self.periods, variation)
        parts = self._past(effects)
        push, by_age, lasting, leaving, entering, pull = map(pt.exp, parts)
        corridor = lasting * leaving[:, :, None] * entering[:, None, :]
        exposure, elsewhere = known(self.exposure), known(1 - np.eye(self.exposure.shape[1]))
        rate = (push * by_age[:, None])[:, :, None] * (corridor * elsewhere)[..., None] * pull

        log_likelihood, shape = by_margins(self._observed_margins(), parts), 1 / variation**2
        if self.hidden.size:  # censoring keeps the noise from being integrated out
            totals = corridor * elsewhere * over_cells(push, by_age, pull, exposure)
            noise = pm.Gamma("noise", alpha=shape, beta=shape, dims=CORRIDORS)
            steer(noise, noise_coordinates(self.guessed_corridors, totals, shape))
            log_likelihood += pt.sum(known(self.corridors) * pt.log(noise) - totals * noise)
            log_likelihood += unpublished(push, by_age, corridor * noise, pull, exposure, self.hidden)
        else:
            unsampled = pm.Gamma.dist(alpha=shape, beta=shape, shape=self.corridors.shape)
            noise = pm.Deterministic("noise", unsampled, dims=CORRIDORS)
            factors = push, by_age, pull, lasting * elsewhere, leaving, entering
            log_likelihood += without_noise(self.corridors, factors, shape, exposure)
        return Equations(effects, rate, exposure[:, :, None] * rate * noise[..., None], log_likelihood)

    def _observed_margins(self) -> Parts:
        return Parts(
            push=self.departures.sum(axis=0),
            by_age=self.departures.sum(axis=1),
            corridor=self.corridors.sum(axis=0),
            leaving=self.corridors.sum(axis=2),
            entering=self.corridors.sum(axis=1),
            pull=self.arrivals.sum(axis=0),
        )

    def _past(self, effects: Mapping[str, Tensor]) -> Parts:
        """The parts in the fitted periods, with any breaks and shocks."""
        parts = Parts.of(effects)
        if DISTURBANCE not in effects:
            return parts
        ends = effects[DISTURBANCE].reshape((parts.leaving.shape[0], 2, parts.leaving.shape[1]))
        return parts._replace(leaving=parts.leaving + ends[:, 0], entering=parts.entering + ends[:, 1])

    def factors(self, effects: Mapping[str, Floats]) -> tuple[Floats, Floats, Floats]:
        """Fitted push [period, region, cell], corridor [period, origin, destination], pull [region, cell]."""
        push, by_age, corridor, pull = self._past(effects).surfaces()
        return np.exp(push + by_age[:, None]), np.exp(corridor) * (1 - np.eye(len(pull))), np.exp(pull)

    def margins(
        self, effects: Mapping[str, Floats], more: Floats | float = 1.0
    ) -> tuple[Floats, Floats, Floats]:
        """Fitted departures, arrivals and corridor totals, in the published cells. `more` scales the push."""
        push, corridor, pull = self.factors(effects)
        leaving = self.exposure * push * more
        departures, arrivals = leaving * (corridor @ pull), pull * (np.swapaxes(corridor, 1, 2) @ leaving)
        totals = corridor * (leaving @ pull.T)
        period, origin, destination, cell, _ = self.hidden.T
        hidden = (
            leaving[period, origin, cell] * corridor[period, origin, destination] * pull[destination, cell]
        )
        np.subtract.at(departures, (period, origin, cell), hidden)
        np.subtract.at(arrivals, (period, destination, cell), hidden)
        np.subtract.at(totals, (period, origin, destination), hidden)
        # A margin that is wholly hidden comes to zero, give or take rounding.
        return np.abs(departures), np.abs(arrivals), np.abs(totals)


def flow_model(flows: Flows, specification: Specification) -> FlowModel:
    corridors = flows.corridors.values.astype(float)
    shape = (*corridors.shape[:2], -1)
    departures, arrivals, exposure = (
        margin.values.reshape(shape).astype(float)
        for margin in (flows.departures, flows.arrivals, flows.exposure)
    )
    periods = Periods(flows.corridors["period"].values.astype(float), flows.interval)
    ages = age_groups(flows.departures["age"].values)
    cell = flows.hidden["sex"] * len(ages) + flows.hidden["age"]
    limit = flows.hidden["suppressed"] * (flows.suppressed_below or 0)
    hidden = np.column_stack([flows.hidden[["period", "origin", "destination"]], cell, limit]).astype(
        np.int64
    )

    guess = guess_hidden(corridors, departures, exposure, hidden)
    routes = corridors.copy()
    np.add.at(routes, tuple(hidden.T[:3]), guess)
    cells = Cells(ages, departures.sum(axis=(0, 1)) + np.bincount(hidden[:, 3], guess, departures.shape[2]))
    terms = _terms(specification, routes, cells, periods, exposure)
    # One period cannot tell the noise from the corridors themselves, so it is held at its prior's median.
    noise = specification.prior("corridor_total_noise")
    noise = noise if len(corridors) > 1 else replace(noise, spread=0.01)
    transitions = flows.measure == "transitions"
    return FlowModel(
        terms, periods, ages, transitions, corridors, departures, arrivals, exposure, hidden, routes, noise
    )


def _terms(
    specification: Specification, routes: Floats, cells: Cells, periods: Periods, exposure: Floats
) -> dict[str, Term]:
    regions = routes.shape[1]
    usable = routes / (1 + routes * specification.prior("corridor_total_noise").median ** 2)
    total, by_period = float(usable.sum()), usable.sum(axis=(1, 2))
    time = periods.axis(by_period)
    identity = np.eye(regions)
    gravity = gravity_corridors(routes.sum(axis=0), cells.events, exposure.sum(axis=0))
    moves = routes.sum(axis=0)
    blur = ratio(np.sum(routes**2, axis=0), moves**2)
    return {
        **national_terms(specification, cells, periods, by_period, regions, total),
        "corridor": Term(
            identity, identity, specification.prior("corridor_scale"), moves, gravity, blur=blur, direct=True
        ),
        "attraction_by_age": regional_shapes(
            "attraction_by_age", specification, cells, _both_ends(routes, -1)
        ),
        "turnover_by_age": regional_shapes("turnover_by_age", specification, cells, _both_ends(routes, +1)),
        "attraction": crossed(time, _both_ends(usable, -1), specification.process("attraction"), total),
        "turnover": crossed(time, _both_ends(usable, +1), specification.process("turnover"), total),
    }


def _both_ends(routes: Floats, sign: int) -> Axis:
    """An axis for a regional effect that enters a flow at its destination, and with `sign` at its origin."""
    one_way = routes.sum(axis=0) + 0.25 * (1 - np.eye(routes.shape[1]))
    two_way = one_way + one_way.T
    information = (np.diag(two_way.sum(axis=1)) + sign * two_way) / one_way.sum()
    return contrast_axis(np.eye(len(two_way)), two_way.sum(axis=1), information)
