"""The published models, chosen in a project and carried through to a release."""

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.models.kinds import require_models
from mrpop.models.rates.counts import flow_cells
from mrpop.settings.models import Models
from tests.countries import assert_accounts_balance, quick_project

PUBLISHED = {name: {"specification": "published"} for name in Models.model_fields}


@pytest.fixture(scope="module")
def tables():
    return mrpop.from_frames(mrpop.simulate_country(regions=3, years=8, seed=2, open_age=70).tables)


def test_the_cells_of_a_flow_table_add_up_to_its_margins(tables):
    flows = mrpop.prepare_dataset(tables, quick_project(2022)).internal_migration
    count, _ = flow_cells(flows)
    np.testing.assert_allclose(count.sum(axis=(3, 4)), flows.corridors)
    np.testing.assert_allclose(count.sum(axis=2), flows.departures)
    np.testing.assert_allclose(count.sum(axis=1), flows.arrivals)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"specification": "publishd"}, "Did you mean.*published"),
        ({"specification": "published", "since": 2023}, "needs 3 periods.* has 2"),
        (
            {"specification": "published", "priors": {"time_noise": {"median": 1}}},
            "only `default` takes priors",
        ),
    ],
)
def test_impossible_choices_are_refused_before_fitting(tables, settings, message):
    project = quick_project(2024, models={"mortality": settings})
    with pytest.raises(mrpop.InputError, match=message):
        require_models(mrpop.prepare_dataset(tables, project), project)


def test_judgement_is_not_silently_dropped_by_five_year_steps(tables):
    known = {"component": "births", "year": 2025, "count": 20_000}
    project = quick_project(2024, projection={"step": 5}, judgement={"known": [known]})
    with pytest.raises(mrpop.InputError, match=r"judgement\.known: needs annual steps"):
        mrpop.fit_models(mrpop.prepare_dataset(tables, project), project)


@pytest.mark.slow
@pytest.mark.usefixtures("no_pdf")
def test_published_models_make_a_release_that_continues_the_past(tables, tmp_path):
    project = quick_project(2024, horizon=7, draws=100, projection={"step": 5}, models=PUBLISHED)
    dataset = mrpop.prepare_dataset(tables, project)
    fits = mrpop.fit_models(dataset, project)
    projection = mrpop.project_population(dataset, fits, project)
    annual = mrpop.project_population(dataset, fits, project.projecting(step=1))
    totals = [
        made.population.sel(year=2029).sum(["sex", "age"]).median("draw") for made in (projection, annual)
    ]
    np.testing.assert_allclose(*totals, rtol=0.02)
    first = annual.components.sel(year=2025).median("draw").sum("region")
    for name in ("births", "deaths"):
        assert first[name].item() == pytest.approx(dataset.events[name].count[-1].sum().item(), rel=0.12)
    moves = dataset.internal_migration.corridors[-1].sum().item()
    assert first["internal_out"].item() == pytest.approx(moves, rel=0.2)

    release = mrpop.write_release(
        tmp_path / "out",
        project=project,
        dataset=dataset,
        summary=mrpop.summarise(projection),
        projection=projection,
    )
    assert_accounts_balance(pd.read_parquet(tmp_path / "out" / "draws" / "accounts.parquet"))
    report = release.report.read_text()
    assert "Wiśniowski and Raymer" in report and "five-year steps" in report
