import numpy as np
import pandas as pd
import pytest

from mrpop.core.findings import InputError
from tests.prepare.small_country import changed, country, grid, prepared, said, suppressed, without

CELL = {"region": "North", "sex": "Female", "age": "5-9"}
GROWING = pd.concat([grid(100, [2000]), grid(200, [2001]), grid(400, [2002])])


@pytest.mark.parametrize(
    ("year_label", "periods", "exposure"),
    [
        ("end", [2001, 2002], [150, 300]),
        ("start", [2001, 2002], [150, 300]),
        ("middle", [2000.5, 2001.5], [100, 200]),
    ],
)
def test_year_label_places_periods_and_their_exposure(year_label, periods, exposure):
    frames = country(population=GROWING, deaths=grid(1, [2000, 2001, 2002]))
    dataset = prepared(frames, deaths={"year_label": year_label})
    deaths = dataset.events["deaths"]
    assert deaths.count["period"].values.tolist() == periods
    np.testing.assert_allclose(deaths.exposure.sel(CELL), exposure)
    assert ("2000" in said(dataset.findings, "no_exposure")) == (year_label == "end")


def test_gaps_in_the_population_are_interpolated():
    dataset = prepared(country(population=without(GROWING, year=2001)))
    np.testing.assert_allclose(dataset.events["deaths"].exposure.sel(CELL), [175, 325])
    assert dataset.population["year"].values.tolist() == [2000, 2002]
    assert "2001" in said(dataset.findings, "population_interpolated")


def test_a_year_without_rows_is_no_data():
    frames = country(population=grid(101, range(1999, 2003)), deaths=grid(1, [2000, 2002]))
    dataset = prepared(frames)
    assert dataset.events["deaths"].count["period"].values.tolist() == [2000, 2002]
    assert "2001" in said(dataset.findings, "absent_year")


def test_exposure_follows_the_tables_groups_up_to_the_populations_open_age():
    deaths = prepared(country(deaths=grid(1, ages=["0", "1-4", "5-19", "20-24", "25+"]))).events["deaths"]
    first = {"period": 0, "region": 0, "sex": 0}
    assert deaths.count["age"].values.tolist() == ["0", "1-4", "5-19", "20+"]
    np.testing.assert_allclose(deaths.count[first], [1, 1, 1, 2])
    np.testing.assert_allclose(deaths.exposure[first], [20.2, 80.8, 303, 101])


def test_ages_that_a_table_lacks_are_filled_as_absent_rows():
    dataset = prepared(country(deaths=grid(1, ages=["5-9", "10-14"])), deaths={"absent": "zero"})
    np.testing.assert_array_equal(dataset.events["deaths"].count[0, 0, 0], [0, 1, 1, 0, 0])
    assert "0-4, 15-19 and 20+" in said(dataset.findings, "ages_filled")


def test_births_are_summed_over_the_childs_sex_and_their_ages_closed():
    population = grid(101, [2000, 2001, 2002], ages=["0-19", "20-44", "45-59", "60+"])
    births = changed(grid(5, ages=["under 20", "20-44", "45+"]), 6, sex="Male")
    dataset = prepared(country(population=population, births=births))
    count = dataset.events["births"].count
    assert count["age"].values.tolist() == ["15-19", "20-44", "45-49"]
    assert count["sex"].values.tolist() == ["Female"]
    assert (count == 11).all()
    assert dataset.births_by_sex == (90, 108)


def test_births_may_lack_sex():
    births = without(grid(5, ages=["15-19"]), sex="Male").drop(columns="sex")
    assert prepared(country(births=births)).births_by_sex is None


def test_triangles_are_summed():
    deaths = pd.concat([grid(1).assign(triangle="Lower"), grid(2).assign(triangle="Upper")])
    assert (prepared(country(deaths=deaths)).events["deaths"].count == 3).all()


def test_absent_rows_are_zero_unless_something_is_suppressed():
    sparse = without(grid(3), **CELL)
    assert (prepared(country(deaths=sparse)).events["deaths"].count.sel(CELL) == 0).all()

    deaths = prepared(country(deaths=suppressed(sparse, region="East", age="0-4"))).events["deaths"]
    assert deaths.suppressed_below == 3
    assert deaths.suppressed.sel(CELL).all()
    assert deaths.suppressed.sum() == deaths.count.isnull().sum() == 6


def test_an_implausible_threshold_is_asked_for():
    frames = country(deaths=suppressed(grid(50), **CELL))
    with pytest.raises(InputError, match=r"tables\.deaths\.suppressed_below"):
        prepared(frames)
    assert prepared(frames, deaths={"suppressed_below": 5}).events["deaths"].suppressed_below == 5


def test_sums_of_suppressed_rows():
    births = suppressed(grid(6, ages=["15-19"]), region="North")
    births.loc[(births["region"] == "South") & (births["sex"] == "Male"), ["count", "suppressed"]] = [
        None,
        True,
    ]
    events = prepared(country(births=births)).events["births"]
    np.testing.assert_array_equal(events.count[0, :, 0, 0], [np.nan, 9, 12])
    assert events.suppressed_below == 11


def test_unknown_regions_are_shared_in_proportion():
    deaths = pd.concat([changed(grid(1), 2, region="North"), grid(8, regions=["?"])])
    dataset = prepared(country(deaths=deaths), regions={"unknown": ["?"]})
    np.testing.assert_allclose(dataset.events["deaths"].count[0, :, 0, 0], [6, 3, 3])
    assert "160 with no known region (66.7%" in said(dataset.findings, "unknown_region_shared")


def test_sharing_falls_back_on_broader_proportions():
    known = without(changed(grid(1), 2, region="North"), year=2002, age="5-9")
    deaths = pd.concat([known, grid(8, [2002], ["?"], ["5-9"])])
    dataset = prepared(country(deaths=deaths), regions={"unknown": ["?"]})
    np.testing.assert_allclose(dataset.events["deaths"].count[1, :, 0, 1], [4, 2, 2])
    assert "For 16 of them" in said(dataset.findings, "unknown_region_shared")


def test_an_event_always_has_exposure():
    dataset = prepared(country(population=changed(country()["population"], 0, **CELL)))
    np.testing.assert_allclose(dataset.events["deaths"].exposure.sel(CELL), 0.5)
    assert said(dataset.findings, "exposure_assumed")
