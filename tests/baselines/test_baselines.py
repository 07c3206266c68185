"""No number changes unless someone means it to. `forecasts.py` says how to save new ones."""

import numpy as np
import pandas as pd
import pytest

from tests.baselines.forecasts import CASES, KEYS, SAVED, SAVED_ON, arithmetic, figures, inputs
from tests.countries import run_stages


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_forecast_is_as_it_was_saved(case):
    found = figures(case, run_stages(*inputs(case))[2])
    saved = pd.read_csv(SAVED, index_col=KEYS).loc[[case]]
    if SAVED_ON.read_text().strip() == arithmetic():
        pd.testing.assert_frame_equal(found, saved, rtol=1e-5)
    else:  # another processor draws other numbers, so they agree only to Monte Carlo error
        shift = (found - saved).div(saved["p90"] - saved["p10"], axis=0).to_numpy()
        assert np.sqrt(np.mean(shift**2)) < 0.12 and np.abs(shift).max() < 0.5
