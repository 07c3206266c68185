"""Writing a simulated country as a project that mrpop can run."""

import cmath
import json
import math
from collections.abc import Sequence
from pathlib import Path

from mrpop.synthetic.country import Country

PROJECT = """\
# A country that mrpop simulated. Its regions and people are invented.
title: Regional population projections for a synthetic country
synthetic: true  # reports say that the data are simulated

# Paths are relative to this file. A flow labelled t runs from the population of t - 1 to that of t.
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


def write_country(country: Country, folder: Path | str) -> Path:
    """Write the tables, a map and `mrpop.yaml`, over any files of those names. Returns the last's path."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in country.tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    tables = "\n".join(f"  {name}: {{path: {name}.csv}}" for name in country.tables)
    base_year = country.tables["population"]["year"].max()
    regions = list(country.tables["population"]["region"].unique())
    (folder / "regions.geojson").write_text(json.dumps(_hexagons(regions)) + "\n", encoding="utf-8")
    project = folder / "mrpop.yaml"
    project.write_text(PROJECT.format(tables=tables, base_year=base_year), encoding="utf-8")
    return project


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
