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
from mrpop.models.default.in_pymc import in_pymc
from mrpop.models.published.likelihood import log_likelihood
from mrpop.models.terms.graph import add_parameters
from mrpop.models.terms.priors import LogNormal
from mrpop.sampling.density import compile_density
from mrpop.sampling.variables import SteeredModel, data
from tests.models.default.test_likelihoods import made_up_events, made_up_flows

random = np.random.default_rng(1)
with SteeredModel() as model:
    scale = add_parameters("a", {"scale": LogNormal(0.1, 0.7)})["scale"]
    lasting = pm.Normal("lasting", shape=(9, 70)) * scale
    counts = data("counts", random.poisson(3, (1, 9, 70)).astype(float))
    given = (lasting, lasting, scale[None], scale[None], counts, counts / 9, data("limit", [0]))
    pm.Potential("likelihood", log_likelihood(*given) + pm.math.log1pexp(lasting).sum())
found = []
defaults = made_up_events(), made_up_flows(True), made_up_flows(False)
for built in (model, *(in_pymc("any", made[0]) for made in defaults)):
    density = compile_density(built)
    found.append([np.append(*density(random.normal(size=density.size))) for _ in range(20)])
people, (fertility, *others) = random.uniform(0, 900, (5, 2, 101)), random.uniform(0, 0.1, (6, 5, 2, 101))
rates = Rates(fertility[:, 0], 0.51, *others[:4], 1 - np.eye(5), others[4])
found.append(step(people, rates, random=random)[0])
print(*(hashlib.sha256(np.array(each)).hexdigest() for each in found if np.isfinite(each).all()))
"""


@pytest.mark.slow
def test_gradients_and_steps_are_the_same_from_an_empty_cache_and_a_full_one(tmp_path):
    caches = {"NUMBA_CACHE_DIR": f"{tmp_path}/loops"}

    def digests():
        command, root = [sys.executable, "-c", PROGRAM], Path(__file__).parents[2]
        return subprocess.check_output(command, env=os.environ | caches, cwd=root, text=True).split()

    fresh = digests()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("loops/**/*.nbc")}
    assert len(fresh) == 5 and len(kept) > 5
    assert digests() == fresh
    assert kept == {path: path.stat().st_mtime_ns for path in tmp_path.glob("loops/**/*.nbc")}
