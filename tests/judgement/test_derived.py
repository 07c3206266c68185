"""Measures derived from the population in every draw."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mrpop
from mrpop.judgement.derived import derived_rates
from mrpop.runs.scenarios import require_judgement
from mrpop.summary.statistics import STATISTICS
from tests.bulletin.made_up import make_projection
from tests.judgement.planned import DATASET, HEADSHIP, planned, projections, summary


def measure(settings=""):
    return f"outputs: {{derived: {{homes: {{path: rates.csv, {settings}}}}}}}"


def rows(table, **labels):
    return table.loc[(table[list(labels)] == list(labels.values())).all(axis=1)].set_index("year")


def test_a_rate_of_one_from_65_is_that_age_group_in_every_draw(tmp_path):
    text = """outputs:
  areas: {Upper: [North, East]}
  age_groups: {Older: 65+}
  derived: {old: {path: rates.csv}, also: {path: one.csv, ages: Older}}
scenarios: {Deadly: {changes: [{components: mortality, factor: 2}]}}"""
    found = summary(planned(tmp_path, text, rates="age,rate\n0-64,0\n65+,1\n", one="rate\n1\n"))
    table, people = found.extra["derived"], found.extra["custom_population"]
    assert list(table) == ["scenario", "region", "measure", "year", *STATISTICS]
    for scenario in found.scenarios:
        for region in ("South", "Total", "Upper"):
            older = rows(people, scenario=scenario, region=region, sex="Total", age="Older")
            for name in ("old", "also"):
                own = rows(table, scenario=scenario, region=region, measure=name)
                np.testing.assert_allclose(own[list(STATISTICS)], older[list(STATISTICS)], rtol=1e-12)
            asked = {"scenario": scenario, "regions": region, "year": 2024}
            np.testing.assert_allclose(
                found.draws.values("old", **asked), found.draws.values(ages="65+", **asked), rtol=1e-6
            )
    gaps = found.extra["differences"]
    ours, theirs = rows(gaps, region="Upper", quantity="old"), rows(gaps, region="Upper", age="Older")
    np.testing.assert_allclose(ours["p10"], theirs["p10"], rtol=1e-9)
    assert ours["p90"][2026] < 0


def hundreds(project):
    """The summary of a country with 100 people in every cell, so 3,400 in each region, and no change."""
    dataset = replace(DATASET, population=xr.full_like(DATASET.population, 100))
    still = make_projection(dataset, draws=project.projection.draws)
    derived = {"homes": derived_rates("homes", dataset, project)}
    return mrpop.summarise(replace(still, population=xr.full_like(still.population, 100), derived=derived))


def test_a_case_worked_by_hand(tmp_path):
    # There are 2,000 people aged 15-64 and 800 aged 65+, of whom a quarter live in institutions.
    rates = "age,year,rate\n15-64,2022,0.4\n65+,2022,0.5\n15-64,2024,0.5\n65+,2024,0.7\n"
    text = measure("ages: 15+, set_aside: {path: aside.csv}")
    found = hundreds(planned(tmp_path, text, rates=rates, aside="age,rate\n0-64,0\n65+,0.25\n"))
    expected = [800 + 300] * 3 + [900 + 360] + [1000 + 420] * 3
    np.testing.assert_allclose(rows(found.extra["derived"], region="East")["p50"], expected)
    np.testing.assert_allclose(rows(found.extra["derived"], region="Total")["p2.5"], 4 * np.array(expected))
    change = rows(found.extra["derived_change"], region="East", measure="homes_change")["mean"]
    np.testing.assert_allclose(change.loc[2021:], [0, 0, 160, 160, 0, 0], atol=1e-9)
    np.testing.assert_allclose(found.draws.values("homes", regions=["East", "West"], since=2023), 320)
    assert found.draws.probability("homes", regions="East", year=2023, since=2020, above=150) == 1
    assert found.draws.probability("homes_change", regions="East", year=2025, above=150) == 0
    with pytest.raises(mrpop.InputError, match="no `homes_change` for 2020"):
        found.draws.values("homes_change", year=2020)


def test_counts_come_back_in_their_year_and_their_rates_are_held(tmp_path):
    cells = [(region, age) for region in DATASET.regions for age in ("15-64", "65+")]
    counts = "region,age,year,count\n" + "".join(
        f"{region},{age},{year},{count + len(region)}\n"
        for region, age in cells
        for year, count in ((2020, 300), (2021, 1))
    )
    text = measure("measure: counts, ages: 15+, set_aside: {path: aside.csv, measure: counts, ages: 65+}")
    project = planned(tmp_path, text, rates=counts, aside="year,count\n2020,800\n")
    homes = rows(summary(project).extra["derived"], region="East")["p50"]
    assert homes[2020] == pytest.approx(608)
    np.testing.assert_allclose(rows(hundreds(project).extra["derived"], region="North")["p50"], 610)
    assert "8 counts after the base year" in str(require_judgement(DATASET, project)[-1])


def test_counts_are_added_up_to_the_populations_ages_and_regions(tmp_path):
    (tmp_path / "lookup.csv").write_text("from,to\nUpper,North\nLower,North\n")
    places = ("Upper", "Lower", "South", "East", "West")
    counts = "region,age,count\n" + "".join(f"{name},{age},10\n" for name in places for age in range(5, 18))
    text = measure("measure: counts, ages: 5-19") + "\ngeography: {path: lookup.csv}"
    homes = rows(hundreds(planned(tmp_path, text, rates=counts)).extra["derived"], year=2020)
    np.testing.assert_allclose(homes["p50"], [260, 130, 130, 130, 650])


@pytest.mark.parametrize(
    ("settings", "rates", "widths"),
    [
        ("interval: [0.9, 1.2], phase_in: 4", "year,rate\n2020,0.5\n", [0, 0.25, 0.5, 0.75, 1, 1, 1]),
        ("", "year,rate,lower,upper\n2020,0.5,,\n2022,0.5,0.45,0.6\n", [0, 0.5, 1, 1, 1, 1, 1]),
    ],
)
def test_an_interval_comes_out_as_stated_and_does_not_average_away(tmp_path, settings, rates, widths):
    found = hundreds(planned(tmp_path, measure(settings), draws=500, rates=rates))
    homes = rows(found.extra["derived"], region="Total")
    np.testing.assert_allclose(homes["p10"], 6800 * (1 - 0.1 * np.array(widths)), rtol=1e-3)
    np.testing.assert_allclose(homes["p90"], 6800 * (1 + 0.2 * np.array(widths)), rtol=1e-3)
    early, late = (
        found.draws.values("homes", regions=name, year=y) for name, y in (("East", 2024), ("West", 2026))
    )
    np.testing.assert_array_equal(early, late)


def test_uncertain_rates_widen_the_intervals_of_a_projection(tmp_path):
    text = "outputs: {derived: {sure: {path: rates.csv}, unsure: {path: rates.csv, interval: [0.95, 1.05]}}}"
    table = summary(planned(tmp_path, text, rates=HEADSHIP)).extra["derived"]
    sure, unsure = (rows(table, region="North", measure=name) for name in ("sure", "unsure"))
    assert ((unsure["p90"] - unsure["p10"]) > 3 * (sure["p90"] - sure["p10"])).loc[2021:].all()
    np.testing.assert_allclose(unsure["p50"], sure["p50"], rtol=0.005)


@pytest.mark.parametrize(
    ("settings", "rates"),
    [
        ("multiply: 0.01", "Age;2020;2030\n0-14;0;0\n15-29;20;20\n30-64;50;50\n65 and over;60;60\n"),
        ("columns: {rate: Headship}", HEADSHIP.replace("rate", "Headship")),
        ("", HEADSHIP + "Total,0.4\n"),
    ],
)
def test_rates_are_read_like_any_table(tmp_path, settings, rates):
    plain = derived_rates("homes", DATASET, planned(tmp_path, measure(), rates=HEADSHIP))
    other = derived_rates("homes", DATASET, planned(tmp_path, measure(settings), rates=rates))
    np.testing.assert_allclose(other.rates, plain.rates)


@pytest.mark.parametrize(
    ("settings", "rates", "message"),
    [
        ("", "age,rate\n0-14,0\n25+,1\n", "rates.csv: there is no figure for ages 15-24. Give one"),
        ("", "age,rate\n65+,1\n", "no figure for ages 0-64.*outputs.derived.homes.ages"),
        ("", "age,rate\n0-17,0\n18+,1\n", "rates.csv, row 2: the ages 0-17 cut through the group 15-19"),
        ("", "age,rate\n0-84,0\n85+,1\n", "cut through the group 80"),
        ("", "region,rate\nNorth,1\nSuoth,1\n", "row 3: there is no region 'Suoth'. Did you mean 'South'"),
        ("", "region,rate\nNorth,1\nSouth,1\nEast,1\n", "no figure for West"),
        ("", "sex,year,rate\nF,2020,1\nM,2020,1\nF,2030,1\n", "no figure for Male, 2030"),
        ("", "age,rate\n0-24,0\n20+,1\n", "more than one figure for ages 20-24"),
        ("", "age,rate\n0-24,\n25+,1\n", "row 2: there is no number"),
        ("", "age,rate\n0-24,0\n25+,-1\n", "row 3: the number is negative"),
        ("", "age,count\n0-24,0\n25+,100\n", "measure: counts"),
        ("", "year,rate,lower,upper\n2020,0.5,0.6,0.7\n", "row 2: `lower` and `upper` do not lie"),
        ("", "year,rate,lower,upper\n2020,0.5,0,0.7\n", "reaches 0"),
        ("", "year,rate,lower\n2020,0.5,0.4\n", "needs `lower` and `upper`"),
        ("ages: 15+", HEADSHIP, "row 2: the ages 0-14 are not within"),
        ("measure: counts", "year,count\n2001,5\n", "for 2001, but the populations are for 2020, 2019"),
        ("set_aside: {path: rates.csv}", "year,rate\n2020,5\n", "No more than everyone"),
        ("unknown: share", HEADSHIP, "rates cannot be shared out"),
        ("measure: counts", "age,count\n0-2,1\n2-4,1\n5+,1\n", "cut through the group 0-4"),
        ("interval: [0.4, 0.6]", HEADSHIP, "must hold 1"),
    ],
)
def test_unusable_rates_are_refused_before_fitting(tmp_path, settings, rates, message):
    with pytest.raises(mrpop.InputError, match=message):
        require_judgement(DATASET, planned(tmp_path, measure(settings), rates=rates))


def test_rates_that_look_like_percentages_get_a_warning(tmp_path):
    (warning,) = require_judgement(DATASET, planned(tmp_path, measure(), rates="age,rate\n0-14,0\n15+,45\n"))
    assert (warning.severity, warning.place) == ("warning", "rates.csv, row 3")


@pytest.mark.parametrize("name", ["births", "median_age", "homes_change"])
def test_a_measure_cannot_take_the_name_of_another_quantity(tmp_path, name):
    text = f"outputs: {{derived: {{homes: {{path: rates.csv}}, {name}: {{path: rates.csv}}}}}}"
    with pytest.raises(mrpop.InputError, match=f"derived.{name}: this name is kept"):
        projections(planned(tmp_path, text, rates=HEADSHIP))
