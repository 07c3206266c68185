"""Writing a simulated country as a project that mrpop can run."""

import cmath
import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mrpop.core.ages import AgeGroup
from mrpop.synthetic.country import Country, demo_settings, simulate_country

PROJECT = """\
# A country that mrpop simulated. Its regions and people are invented.
title: Regional population projections for a synthetic country
synthetic: true  # reports say that the data are simulated

# Paths are relative to this file. The year labelled t runs from the population of t - 1 to that of t.
# Births are by mother's age and child's sex. Migration counts every move, and an absent row is a zero.
tables:
{tables}

projection:
  base_year: {base_year}  # the population to start from; nothing later informs the forecast
  horizon: 25  # years to project
  draws: 1000  # simulated futures
  seed: 1  # the same seed gives the same tables

publication:
  map: {{path: regions.geojson}}  # invented, like the regions
"""
DERIVED = """
# Each measure is a table of rates, applied to every simulated future.
outputs:
  derived:
    households:
      path: headship.csv
      ages: 15+
      interval: [0.97, 1.03]  # 80% sure that the rates are within 3% of these, 25 years on
      phase_in: 25
      rationale: The headship rates are synthetic.
    pupils: {path: enrolment.csv, ages: 5-19, rationale: The enrolment rates are synthetic.}
"""
LIMIT = """
judgement:
  limits:
    - region: {region}
      quantity: households
      at_most: {dwellings}  # dwellings, by year
      vacant: {vacant}
      rationale: The land for housing is synthetic.
"""
HEADSHIP = {"15-24": (0.14, 0.13), "25-34": (0.44, 0.43), "35-64": (0.54, 0.55), "65+": (0.64, 0.65)}
"""Invented rates for the base year, and for twenty years later."""
ENROLMENT = {"5-14": 0.98, "15-19": 0.6}
VACANT = 0.04


def write_demo(regions: int, folder: Path) -> Path:
    """The project of `mrpop demo`."""
    return write_country(simulate_country(**demo_settings(regions)), folder, planning=True)


def write_country(country: Country, folder: Path | str, *, planning: bool = False) -> Path:
    """Write the tables, a map and `mrpop.yaml`, over any files of those names. Returns the last's path.

    With `planning`, the project also has households, pupils and a limit on the first region's housing.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in country.tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    tables = "\n".join(f"  {name}: {{path: {name}.csv}}" for name in country.tables)
    base_year = country.tables["population"]["year"].max()
    regions = list(country.tables["population"]["region"].unique())
    (folder / "regions.geojson").write_text(json.dumps(_hexagons(regions)) + "\n", encoding="utf-8")
    project = folder / "mrpop.yaml"
    text = PROJECT.format(tables=tables, base_year=base_year)
    project.write_text(text + (_planning(country, folder) if planning else ""), encoding="utf-8")
    return project


def _planning(country: Country, folder: Path) -> str:
    """Write the tables of rates, and give the settings that use them."""
    people = country.tables["population"]
    first, base, region = people["year"].min(), people["year"].max(), people["region"].iloc[0]
    headship = [f"{ages},{base + 20 * n},{rates[n]}" for n in (0, 1) for ages, rates in HEADSHIP.items()]
    enrolment = [f"{ages},{rate}" for ages, rate in ENROLMENT.items()]
    for name, lines in (("headship", ["age,year,rate", *headship]), ("enrolment", ["age,rate", *enrolment])):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    if people["region"].nunique() == 1:
        return DERIVED

    # There is room for the region's households to grow by half of what they used to each year.
    own = people[people["region"] == region]
    starts = [AgeGroup.from_label(ages).start for ages in HEADSHIP]
    band = np.digitize([AgeGroup.from_label(age).start for age in own["age"]], starts)
    heads = own["count"] * np.array([0, *(rates[0] for rates in HEADSHIP.values())])[band]
    then, now = heads.groupby(own["year"]).sum()[[first, base]] / (1 - VACANT)
    yearly = max(0.5 * (now - then) / (base - first), 0.002 * now)
    dwellings = {int(base + years): int(round(now + years * yearly, -2)) for years in (5, 25)}
    return DERIVED + LIMIT.format(region=region, dwellings=dwellings, vacant=VACANT)


def _hexagons(regions: Sequence[str]) -> dict[str, object]:
    """The regions as tiles, in rows, near the point where the equator meets the prime meridian."""
    across, features = math.ceil(math.sqrt(len(regions))), []
    for position, region in enumerate(regions):
        row, column = divmod(position, across)
        centre = complex(math.sqrt(3) * (column + row % 2 / 2), -1.5 * row)
        corners = [(centre + cmath.rect(1, math.pi * (turn % 6 + 0.5) / 3)) / 10 for turn in range(7)]
        ring = [[round(corner.real, 4), round(corner.imag, 4)] for corner in corners]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": region}, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}
