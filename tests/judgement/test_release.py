"""Areas, age groups, questions and scenarios in a finished release."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from tests.countries import without_typesetting
from tests.judgement.judged import judged

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def release(fitted, tmp_path_factory):
    capital, *others = fitted.dataset.regions
    project = judged(
        draws=40,
        horizon=3,
        judgement={
            "targets": [{"quantity": "tfr", "year": 2027, "median": 1.65, "rationale": "Panel <view>"}]
        },
        scenarios={
            "<b>High</b>": {"rationale": "A rebound", "changes": [{"components": "fertility", "factor": 1.2}]}
        },
        outputs={
            "areas": {"Outside": others, "Everywhere": [capital, *others]},
            "age_groups": {"school": "6-17"},
            "questions": [
                {"text": "Smaller?", "regions": "Minuscula", "below": {"year": 2024}},
                {"text": "Older?", "regions": "Outside", "ages": "67+", "above": {"ages": "school"}},
            ],
        },
    )
    principal, high = mrpop.project_scenarios(fitted.dataset, fitted.fits, project)
    failed = replace(principal.diagnostics[0], model="refitted", max_rhat=2.0)
    summary = mrpop.summarise(principal, [replace(high, diagnostics=(failed,))])
    folder = tmp_path_factory.mktemp("judged") / "release"
    with without_typesetting():
        mrpop.write_release(
            folder, project=project, dataset=fitted.dataset, summary=summary, projection=principal
        )
    return folder, principal, others


def table(release, name):
    return pd.read_csv(release[0] / "tables" / f"{name}.csv", dtype={"age": str})


def test_custom_places_and_ages_stay_out_of_the_standard_tables(release, fitted):
    people = table(release, "population")
    assert set(people["region"]) == {*fitted.dataset.regions, "Total"} and "school" not in set(people["age"])
    assert list(people["scenario"].unique()) == ["principal", "<b>High</b>"]
    assert set(pd.read_parquet(release[0] / "draws" / "accounts.parquet")["region"]) == {
        *fitted.dataset.regions
    }


def test_an_area_of_every_region_is_the_country(release):
    for name in ("indicators", "components"):
        area = table(release, f"custom_{name}").query("region == 'Everywhere'").drop(columns="region")
        both = area.merge(table(release, name).query("region == 'Total'"), on=["scenario", name[:-1], "year"])
        assert len(both) == len(area) > 0
        np.testing.assert_allclose(both["p90_x"], both["p90_y"], atol=1e-9)


def test_custom_groups_are_added_up_in_each_draw(release):
    _, principal, others = release
    pupils = principal.population.sel(year=2027, region=others, sex="Male")[..., 6:18].sum(["region", "age"])
    row = table(release, "custom_population").query(
        "scenario == 'principal' and region == 'Outside' "
        "and sex == 'Male' and age == 'school' and year == 2027"
    )
    np.testing.assert_allclose(row[["p10", "p90"]].iloc[0], pupils.quantile([0.1, 0.9]))
    saved = mrpop.open_draws(release[0]).values(regions=others, ages="school", sex="Male")
    np.testing.assert_allclose(saved, pupils, rtol=1e-6)


def test_questions_have_the_same_answers_in_the_table_and_from_python(release):
    folder, principal, others = release
    tiny = principal.population.sel(region="Minuscula").sum(["sex", "age"])
    outside = principal.population.sel(region=others, year=2027).sum(["region", "sex"])
    expected = [
        (tiny[:, -1] < tiny[:, 0]).mean(),
        (outside[:, 67:].sum("age") > outside[:, 6:18].sum("age")).mean(),
    ]
    assert list(table(release, "questions")["probability"][:2]) == expected
    draws = mrpop.open_draws(folder)
    assert draws.probability(regions="Minuscula", below={"year": 2024}) == expected[0]
    assert draws.probability("tfr", above=1.65) == 0.5
    np.testing.assert_allclose(
        draws.values("tfr", scenario="<b>High</b>"), 1.2 * draws.values("tfr"), rtol=1e-3
    )
    totals = principal.population.sel(region=others[:2]).sum(["region", "sex", "age"])
    np.testing.assert_allclose(
        draws.values("annual_growth", regions=others[:2]), totals[:, -1] / totals[:, -2] - 1, atol=1e-6
    )


@pytest.mark.parametrize(
    ("asked", "message"),
    [({"ages": "3-4"}, "cut through"), ({"scenario": "low"}, "no scenario"), ({"region": "a"}, "region")],
)
def test_a_question_that_the_draws_cannot_answer(release, asked, message):
    with pytest.raises(mrpop.InputError, match=message):
        mrpop.open_draws(release[0]).values(**asked)


def test_the_report_prints_rationales_as_text_and_every_fit(release):
    report = (release[0] / "report.html").read_text()
    for text in ("is 1.65 in 2027", "Panel &lt;view&gt;", "A rebound", "&lt;b&gt;High", "Older?", "Refitted"):
        assert text in report
    assert "<b>High" not in report
