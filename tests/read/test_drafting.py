"""Projects drafted from downloads: made-up ones, and the real ones that the examples read."""

import re
from pathlib import Path

import pandas as pd
import pytest
from mrpop.flows.cli import main

from mrpop.core.findings import InputError
from mrpop.read import load_project
from mrpop.read.drafting.project import draft_project
from mrpop.read.sources import read_tables
from tests.read.test_formats import xlsx
from tests.validation.test_plausibility import AGES, DEATH_RATES, SOUND, scaled

EXAMPLES = Path(__file__).parents[2] / "examples"


def answered(downloads, home):
    """The draft, and its project with the likeliest answer to each question."""
    draft = draft_project([downloads], home)
    answers = iter(question.answers[0] for question in draft.questions)
    home.mkdir()
    text = re.sub(r"(?m)^([^#\n]*)\?\?\?", lambda mark: mark[1] + next(answers), draft.text)
    (home / "mrpop.yaml").write_text(text, encoding="utf-8")
    return draft, load_project(home)


def drafted(tmp_path, **frames):
    (tmp_path / "in").mkdir(exist_ok=True)
    for name, frame in frames.items():
        frame.to_csv(tmp_path / "in" / f"{name}.csv", index=False)
    draft, project = answered(tmp_path / "in", tmp_path / "out")
    return draft, project, {name: table.frame["count"].sum() for name, table in read_tables(project).items()}


def sums(*names):
    return {name: pytest.approx(SOUND[name]["count"].sum()) for name in names}


def test_levels_units_dates_and_components_need_no_answers(tmp_path):
    people = SOUND["population"]
    nation = people.groupby(["year", "sex", "age"], as_index=False)["count"].sum().assign(region="Land")
    people = scaled(pd.concat([nation, people]), 0.001).assign(
        year=lambda rows: "1.1." + rows["year"].astype(str)
    )
    people = people.set_axis(["Stichtag", "Geschlecht", "Alter", "Einwohner in 1000", "Gebiet"], axis=1)
    events = pd.concat(
        [SOUND["births"].assign(Art="Lebendgeborene"), SOUND["deaths"].assign(Art="Gestorbene")]
    )
    draft, project, found = drafted(
        tmp_path, t1=people, t2=events.replace({"region": {"Hill": "01 Hill County"}})
    )
    assert not draft.questions
    assert found == sums("population", "births", "deaths")
    assert (project.regions.level, project.tables.deaths.year_label) == ("finest", "start")
    assert project.projection.base_year == 2020


def test_tables_with_no_telling_words_are_known_by_their_shape(tmp_path):
    births = SOUND["births"][SOUND["births"]["count"] > 0]
    net = scaled(SOUND["immigration"], -1).groupby(["region", "year"], as_index=False)["count"].sum()
    draft, _, found = drafted(tmp_path, a=SOUND["deaths"], b=SOUND["population"], c=births, d=net)
    assert found == sums("population", "births", "deaths") | {"net_international": net["count"].sum()}
    assert "Which table is d.csv?" in draft.questions[-1].text


def test_moves_that_balance_nationally_are_internal(tmp_path):
    leaving = SOUND["immigration"].replace({"region": {"Hill": "City", "City": "Hill"}})
    frames = {"population": SOUND["population"], "arrivals": SOUND["immigration"], "departures": leaving}
    assert list(drafted(tmp_path, **frames)[2]) == ["population", "internal_in", "internal_out"]


def test_a_workbook_for_each_region_and_a_table_of_rates(tmp_path):
    (tmp_path / "in").mkdir()
    for region, rows in SOUND["population"].groupby("region"):
        wide = rows.pivot(index=["year", "sex"], columns="age", values="count")[AGES].reset_index()
        content = xlsx(One=[["Population at 31 December"], list(wide), *wide.values.tolist()])
        (tmp_path / "in" / f"table 7 {region}.xlsx").write_bytes(content)
    (tmp_path / "in" / "notes.txt").write_text("Ask the register.")
    draft, project, found = drafted(tmp_path, mortality=DEATH_RATES.rename(columns={"count": "rate"}))
    assert not draft.questions and "notes.txt" in draft.left_out[0]
    assert (str(project.tables.population.path), project.tables.deaths.measure) == ("table 7 *.xlsx", "rates")
    assert found["population"] == SOUND["population"]["count"].sum()


def test_a_draft_does_not_run_until_it_is_answered(tmp_path, capsys):
    SOUND["population"].replace({"sex": {"F": 2, "M": 1}}).to_csv(tmp_path / "people #1.csv", index=False)
    assert main(["init", str(tmp_path / "out"), "--from", str(tmp_path / "people #1.csv")]) == 0
    assert "It has 1 question" in capsys.readouterr().out
    with pytest.raises(
        InputError, match=r"mrpop.yaml, line \d+: QUESTION 1. Which sex.*`\{1: Male, 2: Female\}`"
    ):
        load_project(tmp_path / "out")
    file = tmp_path / "out" / "mrpop.yaml"
    file.write_text(file.read_text().replace("???", "{1: Male, 2: Female}"))
    assert (
        read_tables(load_project(file))["population"].frame["count"].sum()
        == SOUND["population"]["count"].sum()
    )
    assert main(["init", str(tmp_path / "out"), "--from", str(tmp_path / "people #1.csv")]) == 2


def test_nothing_is_written_without_a_population(tmp_path, capsys):
    SOUND["deaths"].to_csv(tmp_path / "deaths.csv", index=False)
    assert main(["init", str(tmp_path / "out"), "--from", str(tmp_path)]) == 2
    assert "no population was found" in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("country", ["new_zealand", "iceland"])
def test_real_downloads_give_the_tables_of_the_examples(real_data, tmp_path, country):
    """The examples name two regions of Iceland, and date New Zealand's censuses, in the other way."""
    downloads = real_data / country / "as_published"
    draft, project = answered(downloads, tmp_path / "out")
    example = read_tables(load_project(EXAMPLES / f"{country.replace('_', '-')}-as-published", downloads))
    tables, names = read_tables(project), {"Capital region": "capital area", "Suðurnes": "Southwest"}
    assert len(draft.questions) <= 3 and list(tables) == list(example)
    for name, table in tables.items():
        ours, theirs = (
            each.frame.astype(dict.fromkeys(table.region_columns, str)) for each in (table, example[name])
        )
        ours["year"] -= 5 * (name == "internal_migration" and country == "new_zealand")
        pd.testing.assert_frame_equal(ours.replace(dict.fromkeys(table.region_columns, names)), theirs)
