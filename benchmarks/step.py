"""One year of one draw: the projection's step, against dense solves and against its matrix products alone.

python benchmarks/step.py [REGIONS]
"""

import sys
import time
from collections.abc import Callable
from unittest.mock import patch

import numpy as np
from scipy.special import exprel
from threadpoolctl import threadpool_limits

import mrpop
from mrpop.core.arrays import Floats
from mrpop.engine.step import Rates, step
from mrpop.synthetic.country import demo_settings

ROUNDS = 31


def case(regions: int) -> tuple[Floats, Rates]:
    """The people and true rates of the demo's first year."""
    truth = mrpop.simulate_country(**demo_settings(regions) | {"years": 1}).truth.isel(year=0)
    names = ("mortality", "emigration", "immigration", "push", "corridor", "pull")
    by_name = {name: np.ascontiguousarray(truth[name].values) for name in names}
    return truth["exposure"].values, Rates(truth["fertility"].values, np.array(0.512), **by_name)


def dense_step(people: Floats, rates: Rates) -> tuple[Floats, float]:
    """The same step with a matrix of moves for each cohort; and the seconds spent in the solver itself."""
    solving = 0.0

    def by_cohort(by_age: Floats) -> Floats:
        """[sex, cohort, region], with the newborn first."""
        padded = np.concatenate([by_age[..., :1], by_age, by_age[..., -1:]], axis=-1)
        return np.ascontiguousarray(np.moveaxis(padded[..., 1:] + padded[..., :-1], 0, -1)) / 2

    leaving = by_cohort(rates.push * np.tensordot(rates.corridor, rates.pull, 1))
    pull = by_cohort(rates.pull * rates.push.sum(axis=0))
    push, hazard = (
        leaving / (pull @ rates.corridor.T),
        by_cohort(rates.mortality + rates.emigration) + leaving,
    )
    starter = exprel(-hazard)
    entrant = (1 - starter) / hazard
    entries = by_cohort(rates.immigration)
    entries[:, 0] /= 2
    entries[:, -2] -= entries[:, -1] / 2

    def follow(start: Floats, entering: Floats, part: tuple[slice, slice]) -> tuple[Floats, Floats]:
        nonlocal solving
        moves = push[part][..., :, None] * rates.corridor * pull[part][..., None, :]
        system = np.eye(len(people)) - entrant[part][..., :, None] * np.swapaxes(moves, -1, -2)
        own = start * starter[part] + entering * entrant[part]
        started = time.perf_counter()
        lived = np.linalg.solve(system, own[..., None])[..., 0]
        solving += time.perf_counter() - started
        arrivals = (lived[..., None, :] @ moves)[..., 0, :]
        return start + entering + arrivals - hazard[part] * lived, lived

    older, lived = follow(np.moveaxis(people, 0, -1), entries[:, 1:], np.s_[:, 1:])
    births = np.sum(by_cohort(rates.fertility)[1:] * lived[0], axis=0)
    born = np.array([1 - rates.male_share, rates.male_share])[:, None, None] * births
    end = np.concatenate([follow(0 * born, born + entries[:, :1], np.s_[:, :1])[0], older[:, :-1]], axis=1)
    end[:, -1] += older[:, -1]
    return np.moveaxis(end, -1, 0), solving


def products_of(people: Floats, rates: Rates) -> list[tuple[Floats, Floats]]:
    """The operands of every matrix product in a step."""
    found, matmul = [], np.matmul

    def recorded(left: Floats, right: Floats) -> Floats:
        found.append((left, right.copy()))
        return matmul(left, right)

    with patch.object(np, "matmul", recorded):
        step(people, rates)
    return found


def seconds(work: Callable[[], object], repeats: int) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - started) / repeats


def main(regions: int = 300) -> bool:
    """Whether the step is 70 times as fast as dense solves, within 1.5 times its products, and agrees."""
    people, rates = case(regions)
    ours, dense = step(people, rates)[0], dense_step(people, rates)[0]
    gap, relative = np.abs(ours - dense).max(), np.abs(ours / dense - 1).max()
    products, random, solving = products_of(people, rates), np.random.default_rng(1), []
    step(people, rates, random=random)
    contenders = {
        "step": (lambda: step(people, rates), 20),
        "its matrix products": (lambda: [left @ right for left, right in products], 20),
        "dense solves": (lambda: solving.append(dense_step(people, rates)[1]), 1),
        "step with chance": (lambda: step(people, rates, random=random), 10),
    }
    with threadpool_limits(1):
        rounds = [[seconds(*contender) for contender in contenders.values()] for _ in range(ROUNDS)]
    took = dict(zip(contenders, np.median(rounds, axis=0), strict=True))
    print(f"One step of {regions} regions on one core (medians of {ROUNDS} rounds)")
    for name, value in (took | {"the dense solver alone": np.median(solving)}).items():
        print(f"  {name:26}{value * 1000:8.2f} ms{value / took['step']:8.2f} times the step")
    print(f"  The step costs {took['step'] / took['its matrix products']:.2f} times its products.")
    print(f"  It differs from the dense solves by at most {gap:.1e} persons, or {relative:.1e} of a cell.")
    fast = took["dense solves"] >= 70 * took["step"] and took["step"] <= 1.5 * took["its matrix products"]
    return bool(fast and relative < 1e-6)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
