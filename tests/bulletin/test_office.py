"""An office's own name, look, levels, numbers and words."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imsave
from pydantic import ValidationError

import mrpop
from mrpop.bulletin.drawing.boundaries import read_boundaries
from mrpop.bulletin.office import read_office
from mrpop.bulletin.places.figures import map_classes
from mrpop.bulletin.write import write_release
from mrpop.release import numbers
from mrpop.release.wording import Wording
from mrpop.settings.publication import MapSettings, NumberFormat, Publication
from mrpop.summary.statistics import STATISTICS
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments, write_squares
from tests.bulletin.reading import pdf_pages, sheet_rows, sheets, table_rows


def test_a_release_in_an_offices_own_style(tmp_path):
    imsave(tmp_path / "logo.png", np.eye(4))
    (tmp_path / "release.html").write_text(
        '{% extends "mrpop/release.html" %}'
        "{% block contact %}<p>Write to {{ publication.office }}.</p>{% endblock %}"
    )
    publication = {
        "office": "Statistics <Utopia>",
        "logo": tmp_path / "logo.png",
        "colours": {"main": "#7A1F3D"},
        "numbers": {"rounding": 100, "thousands": "point", "decimal": "comma"},
        "wording": {"Main points": "Key <findings>", "Median": "Middle", "Never said": "x"},
        "templates": [tmp_path / "release.html"],
    }
    dataset = make_dataset()
    given = release_arguments(
        dataset,
        make_projection(dataset, horizon=2),
        publication=publication,
        outputs={"intervals": [67, 90]},
        scenarios={"same": {}},
    )
    given["summary"] = mrpop.summarise(given["projection"], [replace(given["projection"], scenario="same")])
    release = write_release(tmp_path / "out", **given)
    page, text = release.report.read_text(encoding="utf-8"), " ".join(pdf_pages(release.folder))

    draws = given["projection"].population.values[:, -1, 0].sum(axis=(1, 2))
    exact = np.percentile(draws, [50, 16.5, 83.5, 5, 95])
    median, *bounds = (f"{value:,.0f}".replace(",", ".") for value in exact.round(-2))
    assert table_rows(page, "regional-intervals")["North"] == [
        median,
        " to ".join(bounds[:2]),
        " to ".join(bounds[2:]),
    ]
    row = sheet_rows(sheets(release.folder)["Population"])[2]
    assert [row[name] for name in ("Middle", "67% lower", "67% upper", "90% lower", "90% upper")] == list(
        exact.round(-2)
    )
    assert re.search(r"grow by \d+,\d%", page)
    assert "a 67% chance" in release.headlines[1]
    assert "80% interval" not in page
    assert all(
        words in text for words in ("Key <findings>", "Write to Statistics <Utopia>.", "in each scenario")
    )
    assert all(words in page for words in ("--accent: #7a1f3d", "data:image/png", "<code>Never said</code>"))

    table, further = (
        pd.read_csv(release.folder / f"tables/{name}.csv").query("sex == age == 'Total'")
        for name in ("population", "population_intervals")
    )
    assert list(table) == ["scenario", "region", "sex", "age", "year", *STATISTICS]
    assert [table["p50"].iloc[2], further["p16.5"].iloc[2]] == pytest.approx(exact[:2], rel=1e-12)


def test_rounding_happens_once():
    with numbers.written_as(NumberFormat(rounding=100)):
        assert list(map(numbers.people, (149.6, 150, -150, -49))) == ["100", "200", "−200", "0"]
        assert list(map(numbers.about, (1449.7, 123_456))) == ["1,400", "123,000"]
    assert numbers.about(87.49) == "87"


def test_wording_takes_whole_phrases_and_spares_names_and_markup():
    say = Wording(
        {"Region": "Area", "from {a} to {b} in": "to {b} from {a} in", "p": "<b>"}, ["Otago Region"]
    )
    page = '<p class="Region">Region, Regions, Otago Region: from 1 to\n 2 in p</p><img alt="A Region">'
    assert say.in_page(page) == (
        '<p class="Region">Area, Regions, Otago Region: to 2 from 1 in &lt;b&gt;</p><img alt="A Area">'
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"colours": {"main": "#ffd700"}}, "too light"),
        ({"colours": {"charts": "red;}"}}, "should be like"),
        ({"numbers": {"decimal": "comma"}}, "for both"),
        ({"wording": {"by {a}": "by {b}"}}, "phrase lacks"),
    ],
)
def test_settings_that_would_spoil_a_release_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Publication.model_validate(settings)


@pytest.mark.parametrize(
    ("key", "name", "content", "message"),
    [
        ("logo", "logo.png", "words", "not a PNG"),
        ("templates", "release.html", "\n{% block %}", "release.html, line 2"),
        ("templates", "relase.html", "", "release.html"),
        ("map", "map.json", '{"features": [{"geometry": null}]}', "not GeoJSON"),
    ],
)
def test_unusable_files_are_bad_input(tmp_path, key, name, content, message):
    (path := tmp_path / name).write_text(content)
    value = {"logo": path, "templates": [path], "map": {"path": path}}[key]
    with pytest.raises(mrpop.InputError, match=message):
        read_office(Publication.model_validate({key: value}), ["North"])


def test_a_map_finds_its_names_and_stays_whole_across_the_date_line(tmp_path):
    settings = MapSettings(path=write_squares(tmp_path / "map.json", ["West", "Middle", "East"]))
    found = read_boundaries(settings, ["East", "West", "Middle", "Atlantis"])
    assert found.missing == ("Atlantis",)
    lefts = [found.outlines[name][0][:, 0].min() for name in ("West", "Middle", "East")]
    assert lefts == pytest.approx([0, 1 / 3, 2 / 3], abs=1e-3)
    with pytest.raises(mrpop.InputError, match="no property holds"):
        read_boundaries(settings, ["Atlantis"])


@pytest.mark.parametrize("changes", [[18, 26, 35, 50], [-30, -21, -12, -4], [-3, -0.1, 2, 6], [4], [-4], [0]])
def test_a_map_tells_regions_apart_and_losses_from_gains(changes):
    colours, key = map_classes(pd.Series(changes, changes, dtype=float))
    assert len(set(colours.values())) == len(changes)
    assert set(colours.values()) <= {colour for colour, _ in key}
    for change, colour in colours.items():
        red, _, blue = to_rgb(colour)
        assert (red > blue) == (change < 0)
