"""Simulating a country, and tabulating it as a statistical office would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.ages import bands
from mrpop.core.arrays import SEXES, Integers
from mrpop.core.findings import Finding, InputError
from mrpop.synthetic.burn_in import starting_population
from mrpop.synthetic.cohorts import Register, by_single_age, draw_cohorts, live_year
from mrpop.synthetic.geography import MAX_REGIONS, draw_geography
from mrpop.synthetic.processes import Variation, draw_parameters
from mrpop.synthetic.rates import Rates, draw_rates
from mrpop.synthetic.schedules import CHILDBEARING, SHARE_OF_GIRLS

CELL = ("year", "region", "sex", "age")
LIMITS = {
    "regions": (1, MAX_REGIONS),
    "years": (1, 150),
    "seed": (0, np.inf),
    "open_age": (CHILDBEARING.stop, 110),
    "size": (0.001, 1000),
}


@dataclass(frozen=True)
class Country:
    """What a statistical office would observe, and what it could only estimate."""

    tables: dict[str, pd.DataFrame]
    """Tidy tables, named as in the project file. Events are labelled by the end of their year."""
    truth: xr.Dataset
    """`mortality`, `emigration`, `immigration` (expected arrivals), `push`, `pull` and `exposure`
    (person-years lived) as [year, region, sex, age]; `fertility` as [year, region, age]; `corridor` as
    [year, origin, destination]; and the scalar parameters of their variation over time."""


def demo_settings(regions: int) -> dict[str, Any]:
    """The arguments of `simulate_country` for `mrpop demo`. Ten regions or more are districts: they have
    finer ages and a shorter past, and from fifty up each adds 40,000 people."""
    districts = {"years": 10, "open_age": 100, "size": max(regions / 50, 1.0)}
    return {"regions": regions, **(districts if 10 <= regions <= MAX_REGIONS else {})}


def simulate_country(
    *,
    regions: int = 6,
    years: int = 15,
    seed: int = 1,
    last_year: int = 2024,
    open_age: int = 90,
    size: float = 1.0,
) -> Country:
    """Simulate `years` of events up to `last_year`, and the population before and after each of them.

    The country starts with about two million people times `size`. Its first four regions are a
    capital, a student region, a retirement region and a tiny region.
    """
    _check_limits(regions=regions, years=years, seed=seed, open_age=open_age, size=size)
    random = np.random.default_rng(seed)
    parameters = draw_parameters(random)
    geography = draw_geography(regions, size, random)
    mid_ages = np.linspace(0.5, open_age + 0.5, open_age + 1)
    rates = draw_rates(geography, Variation(parameters, years, regions, mid_ages, random))

    cohorts = draw_cohorts(starting_population(rates.in_year(0), geography.people, random), random)
    populations, registers = [by_single_age(cohorts)], []
    for position in range(years):
        cohorts, register = live_year(cohorts, rates.in_year(position), random)
        populations.append(by_single_age(cohorts))
        registers.append(register)

    labels = {
        "year": pd.Index(np.arange(last_year - years, last_year) + 1),
        "region": pd.Index(geography.names),
        "sex": pd.Index(SEXES),
        "age": pd.Index([str(group) for group in bands(open_age, 1)]),
    }
    return Country(_tables(populations, registers, labels), _truth(rates, parameters, registers, labels))


def _check_limits(**settings: float) -> None:
    findings = [
        Finding("error", "out_of_range", name, f"{settings[name]} is out of range.", f"Use {low} to {high}.")
        for name, (low, high) in LIMITS.items()
        if not low <= settings[name] <= high
    ]
    if findings:
        raise InputError(findings)


def _tables(
    populations: Sequence[Integers], registers: Sequence[Register], labels: Mapping[str, pd.Index]
) -> dict[str, pd.DataFrame]:
    dates = labels["year"].insert(0, labels["year"][0] - 1)
    births = [register.births[..., CHILDBEARING] for register in registers]
    tables = {
        "population": _tidy(populations, {**labels, "year": dates}),
        "births": _tidy(births, {**labels, "age": labels["age"][CHILDBEARING]}),
        "deaths": _tidy([register.deaths for register in registers], labels),
        "immigration": _tidy([register.immigration for register in registers], labels),
        "emigration": _tidy([register.emigration for register in registers], labels),
    }
    if len(labels["region"]) > 1:
        years = [
            _tidy_moves(register, year, labels)
            for register, year in zip(registers, labels["year"], strict=True)
        ]
        tables["internal_migration"] = pd.concat(years, ignore_index=True)
    return tables


def _tidy(counts_by_year: Sequence[Integers], labels: Mapping[str, pd.Index]) -> pd.DataFrame:
    table = pd.MultiIndex.from_product([labels[name] for name in CELL], names=CELL).to_frame(index=False)
    return table[["region", "age", "sex", "year"]].assign(count=np.ravel(counts_by_year))


def _tidy_moves(register: Register, year: int, labels: Mapping[str, pd.Index]) -> pd.DataFrame:
    columns = ["origin", "destination", "sex", "age"]
    rows = np.concatenate([np.empty((0, len(columns) + 1), dtype=np.int64), *register.moves])
    cells = pd.DataFrame(rows, columns=[*columns, "count"]).groupby(columns, as_index=False).sum()
    return pd.DataFrame(
        {
            "origin": labels["region"].take(cells["origin"]),
            "destination": labels["region"].take(cells["destination"]),
            "age": labels["age"].take(cells["age"]),
            "sex": labels["sex"].take(cells["sex"]),
            "year": year,
            "count": cells["count"],
        }
    )


def _truth(
    rates: Rates,
    parameters: Mapping[str, float],
    registers: Sequence[Register],
    labels: Mapping[str, pd.Index],
) -> xr.Dataset:
    coordinates = {**labels, "origin": labels["region"], "destination": labels["region"]}
    return xr.Dataset(
        {
            "fertility": (("year", "region", "age"), rates.fertility),
            "mortality": (CELL, rates.mortality),
            "immigration": (CELL, rates.immigration),
            "emigration": (CELL, rates.emigration),
            "push": (CELL, rates.push),
            "pull": (CELL, rates.pull),
            "corridor": (("year", "origin", "destination"), rates.corridor),
            "exposure": (CELL, np.array([register.exposure for register in registers])),
            "share_of_girls": SHARE_OF_GIRLS,
            **parameters,
        },
        coords={name: index.tolist() for name, index in coordinates.items()},
    )
