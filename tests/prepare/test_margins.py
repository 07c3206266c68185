import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mrpop.prepare.margins import fit_margins
from tests.prepare.small_country import changed, country, grid, prepared, said

tables = st.integers(2, 5).flatmap(lambda size: arrays(float, (size, size), elements=st.integers(0, 20)))


def from_totals(leaving, entering):
    return prepared(country(internal_migration=None, internal_out=leaving, internal_in=entering))


@given(tables)
def test_the_margins_of_any_table_are_matched(table):
    np.fill_diagonal(table, 0)
    margins = (table.sum(axis=axis).reshape(1, -1, 1, 1) for axis in (1, 0))
    departures, [corridors], arrivals = fit_margins(*margins)
    assert (corridors >= 0).all()
    assert not corridors.diagonal().any()
    for axis, margin in enumerate([arrivals, departures]):
        np.testing.assert_allclose(corridors.sum(axis=axis), table.sum(axis=axis), atol=1e-6)
        np.testing.assert_allclose(corridors.sum(axis=axis), margin.ravel(), atol=1e-9)


def test_totals_that_differ_meet_halfway():
    dataset = from_totals(grid(2), grid(4))
    np.testing.assert_allclose(dataset.internal_migration.corridors[0], 15 * (1 - np.eye(3)))
    assert "scaled to their mean" in said(dataset.findings, "margins_differ")


def test_infeasible_totals_keep_net_migration():
    dataset = from_totals(changed(grid(0), 6, region="North"), changed(grid(1), 4, region="North"))
    np.testing.assert_allclose(dataset.internal_migration.corridors[0], [[0, 10, 10], [0, 0, 0], [0, 0, 0]])
    assert said(dataset.findings, "margins_infeasible")


def test_tables_with_other_years_and_ages_use_what_they_share():
    flows = from_totals(grid(2), grid(4, [2002], ages=["0-9", "10+"])).internal_migration
    assert flows.departures["age"].values.tolist() == ["0-9", "10+"]
    np.testing.assert_allclose(flows.departures[:, 0, 0], [[4, 5]])


def test_a_missing_total_hides_its_corridors():
    leaving = changed(grid(2), None, region="East", year=2001, sex="Male", age="0-4")
    flows = from_totals(leaving, grid(2)).internal_migration
    assert len(flows.hidden) == 6
    assert not flows.arrivals[0, :, 1, 0].any()
