"""Reading the national projection that the regions are constrained to."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import amount, listed, quoted
from mrpop.core.results import Constrained
from mrpop.core.selection import select_single_ages
from mrpop.read.cells.labels import is_total
from mrpop.read.cells.sheet import column_name
from mrpop.read.cells.text import read_bytes
from mrpop.read.preview import preview
from mrpop.settings.files import FileSettings
from mrpop.settings.judgement import Constraint
from mrpop.settings.project import Project

DEFAULTS = {"component": "population", "sex": TOTAL, "age": TOTAL, "draw": "", "region": TOTAL}
COMPONENTS = ("population", "births", "deaths", "immigration", "emigration", "net_international")
SIGNS = {"births": 1, "deaths": -1, "net_international": 1, "immigration": 1, "emigration": -1}
SAME_AS = {"net_migration": "net_international"}
IMPLIED = ("natural_change",)
"""Rows that only repeat others."""
ROUNDING = 0.001
"""The share of a total by which its parts may miss it."""
INFANTS = (0.85, 1.05)
"""The fewest and most infants for each birth that deaths and migration could leave."""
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

    def described(self, dataset: Dataset) -> Constrained:
        is_whole = bool(self.cells.size) or _all_components(self.events, dataset) <= self.events.keys()
        has_draws = any(np.ptp(values, axis=0).any() for values in (self.population, *self.events.values()))
        return Constrained(dataset.base_year + self.years, is_whole, has_draws)

    @property
    def is_by_age(self) -> bool:
        return not self.cells.any(axis=0).all()


def read_national(constraint: Constraint, dataset: Dataset, project: Project) -> National:
    source, settings = constraint.path.name, project.projection
    rows = _figures(constraint, project.data)
    last = min(settings.base_year + settings.horizon, constraint.last_year or np.inf)
    rows = rows[rows["year"].between(settings.base_year + 1, last) & ~rows["component"].isin(IMPLIED)]
    if rows.empty:
        raise _refusal(
            source, "it has no figure for any projected year.", "Check its years, and `last_year`."
        )
    _require_usable(source, rows)
    rows = _finest(source, _of_the_nation(source, rows, dataset))
    draws, years = rows["draw"].unique(), range(settings.base_year + 1, rows["year"].max() + 1)
    paths: dict[Key, Floats] = {}
    for key, own in rows.groupby(["component", "sex", "age"], sort=False):
        given = own.pivot(index="draw", columns="year", values="value").reindex(index=draws, columns=years)
        for draw, year in np.argwhere(given.isna())[:1]:
            labels = [*key, f"draw {draws[draw]}"] if len(draws) > 1 else key
            what = ", ".join(label for label in labels if label != TOTAL)
            remedy = f"Give every figure for each year from {years[0]} to {years[-1]}."
            raise _refusal(source, f"there is no figure for {what} in {years[year]}.", remedy)
        values = given.to_numpy() if settings.draws > 1 else np.median(given, axis=0, keepdims=True)
        paths[key] = values[np.arange(settings.draws) % len(values)]

    parts = [key for key in paths if key[0] == "population"]
    cells = np.zeros((2, dataset.base.shape[-1], len(parts)))
    population = np.zeros((settings.draws, len(years), len(parts)))
    for cell, key in enumerate(parts):
        ages = select_single_ages(key[2], dataset, {}, source)
        cells[..., cell] = np.outer([key[1] in (TOTAL, sex) for sex in SEXES], ages)
        population[..., cell] = paths[key]
    events = {key[0]: values for key, values in paths.items() if key not in parts}
    if {"immigration", "emigration", "net_international"} <= events.keys():
        net = events["immigration"] - events["emigration"]
        _require_same(
            source, "net migration", events.pop("net_international"), net, events["immigration"] * 10, years
        )
    if {"immigration", "emigration"} <= events.keys() & dataset.assumed:
        events["net_international"] = events.pop("immigration") - events.pop("emigration")
    if parts:
        _require_plausible(source, cells, population.sum(axis=-1), dataset)
        _require_infants(source, cells, population, events, years)
        events = _not_implied(source, population.sum(axis=-1), events, years, dataset)
    return National(len(years), events, cells, population)


def _of_the_nation(source: str, rows: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """From a table that has the nation among other regions, or has the project's regions to add up."""
    regions = set(rows["region"])
    if set(dataset.regions) <= regions and TOTAL not in regions:
        own = rows[rows["region"].isin(dataset.regions)].groupby(["year", *DEFAULTS][:-1], sort=False)[
            "value"
        ]
        return own.sum(min_count=len(dataset.regions)).reset_index()
    if TOTAL not in regions and (len(regions) > 1 or regions < set(dataset.regions)):
        problem = f"it has no figures for {listed(map(quoted, sorted(set(dataset.regions) - regions)))}."
        raise _refusal(source, problem, "Give the nation's figures, or those of all the project's regions.")
    return rows[rows["region"] == TOTAL] if TOTAL in regions else rows


def _finest(source: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The population without the totals that it has the parts of, and each other component as a total."""
    for label in ("sex", "age"):
        rest = [key for key in ("draw", "year", "component", "sex", "age") if key != label]
        is_total = rows[label] == TOTAL
        sums = rows[~is_total].groupby(rest, sort=False)["value"].sum().rename("sum")
        both = rows[is_total].join(sums, on=rest, how="inner")
        allowed = np.maximum(ROUNDING * both["value"].abs(), 100)
        for row in both[(both["value"] - both["sum"]).abs() > allowed][:1].to_dict("records"):
            problem = (
                f"its total {row['component']} in {row['year']} is {amount(row['value'])}, but its parts "
                f"by {label} add up to {amount(row['sum'])}."
            )
            raise _refusal(source, problem, "Correct the total or its parts, or leave one of them out.")
        has_parts = rows["component"].isin(rows.loc[~is_total, "component"])
        rows = rows[~(is_total & has_parts)]
    is_event = rows["component"] != "population"
    rows = rows.assign(sex=rows["sex"].mask(is_event, TOTAL), age=rows["age"].mask(is_event, TOTAL))
    totals = rows.groupby(["draw", "year", "component", "sex", "age"], sort=False)["value"]
    return totals.sum(skipna=False).reset_index()


def _all_components(given: Mapping[str, Floats], dataset: Dataset) -> set[str]:
    """With migration as it is `given`."""
    migration = {"net_international"} if "net_international" in given else {"immigration", "emigration"}
    return {"births", "deaths", *(migration if dataset.is_open else ())}


def _not_implied(
    source: str, totals: Floats, events: dict[str, Floats], years: range, dataset: Dataset
) -> dict[str, Floats]:
    """With the population and every component, one of them follows from the rest, and is only checked."""
    needed = _all_components(events, dataset)
    if not needed <= events.keys():
        return events
    change = np.asarray(sum(SIGNS[name] * events[name] for name in needed))
    _require_same(source, "growth", np.diff(totals), change[:, 1:], totals[:, 1:], years[1:])
    implied = next(name for name in ("net_international", "immigration", "deaths") if name in needed)
    return {name: values for name, values in events.items() if name != implied}


def _require_same(source: str, what: str, given: Floats, made: Floats, size: Floats, years: range) -> None:
    for draw, year in np.argwhere(np.abs(given - made) > ROUNDING * size + 10)[:1]:
        problem = (
            f"its {what} in the year to {years[year]} is {amount(given[draw, year])}, but its components "
            f"give {amount(made[draw, year])}."
        )
        raise _refusal(source, problem, "Label each flow by the year in which it ends, or leave one out.")


def _require_infants(
    source: str, cells: Floats, population: Floats, events: Mapping[str, Floats], years: range
) -> None:
    if "births" not in events or cells[:, 1:, cells[:, 0].any(axis=0)].any():
        return
    infants, births = population[..., cells[:, 0].any(axis=0)].sum(axis=-1), events["births"]
    for draw, year in np.argwhere((infants < INFANTS[0] * births) | (infants > INFANTS[1] * births))[:1]:
        problem = (
            f"its {amount(births[draw, year])} births in the year to {years[year]} cannot give its "
            f"{amount(infants[draw, year])} infants."
        )
        raise _refusal(source, problem, "Correct one of them, or leave the births out.")


def _require_plausible(source: str, cells: Floats, totals: Floats, dataset: Dataset) -> None:
    if (cells.sum(axis=-1) != 1).any():
        problem = "its population does not cover each sex and age exactly once."
        raise _refusal(source, problem, "Give groups that cover everyone, and do not overlap.")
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
    for row in rows.index[~rows["year"].str.fullmatch("[0-9]{4}")][:1]:
        raise _refusal(f"{file.name}, row {row}", "its year is not a whole one.", "Correct the row.")
    names = rows["component"].str.lower().str.replace(" ", "_").replace(SAME_AS)
    regions = rows["region"].mask(rows["region"].map(partial(is_total, of_regions=True)), TOTAL)
    return rows.astype({"year": int}).assign(component=names, region=regions)


def _require_usable(source: str, rows: pd.DataFrame) -> None:
    is_net = rows["component"] == "net_international"
    faults = {
        f"its component is not one of {listed(COMPONENTS, 6)}.": ~rows["component"].isin(COMPONENTS),
        "its sex is not Female, Male or Total.": ~rows["sex"].isin([*SEXES, TOTAL]),
        "its count is missing or negative.": ~np.isfinite(rows["value"]) | ((rows["value"] < 0) & ~is_net),
        "this figure is given twice.": rows.duplicated(["year", *DEFAULTS]),
    }
    for problem, is_faulty in faults.items():
        if is_faulty.any():
            raise _refusal(f"{source}, row {is_faulty.idxmax()}", problem, "Correct the row.")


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
