"""What the report says of other kinds of projection, and of the office's own figures."""

import base64
import html
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.core.ages import bands
from mrpop.release.edition import Edition
from mrpop.release.exports.workbook import write_workbooks
from mrpop.release.wording import Wording
from mrpop.settings.judgement import Target
from mrpop.settings.publication import Publication
from mrpop.summary.statistics import STATISTICS
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments
from tests.bulletin.reading import rendered, sheet_rows, sheets, table_rows
from tests.judgement.planned import BASE, DATASET, HEADSHIP, planned, projections


def words_of(page):
    """All that a reader sees or hears."""
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    spoken = re.findall('(?:alt|aria-label)="([^"]*)"', page)
    return " ".join(html.unescape(" ".join([re.sub("<[^>]*>", " ", page), *spoken])).split())


def test_a_deterministic_report_has_no_intervals_or_chances(browser, tmp_path):
    text = f"""
outputs:
  areas: {{Upper: [North, East]}}
  age_groups: {{Old: 65+}}
  derived: {{homes: {{path: rates.csv, interval: [0.9, 1.1]}}}}
  questions: [{{text: "Anyone left?", above: 0}}]
judgement: {{limits: [{{region: North, at_most: {{2021: {BASE["North"]}}}}}]}}
scenarios: {{Free: {{without: limits}}}}"""
    project = planned(tmp_path, text, horizon=2, rates=HEADSHIP).projecting(
        deterministic=True, draws=1, chance=False
    )
    principal, free = projections(project)
    given = {"dataset": DATASET, "projection": principal, "summary": mrpop.summarise(principal, [free])}
    target = Target(quantity="tfr", year=2022, median=1.6, interval=(1.4, 1.8))
    stated = project.model_copy(
        update={"judgement": project.judgement.model_copy(update={"targets": (target,)})}
    )
    page = rendered(given | {"project": stated})["report"]
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    with browser.new_context(offline=True) as context:
        tab = context.new_page()
        tab.goto(f"{(tmp_path / 'report.html').as_uri()}#region=South&year=2021")
        people = float(principal.population.sel(region="South", year=2021).sum())
        assert tab.inner_text(".outlook:visible").endswith(f"to {people:,.0f} in 2021.")
        words = words_of(tab.content())
    assert "This is a deterministic projection" in words
    assert table_rows(page, "questions") == {"Anyone left?": ["Yes", "Yes"]}
    doubts = r"(?i).{0,30}(?:interval|chance|median(?! age)|simulated|probabilis|% sure|likely to).{0,30}"
    assert re.findall(doubts, words) == []


@pytest.mark.parametrize("lacks", [{"sex"}, {"sex", "age"}])
def test_a_population_without_sexes_or_ages_has_no_pyramids(lacks):
    dataset = replace(make_dataset(), lacks=frozenset(lacks))
    given = release_arguments(dataset, replace(make_projection(dataset, horizon=1), lacks=dataset.lacks))
    page = rendered(given)["report"]
    assert "pyramid" not in words_of(page).lower()
    assert ("Median age" in words_of(page)) == ('href="#age"' in page) == ("age" not in lacks)


def test_known_counts_are_a_table_and_dozens_of_regions_are_all_ranked():
    names = [f"Council {number}" for number in range(41)]
    known = [
        {"component": "births", "year": 2021, "by_region": {"Council 1": 1200, "Council 2": 80}},
        {
            "component": "deaths",
            "year": 2021,
            "count": 990,
            "regions": "Council 1",
            "rationale": "Registered.",
        },
    ]
    assumptions = {"fertility": {"path": "/office/panel.csv", "rationale": "The panel's view."}}
    dataset = make_dataset(names, bands(80, 40), closed=True)
    given = release_arguments(
        dataset,
        make_projection(dataset, horizon=1, draws=4),
        judgement={"known": known, "assumptions": assumptions},
    )
    page = rendered(given)["report"]
    assert table_rows(page, "known") == {
        "Council 1": ["2021", "1,200", "990"],
        "Council 2": ["2021", "80", ""],
    }
    assert "Registered." in page
    assert "Births: the office's own rates, in panel.csv. The panel's view." in words_of(page)
    chart = base64.b64decode(re.search('<figure id="ranking".*?base64,([^"]*)', page, re.DOTALL)[1]).decode()
    assert set(re.findall(r">(Council \d+)<", chart)) == set(names)


def test_a_profile_joins_its_past_components_to_its_future_and_names_the_main_cause():
    dataset = make_dataset(closed=True)
    given = release_arguments(dataset, make_projection(dataset, horizon=1))
    north = {"region": "North", "component": "births"}
    history = pd.DataFrame(
        north | {"year": [2018, 2019, 2020], "value": [710, np.nan, 730], "source": "given"}
    )
    parts = {"part": ["past", "age structure", "national trend", "future"], "value": [720.0, -90, -10, 620]}
    extra = {"history": history, "explained": pd.DataFrame({"scenario": "principal"} | north | parts)}
    page = rendered(given | {"summary": replace(given["summary"], extra=extra)})["report"]
    _, own, other = re.findall('<article class="profile">.*?</article>', page, re.DOTALL)
    assert re.search("main cause .* age structure, which takes away 90 a year", words_of(own))
    assert "main cause" not in other
    births = np.median(given["projection"].components["births"].sel(region="North"))
    figures = json.loads(re.search("<script[^>]*>(.*?)</script>", own)[1])
    assert figures["components"][0] == [710, None, 730, round(births)]
    assert f"Components of change, North. In 2021: Births {births:,.0f}, Deaths" in own


def test_groups_have_their_sizes_shares_and_sources_of_change():
    dataset = make_dataset()
    known = [
        {"component": "births", "year": 2021, "count": count, "group": group}
        for group, count in (("Nationals", 9), ("<Others>", 7))
    ]
    given = release_arguments(dataset, make_projection(dataset, horizon=2), judgement={"known": known})
    summary, shares = given["summary"], {"Nationals": 0.75, "<Others>": 0.25}

    def divided(table):
        return pd.concat(
            table.assign(group=group, **{name: share * table[name] for name in STATISTICS})
            for group, share in shares.items()
        )

    ones = summary.indicators.query("indicator == 'median_age'").assign(**dict.fromkeys(STATISTICS, 1.0))
    extra = {
        "groups": divided(summary.population),
        "group_components": divided(summary.components),
        "group_indicators": divided(ones.assign(indicator="share")),
        "streams": summary.components.query("component == 'immigration'").assign(stream="Nationals"),
    }
    page = rendered(given | {"summary": replace(summary, extra=extra)})["report"]
    people = 0.25 * given["projection"].population.sum(["region", "sex", "age"]).values
    median, low, high = (f"{count:,.0f}" for count in np.percentile(people[:, -1], [50, 10, 90]))
    assert table_rows(page, "group-sizes")["<Others>"] == [f"{people[0, 0]:,.0f}", median, f"{low} to {high}"]
    assert (
        table_rows(page, "group-change")["<Others>"][-1]
        == f"{np.mean(people[:, -1] - people[:, 0]) / 2:+,.0f}"
    )
    assert table_rows(page, "group-regions-1")["North"] == [
        "75.0% (75.0% to 75.0%)",
        "25.0% (25.0% to 25.0%)",
    ]
    assert "Share: Nationals" in table_rows(page, "profile-1-figures")
    assert "Fan chart. Immigration: Nationals" in page
    assert table_rows(page, "known") == {"Whole country": ["2021", "9", "7"]}
    assert "<Others>" not in page


def test_the_workbook_has_the_shares_of_children_which_have_no_ages(tmp_path):
    place = {"scenario": "principal", "region": "North", "year": [2021]}
    people = pd.DataFrame(place | {"sex": "Total", "age": "Total", "p50": 10.0})
    children = pd.DataFrame(place | {"group": "Others", "child_group": "Nationals", "value": 0.256})
    edition = Edition("A title", "R-1", Publication(), (), synthetic=True, draft=True, passed=True)
    write_workbooks(
        tmp_path, {"population": people, "assumed_child_group": children}, edition, Wording({}), {}
    )
    [row] = sheet_rows(sheets(tmp_path)["Assumed_child_group"])
    assert (row["Child_group"], row["Share, per cent"]) == ("Nationals", 25.6)
