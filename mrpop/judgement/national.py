"""Reading the national projection that the regions are constrained to."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import amount, listed, quoted
from mrpop.core.selection import select_single_ages
from mrpop.read.cells.sheet import column_name
from mrpop.read.cells.text import read_bytes
from mrpop.read.preview import preview
from mrpop.settings.files import FileSettings
from mrpop.settings.judgement import Constraint
from mrpop.settings.project import Project

DEFAULTS = {"component": "population", "sex": TOTAL, "age": TOTAL, "draw": ""}
COMPONENTS = ("population", "births", "deaths", "immigration", "emigration", "net_international")
LARGEST_CHANGE = 0.2
"""A national population that moves by more than this in a year is in other units, or of another place."""

Key = tuple[str, str, str]
"""A component, a sex and an age."""


@dataclass(frozen=True)
class National:
    """Figures for the first `years` projected years. The file's draws are repeated as often as needed."""

    years: int
    events: Mapping[str, Floats]
    """Each is [draw, year]."""
    cells: Floats
    """[sex, age, cell]: the parts of the population that are given, if any."""
    population: Floats
    """[draw, year, cell]."""


def read_national(constraint: Constraint, dataset: Dataset, project: Project) -> National:
    source, settings = constraint.path.name, project.projection
    rows = _figures(constraint, project.data)
    rows = rows[(rows["year"] - settings.base_year).between(1, settings.horizon)]
    if rows.empty:
        raise _refusal(source, "it has no figure for any projected year.", "Check its years.")
    draws, years = rows["draw"].unique(), range(settings.base_year + 1, rows["year"].max() + 1)
    paths: dict[Key, Floats] = {}
    for key, own in rows.groupby(["component", "sex", "age"], sort=False):
        given = own.pivot(index="draw", columns="year", values="value").reindex(index=draws, columns=years)
        for draw, year in np.argwhere(given.isna())[:1]:
            labels = [*key, f"draw {draws[draw]}"] if len(draws) > 1 else key
            what = ", ".join(label for label in labels if label != TOTAL)
            remedy = f"Give every figure for each year from {years[0]} to {years[-1]}."
            raise _refusal(source, f"there is no figure for {what} in {years[year]}.", remedy)
        paths[key] = given.to_numpy()[np.arange(settings.draws) % len(draws)]

    parts = [key for key in paths if key[0] == "population"]
    cells = np.zeros((2, dataset.base.shape[-1], len(parts)))
    population = np.zeros((settings.draws, len(years), len(parts)))
    for cell, key in enumerate(parts):
        ages = select_single_ages(key[2], dataset, {}, source)
        cells[..., cell] = np.outer([key[1] in (TOTAL, sex) for sex in SEXES], ages)
        population[..., cell] = paths[key]
    if parts:
        _require_plausible(source, cells, population.sum(axis=-1), dataset)
    events = {key[0]: values for key, values in paths.items() if key not in parts}
    return National(len(years), events, cells, population)


def _require_plausible(source: str, cells: Floats, totals: Floats, dataset: Dataset) -> None:
    if (cells.sum(axis=-1) != 1).any():
        problem = "its population does not cover each sex and age exactly once."
        raise _refusal(source, problem, "Give the total or all of its parts, and not both.")
    base = dataset.base.sum()
    before = np.insert(totals[:, :-1], 0, base, axis=1)
    for draw, year in np.argwhere(np.abs(totals - before) > LARGEST_CHANGE * before)[:1]:
        problem = (
            f"the population would go from {amount(before[draw, year])} to {amount(totals[draw, year])} "
            f"in the year to {dataset.base_year + year + 1}."
        )
        raise _refusal(source, problem, "Give it in people, for the same regions as the project.")


def _figures(constraint: Constraint, folder: Path) -> pd.DataFrame:
    """The file's rows by their numbers, with every column of `DEFAULTS`, `year` and `value`."""
    file = folder / constraint.path
    table, _ = preview(file, FileSettings(decimal=constraint.decimal), prefix="constraint.")
    columns = [column_name(heading) for heading in table.columns.drop(["value", "status", "flag"])]
    if "year" not in columns or not set(columns) <= {"year", *DEFAULTS}:
        remedy = f"It needs `year` and `count`, and may have {listed(DEFAULTS)}."
        raise _refusal(file.name, f"its columns are {listed(map(quoted, columns))}.", remedy)
    labels = table.iloc[:, : len(columns)].set_axis(columns, axis=1).astype("str").replace("", None)
    rows = (
        labels.reindex(columns=["year", *DEFAULTS])
        .astype("str")
        .fillna(DEFAULTS)
        .assign(value=table["value"])
    )
    is_event, is_net = rows["component"] != "population", rows["component"] == "net_international"
    faults = {
        "its year is not a whole one.": ~rows["year"].str.fullmatch("[0-9]{4}"),
        f"its component is not one of {listed(COMPONENTS, 6)}.": ~rows["component"].isin(COMPONENTS),
        "its sex is not Female, Male or Total.": ~rows["sex"].isin([*SEXES, TOTAL]),
        "only the population can be given by sex or age.": is_event
        & rows[["sex", "age"]].ne(TOTAL).any(axis=1),
        "its count is missing or negative.": ~np.isfinite(rows["value"]) | ((rows["value"] < 0) & ~is_net),
        "this figure is given twice.": rows.duplicated(["year", *DEFAULTS]),
    }
    for problem, is_faulty in faults.items():
        if is_faulty.any():
            raise _refusal(f"{file.name}, row {is_faulty.idxmax()}", problem, "Correct the row.")
    return rows.astype({"year": int})


def national_inputs(project: Project) -> dict[str, dict[str, str | int]]:
    """What a manifest records of each national projection that the project names."""
    judgements = {"constraint": project.judgement}
    judgements |= {f"constraint of {name}": scenario for name, scenario in project.scenarios.items()}
    inputs: dict[str, dict[str, str | int]] = {}
    for name, judgement in judgements.items():
        if judgement.constraint:
            file = project.data / judgement.constraint.path
            digest = hashlib.sha256(read_bytes(file, file.name)).hexdigest()
            rows = len(_figures(judgement.constraint, project.data))
            inputs[name] = {"source": file.name, "sha256": digest, "rows": rows}
    return inputs


def _refusal(place: str, problem: str, remedy: str) -> InputError:
    return input_error("national_projection", place, problem, remedy)
