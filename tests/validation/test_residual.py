import pandas as pd
import pytest

from mrpop import simulate_country
from mrpop.validation import accounting_residual
from mrpop.validation.residual import residual_findings, reversal_findings
from tests.prepare.small_country import AGES, changed, corridors, country, grid, prepared

YEARS = range(1995, 2003)


def steady(**changes):
    """Eight years in which each region has ten births and ten deaths a year."""
    frames = {
        "population": grid(100, YEARS),
        "births": grid(5, YEARS, ages=["15-19"]),
        "deaths": grid(1, YEARS),
        "internal_migration": corridors(2, YEARS),
    }
    return frames | changes


def windows(residual, region):
    return residual.loc[residual["region"] == region, ["start", "end"]].values.tolist()


def test_balanced_accounts_leave_nothing():
    residual = accounting_residual(prepared(steady()))
    assert windows(residual, "North") == windows(residual, "Total") == [[1995, 1997], [1997, 2002]]
    assert not residual["residual"].any()
    assert residual_findings(residual) == ()


def test_a_gap_worked_by_hand():
    population = changed(grid(100, YEARS), 120, region="North", year=2002)
    moves = changed(corridors(2, YEARS), 3, origin="South", destination="North")
    residual = accounting_residual(prepared(steady(population=population, internal_migration=moves)))
    north = residual.query("region == 'North' and end == 2002").iloc[0, 3:]
    assert north.tolist() == [1000, 200, 50, 150, 0.15]
    assert residual_findings(residual)[0].place == "North, 1997 to 2002"


def test_periods_that_straddle_a_date_are_halved():
    frames = steady(deaths=changed(grid(1, YEARS), 3, year=2001))
    residual = accounting_residual(prepared(frames, deaths={"year_label": "middle"}))
    assert windows(residual, "North") == [[1995, 1996], [1996, 2001]]
    assert residual.query("region == 'North'")["explained"].tolist() == [0, -10]


def test_transitions_keep_their_intervals_and_totals_fill_the_rest():
    frames = steady(internal_migration=corridors(2, [1995, 2000], AGES[1:], stayers=90))
    residual = accounting_residual(
        prepared(frames, internal_migration={"measure": "transitions", "interval": 5})
    )
    assert windows(residual, "North") == [[1995, 2000]]
    assert windows(residual, "Total") == [[1995, 2000], [2000, 2002]]


def test_a_missing_count_breaks_a_window():
    residual = accounting_residual(
        prepared(steady(deaths=changed(grid(1, YEARS), None, year=2000, age="0-4")))
    )
    assert windows(residual, "Total") == [[1995, 1999], [2000, 2002]]


def test_no_common_window():
    residual = accounting_residual(
        prepared(country(deaths=grid(1, [2001]), births=grid(5, [2002], ages=["15-19"])))
    )
    pd.testing.assert_frame_equal(residual, accounting_residual(prepared(steady())).iloc[:0])
    assert residual_findings(residual) == ()


@pytest.mark.parametrize("slip", ["the two tables exchanged", "origins and destinations exchanged"])
def test_a_flow_given_the_wrong_way_round_is_refused(slip):
    frames = simulate_country(regions=3, years=5, open_age=70, seed=2).tables
    ends = {"origin": "destination", "destination": "origin"}
    slips = {
        "the two tables exchanged": {
            "immigration": frames["emigration"],
            "emigration": frames["immigration"],
        },
        "origins and destinations exchanged": {
            "internal_migration": frames["internal_migration"].rename(columns=ends)
        },
    }
    dataset = prepared(frames | slips[slip], base_year=2024)
    [refusal] = reversal_findings(dataset, accounting_residual(dataset))
    assert refusal.severity == "error" and slip in refusal.problem
