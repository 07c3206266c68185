"""What readers do with a bulletin that has scenarios, households and pupils. The tests share one tab."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.audit.inputs import input_files
from mrpop.bulletin.write import write_contents
from mrpop.release.contents import Contents
from mrpop.release.manifest import Origin
from mrpop.release.numbers import chance
from mrpop.runs.record import named_files
from tests.bulletin.made_up import INPUTS, make_projection
from tests.bulletin.reading import sheet_rows, sheets
from tests.countries import without_typesetting
from tests.judgement.planned import DATASET as ALIKE
from tests.judgement.planned import HEADSHIP, planned, projections

TILTS = np.exp(np.outer([0, 0.04, -0.08, 0.1], range(len(ALIKE.ages))))[:, None]
DATASET = replace(ALIKE, population=(ALIKE.population * TILTS).round())
"""Its regions differ in their ages."""
SETTINGS = """
outputs:
  derived:
    households: {path: headship.csv, interval: [0.98, 1.02], rationale: From the census.}
    pupils: {path: enrolment.csv, ages: 5-14}
scenarios: {Same: {}}
publication: {wording: {"The chance of growth is {chance}.": "Growth has a probability of {chance}."}}
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("readers")
    project = planned(
        folder, SETTINGS, draws=400, headship=HEADSHIP, enrolment="age,rate\n5-9,1\n10-14,0.9\n"
    )
    given = projections(project, DATASET)[0]
    # Wandering components, so that growth is in doubt and the regions differ.
    principal = replace(make_projection(DATASET, draws=400), outputs=project.outputs, derived=given.derived)
    summary = mrpop.summarise(principal, [replace(principal, scenario="Same")])
    origin = Origin(inputs=INPUTS, files=named_files(input_files(project)))
    with without_typesetting():
        release = write_contents(
            folder / "release", Contents(project, DATASET, summary, principal, origin=origin)
        )
    return SimpleNamespace(folder=release.folder, url=release.report.as_uri(), draws=summary.draws)


@pytest.fixture(scope="module")
def shared_tab(browser):
    with browser.new_context(viewport={"width": 320, "height": 640}, offline=True) as context:
        tab, errors = context.new_page(), []
        tab.on("pageerror", errors.append)
        yield tab
        assert errors == []


@pytest.fixture
def tab(shared_tab, made):
    shared_tab.goto(f"{made.url}#region=East&year=2023")
    return shared_tab


def shown(tab):
    """The picker's region and year, and the heading and population of the profile."""
    chosen = [tab.locator(f"#picker-{name} option:checked").text_content() for name in ("region", "year")]
    people = tab.locator("#picked-figures td").first.inner_text()
    return [*chosen, tab.locator(".profile h3:visible").inner_text(), people]


def expected(made, region, year):
    return [region, str(year), region, f"{np.median(made.draws.values(regions=region, year=year)):,.0f}"]


@pytest.mark.parametrize("address", ["region=South&year=2022.", "year=2022&region=south)."])
def test_a_link_survives_the_punctuation_of_an_email(tab, made, address):
    tab.goto("about:blank")
    tab.goto(f"{made.url}#{address}")
    assert shown(tab) == expected(made, "South", 2022)
    assert not tab.locator("#profiles [role=status] p:visible").count()


@pytest.mark.parametrize(
    ("address", "notice"), [("region=Atlantis", "region"), ("region=West&year=1066", "year")]
)
def test_a_link_to_what_is_not_there_gets_a_notice(tab, made, address, notice):
    tab.goto(f"{made.url}#{address}")
    tab.locator(f"#picker-no-{notice}").wait_for()
    assert shown(tab)[0] == shown(tab)[2] != "East"


def test_the_choice_is_kept_after_leaving_and_going_back(tab, made):
    tab.select_option("#picker-region", label="West")
    tab.click("nav a[href='#age']")
    tab.goto("about:blank")
    tab.go_back()
    assert shown(tab) == expected(made, "West", 2023)


def test_the_choice_is_saved_as_soon_as_a_link_in_the_contents_is_followed(tab):
    tab.select_option("#picker-region", label="West")
    saved = tab.evaluate("""() => (document.querySelector("nav a[href='#age']").click(), history.state)""")
    assert saved == {"region": "West", "year": "2023"}


def test_the_sentence_follows_the_year_in_the_offices_words(tab, made):
    tab.select_option("#picker-year", "2022")
    people, base = (made.draws.values(regions="East", year=year) for year in (2022, 2020))
    median, low, high = (f"{value:,.0f}" for value in np.percentile(people, [50, 10, 90]))
    assert re.search(
        rf"by {abs(np.median(people) / base[0] - 1):.1%}, from {base[0]:,.0f} in 2020 to {median} in 2022 "
        rf"\(80% interval {low} to {high}\). Growth has a probability of ",
        tab.locator(".outlook:visible").inner_text(),
    )
    tab.select_option("#picker-year", "2020")
    assert tab.locator(".outlook:visible").inner_text() == f"The population was {base[0]:,.0f} in 2020."


@pytest.mark.parametrize(
    ("title", "name", "written"),
    [
        ("Pupils", "pupils", "{:,.0f}"),
        ("Households", "households", "{:.0f}"),
        ("Aged 65 and over", "share_65_plus", "{:.2%}"),
    ],
)
def test_any_measure_has_a_chance_of_passing_a_number(tab, made, title, name, written):
    draws = made.draws.values(name, regions="East", year=2023)
    tab.select_option("#chance-measure", label=title)
    for side, share, percent in (("above", 0.27, 73), ("below", 0.88, 88)):
        tab.select_option("#chance-side", side)
        tab.fill("#chance-number", written.format(np.quantile(draws, share)))
        assert int(re.search(r"about (\d+)%", tab.inner_text("#chance-answer"))[1]) == pytest.approx(
            percent, abs=2
        )
    tab.fill("#chance-number", "0")
    assert tab.inner_text("#chance-answer") == "The chance is under 1%."
    tab.fill("#chance-number", "1,5")
    assert tab.locator("#chance [role=status] p:visible").get_attribute("id") == "chance-no-number"


def test_every_table_of_rates_is_among_the_inputs_and_assumptions(tab):
    digest = hashlib.sha256(HEADSHIP.encode()).hexdigest()[:12]
    assert re.search(rf"Rates for households\s+headship.csv\s+{digest}", tab.inner_text("#inputs"))
    assert "enrolment.csv" in tab.inner_text("#inputs")
    assumed = tab.inner_text("#assumptions")
    assert all(
        words in assumed
        for words in ("headship.csv", "From the census.", "aged 5-14 times the rates in enrolment.csv")
    )


def test_the_data_are_linked(tab, made):
    addresses = tab.locator("#downloads a").evaluate_all("links => links.map(link => link.href)")
    linked = {Path(url2pathname(urlparse(address).path)) for address in addresses}
    assert all(path.is_file() for path in linked)
    assert {made.folder / "tables.xlsx", *made.folder.glob("tables/*"), *made.folder.glob("sdmx/*")} <= linked


def test_downloads_are_named_for_their_region_and_year(tab):
    names = []
    for region in ("East", "West"):
        tab.select_option("#picker-region", label=region)
        with tab.expect_download() as download:
            tab.click("#picker-pyramid-data")
        names.append(download.value.suggested_filename)
    assert names == ["East-ages-2023.csv", "West-ages-2023.csv"]
    assert tab.get_attribute("#picker-fan-data", "download") == "West-population-2010-2026.csv"


def test_quoted_figures_are_in_the_data(tab, made):
    chances = pd.read_csv(made.folder / "tables/chances.csv").set_index(["region", "event", "year"])[
        "probability"
    ]
    points = tab.inner_text("#main-points")
    for year in (2023, 2026):
        assert chances["East", "larger_than_base", year] == made.draws.probability(
            regions="East", year=year, since=2020, above=0
        )
    more_deaths = made.draws.probability("natural_change", below=0)
    assert chances["Total", "more_deaths_than_births", 2026] == more_deaths
    assert f"larger than in 2020 is {chance(chances['Total', 'larger_than_base', 2026])}" in points
    assert len(sheet_rows(sheets(made.folder)["Chances"])) == len(chances)

    quoted = (
        pd.read_csv(made.folder / "charts/quoted-figures.csv")
        .set_index(["Region", "Chart"])
        .loc["Whole country"]
    )
    assert f"by {abs(quoted['Median']['Population: change from 2020 to 2026'])}%" in points
    assert f"a change of {quoted['Median']['Households: change a year']:+,.0f} a year" in tab.inner_text(
        "#derived"
    )
    natural = np.mean([made.draws.values("natural_change", year=year) for year in range(2021, 2027)])
    assert quoted["Mean"]["Natural change in an average year"] == pytest.approx(natural, abs=0.51)


@pytest.mark.parametrize(
    ("title", "measure"),
    [
        ("Median age: change from 2020 to 2026", {"quantity": "median_age", "since": 2020}),
        ("Pupils in 2026", {"quantity": "pupils"}),
    ],
)
def test_regions_are_ranked_by_any_headline_measure(tab, made, title, measure):
    tab.select_option("#ranking-measure", label=title)
    medians = {region: np.median(made.draws.values(regions=region, **measure)) for region in DATASET.regions}
    order = sorted(medians, key=medians.get, reverse=True)
    assert tab.locator("#ranking-rows tbody a").all_inner_texts() == order
    first = tab.locator("#ranking-rows td").first.inner_text()
    assert float(first.replace(",", "")) == pytest.approx(medians[order[0]], abs=0.051, rel=1e-4)
    tab.locator("#ranking-rows tbody a").last.click()
    tab.locator(".profile h3:visible", has_text=order[-1]).wait_for()


def test_every_figure_and_interval_is_in_sight_on_a_phone(tab):
    cut_off = """cells => cells.filter(cell => cell.getBoundingClientRect().right > innerWidth
        || cell.scrollWidth > cell.clientWidth).map(cell => cell.textContent)"""
    cells = tab.locator("table:not(.text) td:visible")
    assert " to " in tab.locator("#picked-figures td").nth(1).inner_text()
    assert cells.count() > 100
    assert cells.evaluate_all(cut_off) == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= 320
