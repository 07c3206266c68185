from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from mrpop.engine.cohorts import MOST_REGIONS_IN_DOUBLE, ROUGH_TOLERANCE, pool_corridor
from mrpop.engine.step import Rates, step
from mrpop.projection import textbook


def random_case(seed, regions, ages=6, scale=0.1, migration=1.0):
    random = np.random.default_rng(seed)
    cells = (regions, 2, ages)
    population = random.uniform(0, 1000, cells)
    population[0, 1, 2] = 0
    fertility = random.uniform(0, 0.3, (regions, ages)) * (np.arange(ages) > 0)
    mortality, emigration, push = random.uniform(0, scale, (3, *cells))
    corridor = migration * random.uniform(0, 1, (regions, regions)) * (1 - np.eye(regions))
    immigration, pull = random.uniform(0, 20, cells), random.uniform(0.5, 2, cells)
    return population, Rates(
        fertility, np.array(0.51), mortality, emigration, immigration, push, corridor, pull
    )


def plain_step(population, rates):
    """Cohort by cohort, with a full origin-destination matrix, numerical integrals and a dense solve."""
    regions, _, ages = population.shape
    end, births = np.zeros_like(population), np.zeros(regions)

    def follow(sex, passed, start, entries):
        moves = sum(rates.push[:, sex, a, None] * rates.corridor * rates.pull[:, sex, a] for a in passed)
        appeal = rates.corridor * sum(rates.push[:, sex, a].sum() * rates.pull[:, sex, a] for a in passed)
        moves = moves.sum(axis=1)[:, None] * appeal / np.maximum(appeal.sum(axis=1)[:, None], 1e-300)
        moves *= 1 / len(passed)
        hazard = (rates.mortality + rates.emigration)[:, sex, passed].mean(axis=1) + moves.sum(axis=1)
        starter = np.array([quad(lambda t, h=h: np.exp(-h * t), 0, 1)[0] for h in hazard])
        entrant = np.array([quad(lambda t, h=h: (1 - t) * np.exp(-h * t), 0, 1)[0] for h in hazard])
        lived = np.linalg.solve(
            np.eye(regions) - entrant[:, None] * moves.T, start * starter + entries * entrant
        )
        return start + entries + moves.T @ lived - hazard * lived, lived

    arriving = rates.immigration
    for sex in range(2):
        for age in range(ages):
            passed = [age] if age == ages - 1 else [age, age + 1]
            entries = sum(arriving[:, sex, a] * (0.5 if a < ages - 1 else age == a) for a in passed)
            survivors, lived = follow(sex, passed, population[:, sex, age], entries)
            end[:, sex, passed[-1]] += survivors
            births += (sex == 0) * rates.fertility[:, passed].mean(axis=1) * lived
    for sex, share in enumerate([1 - rates.male_share, rates.male_share]):
        end[:, sex, 0] = follow(sex, [0], np.zeros(regions), share * births + arriving[:, sex, 0] / 2)[0]
    return end, births


@pytest.mark.parametrize(("regions", "migration"), [(1, 1.0), (2, 1.0), (5, 1.0), (3, 0.0)])
@pytest.mark.parametrize("scale", [1e-5, 0.1, 1.5])
def test_agrees_with_a_plain_dense_step(regions, migration, scale):
    population, rates = random_case(regions, regions, scale=scale, migration=migration)
    end, change = step(population, rates)
    expected, births = plain_step(population, rates)
    np.testing.assert_allclose(end, expected, rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(change["births"], births, rtol=1e-9)


def test_many_regions_take_single_precision_and_still_balance():
    population, rates = random_case(1, MOST_REGIONS_IN_DOUBLE + 1, ages=3, migration=0.02)
    end, change = step(population, rates)
    np.testing.assert_allclose(end, plain_step(population, rates)[0], rtol=1e-6)
    assert change["internal_in"].sum() == pytest.approx(change["internal_out"].sum(), rel=1e-13)


def test_rates_that_are_not_finite_are_refused():
    population, rates = random_case(1, 3)
    rates.push[2, 1, 3] = np.inf
    with pytest.raises(ArithmeticError), np.errstate(all="ignore"):
        step(population, rates)


def test_comes_close_to_the_textbook_matrices_where_rates_are_smooth():
    ages, random = np.arange(91), np.random.default_rng(0)
    level = random.uniform(0.7, 1.3, (3, 3, 1, 1))
    mortality, push, pull = (
        level * np.array([1e-4 * np.exp(0.07 * ages), 0.03 - ages / 4000, 1 + ages / 200])[:, None, None]
    )
    corridor = random.uniform(0, 1, (3, 3)) * (1 - np.eye(3))
    fertility = np.tile(0.12 * np.exp(-(((ages - 30) / 8) ** 2)), (3, 1))
    both = [np.repeat(rate, 2, axis=1) for rate in (mortality, 0 * mortality, 0 * mortality, push, pull)]
    population = random.uniform(900, 1100, (3, 2, 91))
    end, _ = step(population, Rates(fertility, np.array(0.5), *both[:4], corridor, both[4]))

    migration = np.einsum("oa,od,da->aod", push[:, 0], corridor, pull[:, 0])
    rates = textbook.Rates(
        step=1, mortality=mortality[:, 0].T, migration=migration, fertility=fertility.T / 2
    )
    model, women = textbook.growth_model(rates), population[:, 0].T
    np.testing.assert_allclose(end[:, 0].T, model.advance(women, model.births(women)), rtol=1e-3)


def test_by_hand():
    nothing = np.zeros((1, 2, 3))
    rates = Rates(
        nothing[:, 0],
        np.array(0.5),
        nothing + np.log(2),
        nothing,
        nothing,
        nothing,
        np.zeros((1, 1)),
        nothing,
    )
    end, change = step(nothing + np.array([100, 60, 20]), rates)
    np.testing.assert_allclose(end[0, 0], [0, 50, 40])
    assert change["deaths"] == pytest.approx(180)


@given(
    st.integers(0, 10**6),
    st.integers(1, 5),
    st.sampled_from([0.01, 3.0]),
    st.sampled_from([1e-3, 1, 1e3]),
    st.booleans(),
)
def test_accounts_balance_and_nothing_is_negative(seed, regions, scale, size, chance):
    population, rates = random_case(seed, regions, scale=scale)
    random = np.random.default_rng(seed)
    rates = replace(rates, adjustment=random.normal(0, 0.5, population.shape))
    end, change = step(size * population, rates, random=random if chance else None)
    gained = change["births"] + change["immigration"] + change["internal_in"] + change["adjustment"]
    lost = change["deaths"] + change["emigration"] + change["internal_out"]
    np.testing.assert_allclose(
        end.sum(axis=(1, 2)), size * population.sum(axis=(1, 2)) + gained - lost, rtol=0, atol=1e-6
    )
    assert change["internal_in"].sum() == pytest.approx(change["internal_out"].sum(), abs=1e-6)
    assert end.min() >= 0
    assert all(values.min() >= 0 for name, values in change.items() if name != "adjustment")


@pytest.mark.parametrize("people", [1, 4, 100])
def test_chance_keeps_the_mean_and_gives_binomial_variance(people):
    nothing = np.zeros((40_000, 1, 2, 3))
    rates = Rates(
        nothing[:, :, 0],
        np.array(0.5),
        nothing + 0.2,
        nothing + 0.1,
        nothing,
        nothing,
        np.zeros((1, 1)),
        nothing,
    )
    end, change = step(nothing + people, rates, random=np.random.default_rng(1))
    survival = np.exp(-0.3)
    assert end[..., 1].mean() == pytest.approx(people * survival, rel=0.005)
    assert change["deaths"].mean() / change["emigration"].mean() == pytest.approx(2, rel=0.02)
    share_of_binomial = end[..., 1].var() / (people * survival * (1 - survival))
    assert {1: 0.35, 4: 0.7, 100: 0.96}[people] < share_of_binomial < 1.03


@pytest.mark.parametrize("regions", [1, 2, 7])
def test_a_pool_gives_what_its_dense_corridors_give_with_no_matrix_product(regions, monkeypatch):
    population, rates = random_case(1, regions)
    assert (pool_corridor(regions) == 1 - np.eye(regions)).all()
    dense = step(population, replace(rates, corridor=1 - np.eye(regions)), random=np.random.default_rng(1))
    monkeypatch.delattr(np, "matmul")
    pooled = step(
        population, replace(rates, corridor=pool_corridor(regions)), random=np.random.default_rng(1)
    )
    np.testing.assert_allclose(pooled[0], dense[0], rtol=0, atol=ROUGH_TOLERANCE)


@pytest.mark.parametrize("is_pooled", [False, True])
def test_single_precision_gives_the_same_to_five_figures(is_pooled):
    population, rates = random_case(1, 7)
    rates = replace(rates, corridor=pool_corridor(7)) if is_pooled else rates
    double, single = (
        step(population.astype(precision), rates, np.random.default_rng(1)) for precision in ("f8", "f4")
    )
    assert single[0].dtype == np.float32
    np.testing.assert_allclose(single[0], double[0], rtol=1e-5, atol=0.005)
    assert single[1]["internal_in"].sum() == pytest.approx(single[1]["internal_out"].sum(), rel=1e-6)
