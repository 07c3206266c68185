"""Every past forecast that the league's sets allow: what was known at its base year, and what followed."""

import importlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml

import mrpop
from mrpop.core.ages import split_counts
from mrpop.core.arrays import sum_within
from mrpop.core.dataset import Dataset
from mrpop.forecast.net.persistence import signs
from mrpop.forecast.shares import growth_of
from mrpop.models.net.record import Record
from mrpop.prepare.incomplete.net import with_usual

DATA = Path(os.environ.get("MRPOP_DATA", Path(__file__).parents[3] / "shared/data"))
sys.path.insert(0, str(DATA.parent / "league"))
score = importlib.import_module("score")
COUNTRIES, SMALL_AREAS = (
    yaml.safe_load((DATA.parent / "league" / name).read_text())
    for name in ("countries.yaml", "small_areas.yaml")
)
SETS = COUNTRIES | SMALL_AREAS
WITHIN = {"washington": "usa", "texas": "usa", "japan_municipalities": "japan"}
HORIZONS = (1, 2, 3, 5, 10, 15, 20)
SHORTEST_PAST, FIRST_BASE = 5, 1975


def country_of(name):
    return WITHIN.get(name, name)


def folder_of(name):
    return DATA / SETS[name].get("folder", name)


@dataclass(frozen=True)
class History:
    """One set, from its first date to its last."""

    name: str
    sizes: xr.DataArray
    """[year, region]."""
    parents: np.ndarray
    dataset: Dataset | None
    """With net migration inferred from the population, births and deaths. None where there are no ages."""


def history(name):
    entry = SETS[name]
    tables = {
        key: table for key, table in entry["tables"].items() if key in ("population", "births", "deaths")
    }
    frames = {key: score.read(folder_of(name) / table["path"]) for key, table in tables.items()}
    regions, sizes, dataset = dict(entry.get("regions", {})), score.totals(frames["population"]), None
    listed = regions.pop("parents", None)
    if "age" in frames["population"]:
        last = {"base_year": int(sizes["year"][-1])}
        project = mrpop.Project(
            regions=regions, tables=tables, projection=last, constants={"cohort_years": 200}
        )
        dataset = mrpop.prepare_dataset(mrpop.from_frames(frames, project), project)
        sizes = dataset.population.sum(["sex", "age"])
    parents = np.zeros(sizes.sizes["region"], int)
    if listed:
        table = pd.read_csv(folder_of(name) / listed["path"], dtype=str, index_col="region")
        parents = pd.factorize(table["parent"][sizes["region"].values])[0]
    return History(name, sizes, parents, dataset)


def cases(past, subject, constants):
    """A row for each base year, horizon and place, with its signs and the `outcome`: its rates, added up.

    `felt` turns an error in that into one in the later population, as `linear` is for a linear trend.
    """
    if (subject != "growth" and past.dataset is None) or (
        subject == "nation" and past.name == "japan_municipalities"
    ):
        return
    totals = growth_of(past.sizes) if subject == "growth" else past.dataset.net["net_migration"].totals
    count, people, parents = totals["count"].values, totals["exposure"].values + 1, past.parents
    sizes, dates = past.sizes.values + 1.0, list(past.sizes["year"].values)
    if subject == "nation":
        count, people, sizes = (values.sum(axis=1, keepdims=True) for values in (count, people, sizes))
        parents = np.zeros(1, int)
    else:
        count = count - people * sum_within(count, parents) / sum_within(people, parents)
    ends, lengths = totals["period"].values, totals["length"].values
    for at, base in enumerate(dates[:-1]):
        if base < max(dates[0] + SHORTEST_PAST, FIRST_BASE):
            continue
        record = Record.of(subject, with_usual(totals.sel(period=slice(base)), constants), constants, parents)
        ages = (
            split_counts(past.dataset.population.values[at], past.dataset.ages)
            if subject == "region"
            else None
        )
        known = signs(record, ages) | {"people": record.people, "unsteadiness": record.unsteadiness}
        known |= {"pace": record.recent, "set": past.name, "country": country_of(past.name), "base": base}
        first = np.searchsorted(dates, base - 10)
        slope = (sizes[at] - sizes[first]) / (base - dates[first])
        for horizon in (horizon for horizon in HORIZONS if base + horizon in dates):
            ahead, later = (ends > base) & (ends <= base + horizon), sizes[dates.index(base + horizon)]
            outcome = lengths[ahead] @ (count[ahead] / np.minimum(people[ahead], sizes[at]))
            trend = np.maximum(sizes[at] + horizon * slope, 1)
            if subject != "nation":
                trend = trend * sum_within(later, parents) / sum_within(trend, parents)
            scored = {
                "outcome": outcome,
                "linear": np.abs(trend / later - 1),
                "felt": np.minimum(sizes[at] / later, 1),
            }
            yield pd.DataFrame(known | scored | {"horizon": horizon, "subject": subject})
