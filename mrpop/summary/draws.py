"""The draws that a release keeps, and questions answered from them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from pydantic import ValidationError

from mrpop.core.ages import age_groups
from mrpop.core.arrays import SEXES, TOTAL, Floats, ratio
from mrpop.core.derived import CHANGE
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.results import COMPONENTS, NET_MIGRATION, RATE_INDICATORS
from mrpop.core.selection import Geography, select_ages
from mrpop.machine.lazy import lazy
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Comparison, Measure, Question
from mrpop.summary.age_structure import age_structure
from mrpop.summary.kept import FULL_YEARS, Kept, laid_out
from mrpop.summary.quantities import BALANCES
from mrpop.summary.record import GROUP_TOTAL, SHARE

FILE = Path("draws", "draws.nc")
BETWEEN_REGIONS = ("internal_in", "internal_out")
"""For an area these would count the moves within it, so only their balance is given."""
PRECISION = 1e-7
"""Draws are kept to about seven figures. Values closer than this are equal."""

Asked = TypeVar("Asked", Measure, Question)


@dataclass(frozen=True)
class Draws:
    """Every scenario's simulated futures. Draws with the same number share their random numbers."""

    data: xr.Dataset
    """As `docs/release.md` describes `draws.nc`. Read it a year at a time: that is how it is stored."""
    kept: tuple[Kept, ...] = ()
    """What lies behind it, unless that is a file."""

    @classmethod
    def of(cls, scenarios: Sequence[Kept]) -> "Draws":
        return cls(laid_out(scenarios), tuple(scenarios))

    @property
    def full_years(self) -> list[int]:
        """Those that have the population by sex and age, and the indicators."""
        return list(map(int, self.data.attrs.get(FULL_YEARS, self.data["year"].values)))

    @property
    def scenarios(self) -> tuple[str, ...]:
        return self._labels("scenario")

    def values(self, quantity: str = "population", *, scenario: str = PRINCIPAL, **measure: Any) -> Floats:
        """One value for each draw. `measure` is as in a question of the project file."""
        return self._measure(_checked(Measure, quantity=quantity, **measure), scenario, "values")

    def probability(
        self, quantity: str = "population", *, scenario: str = PRINCIPAL, **question: Any
    ) -> float:
        """The share of draws in which a measure, given as to `values`, is `above` or `below` something:
        a number, or a dictionary of what differs in the measure to compare it with."""
        return self.answer(
            _checked(Question, text="", quantity=quantity, **question), scenario, "probability"
        )[1]

    def answer(self, question: Question, scenario: str, place: str) -> tuple[Floats, float]:
        """The draws of a question's measure, and its probability: NaN if any draw is undefined."""
        values = self._measure(question, scenario, place)
        margins = [
            sign * (values - self._measure(other, scenario, place)) - PRECISION * np.abs(values)
            for sign, other in ((+1, question.above), (-1, question.below))
            if other is not None
        ]
        least = np.min(margins, axis=0)
        return values, float("nan") if np.isnan(least).any() else float(np.mean(least > 0))

    def _labels(self, dimension: str) -> tuple[str, ...]:
        return tuple(map(str, self.data[dimension].values))

    def _require_group(self, measure: Measure, place: str) -> None:
        if GROUP_TOTAL not in self.data:
            raise input_error("bad_question", place, "the population has no groups.", "Remove `group`.")
        _require_among("group", str(measure.group), self._labels("group"), place)
        if measure.quantity not in ("population", SHARE) or measure.sex or measure.ages not in (None, TOTAL):
            problem = "of a group, the draws have only the whole `population` and its `share`."
            raise input_error("bad_question", place, problem, "The tables of groups have the rest.")

    def _measure(self, measure: Measure, scenario: str, place: str) -> Floats:
        if isinstance(measure, Comparison) and measure.value is not None:
            return np.array(measure.value)
        name, years = measure.quantity, self.data["year"].values
        _require_among("scenario", scenario, self.scenarios, place)
        derived = self._labels("measure") if "derived" in self.data else ()
        standard = [str(key) for key in self.data if key not in ("member", "derived", "total", GROUP_TOTAL)]
        if measure.group is None:
            _require_among("quantity", name, [*standard, *BALANCES, NET_MIGRATION, *derived], place)
        else:
            self._require_group(measure, place)
        if name in str(self.data.attrs.get("assumed", "")).split():
            problem = f"`{name}` is not known: the project has only net migration."
            raise input_error("bad_question", place, problem, f"Ask for `{NET_MIGRATION}`.")
        year = int(years[-1]) if measure.year is None else measure.year
        if measure.since is not None:
            if measure.since >= year:
                raise input_error("bad_question", place, f"`since` must be before {year}.")
            ends = (measure.model_copy(update={"year": end, "since": None}) for end in (year, measure.since))
            return np.asarray(np.subtract(*(self._measure(end, scenario, place) for end in ends)))
        changes = (other + CHANGE for other in derived)
        first = years[
            int(name in (*COMPONENTS, *BALANCES, NET_MIGRATION, *RATE_INDICATORS, "annual_growth", *changes))
        ]
        if not first <= year <= years[-1]:
            problem = f"there is no `{name}` for {year}."
            raise input_error("bad_question", place, problem, f"Give a year from {first} to {years[-1]}.")
        if name != "population" and (measure.ages or measure.sex):
            raise input_error("bad_question", place, f"`{name}` has no ages or sexes.", "Remove them.")
        ages = None if measure.ages == TOTAL else measure.ages
        for dimension, asked in (("age", ages), ("sex", measure.sex)):
            if asked and dimension not in self.data.dims:
                raise input_error(
                    "bad_question", place, f"the population has no {dimension}.", "Ask for all."
                )

        regions, member = self._labels("region"), self.data["member"].values > 0
        areas = {
            area: [region for region, inside in zip(regions, row, strict=True) if inside]
            for area, row in zip(self._labels("place"), member, strict=True)
        }
        chosen = Geography(regions, areas).select(measure.regions, place)
        data, same = self.data.sel(scenario=scenario), np.flatnonzero((member == chosen).all(axis=1))

        def total(component: str) -> Floats:
            return np.asarray(data[component].sel(year=year).values[:, chosen].sum(axis=1, dtype=float))

        def everyone(year: int) -> Floats:
            return np.asarray(data["total"].sel(year=year).values[:, np.flatnonzero(chosen)].sum(1, float))

        if measure.group is not None:
            by_place = data[GROUP_TOTAL].sel(year=year, group=measure.group).values
            people = by_place[:, same[:1] if same.size else np.flatnonzero(chosen)].sum(axis=1, dtype=float)
            return ratio(people, everyone(year), np.nan) if name == SHARE else np.asarray(people)
        if name == "population" and not (ages or measure.sex):
            return everyone(year)
        if name == "annual_growth":  # where it is kept, it leaves out any correction of the base population
            kept = data[name].sel(year=year).values[:, same[:1]]
            if np.isnan(kept).all():
                return ratio(everyone(year), everyone(year - 1), np.nan) - 1
            return np.asarray(kept[:, 0], dtype=float)
        if name in derived:
            by_place = data["derived"].sel(year=year, measure=name).values
            return np.asarray(by_place[:, np.flatnonzero(chosen)].sum(axis=1, dtype=float))
        if name == NET_MIGRATION:
            return total("immigration") + total("internal_in") - total("emigration") - total("internal_out")
        if name in BALANCES:
            return total(BALANCES[name][0]) - total(BALANCES[name][1])
        if name in BETWEEN_REGIONS and 1 < chosen.sum() < len(chosen):
            problem = f"`{name}` of several regions would count the moves between them."
            raise input_error("bad_question", place, problem, "Ask for `net_internal`.")
        if name in COMPONENTS:
            return total(name)
        if year not in self.full_years:
            problem = f"this release is large, so it keeps only totals and components for {year}."
            remedy = f"Ask for {listed(map(str, self.full_years), 30)}, or set `outputs.every_year`."
            raise input_error("bad_question", place, problem, remedy)
        if name != "population" and same.size:
            return np.asarray(data[name].sel(year=year).values[:, same[0]], dtype=float)
        if name in RATE_INDICATORS:
            problem = f"`{name}` is kept only for regions, the whole country and named areas."
            raise input_error("bad_question", place, problem, "Name these regions under `outputs.areas`.")
        cells = data["population"].sel(year=year)
        people = cells.values[:, chosen].sum(axis=1, dtype=float)
        if "sex" in cells.dims:
            people = people[:, [measure.sex in (None, sex) for sex in SEXES]].sum(axis=1)
        if "age" not in cells.dims:
            return np.asarray(people)
        groups, named = age_groups(self._labels("age")), json.loads(self.data.attrs["age_groups"])
        if name == "population":
            return np.asarray(people[:, select_ages(ages, groups, named, place)].sum(axis=1))
        return age_structure(people, groups)[name]


def open_draws(release: Path | str) -> Draws:
    """The draws of a finished release, from its folder. They are read as they are needed."""
    file = Path(release) / FILE
    try:
        return Draws(_with_totals(xr.open_dataset(file, engine="h5netcdf")))
    except OSError:
        remedy = "Give the folder that `mrpop run` wrote."
        raise input_error("unreadable_file", file, "this file is missing or damaged.", remedy) from None


def _with_totals(data: xr.Dataset) -> xr.Dataset:
    """Formats 2 and 3 have no `total`, but they have the population in every year."""
    if "total" not in data:
        sizes = {name: data.sizes[name] for name in ("scenario", "draw", "year", "place")}
        data["total"] = lazy(sizes, np.float32, ("scenario", "year"), partial(_totals, data))
    return data


def _totals(data: xr.Dataset, scenario: int, year: int) -> Floats:
    people = data["population"].isel(scenario=scenario, year=year).values.sum(axis=(2, 3), dtype=float)
    return np.column_stack([people[:, inside].sum(axis=1) for inside in data["member"].values > 0])


def _require_among(kind: str, name: str, choices: Sequence[str], place: str) -> None:
    if name not in choices:
        remedy = did_you_mean(name, choices) or f"There are {listed(choices, len(choices))}."
        raise input_error("bad_question", place, f"there is no {kind} {quoted(name)}.", remedy)


def _checked(model: type[Asked], **given: Any) -> Asked:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "The question"
        raise input_error("bad_question", place, first["msg"].removeprefix("Value error, ")) from None
