import numpy as np
import pandas as pd
import pytest

from mrpop.core.findings import InputError
from mrpop.read import from_frames
from mrpop.validation import load_checked, suites, validate
from tests.prepare.small_country import changed, country, grid, project, said, suppressed, without

YEARS = (2000, 2001, 2002)
CELL = {"region": "North", "sex": "Male", "age": "20+"}
POPULATION = country()["population"]
EMPTY_CELL = changed(POPULATION, 0, **CELL)


def check(frames, **settings):
    return validate(from_frames(frames), project(**settings))


def errors(frames, **settings):
    with pytest.raises(InputError) as raised:
        check(frames, **settings)
    return raised.value.findings


def test_sound_tables_pass_in_silence(capfd):
    assert check(country()) == ()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("changes", "name", "message"),
    [
        (
            {"deaths": pd.concat([grid(1), grid(1).head(1)])},
            "duplicate_row",
            "rows 1 and 61: North, Female, 0-4",
        ),
        (
            {"deaths": changed(grid(1), -3, **CELL)},
            "negative_count",
            "row 19: the count for North, Male, 20+",
        ),
        ({"deaths": grid(-1)}, "negative_count", "and 55 more"),
        ({"population": changed(POPULATION, np.inf, **CELL)}, "infinite_count", "is inf"),
        ({"deaths": grid(1).replace("North", "Nroth")}, "unknown_region", "Did you mean 'North'?"),
        ({"population": grid(99, regions=["TOTAL"])}, "total_as_region", "tables.population.rename"),
        ({"deaths": pd.concat([grid(9), grid(9, regions=["Total"])])}, "total_exceeded", "add up to 27"),
        ({"deaths": grid(1, ages=["0-9", "5+"])}, "overlapping_ages", "5+ overlaps age 0-9"),
        ({"population": without(POPULATION, age="5-9")}, "age_gap", "no rows for age 5-9"),
        ({"population": without(POPULATION, age="20+")}, "age_range", "write it as 15+"),
        ({"population": without(POPULATION, **CELL)}, "incomplete_population", "North, Male, 20+ in 2000"),
        ({"population": suppressed(POPULATION, **CELL)}, "incomplete_population", "is suppressed"),
        ({"population": without(POPULATION, year=2002)}, "no_base_year", "from 2000 to 2001"),
        ({"population": grid(1, [2010])}, "no_base_year", "from 2010 to 2010"),
        ({"deaths": grid(1, [1990])}, "no_overlap", "deaths table"),
        ({"deaths": grid(1, [2010])}, "no_overlap", "deaths table"),
        (
            {"deaths": suppressed(grid(25), **CELL), "population": grid(1001, YEARS)},
            "suppression_threshold",
            "suppressed_below",
        ),
        (
            {"population": EMPTY_CELL, "deaths": changed(grid(1), 14, **CELL)},
            "nobody_at_risk",
            "14 deaths for North, Male, 20+",
        ),
        ({"population": None}, "missing_table", "no population table"),
        (
            dict.fromkeys(["immigration", "emigration", "net_international"], grid(1)),
            "contradictory_settings",
            "international migration is given twice",
        ),
        ({"net_internal": grid(-1)}, "contradictory_settings", "between regions is given twice"),
        ({"internal_in": grid(1), "internal_out": grid(1)}, "contradictory_settings", "given twice"),
    ],
)
def test_each_fault_gets_its_own_error(changes, name, message):
    findings = errors(country(**changes))
    assert {finding.check for finding in findings} == {name}
    assert message in said(findings, name)


def test_a_few_events_in_an_empty_cell_are_a_warning():
    assert "such as row 19" in said(check(country(population=EMPTY_CELL)), "nobody_at_risk")


@pytest.mark.parametrize(("people", "passes"), [(101, False), (100, True)])
def test_only_rounding_explains_a_death_in_an_empty_region(people, passes):
    population = changed(grid(people, [2000, 2001, 2002], ["North"]), 0, sex="Male")
    frames = {"population": population, "births": grid(0, regions=["North"], ages=["15-19"])}
    findings = (check if passes else errors)(frames | {"deaths": grid(1, regions=["North"])})
    assert said(findings, "nobody_at_risk")


@pytest.mark.parametrize(("deaths", "severity"), [(2, "warning"), (3, "error")])
def test_a_newcomer_may_die_in_a_hamlet_that_has_nobody_of_that_age(deaths, severity):
    population = grid(101, [2000, 2001, 2002], ["North"])
    population.loc[(population["sex"] == "Male") & (population["age"] != "0-4"), "count"] = 0
    frames = {"population": population, "deaths": changed(grid(0, regions=["North"]), deaths, **CELL)}
    found = (check if severity == "warning" else errors)(frames)
    assert {finding.severity for finding in found if finding.check == "nobody_at_risk"} == {severity}


def test_a_misspelt_region_is_a_warning():
    findings = check(country(), regions={"exclude": ["Suoth"]})
    assert "Did you mean 'South'?" in said(findings, "unused_region")


def test_excluded_regions_and_later_rows_do_not_block():
    population = pd.concat(
        [POPULATION, grid(0, [2001], ["Sea"], ["3+"]), grid(1, [2003], ["North"], ["0-9"])]
    )
    deaths = pd.concat([grid(1), grid(99, regions=["Sea"]), grid(1, [2003], ["New"], ["3+"])])
    assert check(country(population=population, deaths=deaths), regions={"exclude": ["Sea"]}) == ()


def test_unreadable_and_invalid_files_are_reported_together(tmp_path):
    frames = country(deaths=changed(grid(1), -1, **CELL), births=grid(1).drop(columns="year"))
    for name, frame in frames.items():
        frame.to_csv(tmp_path / name, index=False)
    with pytest.raises(InputError) as raised:
        load_checked(project(**{name: {"path": tmp_path / name} for name in frames}))
    assert {finding.check for finding in raised.value.findings} == {"missing_column", "negative_count"}


def test_a_crashed_expectation_is_an_error(monkeypatch):
    broken = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "absent", "min_value": 0}}
    monkeypatch.setattr(suites, "suite_for", lambda table: {"name": "broken", "expectations": [dict(broken)]})
    assert {finding.check for finding in errors(country())} == {"crashed_expectation"}
