import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import mrpop
from mrpop.audit.inputs import archived_settings
from mrpop.core.findings import InputError
from mrpop.settings.project import Project
from mrpop.validation.checks import validate
from tests.countries import quick_project

FRAMES = mrpop.simulate_country(regions=2, years=6, seed=1).tables


def dated(form, **deaths):
    """Tables whose populations have dates of this form, and their project."""
    people = FRAMES["population"].assign(year=lambda rows: rows["year"].map(form))
    project = quick_project(2024, tables={"deaths": deaths})
    return mrpop.from_frames(FRAMES | {"population": people}, project), project


def first_period(tables, project):
    """The end of the period that holds the deaths labelled 2022."""
    deaths = mrpop.prepare_dataset(tables, project).events["deaths"].count
    totals = deaths.sum([name for name in deaths.dims if name != "period"]).to_series()
    [period] = totals.index[totals == FRAMES["deaths"].query("year == 2022")["count"].sum()]
    return period


@pytest.mark.parametrize(
    ("form", "period"), [("{}-01-01", 2023), ("31.12.{}", 2022), ("1 July {}", 2022.5), ("{}", 2022)]
)
def test_the_day_of_the_population_places_the_events(form, period):
    assert first_period(*dated(form.format)) == period


def test_events_after_the_last_1_january_are_refused_with_that_cause():
    tables, project = dated("{}-01-01".format)
    late = replace(tables["deaths"], frame=tables["deaths"].frame.query("year == 2024"))
    with pytest.raises(InputError, match="come after a population at 1 January"):
        mrpop.prepare_dataset(tables | {"deaths": late}, project)


def test_a_stated_label_is_binding_but_doubted():
    tables, project = dated("{}-01-01".format, year_label="end")
    assert first_period(tables, project) == 2022
    severities = {name: [one.severity for one in tables[name].remarks] for name in ("births", "deaths")}
    assert severities == {"births": ["note"], "deaths": ["warning"]}


def test_the_day_may_be_in_a_heading_and_a_flow_may_run_to_it():
    people = FRAMES["population"].rename(columns={"count": "Population on 30 June"})
    deaths = FRAMES["deaths"].rename(columns={"count": "Deaths in the year to 30 June"})
    tables = mrpop.from_frames(FRAMES | {"population": people, "deaths": deaths})
    assert (tables["births"].year_label, tables["deaths"].year_label) == ("middle", "end")


def test_dates_two_years_apart_are_not_taken_as_one():
    tables, project = dated(lambda year: f"{year}-12-31" if year == 2024 else f"{year}-01-01")
    with pytest.raises(InputError, match=r"1 January, but that of 2024 at 31 December.* years apart"):
        validate(tables, project)


def test_renaming_puts_1_january_at_the_end_of_the_year_before():
    people = pd.DataFrame(
        {"region": "A", "age": "0+", "sex": "F", "year": ["2019-01-01", "2020-12-31"], "count": 9}
    )
    project = Project(
        projection={"base_year": 2020}, tables={"population": {"rename": {"year": {"2019-01-01": 2018}}}}
    )
    table = mrpop.from_frames({"population": people}, project)["population"]
    assert list(table.frame["year"]) == [2018, 2020]
    assert {remark.severity for remark in table.remarks} == {"note"}


@pytest.mark.slow
def test_an_archive_is_read_with_the_labels_that_its_release_used(released, tmp_path):
    release = shutil.copytree(released / "first", tmp_path / "release")
    manifest = json.loads((release / "manifest.json").read_text())
    del manifest["draws"]  # as earlier versions wrote it
    manifest["settings"]["tables"]["births"]["year_label"] = "start"
    (release / "manifest.json").write_text(json.dumps(manifest))
    tables = archived_settings(release).dated({"births": "start", "deaths": "start"}).tables
    assert (tables.births.year_label, tables.deaths.year_label) == ("start", "end")
