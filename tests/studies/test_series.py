from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import chi2, multivariate_normal

import mrpop
from mrpop.models.series.model import fit_series, series_model
from mrpop.settings.models import SamplingSettings
from mrpop.settings.series import AutoregressionSettings, TrajectorySettings
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.methods import prepared
from mrpop.studies.series.check import series_twin
from mrpop.studies.series.comparison import leave_one_out
from mrpop.studies.series.study import expert_paths
from tests.studies.made_up import SHORT, series, study_of

MODELS = {"Alone": {}, "Income": {"covariates": {"income": "origin"}}}
STUDY = study_of(
    series={"table": "immigration", "dummies": {"shock": 2010}, "models": MODELS},
    top={"covariates": {"income": {}}},
)


def models(years=40):
    return prepared(mrpop.read_study_tables(STUDY, series(years)), STUDY)[0]["North"]


def fitted_series(model):
    return fit_series("", model, SamplingSettings(**SHORT | {"draws": 500}), np.random.default_rng(1), print)


def test_the_expert_priors_are_the_papers():
    alone, income = models().values()
    assert alone.sd[:, 0] ** -2 == pytest.approx([0.001, 0.001, 0.1])
    assert income.mean.tolist() == [[1, 0], [0.5, 1], [0, 0], [1, 0]]
    assert income.sd[income.free] ** -2 == pytest.approx([1, 100, 1, 1, 0.001, 0.001, 0.1])
    assert income.scatter.tolist() == [[0.1, 0.005], [0.005, 0.1]]


def test_the_minnesota_prior_does_not_depend_on_units():
    values = models()["Income"].series
    first, second = (
        series_model(values * [1, factor], {}, AutoregressionSettings(prior="minnesota"), "")
        for factor in (1, 10)
    )
    assert first.mean[:2].tolist() == [[1, 0], [0, 1]]
    assert second.sd[:2] / first.sd[:2] == pytest.approx(np.array([[1, 10], [0.1, 1]]))


def test_an_experts_trajectory_ends_in_their_interval():
    paths = expert_paths(np.log(100), TrajectorySettings(low=50, high=400), 40, np.random.default_rng(1))
    assert np.exp(np.quantile(paths[:, -1], [0.1, 0.9])) == pytest.approx([50, 400], rel=0.05)


def test_gaps_and_unknown_names_are_refused():
    frames = series()
    with pytest.raises(mrpop.InputError, match="income of North is missing or not positive in 2000"):
        mrpop.validate_study(mrpop.read_study_tables(STUDY, frames | {"income": frames["income"][1:]}), STUDY)
    study = study_of(series={"table": "immigration", "models": {"A": {"covariates": {"incme": "origin"}}}})
    with pytest.raises(mrpop.InputError, match="Did you mean 'income'"):
        mrpop.validate_study(mrpop.read_study_tables(STUDY, frames), study)


@pytest.mark.slow
def test_leave_one_out_matches_exact_integration():
    """Even in the year that has a dummy to itself."""
    model = models(years=15)["Alone"]
    design, outcomes = model.design[:, 0], model.outcomes[:, 0]
    mean, spread = design @ model.mean[:, 0], design * model.sd[:, 0] ** 2 @ design.T

    def evidence(years):
        terms = [
            chi2.logpdf(precision, 1)
            + multivariate_normal.logpdf(
                outcomes[years], mean[years], (spread + np.eye(14) / precision)[np.ix_(years, years)]
            )
            for precision in np.linspace(0.2, 30, 100)
        ]
        return logsumexp(terms)

    whole = evidence(np.arange(14))
    exact = [whole - evidence(np.delete(np.arange(14), year)) for year in range(14)]
    assert leave_one_out(fitted_series(model))[0] == pytest.approx(exact, abs=0.04)


@pytest.mark.slow
@pytest.mark.usefixtures("no_pdf")
def test_the_true_model_is_recovered_and_preferred(tmp_path):
    result = mrpop.run_study(mrpop.read_study_tables(STUDY, series()), STUDY)
    comparison = result.tables["comparison"].set_index("model")
    assert comparison.loc["Income", "weight"] > 0.99
    assert comparison["sum_of_squares"].idxmin() == "Income"
    terms = result.tables["parameters"].query("model == 'Income' and equation == 'migration'")
    assert terms["p50"].to_numpy()[[0, 1, 3, 4]] == pytest.approx([0.5, 0.8, 1, 0.1], abs=0.15)
    final = result.tables["forecasts"].query("year == 2046").set_index("model")
    assert final.loc["Average", "p90"] == pytest.approx(final.loc["Income", "p90"], rel=0.01)
    spans = result.tables["sensitivity"].query("model == 'Alone'").set_index("priors").eval("p90 / p10")
    assert spans["smaller shocks"] < spans["as given"]
    page = mrpop.write_study(tmp_path / "out", study=STUDY, result=result).report.read_text(encoding="utf-8")
    assert "Sensitivity to the priors" in page


@pytest.mark.slow
def test_jags_agrees_and_a_wishart_with_the_inverse_scale_is_caught(r):
    random, inquiry = np.random.default_rng(2), Inquiry({}, STUDY)
    for model in models(years=20).values():
        assert inquiry.check(series_twin(fitted_series(model), random)).passed
    mistaken = fitted_series(replace(model, scatter=np.linalg.inv(model.scatter)))
    assert not inquiry.check(series_twin(replace(mistaken, model=model), random)).passed
