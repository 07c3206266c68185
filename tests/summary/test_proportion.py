"""What a large release keeps, and what a population without sex or age publishes."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mrpop
from mrpop.core import proportion
from mrpop.release.draw_files import write_draws
from mrpop.settings.outputs import Outputs
from mrpop.settings.project import Project
from mrpop.summary.custom import require_outputs
from mrpop.summary.draws import FILE
from mrpop.summary.plausibility import implausible_futures
from tests.bulletin.made_up import make_dataset, make_projection
from tests.countries import assert_accounts_balance
from tests.disks import files_limited_to

PROJECTION = make_projection(make_dataset(("North", "South", "East")), horizon=12)
ASKED = {
    "questions": [{"text": "More?", "ages": "65+", "year": 2023, "above": 5}],
    "age_groups": {"Young": "0-14"},
}
MAIN_YEARS = [2020, 2023, 2025, 2030, 2032]


def summarised(**outputs):
    principal = replace(PROJECTION, outputs=Outputs(**ASKED, **outputs))
    lower = replace(principal, scenario="Low", population=principal.population * 0.9)
    return mrpop.summarise(principal, [lower])


def reopened(data, folder):
    (folder / FILE).parent.mkdir()
    write_draws(data, folder / FILE)
    return mrpop.open_draws(folder)


@pytest.fixture(scope="module")
def whole():
    return summarised()


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(proportion, "LARGE", 0)
    monkeypatch.setattr(proportion, "MOST_ROWS", 0)


@pytest.mark.usefixtures("large")
def test_large_draws_have_totals_in_every_year_and_ages_in_the_main_ones(tmp_path):
    draws, people = reopened(summarised().draws.data, tmp_path), PROJECTION.population
    assert draws.full_years == MAIN_YEARS
    saved = draws.data["population"].sel(scenario="principal")
    assert saved.dropna("year", how="all")["year"].values.tolist() == MAIN_YEARS
    np.testing.assert_allclose(saved.sel(year=MAIN_YEARS), people.sel(year=MAIN_YEARS), rtol=1 / 2000)

    pair = people.sel(region=["North", "East"]).sum(["region", "sex", "age"])
    asked = {"regions": ["North", "East"], "year": 2027}
    np.testing.assert_allclose(draws.values(**asked), pair.sel(year=2027), rtol=1e-6)
    growth = pair.sel(year=2027) / pair.sel(year=2026) - 1
    np.testing.assert_allclose(draws.values("annual_growth", **asked), growth, atol=1e-6)
    births = PROJECTION.components["births"].sel(year=2027).sum("region")
    np.testing.assert_allclose(draws.values("births", year=2027), births, rtol=1 / 2000)
    for detail in ({"ages": "65+"}, {"sex": "Male"}, {"quantity": "tfr"}):
        with pytest.raises(mrpop.InputError, match=r"2025.*every_year"):
            draws.values(year=2027, **detail)


@pytest.mark.usefixtures("large")
def test_large_tables_leave_out_only_the_ages_of_other_years(whole):
    thinned, labels = summarised(), ["scenario", "region", "sex", "age", "year"]
    wanted = whole.population.query("age == 'Total' or year in @MAIN_YEARS").reset_index(drop=True)
    pd.testing.assert_frame_equal(thinned.population[labels], wanted[labels])
    np.testing.assert_allclose(
        thinned.population.drop(columns=labels), wanted.drop(columns=labels), atol=0.0051
    )
    for name in ("components", "indicators"):
        pd.testing.assert_frame_equal(
            getattr(thinned, name),
            getattr(whole, name),
            atol=5.1e-3 if name == "components" else 5.1e-7,
            rtol=0,
        )
    assert len(thinned.extra["custom_population"]) == len(whole.extra["custom_population"])
    ours, theirs = (each.extra["differences"].query("quantity == 'population'") for each in (thinned, whole))
    np.testing.assert_allclose(ours["p50"], theirs["p50"], rtol=1e-5)
    assert set(thinned.accounts["draw"]) == set(range(proportion.ACCOUNTED_DRAWS))
    assert_accounts_balance(thinned.accounts.query("scenario == 'principal'"))


@pytest.mark.usefixtures("large")
def test_a_project_may_ask_for_every_year(whole):
    every = summarised(every_year=True)
    xr.testing.assert_identical(every.draws.data, whole.draws.data)
    assert every.population.equals(whole.population) and every.accounts.equals(whole.accounts)


def test_draws_of_earlier_formats_have_no_totals_but_answer_for_them(whole, tmp_path):
    draws = reopened(whole.draws.data.drop_vars("total"), tmp_path)
    totals = PROJECTION.population.sum(["sex", "age"])
    np.testing.assert_allclose(draws.values(regions=["South"], year=2027), totals[:, 7, 1], rtol=1e-6)
    np.testing.assert_allclose(draws.data["total"][0, :, :, -1], totals.sum("region"), rtol=1e-6)


@pytest.mark.parametrize("lacks", [{"sex"}, {"age"}, {"sex", "age"}])
def test_nothing_is_published_by_what_is_only_assumed(lacks, tmp_path):
    summary = mrpop.summarise(replace(PROJECTION, lacks=frozenset(lacks)))
    draws = reopened(summary.draws.data, tmp_path)
    np.testing.assert_allclose(draws.data["population"][0], PROJECTION.population.sum(list(lacks)), rtol=1e-6)
    assert all(set(summary.population[name]) == {"Total"} for name in lacks)
    indicators = set(summary.indicators["indicator"])
    assert "life_expectancy_male" not in indicators and (indicators == {"annual_growth"}) == ("age" in lacks)
    for name in lacks:
        with pytest.raises(mrpop.InputError, match=f"has no {name}"):
            draws.values(**{"ages": "65+"} if name == "age" else {"sex": "Male"})
    assert not implausible_futures(summary, Project(projection={"base_year": 2020}), {}, {})


@pytest.mark.usefixtures("large")
def test_large_draws_outlive_their_temporary_file_in_a_copy_and_a_full_disk_is_explained():
    draws = summarised().draws
    xr.testing.assert_identical(pickle.loads(pickle.dumps(draws)).data, draws.data)
    with files_limited_to(1000), pytest.raises(mrpop.InputError, match="TMPDIR"):
        summarised()


def test_a_population_without_ages_has_no_age_groups():
    project = Project(projection={"base_year": 2020}, outputs={"age_groups": {"Young": "0-14"}})
    with pytest.raises(mrpop.InputError, match=r"age_groups\.Young.*has no ages"):
        require_outputs(replace(make_dataset(), lacks=frozenset({"age"})), project, {})
