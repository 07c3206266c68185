"""The draws that a release keeps, and questions answered from them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from pydantic import ValidationError

from mrpop.core.ages import age_groups
from mrpop.core.arrays import SEXES, Floats, ratio
from mrpop.core.derived import CHANGE
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.results import COMPONENTS, NET_MIGRATION, RATE_INDICATORS, Projection
from mrpop.core.selection import Geography, Mask, select_ages
from mrpop.machine.disk_array import put_away, stacked, viewed
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Comparison, Measure, Question
from mrpop.summary.age_structure import age_structure
from mrpop.summary.quantities import BALANCES, Quantities
from mrpop.summary.survey import Survey, place_weights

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
    """As `docs/release.md` describes `draws.nc`."""

    @property
    def scenarios(self) -> tuple[str, ...]:
        return self._labels("scenario")

    def values(self, quantity: str = "population", *, scenario: str = PRINCIPAL, **measure: Any) -> Floats:
        """One value for each draw. `measure` may give `regions`, `year`, `since`, `ages` and `sex`."""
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

    @classmethod
    def of_all(cls, scenarios: Sequence["Draws"]) -> "Draws":
        """From the draws of one scenario each."""
        if len(scenarios) == 1:
            return scenarios[0]
        first = scenarios[0].data
        variables = {
            name: (array.dims, stacked([draws.data[name].data[0] for draws in scenarios]))
            if "scenario" in array.dims
            else array.variable
            for name, array in first.items()
        }
        labels = {**first.coords, "scenario": [draws.scenarios[0] for draws in scenarios]}
        return cls(xr.Dataset(variables, labels, first.attrs))

    def _labels(self, dimension: str) -> tuple[str, ...]:
        return tuple(map(str, self.data[dimension].values))

    def _measure(self, measure: Measure, scenario: str, place: str) -> Floats:
        if isinstance(measure, Comparison) and measure.value is not None:
            return np.array(measure.value)
        name, years = measure.quantity, self.data["year"].values
        _require_among("scenario", scenario, self.scenarios, place)
        derived = self._labels("measure") if "derived" in self.data else ()
        standard = [str(key) for key in self.data if key not in ("member", "derived")]
        _require_among("quantity", name, [*standard, *BALANCES, NET_MIGRATION, *derived], place)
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

        regions, member = self._labels("region"), self.data["member"].values > 0
        areas = {
            area: [region for region, inside in zip(regions, row, strict=True) if inside]
            for area, row in zip(self._labels("place"), member, strict=True)
        }
        chosen = Geography(regions, areas).select(measure.regions, place)
        data = self.data.sel(scenario=scenario)

        def total(component: str) -> Floats:
            return np.asarray(data[component].sel(year=year).values[:, chosen].sum(axis=1, dtype=float))

        if name == "population":
            named = json.loads(self.data.attrs["age_groups"])
            ages = select_ages(measure.ages, age_groups(self._labels("age")), named, place)
            sexes = [measure.sex in (None, sex) for sex in SEXES]
            return np.asarray(_people(data, year, chosen)[:, sexes][..., ages].sum(axis=(1, 2)))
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
        for position in np.flatnonzero((member == chosen).all(axis=1))[:1]:
            return np.asarray(data[name].sel(year=year).values[:, position], dtype=float)
        if name in RATE_INDICATORS:
            problem = f"`{name}` is kept only for regions, the whole country and named areas."
            raise input_error("bad_question", place, problem, "Name these regions under `outputs.areas`.")
        people = _people(data, year, chosen).sum(axis=1)
        if name == "annual_growth":
            return ratio(people.sum(axis=1), _people(data, year - 1, chosen).sum(axis=(1, 2)), np.nan) - 1
        return age_structure(people, age_groups(self._labels("age")))[name]


def open_draws(release: Path | str) -> Draws:
    """The draws of a finished release, from its folder. They are read as they are needed."""
    file = Path(release) / FILE
    try:
        return Draws(xr.open_dataset(file, engine="h5netcdf"))
    except OSError:
        remedy = "Give the folder that `mrpop run` wrote."
        raise input_error("unreadable_file", file, "this file is missing or damaged.", remedy) from None


def keep_draws(projection: Projection, surveyed: Survey, own: Quantities) -> Draws:
    """One scenario's draws in single precision, and in no more age groups than its outputs need."""
    population, places = projection.population, place_weights(projection)
    draws, years, regions = (population.sizes[name] for name in ("draw", "year", "region"))

    def yearly(values: Floats, dimension: str) -> tuple[tuple[str, ...], Any]:
        """From [place, year, draw]. Components have no base year."""
        padded = np.full((1, years, len(values), draws), np.nan, np.float32)
        padded[0, -values.shape[1] :] = np.swapaxes(values, 0, 1)
        return ("scenario", "draw", "year", dimension), viewed(put_away(padded), (0, 3, 1, 2))

    variables = {
        "population": (
            ("scenario", "draw", "year", "region", "sex", "age"),
            viewed(surveyed.kept, (0, 3, 1, 2, 4, 5)),
        ),
        **{name: yearly(own.components[name].values[:regions], "region") for name in COMPONENTS},
        **{name: yearly(array.values, "place") for name, array in own.indicators.items()},
        "member": (("place", "region"), np.array(list(places.values()), dtype=np.int8)),
    }
    labels = {
        "scenario": [projection.scenario],
        "draw": np.arange(draws, dtype=np.int32),
        "year": population["year"].values.astype(np.int32),
        "region": list(map(str, population["region"].values)),
        "place": list(places),
        "sex": list(SEXES),
        "age": list(map(str, surveyed.kept_ages)),
    }
    if own.derived:
        measures = np.full((1, years, len(own.derived), len(places), draws), np.nan, np.float32)
        for position, array in enumerate(own.derived.values()):
            measures[0, -array.sizes["year"] :, position] = np.swapaxes(array.values, 0, 1)
        dimensions = ("scenario", "draw", "year", "place", "measure")
        variables["derived"] = dimensions, viewed(put_away(measures), (0, 4, 1, 3, 2))
        labels["measure"] = list(own.derived)
    assumed = {"assumed": " ".join(sorted(projection.assumed))} if projection.assumed else {}
    return Draws(
        xr.Dataset(variables, labels, {"age_groups": json.dumps(projection.outputs.age_groups)} | assumed)
    )


def _people(data: xr.Dataset, year: int, regions: Mask) -> Floats:
    """[draw, sex, age]."""
    return np.asarray(data["population"].sel(year=year).values[:, regions].sum(axis=1, dtype=float))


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
