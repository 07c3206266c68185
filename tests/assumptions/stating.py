"""Small synthetic projects that state their assumptions."""

from itertools import product

import numpy as np
import pandas as pd

import mrpop

AGES = [*map(str, range(90)), "90+"]
REGIONS = ("North", "South", "West")
SIZES = {"North": 1000.0, "South": 400.0, "West": 100.0}


def frame(value, **labels):
    """Every combination of the labels. `value` is a number, a list or a function of a row's labels."""
    rows = pd.DataFrame(product(*labels.values()), columns=list(labels))
    return rows.assign(value=[value(*row) for row in rows.values] if callable(value) else value)


def written(folder, tables, prefix=""):
    """The settings for frames, each of which may come with settings of its own, once they are files."""
    settings = {}
    for name, table in tables.items():
        table, own = table if isinstance(table, tuple) else (table, {})
        table.to_csv(folder / f"{prefix}{name}.csv", index=False)
        settings[name] = {"path": folder / f"{prefix}{name}.csv", **own}
    return settings


def counts(table, **settings):
    return table, {"measure": "counts", **settings}


def without_a_past(folder, regions=REGIONS, horizon=4, sections=None, **tables):
    """A population at one date, the same at every age. Unless it is stated, nobody is born or dies."""
    people = frame(lambda region, *_: SIZES[region], region=regions, sex=["Female", "Male"], age=AGES)
    tables = {"fertility": frame(0, age=["15-49"]), "mortality": frame(0, age=["0+"])} | tables
    project = mrpop.Project.model_validate(
        {
            "projection": {"base_year": 2024, "horizon": horizon, "deterministic": True},
            "judgement": {"assumptions": written(folder, {n: t for n, t in tables.items() if t is not None})},
        }
        | (sections or {})
    )
    frames = {"population": people.rename(columns={"value": "count"}).assign(year=2024)}
    return mrpop.prepare_dataset(mrpop.from_frames(frames), project), project


def one_path(folder, **arguments):
    dataset, project = without_a_past(folder, **arguments)
    return mrpop.project_population(dataset, mrpop.fit_models(dataset, project), project)


def yearly(projection, name):
    """[year, region]: the median of a component, or of the net of those that `name` joins with + and -."""
    terms = name.replace("-", "+-").split("+")
    draws = sum(
        (-1 if term[0] == "-" else 1) * projection.components[term.lstrip("-")].values for term in terms
    )
    return np.median(draws, axis=0)


NET = "immigration-emigration+internal_in-internal_out"
