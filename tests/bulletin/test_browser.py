"""The report in Chromium."""

import csv
from contextlib import contextmanager
from urllib.parse import unquote

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe

from mrpop.bulletin.office import read_office
from mrpop.bulletin.report import render_report
from mrpop.core.ages import bands
from mrpop.release.contents import Contents
from mrpop.release.wording import Wording
from tests.bulletin.made_up import NAMES, make_dataset, make_projection, release_arguments


@contextmanager
def opened(browser, report, width=1280, **options):
    """The report in a tab, which must log nothing and ask for nothing but the file itself."""
    with browser.new_context(viewport={"width": width, "height": 800}, offline=True, **options) as context:
        tab, complaints, requests = context.new_page(), [], []
        tab.on("console", lambda message: complaints.append(message.text))
        tab.on("pageerror", complaints.append)
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(report.as_uri())
        yield tab
        assert complaints == []
        assert {url.partition("#")[0] for url in requests if not url.startswith("data:")} == {report.as_uri()}


def picked(tab):
    return tab.locator("#picked-figures tbody tr").first.locator("td").all_inner_texts()


@pytest.mark.parametrize("width", [1280, 360])
def test_the_picker_shows_the_draws_accessibly(browser, release, arguments, width):
    people = arguments["projection"].population
    with opened(browser, release.report, width) as tab:
        for region, year in zip(NAMES, range(2021, 2027), strict=True):
            tab.select_option("#picker-region", label=region)
            tab.select_option("#picker-year", str(year))
            draws = people.sel(region=region, year=year).values
            median, low, high = (
                f"{value:,.0f}" for value in np.percentile(draws.sum(axis=(1, 2)), [50, 10, 90])
            )
            assert picked(tab) == [median, f"{low} to {high}"]
            assert tab.locator(".profile h3:visible").all_inner_texts() == [region]
        assert tab.locator("#picker-fan polygon").count() == 3
        data = unquote(tab.get_attribute("#picker-pyramid-data", "href").partition(",")[2])
        *_, oldest_men = csv.reader(data.splitlines())
        assert oldest_men[:4] == [region, "2026", "Male", "90+"]
        assert list(map(float, oldest_men[5:])) == pytest.approx(
            np.percentile(draws[:, 1, -1], [50, 10, 90]), abs=0.51
        )

        violations = Axe().run(tab).response["violations"]
        assert [
            (found["id"], found["nodes"][0]["html"])
            for found in violations
            if found["impact"] in ("serious", "critical")
        ] == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= width

        before = picked(tab)
        tab.reload()
        assert picked(tab) == before


def test_every_profile_reads_without_javascript(browser, release):
    with opened(browser, release.report, java_script_enabled=False) as tab:
        assert tab.locator(".profile h3:visible").all_inner_texts() == ["Whole country", *NAMES]
        assert tab.locator(".profile table:visible").count() == len(NAMES) + 1
        assert not tab.locator("#picker-region").is_visible()


@pytest.mark.slow
def test_one_of_three_hundred_regions_is_found_by_typing(browser, tmp_path):
    names = [*(f"District {number}" for number in range(299)), "Manawatū"]
    dataset = make_dataset(names, groups=bands(80, 20), closed=True)
    given = release_arguments(dataset, make_projection(dataset, horizon=2, draws=10))
    contents = Contents(**given)
    pages, figures = render_report(contents, read_office(given["project"].publication, names), Wording({}))
    html = dict(pages)["report"]
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    assert len(figures["ranking"].panels[0].data) == 300
    assert html.count("(continued)") == 2
    with opened(browser, tmp_path / "report.html") as tab:
        assert max(box.bounding_box()["height"] for box in tab.locator(".scroll:visible").all()) <= 800
        tab.fill("#picker-search", "manawatu")
        draws = given["projection"].population.values[:, -1, -1].sum(axis=(1, 2))
        assert picked(tab)[0] == f"{np.median(draws):,.0f}"
        tab.fill("#picker-search", "nowhere")
        assert tab.locator("#picker-nothing").is_visible()
