"""Derived measures, limits and areas in a release."""

import html
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.audit.differences import Side, compare
from mrpop.audit.revision import revision_of
from mrpop.release.disclosure import find_protection, protect_tables
from mrpop.release.suppression import suppress
from mrpop.runs.scenarios import require_judgement
from tests.bulletin.reading import pdf_pages, sheet_rows, sheets, table_rows
from tests.judgement.planned import BASE, DATASET, HEADSHIP, planned, projections, summary

NAME = "<b>homes/flats"
SETTINGS = f"""
outputs:
  areas: {{Upper: [North, East]}}
  derived: {{"{NAME}": {{path: rates.csv, interval: [0.98, 1.02], rationale: From the census.}}}}
  questions: [{{text: More homes, quantity: "{NAME}", regions: Upper, since: 2020, above: 500}}]
judgement: {{limits: [{{region: North, at_most: {{2021: {BASE["North"]}}}}}]}}
scenarios: {{Free: {{without: limits}}}}
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("derived")
    project = planned(folder, SETTINGS, horizon=4, rates=HEADSHIP)
    principal, free = projections(project)
    parts = {"dataset": DATASET, "projection": principal, "summary": mrpop.summarise(principal, [free])}
    release = mrpop.write_release(folder / "release", project=project, **parts)
    return SimpleNamespace(
        folder=release.folder, page=release.report.read_text(), principal=principal, free=free
    )


def figure(text):
    return float(text.replace(",", "").replace("−", "-"))


def test_the_report_the_draws_and_the_exports_agree(made):
    draws = mrpop.open_draws(made.folder)
    final = np.median(draws.values(NAME, regions="Upper"))
    yearly = np.median(draws.values(NAME, regions="Upper", since=2020)) / 4
    row = table_rows(made.page, "derived-1-places")["Upper"]
    assert (figure(row[1]), figure(row[3])) == pytest.approx((final, yearly), abs=0.6)
    assert NAME not in made.page
    assert f"<h3>{html.escape(NAME)}</h3>" in made.page

    book = sheets(made.folder)
    (cell,) = (
        row
        for row in sheet_rows(book["Derived"])
        if (row["Scenario"], row["Region"], row["Year"]) == ("principal", "Upper", 2024)
    )
    assert (cell["Measure"], cell["Median"]) == (NAME, figure(row[1]))
    assert f"{NAME}, yearly change" in {row["Quantity"] for row in sheet_rows(book["Differences"])}

    data = pd.read_csv(made.folder / "sdmx" / "data.csv")
    own = data[data["INDICATOR"].str.fullmatch("DERIVED_b_homes_flats_[0-9a-f]+")]
    own = own.query("SCENARIO == 'principal' and REF_AREA == 'Upper' and TIME_PERIOD == 2024")
    assert own["OBS_VALUE"].item() == pytest.approx(final, rel=1e-6)


def test_the_report_says_how_often_a_limit_binds_and_where_people_went(made):
    assert table_rows(made.page, "limits-1")["North: Population"][1:] == ["over 99%", "over 99%", "2021"]
    means = {name: figure(row[0]) for name, row in table_rows(made.page, "redirected-1").items()}
    assert means["North"] < 0 < min(means[name] for name in ("South", "East", "West"))
    assert abs(sum(means.values())) <= 2
    assert {row["Binds, per cent"] for row in sheet_rows(sheets(made.folder)["Limits"])} == {100}


def test_every_region_and_area_has_a_profile_with_its_charts(made):
    profiles = re.findall(r'<article class="profile">.*?</article>', made.page, re.DOTALL)[1:]
    for place, profile in zip((*DATASET.regions, "Upper"), profiles, strict=True):
        fan, pyramid, components = re.findall('alt="([^"]*)"', profile)
        assert fan.startswith(f"Fan chart. Population, {place}:")
        assert pyramid.startswith(f"Population pyramid, {place},")
        assert components.startswith(f"Line chart. Components of change, {place}.")
    people = made.principal.population.sel(region=["North", "East"], year=2024).sum(["region", "sex", "age"])
    assert figure(table_rows(made.page, "profile-5-figures")["Population"][3]) == round(
        float(people.median())
    )
    assert " ".join(pdf_pages(made.folder)).count("The pyramid is for 2024.") == 6


def test_a_measure_of_one_hidden_cell_says_nothing_of_it(tmp_path):
    text = """publication: {threshold: 10}
outputs:
  derived: {oldest: {path: rates.csv, ages: 80+}}
  questions: [{text: More, quantity: oldest, regions: North, since: 2020, above: 0}]"""
    project = planned(tmp_path, text, horizon=2, rates="sex,rate\nFemale,0\nMale,1\n")

    def public(count):
        """For a country with `count` old men in North, and the same published figures whatever it is."""
        people = DATASET.population.copy()
        people[-1, 0, 1, -1] = 1
        shift = find_shift(people[-1].values)
        people[-1] += (count - 1) * shift
        found = summary(project, replace(DATASET, population=people))
        protection = find_protection(found.population, project.outputs, 10)
        return protect_tables({"population": found.population, **found.extra}, protection)

    def find_shift(cells):
        shift = suppress(cells, 10).shift[:-1, :-1, :-1]
        return shift / shift[0, 1, -1]

    few, more = public(1), public(7)
    for name in ("population", "derived", "derived_change", "questions"):
        pd.testing.assert_frame_equal(few[name], more[name], atol=1e-6)
    north = few["derived"].query("region == 'North'").set_index("year")["p50"]
    assert np.isnan(north[2020])
    assert north[2021] > 0
    assert few["questions"]["probability"].notna().all()


def test_small_counts_cannot_be_made_into_public_rates(tmp_path):
    text = "publication: {threshold: 10}\noutputs: {derived: {care: {path: rates.csv, measure: counts}}}"
    with pytest.raises(
        mrpop.InputError, match=r"rates.csv, row 3: the count is below `publication.threshold`"
    ):
        require_judgement(DATASET, planned(tmp_path, text, rates="age,count\n0-64,0\n65+,4\n"))


def test_a_difference_between_releases_covers_the_measures(tmp_path):
    def side(rate):
        text = "outputs: {derived: {homes: {path: rates.csv}}}"
        found = summary(planned(tmp_path, text, horizon=2, rates=f"year,rate\n2020,{rate}\n"))
        files = [{"setting": "outputs.derived.homes.path", "sha256": str(rate)}]
        manifest = {"settings": {"title": ""}, "input_files": files, "code": {}}
        return Side(
            "", manifest, {}, {"population": found.population, "components": found.components, **found.extra}
        )

    difference = compare(side(0.4), side(0.5))
    people = difference.results.set_index("region")["later"]
    np.testing.assert_allclose(difference.derived.set_index("region")["change"], 0.1 * people)
    sentences = revision_of(difference, "revision", "").sentences
    assert sentences[-1] == "The table of rates for homes has changed."
    assert sentences[1].endswith(f"in 2022 is {0.1 * people['Total']:,.0f} higher.")
