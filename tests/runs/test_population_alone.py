"""A whole release, its judgement, backtest and cross-check, from nothing but a population."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import mrpop
from mrpop.runs.products import make
from mrpop.runs.request import Request
from mrpop.runs.scenarios import require_judgement
from tests.countries import assert_accounts_balance, quick_project, run_stages

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def censuses():
    population = mrpop.simulate_country(regions=3, years=15, seed=2, open_age=85).tables["population"]
    return {"population": population.query("year % 5 == 4")}


@pytest.mark.usefixtures("no_pdf")
def test_the_release_says_what_was_inferred_and_publishes_no_assumed_flow(censuses, tmp_path):
    censuses["population"].to_csv(tmp_path / "population.csv", index=False)
    settings = {
        "synthetic": True,
        "tables": {"population": {"path": "population.csv"}},
        "projection": {"base_year": 2024, "horizon": 50, "draws": 60},
        "scenarios": {"High": {"targets": [{"quantity": "net_international", "year": 2030, "median": 9000}]}},
        "backtest": {"in_release": True, "base_years": [2019]},
    }
    (tmp_path / "mrpop.yaml").write_text(yaml.safe_dump(settings))
    release = make("release", Request(tmp_path, tmp_path / "out"))
    assert release.passed and mrpop.verify_release(release.folder).passed
    assert_accounts_balance(pd.read_parquet(release.folder / "draws/accounts.parquet"))

    components = pd.read_csv(release.folder / "tables/components.csv")
    assert set(components["component"]) == {
        "births",
        "deaths",
        "natural_change",
        "net_migration",
        "adjustment",
    }
    met = components.query("scenario == 'High' and region == 'Total' and year == 2030").set_index("component")
    assert met.loc["net_migration", "p50"] == pytest.approx(9000)
    manifest = json.loads((release.folder / "manifest.json").read_text())
    assert [row["given"] for row in manifest["evidence"][1:]] == ["Nothing."] * 3
    assert "What was given, and what was inferred" in release.report.read_text()
    assert all(
        words in release.report.read_text() for words in ("towards 1.6 children", "were learnt from them")
    )
    chart = pd.read_csv(release.folder / "charts/components.csv")
    assert chart.filter(like="Observed").isna().all(axis=None) and chart["Year"].min() > 2024
    scores = pd.read_csv(release.folder / "tables/backtest.csv")
    assert "cohort_change" in set(scores["method"]) and "births" not in set(scores["target"])
    draws = mrpop.open_draws(release.folder)
    assert draws.values(quantity="net_migration").size == 60
    with pytest.raises(mrpop.InputError, match="only net migration"):
        draws.values(quantity="immigration")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"components": "immigration"}, "known only net"),
        ({"components": "internal_migration", "origins": 0, "destinations": 1}, "only their net migration"),
    ],
)
def test_judgement_that_the_data_cannot_support_is_refused(censuses, change, message):
    regions = censuses["population"]["region"].unique()
    change = {key: regions[value] if isinstance(value, int) else value for key, value in change.items()}
    project = quick_project(2024, judgement={"changes": [change | {"factor": 0.5}]})
    with pytest.raises(mrpop.InputError, match=message):
        require_judgement(mrpop.prepare_dataset(mrpop.from_frames(censuses), project), project)


def test_a_country_that_trebles_does_not_explode(censuses):
    last = censuses["population"].query("year == 2024")
    years = [last.assign(year=2018 + step, count=last["count"] * (1 + step / 3) / 3) for step in range(7)]
    projection = run_stages({"population": pd.concat(years)}, quick_project(2024, 50, 60))[2]
    growth = projection.population.sum(["region", "sex", "age"]).values / last["count"].sum()
    assert np.median(growth[:, 5]) > 1.05 and np.quantile(growth[:, 50], 0.95) < 15 and growth.min() > 0
