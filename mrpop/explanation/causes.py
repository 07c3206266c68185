"""What the models make of the past, cause by cause.

A region's events are a product, in which one factor at a time goes from its past value to its future one:

    events = people * (national rates by sex and age, on its own ages) * its level against the nation

Each change is a counterfactual: the events there would be if only these factors had changed so far. Net
migration is a sum instead: the region's share of the nation's, plus its own excess.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import age_groups, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.results import COMPARED_YEARS
from mrpop.explanation import words
from mrpop.explanation.history import History, between_dates

PEOPLE = "people"
Parts = dict[str, Floats]
"""People a year in each region, by cause."""


@dataclass(frozen=True)
class Exposure:
    """What each component is in proportion to. For one that is a rate, that is the events which the nation's
    recent rates would give each region."""

    weights: Mapping[str, Floats]
    """[sex, age group]: what one person adds to it, for `PEOPLE` and each such component."""
    past: Mapping[str, Floats]
    """[year, region], in the years of the history."""
    destinations: Floats | None
    """[origin, destination]: the shares of recent moves."""


def exposure_of(dataset: Dataset, history: History) -> Exposure:
    tables = {
        name: (own.count, own.exposure) for name, own in dataset.events.items() if name != "immigration"
    }
    flows, destinations = dataset.internal_migration, None
    if flows is not None:
        tables["internal_out"] = flows.departures, flows.exposure
        moves = flows.corridors.values[-COMPARED_YEARS:].sum(axis=0) + 1e-9
        destinations = moves / moves.sum(axis=1, keepdims=True)
    nation = dataset.base.sum(axis=0) + 1e-9
    member = membership(dataset.ages, nation.shape[-1] - 1)
    weights = {PEOPLE: np.ones((2, len(dataset.ages)))}
    for name, (count, lived) in tables.items():
        recent = count["period"].values > count["period"].values[-1] - COMPARED_YEARS
        events, years = count.values[recent], lived.values[recent] * ~np.isnan(count.values[recent])
        by_group = ratio(np.nansum(events, axis=(0, 1)), np.nansum(years, axis=(0, 1)))
        rates = np.zeros_like(nation)
        rates[: len(by_group)] = by_group @ membership(age_groups(count["age"].values), len(member) - 1).T
        expected, people = (rates * nation) @ member, nation @ member
        alike = tuple(axis for axis, label in enumerate(("sex", "age")) if label in dataset.lacks)
        weights[name] = (
            weights[PEOPLE] * expected.sum(alike, keepdims=True) / people.sum(alike, keepdims=True)
        )
    past = {
        name: between_dates(dataset, np.tensordot(dataset.population.values, own, 2), history.years - 0.5)
        for name, own in weights.items()
    }
    return Exposure(weights, past, destinations)


def model_causes(
    history: History, exposure: Exposure, ahead: Mapping[str, Floats], modelled: Mapping[str, Floats]
) -> dict[str, Parts]:
    """For each component of the history. `ahead` is each exposure [region] in the first projected years, and
    `modelled` the events that the models' rates would then give."""
    past = {name: own[-COMPARED_YEARS:].mean(axis=0) for name, own in history.counts.items()}
    lately = {name: own[-COMPARED_YEARS:].mean(axis=0) for name, own in exposure.past.items()}
    larger, causes = ratio(ahead[PEOPLE], lately[PEOPLE], 1), dict[str, Parts]()
    for name in exposure.weights.keys() - {PEOPLE}:
        size, all_told = past[name] * larger, past[name] * ratio(ahead[name], lately[name], 1)
        causes[name] = {words.SIZE: size - past[name], words.AGES: all_told - size}
    if exposure.destinations is not None:  # arrivals come from the people of other regions
        causes["internal_in"] = {
            key: own @ exposure.destinations for key, own in causes["internal_out"].items()
        }

    for name, counts in history.counts.items():
        parts = causes.setdefault(name, {})
        so_far, wanted = past[name] + sum(parts.values()), modelled[name]
        if name == "adjustment":
            parts[words.GAP] = wanted - so_far
            continue
        if name.startswith("net_"):
            shares = ahead[PEOPLE] / ahead[PEOPLE].sum()
            parts[words.NATION] = (wanted.sum() - so_far.sum()) * shares
            average = wanted.sum() * shares
            excess = _long_run_excess(counts, exposure.past[PEOPLE]) * lately[PEOPLE]
            levels = {words.LONG_RUN: average + excess, words.AVERAGE: average}
        else:
            parts[words.NATION] = so_far * (ratio(wanted.sum(), so_far.sum(), 1) - 1)
            share = so_far * _long_run_level(counts, exposure.past.get(name))
            levels = {words.LONG_RUN: share * ratio(wanted.sum(), share.sum())}
        parts |= _towards(so_far + parts[words.NATION], wanted, levels)
    return causes


def _long_run_level(counts: Floats, exposure: Floats | None) -> Floats:
    """[region]: its level against the nation in all past years, over that in the last few."""
    known = ~np.isnan(counts).any(axis=1)
    counts, exposure = counts[known], np.ones_like(counts[known]) if exposure is None else exposure[known]
    expected = exposure * ratio(counts.sum(axis=1), exposure.sum(axis=1))[:, None]
    always, lately = (ratio(counts[first:].sum(0), expected[first:].sum(0)) for first in (0, -COMPARED_YEARS))
    return ratio(always, lately, 1)


def _long_run_excess(counts: Floats, people: Floats) -> Floats:
    """[region]: its net rate less the nation's, in all past years."""
    known = ~np.isnan(counts).any(axis=1)
    counts, people = counts[known], people[known]
    excess = counts - people * ratio(counts.sum(axis=1), people.sum(axis=1))[:, None]
    return ratio(excess.sum(axis=0), people.sum(axis=0))


def _towards(start: Floats, end: Floats, levels: Mapping[str, Floats]) -> Parts:
    """The change in a region's level against the nation, by where it goes: as far as it is towards each of
    `levels` in turn, and then on a course of the region's own."""
    parts = {}
    for name, level in levels.items():
        reached = np.clip(level, np.minimum(start, end), np.maximum(start, end))
        parts[name], start = reached - start, reached
    return parts | {words.REGION: end - start}
