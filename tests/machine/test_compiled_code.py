"""Freshly compiled code, and the same code loaded from the cache, must agree to the last bit."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
import hashlib
import numpy as np
import pymc as pm
from mrpop.engine.step import Rates, step
from mrpop.models.published.likelihood import log_likelihood
from mrpop.models.terms.graph import add_parameters
from mrpop.models.terms.priors import LogNormal
from mrpop.sampling.density import compile_density
from mrpop.sampling.variables import data
from tests.models.default.test_likelihoods import made_up_events, made_up_flows

random = np.random.default_rng(1)
with pm.Model() as model:
    scale = add_parameters("a", {"scale": LogNormal(0.1, 0.7)})["scale"]
    lasting = pm.Normal("lasting", shape=(9, 70)) * scale
    counts = data("counts", random.poisson(3, (1, 9, 70)).astype(float))
    given = (lasting, lasting, scale[None], scale[None], counts, counts / 9, data("limit", [0]))
    pm.Potential("likelihood", log_likelihood(*given) + pm.math.log1pexp(lasting).sum())
found = []
defaults = made_up_events(), made_up_flows(True), made_up_flows(False)
for built in (model, *(made[0].build() for made in defaults)):
    density = compile_density(built)
    found.append([np.append(*density(random.normal(size=density.size))) for _ in range(20)])
people, (fertility, *others) = random.uniform(0, 900, (5, 2, 101)), random.uniform(0, 0.1, (6, 5, 2, 101))
rates = Rates(fertility[:, 0], 0.51, *others[:4], 1 - np.eye(5), others[4])
found.append(step(people, rates, random=random)[0])
print(*(hashlib.sha256(np.array(each)).hexdigest() for each in found if np.isfinite(each).all()))
"""


@pytest.mark.slow
def test_gradients_and_steps_are_the_same_from_an_empty_cache_and_a_full_one(tmp_path):
    caches = {"NUMBA_CACHE_DIR": f"{tmp_path}/loops", "PYTENSOR_FLAGS": f"base_compiledir={tmp_path}/graphs"}

    def digests():
        command, root = [sys.executable, "-c", PROGRAM], Path(__file__).parents[2]
        return subprocess.check_output(command, env=os.environ | caches, cwd=root, text=True).split()

    fresh = digests()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("loops/**/*.nbc")}
    assert len(fresh) == 5 and len(kept) > 10 and any(tmp_path.glob("graphs/**/*.nbc"))
    assert digests() == fresh
    assert kept == {path: path.stat().st_mtime_ns for path in tmp_path.glob("loops/**/*.nbc")}


PIECES = """
import sys
import numba
import mrpop.sampling.density

def adding(number):
    @numba.njit(cache=True)
    def add(x):
        return x + number
    return add

first, last = adding(int(sys.argv[1])), adding(int(sys.argv[2]))
print(*numba.njit(lambda x: (first(x), last(x)))(0) if len(set(sys.argv)) == 3 else [first(0)])
"""


@pytest.mark.slow
def test_namesakes_that_separate_processes_compiled_are_not_confused(tmp_path):
    """Like the pieces of a PyTensor graph, these functions differ in neither name nor types."""
    (program := tmp_path / "pieces.py").write_text(PIECES)
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{tmp_path}/loops", "PYTHONHASHSEED": "0"}
    printed = [
        subprocess.check_output([sys.executable, program, *numbers], env=environment, text=True).split()
        for numbers in ("11", "22", "12")
    ]
    assert printed == [["1"], ["2"], ["1", "2"]]
