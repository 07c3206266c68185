import sys

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

from mrpop import InputError
from mrpop.r.bridge import RError, call_r
from mrpop.r.jags import run_jags

AWKWARD = "Māori\"); stop('run') #"


def test_values_reach_r_and_return_unchanged(r):
    cube = np.arange(24.0).reshape(2, 3, 4)
    labelled = xr.DataArray([[1, 2], [3, 4]], coords={"region": ["NA", AWKWARD], "age": ["0-4", "5+"]})
    code = """look <- function(cube, big, gap, text, labelled, frame, nothing) list(
        cube = cube, corner = cube[2, 1, 3], big = big + 1, gap = c(is.na(gap), is.nan(gap)), text = text,
        cell = labelled[text, "0-4"], total = sum(frame$count[frame$region == "b"]), nothing = nothing,
        missing = NA_integer_)"""
    frame = pd.DataFrame({"region": ["a", "b", "b"], "count": [1, 2, 3]})
    arguments = {"cube": cube, "big": 2**40, "gap": np.nan, "text": AWKWARD, "labelled": labelled}
    got = call_r(code, "look", arguments | {"frame": frame, "nothing": None})
    np.testing.assert_array_equal(got["cube"], cube)
    assert [got[name].item() for name in ("corner", "big", "cell", "total")] == [14, 2**40 + 1, 3, 5]
    assert got["gap"].tolist() == [1, 0] and np.isnan(got["missing"]).all()
    assert got["text"] == [AWKWARD] and got["nothing"] is None
    assert "rpy2.rinterface" not in sys.modules


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("f <- function() stop('no rates')", "no rates"),
        ("g <- function() 1", "no function called f"),
        ("f <- function() quit('no', 1)", "R (ended|reported)"),
    ],
)
def test_failures_are_reported_plainly(r, code, message):
    with pytest.raises(RError, match=f"ours.R: .*{message}"):
        call_r(code, "f", place="ours.R")


def test_r_is_stopped_at_its_time_limit(r):
    before = set(psutil.Process().children())
    with pytest.raises(RError, match="time limit of 1 seconds"):
        call_r("f <- function() Sys.sleep(600)", "f", seconds=1)
    assert set(psutil.Process().children()) <= before


def test_without_r_the_error_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(InputError, match=r"R is not installed.*r-cran-rjags.*mrpop\[r\]"):
        call_r("f <- function() 1", "f")


def test_jags_gives_a_conjugate_posterior(r):
    model = """model {
        for (i in 1:2) { for (j in 1:3) { rate[i, j] ~ dgamma(2, 1); count[i, j] ~ dpois(rate[i, j]) } }
        total <- sum(rate) }"""
    count = np.array([[0, 10, 40], [4, np.nan, 100]])
    run = run_jags(model, {"count": count}, ["rate", "total"], draws=4000, tune=10)
    assert run.draws["total"].shape == (2, 4000)
    expected = np.where(np.isnan(count), 2, (2 + count) / 2)
    np.testing.assert_allclose(run.draws["rate"].mean(axis=(0, 1)), expected, rtol=0.04)
    assert not np.array_equal(*run.draws["total"])
