"""The files in a release's `tables/` and `assumptions/`, with their CSVW metadata."""

import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from mrpop.core.results import ASSUMED, ASSUMED_RATES
from mrpop.release.csv_files import write_csv
from mrpop.release.parents import with_marks, with_plain_names
from mrpop.settings.assumptions import ASSUMABLE
from mrpop.summary.statistics import STATISTICS

FURTHER = "_intervals"
"""Ends the name of the file for percentiles beyond the standard ones, whose own columns never change."""
OF_OBSERVED_COUNTS = ("residual", "crosscheck")
"""The tables that stay with the office if it has set a threshold."""

PERCENTILE = re.compile(r"p[0-9.]+")
LABELS = {
    "scenario": "`principal`, or the name of a scenario.",
    "region": "A region or an area, or `Total` for the whole country.",
    "group": "A population group. For fertility and `child_group`, it is the mother's.",
    "from_group": "The population group that is left.",
    "to_group": "The population group that is joined.",
    "child_group": "The population group of the child.",
    "stream": "A stream of immigration or emigration.",
    "sex": "`Female`, `Male` or `Total`.",
    "age": "An age group, or `Total`.",
    "component": "A component of change, in people.",
    "indicator": "An indicator. Shares, ratios and growth are fractions.",
    "quantity": "The population, a component, an indicator or a derived measure.",
    "measure": "A measure derived from the population. A name that ends in `_change` is its yearly change.",
    "kind": "`at_most` for a ceiling, or `planned` for a figure that is met exactly.",
    "event": "`larger_than_base` if the population is above the base year's, or `more_deaths_than_births`.",
    "part": "`past`, `future`, or a cause of the difference between them.",
    "source": "`given` if the input has this count, and otherwise `inferred`.",
    "question": "The question, in words.",
    "year": "The date of a population, or the date on which a flow's twelve months end.",
}
FIGURES = {
    "mean": "The mean over simulated futures.",
    "value": "People a year. For an assumption, its median, which may be a rate for each person-year.",
    "figure": "What the limit is in that year, less any vacant share.",
    "probability": "The share of simulated futures with the answer yes, the event, or a limit that binds.",
    "probability_so_far": "The share of simulated futures in which the limit has bound in any year so far.",
    "chance_higher": "The share of simulated futures in which the scenario is above the principal.",
}
TITLES = {
    "population": "Population",
    "components": "Components of change",
    "indicators": "Indicators",
    "differences": "Scenarios less the principal projection",
    "questions": "Questions and their probabilities",
    "chances": "Chances of growth, and of more deaths than births",
    "custom_population": "Population of areas and age groups",
    "custom_components": "Components of change in areas",
    "custom_indicators": "Indicators in areas",
    "groups": "Population by group",
    "group_components": "Components of change by group",
    "group_indicators": "Shares and other indicators by group",
    "streams": "Streams of migration",
    "derived": "Measures derived from the population",
    "derived_change": "Yearly change in the derived measures",
    "limits": "Regional limits, and how often they bind",
    "redirected": "Net gain of people through the limits since the base year",
    "history": "Past components of change",
    "explained": "Why the first projected years differ from the last observed ones",
    "diagnostics": "Convergence of each model",
    "residual": "Past population change against its components",
    "backtest": "Scores of past forecasts",
    "crosscheck": "Comparison with R",
    **{
        ASSUMED + name: f"Assumed {name.replace('_', ' ')}: {'rates' if name in ASSUMED_RATES else 'counts'}"
        for name in ASSUMABLE
    },
    ASSUMED + "child_group": "Assumed shares of children by group",
}


def file_of(name: str) -> str:
    """A table's path in a release."""
    return (
        f"assumptions/{name.removeprefix(ASSUMED)}.csv" if name.startswith(ASSUMED) else f"tables/{name}.csv"
    )


def figure_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in table if column in FIGURES or PERCENTILE.fullmatch(column)]


def table_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """What each file holds, by its name without `.csv`."""
    files = {}
    for name, table in with_plain_names(tables).items():
        further = [column for column in table if PERCENTILE.fullmatch(column) and column not in STATISTICS]
        files[name] = table.drop(columns=further)
        if further:
            files[name + FURTHER] = table[[*(column for column in table if column in LABELS), *further]]
    return files


def title_of(name: str) -> str:
    return TITLES[name.removesuffix(FURTHER)] + (": further percentiles" if name.endswith(FURTHER) else "")


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame], title: str) -> None:
    files = table_files(tables)
    folder.mkdir()
    for name, table in files.items():
        (path := folder.parent / file_of(name)).parent.mkdir(exist_ok=True)
        write_csv(table, path)
    metadata = {
        "@context": "http://www.w3.org/ns/csvw",
        "dc:title": title,
        "dc:description": "Unrounded. An empty cell is undefined or withheld. Percentiles do not add up.",
        "tables": [_described(name, table) for name, table in files.items()],
    }
    text = json.dumps(metadata, indent=1, ensure_ascii=False) + "\n"
    (folder / "csv-metadata.json").write_text(text, encoding="utf-8", newline="\n")


def read_table(path: Path, columns: Collection[str] = ()) -> pd.DataFrame:
    """With those of the `columns` that it has, or else with all."""
    text, wanted = dict.fromkeys(set(LABELS) - {"year"}, str), columns.__contains__ if columns else None
    return pd.read_csv(path, dtype=text, usecols=wanted, keep_default_na=False, na_values=[""])


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """What `write_tables` was given."""
    tables = {name: read_table(path) for name in TITLES if (path := folder.parent / file_of(name)).exists()}
    for name, table in tables.items():
        if (path := folder / f"{name}{FURTHER}.csv").exists():
            further = read_table(path)
            tables[name] = table.join(further[figure_columns(further)])
    return with_marks(tables)


def _described(name: str, table: pd.DataFrame) -> dict[str, object]:
    schema: dict[str, object] = {"columns": [_column(table[column]) for column in table]}
    if "scenario" in table and "question" not in table:
        schema["primaryKey"] = [column for column in table if column in LABELS]
    url = f"../{file_of(name)}".removeprefix("../tables/")
    return {"url": url, "dc:title": title_of(name), "tableSchema": schema}


def _column(values: pd.Series) -> dict[str, object]:
    name = str(values.name)
    types = {"i": "integer", "f": "double", "b": {"base": "boolean", "format": "True|False"}}
    column = {
        "name": name.replace(".", "_"),
        "titles": name,
        "datatype": types.get(values.dtype.kind, "string"),
    }
    if PERCENTILE.fullmatch(name):
        column["dc:description"] = f"Percentile {name[1:]} of the simulated futures."
    elif meaning := (LABELS | FIGURES).get(name):
        column["dc:description"] = meaning
    return dict(column)
