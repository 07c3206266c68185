import numpy as np
import pandas as pd
import pytest

from tests.countries import quick_project, run_stages


@pytest.mark.slow
def test_a_nation_without_ages_keeps_a_growth_that_no_migration_has():
    years = np.arange(2010, 2025)
    people = pd.concat(
        pd.DataFrame({"region": region, "year": years, "count": size * 1.025 ** (years - 2024)})
        for region, size in (("North", 3e6), ("South", 1e6))
    )
    totals = run_stages({"population": people}, quick_project(2024, draws=100))[2].population.sum(
        ["region", "sex", "age"]
    )
    assert float(totals[:, -1].median() / 4e6) ** (1 / 5) - 1 == pytest.approx(0.025, abs=0.005)
