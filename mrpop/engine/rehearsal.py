"""Compiling the projection's loops before they are needed."""

from dataclasses import replace

import numpy as np

from mrpop.engine import indicators
from mrpop.engine.cohorts import pool_corridor
from mrpop.engine.rows import Rows
from mrpop.engine.step import Rates, step
from mrpop.engine.variates import normals
from mrpop.machine.loops import awaits_compiling


def needs_rehearsal() -> bool:
    return awaits_compiling(indicators)


def rehearse() -> None:
    """Project a tiny country. That leaves the machine code on disk, for any process and any data."""
    rate = np.full((1, 2, 2, 6), 0.1)
    rates = Rates(rate[:, :, 0], np.full(1, 0.5), rate, rate, rate, rate, 1 - np.eye(2)[None], rate)
    rows, random = Rows.of(["a", "b"], {}), np.random.default_rng(0)
    for corridor in (rates.corridor, pool_corridor(2)):
        step(10 * rate, replace(rates, corridor=corridor), random)
    normals((1,), random)
    rows.summed(rate)
    indicators.rate_indicators(rates, rate, rows)
