"""An office's templates are data: they can read what the report shows, and do nothing."""

from types import SimpleNamespace

import pandas as pd
import pytest
from jinja2 import TemplateError

import mrpop
from mrpop.audit.public import INTERNAL, _for_the_public
from mrpop.bulletin import report
from mrpop.bulletin.office import read_office
from mrpop.core.findings import Finding
from mrpop.core.results import Backtest, Crosscheck
from mrpop.release.contents import Contents
from mrpop.release.manifest import Origin
from mrpop.release.pages import templates
from mrpop.release.wording import Wording
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments


@pytest.fixture
def render(tmp_path, monkeypatch):
    """The report of a template's text, without the charts, which take time."""
    for name in ("report_figures", "regional_figures"):
        monkeypatch.setattr(report, name, lambda *_: {})
    dataset, file = make_dataset(), tmp_path / "release.html"
    dataset.population[-1, 0, 0, -1] = 1
    given = release_arguments(dataset, make_projection(dataset, horizon=1), publication={"templates": [file]})
    source = "/srv/secret office/deaths.csv"
    contents = Contents(
        **given,
        findings=(Finding("warning", "gap", f"{source}, row 3", f"See {source}.", "Check `year_label`."),),
        origin=Origin(inputs={"deaths": {"source": source, "sha256": "ab" * 32, "rows": 4}}),
    )

    def rendered(text):
        file.write_text(text)
        office = read_office(contents.project.publication, dataset.regions)
        return dict(report.render_report(contents, office, Wording({}, dataset.regions))[0])["report"]

    return rendered


@pytest.mark.parametrize(
    "expression",
    [
        'publication.templates[0].with_name("marker").write_text("x")',
        "publication.templates[0].read_text()",
        'contents.project.data.joinpath("MARKER").touch()',
        'contents.residual.to_csv("MARKER")',
        'contents.residual["region"].to_csv("MARKER")',
        'contents.population().to_csv("MARKER")',
        'contents.dataset.population.values.tofile("MARKER")',
        'publication.parse_file("MARKER")',
        "contents.dataset.population",
        "contents.tables",
        'contents["_value"].dataset',
        '"{0._value}".format(contents)',
    ],
)
def test_a_template_cannot_touch_files_or_read_the_input(render, tmp_path, expression):
    with pytest.raises(mrpop.InputError, match="templates: "):
        render("{{ %s }}" % expression.replace("MARKER", str(tmp_path / "marker")))  # noqa: UP031
    assert not (tmp_path / "marker").exists()


def test_printing_a_record_spells_out_nothing(render):
    text = "{{ contents.dataset }} {{ [publication] | pprint }} {{ publication.templates[0] }} "
    assert render(text + "{{ contents.dataset.ages[-1] }}") == "Dataset [Publication] release.html 90+"


def test_a_copy_of_the_original_templates_can_read_the_frames_that_they_do():
    fits = pd.DataFrame({"model": ["a_b"], "method": ["own"], "base_year": [2010], "passed": [False]})
    backtest = Backtest(pd.DataFrame(), pd.DataFrame(), fits, ())
    checked = Crosscheck(pd.DataFrame({"agrees": [True, False, True]}))
    page = templates().from_string(
        '{% from "accuracy.html" import unconverged %}{{ unconverged(all.backtest) }}'
        '{{ all.checked.rows["agrees"].sum() }} of {{ all.checked.rows | length }}'
    )
    text = page.render(all=report.Record(SimpleNamespace(backtest=backtest, checked=checked)))
    assert "a b (own, 2010)." in text and text.endswith("2 of 3")
    with pytest.raises(TemplateError, match="not `scores`"):
        templates().from_string("{{ backtest.scores }}").render(backtest=report.as_data(backtest))


def test_the_public_see_no_folder_and_no_advice_for_the_analyst(render):
    page = render('{% extends "mrpop/release.html" %}')
    assert "deaths.csv, row 3" in page and "secret office" not in page
    assert "year_label" in page and "year_label" not in INTERNAL.sub("", page)


def test_a_draft_with_no_threshold_warns_of_a_cell_of_one_person(render):
    page = render('{% extends "mrpop/release.html" %}')
    assert "1 cell of fewer than 5 people" in page and "fewer than 5" not in INTERNAL.sub("", page)


def test_folders_and_advice_leave_a_report_that_did_not_mark_them():
    source = "/srv/R&D/deaths.csv"
    manifest = {"inputs": {"deaths": {"source": source}}, "checks": {"findings": [{"remedy": "Check `a`."}]}}
    page = '<section id="data"><li>/srv/R&amp;D/deaths.csv: A gap. Check <code>a</code>.</li></section>'
    assert _for_the_public(page, manifest) == '<section id="data"><li>deaths.csv: A gap.</li></section>'
