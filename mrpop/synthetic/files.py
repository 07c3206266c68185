"""Writing a simulated country as a project that mrpop can run."""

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
"""


def write_country(country: Country, folder: Path | str) -> Path:
    """Write the tables and `mrpop.yaml`, replacing files of the same names. Returns the latter's path."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in country.tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    tables = "\n".join(f"  {name}: {{path: {name}.csv}}" for name in country.tables)
    base_year = country.tables["population"]["year"].max()
    project = folder / "mrpop.yaml"
    project.write_text(PROJECT.format(tables=tables, base_year=base_year), encoding="utf-8")
    return project
