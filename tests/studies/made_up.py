"""Synthetic tables for the studies."""

from pathlib import Path

import numpy as np
import pandas as pd

import mrpop

EXAMPLES = Path(__file__).parents[2] / "examples"
REGIONS = ["East", "North", "West"]
SHORT = {"chains": 2, "tune": 150, "draws": 300, "attempts": 1}


def study_of(sampling=SHORT, top=None, **study):
    return mrpop.Study.model_validate({"study": study, "sampling": sampling, "synthetic": True} | (top or {}))


def long(counts, **labels):
    index = pd.MultiIndex.from_product(labels.values(), names=labels)
    rows = pd.Series(np.ravel(counts), index, name="count").reset_index()
    return rows[rows["origin"] != rows["destination"]] if "origin" in labels else rows


def ages(count, width=5):
    return [f"{start}-{start + width - 1}" for start in range(0, count * width, width)]


def regional_accounts(years):
    random, labels = np.random.default_rng(1), range(2001, 2001 + years)
    people = np.array([1e5, 2e5, 4e5]) * np.exp(0.01 * random.normal(size=(years + 1, 3)).cumsum(axis=0))
    frames = {"population": long(people.round(), year=range(2000, 2001 + years), region=REGIONS)}
    for name, rate in {"births": 0.012, "deaths": 0.009, "immigration": 0.008, "emigration": 0.005}.items():
        frames[name] = long(random.poisson(rate * people[:-1]), year=labels, region=REGIONS)
    moves = random.poisson(people[:-1, :, None] * random.uniform(0.003, 0.01, (3, 3)))
    return frames | {"internal_migration": long(moves, year=labels, origin=REGIONS, destination=REGIONS)}


def flow_table():
    """Flows from M1, with a noise of 0.2; and the true tempos."""
    random, regions = np.random.default_rng(2), [*REGIONS, "Yonder"]
    profile = np.array([2.0, 2.2, 2.8, 1.5])
    origin, destination = profile + 0.2 * random.normal(size=(2, 4, 4))
    tempo = (1 - np.eye(4)) * random.uniform(0, 2, (4, 4))
    tempo /= tempo.sum()
    corridor = 0.5 * random.normal(size=(4, 4)) + tempo * np.array([0, 4, 9, 7, 14])[:, None, None]
    counts = random.poisson(np.exp(random.normal(origin[:, None] + destination + corridor[..., None], 0.2)))
    rows = long(counts, year=range(1990, 2015, 5), origin=regions, destination=regions, age=ages(4))
    return {"internal_migration": rows}, tempo[~np.eye(4, dtype=bool)]


def small_areas(years=(2020, 2021)):
    """Twelve areas with one schedule, but for the first, where students arrive at three times the rate."""
    random, labels = (
        np.random.default_rng(3),
        {"region": [f"Area {n:02}" for n in range(12)], "year": years, "age": ages(8)},
    )
    rates = np.array([4, 3, 2, 4, 9, 10, 7, 5]) / 100 * np.exp(0.3 * random.normal(size=(12, 1, 1)))
    rates[0, :, 3:5] *= 3
    people = np.full((12, len(years), 8), 1000)
    return {
        "population": long(people, **labels),
        "internal_in": long(random.poisson(rates * people), **labels),
    }


def series(years=40):
    """Immigration that follows last year's income with a coefficient of 0.8, and jumps in 2010."""
    random, labels = np.random.default_rng(4), {"year": range(2000, 2000 + years), "region": ["North"]}
    income, logs = 0.3 * random.normal(size=years), [10.0]
    for year in range(1, years):
        logs.append(5 + 0.5 * logs[-1] + 0.8 * income[year - 1] + (year == 10) + 0.1 * random.normal())
    return {"immigration": long(np.exp(logs).round(), **labels), "income": long(np.exp(income), **labels)}
