import json
from dataclasses import replace

import pytest

from mrpop.bulletin.write import write_release
from mrpop.judgement.layers import layers
from mrpop.settings.project import Project
from mrpop.summary.plausibility import implausible_futures
from mrpop.summary.tables import summarise
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments

DATASET = make_dataset()
SOUND = make_projection(DATASET, draws=10)
SOURCES = {name: f"{name}.csv" for name in ("population", "births", "deaths", "immigration", "emigration")}


def with_rate(name, factor):
    """The rate of the South, multiplied."""
    indicators = SOUND.indicators.copy(deep=True)
    indicators[name].loc[{"region": "South"}] *= factor
    return replace(SOUND, indicators=indicators)


def with_people(factor, scale=1.0, years=slice(2021, None), **cells):
    population = SOUND.population * scale
    population.loc[{"region": "South", "year": years, **cells}] *= factor
    return replace(SOUND, population=population)


def said(principal, *scenarios, **settings):
    project = Project(projection={"base_year": 2020}, **settings)
    stated = {name: list(layers(project, name).values()) for name in ("principal", *project.scenarios)}
    found = implausible_futures(summarise(principal, scenarios), project, stated, SOURCES)
    return [f"{finding.severity} {finding}" for finding in found]


@pytest.mark.parametrize(
    ("projection", "measure", "table"),
    [
        (with_rate("life_expectancy_male", 30_000), "the life expectancy of men is 2,3", "deaths.csv"),
        (with_rate("life_expectancy_female", 0.8), "women's life expectancy less men's is -1", "deaths.csv"),
        (with_rate("tfr", 0), "total fertility is 0 in 2021", "births.csv"),
        (with_people(0.2, sex="Male", age="0-4"), "boys for each girl", "births.csv"),
        (with_people(3, sex="Male", age=DATASET.population["age"][1:]), "men for each woman", ".csv"),
        (with_people(3), "growth since the base year", ".csv"),
    ],
)
def test_an_absurd_future_names_its_region_measure_and_table(projection, measure, table):
    found = said(projection)
    finding, *_ = [one for one in found if measure in one and "for South:" in one]
    assert finding.startswith("error") and table in finding
    assert not any("North" in one for one in found)


def test_sound_futures_villages_and_prison_towns_pass():
    assert not said(SOUND)
    assert not said(with_people(3, scale=0.001))
    adults = {"sex": "Male", "age": DATASET.population["age"][4:]}
    assert not said(with_people(4, years=slice(None), **adults))


def test_a_scenario_is_checked_unless_it_asks_for_what_it_gets():
    barren = replace(with_rate("tfr", 0.05), scenario="Low")

    def under(**change):
        return said(SOUND, barren, scenarios={"Low": {"changes": [{"components": "fertility", **change}]}})

    assert not under(factor=0.05, regions="South")
    assert "South, in the scenario 'Low'" in under(factor=0.9)[0]
    assert under(factor=0.05, regions="North")
    assert "in 2023" in under(factor=0.05, last_year=2022)[0]


def test_targets_and_plans_excuse_only_what_they_state():
    def tfr(median):
        return {"targets": [{"quantity": "tfr", "year": 2025, "median": median}]}

    plan = {"limits": [{"region": "South", "planned": {2021: 5e6}}]}
    assert not said(with_rate("tfr", 0.05), judgement=tfr(0.1))
    assert said(with_rate("tfr", 0.05), judgement=tfr(1.4))
    assert not said(with_people(3), judgement=plan)
    assert said(with_rate("life_expectancy_male", 3), judgement=plan)


def test_a_doubtful_life_expectancy_is_only_a_warning():
    lives = {name: SOUND.indicators[name] + 28 for name in ("life_expectancy_female", "life_expectancy_male")}
    found = said(replace(SOUND, indicators=SOUND.indicators.assign(lives)))
    assert {finding.split()[0] for finding in found} == {"warning"}


def test_an_office_can_lower_the_severity():
    [finding] = said(with_rate("tfr", 0), checks={"severity": {"implausible_future": "warning"}})
    assert finding.startswith("warning")


def test_the_release_is_written_and_fails(tmp_path):
    release = write_release(tmp_path / "out", **release_arguments(DATASET, with_rate("tfr", 0)))
    manifest = json.loads((release.folder / "manifest.json").read_text())
    assert (release.passed, manifest["status"]) == (False, "failed")
    assert manifest["checks"]["plausibility"]["passed"] is False
    assert "South: total fertility is 0" in release.failure and "births table" in release.failure
    assert "South: total fertility is 0" in release.report.read_text()
