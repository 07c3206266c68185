"""A release's assumptions, stated again."""

import json

import pandas as pd
import pytest
import yaml
from pytest import approx

import mrpop
from mrpop.core.results import ASSUMED_RATES
from mrpop.release.table_files import write_tables
from mrpop.runs.products import make
from mrpop.runs.request import Request
from tests.assumptions.stating import AGES, REGIONS, frame
from tests.countries import quick_project, run_stages

pytestmark = pytest.mark.slow


def restated(summary, folder):
    write_tables(folder / "tables", summary.extra, "")
    return {
        path.stem: {
            "path": path,
            "where": {"scenario": "principal"},
            "measure": "rates" if path.stem in ASSUMED_RATES else "counts",
        }
        for path in (folder / "assumptions").glob("*.csv")
    }


def totals(summary):
    return summary.population.query("sex == 'Total' and age == 'Total' and year == 2034")["p50"].to_numpy()


@pytest.fixture(scope="module")
def summary(fitted):
    project = quick_project(2024, 10)
    return mrpop.summarise(mrpop.project_population(fitted.dataset, fitted.fits, project))


def test_the_tables_are_as_the_manual_says(summary):
    labels = ["scenario", "region", "sex", "age", "year", "value", "p10", "p90"]
    assert list(summary.extra["assumed_mortality"]) == labels
    assert list(summary.extra["assumed_fertility"]) == [label for label in labels if label != "sex"]
    arrivals, births = (summary.extra[f"assumed_{name}"] for name in ("immigration", "fertility"))
    assert ((arrivals["p10"] <= arrivals["value"]) & (arrivals["value"] <= arrivals["p90"])).all()
    for table, published in (
        (arrivals, summary.components.query("component == 'immigration'")),
        (births, summary.indicators.query("indicator == 'tfr'")),
    ):
        sums = table.groupby(["region", "year"])["value"].sum()
        published = published.set_index(["region", "year"]).loc[sums.index]
        assert ((sums - published["p50"]).abs() < 0.15 * (published["p90"] - published["p10"])).all()


@pytest.mark.parametrize(
    ("kept", "migration"),
    [
        (None, {"immigration", "emigration", "internal_in", "internal_out"}),
        (["population"], {"net_migration"}),
    ],
)
def test_one_path_from_them_and_the_base_population_gives_the_medians(
    fitted, summary, tmp_path, kept, migration
):
    tables = fitted.country.tables
    if kept:
        summary = mrpop.summarise(
            run_stages({name: tables[name] for name in kept}, quick_project(2024, 10))[2]
        )
    stated = restated(summary, tmp_path)
    assert set(stated) - {"adjustment"} == {"fertility", "mortality", *migration}
    project = quick_project(2024, 10, projection={"deterministic": True}, judgement={"assumptions": stated})
    _, fits, path = run_stages({"population": tables["population"].query("year == 2024")}, project)
    assert not fits
    assert totals(mrpop.summarise(path)) == approx(totals(summary), rel=0.005)


def test_a_deterministic_release_is_archived_reproduced_compared_and_published(tmp_path, no_pdf):
    people = frame(500, region=REGIONS, sex=["Female", "Male"], age=AGES, year=[2024])
    people.to_csv(tmp_path / "population.csv", index=False)
    frame(0.05, age=["15-49"]).to_csv(tmp_path / "fertility.csv", index=False)
    frame(0.013, year=[2025]).to_csv(tmp_path / "mortality.csv", index=False)
    settings = {
        "tables": {"population": {"path": "population.csv"}},
        "judgement": {"assumptions": {name: {"path": f"{name}.csv"} for name in ("fertility", "mortality")}},
        "projection": {"base_year": 2024, "horizon": 3, "deterministic": True},
    }
    (tmp_path / "mrpop.yaml").write_text(yaml.safe_dump(settings))
    first, second = tmp_path / "first", tmp_path / "second"
    assert make("release", Request(tmp_path, first, by="maker")).passed
    frame(0.04, age=["15-49"]).to_csv(tmp_path / "fertility.csv", index=False)
    make("release", Request(tmp_path, second))

    table = pd.read_csv(first / "tables" / "population.csv")
    assert (table["p2.5"] == table["p97.5"]).all()
    assert "assumed fertility" in json.loads((first / "manifest.json").read_text())["inputs"]
    assert mrpop.reproduce_release(first).identical
    assert list(mrpop.diff_releases(first, second).data) == ["judgement.assumptions.fertility.path"]
    mrpop.approve_release(first, by="checker", same_login=True)
    mrpop.publish_release(first, tmp_path / "public")
    assert (tmp_path / "public" / "assumptions" / "fertility.csv").exists()
    sheet = pd.read_excel(first / "tables.xlsx", "Assumed_fertility", header=3, engine="calamine")
    assert 50 < sheet["30"].iloc[0] < 150
