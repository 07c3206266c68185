import pandas as pd
import pytest

from mrpop.audit.public import obstacles_to
from mrpop.core.findings import InputError
from mrpop.read import from_frames, load_project

ROWS = "region,age,sex,year,count\n{},0,F,2020,3"


@pytest.mark.parametrize("name", ["=7*191", "@SUM(A1)", "+A1", "-2+3", "＝1+1", "North;=1+1", " =1"])
def test_a_region_cannot_be_a_formula(loaded, name):
    with pytest.raises(InputError, match=r"row 2: .*formula.*rename"):
        loaded(ROWS.format(f'"{name}"'))
    with pytest.raises(InputError, match="formula"):
        from_frames({"deaths": pd.DataFrame({"region": [name], "year": 2020, "count": 3})})


def test_nor_can_a_setting_or_a_lookup_make_it_one(loaded, saved):
    saved("from,to\nA,=7*191", "lookup.csv")
    for settings in ({"rename": {"region": {"A": "=1"}}}, {"project": {"geography": {"path": "lookup.csv"}}}):
        with pytest.raises(InputError, match="formula"):
            loaded(ROWS.format("A"), **settings)
    assert list(loaded(ROWS.format("=1"), rename={"region": {"=1": "A"}}).frame["region"]) == ["A"]


@pytest.mark.parametrize(
    ("name", "read"), [("Baden-Württemberg",) * 2, ("'s-Hertogenbosch",) * 2, ("-9",) * 2, ("- Hill", "Hill")]
)
def test_ordinary_names_pass(loaded, name, read):
    assert list(loaded(ROWS.format(name)).frame["region"]) == [read]


@pytest.mark.parametrize(
    "setting",
    [
        "scenarios: {'%s': {}}",
        "outputs: {areas: {'%s': [A]}}",
        "outputs: {age_groups: {'%s': 0-4}}",
        "outputs: {derived: {'%s': {path: rates.csv}}}",
        "outputs: {questions: [{text: '%s', above: 1}]}",
    ],
)
def test_a_name_in_the_project_cannot_be_a_formula(saved, setting):
    def load(name):
        return load_project(saved(f"projection: {{base_year: 2020}}\n{setting % name}", "mrpop.yaml"))

    assert "+10% migration" in load("+10% migration").model_dump_json()
    with pytest.raises(InputError, match=r"line 2: .*formula"):
        load("=7*191")


def test_a_release_that_has_such_a_name_is_not_for_the_public(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/components.csv").write_text("region,p50\n=7*191,-3.0\nHill,-4.0")
    manifest = {"kind": "release", "draws": 1000}
    assert [finding.place for finding in obstacles_to(tmp_path, manifest, True)] == ["'=7*191'"]
