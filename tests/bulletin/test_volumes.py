"""The report of many regions, in a main page and one for each parent."""

import io
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pypdf import PdfReader

from mrpop.audit.public import write_public
from mrpop.bulletin import volumes
from mrpop.bulletin.drawing.pdf import typeset
from mrpop.bulletin.write import write_release
from mrpop.core.ages import bands
from mrpop.release import parents
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments
from tests.bulletin.reading import rendered, table_rows
from tests.countries import without_typesetting

PARENTS = {"Ōtaki <i>": ("Manawatū", "Quay", "Ridge"), "West": ("Alder", "Birch")}
NAMES = [name for regions in PARENTS.values() for name in regions]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, dataset = tmp_path_factory.mktemp("volumes"), make_dataset(NAMES, bands(80, 20))
    given = release_arguments(dataset, make_projection(dataset, horizon=2), outputs={"areas": PARENTS})
    with pytest.MonkeyPatch.context() as patch, without_typesetting():
        patch.setattr(parents, "MOST_AREAS_TOGETHER", 4)
        patch.setattr("mrpop.machine.second_process.cores", lambda: 1)
        write_release(folder / "release", **given | {"dataset": replace(dataset, parents=PARENTS)})
        write_public(folder / "release", folder / "public")
    return SimpleNamespace(
        release=folder / "release", public=folder / "public", people=given["projection"].population
    )


def test_the_main_report_compares_parents_and_each_has_a_page_and_a_pdf(made):
    for folder in (made.release, made.public):
        assert list(table_rows((folder / "report.html").read_text(encoding="utf-8"), "regional-change")) == [
            *PARENTS,
            "Whole country",
        ]
        for stem, (parent, regions) in zip(("1-otaki-i", "2-west"), PARENTS.items(), strict=True):
            page = (folder / f"parents/{stem}.html").read_text(encoding="utf-8")
            assert list(table_rows(page, "regional-change")) == [*regions, parent]
            assert ("DRAFT" in page) == (folder == made.release)
            assert "<i>" not in page
            files = set(re.findall('href="([^#":]+)[#"]', page))
            assert {f"../parents/{stem}.{kind}" for kind in ("pdf", "xlsx")} <= files
            assert all((folder / "parents" / file).is_file() for file in files)
    text = " ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(typeset(page))).pages)
    assert text.count("The population is projected") == 3


def test_a_reader_gets_to_a_region_by_search_by_link_or_from_its_parent(browser, made):
    def arrives_at(region, year):
        tab.locator(".live .profile.chosen h3", has_text=region).wait_for()
        draws = made.people.sel(region=region, year=year).sum(["sex", "age"])
        assert tab.locator("#picked-figures td").first.inner_text() == f"{np.median(draws):,.0f}"

    main = (made.public / "report.html").as_uri()
    with browser.new_context(offline=True) as context:
        tab = context.new_page()
        tab.goto(f"{main}#region=Birch&year=2021.")
        arrives_at("Birch", 2021)
        tab.goto(f"{main}#region=West")
        tab.click("#picker-members >> text=Alder")
        arrives_at("Alder", 2022)
        assert tab.inner_text("#picker-parent") == "Part of: West"
        tab.go_back()
        tab.fill("#picker-search", "manawatu")
        tab.press("#picker-search", "Enter")
        arrives_at("Manawatū", 2022)


def test_many_regions_without_parents_are_parted_by_the_alphabet(monkeypatch):
    for name, value in {"MOST_TOGETHER": 4, "IN_A_VOLUME": 3, "LARGEST_LISTED": 2}.items():
        monkeypatch.setattr(volumes, name, value)
    dataset = make_dataset(NAMES, bands(80, 20), closed=True)
    pages = rendered(release_arguments(dataset, make_projection(dataset, horizon=1)))
    sizes = dataset.population[-1].sum(["sex", "age"]).to_series()
    assert {stem: set(table_rows(page, "regional-change")) for stem, page in pages.items()} == {
        "report": {*sizes.nlargest(2).index, "Whole country"},
        "regions/01": {"Alder", "Birch", "Manawatū"},
        "regions/02": {"Quay", "Ridge"},
    }
