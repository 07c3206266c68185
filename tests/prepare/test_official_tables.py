"""Real tables, against totals worked out from the files with pandas alone."""

import numpy as np
import pandas as pd
import pytest

from mrpop.prepare import prepare_dataset, prepare_flows
from mrpop.read.sources import read_tables
from mrpop.settings.project import Project
from mrpop.validation import accounting_residual, load_checked

COMPONENTS = ("births", "deaths", "immigration", "emigration")
OUTSIDE = "Area Outside Region"


def project_of(folder, base_year, regions=None, **migration):
    tables = {file.stem: {"path": file.name} for file in folder.glob("*.csv")}
    tables.get("internal_migration", {}).update(migration)
    return Project(data=folder, tables=tables, regions=regions or {}, projection={"base_year": base_year})


def test_new_zealand(real_data):
    folder = real_data / "new_zealand"
    regions = {"exclude": [OUTSIDE], "unknown": ["Not stated", "Area outside region/ Region not stated"]}
    project = project_of(folder, 2016, regions, measure="transitions", interval=5, year_label="start")
    dataset = prepare_dataset(load_checked(project)[0], project)

    people = pd.read_csv(folder / "population.csv").query("region != @OUTSIDE").groupby("year")["count"].sum()
    np.testing.assert_array_equal(dataset.population.sum(["region", "sex", "age"]), people)
    person_years = dataset.events["deaths"].exposure.sum(["region", "sex", "age"])
    np.testing.assert_allclose(person_years, people.rolling(2).mean().dropna())
    for name in COMPONENTS:
        totals = (
            pd.read_csv(folder / f"{name}.csv").query("region != @OUTSIDE").groupby("year")["count"].sum()
        )
        np.testing.assert_allclose(dataset.events[name].count.sum(["region", "sex", "age"]), totals)

    rows = pd.read_csv(folder / "internal_migration.csv").query(
        "origin != @OUTSIDE and destination != @OUTSIDE"
    )
    alike = [rows[column] for column in ("year", "destination", "sex", "age")]
    stated = rows["count"].where(rows["origin"] != "Not stated")
    shared = stated * rows["count"].groupby(alike).transform("sum") / stated.groupby(alike).transform("sum")
    movers = shared[rows["origin"] != rows["destination"]].groupby(rows["origin"]).sum()
    flows = dataset.internal_migration
    np.testing.assert_allclose(flows.corridors.sum(["period", "destination"]), movers[list(dataset.regions)])
    published = stated[rows["origin"] != rows["destination"]].count()
    assert (flows.suppressed_below, len(flows.hidden)) == (6, 4 * 16 * 15 * 2 * 18 - published)

    residual = accounting_residual(dataset).query("region != 'Total'")
    assert sorted(set(residual["end"])) == [2001, 2006, 2013]
    assert residual["residual_share"].abs().max() < 0.05


def test_greenland(real_data):
    folder = real_data / "greenland"
    project = project_of(folder, 2020)
    dataset = prepare_dataset(load_checked(project)[0], project)

    def by_region(name):
        return pd.read_csv(folder / f"{name}.csv").groupby("region")["count"].sum()[list(dataset.regions)]

    over = ["period", "sex", "age"]
    for name in COMPONENTS:
        np.testing.assert_array_equal(dataset.events[name].count.sum(over), by_region(name))
    flows = dataset.internal_migration
    np.testing.assert_allclose(flows.departures.sum(over), by_region("internal_out"), rtol=0.005)
    np.testing.assert_allclose(flows.arrivals.sum(over), by_region("internal_in"), rtol=0.005)
    np.testing.assert_allclose(flows.corridors.sum("origin"), flows.arrivals.sum(["sex", "age"]))


def test_iceland(real_data):
    folder = real_data / "iceland"
    project = project_of(folder, 2018, year_label="start")
    flows, _ = prepare_flows(read_tables(project), project)
    moves = pd.read_csv(folder / "internal_migration.csv").groupby(["origin", "destination"])["count"].sum()
    assert flows.corridors.sum("period").to_series()[moves.index].tolist() == moves.tolist()
    oldest = pd.read_csv(folder / "population.csv").query("age >= 80 and year >= 2017")["count"].sum() / 2
    assert flows.exposure.sel(period=2018, age="80+").sum() == pytest.approx(oldest)
