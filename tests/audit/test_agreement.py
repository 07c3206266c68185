import numpy as np
import pandas as pd
import pytest

from mrpop.audit.agreement import AGREES, DIFFERS, IDENTICAL, UNJUDGED, Reproduction, compare_numbers
from mrpop.summary.statistics import STATISTICS, describe


def written(folder, seed, shift=0.0, cells=300):
    """Large and tiny counts. `shift` moves a tenth of the large ones by so many standard deviations."""
    random = np.random.default_rng(seed)
    large = random.normal(5000, 200, (cells, 400))
    large[::10] += 200 * shift
    draws = np.vstack([large, random.poisson(0.3, (cells, 400))])
    table = pd.DataFrame(describe(draws), columns=STATISTICS)
    table.insert(0, "age", range(len(table)))
    (folder / "tables").mkdir(parents=True)
    table.to_csv(folder / "tables/population.csv", index=False)
    pd.DataFrame({"max_rhat": [1 + seed / 1e3], "seconds": [len(folder.name)]}).to_csv(
        folder / "tables/diagnostics.csv"
    )
    return folder


@pytest.mark.parametrize(
    ("other", "verdicts"),
    [
        ({"seed": 1}, [IDENTICAL, IDENTICAL]),
        ({"seed": 2}, [UNJUDGED, AGREES]),
        ({"seed": 2, "shift": 0.7}, [UNJUDGED, DIFFERS]),
        ({"seed": 1, "cells": 299}, [IDENTICAL, DIFFERS]),
    ],
)
def test_other_random_numbers_agree_but_a_shift_does_not(tmp_path, other, verdicts):
    files = compare_numbers(written(tmp_path / "one", 1), written(tmp_path / "other", **other), 400)
    assert list(files.values()) == verdicts


def test_only_another_platform_excuses_a_difference():
    elsewhere = ("numpy was 2.0, and is 2.1",)
    assert Reproduction({"a": IDENTICAL}, ()).passed
    assert Reproduction({"a": AGREES, "b": UNJUDGED}, elsewhere).passed
    assert not Reproduction({"a": AGREES}, ()).passed
    assert not Reproduction({"a": AGREES, "b": DIFFERS}, elsewhere).passed
    assert not Reproduction({"a": UNJUDGED}, elsewhere).passed
