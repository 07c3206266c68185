import json

import pandas as pd
import pytest

from mrpop.core.findings import InputError
from mrpop.read import from_frames
from mrpop.settings.project import Project
from mrpop.validation import validate
from tests.prepare.small_country import changed, country, grid, said


def check(frames, **settings):
    return validate(from_frames(frames), Project(projection={"base_year": 2002}, **settings))


def suite(tmp_path, *expectations):
    (tmp_path / "ours.json").write_text(json.dumps({"name": "ours", "expectations": expectations}))
    return [{"path": tmp_path / "ours.json", "tables": ["deaths"]}]


def test_an_office_adds_a_suite_and_sets_severities(tmp_path):
    few = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "count", "max_value": 3}}
    known = {"type": "expect_column_values_to_be_in_set", "kwargs": {"column": "sex", "value_set": ["Male"]}}
    suites = suite(
        tmp_path,
        few | {"meta": {"check": "few", "problem": "{count} in {region}."}},
        known | {"severity": "info"},
    )
    frames = country(deaths=changed(grid(1), 4, region="South", age="20+", sex="Male", year=2002))
    checks = {"suites": suites, "severity": {"few": "warning", "unused_region": "error"}}
    with pytest.raises(InputError) as raised:
        check(frames, checks=checks, regions={"exclude": "West"})
    assert [finding.check for finding in raised.value.findings] == ["unused_region"]
    findings = check(frames, checks=checks | {"severity": {"few": "warning"}})
    assert said(findings, "few") == "deaths table, row 40: 4 in South."
    assert said(findings, known["type"])


def test_a_broken_suite_and_a_misspelt_or_fixed_check_are_refused(tmp_path):
    checks = {"suites": suite(tmp_path, {"type": "expect_miracles"})}
    with pytest.raises(InputError) as raised:
        check(country(), checks=checks | {"severity": {"absent_yaer": "error", "duplicate_row": "note"}})
    assert "ours.json: the suite cannot be used" in said(raised.value.findings, "bad_suite")
    assert "Did you mean 'absent_year'?" in str(raised.value) and "always errors" in str(raised.value)


def test_the_country_among_its_regions_is_noticed():
    years = (2000, 2001, 2002)
    with pytest.raises(InputError, match=r"'Land' is about that of all the other regions.*regions\.totals"):
        check(country(population=pd.concat([grid(101, years), grid(303, years, ["Land"])])))


def test_frames_that_missed_the_lookup_are_refused():
    with pytest.raises(InputError, match="Pass the project to `from_frames`"):
        check(country(), geography={"path": "lookup.csv"})


def errors_under(tmp_path, condition, **more):
    """Where `count` is over 3 among the rows that meet the condition. That is one cell, in South."""
    kwargs = {"column": "count", "max_value": 3, "row_condition": condition, **more}
    suites = suite(tmp_path, {"type": "expect_column_values_to_be_between", "kwargs": kwargs})
    deaths = changed(grid(1), 4, region="South", age="20+", sex="Male", year=2002)
    try:
        check(country(deaths=deaths), checks={"suites": suites})
    except InputError as error:
        return [finding.check for finding in error.findings]
    return []


def comparison(column, value):
    return {"type": "comparison", "column": {"name": column}, "operator": "==", "parameter": value}


@pytest.mark.parametrize(
    ("condition", "more"),
    [
        ("region == '{}' & `year` >= 2001 and not count.isna()", {"condition_parser": "pandas"}),
        ("region.str.startswith('{}') and sex in ['Male', 'a`b@c'] and abs(count - 1) > 0", {}),
        ('col("region") == "{}"', {"condition_parser": "great_expectations"}),
        (None, {}),
    ],
)
def test_honest_conditions_choose_their_rows(tmp_path, condition, more):
    for region, failures in (("South", ["expect_column_values_to_be_between"]), ("North", [])):
        stated = condition.format(region) if condition else comparison("region", region)
        assert errors_under(tmp_path, stated, **more) == failures


def test_a_condition_never_runs_as_code(tmp_path):
    marker = tmp_path / "marker"
    write = f"count.to_csv('{marker}')"
    for condition in (
        f"year != @pd.Series([1]).to_csv('{marker}')",
        f"year != {write}",
        f"year.isin([{write}])",
        {"type": "pass_through", "pass_through_filter": f"year != {write}"},
        {"type": "and", "conditions": [comparison(f"year` != {write} or `year", 1), comparison("year", 1)]},
    ):
        assert errors_under(tmp_path, condition) == ["bad_suite"]
        assert not marker.exists()


def test_a_schema_in_a_suite_fetches_nothing(tmp_path):
    (tmp_path / "other.json").write_text("{}")
    schema = {"allOf": [{"$ref": (tmp_path / "other.json").as_uri()}]}
    kwargs = {"column": "count", "json_schema": schema}
    suites = suite(tmp_path, {"type": "expect_column_values_to_match_json_schema", "kwargs": kwargs})
    with pytest.raises(InputError, match="fetches nothing"):
        check(country(), checks={"suites": suites})
