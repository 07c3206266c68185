import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from mrpop.crosscheck.comparison import COLUMNS, combined, compare_draws, compare_values
from mrpop.crosscheck.folder import write_crosscheck


def chains(seed, persistence, draws, elements):
    """Two autocorrelated chains of standard normals."""
    shocks = np.random.default_rng(seed).normal(size=(2, draws + 200, elements))
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks, axis=1)[:, 200:]


def test_correct_samplers_agree_on_hundreds_of_skewed_and_autocorrelated_quantities():
    ours, theirs = (np.exp(0.7 * chains(*case, 300)) for case in ((1, 0.2, 500), (2, 0.9, 3000)))
    check = compare_draws("m", {"x": ours}, {"x": theirs})
    assert check.passed and not check.notes
    used = (check.rows["ours"] - check.rows["theirs"]).abs() / check.rows["tolerance"]
    assert used.max() > 0.4, "the tolerances are not much wider than chance needs"


@pytest.mark.parametrize(("shift", "stretch", "statistic"), [(0.3, 1, "mean"), (0, 1.25, "spread")])
def test_a_small_change_in_one_element_is_caught(shift, stretch, statistic):
    ours, theirs = chains(1, 0, 1000, 3), chains(2, 0.3, 2000, 3)
    theirs[..., 1] = shift + stretch * theirs[..., 1]
    rows = compare_draws("m", {"x": ours}, {"x": theirs}, labels={"x": ["abc"]}).rows
    assert rows.loc[~rows["agrees"], "quantity"].tolist() == [f"{statistic} of x[b]"]


def test_chains_that_do_not_mix_cannot_buy_a_wide_tolerance():
    stuck = chains(2, 0, 1000, 1) * 0.1 + np.array([0.5, 2.5])[:, None, None]
    check = compare_draws("m", {"x": chains(1, 0, 500, 1)}, {"x": stuck})
    assert not check.passed and "effective draws" in check.notes[0]


def test_constants_agree_and_missing_values_do_not():
    ones = np.ones((2, 200))
    assert compare_draws("m", {"x": ones}, {"x": ones}).passed
    assert not compare_draws("m", {"x": ones}, {"x": ones * np.nan}).rows["agrees"].any()


def test_the_folder_holds_the_table_and_names_what_disagrees(tmp_path):
    right = compare_values("a", {"slope": [1.0, 2e9]}, {"slope": [1.0, 2e9 + 1]}, "lm")
    wrong = compare_values("b", {"<x>": 1.0}, {"<x>": [1.001]}, "vars")
    written = write_crosscheck(tmp_path / "out", combined([right, wrong]), title="Test")
    table = pd.read_csv(tmp_path / "out" / "crosscheck.csv")
    assert tuple(table.columns) == COLUMNS and table["agrees"].tolist() == [True, True, False]
    assert not written.passed and "b: &lt;x&gt;" in written.report.read_text()
