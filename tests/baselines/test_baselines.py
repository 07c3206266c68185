"""No number changes unless someone means it to. `forecasts.py` says how to save new ones."""

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.settings.constants import PRIORS, Constants
from tests.baselines.forecasts import CASES, KEYS, SAVED, SAVED_ON, arithmetic, figures, inputs
from tests.baselines.sensitivity import moved_by
from tests.countries import run_stages

pytestmark = pytest.mark.slow


def with_every_default_stated(project):
    def priors(model):
        fields = PRIORS[model]
        return {
            key: {"median" if f"{key}_spread" in fields else "value": field.default}
            for key, field in fields.items()
            if not key.endswith("_spread")
        }

    stated = project.model_dump(exclude_unset=True)
    stated["projection"]["adjustment_priors"] = priors("adjustment")
    stated["models"] = {model: {"priors": priors(model)} for model in PRIORS if model != "adjustment"}
    return mrpop.Project(**stated, constants=dict(Constants()))


@pytest.mark.parametrize("case", CASES)
def test_the_forecast_is_as_it_was_saved_even_with_every_default_stated(case):
    tables, project = inputs(case)
    found = figures(case, run_stages(tables, with_every_default_stated(project))[2])
    saved = pd.read_csv(SAVED, index_col=KEYS).loc[[case]]
    if SAVED_ON.read_text().strip() == arithmetic():
        pd.testing.assert_frame_equal(found, saved, rtol=1e-6)
    else:  # another processor draws other numbers, so they agree only to Monte Carlo error
        shift = (found - saved).div(saved["p90"] - saved["p10"], axis=0).to_numpy()
        assert np.sqrt(np.mean(shift**2)) < 0.12 and np.abs(shift).max() < 0.5


def test_a_constant_of_each_stage_changes_a_baseline():
    """`benchmarks/constants.py` tries them all."""
    names = ["open_group_weight", "stretch_infancy", "fertility_time_noise_spread", "settling_level"]
    assert all(map(moved_by, names))
