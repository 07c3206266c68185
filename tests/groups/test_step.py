"""One step with groups, against a plain one for each group and answers worked by hand."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mrpop.engine.step import Rates, step

AGES = 6


def random_step(seed, regions, groups):
    random, places = np.random.default_rng(seed), regions * groups

    def cells(size):
        return random.uniform(0, size, (1, places, 2, AGES))

    rates = Rates(
        cells(0.5)[:, :, 0],
        np.array([0.51]),
        cells(0.3),
        cells(0.3),
        cells(20),
        cells(0.4),
        random.uniform(size=(regions, regions)) * (1 - np.eye(regions)),
        cells(1),
        changes=random.uniform(0, 2, (1, places, groups, 2, AGES)),
        children=random.dirichlet(np.ones(groups), (1, places)),
    )
    return cells(100) * (cells(1) > 0.2), rates


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(2, 4), st.booleans())
def test_each_groups_accounts_balance_and_transfers_sum_to_zero(seed, regions, groups, chance):
    people, rates = random_step(seed, regions, groups)
    end, change = step(people, rates, np.random.default_rng(seed) if chance else None)
    gained = sum(change[name] for name in ("births", "immigration", "internal_in", "group_in"))
    lost = sum(change[name] for name in ("deaths", "emigration", "internal_out", "group_out"))
    assert end.min() >= 0
    assert end.sum(axis=(2, 3)) == approx(people.sum(axis=(2, 3)) + gained - lost)
    changes, moves = (
        (change[f"{name}_in"] - change[f"{name}_out"]).reshape(regions, groups)
        for name in ("group", "internal")
    )
    assert changes.sum(axis=1) == approx(0, abs=1e-8)
    assert moves.sum(axis=0) == approx(0, abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(2, 4))
def test_groups_with_no_transfers_are_projected_as_if_alone(seed, regions, groups):
    people, rates = random_step(seed, regions, groups)
    rates = replace(rates, changes=None, children=None)
    own = {
        name: getattr(rates, name)[:, 1::groups]
        for name in ("fertility", "mortality", "emigration", "immigration", "push", "pull")
    }
    assert step(people, rates)[0][:, 1::groups] == approx(
        step(people[:, 1::groups], replace(rates, **own))[0], abs=1e-5
    )


def test_changes_of_group_decay_exponentially_and_children_are_shared():
    people, nothing = np.full((1, 2, 2, AGES), 100.0), np.zeros((1, 2, 2, AGES))
    changes = np.zeros((1, 2, 2, 2, AGES))
    changes[:, 1, 0] = 0.2
    rates = Rates(nothing[:, :, 0], np.array([0.5]), *[nothing] * 4, np.zeros((1, 1)), nothing)
    end = step(people, replace(rates, changes=changes))[0]
    assert end[0, :, 0, 2] == approx([200 - 100 * np.exp(-0.2), 100 * np.exp(-0.2)])
    fertile = replace(rates, fertility=rates.fertility + 0.1, children=np.array([[[1, 0], [0.25, 0.75]]]))
    assert step(people, fertile)[1]["births"][0] == approx([75, 45])
