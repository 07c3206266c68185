"""The stages together, from data frames, on the kinds of table that offices have."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mrpop
from tests.countries import assert_accounts_balance, quick_project, run_stages

pytestmark = pytest.mark.slow


def check(projection, frames, components=("births", "deaths"), tolerance=0.1):
    summary = mrpop.summarise(projection)
    assert_accounts_balance(summary.accounts)
    assert projection.population.min() >= 0
    for name in components:
        last = frames[name].query("year == year.max()")["count"].sum()
        assert float(projection.components[name][:, 0].sum("region").median()) == pytest.approx(
            last, rel=tolerance
        )
    return summary


def test_the_projection_starts_from_the_input_and_continues_it(fitted):
    frames = fitted.country.tables
    summary = check(fitted.projection, frames, ("births", "deaths", "immigration", "emigration"))
    base = summary.population.merge(frames["population"].astype({"age": str}))
    assert len(base) == 4 * 2 * 91
    assert (base["p2.5"] == base["count"]).all() and (base["p97.5"] == base["count"]).all()
    assert (summary.accounts["adjustment"] == 0).all()
    true_tfr = fitted.country.truth["fertility"][-1].sum("age")
    np.testing.assert_allclose(
        fitted.projection.indicators["tfr"][:, 0, :-1].median("draw"), true_tfr, rtol=0.1
    )


def test_data_after_the_base_year_cannot_change_the_forecast_but_the_seed_can():
    frames = mrpop.simulate_country(regions=2, years=9, size=0.1).tables
    project = quick_project(2020, draws=40, sampling={"chains": 2, "tune": 30, "draws": 20, "attempts": 1})
    random = np.random.default_rng(1)
    altered = {
        name: frame.assign(
            count=frame["count"].mask(frame["year"] > 2020, random.integers(1, 900, len(frame)))
        )
        for name, frame in frames.items()
    }
    (dataset, fits, first), (_, _, second) = (run_stages(tables, project) for tables in (frames, altered))
    for table in ("population", "components", "indicators", "accounts"):
        tables = (getattr(mrpop.summarise(projection), table) for projection in (first, second))
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    other = mrpop.project_population(dataset, fits, project.projecting(seed=2))
    assert not other.population.equals(first.population)


def test_chance_widens_a_tiny_region_and_leaves_its_mean(fitted):
    steady = mrpop.project_population(fitted.dataset, fitted.fits, fitted.project.projecting(chance=False))
    with_chance, without = (
        run.population.sel(region="Minuscula", year=2029) for run in (fitted.projection, steady)
    )
    assert with_chance.std("draw").mean() > 2 * without.std("draw").mean()
    xr.testing.assert_allclose(
        with_chance.sum(["sex", "age"]).mean(), without.sum(["sex", "age"]).mean(), rtol=0.005
    )


def in_groups(frame, open_age):
    age = frame["age"].astype(str).str.rstrip("+").astype(int)
    start = np.minimum(age // 5 * 5, open_age)
    labels = np.where(start == open_age, f"{open_age}+", start.astype(str) + "-" + (start + 4).astype(str))
    keys = [column for column in frame if column != "count"]
    return frame.assign(age=labels).groupby(keys, as_index=False, observed=True)["count"].sum()


def test_groups_short_series_fractions_margins_and_a_gap():
    frames = dict(mrpop.simulate_country(regions=3, years=6).tables)
    moves = frames.pop("internal_migration")
    for name, end in (("internal_in", "destination"), ("internal_out", "origin")):
        totals = moves.groupby([end, "age", "sex", "year"], as_index=False, observed=True)["count"].sum()
        frames[name] = in_groups(totals.rename(columns={end: "region"}), 75)
    frames["deaths"] = in_groups(frames["deaths"].query("year > 2019"), 80)
    frames["births"] = in_groups(frames["births"].drop(columns="sex"), 90)
    frames["emigration"] = frames["emigration"].assign(count=lambda frame: frame["count"] * 1.3)
    frames["immigration"] = in_groups(frames["immigration"], 65)
    project = quick_project(2024, draws=100, tables={"births": {"year_label": "middle"}})
    projection = run_stages(frames, project)[2]
    check(projection, frames, ("births", "deaths", "immigration", "emigration"), tolerance=0.15)
    overcounted = frames["emigration"].groupby("year")["count"].sum().mean() * 0.3 / 1.3
    assert 0.3 < projection.components["adjustment"][:, 0].sum("region").mean() / overcounted < 1.1


def test_a_closed_country_of_one_region():
    frames = mrpop.simulate_country(regions=1, years=5).tables
    frames = {name: frames[name] for name in ("population", "births", "deaths")}
    project = quick_project(2024, draws=50, projection={"adjustment": "none", "closed": True})
    _, fits, projection = run_stages(frames, project)
    assert set(fits) == {"fertility", "mortality"}
    accounts = check(projection, frames).accounts
    assert (accounts[["immigration", "emigration", "internal_in", "adjustment"]] == 0).all(axis=None)
