"""What is given binds, and what is withheld comes back from cohort change."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mrpop
from mrpop.core.ages import age_groups, bands
from mrpop.core.dataset import is_given
from mrpop.core.schedules import standard_fertility, standard_migration, standard_mortality, survivorship
from mrpop.engine.indicators import life_expectancy
from mrpop.forecast.net.pattern import pattern, without_jumps
from mrpop.settings.constants import Constants
from tests.ladder import net, rung, sides, summed
from tests.prepare.small_country import country, said
from tests.prepare.small_country import project as small_project


@pytest.fixture(scope="module")
def tables():
    return mrpop.simulate_country(regions=4, years=11, seed=5, size=3).tables


def project_for(settings=None, **projection):
    return mrpop.Project(tables=settings or {}, projection={"base_year": 2024} | projection)


def prepared(frames, settings=None, **projection):
    project = project_for(settings, **projection)
    return mrpop.prepare_dataset(mrpop.from_frames(frames, project), project)


def by_region(events):
    return events.count.sum(["sex", "age"]).to_series().unstack()


def wide(table, dataset):
    return summed(table, "region").pivot(index="year", columns="region", values="count")[
        list(dataset.regions)
    ]


def test_a_population_alone_gives_births_deaths_and_net_migration(tables):
    dataset = prepared(rung(tables, "population alone"))
    for name, tolerance in (("births", 0.02), ("deaths", 0.04)):
        assert dataset.events[name].count.sum() == pytest.approx(tables[name]["count"].sum(), rel=tolerance)
        assert not is_given(dataset.events[name], "total").any()
    real = wide(rung(tables, "net migration")["net_migration"], dataset).to_numpy()
    assert np.corrcoef(real.ravel(), dataset.net["net_migration"].totals["count"].values.ravel())[0, 1] > 0.98
    assert dataset.gap is None and mrpop.accounting_residual(dataset).empty


def test_totals_without_ages_bind_and_get_the_ages_that_cohorts_show(tables):
    dataset, whole = prepared(rung(tables, "totals without ages")), prepared(tables)
    for name, events in dataset.events.items():
        np.testing.assert_allclose(by_region(events), wide(tables[name], dataset), rtol=1e-6)
        assert is_given(events, "region").all() and not is_given(events, "age").any()
    np.testing.assert_allclose(dataset.internal_migration.corridors, whole.internal_migration.corridors, 1e-9)

    def young(data):
        moves = data.internal_migration
        gain = (
            moves.arrivals
            - moves.departures
            + data.events["immigration"].count
            - data.events["emigration"].count
        )
        return gain.sel(age=["17", "18", "19", "20"]).sum(["period", "sex", "age"]).values

    assert np.abs(young(dataset) - young(whole)).max() < 0.25 * np.abs(young(whole)).max()


def test_a_national_table_by_age_and_regional_totals_both_bind(tables):
    by_age, totals = summed(tables["deaths"], "age", "sex"), summed(tables["deaths"], "region")
    deaths = pd.concat([by_age.assign(region="Total"), totals.assign(age="Total", sex="Total")]).astype(
        {"age": str}
    )
    dataset, whole = prepared({**tables, "deaths": deaths}), prepared(tables)
    np.testing.assert_allclose(by_region(dataset.events["deaths"]), wide(tables["deaths"], dataset), 1e-6)
    ours, real = (data.events["deaths"].count.sum("region") for data in (dataset, whole))
    np.testing.assert_allclose(ours, real, rtol=1e-3, atol=1e-3)
    assert "each region's own age pattern" in dataset.evidence[2].inferred.lower()


@pytest.mark.parametrize("measure", ["rates", "probabilities"])
def test_a_national_life_table_binds(tables, measure):
    real = prepared(tables).events["deaths"]
    rates = (real.count.sum("region") / real.exposure.sum("region")).rename(period="year").to_series()
    frame = (
        (rates if measure == "rates" else -np.expm1(-rates)).reset_index(name="count").astype({"year": int})
    )
    deaths = prepared({**tables, "deaths": frame}, {"deaths": {"measure": measure}}).events["deaths"]
    closed = {"age": slice(None if measure == "rates" else -1)}
    np.testing.assert_allclose(
        *(each.count.sum("region").isel(closed) for each in (deaths, real)), 1e-6, 1e-5
    )
    assert not is_given(deaths, "yearly count").any()


def test_rates_per_thousand_are_refused(tables):
    frame = pd.DataFrame({"year": [2023, 2024], "count": [11.2, 11.0]})
    with pytest.raises(mrpop.InputError, match=r"row 1: 11.2 .* too high .*multiply: 0.001"):
        prepared({"population": tables["population"], "births": frame}, {"births": {"measure": "rates"}})


def test_censuses_and_five_year_sums(tables):
    population = tables["population"].query("year in (2014, 2019, 2024)")
    births = (
        tables["births"]
        .query("year > 2014")
        .assign(year=lambda rows: np.where(rows["year"] > 2019, 2024, 2019))
    )
    dataset = prepared(
        {"population": population, "births": summed(births, "region")}, {"births": {"interval": 5}}
    )
    assert list(dataset.events["births"].count["period"]) == [2017, 2022]
    np.testing.assert_allclose(5 * by_region(dataset.events["births"]), wide(births, dataset), 1e-6)
    real = tables["deaths"].query("year > 2014")["count"].sum()
    assert 5 * dataset.events["deaths"].count.sum() == pytest.approx(real, rel=0.05)


def test_births_that_end_early_are_continued_from_the_children(tables):
    births = prepared({**tables, "births": tables["births"].query("year < 2021")}).events["births"]
    assert list(is_given(births, "total")[-5:]) == [True, False, False, False, False]
    real = tables["births"].groupby("year")["count"].sum()
    np.testing.assert_allclose(births.count.sum(["region", "sex", "age"]), real, rtol=0.01)


def test_both_net_tables_bind(tables):
    arrivals, departures = sides(tables)
    frames = {
        "net_international": net([tables["immigration"]], [tables["emigration"]], "region"),
        "net_internal": net([arrivals], [departures], "region"),
    }
    dataset = prepared({name: tables[name] for name in ("population", "births", "deaths")} | frames)
    for name, frame in frames.items():
        np.testing.assert_allclose(dataset.net[name].totals["count"], wide(frame, dataset), atol=1e-5)
    assert dataset.assumed == {"immigration", "emigration", "internal_in", "internal_out"}
    assert mrpop.accounting_residual(dataset)["residual"].abs().max() < 1e-6


def test_one_direction_gives_the_other(tables):
    dataset = prepared({name: table for name, table in tables.items() if name != "emigration"})
    np.testing.assert_allclose(
        by_region(dataset.events["emigration"]), wide(tables["emigration"], dataset), 1e-6
    )
    assert not is_given(dataset.events["emigration"], "total").any()


def test_a_country_is_closed_only_if_its_accounts_close_or_the_project_says_so(tables):
    frames = {name: table for name, table in tables.items() if "migration" not in name or "internal" in name}
    assert not prepared(frames, closed=True).is_open and not prepared(frames, closed=True).is_incomplete
    sealed = mrpop.prepare_dataset(mrpop.from_frames(country()), small_project())
    assert not sealed.is_open and not sealed.is_incomplete and said(sealed.findings, "closed_population")
    early = prepared(frames | {"internal_migration": frames["internal_migration"].query("year < 2021")})
    dataset = prepared(frames)
    np.testing.assert_allclose(
        *(each.net["net_international"].totals["count"].sum("region") for each in (early, dataset)), atol=1e-3
    )
    assert "so it was inferred" in said(dataset.findings, "absent_table")
    real = wide(net([tables["immigration"]], [tables["emigration"]], "region"), dataset)
    np.testing.assert_allclose(dataset.net["net_international"].totals["count"], real, atol=1e-5)


@pytest.mark.parametrize(("name", "age"), [("deaths", "0+"), ("births", "15-49")])
def test_one_age_group_is_no_ages(tables, name, age):
    events = prepared({**tables, name: summed(tables[name], "region", "sex").assign(age=age)}).events[name]
    rates = (
        events.count.sum(["period", "region", "sex"]) / events.exposure.sum(["period", "region", "sex"])
    ).values
    assert rates.max() > 10 * rates.min() and not is_given(events, "age").any()


def test_absent_tables_are_warned_of_and_one_date_is_refused(tables):
    frames = rung(tables, "population alone")
    [warning] = [
        one for one in mrpop.validate(mrpop.from_frames(frames), project_for()) if one.severity == "warning"
    ]
    assert (
        warning.check == "absent_table" and "births, deaths, international migration and" in warning.problem
    )
    with pytest.raises(mrpop.InputError, match="only the date 2024"):
        prepared({"population": tables["population"].query("year == 2024")})


def test_a_moved_boundary_is_kept_out_of_the_forecast(tables):
    population = tables["population"].astype({"count": float})
    region = population["region"].iloc[-1]
    population.loc[(population["region"] == region) & (population["year"] >= 2019), "count"] *= 1.1
    dataset = prepared({"population": population})
    assert any(one.check == "lone_jump" and f"{region} in 2019" in one.problem for one in dataset.findings)
    totals = dataset.net["net_migration"].totals.sel(region=region, period=2019)
    assert totals["usual"] < totals["count"] - 0.05 * totals["exposure"]
    moved, unmoved = (
        pattern(without_jumps(data.net["net_migration"]), True, True, Constants()).mean(0)[
            dataset.regions.index(region)
        ]
        for data in (dataset, prepared({"population": tables["population"]}))
    )
    assert abs(np.mean(moved[:, 60:80] - unmoved[:, 60:80])) < 0.001


def test_the_nations_net_migration_binds(tables):
    national = net([tables["immigration"]], [tables["emigration"]]).eval("count = count + 5000")
    dataset = prepared({"population": tables["population"], "net_international": national})
    np.testing.assert_allclose(dataset.net["net_migration"].totals["count"].sum("region"), national["count"])


def test_a_blank_count_of_migrants_is_the_regions_usual_one(tables):
    immigration = summed(tables["immigration"], "region").astype({"count": float})
    usual = immigration["count"].iloc[-11:-1].mean()
    immigration.loc[immigration.index[-1], "count"] = np.nan
    dataset = prepared({"population": tables["population"], "immigration": immigration})
    inward, outward = (by_region(dataset.events[name]) for name in ("immigration", "emigration"))
    assert inward.loc[2024, immigration["region"].iloc[-1]] == pytest.approx(usual)
    assert outward.max(axis=None) < 2 * inward.max(axis=None)
    assert any(one.check == "missing_count" and one.severity == "warning" for one in dataset.findings)


@pytest.mark.parametrize(
    ("name", "dates"), [("net_international", range(2013, 2025)), ("net_migration", (2014, 2024))]
)
def test_change_after_a_net_table_ends_is_still_evidence(tables, name, dates):
    early = net([tables["immigration"]], [tables["emigration"]], "region").query("2014 < year < 2018")
    dataset = prepared({"population": tables["population"].query("year in @dates"), name: early})
    assert all(one.totals["period"][-1] == 2024 for one in dataset.net.values())
    assert dataset.net[name].totals["given"].sum() == 3


@pytest.mark.parametrize(("age_at", "mean_age"), [("end", 20), ("start", 25)])
def test_coarse_transitions_are_placed_at_the_ages_passed_through(tables, age_at, mean_age):
    moves = summed(tables["internal_migration"].query("year == 2024"), "origin", "destination")
    ages = [f"{age}-{age + 4}" for age in range(5, 85, 5)] + ["85+"]
    moves = pd.concat(moves.assign(age=age, count=moves["count"] * (age == "20-24")) for age in ages)
    settings = {"internal_migration": {"measure": "transitions", "interval": 5, "age_at": age_at}}
    flows = prepared(
        {"population": tables["population"], "internal_migration": moves}, settings
    ).internal_migration
    by_age = flows.departures.sum(["period", "region", "sex"]).values
    assert np.average(np.arange(len(by_age)) + 0.5, weights=by_age) == pytest.approx(mean_age, abs=0.1)


def stationary(people, growth=0.0):
    """Seven dates of two regions under the standard schedules, and the death rates."""
    rates, moving = standard_mortality(np.zeros(2), 90), standard_migration(90)
    cells = survivorship(rates) * np.where(np.arange(91) == 90, 4.5, 1)
    cells, dates = people / 2 * cells / cells.sum(), []
    arriving = cells * moving / np.sum(cells * moving)
    for year in range(2018, 2025):
        labels = {"sex": ["Female", "Male"], "age": [*map(str, range(90)), "90+"]}
        frame = xr.DataArray(cells, labels).to_series().reset_index(name="count")
        dates += [frame.assign(year=year, region=region) for region in "AB"]
        left = cells * np.exp(-rates)
        left[:, -2] += left[:, -1]
        aged = np.insert(left[:, :-1], 0, cells[0] @ standard_fertility(90), axis=1)
        cells = aged + growth * aged.sum() * arriving
    return pd.concat(dates, ignore_index=True), rates


def national_rates(deaths):
    return (deaths.count.sum(["period", "region"]) / deaths.exposure.sum(["period", "region"])).values


def test_a_wave_of_migrants_is_not_taken_for_long_life():
    population, rates = stationary(1e5, growth=0.2)
    deaths = prepared({"population": population}).events["deaths"]
    inferred = life_expectancy(national_rates(deaths), age_groups(deaths.count["age"].values))
    np.testing.assert_allclose(inferred, life_expectancy(rates, bands(90, 1)), atol=3.5)


def test_a_new_region_is_not_taken_to_be_immortal():
    population = stationary(1e5)[0]
    population.loc[(population["region"] == "B") & (population["year"] < 2021), "count"] = 0
    deaths = prepared({"population": population}).events["deaths"].count.sel(period=slice(2022, None))
    assert float(deaths.sel(region="B").sum() / deaths.sel(region="A").sum()) == pytest.approx(1, abs=0.15)


def test_a_town_that_trebles_at_every_age_keeps_the_nations_mortality():
    population = stationary(1e5)[0].query("year >= 2018")
    size = np.where(population["region"] == "B", 0.01 * 1.2 ** (population["year"] - 2018), 1)
    deaths = prepared({"population": population.assign(count=population["count"] * size)}).events["deaths"]
    rates = (deaths.count.sum("period") / deaths.exposure.sum("period")).values
    nation, town = life_expectancy(rates, age_groups(deaths.count["age"].values))
    np.testing.assert_allclose(town, nation, atol=2)


def test_rounded_small_counts_are_not_taken_for_deaths():
    population = stationary(600)[0]
    rounded = 3 * np.floor(population["count"] / 3 + np.random.default_rng(1).random(len(population)))
    exact, noisy = (
        prepared({"population": frame}).events["deaths"].count.values.sum()
        for frame in (population, population.assign(count=rounded))
    )
    assert noisy == pytest.approx(exact, rel=0.6)


def test_a_life_tables_open_group_counts_in_the_populations():
    population, rates = stationary(1e5)
    merged = population["age"].where(population["age"].str.rstrip("+").astype(int) < 80, "80+")
    labels = {"sex": ["Female", "Male"], "age": [*map(str, range(90)), "90+"]}
    table = xr.DataArray(np.where(np.arange(91) < 90, -np.expm1(-rates), 1), labels).to_series()
    frames = {
        "population": summed(population.assign(age=merged), "region", "age", "sex"),
        "deaths": pd.concat(table.reset_index(name="count").assign(year=year) for year in range(2019, 2025)),
    }
    deaths = prepared(frames, {"deaths": {"measure": "probabilities"}}).events["deaths"]
    expected = standard_mortality(np.zeros(2), 80)[:, -1]
    np.testing.assert_allclose(national_rates(deaths)[:, -1], expected, rtol=0.02)


def real(folder, base_year, *names, **settings):
    tables = {name: {"path": f"{name}.csv.gz"} | settings.get(name, {}) for name in ("population", *names)}
    project = mrpop.Project(data=folder, tables=tables, projection={"base_year": base_year})
    tables = mrpop.read_tables(project)
    return mrpop.prepare_dataset(tables, project), mrpop.prepare_dataset(
        {"population": tables["population"]}, project
    )


def test_swedens_births_and_deaths_come_back(real_data):
    given, inferred = real(real_data / "sweden", 2015, "births", "deaths", births={"unknown": "share"})
    for name in ("births", "deaths"):
        ours, theirs = (data.events[name].count.sum(["region", "sex", "age"]) for data in (inferred, given))
        assert np.abs(ours / theirs - 1).max() < 0.03

    def expectancy(deaths):
        rates = deaths.count[-5:].sum("period") / deaths.exposure[-5:].sum("period")
        return life_expectancy(rates.values, age_groups(rates["age"].values))

    assert np.abs(expectancy(inferred.events["deaths"]) - expectancy(given.events["deaths"])).max() < 1.5


def test_finlands_net_migration_comes_back(real_data):
    given, inferred = real(real_data / "finland", 2020, "net_migration")
    theirs, ours = (
        data.net["net_migration"].totals.sel(period=slice(1991, None)) for data in (given, inferred)
    )
    rates = [(each["count"] / each["exposure"]).values.ravel() for each in (theirs, ours)]
    assert theirs["given"].all() and np.corrcoef(*rates)[0, 1] > 0.95


@pytest.mark.parametrize(
    ("name", "rows", "named"),
    [("deaths", "sex == 'Male'", "Male 0"), ("births", "region == 'Capitalia'", "Capitalia")],
)
def test_a_series_that_is_unknown_in_every_year_is_inferred_and_said_to_be(tables, name, rows, named):
    dataset = prepared({**tables, name: tables[name].query(f"not ({rows})")}, {name: {"absent": "missing"}})
    np.testing.assert_allclose(dataset.events[name].count.sum(), tables[name]["count"].sum(), rtol=0.03)
    assert f"in any year for {named}" in said(dataset.findings, "missing_count")
    assert not is_given(dataset.events[name], "cell").any()
