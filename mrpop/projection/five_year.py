"""The projection of Wiśniowski and Raymer (2016, eq. 11-16): five-year steps with five-year age groups.

It is `mrpop.projection.textbook` for many draws at once, and with the events counted. Matrices are
[origin, destination], and M holds the rates of one sex and age group. A cohort spends half of a step in
each of two groups:

    first half    K -> K (I - 2.5 M),        living 2.5 K years
    second half   K -> K (I + 2.5 M)^-1,     living 2.5 times the result

Where an exit rate exceeds 0.4 the first would be negative, so that group takes exp(-2.5 M) in both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import islice

import numpy as np

from mrpop.core.ages import bands, membership, split_counts
from mrpop.core.arrays import Floats, ratio
from mrpop.engine.cohorts import mix
from mrpop.engine.step import Rates
from mrpop.projection.life_table import time_lived

STEP = 5
Change = dict[str, Floats]


def five_year_path(
    people: Floats, future: Iterator[Rates], random: np.random.Generator | None
) -> Iterator[tuple[Rates, Floats, Change]]:
    """Each year's rates, closing population [draw, region, sex, single age] and components [draw, region].

    The years within a step lie on a straight line between its ends, and take a fifth of its events each.
    """
    open_age = people.shape[-1] - 1
    groups = bands(open_age - open_age % STEP, STEP)
    member = membership(groups, open_age)
    while years := list(islice(future, STEP)):
        start = people @ member
        end, change = five_year_step(start, _pooled(years, people, member, random))
        oldest = people[..., groups[-1].start :] + 1e-9
        oldest = end[..., -1:] * oldest / oldest.sum(axis=-1, keepdims=True)
        later = np.concatenate([split_counts(end, groups)[..., :-1], oldest], axis=-1)
        each_year = {name: events / STEP for name, events in change.items()}
        for year, rates in enumerate(years, 1):
            yield rates, people + (later - people) * (year / STEP), each_year
        people = later


def _pooled(
    years: Sequence[Rates], people: Floats, member: Floats, random: np.random.Generator | None
) -> Rates:
    """The mean of some years' rates by age group. With `random`, each has the noise of a Poisson count."""
    stated = [
        field.name for field in fields(Rates) if isinstance(getattr(years[0], field.name), np.ndarray | float)
    ]
    mean = Rates(**{name: np.mean([getattr(rates, name) for rates in years], axis=0) for name in stated})
    people = people + 1e-9

    def pooled(rate: Floats, weight: Floats) -> Floats:
        events = (rate * weight) @ member
        if random is not None:
            expected = np.maximum(STEP * events, 1)
            events = events * random.standard_gamma(expected) / expected
        return ratio(events, weight @ member)

    # Pooled this way, the factors keep each group's departures and, very nearly, its arrivals.
    pull = pooled(mean.pull, mix(np.swapaxes(mean.corridor, -1, -2), mean.push * people))
    leaving = pooled(mean.push * mix(mean.corridor, mean.pull), people)
    return replace(
        mean,
        fertility=pooled(mean.fertility, people[..., 0, :]),
        mortality=pooled(mean.mortality, people),
        emigration=pooled(mean.emigration, people),
        immigration=pooled(mean.immigration, np.ones_like(people)) * member.sum(axis=0),
        push=ratio(leaving, mix(mean.corridor, pull)),
        pull=pull,
        adjustment=None
        if mean.adjustment is None
        else (mean.adjustment * people) @ member / (people @ member),
    )


def five_year_step(population: Floats, rates: Rates) -> tuple[Floats, Change]:
    """The population [draw, region, sex, group] five years later, and each component [draw, region]."""
    # From here on, arrays are [draw, sex, group, region].
    start, mortality, emigration, immigration, push, pull = (
        np.moveaxis(np.broadcast_to(array, population.shape), 1, -1)
        for array in (
            population,
            rates.mortality,
            rates.emigration,
            rates.immigration,
            rates.push,
            rates.pull,
        )
    )
    moves = push[..., None] * rates.corridor[..., None, None, :, :] * pull[..., None, :]
    leaving = moves.sum(axis=-1)
    identity = np.eye(population.shape[1])
    matrix = (mortality + emigration + leaving)[..., None] * identity - moves
    first_half = np.broadcast_to(STEP / 2 * identity, matrix.shape).copy()
    second_half = STEP / 2 * np.linalg.inv(identity + STEP / 2 * matrix)
    if (fast := STEP * (mortality + emigration + leaving).max(axis=-1) > 2).any():
        first_half[fast] = second_half[fast] = time_lived(matrix[fast], STEP / 2)

    def through(people: Floats, half: Floats) -> tuple[Floats, Floats]:
        """Survivors and person-years. abs() removes the sign of rounding error where nobody survives."""
        lived = _times(people, half)
        return np.abs(people - _times(lived, matrix)), lived

    entering = STEP / 2 * immigration
    halfway, lived_first = through(start + entering, first_half)
    older = np.roll(halfway, 1, axis=2)
    older[:, :, -1] += older[:, :, 0]
    older[:, :, 0] = 0
    mothers = start[:, 0] + entering[:, 0] + through(older, second_half)[0][:, 0]
    births = STEP / 2 * np.sum(np.swapaxes(rates.fertility, -1, -2) * mothers, axis=1)
    male_share = np.asarray(rates.male_share)[..., None]
    older[:, :, 0] = np.stack([births * (1 - male_share), births * male_share], axis=1)
    survivors, lived_second = through(older, second_half)

    lived, end = lived_first + lived_second, np.moveaxis(survivors + entering, -1, 1)
    adjusted = end if rates.adjustment is None else end * np.exp(STEP * rates.adjustment)
    events = {
        "deaths": mortality * lived,
        "immigration": 2 * entering,
        "emigration": emigration * lived,
        "internal_in": _times(lived, moves),
        "internal_out": leaving * lived,
    }
    change = {name: cells.sum(axis=(1, 2)) for name, cells in events.items()}
    return adjusted, change | {"births": births, "adjustment": (adjusted - end).sum(axis=(2, 3))}


def _times(people: Floats, matrix: Floats) -> Floats:
    return (people[..., None, :] @ matrix)[..., 0, :]
