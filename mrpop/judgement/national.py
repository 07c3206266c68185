"""Reading the national projection that the regions are constrained to."""

import csv
import hashlib
import io
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mrpop.core.arrays import SEXES, TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import amount, listed, quoted
from mrpop.core.selection import select_single_ages
from mrpop.read.cells.text import decode, read_bytes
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


def read_national(path: Path, dataset: Dataset, project: Project) -> National:
    source, settings = path.name, project.projection
    figures: dict[Key, dict[tuple[str, int], float]] = defaultdict(dict)
    for place, key, draw, year, count in _rows(project.data / path):
        if (draw, year) in figures.get(key, ()):
            raise _refusal(place, "this figure is given twice.", "Keep one.")
        if 0 < year - settings.base_year <= settings.horizon:
            figures[key][draw, year] = count
    if not figures:
        raise _refusal(source, "it has no figure for any projected year.", "Check its years.")
    draws = list(dict.fromkeys(draw for values in figures.values() for draw, _ in values))
    years = range(settings.base_year + 1, max(year for values in figures.values() for _, year in values) + 1)
    paths = {}
    for key, values in figures.items():
        try:
            given = np.array([[values[draw, year] for year in years] for draw in draws])
        except KeyError as error:
            draw, year = error.args[0]
            what = ", ".join([*(part for part in key if part != TOTAL), *[f"draw {draw}"] * bool(draw)])
            remedy = f"Give every figure for each year from {years[0]} to {years[-1]}."
            raise _refusal(source, f"there is no figure for {what} in {year}.", remedy) from None
        paths[key] = given[np.arange(settings.draws) % len(draws)]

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


def _rows(file: Path) -> Iterator[tuple[str, Key, str, int, float]]:
    """Each row's place, key, draw, year and count."""
    text, _ = decode(read_bytes(file, file.name), file.name)
    try:
        first, *lines = list(csv.reader(io.StringIO(text))) or [[]]
    except csv.Error as error:
        raise _refusal(file.name, f"this is not a CSV file: {error}.", "") from None
    header = [name.strip().lower() for name in first]
    if not {"year", "count"} <= set(header) <= {"year", "count", *DEFAULTS} or len(set(header)) < len(header):
        remedy = f"It needs `year` and `count`, separated by commas, and may have {listed(DEFAULTS)}."
        raise _refusal(file.name, f"its columns are {quoted(','.join(first))}.", remedy)
    for number, line in enumerate(lines, 2):
        place = f"{file.name}, row {number}"
        if not "".join(line).strip():
            continue
        if len(line) != len(header):
            raise _refusal(place, f"it has {len(line)} cells, not {len(header)}.", "Remove thousands marks.")
        row = DEFAULTS | {name: cell.strip() for name, cell in zip(header, line, strict=True) if cell.strip()}
        key = component, sex, age = row["component"], row["sex"].capitalize(), row["age"].capitalize()
        try:
            year, count = int(row.get("year", "")), float(row.get("count", ""))
        except ValueError:
            raise _refusal(place, "its year or its count is not a plain number.", "") from None
        if component not in COMPONENTS:
            raise _refusal(place, f"{quoted(component)} is not a component.", f"Use {', '.join(COMPONENTS)}.")
        if sex not in (*SEXES, TOTAL):
            raise _refusal(place, f"{quoted(sex)} is not a sex.", "Use Female, Male or Total.")
        if component != "population" and (sex, age) != (TOTAL, TOTAL):
            raise _refusal(
                place, "only the population can be given by sex or age.", f"Add up the {component}."
            )
        if not math.isfinite(count) or (count < 0 and component != "net_international"):
            raise _refusal(place, f"{component} cannot be {count:g}.", "")
        yield place, key, row["draw"], year, count


def national_inputs(project: Project) -> dict[str, dict[str, str | int]]:
    """What a manifest records of each national projection that the project names."""
    judgements = {"constraint": project.judgement}
    judgements |= {f"constraint of {name}": scenario for name, scenario in project.scenarios.items()}
    inputs: dict[str, dict[str, str | int]] = {}
    for name, judgement in judgements.items():
        if judgement.constraint:
            file = project.data / judgement.constraint.path
            digest = hashlib.sha256(read_bytes(file, file.name)).hexdigest()
            inputs[name] = {"source": file.name, "sha256": digest, "rows": sum(1 for _ in _rows(file))}
    return inputs


def _refusal(place: str, problem: str, remedy: str) -> InputError:
    return input_error("national_projection", place, problem, remedy)
