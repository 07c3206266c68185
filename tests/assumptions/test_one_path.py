"""Deterministic projections from assumptions alone, against answers worked by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from mrpop.core.arrays import SEXES
from tests.assumptions.stating import AGES, NET, REGIONS, counts, frame, one_path, yearly

ONE = ("North",)


def people(projection, **labels):
    return projection.population.isel(draw=0).sel(labels).values


def test_a_constant_death_rate_gives_exponential_decay(tmp_path):
    projection = one_path(tmp_path, mortality=frame(0.02, age=AGES))
    assert people(projection, region="South").sum((1, 2)) == approx(400 * 182 * np.exp(-0.02 * np.arange(5)))
    assert projection.population.sizes["draw"] == 1


@pytest.mark.parametrize(("name", "component"), [("fertility", "births"), ("mortality", "deaths")])
def test_counts_follow_a_straight_line_between_years_and_then_hold(tmp_path, name, component):
    projection = one_path(tmp_path, **{name: counts(frame([3000, 4000], year=[2025, 2027]))})
    assert yearly(projection, component).sum(axis=1) == approx([3000, 3500, 4000, 4000], rel=1e-5)


def test_immigrants_by_the_age_reached_are_that_age_at_the_end(tmp_path):
    arrivals = frame(50, sex=["Male"], age=["20"], year=[2025])
    at_end = one_path(tmp_path, regions=ONE, immigration=counts(arrivals, age_at="end"))
    assert people(at_end, year=2025, sex="Male")[0, 19:22] == approx([1000, 1050, 1000])
    at_event = one_path(tmp_path, regions=ONE, immigration=counts(arrivals))
    assert people(at_event, year=2025, sex="Male")[0, 19:22] == approx([1000, 1025, 1025])


def test_probabilities_by_the_age_reached_are_each_cohorts_own(tmp_path):
    chances = frame(lambda _, age: 0.3 if age == "70" else 0.01, sex=SEXES, age=AGES)
    projection = one_path(tmp_path, mortality=(chances, {"measure": "probabilities", "age_at": "end"}))
    assert people(projection, year=2025, region="North", sex="Male")[69:72] == approx([990, 700, 990])


def test_an_abridged_life_table_has_chances_within_its_groups_and_ends_in_one(tmp_path):
    ages = [*(f"{start}-{start + 4}" for start in range(0, 100, 5)), "100+"]
    table = frame(lambda _, age: 1 if age == "100+" else 0.1, sex=SEXES, age=ages)
    projection = one_path(tmp_path, mortality=(table, {"measure": "probabilities"}))
    deaths = 1000 - people(projection, year=2025, region="North", sex="Male")
    assert deaths[41:46].sum() == approx(5000 * (1 - 0.9**0.2), rel=0.05)
    assert 0 < (2000 - people(projection, year=2025, region="North", sex="Male")[-1]) / 2000 < 0.05


def test_total_fertility_is_met_in_each_region(tmp_path):
    table = frame([1.2, 2.0, 1.5], region=REGIONS)
    projection = one_path(tmp_path, fertility=(table, {"measure": "tfr"}))
    assert projection.indicators["tfr"].values[0, :, :3] == approx(np.tile([1.2, 2.0, 1.5], (4, 1)))


def test_a_rate_of_fertility_with_no_ages_is_a_crude_one(tmp_path):
    projection = one_path(tmp_path, regions=ONE, fertility=frame(0.01, year=[2025]))
    assert yearly(projection, "births")[0, 0] == approx(182_000 * np.expm1(0.01), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("net_migration", [500, -300, 40]),
        ("net_internal", [200, -300, 100]),
        ("net_international", [-9, 0, 7]),
    ],
)
def test_net_migration_is_met_in_each_region(tmp_path, name, values):
    projection = one_path(tmp_path, **{name: counts(frame(values, region=REGIONS))})
    assert yearly(projection, NET) == approx(np.tile(values, (4, 1)), abs=0.05)
    assert "internal_in" in projection.assumed or name == "net_international"


def test_regions_that_are_left_out_make_up_for_net_migration_between_regions(tmp_path):
    projection = one_path(tmp_path, net_internal=counts(frame(70, region=["West"])))
    north, south, west = yearly(projection, NET)[0]
    assert north < south < 0
    assert (north + south, west) == approx((-70, 70))


def test_arrivals_and_departures_are_both_met(tmp_path):
    out, into = (counts(frame(values, region=REGIONS)) for values in ([500, 400, 200], [450, 350, 300]))
    projection = one_path(tmp_path, internal_out=out, internal_in=into)
    assert yearly(projection, "internal_out")[-1] == approx([500, 400, 200], rel=1e-3)
    assert yearly(projection, "internal_in")[-1] == approx([450, 350, 300], rel=1e-3)


def test_rates_by_origin_and_destination_agree_with_the_matrix_exponential(tmp_path):
    rates = np.array([[0, 0.02, 0.01], [0.1, 0, 0], [0.05, 0.2, 0]])
    table = frame(rates.ravel(), origin=REGIONS, destination=REGIONS)
    flat = table.merge(frame(0, age=AGES).drop(columns="value"), how="cross")
    projection = one_path(tmp_path, internal_migration=flat)
    expected = np.array([1000, 400, 100]) @ expm(4 * (rates - np.diag(rates.sum(axis=1))))
    assert people(projection, year=2028, sex="Male", age="50") == approx(expected, rel=2e-3)


def test_years_are_placed_as_the_table_says(tmp_path):
    table = frame([100, 200, 300, 400], year=range(2024, 2028))
    calendar = one_path(tmp_path, regions=ONE, immigration=counts(table, year_label="start"))
    assert yearly(calendar, "immigration")[:, 0] == approx([100, 200, 300, 400])
    spans = one_path(
        tmp_path, regions=ONE, immigration=counts(frame([100, 300], year=["2024-26", "2026-28"]), interval=2)
    )
    assert yearly(spans, "immigration")[:, 0] == approx([50, 50, 150, 150])


def test_totals_among_their_parts_are_passed_over(tmp_path):
    table = frame([10, 20, 30], sex=["Female", "Male", "Total"])
    assert yearly(one_path(tmp_path, regions=ONE, immigration=counts(table)), "immigration") == approx(30)
