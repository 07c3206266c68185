import numpy as np
import pytest

import mrpop
from mrpop.forecast.rates import Terms
from mrpop.models.default.kind import with_series
from mrpop.models.kinds import require_models
from mrpop.models.rates.component import Component
from tests.countries import quick_project

pytestmark = pytest.mark.slow


def test_an_autoregression_supplies_the_national_level_of_immigration(fitted):
    """Tight priors leave a known model: no memory, and a doubling in 2026."""
    tight = {"own_lag": 0, "constant": 0, "dummy": np.log(2)}
    priors = {name: {"mean": mean, "sd": 1e-4} for name, mean in tight.items()}
    series = {"dummies": {"crisis": 2026}, "priors": priors}
    project = quick_project(2024, models={"immigration": {"series": series}})
    fit = with_series(fitted.fits["immigration"], "immigration", project)

    years, past = np.arange(2025.0, 2030), fit.national_effect().mean(axis=0)
    terms = Terms(Component("immigration", fitted.dataset, project), fit, ())
    assert terms.expected(years)["time"][:, 0] == pytest.approx([0, np.log(2), 0, 0, 0], abs=0.01)
    paths = terms.draw(np.arange(300), years, np.random.default_rng(1), {})["time"][..., 0]
    # The precision is gamma, with the prior's one year of squares added to the data's.
    assert paths[:, 2:].std() == pytest.approx(
        np.sqrt((1 + np.sum(past[1:] ** 2)) / (len(past) - 2)), rel=0.15
    )

    projection = mrpop.project_population(fitted.dataset, fitted.fits | {"immigration": fit}, project)
    arrivals = projection.components["immigration"].sum("region").median("draw")
    assert float(arrivals.sel(year=2026) / arrivals.sel(year=2025)) == pytest.approx(2, rel=0.1)


def test_what_cannot_follow_an_autoregression_is_refused_before_any_fitting(fitted):
    with pytest.raises(mrpop.InputError, match="only migration"):
        require_models(fitted.dataset, quick_project(2024, models={"fertility": {"series": {}}}))
    short = {"covariates": {"income": {2024: 1.0}}}
    with pytest.raises(mrpop.InputError, match="income is missing"):
        require_models(fitted.dataset, quick_project(2024, models={"emigration": {"series": short}}))
