import numpy as np
import pandas as pd
import pytest

from mrpop.prepare import prepare_flows
from mrpop.read import from_frames
from tests.prepare.small_country import (
    AGES,
    changed,
    corridors,
    country,
    grid,
    project,
    said,
    suppressed,
    without,
)

FIVE_YEARS = {"measure": "transitions", "interval": 5}


def flows_from(table, regions=None, **settings):
    frames = {"population": country()["population"], "internal_migration": table}
    return prepare_flows(from_frames(frames), project(regions=regions, internal_migration=settings))


def from_unknown(count, **labels):
    return grid(count, **labels).rename(columns={"region": "destination"}).assign(origin="?")


def test_moves_become_margins_without_the_diagonal():
    flows, findings = flows_from(changed(corridors(2, stayers=9), 5, origin="North", destination="South"))
    np.testing.assert_allclose(flows.corridors[0], [[0, 50, 20], [20, 0, 20], [20, 20, 0]])
    np.testing.assert_allclose(flows.departures[0, :, 0, 0], [7, 4, 4])
    np.testing.assert_allclose(flows.arrivals[0, :, 0, 0], [4, 7, 4])
    np.testing.assert_allclose(flows.exposure, 101)
    assert flows.hidden.empty
    assert "540 moves" in said(findings, "moves_within_region")


def test_moves_to_and_from_an_excluded_region_are_reported():
    flows, findings = flows_from(changed(corridors(2), 3, origin="East"), {"exclude": ["East"]})
    assert flows.corridors["origin"].values.tolist() == ["North", "South"]
    assert "80 moves to it and 120 from it" in said(findings, "excluded_region")


def test_hidden_cells_are_the_suppressed_and_the_absent():
    cell = {"sex": "Male", "age": "5-9", "year": 2002}
    table = without(corridors(2), origin="East", destination="North", **cell)
    flows, _ = flows_from(suppressed(table, origin="North", destination="South", **cell))
    assert flows.hidden.values.tolist() == [[1, 0, 1, 1, 1, True], [1, 2, 0, 1, 1, True]]


@pytest.mark.parametrize(("year_label", "period"), [("end", 1995), ("middle", 1997.5), ("start", 2000)])
def test_transitions_with_stayers_need_no_population(year_label, period):
    flows, _ = flows_from(corridors(2, [1995], AGES[1:], stayers=50), **FIVE_YEARS, year_label=year_label)
    assert flows.corridors["period"].values.tolist() == [period]
    np.testing.assert_allclose(flows.exposure, 54)


def test_a_suppressed_transition_adds_half_the_threshold_to_exposure():
    table = suppressed(corridors(6, [2002], AGES[1:], stayers=50), origin="North", destination="South")
    flows, _ = flows_from(table, **FIVE_YEARS)
    np.testing.assert_allclose(flows.exposure[0, :, 0, 0], [59, 62, 62])


@pytest.mark.parametrize("stayers", [None, 0])
def test_without_stayers_exposure_comes_from_the_end_population(stayers):
    table = changed(corridors(2, [1995, 2002], AGES[1:], stayers), 12, origin="North", destination="South")
    flows, findings = flows_from(table, **FIVE_YEARS)
    np.testing.assert_allclose(flows.exposure[:, :, 0, 0], [[111, 91, 101]])
    assert "1995" in said(findings, "no_exposure")


@pytest.mark.parametrize(
    ("settings", "ages", "departures"),
    [
        ({"interval": 5}, ["5-9", "10-14", "15-19", "20+"], [4, 4, 4, 4]),
        ({"interval": 5, "age_at": "start"}, ["5-9", "10-14", "15-19", "20+"], [4, 4, 4, 8]),
        ({"interval": 1}, ["1-4", "5-9", "10-14", "15-19", "20+"], [4, 4, 4, 4, 4]),
    ],
)
def test_transition_ages_are_those_at_the_end(settings, ages, departures):
    flows, _ = flows_from(corridors(2, [2002], stayers=50), measure="transitions", **settings)
    assert flows.departures["age"].values.tolist() == ages
    np.testing.assert_allclose(flows.departures[0, 0, 0], departures)


@pytest.mark.parametrize("stayers", [87, None])
def test_unknown_origins_of_transitions_are_shared_with_stayers(stayers):
    labels = {"years": [2002], "ages": AGES[1:]}
    table = pd.concat([corridors(2, stayers=stayers, **labels), from_unknown(10, **labels)])
    flows, _ = flows_from(table, {"unknown": ["?"]}, **FIVE_YEARS)
    np.testing.assert_allclose(flows.arrivals, 4 * 101 / 91)
    np.testing.assert_allclose(flows.exposure, 101)


def test_unknown_ends_of_moves_are_shared_among_other_regions():
    one_end = from_unknown(4)
    other_end = one_end.rename(columns={"origin": "destination", "destination": "origin"})
    table = pd.concat([corridors(2), one_end, other_end, from_unknown(6, regions=["?"])])
    flows, _ = flows_from(table, {"unknown": ["?"]})
    np.testing.assert_allclose(flows.corridors[0], 70 * (1 - np.eye(3)))
