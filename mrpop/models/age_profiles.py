"""What each model was shown by age and sex, against what it fitted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mrpop.core.arrays import SEXES
from mrpop.core.dataset import Dataset, is_given
from mrpop.models.rates.component import TABLES
from mrpop.models.rates.interface import Fit, Past

LATEST_YEARS = 5


def age_profiles(fits: Mapping[str, Fit], dataset: Dataset) -> pd.DataFrame:
    """The nation's published counts over the latest years, as `Projection.age_profiles` describes them."""
    tables = []
    for name, fit in fits.items():
        if (past := fit.past()) is None:
            continue
        given = dataset.events[TABLES[name]] if name in TABLES else dataset.internal_migration
        assert given is not None
        counted = np.isin(
            past.ends, given.exposure["period"].values[is_given(given, "sex", "age", "yearly count")]
        )
        if not counted.any():
            continue
        tables.append(age_profile(name, past, counted))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def age_profile(name: str, past: Past, counted: np.ndarray) -> pd.DataFrame:
    """One model's rows, from the latest of the periods that were `counted`."""
    latest = counted & (past.ends > past.ends[counted][-1] - LATEST_YEARS)
    columns = {
        column: getattr(past, column)[latest].sum(axis=(0, 1))
        for column in ("observed", "fitted", "exposure")
    }
    sexes = SEXES[: len(columns["observed"]) // len(past.ages)]
    cells = pd.MultiIndex.from_product([sexes, list(map(str, past.ages))])
    table = pd.DataFrame({"model": name, **columns, "periods": latest.sum()}, cells)
    return table.reset_index(names=["sex", "age"])
