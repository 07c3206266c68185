import pandas as pd
import pytest

import mrpop
from mrpop.warehouse import retrieve, store
from tests.assumptions.stating import frame, written
from tests.countries import quick_project
from tests.groups.grouped import GROUPS, grouped_tables

TABLES = grouped_tables()


def prepared(frames, **sections):
    project = quick_project(2024, **sections)
    return mrpop.prepare_dataset(mrpop.from_frames(frames, project), project), project


def test_a_table_is_its_sum_and_keeps_its_parts_through_the_warehouse(tmp_path):
    tables = mrpop.from_frames({name: TABLES[name] for name in ("population", "births")})
    summed = mrpop.from_frames(
        {"population": TABLES["population"]}, quick_project(2024, tables={"population": {"sum": "group"}})
    )
    assert summed["population"].parts is None
    assert summed["population"].frame.equals(tables["population"].frame)
    assert {"group", "child_group"} <= set(tables["births"].parts)
    assert retrieve(tmp_path / "w.duckdb", store(tmp_path / "w.duckdb", tables)) == tables


def test_a_column_that_is_filtered_or_tells_no_rows_apart_makes_no_groups():
    people = TABLES["population"]
    chosen = prepared({"population": people}, tables={"population": {"where": {"group": "Foreign"}}})[0]
    idle = prepared(
        {"population": people.query("group == 'Foreign'").assign(group=lambda rows: rows["region"].str[0])}
    )[0]
    assert not chosen.groups
    assert not idle.groups
    assert chosen.population.equals(idle.population)


def test_headings_in_another_case_and_totals_among_the_groups_are_read():
    people = TABLES["population"]
    totals = (
        people.groupby(["region", "sex", "age", "year"], as_index=False)["count"].sum().assign(group="Total")
    )
    dataset = prepared({"population": pd.concat([people, totals]).rename(columns={"group": "Group"})})[0]
    assert list(dataset.groups) == GROUPS
    assert dataset.groups["Foreign"].population.sum() == pytest.approx(0.1 * dataset.population.sum())


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        (
            "deaths",
            TABLES["deaths"].replace({"group": {"Foreign": "Foriegn"}}),
            "row [0-9]+: .*'Foriegn'.*'Foreign'",
        ),
        ("group_changes", TABLES["group_changes"].assign(to_group="Dual"), "row 1: the group 'Dual'"),
        ("group_changes", TABLES["group_changes"].drop(columns="to_group"), "no column `to_group`"),
        (
            "population",
            TABLES["population"].query("group == 'Citizen' or year != 2021"),
            "'Foreign' has no rows for 2021",
        ),
    ],
)
def test_a_group_that_the_population_lacks_is_named(name, table, message):
    with pytest.raises(mrpop.InputError, match=message):
        prepared({"population": TABLES["population"], name: table})


def test_groups_in_events_alone_must_be_summed():
    with pytest.raises(
        mrpop.InputError, match=r"the group 'Citizen' is not in the population.*sum: \[group\]"
    ):
        prepared({"population": TABLES["population"].query("group == 'Citizen'"), "deaths": TABLES["deaths"]})


def test_judgement_on_unknown_groups_and_streams_and_bad_shares_is_refused(tmp_path):
    dataset = prepared({"population": TABLES["population"]})[0]
    shares = frame([0.3, 0.6], group=["Foreign"], child_group=GROUPS)
    for judgement, message in (
        (
            {"changes": [{"components": "fertility", "factor": 2, "group": "Alien"}]},
            "item 1: the group 'Alien'",
        ),
        (
            {"changes": [{"components": "fertility", "factor": 2, "stream": "Far"}]},
            "fertility has no stream 'Far'",
        ),
        ({"assumptions": written(tmp_path, {"child_group": shares})}, "row 3: .*'Foreign' add up to 0.9"),
        (
            {"assumptions": written(tmp_path, {"mortality": frame(0.01, group=["Alien"])})},
            "row 2: the group 'Alien'",
        ),
    ):
        with pytest.raises(mrpop.InputError, match=message):
            mrpop.fit_models(dataset, quick_project(2024, judgement=judgement))
