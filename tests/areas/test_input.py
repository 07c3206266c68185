"""Tables of parents, populations of totals, and the counts of small areas."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.prepare.small_counts import known_events
from mrpop.read.formats import delimited
from mrpop.read.nesting import find_exact_sums
from mrpop.synthetic import write_provinces
from mrpop.validation.regions import check_levels, check_parents
from tests.countries import quick_project


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,North\nB,North", "there is no row for the region 'Cove'"),
        ("A,North\nB,North\nCove,South\nB,South", "row 5: 'B' already has the parent 'North', in row 3"),
        ("A,North\nB,North\nCove,South\nDale,South", "row 5: the region 'Dale' is not in the population"),
        ("A,North\nB,North\nCave,South", "Did you mean 'Cove'"),
        ("A,North\nB,\nCove,South", "row 3: '' cannot be the parent of 'B'"),
        ("A,North\nB,Total\nCove,South", "'Total' cannot be the parent"),
    ],
)
def test_a_fault_in_the_parents_is_named(rows, said, tmp_path):
    (tmp_path / "parents.csv").write_text(f"region,parent\n{rows}\n")
    project = quick_project(2024, data=tmp_path, regions={"parents": {"path": "parents.csv"}})
    people = pd.DataFrame({"region": ["A", "B", "Cove"], "year": 2024, "count": 100})
    population = mrpop.from_frames({"population": people}, project)["population"]
    assert said in " ".join(map(str, check_parents(population, ["A", "B", "Cove"], project)))


def test_a_prison_a_new_town_and_an_empty_area_are_not_refused(nested):
    findings = mrpop.validate(nested.tables, nested.project)
    assert any(one.check == "series_break" and "Newtown" in one.problem for one in findings)


@pytest.mark.parametrize("lacks", [["sex"], ["age"], ["sex", "age"]])
def test_a_population_may_lack_sex_or_age(nested, lacks):
    people = nested.frames["population"].drop(columns=lacks)
    people = people.groupby([key for key in people if key != "count"], as_index=False, sort=False).sum()
    tables = mrpop.from_frames({"population": people, "deaths": nested.frames["deaths"]}, nested.project)
    dataset = mrpop.prepare_dataset(tables, nested.project)
    assert dataset.lacks == set(lacks)
    given = people.query("year == 2024")["count"]
    assert sorted(dataset.counted.ravel()) == sorted(given)
    deaths = nested.frames["deaths"].query("year == 2024")["count"].sum()
    assert float(dataset.upper.events["deaths"].count[-1].sum()) == pytest.approx(deaths)


def test_many_regions_have_the_country_for_their_parent(nested):
    people = {"population": nested.frames["population"]}
    for limit, parents in ((9, 1), (10, 0)):
        project = quick_project(2024, constants={"departure_regions": limit})
        upper = mrpop.prepare_dataset(mrpop.from_frames(people), project).upper
        assert len(upper.regions if upper else ()) == parents


def test_a_chosen_model_of_moves_keeps_one_level_and_cannot_be_a_scenarios_alone(nested):
    models = {"internal_migration": {"specification": "published"}}
    settings = nested.project.model_dump(exclude_unset=True)
    assert mrpop.prepare_dataset(nested.tables, mrpop.Project(**settings, models=models)).upper is None
    with pytest.raises(mrpop.InputError, match="forecast from their parents"):
        mrpop.fit_models(nested.dataset, mrpop.Project(**settings, scenarios={"other": {"models": models}}))


def test_synthetic_provinces_are_a_project_whose_events_explain_its_change(tmp_path):
    project = mrpop.load_project(write_provinces([2, 1], tmp_path, years=5, open_age=60, size=0.02))
    dataset = mrpop.prepare_dataset(mrpop.read_tables(project), project)
    assert list(map(len, dataset.parents.values())) == [2, 1]
    assert mrpop.accounting_residual(dataset)["residual"].abs().max() < 1e-6


def test_totals_are_sums_of_others_only_if_they_match_exactly():
    random = np.random.default_rng(0)
    growth = np.cumsum(random.normal(0.01, 0.002, (300, 12)), axis=1)
    totals = np.round(random.lognormal(8, 1, (300, 1)) * np.exp(growth))
    assert not find_exact_sums(totals, [np.arange(300)]).parts
    totals[40] = totals[41:45].sum(axis=0)
    assert find_exact_sums(totals, [np.arange(300)]).parts == {40: {41, 42, 43, 44}}


@pytest.mark.parametrize("least", [0, 1])
def test_suppressed_counts_add_up_to_about_their_true_sum(nested, least):
    deaths = nested.dataset.events["deaths"]
    hidden = (deaths.count < 10) & (deaths.count >= least)
    table = replace(deaths, count=deaths.count.where(~hidden), suppressed=hidden, suppressed_below=10)
    true = deaths.count.values[hidden].sum()
    assert known_events("deaths", table)[0][hidden].sum() == pytest.approx(true, rel=0.1)
    assert 5 * hidden.sum() > 1.4 * true


@pytest.mark.parametrize(
    "last", ['"B, b",2020, 7', "B,2020", '"B,2020,7', "\nB,2020,7", ",,", '"B\nb",2020,7']
)
def test_a_long_file_is_read_as_a_short_one_is(last, monkeypatch):
    text = f"region,year,count\n A ,2020,5\n{last}\nC,2020,\n"

    def read():
        try:
            grid = delimited.delimited_grid(text, "file", ",")
        except mrpop.InputError as error:
            return str(error)
        return list(map(grid.row, range(len(grid)))), grid.lines.tolist(), grid.widths.tolist()

    short = read()
    monkeypatch.setattr(delimited, "_LONG", 10)
    assert read() == short


def test_a_parents_total_among_its_areas_is_refused(nested):
    people = nested.frames["population"].set_index(["region", "sex", "age", "year"])["count"]
    total = sum(people[name] for name in ("1: Capitalia", "1: Scholaria", "1: Pensionia"))
    frame = pd.concat(
        [people.drop("Prison", level="region"), pd.concat({"Prison": total}, names=["region"])]
    ).reset_index()
    population = mrpop.from_frames({"population": frame}, nested.project)["population"]
    assert [one.check for one in check_levels(population, nested.project)] == ["region_like_total"]
