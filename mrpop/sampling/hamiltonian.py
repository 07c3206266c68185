"""Hamiltonian Monte Carlo for a posterior that is nearly normal.

In the units of a `Metric`, the log density is that of a standard normal plus a small remainder. Under the
normal part alone, position and momentum turn in a circle, and a quarter turn gives an independent draw. Each
step makes that turn exactly, between two kicks from the remainder (Shahbaba and others 2014). So a draw takes
a few gradients. Metropolis's rule accepts or rejects it, which leaves the posterior exact.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from timeit import repeat

import numpy as np
from scipy.special import eval_legendre, roots_jacobi

from mrpop.core.arrays import Floats, Integers
from mrpop.core.results import Say
from mrpop.machine.loops import loop
from mrpop.machine.parallel import in_threads
from mrpop.sampling.density import Density
from mrpop.sampling.metric import Metric, Moments, first_metric, measured_metric, slowest_pace

SHORTEST_TURN, USUAL_TURN, LONGEST_TURN = 1.2, 1.7, 12.0
"""In radians. Each path's turn is uniform, from the shortest to as far beyond the mean."""
LONGEST_STEP = 1.2
MOST_STEPS = 250
PACE = 0.4
"""Paths are lengthened until one minus the autocorrelation of every parameter is this much."""
WINDOWS = (0.08, 0.17, 0.25, 0.25)
"""The draws in each stage of the warm-up, for each of its `tune` iterations."""
LARGEST_ERROR = 1000.0
"""A path has diverged if its energy rises by more, as in NUTS."""
DRAWS_AT_ONCE = 100
LEAST_SECONDS_FOR_THREADS = 8e-4
"""With a quicker gradient, threads would mostly wait for Python's lock."""


@dataclass(frozen=True)
class _Tuning:
    metric: Metric
    step: float = 0.4
    turn: float = USUAL_TURN


class Hamiltonian:
    """Chains that share their tuning. Each has its own random numbers, so the number of threads changes
    nothing but the time."""

    label = "sampling"

    def __init__(
        self, density: Density, mode: Floats, chains: int, random: np.random.Generator, workers: int | None
    ) -> None:
        metric = first_metric(density, mode, random)
        starts = random.standard_normal((chains, density.size))
        starts[:, metric.joint] *= 2
        self.tuning = _Tuning(metric)
        self.chains = [
            _Chain(density, _drawn_in(density, metric, start), own)
            for start, own in zip(starts, random.spawn(chains), strict=True)
        ]
        seconds = min(repeat(partial(density, mode), timer=time.thread_time, repeat=3, number=1))
        self.spread = in_threads(workers) if seconds > LEAST_SECONDS_FOR_THREADS else map

    def run(self, store: Floats, draws: range, tune: int, acceptance: float, say: Say) -> Iterator[int]:
        """Warm up, fill `draws` of each chain in `store`, and give the divergences as they are found."""
        say("warming up")
        for number, share in enumerate(WINDOWS):
            tuning, length = self.tuning, max(round(share * tune), 5)
            work = partial(_Chain.tune, tuning=tuning, acceptance=acceptance, draws=length)
            seen, log_steps = zip(*self.spread(work, self.chains), strict=True)
            turn = tuning.turn * min(math.sqrt(PACE / slowest_pace(seen)), 2) if number > 1 else tuning.turn
            turn = min(max(turn, USUAL_TURN), LONGEST_TURN)
            self.tuning = _Tuning(measured_metric(seen), math.exp(np.mean(log_steps)), turn)

        def fill(number: int, rows: range) -> int:
            chain, divergences = self.chains[number].enter(self.tuning.metric), 0
            for row in rows:
                divergences += not chain.move(self.tuning) < LARGEST_ERROR
                store[number, row] = chain.position
            return divergences

        for first in range(0, len(draws), DRAWS_AT_ONCE):
            say(f"draw {first + 1} of {len(draws)}")
            rows = draws[first : first + DRAWS_AT_ONCE]
            yield sum(self.spread(partial(fill, rows=rows), range(len(self.chains))))


def _drawn_in(density: Density, metric: Metric, unit: Floats) -> Floats:
    """The position of `unit`, drawn in towards the centre if the density there is far below a normal's."""
    peak = density(metric.centre)[0]
    for _ in range(20):
        if density(metric.position(unit))[0] > peak - 2 * unit @ unit - 10:
            break
        unit = unit / 2
    return metric.position(unit)


@dataclass
class _Chain:
    density: Density
    position: Floats
    random: np.random.Generator

    def enter(self, metric: Metric) -> "_Chain":
        self.unit, (self.value, self.gradient) = metric.unit(self.position), self.density(self.position)
        return self

    def tune(self, tuning: _Tuning, acceptance: float, draws: int) -> tuple[Moments, float]:
        """Move on while seeking the step at which this share of paths is accepted, and give its logarithm."""
        self.enter(tuning.metric)
        seen, steps = Moments(tuning.metric), []
        for draw in range(draws):
            error = self.move(tuning)
            chance = math.exp(-max(error, 0)) if error < LARGEST_ERROR else 0
            steps.append(tuning.step * math.exp((chance - acceptance) * 2 / (draw + 4) ** 0.6))
            tuning = replace(tuning, step=min(steps[-1], LONGEST_STEP))
            seen.add(self.position, self.gradient)
        return seen, float(np.log(steps[draws // 3 :]).mean())

    @np.errstate(all="ignore")
    def move(self, tuning: _Tuning) -> float:
        """Follow one path, accept or reject its end, and give its error in energy."""
        random, metric = self.random, tuning.metric
        arrays = metric.centre, metric.scale, metric.joint, metric.root
        turn = random.uniform(SHORTEST_TURN, 2 * tuning.turn - SHORTEST_TURN)
        steps = min(max(round(turn / tuning.step * random.uniform(0.8, 1.2)), 2), MOST_STEPS)
        mean_step = min(turn / steps, 1.5 * tuning.step, LONGEST_STEP)
        angles, kicks = ((mean_step * shares).tolist() for shares in _schedule(steps))
        unit, momentum, gradient = self.unit.copy(), random.standard_normal(len(self.unit)), self.gradient
        energy, position = momentum @ momentum / 2 - self.value, np.empty(len(unit))
        for angle, kick in zip(angles, kicks, strict=False):
            _step(unit, momentum, position, gradient, kick, angle, *arrays)
            value, gradient = self.density(position)
            if not -energy - LARGEST_ERROR < value < math.inf:
                return math.inf
        _step(unit, momentum, position, gradient, kicks[-1], 0.0, *arrays)
        error = float(momentum @ momentum / 2 - value - energy)
        if error < random.standard_exponential():
            self.unit, self.position, self.value, self.gradient = unit, position, value, gradient
        return error


@cache
def _schedule(steps: int) -> tuple[Floats, Floats]:
    """The angle of each step, and the kicks before, between and after them, for a mean angle of one.

    The kicks sum up the remainder along the path. Lobatto's rule does that far better than even steps (Laskar
    and Robutel 2001), but its longest steps are less stable, so the two are blended.
    """
    nodes = np.concatenate([[-1], roots_jacobi(steps - 1, 1, 1)[0], [1]])
    angles, kicks = np.diff(nodes) * steps / 2, eval_legendre(steps, nodes) ** -2 / (steps + 1)
    even = np.concatenate([[0.5], np.ones(steps - 1), [0.5]])
    return 0.7 * angles + 0.3, 0.7 * kicks + 0.3 * even


@loop
def _step(
    unit: Floats,
    momentum: Floats,
    position: Floats,
    gradient: Floats,
    kick: float,
    angle: float,
    centre: Floats,
    scale: Floats,
    joint: Integers,
    root: Floats,
) -> None:
    """A kick from the remainder's gradient, and then a turn."""
    for row in range(len(joint)):
        force = -scale[joint[row]] * gradient[joint[row]]
        for column in range(len(joint)):
            force += root[row, column] * gradient[joint[column]]
        momentum[joint[row]] += kick * force
    cosine, sine = math.cos(angle), math.sin(angle)
    for index in range(len(unit)):
        kicked = momentum[index] + kick * (scale[index] * gradient[index] + unit[index])
        momentum[index] = cosine * kicked - sine * unit[index]
        unit[index] = cosine * unit[index] + sine * kicked
    for index in range(len(unit)):
        position[index] = centre[index] + scale[index] * unit[index]
    for row in range(len(joint)):
        offset = 0.0
        for column in range(len(joint)):
            offset += root[row, column] * unit[joint[column]]
        position[joint[row]] = centre[joint[row]] + offset
