"""The tables `history` and `explained`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES, TOTAL, Floats, interpolation
from mrpop.core.dataset import Dataset
from mrpop.core.results import BASE_CORRECTION, COMPARED_YEARS, COMPONENTS
from mrpop.core.selection import Geography
from mrpop.explanation import words
from mrpop.explanation.causes import Exposure, Parts, exposure_of, model_causes
from mrpop.explanation.effects import Effects
from mrpop.explanation.history import History, history_of
from mrpop.explanation.words import SIGNS, SUMS
from mrpop.settings.project import Project

RELATIVE = (words.LONG_RUN, words.AVERAGE, words.REGION)
"""The causes that compare a region with the nation. Together they add nothing to it."""
ORDER = (*COMPONENTS, BASE_CORRECTION, *SUMS)
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Past:
    """What every scenario is compared with."""

    history: History
    exposure: Exposure
    regions: tuple[str, ...]
    sexes: tuple[str, ...]
    ages: tuple[str, ...]
    """As the tables label them."""
    sums: Mapping[str, Floats]
    """[region]: ones and zeros, for `Total` and each area."""

    def in_places(self, by_region: Floats) -> Floats:
        """[..., region, and then each sum]."""
        return np.concatenate([by_region, by_region @ np.transpose([*self.sums.values()])], axis=-1)


def past_of(dataset: Dataset, project: Project) -> Past | None:
    if (history := history_of(dataset)) is None:
        return None
    members = Geography(dataset.regions, project.outputs.areas).members()
    sums = {TOTAL: np.ones(len(dataset.regions)), **dict(zip(project.outputs.areas, members, strict=True))}
    sexes = (TOTAL,) if "sex" in dataset.lacks else SEXES
    ages = (TOTAL,) if "age" in dataset.lacks else tuple(map(str, dataset.ages))
    return Past(history, exposure_of(dataset, history), dataset.regions, sexes, ages, sums)


@dataclass(frozen=True)
class Explainer:
    """Makes one scenario's tables from its own of the population and the components."""

    past: Past
    effects: Effects

    def __call__(self, population: pd.DataFrame, components: pd.DataFrame) -> dict[str, pd.DataFrame]:
        past, base_year = self.past, self.past.history.years[-1]
        early = components[components["year"] <= base_year + COMPARED_YEARS]
        means = early.groupby(["component", "region"], observed=True, sort=False)["mean"].mean()
        names = [name for name in ORDER if name in means.index.unique("component")]
        future = {name: means[name].reindex(past.regions).to_numpy(float) for name in names}
        parts = self._parts(past, future, _ahead(past, population, early["year"].nunique()))
        return {"history": _history(past, list(future)), "explained": _explained(past, parts, future)}

    def _parts(
        self, past: Past, future: Mapping[str, Floats], ahead: Mapping[str, Floats]
    ) -> dict[str, Parts]:
        """For each component of the history: its past, the causes, and its future."""
        stated: dict[str, Parts] = {}
        for name in past.history.counts:
            stated[name] = {cause: _of(name, own) for cause, own in self.effects.by_cause.items()}
        if BASE_CORRECTION in future:
            stated["adjustment"][words.CORRECTION] = future[BASE_CORRECTION]
        modelled = {name: future[name] - sum(own.values()) for name, own in stated.items()}
        found = {}
        for name, causes in model_causes(past.history, past.exposure, ahead, modelled).items():
            for cause, effect in stated[name].items():
                causes[cause] = causes.get(cause, 0) + effect
            if table := self.effects.replaced.get(name):
                causes[table] = causes[table] + sum(
                    causes.pop(cause, 0) for cause in (words.NATION, *RELATIVE)
                )
            before = past.history.counts[name][-COMPARED_YEARS:].mean(axis=0)
            found[name] = {words.PAST: before, **causes, words.FUTURE: future[name]}
        return found


def _of(name: str, components: Mapping[str, Floats]) -> Any:
    """A component, or a balance of them. It is 0 if there are none of those."""
    if name in components:
        return components[name]
    return sum(SIGNS[part] * _of(part, components) for part in SUMS.get(name, ()))


def _ahead(past: Past, population: pd.DataFrame, years: int) -> dict[str, Floats]:
    """[region]: each exposure, on average over the first projected years. Not every year need have ages."""
    base_year = past.history.years[-1]
    rows = population[population["year"] <= base_year + COMPARED_YEARS]
    labels = {"region": past.regions, "sex": past.sexes, "age": past.ages}
    cells = np.array([pd.Index(own).get_indexer(rows[key]) for key, own in labels.items()])
    is_cell = (cells >= 0).all(axis=0)
    dates, date = np.unique(rows["year"].to_numpy()[is_cell], return_inverse=True)
    people = np.zeros((len(dates), *map(len, labels.values())))
    people[date, *cells[:, is_cell]] = rows["mean"].to_numpy()[is_cell]
    lived = np.tensordot(interpolation(base_year + 0.5 + np.arange(years), dates).mean(axis=0), people, 1)
    return {
        name: np.tensordot(lived, weights[: len(past.sexes), : len(past.ages)], 2)
        for name, weights in past.exposure.weights.items()
    }


def _shown(past: Past, names: list[str]) -> dict[str, list[str]]:
    """The places that each component is published for. An area's moves would include those within it."""
    places = [*past.regions, *past.sums]
    return {
        name: places[: len(past.regions) + 1] if name in SUMS["net_internal"] else places
        for name in names
        if name != BASE_CORRECTION
    }


def _history(past: Past, names: list[str]) -> pd.DataFrame:
    history, parts = past.history, []
    nothing = np.zeros((len(history.years), len(past.regions)))
    for name, places in _shown(past, names).items():
        counts = past.in_places(nothing + _of(name, history.counts))
        sources = [own for own in history.given if np.any(_of(name, {own: np.ones(1)}))]
        is_inferred = past.in_places(nothing + sum(~history.given[own] for own in sources)) > 0
        labels = {"region": np.repeat(places, len(history.years)), "component": name}
        labels |= {"year": np.tile(history.years.astype(int), len(places))}
        value, source = (
            array.T[: len(places)].ravel() for array in (counts, np.where(is_inferred, "inferred", "given"))
        )
        parts.append(pd.DataFrame(labels | {"value": value, "source": source}))
    return _by_place(past, parts).dropna(ignore_index=True)


def _explained(past: Past, parts: Mapping[str, Parts], future: Mapping[str, Floats]) -> pd.DataFrame:
    ends, tables = (words.PAST, words.FUTURE), []
    causes = dict.fromkeys(cause for own in parts.values() for cause in own if cause not in ends)
    nothing = np.zeros(len(past.regions))
    for name, places in _shown(past, list(future)).items():
        values = {
            part: nothing + _of(name, {key: own.get(part, nothing) for key, own in parts.items()})
            for part in (*ends, *causes)
        }
        kept = [part for part, own in values.items() if part in ends or np.abs(own).max() > NEGLIGIBLE]
        value = past.in_places(np.array([values[part] for part in kept])).T[: len(places)]
        value[len(past.regions), np.isin(kept, RELATIVE)] = 0
        labels = {
            "region": np.repeat(places, len(kept)),
            "component": name,
            "part": np.tile(kept, len(places)),
        }
        tables.append(pd.DataFrame(labels | {"value": value.ravel()}))
    return _by_place(past, tables)


def _by_place(past: Past, tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    order = pd.Index([*past.regions, *past.sums]).get_indexer(table["region"])
    return table.iloc[np.argsort(order, kind="stable")].reset_index(drop=True)
